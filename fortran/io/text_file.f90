!> Reads text as editors save it, and returns UTF-8 with plain line ends.
module apexflow_text_file
  use apexflow_errors, only: bad_input, error_t, fail
  use apexflow_files, only: read_file
  use apexflow_strings, only: newline
  implicit none (type, external)
  private
  public :: read_text, is_utf8

  character, parameter :: null = achar(0), carriage_return = achar(13), end_of_file = achar(26)
  character(*), parameter :: utf8_mark = char(239)//char(187)//char(191)

contains

  subroutine read_text(path, content, error)
    character(*), intent(in) :: path
    character(:), allocatable, intent(out) :: content
    type(error_t), allocatable, intent(out) :: error

    call read_file(path, content, error)
    if (allocated(error)) return
    if (len(content) >= 2) then
      if (content(1:2) == char(255)//char(254) .or. content(2:2) == null) then
        content = from_utf16(content, high=2)
      else if (content(1:2) == char(254)//char(255) .or. content(1:1) == null) then
        content = from_utf16(content, high=1)
      end if
    end if
    if (index(content, utf8_mark) == 1) content = content(4:)
    if (index(content, null) > 0) then
      call fail(error, bad_input, path//" is not a text file in UTF-8 or UTF-16")
      return
    end if
    call unify_line_ends(content)
  end subroutine read_text

  !> Whether each byte beyond ASCII has its place in a sequence, as those of an 8-bit code page seldom have.
  pure logical function is_utf8(string)
    character(*), intent(in) :: string
    integer :: n, owed

    is_utf8 = .false.
    owed = 0
    do n = 1, len(string)
      if ((ichar(string(n:n))/64 == 2) .neqv. (owed > 0)) return
      owed = merge(owed - 1, count(ichar(string(n:n)) >= [192, 224, 240]), owed > 0)
    end do
    is_utf8 = owed == 0
  end function is_utf8

  pure function from_utf16(bytes, high) result(utf8)
    character(*), intent(in) :: bytes
    integer, intent(in) :: high !< which byte of a pair is the more significant
    character(:), allocatable :: utf8
    integer, parameter :: lead(4) = [0, 192, 224, 240], surrogates = 55296, low_surrogates = 56320
    integer :: at, length, code, width, n

    allocate (character(3*(len(bytes)/2)) :: utf8)
    length = 0
    at = 0
    do while (at + 2 <= len(bytes))
      code = unit_after(at)
      at = at + 2
      if (code >= surrogates .and. code < low_surrogates .and. at + 2 <= len(bytes)) then
        code = 65536 + 1024*(code - surrogates) + modulo(unit_after(at), 1024)
        at = at + 2
      end if
      width = 1 + count(code >= [128, 2048, 65536])
      do n = width, 2, -1
        utf8(length + n:length + n) = char(128 + mod(code, 64))
        code = code/64
      end do
      utf8(length + 1:length + 1) = char(lead(width) + code)
      length = length + width
    end do
    utf8 = utf8(:length)

  contains

    pure integer function unit_after(offset)
      integer, intent(in) :: offset

      unit_after = 256*ichar(bytes(offset + high:offset + high)) + ichar(bytes(offset + 3 - high:offset + 3 - high))
    end function unit_after
  end function from_utf16

  pure subroutine unify_line_ends(content)
    character(:), allocatable, intent(inout) :: content
    character :: this, previous
    integer :: n, length

    length = 0
    previous = " "
    do n = 1, len(content)
      this = content(n:n)
      if (this /= end_of_file .and. .not. (this == newline .and. previous == carriage_return)) then
        length = length + 1
        content(length:length) = merge(newline, this, this == carriage_return)
      end if
      previous = this
    end do
    content = content(:length)
  end subroutine unify_line_ends
end module apexflow_text_file
