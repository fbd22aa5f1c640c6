!> Reads the table of a prescribed motion.
module apexflow_motion_table
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input
  use apexflow_communicator, only: communicator_t
  implicit none (type, external)
  private
  public :: read_motion_table

contains

  !> The count of rows, then in each the time; pitch, roll, yaw, x, y and z; and their rates. Collective.
  subroutine read_motion_table(path, comm, table, error)
    character(*), intent(in) :: path
    type(communicator_t), intent(in) :: comm
    real(dp), allocatable, intent(out) :: table(:, :)
    type(error_t), allocatable, intent(out) :: error
    integer :: unit, status, rows
    logical :: valid

    valid = .false.
    open (newunit=unit, file=path, action="read", status="old", iostat=status)
    if (status == 0) then
      rows = 0
      read (unit, *, iostat=status) rows
      if (status == 0 .and. rows >= 2 .and. rows <= 10**7) then
        allocate (table(13, rows), source=huge(1.0_dp))
        read (unit, *, iostat=status) table
        valid = status == 0 .and. all(abs(table) < huge(1.0_dp)) .and. all(table(1, 2:) > table(1, :rows - 1))
      end if
      close (unit)
    end if
    if (.not. valid) call fail(error, bad_input, path//" is missing, or is not the table that `apexflow prepare` writes")
    call comm%agree(error)
  end subroutine read_motion_table
end module apexflow_motion_table
