!> Text helpers for the files that the core reads and writes.
module apexflow_strings
  use, intrinsic :: ieee_arithmetic, only: ieee_is_finite, ieee_is_nan
  use apexflow_errors, only: text
  use apexflow_kinds, only: dp
  implicit none (type, external)
  private
  public :: lower_case, is_number, decimal_text, exact_text

  character, parameter, public :: newline = achar(10)

contains

  pure function lower_case(string) result(lower)
    character(*), intent(in) :: string
    character(len(string)) :: lower
    integer :: n

    lower = string
    do n = 1, len(string)
      if (lge(string(n:n), "A") .and. lle(string(n:n), "Z")) lower(n:n) = achar(iachar(string(n:n)) + 32)
    end do
  end function lower_case

  !> Of a word in lower case. Fortran alone would read 1-2 as 0.01.
  pure logical function is_number(word)
    character(*), intent(in) :: word
    integer :: n

    is_number = verify(word, "0123456789+-.ed") == 0 .and. scan(word, "0123456789") > 0
    do n = 2, len(word)
      if (scan(word(n:n), "+-") > 0 .and. scan(word(n - 1:n - 1), "ed") == 0) is_number = .false.
    end do
  end function is_number

  !> A number to so many significant digits, without trailing zeros: 0.2, 15.0, 1.5e-7.
  pure function decimal_text(number, digits) result(string)
    real(dp), intent(in) :: number
    integer, intent(in) :: digits
    character(:), allocatable :: string, figures
    character(32) :: buffer
    integer :: power

    if (ieee_is_nan(number)) then
      string = "nan"
      return
    end if
    if (ieee_is_finite(number)) then
      write (buffer, "(es32."//text(digits - 1)//"e3)") abs(number)
      buffer = adjustl(buffer)
      read (buffer(digits + 3:), "(i4)") power
      figures = buffer(1:1)//buffer(3:digits + 1)
      figures = figures(:max(verify(figures, "0", back=.true.), 1))
      if (power < -4 .or. power > 14) then
        string = figures(1:1)//"."//figures(2:)//repeat("0", max(2 - len(figures), 0))//"e"//text(power)
      else if (power < 0) then
        string = "0."//repeat("0", -power - 1)//figures
      else
        figures = figures//repeat("0", max(power + 2 - len(figures), 0))
        string = figures(:power + 1)//"."//figures(power + 2:)
      end if
    else
      string = "inf"
    end if
    if (number < 0) string = "-"//string
  end function decimal_text

  !> A short text that reads back as the same finite number.
  pure function exact_text(number) result(string)
    real(dp), intent(in) :: number
    character(:), allocatable :: string
    real(dp) :: again
    integer :: digits, status

    do digits = 15, 17
      string = decimal_text(number, digits)
      read (string, *, iostat=status) again
      if (status == 0 .and. abs(again - number) <= 0) return
    end do
  end function exact_text
end module apexflow_strings
