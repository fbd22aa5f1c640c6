!> Finds out at the start of a run whether its solution can be written, while nothing is yet lost by a refusal.
module apexflow_write_check
  use, intrinsic :: iso_c_binding, only: c_char, c_int, c_int64_t, c_null_char
  use, intrinsic :: iso_fortran_env, only: int64
  use apexflow_errors, only: error_t
  use apexflow_files, only: draft_of, fail_to_write, last_system_error, remove_file
  use apexflow_hdf5_calls, only: close_file, create_file, hid_t
  use apexflow_settings, only: settings_t
  implicit none (type, external)
  private
  public :: check_writable

  interface
    integer(c_int) function reserve(draft, path, bytes) bind(c, name="apexflow_reserve")
      import :: c_char, c_int, c_int64_t
      implicit none (type, external)
      ! allow(assumed-size)
      character(kind=c_char), intent(in) :: draft(*), path(*)
      integer(c_int64_t), value :: bytes
    end function reserve
  end interface

contains

  !> Makes the draft of the solution, at the least size that it will have, and removes it. Call it on one rank.
  subroutine check_writable(path, settings, block_cells, restart, error)
    character(*), intent(in) :: path
    type(settings_t), intent(in) :: settings
    integer, intent(in) :: block_cells(:, :)
    logical, intent(in) :: restart
    type(error_t), allocatable, intent(out) :: error
    integer(hid_t) :: file
    integer(int64) :: freed
    integer :: number
    logical :: ok

    ! A new run removes the earlier solution before it writes its own.
    freed = 0
    if (.not. restart) inquire (file=path, size=freed)
    number = last_system_error()
    call create_file(draft_of(path), file, ok)
    if (ok) call close_file(file, ok)
    number = last_system_error()
    if (ok) then
      number = reserve(draft_of(path)//c_null_char, path//c_null_char, least_bytes(settings, block_cells) - max(freed, 0_int64))
      ok = number == 0
    end if
    call remove_file(draft_of(path))
    if (.not. ok) call fail_to_write(error, path, number)
  end subroutine check_writable

  !> Every solution on a grid holds three coordinates and five variables a cell. Less is asked than some will take,
  !> so that no run is refused that could have ended well.
  pure integer(int64) function least_bytes(settings, block_cells)
    type(settings_t), intent(in) :: settings
    integer, intent(in) :: block_cells(:, :)
    integer :: values

    values = 8
    if (settings%model%method == "finite-volume" .and. settings%time%steps > 0) values = values + 5 ! the level before
    if (settings%model%method == "vortex-particles") values = 0
    least_bytes = 8*values*sum(product(int(block_cells, int64), dim=1))
  end function least_bytes
end module apexflow_write_check
