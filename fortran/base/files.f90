!> Plain files. Writing goes through POSIX, because Fortran's buffered output can hide a full disk.
module apexflow_files
  use, intrinsic :: iso_c_binding, only: c_char, c_int, c_null_char, c_size_t
  use, intrinsic :: iso_fortran_env, only: int64
  use apexflow_errors, only: bad_input, error_t, fail, system_failure
  implicit none (type, external)
  private
  public :: file_exists, read_file, write_file, draft_of, publish_draft, remove_file, make_folder, folder_of, path_from
  public :: is_folder, last_system_error, fail_to_write

  !> A file whose bytes are handed to the system at once.
  type, public :: output_file_t
    integer(c_int) :: descriptor = -1
    character(:), allocatable :: path
  contains
    procedure :: open => open_output, write => write_output, close => close_output
  end type output_file_t

  interface
    integer(c_int) function c_open(path, append, descriptor) bind(c, name="apexflow_open")
      import :: c_char, c_int
      implicit none (type, external)
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int), value :: append
      integer(c_int), intent(out) :: descriptor
    end function c_open

    integer(c_int) function c_write(descriptor, bytes, count) bind(c, name="apexflow_write")
      import :: c_char, c_int, c_size_t
      implicit none (type, external)
      integer(c_int), value :: descriptor
      character(kind=c_char), intent(in) :: bytes(*)
      integer(c_size_t), value :: count
    end function c_write

    integer(c_int) function c_close(descriptor) bind(c, name="apexflow_close")
      import :: c_int
      implicit none (type, external)
      integer(c_int), value :: descriptor
    end function c_close

    integer(c_int) function c_remove(path) bind(c, name="apexflow_remove")
      import :: c_char, c_int
      implicit none (type, external)
      character(kind=c_char), intent(in) :: path(*)
    end function c_remove

    integer(c_int) function c_make_folder(path) bind(c, name="apexflow_make_folder")
      import :: c_char, c_int
      implicit none (type, external)
      character(kind=c_char), intent(in) :: path(*)
    end function c_make_folder

    integer(c_int) function c_replace(draft, path) bind(c, name="apexflow_replace")
      import :: c_char, c_int
      implicit none (type, external)
      character(kind=c_char), intent(in) :: draft(*), path(*)
    end function c_replace

    !> Returns errno and clears it.
    integer(c_int) function last_system_error() bind(c, name="apexflow_last_error")
      import :: c_int
      implicit none (type, external)
    end function last_system_error

    subroutine c_describe(number, text, length) bind(c, name="apexflow_describe")
      import :: c_char, c_int, c_size_t
      implicit none (type, external)
      integer(c_int), value :: number
      character(kind=c_char), intent(out) :: text(*)
      integer(c_size_t), value :: length
    end subroutine c_describe
  end interface

contains

  logical function file_exists(path)
    character(*), intent(in) :: path

    inquire (file=path, exist=file_exists)
  end function file_exists

  logical function is_folder(path)
    character(*), intent(in) :: path

    is_folder = .false.
    if (len(path) > 0) is_folder = file_exists(path//"/.")
  end function is_folder

  pure function folder_of(path) result(folder)
    character(*), intent(in) :: path
    character(:), allocatable :: folder
    integer :: slash

    slash = index(path, "/", back=.true.)
    folder = "."
    if (slash > 0) folder = path(:max(slash - 1, 1))
  end function folder_of

  !> A path as it opens from the working directory, given the folder that it is relative to.
  pure function path_from(folder, path) result(joined)
    character(*), intent(in) :: folder, path
    character(:), allocatable :: joined

    joined = path
    if (index(path, "/") /= 1) joined = folder//"/"//path
  end function path_from

  subroutine read_file(path, bytes, error)
    character(*), intent(in) :: path
    character(:), allocatable, intent(out) :: bytes
    type(error_t), allocatable, intent(out) :: error
    character(512) :: message
    integer(int64) :: length
    integer :: unit, status

    if (.not. file_exists(path)) then
      call fail(error, bad_input, path//": no such file")
      return
    end if
    open (newunit=unit, file=path, access="stream", action="read", status="old", iostat=status, iomsg=message)
    if (status == 0) then
      inquire (unit=unit, size=length)
      if (length > 2**30) then
        status = 1
        message = "at over 1 GB it is too large for a text file"
      else
        allocate (character(max(length, 0_int64)) :: bytes)
        read (unit, iostat=status, iomsg=message) bytes
      end if
      close (unit)
    end if
    if (status /= 0) call fail(error, bad_input, path//" cannot be read: "//trim(message))
  end subroutine read_file

  !> Replaces the file in one step, or leaves it as it was.
  subroutine write_file(path, bytes, error)
    character(*), intent(in) :: path, bytes
    type(error_t), allocatable, intent(out) :: error
    type(output_file_t) :: file

    call file%open(draft_of(path), .false., error)
    if (allocated(error)) return
    call file%write(bytes, error)
    call file%close()
    if (allocated(error)) then
      call remove_file(draft_of(path))
    else
      call publish_draft(path, error)
    end if
  end subroutine write_file

  !> Where a file is written before it takes its name.
  pure function draft_of(path) result(draft)
    character(*), intent(in) :: path
    character(:), allocatable :: draft

    draft = path//".part"
  end function draft_of

  subroutine publish_draft(path, error)
    character(*), intent(in) :: path
    type(error_t), allocatable, intent(out) :: error
    integer :: status

    status = c_replace(draft_of(path)//c_null_char, path//c_null_char)
    if (status == 0) return
    call remove_file(draft_of(path))
    call fail_to_write(error, path, status)
  end subroutine publish_draft

  !> Does nothing if there is no such file.
  subroutine remove_file(path)
    character(*), intent(in) :: path

    if (c_remove(path//c_null_char) /= 0) return
  end subroutine remove_file

  !> A failure shows when a file is written there.
  subroutine make_folder(path)
    character(*), intent(in) :: path

    if (c_make_folder(path//c_null_char) /= 0) return
  end subroutine make_folder

  subroutine fail_to_write(error, path, number)
    type(error_t), allocatable, intent(out) :: error
    character(*), intent(in) :: path
    integer, intent(in) :: number !< errno; 0 if the cause is unknown
    character(256) :: cause

    cause = "unknown cause"//c_null_char
    if (number /= 0) call c_describe(number, cause, len(cause, c_size_t))
    call fail(error, system_failure, path//" cannot be written: "//cause(:index(cause, c_null_char) - 1))
  end subroutine fail_to_write

  subroutine open_output(self, path, append, error)
    class(output_file_t), intent(inout) :: self
    character(*), intent(in) :: path
    logical, intent(in) :: append
    type(error_t), allocatable, intent(out) :: error
    integer :: status

    call self%close()
    self%path = path
    status = c_open(path//c_null_char, merge(1, 0, append), self%descriptor)
    if (status /= 0) call fail_to_write(error, path, status)
  end subroutine open_output

  subroutine write_output(self, bytes, error)
    class(output_file_t), intent(in) :: self
    character(*), intent(in) :: bytes
    type(error_t), allocatable, intent(out) :: error
    integer :: status

    status = c_write(self%descriptor, bytes, len(bytes, c_size_t))
    if (status /= 0) call fail_to_write(error, self%path, status)
  end subroutine write_output

  subroutine close_output(self)
    class(output_file_t), intent(inout) :: self
    integer :: status

    if (self%descriptor >= 0) status = c_close(self%descriptor)
    self%descriptor = -1
  end subroutine close_output
end module apexflow_files
