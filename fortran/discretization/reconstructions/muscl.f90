!> Third-order MUSCL (van Leer 1979, kappa = 1/3) on primitive variables, with Koren's (1988) smooth limiter.
!>
!> A vortex core is an extremum of pressure, density and axial velocity, which a limiter on each would clip. So
!> velocity is limited as one vector, which turns steadily through a core, and pressure and density only at kinks.
module apexflow_muscl
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: density, pressure
  implicit none (type, external)
  private
  public :: muscl

  !> The limiter of pressure and density fades in between these values of Jameson's (1981) sensor.
  real(dp), parameter :: smooth = 0.01_dp, kinked = 0.04_dp
  !> Away from kinks, wiggles in velocity below this share of the free stream's are left (Venkatakrishnan 1995).
  real(dp), parameter :: calm = 0.2_dp

contains

  !> The states on the low and the high side of `count` faces, from address `first` on.
  pure subroutine muscl(cells, state, first, count, stride, area, limiter, mach, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5), area(chunk), mach
    logical, intent(in) :: limiter
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)
    real(dp) :: left_gate(chunk), right_gate(chunk), noise(chunk), excess(2), middle
    integer :: n, c, v

    do v = density, pressure, pressure - density
      call reconstruct_freely(count, state(first - 2*stride:, v), state(first - stride:, v), state(first:, v), &
                              state(first + stride:, v), area, left(:, v), right(:, v), excess(min(v, 2)))
    end do
    noise(:count) = merge((calm*mach)**2, 1.0e30_dp, limiter)
    if (limiter .and. any(excess > 0)) then
      call open_gates(cells, state, first - stride, count, stride, left_gate)
      call open_gates(cells, state, first, count, stride, right_gate)
      noise(:count) = noise(:count)*max(1 - max(left_gate(:count), right_gate(:count)), 1.0e-4_dp)
      do v = density, pressure, pressure - density
        do n = 1, count
          c = first + n - 1
          middle = state(c, v) - state(c - stride, v)
          left(n, v) = state(c - stride, v) + limited_step(state(c - stride, v) - state(c - 2*stride, v), middle, left_gate(n))
          right(n, v) = state(c, v) - limited_step(state(c + stride, v) - state(c, v), middle, right_gate(n))
        end do
      end do
    end if
    call reconstruct_velocity(cells, state(:, 2:4), first, count, stride, noise, left(:, 2:4), right(:, 2:4))
  end subroutine muscl

  !> With no limiter. `excess` is positive if the sensor may open it at some face that has an area.
  pure subroutine reconstruct_freely(count, lowest, low, high, highest, area, left, right, excess)
    integer, intent(in) :: count
    real(dp), intent(in), dimension(count) :: lowest, low, high, highest, area
    real(dp), intent(out) :: left(chunk), right(chunk), excess
    real(dp), parameter :: bound = 4*smooth/(1 + smooth)
    real(dp) :: middle, low_bend, high_bend, worst
    integer :: n

    worst = 0
    !$omp simd reduction(max:worst) private(middle, low_bend, high_bend)
    do n = 1, count
      middle = high(n) - low(n)
      low_bend = middle - (low(n) - lowest(n))
      high_bend = (highest(n) - high(n)) - middle
      left(n) = low(n) + middle/2 - low_bend*(1.0_dp/6)
      right(n) = high(n) - middle/2 - high_bend*(1.0_dp/6)
      worst = max(worst, area(n)*max(abs(low_bend) - bound*low(n), abs(high_bend) - bound*high(n)))
    end do
    excess = worst
  end subroutine reconstruct_freely

  pure subroutine reconstruct_velocity(cells, u, first, count, stride, noise, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: u(cells, 3), noise(chunk)
    real(dp), intent(out) :: left(chunk, 3), right(chunk, 3)
    real(dp) :: low(3), middle(3), high(3), left_part, left_whole, right_part, right_whole, scale
    integer :: n, c

    do n = 1, count
      c = first + n - 1
      low = u(c - stride, :) - u(c - 2*stride, :)
      middle = u(c, :) - u(c - stride, :)
      high = u(c + stride, :) - u(c, :)
      left_part = 3*max(low(1)*middle(1) + low(2)*middle(2) + low(3)*middle(3), 0.0_dp) + noise(n)
      right_part = 3*max(high(1)*middle(1) + high(2)*middle(2) + high(3)*middle(3), 0.0_dp) + noise(n)
      left_whole = left_part + 2*((middle(1) - low(1))**2 + (middle(2) - low(2))**2 + (middle(3) - low(3))**2)
      right_whole = right_part + 2*((middle(1) - high(1))**2 + (middle(2) - high(2))**2 + (middle(3) - high(3))**2)
      scale = 1/(6*left_whole*right_whole)
      left(n, :) = u(c - stride, :) + (scale*left_part*right_whole)*(low + 2*middle)
      right(n, :) = u(c, :) - (scale*right_part*left_whole)*(high + 2*middle)
    end do
  end subroutine reconstruct_velocity

  elemental real(dp) function limited_step(behind, ahead, gate)
    real(dp), intent(in) :: behind, ahead, gate
    real(dp), parameter :: noise = 1.0e-6_dp
    real(dp) :: disagreement

    disagreement = 2*(ahead - behind)**2
    limited_step = (1 - gate*disagreement/(disagreement + 3*max(behind*ahead, 0.0_dp) + noise)) &
                   *(behind + 2*ahead)*(1.0_dp/6)
  end function limited_step

  pure subroutine open_gates(cells, state, first, count, stride, gate)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5)
    real(dp), intent(out) :: gate(chunk)
    real(dp) :: sensor
    integer :: n, c

    do n = 1, count
      c = first + n - 1
      sensor = max(kink(state(c - stride, density), state(c, density), state(c + stride, density)), &
                   kink(state(c - stride, pressure), state(c, pressure), state(c + stride, pressure)))
      sensor = min(max(sensor - smooth, 0.0_dp)*(1/(kinked - smooth)), 1.0_dp)
      gate(n) = sensor**2*(3 - 2*sensor)
    end do
  end subroutine open_gates

  elemental real(dp) function kink(low, middle, high)
    real(dp), intent(in) :: low, middle, high

    kink = abs(low + high - 2*middle)/(low + high + 2*middle)
  end function kink
end module apexflow_muscl
