!> The finite-volume method, iterated to a steady state.
module apexflow_steady
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_communicator, only: communicator_t
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_defect_correction, only: defect_correction_t
  use apexflow_initialization, only: initialize
  use apexflow_runaway, only: find_runaway
  use apexflow_iteration_file, only: write_anderson, read_iteration
  use apexflow_grid_method, only: grid_method_t
  implicit none (type, external)
  private

  type, extends(grid_method_t), public :: steady_t
    type(defect_correction_t) :: iteration
  contains
    procedure :: set_up, start, step, write_state, read_state
  end type steady_t

contains

  subroutine set_up(self, settings, comm, threads, error)
    class(steady_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: threads
    type(error_t), allocatable, intent(out) :: error

    call self%set_up_problem(settings, comm, threads, error)
    if (.not. allocated(error)) call self%iteration%set_up(self%problem, settings%numerics)
  end subroutine set_up

  subroutine start(self, error)
    class(steady_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    call initialize(self%settings, self%problem, self%iteration, error)
    if (.not. allocated(error)) call record(self)
  end subroutine start

  subroutine step(self, error)
    class(steady_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    call self%iteration%iterate(self%problem, error)
    if (allocated(error)) return
    call record(self)
    call find_runaway(self%problem, self%residual_drop, self%runaway)
  end subroutine step

  subroutine record(self)
    type(steady_t), intent(inout) :: self

    associate (iteration => self%iteration)
      call self%record_steady(iteration%first_residual, [iteration%residual, iteration%turbulence_residual], iteration%cfl%now)
    end associate
  end subroutine record

  subroutine write_state(self, file)
    class(steady_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file

    call self%iteration%preconditioner%system%release()
    if (.not. self%converged) call write_anderson(file, self%problem%mesh, self%iteration)
    call self%write_flow(file)
  end subroutine write_state

  subroutine read_state(self, file, error)
    class(steady_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable, intent(out) :: error

    call self%read_stored_flow(file, error)
    if (.not. allocated(error)) call read_iteration(file, self%problem%mesh, self%iteration, error)
    if (.not. allocated(error)) call record(self)
  end subroutine read_state
end module apexflow_steady
