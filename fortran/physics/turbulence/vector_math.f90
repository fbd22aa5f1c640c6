!> Elementary functions in plain arithmetic, so that they vectorize without a vector library.
!> Each replaces the values of an array, with an absolute error below 1e-12.
module apexflow_vector_math
  use apexflow_kinds, only: dp
  implicit none (type, external)
  private
  public :: take_decay, take_tanh, take_atan, take_inverse_sixth_root

contains

  !> exp(-x), for x >= 0.
  pure subroutine take_decay(x)
    real(dp), contiguous, intent(inout) :: x(:)

    x = decay(x)
  end subroutine take_decay

  !> For x >= 0.
  pure subroutine take_tanh(x)
    real(dp), contiguous, intent(inout) :: x(:)

    x = 2/(1 + decay(2*x)) - 1
  end subroutine take_tanh

  !> The series for a 32nd of the argument, squared five times.
  elemental real(dp) function decay(x)
    real(dp), intent(in) :: x
    real(dp), parameter :: c(2:8) = 1/real([2, 6, 24, 120, 720, 5040, 40320], dp)
    real(dp) :: y

    y = -min(x, 40.0_dp)/32
    y = 1 + y*(1 + y*(c(2) + y*(c(3) + y*(c(4) + y*(c(5) + y*(c(6) + y*(c(7) + y*c(8))))))))
    decay = ((((y**2)**2)**2)**2)**2
  end function decay

  !> The series for an eighth of the angle.
  pure subroutine take_atan(x)
    real(dp), contiguous, intent(inout) :: x(:)
    real(dp), parameter :: c(8) = 1/real([-3, 5, -7, 9, -11, 13, -15, 17], dp)
    real(dp) :: t, s
    integer :: n

    do n = 1, size(x)
      t = max(min(x(n), 1.0e15_dp), -1.0e15_dp)
      t = t/(1 + sqrt(1 + t**2))
      t = t/(1 + sqrt(1 + t**2))
      t = t/(1 + sqrt(1 + t**2))
      s = t**2
      x(n) = 8*t*(1 + s*(c(1) + s*(c(2) + s*(c(3) + s*(c(4) + s*(c(5) + s*(c(6) + s*(c(7) + s*c(8)))))))))
    end do
  end subroutine take_atan

  !> x**(-1/6), for x from 1 to 2, by three Newton steps.
  pure subroutine take_inverse_sixth_root(x)
    real(dp), contiguous, intent(inout) :: x(:)
    real(dp), parameter :: sixth = 1.0_dp/6
    real(dp) :: y
    integer :: n

    do n = 1, size(x)
      y = 1.1036_dp - 0.109_dp*x(n)
      y = y*(7 - x(n)*(y*y*y)**2)*sixth
      y = y*(7 - x(n)*(y*y*y)**2)*sixth
      x(n) = y*(7 - x(n)*(y*y*y)**2)*sixth
    end do
  end subroutine take_inverse_sixth_root
end module apexflow_vector_math
