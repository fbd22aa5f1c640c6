!> The textbook slope limiters, on each primitive variable and in every cell (Sweby 1984).
module apexflow_limiters
  use apexflow_kinds, only: dp, chunk
  implicit none (type, external)
  private
  public :: limit_everywhere, limit_slopes

contains

  !> The states on the low and the high side of `count` faces, from address `first` on.
  pure subroutine limit_everywhere(name, cells, state, first, count, stride, left, right)
    character(*), intent(in) :: name
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5)
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)
    real(dp) :: behind(chunk), ahead(chunk), slope(chunk)
    integer :: v

    associate (a => first, b => first + count - 1, s => stride)
      do v = 1, 5
        ahead(:count) = state(a:b, v) - state(a - s:b - s, v)
        behind(:count) = state(a - s:b - s, v) - state(a - 2*s:b - 2*s, v)
        call limit_slopes(name, count, behind, ahead, slope)
        left(:count, v) = state(a - s:b - s, v) + slope(:count)/2
        behind(:count) = state(a + s:b + s, v) - state(a:b, v)
        call limit_slopes(name, count, behind, ahead, slope)
        right(:count, v) = state(a:b, v) - slope(:count)/2
      end do
    end associate
  end subroutine limit_everywhere

  !> The change across each cell, from the differences behind it and towards the face. It is 0 at an extremum.
  pure subroutine limit_slopes(name, count, behind, ahead, slope)
    character(*), intent(in) :: name
    integer, intent(in) :: count
    real(dp), intent(in) :: behind(count), ahead(count)
    real(dp), intent(out) :: slope(count)
    real(dp), parameter :: small = 1.0e-100_dp

    associate (a => behind, b => ahead)
      select case (name)
      case ("minmod")
        slope = min(abs(a), abs(b))
      case ("van-albada") ! van Albada, van Leer and Roberts (1982)
        slope = a*b*abs(a + b)/(a**2 + b**2 + small)
      case ("van-leer") ! van Leer (1974)
        slope = 2*a*b/(abs(a + b) + small)
      case ("mc") ! the monotonized central limiter of van Leer (1977)
        slope = min(2*abs(a), 2*abs(b), abs(a + b)/2)
      case ("koren") ! Koren (1993), of third order
        slope = min(2*abs(a), 2*abs(b), abs(a + 2*b)*(1.0_dp/3))
      case default ! superbee (Roe 1986)
        slope = max(min(2*abs(a), abs(b)), min(abs(a), 2*abs(b)))
      end select
      slope = merge(sign(slope, b), 0.0_dp, a*b > 0)
    end associate
  end subroutine limit_slopes
end module apexflow_limiters
