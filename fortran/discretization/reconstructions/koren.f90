!> Koren's (1988) smooth limiter for the third-order reconstruction. A weight of 0 switches it off, and 1 on.
module apexflow_koren
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: density, pressure
  implicit none (type, external)
  private
  public :: limit_scalar, limit_velocity, limit_as_vector

contains

  !> The values on both sides of `count` faces from address `first` on, for the weights of the cells on both sides.
  pure subroutine limit_scalar(cells, field, first, count, stride, weight, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: field(cells), weight(chunk, 2)
    real(dp), intent(out) :: left(chunk), right(chunk)
    real(dp), parameter :: threshold = 1.0e-6_dp
    real(dp) :: low, middle, high, left_cut, right_cut, left_whole, right_whole, scale
    integer :: n, c

    do n = 1, count
      c = first + n - 1
      low = field(c - stride) - field(c - 2*stride)
      middle = field(c) - field(c - stride)
      high = field(c + stride) - field(c)
      left_cut = 2*(middle - low)**2
      right_cut = 2*(middle - high)**2
      left_whole = left_cut + 3*max(low*middle, 0.0_dp) + threshold
      right_whole = right_cut + 3*max(high*middle, 0.0_dp) + threshold
      scale = 1/(left_whole*right_whole)
      left(n) = field(c - stride) + (1 - weight(n, 1)*left_cut*right_whole*scale)*(low + 2*middle)*(1.0_dp/6)
      right(n) = field(c) - (1 - weight(n, 2)*right_cut*left_whole*scale)*(high + 2*middle)*(1.0_dp/6)
    end do
  end subroutine limit_scalar

  !> Velocity is limited as one vector, so the result does not depend on the axes. Squared oscillations below the
  !> threshold are left (Venkatakrishnan 1995).
  pure subroutine limit_velocity(cells, u, first, count, stride, weight, threshold, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: u(cells, 3), weight(chunk), threshold(chunk)
    real(dp), intent(out) :: left(chunk, 3), right(chunk, 3)
    real(dp) :: low(3), middle(3), high(3), left_cut, right_cut, left_whole, right_whole, scale
    integer :: n, c

    do n = 1, count
      c = first + n - 1
      low = u(c - stride, :) - u(c - 2*stride, :)
      middle = u(c, :) - u(c - stride, :)
      high = u(c + stride, :) - u(c, :)
      left_cut = 2*((middle(1) - low(1))**2 + (middle(2) - low(2))**2 + (middle(3) - low(3))**2)
      right_cut = 2*((middle(1) - high(1))**2 + (middle(2) - high(2))**2 + (middle(3) - high(3))**2)
      left_whole = left_cut + 3*max(low(1)*middle(1) + low(2)*middle(2) + low(3)*middle(3), 0.0_dp) + threshold(n)
      right_whole = right_cut + 3*max(high(1)*middle(1) + high(2)*middle(2) + high(3)*middle(3), 0.0_dp) + threshold(n)
      scale = weight(n)/(left_whole*right_whole)
      left(n, :) = u(c - stride, :) + ((1 - left_cut*right_whole*scale)*(1.0_dp/6))*(low + 2*middle)
      right(n, :) = u(c, :) - ((1 - right_cut*left_whole*scale)*(1.0_dp/6))*(high + 2*middle)
    end do
  end subroutine limit_velocity

  !> The limiter "vector-koren". It limits pressure and density wherever they are rough, and everywhere those oscillations
  !> of velocity that exceed a fifth of the free stream's. That steadies shear layers which the grid does not resolve.
  pure subroutine limit_as_vector(cells, state, first, count, stride, mach, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5), mach
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)
    real(dp), parameter :: velocity_threshold = 0.2_dp, always(chunk) = 1
    real(dp) :: weight(chunk, 2), threshold(chunk)
    integer :: v

    call sense_roughness(cells, state, first - stride, count, stride, weight(:, 1))
    call sense_roughness(cells, state, first, count, stride, weight(:, 2))
    do v = density, pressure, pressure - density
      call limit_scalar(cells, state(:, v), first, count, stride, weight, left(:, v), right(:, v))
    end do
    threshold(:count) = (velocity_threshold*mach)**2*max(1 - max(weight(:count, 1), weight(:count, 2)), 1.0e-4_dp)
    call limit_velocity(cells, state(:, 2:4), first, count, stride, always, threshold, left(:, 2:4), right(:, 2:4))
  end subroutine limit_as_vector

  !> By Jameson's (1981) sensor alone, on pressure and density.
  pure subroutine sense_roughness(cells, state, first, count, stride, weight)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5)
    real(dp), intent(out) :: weight(chunk)
    real(dp), parameter :: smooth_below = 0.01_dp, rough_above = 0.04_dp
    real(dp) :: sensor
    integer :: n, c

    do n = 1, count
      c = first + n - 1
      sensor = max(second_difference(state(c - stride, density), state(c, density), state(c + stride, density)), &
                   second_difference(state(c - stride, pressure), state(c, pressure), state(c + stride, pressure)))
      sensor = min(max(sensor - smooth_below, 0.0_dp)*(1/(rough_above - smooth_below)), 1.0_dp)
      weight(n) = sensor**2*(3 - 2*sensor)
    end do
  end subroutine sense_roughness

  elemental real(dp) function second_difference(low, middle, high)
    real(dp), intent(in) :: low, middle, high

    second_difference = abs(low + high - 2*middle)/(low + high + 2*middle)
  end function second_difference
end module apexflow_koren
