!> Third-order MUSCL (van Leer 1979, kappa = 1/3) on primitive variables, with Koren's (1988) smooth limiter.
!>
!> A vortex core is an extremum of pressure, density and axial velocity, which a limiter on each would clip. So
!> velocity is limited as one vector, which turns steadily through a core, and pressure and density only at shocks.
module apexflow_muscl
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: density, pressure
  use apexflow_mesh, only: pencil_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  use apexflow_reconstruction, only: reconstruction_t
  implicit none (type, external)
  private

  !> The limiter of pressure and density fades in between these values of Jameson's (1981) shock sensor.
  real(dp), parameter :: smooth_below = 0.01_dp, shock_above = 0.04_dp
  !> Away from shocks, oscillations in velocity below this fraction of the free stream's are left (Venkatakrishnan 1995).
  real(dp), parameter :: velocity_threshold = 0.2_dp

  type, extends(reconstruction_t), public :: muscl_t
  contains
    procedure, nopass :: ghost_layers
    procedure :: reconstruct
  end type muscl_t

contains

  pure integer function ghost_layers()
    ghost_layers = 2
  end function ghost_layers

  pure subroutine reconstruct(self, flow, pencil, faces, left, right)
    class(muscl_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(faces_t), intent(in) :: faces
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)

    associate (cells => size(flow%state, 1), stride => pencil%stride(pencil%direction), mach => flow%stream%mach)
      call muscl(cells, flow%state, pencil%first, pencil%count, stride, faces%area, self%limiter, mach, left, right)
    end associate
  end subroutine reconstruct

  !> The states on the low and the high side of `count` faces, from address `first` on.
  pure subroutine muscl(cells, state, first, count, stride, area, limiter, mach, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5), area(chunk), mach
    logical, intent(in) :: limiter
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)
    real(dp) :: left_weight(chunk), right_weight(chunk), threshold(chunk), excess(2), middle
    integer :: n, c, v

    do v = density, pressure, pressure - density
      call reconstruct_unlimited(count, state(first - 2*stride:, v), state(first - stride:, v), state(first:, v), &
                                 state(first + stride:, v), area, left(:, v), right(:, v), excess(min(v, 2)))
    end do
    threshold(:count) = merge((velocity_threshold*mach)**2, 1.0e30_dp, limiter)
    if (limiter .and. any(excess > 0)) then
      call set_limiter_weights(cells, state, first - stride, count, stride, left_weight)
      call set_limiter_weights(cells, state, first, count, stride, right_weight)
      threshold(:count) = threshold(:count)*max(1 - max(left_weight(:count), right_weight(:count)), 1.0e-4_dp)
      do v = density, pressure, pressure - density
        do n = 1, count
          c = first + n - 1
          middle = state(c, v) - state(c - stride, v)
          left(n, v) = state(c - stride, v) + limited_step(state(c - stride, v) - state(c - 2*stride, v), middle, left_weight(n))
          right(n, v) = state(c, v) - limited_step(state(c + stride, v) - state(c, v), middle, right_weight(n))
        end do
      end do
    end if
    call reconstruct_velocity(cells, state(:, 2:4), first, count, stride, threshold, left(:, 2:4), right(:, 2:4))
  end subroutine muscl

  !> With no limiter. `excess` is positive if the sensor may switch it on at some face that has an area.
  pure subroutine reconstruct_unlimited(count, lowest, low, high, highest, area, left, right, excess)
    integer, intent(in) :: count
    real(dp), intent(in), dimension(count) :: lowest, low, high, highest, area
    real(dp), intent(out) :: left(chunk), right(chunk), excess
    real(dp), parameter :: bound = 4*smooth_below/(1 + smooth_below)
    real(dp) :: middle, low_second_difference, high_second_difference, worst
    integer :: n

    worst = 0
    !$omp simd reduction(max:worst) private(middle, low_second_difference, high_second_difference)
    do n = 1, count
      middle = high(n) - low(n)
      low_second_difference = middle - (low(n) - lowest(n))
      high_second_difference = (highest(n) - high(n)) - middle
      left(n) = low(n) + middle/2 - low_second_difference*(1.0_dp/6)
      right(n) = high(n) - middle/2 - high_second_difference*(1.0_dp/6)
      worst = max(worst, area(n)*max(abs(low_second_difference) - bound*low(n), abs(high_second_difference) - bound*high(n)))
    end do
    excess = worst
  end subroutine reconstruct_unlimited

  pure subroutine reconstruct_velocity(cells, u, first, count, stride, threshold, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: u(cells, 3), threshold(chunk)
    real(dp), intent(out) :: left(chunk, 3), right(chunk, 3)
    real(dp) :: low(3), middle(3), high(3), left_part, left_whole, right_part, right_whole, scale
    integer :: n, c

    do n = 1, count
      c = first + n - 1
      low = u(c - stride, :) - u(c - 2*stride, :)
      middle = u(c, :) - u(c - stride, :)
      high = u(c + stride, :) - u(c, :)
      left_part = 3*max(low(1)*middle(1) + low(2)*middle(2) + low(3)*middle(3), 0.0_dp) + threshold(n)
      right_part = 3*max(high(1)*middle(1) + high(2)*middle(2) + high(3)*middle(3), 0.0_dp) + threshold(n)
      left_whole = left_part + 2*((middle(1) - low(1))**2 + (middle(2) - low(2))**2 + (middle(3) - low(3))**2)
      right_whole = right_part + 2*((middle(1) - high(1))**2 + (middle(2) - high(2))**2 + (middle(3) - high(3))**2)
      scale = 1/(6*left_whole*right_whole)
      left(n, :) = u(c - stride, :) + (scale*left_part*right_whole)*(low + 2*middle)
      right(n, :) = u(c, :) - (scale*right_part*left_whole)*(high + 2*middle)
    end do
  end subroutine reconstruct_velocity

  elemental real(dp) function limited_step(behind, ahead, weight)
    real(dp), intent(in) :: behind, ahead, weight
    real(dp), parameter :: threshold = 1.0e-6_dp
    real(dp) :: disagreement

    disagreement = 2*(ahead - behind)**2
    limited_step = (1 - weight*disagreement/(disagreement + 3*max(behind*ahead, 0.0_dp) + threshold))*(behind + 2*ahead)*(1.0_dp/6)
  end function limited_step

  pure subroutine set_limiter_weights(cells, state, first, count, stride, weight)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5)
    real(dp), intent(out) :: weight(chunk)
    real(dp) :: sensor
    integer :: n, c

    do n = 1, count
      c = first + n - 1
      sensor = max(shock_sensor(state(c - stride, density), state(c, density), state(c + stride, density)), &
                   shock_sensor(state(c - stride, pressure), state(c, pressure), state(c + stride, pressure)))
      sensor = min(max(sensor - smooth_below, 0.0_dp)*(1/(shock_above - smooth_below)), 1.0_dp)
      weight(n) = sensor**2*(3 - 2*sensor)
    end do
  end subroutine set_limiter_weights

  elemental real(dp) function shock_sensor(low, middle, high)
    real(dp), intent(in) :: low, middle, high

    shock_sensor = abs(low + high - 2*middle)/(low + high + 2*middle)
  end function shock_sensor
end module apexflow_muscl
