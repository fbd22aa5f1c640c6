!> Splits namelist text into groups of keys and values. Unlike `read (nml=)`, it knows the line of each mistake.
module apexflow_namelist_scanner
  use apexflow_errors, only: bad_input, error_t, fail, text
  use apexflow_strings, only: lower_case, newline
  implicit none (type, external)
  private
  public :: excerpt

  integer, parameter, public :: group_token = 1, key_token = 2, word_token = 3, string_token = 4, close_token = 5
  integer, parameter, public :: end_token = 6

  type, public :: token_t
    integer :: kind = end_token, line = 0
    character(:), allocatable :: text !< names of groups and keys are in lower case
  end type token_t

  type, public :: scanner_t
    character(:), allocatable :: path, content
    integer :: at = 1, line = 1
  contains
    procedure :: next, refuse
  end type scanner_t

  character(*), parameter :: blanks = " "//achar(9)//achar(12)//newline, quotes = "'"""
  character(*), parameter :: word_ends = blanks//quotes//",=/!#&$"
  !> What text that is pasted from a page brings with it, in UTF-8: the start of its quotes and dashes, its minus, its space.
  character(*), parameter :: typographic = char(226)//char(128), minus = char(226)//char(136)//char(146)
  character(*), parameter :: no_break_space = char(194)//char(160)

contains

  subroutine next(self, token, error)
    class(scanner_t), intent(inout) :: self
    type(token_t), intent(out) :: token
    type(error_t), allocatable, intent(out) :: error

    call skip(self, blanks//",")
    token%line = self%line
    token%text = ""
    if (self%at > len(self%content)) return
    select case (self%content(self%at:self%at))
    case ("/")
      token%kind = close_token
      token%text = "/"
      self%at = self%at + 1
    case ("&", "$")
      self%at = self%at + 1
      call take_word(self, token%text)
      token%text = lower_case(token%text)
      token%kind = merge(close_token, group_token, token%text == "end" .or. token%text == "")
    case ("'", '"')
      token%kind = string_token
      call take_string(self, token%text, error)
    case ("=")
      call self%refuse(self%line, "an = has no key before it", error)
    case default
      token%kind = word_token
      call take_word(self, token%text)
      if (index(token%text, typographic) == 1 .or. index(token%text, minus) == 1) then
        call self%refuse(self%line, excerpt(token%text)//" starts with a typographic quote or dash: type a plain ' or -", error)
        return
      end if
      call skip(self, blanks)
      if (.not. looks_at(self, "=")) return
      token%kind = key_token
      token%text = lower_case(token%text)
      self%at = self%at + 1
    end select
  end subroutine next

  subroutine refuse(self, line, problem, error)
    class(scanner_t), intent(in) :: self
    integer, intent(in) :: line
    character(*), intent(in) :: problem
    type(error_t), allocatable, intent(out) :: error

    call fail(error, bad_input, self%path//", line "//text(line)//": "//problem)
  end subroutine refuse

  !> Users' text, short and printable enough for a message.
  pure function excerpt(string) result(short)
    character(*), intent(in) :: string
    character(:), allocatable :: short
    integer :: n

    short = string
    if (len(string) > 60) short = string(:57)//"..."
    do n = 1, len(short)
      if (ichar(short(n:n)) < 32) short(n:n) = "?"
    end do
  end function excerpt

  pure logical function looks_at(self, characters)
    type(scanner_t), intent(in) :: self
    character(*), intent(in) :: characters

    looks_at = .false.
    if (self%at <= len(self%content)) looks_at = index(characters, self%content(self%at:self%at)) > 0
  end function looks_at

  !> Passes over the given characters, and over comments.
  pure subroutine skip(self, characters)
    type(scanner_t), intent(inout) :: self
    character(*), intent(in) :: characters
    logical :: in_comment

    in_comment = .false.
    do while (self%at <= len(self%content))
      if (looks_at(self, "!#")) in_comment = .true.
      if (self%content(self%at:min(self%at + 1, len(self%content))) == no_break_space) then
        self%at = self%at + len(no_break_space)
        cycle
      end if
      if (.not. (in_comment .or. looks_at(self, characters))) return
      if (looks_at(self, newline)) then
        in_comment = .false.
        self%line = self%line + 1
      end if
      self%at = self%at + 1
    end do
  end subroutine skip

  pure subroutine take_word(self, word)
    type(scanner_t), intent(inout) :: self
    character(:), allocatable, intent(out) :: word
    integer :: length

    length = scan(self%content(self%at:), word_ends) - 1
    if (length < 0) length = len(self%content) - self%at + 1
    word = self%content(self%at:self%at + length - 1)
    word = word(:index(word//no_break_space, no_break_space) - 1)
    self%at = self%at + len(word)
  end subroutine take_word

  !> A doubled quote stands for one.
  subroutine take_string(self, string, error)
    type(scanner_t), intent(inout) :: self
    character(:), allocatable, intent(inout) :: string
    type(error_t), allocatable, intent(out) :: error
    integer, parameter :: longest = 8192
    character :: quote
    integer :: length

    quote = self%content(self%at:self%at)
    do while (len(string) < longest)
      length = scan(self%content(self%at + 1:), quote//newline)
      self%at = self%at + length
      if (length == 0 .or. looks_at(self, newline)) exit
      string = string//self%content(self%at - length + 1:self%at - 1)
      self%at = self%at + 1
      if (.not. looks_at(self, quote)) return
      string = string//quote
    end do
    call self%refuse(self%line, "a quote is not closed", error)
  end subroutine take_string
end module apexflow_namelist_scanner
