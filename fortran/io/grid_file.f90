!> Reads grid.x in parts, so that no rank need hold the whole grid. See docs/reference/run-folder.md.
module apexflow_grid_file
  use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
  use, intrinsic :: iso_fortran_env, only: int32, int64
  use apexflow_errors, only: bad_input, error_t, fail, text
  use apexflow_files, only: file_exists
  use apexflow_kinds, only: dp
  implicit none (type, external)
  private
  public :: read_grid_sizes, read_grid_points

  character(*), parameter :: cure = ". The solver reads only the form that `apexflow prepare` writes"

contains

  subroutine read_grid_sizes(path, points, error)
    character(*), intent(in) :: path
    integer, allocatable, intent(out) :: points(:, :) !< (3, blocks)
    type(error_t), allocatable, intent(out) :: error
    integer(int64) :: bytes
    integer(int32) :: blocks
    integer :: unit, status

    call open_grid(path, unit, error)
    if (allocated(error)) return
    inquire (unit=unit, size=bytes)
    blocks = 0
    read (unit, iostat=status) blocks
    ! The smallest block, of 2 x 2 points, takes 108 bytes.
    if (status == 0 .and. blocks >= 1 .and. blocks <= bytes/108) then
      allocate (points(3, blocks))
      read (unit, iostat=status) points
    end if
    close (unit)
    if (status /= 0 .or. .not. allocated(points)) then
      call fail(error, bad_input, path//" is no grid: its header gives "//text(blocks)//" blocks in "// &
                count_text(real(bytes, dp))//" bytes"//cure)
    else
      call check_sizes(path, points, real(bytes, dp), error)
    end if
  end subroutine read_grid_sizes

  subroutine check_sizes(path, points, bytes, error)
    character(*), intent(in) :: path
    integer, intent(in) :: points(:, :)
    real(dp), intent(in) :: bytes
    type(error_t), allocatable, intent(out) :: error
    real(dp) :: expected
    integer :: block

    do block = 1, size(points, 2)
      if (any(points(:, block) < [2, 2, 1])) then
        call fail(error, bad_input, path//": block "//text(block)//" has "//text(points(:, block))//" points"//cure)
      else if ((points(3, block) == 1) .neqv. (points(3, 1) == 1)) then
        call fail(error, bad_input, path//": of blocks 1 and "//text(block)//", one is 2-D and the other 3-D")
      end if
      if (allocated(error)) return
    end do
    expected = 4 + 12.0_dp*size(points, 2) + 24*sum(product(real(points, dp), 1))
    if (abs(expected - bytes) > 0) call fail(error, bad_input, path//" has "//count_text(bytes)// &
                                             " bytes, but its block sizes need "//count_text(expected)//cure)
  end subroutine check_sizes

  !> Reads every `step`-th point of a range. Not collective.
  subroutine read_grid_points(path, points, block, first, last, step, xyz, error)
    character(*), intent(in) :: path
    integer, intent(in) :: points(:, :) !< from `read_grid_sizes`
    integer, intent(in) :: block, first(3), last(3), step(3)
    real(dp), allocatable, intent(out) :: xyz(:, :, :, :) !< (ni, nj, nk, 3), from 1
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: rows(:, :)
    integer(int64) :: start, sizes(3), row
    integer :: unit, status, counts(3), axis, k, at(4)

    if (any(first < 1 .or. last < first .or. last > points(:, block) .or. step < 1)) then
      call fail(error, bad_input, path//": block "//text(block)//" has no points "//text(first)//" to "//text(last))
      return
    end if
    call open_grid(path, unit, error)
    if (allocated(error)) return
    sizes = points(:, block)
    start = 5 + 12_int64*size(points, 2) + 24*sum(product(int(points(:, :block - 1), int64), 1))
    counts = (last - first)/step + 1
    allocate (xyz(counts(1), counts(2), counts(3), 3), rows(sizes(1), first(2):last(2)))
    status = 0
    do axis = 1, 3
      do k = 1, counts(3)
        row = ((axis - 1)*sizes(3) + first(3) - 1 + (k - 1)*step(3))*sizes(2) + first(2) - 1
        if (status == 0) read (unit, pos=start + 8*row*sizes(1), iostat=status) rows
        xyz(:, :, k, axis) = rows(first(1):last(1):step(1), ::step(2))
      end do
    end do
    close (unit)
    if (status /= 0) then
      call fail(error, bad_input, path//" ends inside block "//text(block))
    else if (.not. all(ieee_is_finite(xyz))) then
      at = findloc(ieee_is_finite(xyz), .false.)
      call fail(error, bad_input, path//": block "//text(block)//" point "//text(first + (at(:3) - 1)*step)// &
                " has a coordinate that is not a finite number")
    end if
  end subroutine read_grid_points

  subroutine open_grid(path, unit, error)
    character(*), intent(in) :: path
    integer, intent(out) :: unit
    type(error_t), allocatable, intent(out) :: error
    character(512) :: message
    integer :: status

    if (.not. file_exists(path)) then
      call fail(error, bad_input, path//": no such file. `apexflow prepare` writes the grid beside the deck")
      return
    end if
    open (newunit=unit, file=path, access="stream", action="read", status="old", iostat=status, iomsg=message)
    if (status /= 0) call fail(error, bad_input, path//" cannot be read: "//trim(message))
  end subroutine open_grid

  pure function count_text(count) result(string)
    real(dp), intent(in) :: count
    character(:), allocatable :: string
    character(64) :: buffer

    write (buffer, "(f0.0)") count
    string = buffer(:len_trim(buffer) - 1)
  end function count_text
end module apexflow_grid_file
