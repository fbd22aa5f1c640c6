!> What Python sees, through f90wrap. Arguments are plain and never optional; `ierr` is an error's code, or 0.
module apexflow_api
  use apexflow_errors, only: error_t
  use apexflow_kinds, only: dp
  use apexflow_solver, only: solver_t
  implicit none (type, external)
  private
  public :: session_t, open_run, advance_run, finish_run, close_run, set_flaps
  public :: get_state, get_column_name, get_row, get_block_cells, get_field

  type :: session_t
    type(solver_t), private :: solver
  end type session_t

contains

  subroutine open_run(session, deck, comm_handle, threads, restart, ierr, message)
    type(session_t), intent(inout) :: session
    character(len=*), intent(in) :: deck
    integer, intent(in) :: comm_handle, threads
    logical, intent(in) :: restart
    integer, intent(out) :: ierr
    character(len=4096), intent(out) :: message
    type(error_t), allocatable :: error

    call session%solver%open(deck, comm_handle, threads, restart, error)
    call unpack_error(error, ierr, message)
  end subroutine open_run

  subroutine advance_run(session, count, ierr, message)
    type(session_t), intent(inout) :: session
    integer, intent(in) :: count
    integer, intent(out) :: ierr
    character(len=4096), intent(out) :: message
    type(error_t), allocatable :: error

    call session%solver%advance(count, error)
    call unpack_error(error, ierr, message)
  end subroutine advance_run

  subroutine finish_run(session, interrupted, ierr, message)
    type(session_t), intent(inout) :: session
    logical, intent(in) :: interrupted
    integer, intent(out) :: ierr
    character(len=4096), intent(out) :: message
    type(error_t), allocatable :: error

    call session%solver%finish(interrupted, error)
    call unpack_error(error, ierr, message)
  end subroutine finish_run

  subroutine close_run(session)
    type(session_t), intent(inout) :: session

    call session%solver%close()
  end subroutine close_run

  subroutine get_state(session, iteration, blocks, columns, status)
    type(session_t), intent(in) :: session
    integer, intent(out) :: iteration, blocks, columns
    character(len=32), intent(out) :: status

    iteration = session%solver%iteration
    blocks = size(session%solver%block_cells, 2)
    columns = size(session%solver%columns)
    status = session%solver%status
  end subroutine get_state

  subroutine get_column_name(session, column, name)
    type(session_t), intent(in) :: session
    integer, intent(in) :: column
    character(len=32), intent(out) :: name

    name = session%solver%columns(column)
  end subroutine get_column_name

  subroutine get_row(session, row)
    type(session_t), intent(in) :: session
    real(dp), intent(inout) :: row(:)

    row = session%solver%row
  end subroutine get_row

  subroutine get_block_cells(session, cells)
    type(session_t), intent(in) :: session
    integer, intent(inout) :: cells(:, :)

    cells = session%solver%block_cells
  end subroutine get_block_cells

  subroutine get_field(session, block_number, name, values, ierr, message)
    type(session_t), intent(inout) :: session
    integer, intent(in) :: block_number
    character(len=*), intent(in) :: name
    real(dp), intent(inout) :: values(:, :, :)
    integer, intent(out) :: ierr
    character(len=4096), intent(out) :: message
    real(dp), allocatable :: field(:, :, :)
    type(error_t), allocatable :: error

    call session%solver%get_field(block_number, name, field, error)
    if (.not. allocated(error)) values = field
    call unpack_error(error, ierr, message)
  end subroutine get_field

  subroutine set_flaps(session, angle, ierr, message)
    type(session_t), intent(inout) :: session
    real(dp), intent(in) :: angle
    integer, intent(out) :: ierr
    character(len=4096), intent(out) :: message
    type(error_t), allocatable :: error

    call session%solver%method%set_flaps(angle, error)
    call unpack_error(error, ierr, message)
  end subroutine set_flaps

  subroutine unpack_error(error, ierr, message)
    type(error_t), allocatable, intent(in) :: error
    integer, intent(out) :: ierr
    character(len=*), intent(out) :: message

    ierr = 0
    message = ""
    if (.not. allocated(error)) return
    ierr = error%code
    message = error%message
  end subroutine unpack_error
end module apexflow_api
