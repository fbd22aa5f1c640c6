!> Reads the table of a prescribed motion.
module apexflow_motion_table
  use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input, text
  use apexflow_communicator, only: communicator_t
  use apexflow_namelist_scanner, only: excerpt
  use apexflow_strings, only: is_number, lower_case, newline
  use apexflow_text_file, only: read_text
  implicit none (type, external)
  private
  public :: read_motion_table

  integer, parameter :: width = 13, most_rows = 10**7
  character(*), parameter :: separators = " ,"//achar(9), digits = "0123456789"
  character(*), parameter :: layout = "Write the count of rows, then rows of 13 numbers with decimal points: the time; "// &
    "pitch, roll, yaw, x, y and z; and their rates. `apexflow prepare` writes this from a table with headings"

contains

  !> The count of rows, then in each the time; pitch, roll, yaw, x, y and z; and their rates. Collective.
  subroutine read_motion_table(path, comm, table, error)
    character(*), intent(in) :: path
    type(communicator_t), intent(in) :: comm
    real(dp), allocatable, intent(out) :: table(:, :)
    type(error_t), allocatable, intent(out) :: error
    character(:), allocatable :: content, fault
    integer :: line

    call read_text(path, content, error)
    if (.not. allocated(error)) then
      call parse(content//newline, table, line, fault)
      if (allocated(fault)) call fail(error, bad_input, path//", line "//text(line)//": "//fault//". "//layout)
    end if
    call comm%agree(error)
  end subroutine read_motion_table

  !> A row may run over several lines, but it ends with one, so a number too many or too few shifts no other.
  pure subroutine parse(content, table, line, fault)
    character(*), intent(in) :: content
    real(dp), allocatable, intent(out) :: table(:, :)
    integer, intent(out) :: line
    character(:), allocatable, intent(out) :: fault
    character(:), allocatable :: words
    integer :: first, last, filled, before

    line = 0
    filled = 0
    last = 0
    do while (last < len(content))
      line = line + 1
      first = last + 1
      last = last + index(content(first:), newline)
      words = content(first:first + scan(content(first:last), "!#"//newline) - 2)
      if (verify(words, separators) == 0) cycle
      before = filled
      if (allocated(table)) then
        call take_numbers(words, table, filled, fault)
      else
        call take_count(words, table, fault)
      end if
      if (allocated(fault)) return
      if (filled > (before/width + 1)*width .and. any(mod([before, filled], width) /= 0)) then
        fault = "row "//text(before/width + 1)//" does not have "//text(width)//" numbers"
        return
      end if
    end do
    if (.not. allocated(table)) then
      fault = "the file is empty"
    else if (filled < size(table)) then
      fault = "the file ends before row "//text(filled/width + 1)//" of "//text(size(table, 2))//" is whole"
    end if
  end subroutine parse

  pure subroutine take_count(words, table, fault)
    character(*), intent(in) :: words
    real(dp), allocatable, intent(out) :: table(:, :)
    character(:), allocatable, intent(out) :: fault
    character(:), allocatable :: word
    integer :: at, rows

    at = 1
    call next_word(words, at, word)
    rows = whole_number(word)
    if (rows >= 2 .and. rows <= most_rows) then
      allocate (table(width, rows))
    else
      fault = excerpt(word)//" is not a count of 2 rows or more"
    end if
  end subroutine take_count

  !> As in Fortran's own input, 6*0 is six zeros.
  pure subroutine take_numbers(words, table, filled, fault)
    character(*), intent(in) :: words
    real(dp), intent(inout) :: table(:, :)
    integer, intent(inout) :: filled
    character(:), allocatable, intent(out) :: fault
    character(:), allocatable :: word
    real(dp) :: number
    integer :: at, star, copies, status, n, row

    at = 1
    do while (verify(words(at:), separators) > 0)
      call next_word(words, at, word)
      star = index(word, "*")
      copies = 1
      if (star > 0) copies = whole_number(word(:star - 1))
      status = 1
      if (copies > 0 .and. is_number(lower_case(word(star + 1:)))) read (word(star + 1:), *, iostat=status) number
      if (status == 0) status = merge(0, 1, ieee_is_finite(number))
      if (status /= 0) then
        fault = excerpt(word)//" is not a finite number"
      else if (filled + copies > size(table)) then
        fault = "there are more numbers than "//text(size(table, 2))//" rows hold"
      end if
      if (allocated(fault)) return
      do n = 1, copies
        row = filled/width + 1
        table(mod(filled, width) + 1, row) = number
        filled = filled + 1
        if (row == 1 .or. mod(filled, width) /= 0) cycle
        if (table(1, row) <= table(1, row - 1)) fault = "the time of row "//text(row)//" does not rise"
      end do
      if (allocated(fault)) return
    end do
  end subroutine take_numbers

  pure subroutine next_word(words, at, word)
    character(*), intent(in) :: words
    integer, intent(inout) :: at
    character(:), allocatable, intent(out) :: word
    integer :: first

    first = at + verify(words(at:), separators) - 1
    at = first + scan(words(first:)//" ", separators) - 1
    word = words(first:at - 1)
  end subroutine next_word

  !> Zero if the word is none.
  pure integer function whole_number(word)
    character(*), intent(in) :: word

    whole_number = 0
    if (len(word) > 0 .and. len(word) <= 8 .and. verify(word, digits) == 0) read (word, *) whole_number
  end function whole_number
end module apexflow_motion_table
