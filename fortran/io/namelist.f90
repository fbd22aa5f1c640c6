!> One namelist group at a time. Its reader asks for each key that it knows; `finish` reports the first mistake.
module apexflow_namelist
  use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
  use apexflow_errors, only: bad_input, error_t, fail, text
  use apexflow_files, only: file_exists, folder_of, is_folder, path_from
  use apexflow_kinds, only: dp
  use apexflow_namelist_scanner, only: close_token, end_token, excerpt, group_token, key_token, scanner_t, &
                                       token_t, word_token
  use apexflow_strings, only: is_number, lower_case
  use apexflow_text_file, only: is_utf8
  implicit none (type, external)
  private
  public :: read_group, listed

  integer, parameter :: most_tokens = 100000

  type, public :: group_t
    character(:), allocatable :: name !< empty at the end of the file
    integer :: line = 0
    character(:), allocatable, private :: path, known_keys
    type(token_t), allocatable, private :: tokens(:)
    type(error_t), allocatable, private :: error
  contains
    !> Leaves the value alone if the key is not there.
    generic :: get => get_real, get_reals, get_integer, get_integers, get_logical, get_name
    procedure :: get_list, get_vector, get_text, get_path, has, need, require, check, check_choice, finish
    procedure, private :: get_real, get_reals, get_integer, get_integers, get_logical, get_name
  end type group_t

contains

  subroutine read_group(scanner, group, error)
    type(scanner_t), intent(inout) :: scanner
    type(group_t), intent(out) :: group
    type(error_t), allocatable, intent(out) :: error
    type(token_t), allocatable :: tokens(:)
    type(token_t) :: token
    integer :: count, copies

    call scanner%next(token, error)
    if (allocated(error)) return
    group%name = token%text
    group%line = token%line
    group%path = scanner%path
    group%known_keys = ""
    if (token%kind == end_token) return
    if (token%kind /= group_token) then
      call scanner%refuse(token%line, "'"//excerpt(token%text)//"' stands outside any group. A group runs from "// &
                          "&name to /, so a path needs quotes; a comment starts with !", error)
      return
    end if
    allocate (tokens(32))
    count = 0
    do
      call scanner%next(token, error)
      if (allocated(error)) return
      if (token%kind == close_token) exit
      call take_repeat_count(token, copies)
      if (token%kind == group_token .or. token%kind == end_token) then
        call scanner%refuse(group%line, "&"//excerpt(group%name)//" is not closed: end it with /", error)
      else if (count == 0 .and. token%kind /= key_token) then
        call scanner%refuse(token%line, "expected key = value, found '"//excerpt(token%text)//"'", error)
      else if (count + copies > most_tokens) then
        call scanner%refuse(token%line, "&"//excerpt(group%name)//" has too many values", error)
      end if
      if (allocated(error)) return
      if (count + copies > size(tokens)) call grow(tokens, 2*(count + copies))
      tokens(count + 1:count + copies) = token
      count = count + copies
    end do
    group%tokens = tokens(:count)
  end subroutine read_group

  pure subroutine grow(tokens, length)
    type(token_t), allocatable, intent(inout) :: tokens(:)
    integer, intent(in) :: length
    type(token_t), allocatable :: longer(:)

    allocate (longer(length))
    longer(:size(tokens)) = tokens
    call move_alloc(longer, tokens)
  end subroutine grow

  !> 3*0.0 is three zeros.
  subroutine take_repeat_count(token, copies)
    type(token_t), intent(inout) :: token
    integer, intent(out) :: copies
    integer :: star

    copies = 1
    star = index(token%text, "*")
    if (token%kind /= word_token .or. star < 2 .or. star > 5) return
    if (verify(token%text(:star - 1), "0123456789") > 0) return
    read (token%text(:star - 1), *) copies
    token%text = token%text(star + 1:)
  end subroutine take_repeat_count

  !> The token of a key, or 0.
  pure integer function place_of(self, key) result(place)
    type(group_t), intent(in) :: self
    character(*), intent(in) :: key

    do place = size(self%tokens), 1, -1
      if (self%tokens(place)%kind == key_token .and. self%tokens(place)%text == key) return
    end do
  end function place_of

  pure integer function count_values(self, place) result(count)
    type(group_t), intent(in) :: self
    integer, intent(in) :: place

    count = findloc(self%tokens(place + 1:)%kind, key_token, 1) - 1
    if (count < 0) count = size(self%tokens) - place
  end function count_values

  pure logical function has(self, key)
    class(group_t), intent(in) :: self
    character(*), intent(in) :: key

    has = place_of(self, key) > 0
  end function has

  !> For a key that has no default.
  subroutine need(self, key)
    class(group_t), intent(inout) :: self
    character(*), intent(in) :: key

    call self%require(self%has(key), key, "is missing")
  end subroutine need

  subroutine require(self, holds, key, problem)
    class(group_t), intent(inout) :: self
    logical, intent(in) :: holds
    character(*), intent(in) :: key, problem !< as in "must be above 0"
    character(:), allocatable :: given
    integer :: place, line, n

    if (holds .or. allocated(self%error)) return
    place = place_of(self, key)
    line = self%line
    given = ""
    if (place > 0) then
      line = self%tokens(place)%line
      do n = 1, min(count_values(self, place), 6)
        given = given//trim(merge(" =", ", ", n == 1))//" "//excerpt(self%tokens(place + n)%text)
      end do
    end if
    call fail(self%error, bad_input, self%path//", line "//text(line)//": &"//self%name//" "//key//given//" "//problem)
  end subroutine require

  !> As `require`, for a key that is given.
  subroutine check(self, holds, key, problem)
    class(group_t), intent(inout) :: self
    logical, intent(in) :: holds
    character(*), intent(in) :: key, problem

    if (self%has(key)) call self%require(holds, key, problem)
  end subroutine check

  subroutine check_choice(self, key, value, choices)
    class(group_t), intent(inout) :: self
    character(*), intent(in) :: key, value, choices(:)

    if (all(value /= choices)) call self%check(.false., key, "must be "//listed(choices))
  end subroutine check_choice

  !> As in "a, b or c".
  pure function listed(names, last_link) result(words)
    character(*), intent(in) :: names(:)
    character(*), intent(in), optional :: last_link !< in place of "or"
    character(:), allocatable :: words, link
    integer :: n

    link = "or"
    if (present(last_link)) link = last_link
    words = ""
    do n = 1, size(names)
      words = words//trim(names(n))
      if (n < size(names) - 1) words = words//", "
      if (n == size(names) - 1) words = words//" "//link//" "
    end do
  end function listed

  !> A misspelt key comes first, since it may be the cause of the other mistakes.
  subroutine finish(self, error)
    class(group_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
    integer :: n

    do n = 1, size(self%tokens)
      if (self%tokens(n)%kind /= key_token) cycle
      if (index(self%known_keys//",", ", "//self%tokens(n)%text//",") == 0) then
        call fail(error, bad_input, self%path//", line "//text(self%tokens(n)%line)//": &"//self%name// &
                  " has no key '"//excerpt(self%tokens(n)%text)//"'. Its keys are "//self%known_keys(3:))
        return
      end if
      call self%require(place_of(self, self%tokens(n)%text) == n, self%tokens(n)%text, "is given twice")
    end do
    call move_alloc(self%error, error)
  end subroutine finish

  !> The place of a key that has the right number of values, or 0.
  subroutine look_up(self, key, values, place)
    type(group_t), intent(inout) :: self
    character(*), intent(in) :: key
    integer, intent(in) :: values
    integer, intent(out) :: place

    self%known_keys = self%known_keys//", "//key
    place = place_of(self, key)
    if (place == 0) return
    if (count_values(self, place) == values) return
    place = 0
    if (values == 1) call self%require(.false., key, "takes one value (write decimals with a point, and quote text)")
    call self%require(.false., key, "takes "//text(values)//" values")
  end subroutine look_up

  subroutine get_reals(self, key, values)
    class(group_t), intent(inout) :: self
    character(*), intent(in) :: key
    real(dp), intent(inout) :: values(:)
    real(dp) :: value
    integer :: place, n, status

    call look_up(self, key, size(values), place)
    if (place == 0) return
    do n = 1, size(values)
      status = 1
      if (is_number(lower_case(self%tokens(place + n)%text))) read (self%tokens(place + n)%text, *, iostat=status) value
      if (status == 0) status = merge(0, 1, ieee_is_finite(value))
      if (status == 0) values(n) = value
      call self%require(status == 0, key, "is not a finite number")
    end do
  end subroutine get_reals

  !> Any number of values.
  subroutine get_list(self, key, values)
    class(group_t), intent(inout) :: self
    character(*), intent(in) :: key
    real(dp), allocatable, intent(inout) :: values(:)

    if (self%has(key)) values = spread(0.0_dp, 1, count_values(self, place_of(self, key)))
    call get_reals(self, key, values)
  end subroutine get_list

  !> Three values, which stay unallocated if the key is not there.
  subroutine get_vector(self, key, values)
    class(group_t), intent(inout) :: self
    character(*), intent(in) :: key
    real(dp), allocatable, intent(out) :: values(:)
    real(dp) :: given(3)

    given = 0
    call get_reals(self, key, given)
    if (self%has(key)) values = given
  end subroutine get_vector

  subroutine get_real(self, key, value)
    class(group_t), intent(inout) :: self
    character(*), intent(in) :: key
    real(dp), intent(inout) :: value
    real(dp) :: values(1)

    values = value
    call self%get(key, values)
    value = values(1)
  end subroutine get_real

  subroutine get_integers(self, key, values)
    class(group_t), intent(inout) :: self
    character(*), intent(in) :: key
    integer, intent(inout) :: values(:)
    real(dp) :: numbers(size(values))
    logical :: whole

    numbers = values
    call self%get(key, numbers)
    whole = all(abs(numbers) <= huge(1) .and. abs(numbers - anint(numbers)) <= 0)
    if (whole) values = nint(numbers)
    call self%require(whole, key, "is not a whole number of at most "//text(huge(1)))
  end subroutine get_integers

  subroutine get_integer(self, key, value)
    class(group_t), intent(inout) :: self
    character(*), intent(in) :: key
    integer, intent(inout) :: value
    integer :: values(1)

    values = value
    call self%get(key, values)
    value = values(1)
  end subroutine get_integer

  subroutine get_logical(self, key, value)
    class(group_t), intent(inout) :: self
    character(*), intent(in) :: key
    logical, intent(inout) :: value
    integer :: place

    call look_up(self, key, 1, place)
    if (place == 0) return
    select case (lower_case(self%tokens(place + 1)%text))
    case (".true.", "true", ".t.", "t")
      value = .true.
    case (".false.", "false", ".f.", "f")
      value = .false.
    case default
      call self%require(.false., key, "must be .true. or .false.")
    end select
  end subroutine get_logical

  !> A name from a list of choices, in lower case.
  subroutine get_name(self, key, value)
    class(group_t), intent(inout) :: self
    character(*), intent(in) :: key
    character(*), intent(inout) :: value
    character(:), allocatable :: given

    given = value
    call self%get_text(key, given)
    value = lower_case(adjustl(given))
    call self%require(len_trim(adjustl(given)) <= len(value), key, "is too long for a name")
  end subroutine get_name

  !> Text as it was typed.
  subroutine get_text(self, key, value)
    class(group_t), intent(inout) :: self
    character(*), intent(in) :: key
    character(:), allocatable, intent(inout) :: value
    integer :: place

    call look_up(self, key, 1, place)
    if (place > 0) value = trim(self%tokens(place + 1)%text)
  end subroutine get_text

  !> A path from the deck's folder, as it opens from the working directory. Blanks at its end are the padding of a
  !> Fortran program that wrote the deck, unless a folder has that very name.
  subroutine get_path(self, key, path)
    class(group_t), intent(inout) :: self
    character(*), intent(in) :: key
    character(:), allocatable, intent(inout) :: path
    integer :: place

    call look_up(self, key, 1, place)
    if (place == 0) return
    path = ""
    if (self%tokens(place + 1)%text == "") return
    path = path_from(folder_of(self%path), self%tokens(place + 1)%text)
    if (.not. is_folder(path)) path = trim(path)
    if (is_utf8(self%tokens(place + 1)%text)) return
    if (file_exists(path) .or. allocated(self%error)) return
    call fail(self%error, bad_input, self%path//", line "//text(self%tokens(place)%line)//": &"//self%name//" "//key// &
              " names no file, and its accents are not in UTF-8. Save the deck as UTF-8")
  end subroutine get_path
end module apexflow_namelist
