!> Finds the shocks and contact surfaces along a grid line, so that a reconstruction is limited there and nowhere else.
!>
!> Jameson's (1981) second difference of pressure is as large round a nose or in a vortex core, on a coarse grid, as in a
!> shock. So the flow must be compressed as well, as in the sensor of Ducros et al. (1999). All weights have continuous
!> derivatives, for Newton's method.
module apexflow_shock_sensor
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: heat_ratio, density, pressure
  implicit none (type, external)
  private
  public :: may_hold_shocks, sense_shocks

  !> Each weight rises from 0 to 1 over its range. The first three are of second differences, over the sum of the cells.
  real(dp), parameter :: smooth_below = 0.005_dp
  real(dp), parameter :: pressure_range(2) = [smooth_below, 0.04_dp], entropy_range(2) = [2*smooth_below, 0.15_dp]
  real(dp), parameter :: vacuum_range(2) = [0.1_dp, 0.3_dp] !< so steep a change could leave a face with no pressure or density
  real(dp), parameter :: compression_range(2) = [0.05_dp, 0.3_dp] !< the fall in Mach number across a cell's neighbours
  !> Of the squared Mach number through the face. A contact surface must cross it, which a hot boundary layer does not.
  real(dp), parameter :: crossing_range(2) = [0.0_dp, 0.25_dp]
  !> Shocks in fast flow are oblique, so a grid line sees only a part of their compression. It gains this times Mach**4.
  real(dp), parameter :: obliquity = 0.2_dp

contains

  !> A cheap test for `count` faces from address `first` on. If it fails, no cell beside a face with an area has a weight.
  pure logical function may_hold_shocks(cells, state, first, count, stride, area)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5), area(chunk)
    real(dp), parameter :: bound = 4*smooth_below/(1 + smooth_below)
    real(dp) :: worst
    integer :: n, c, v

    worst = 0
    do v = density, pressure, pressure - density
      !$omp simd reduction(max:worst) private(c)
      do n = 1, count
        c = first + n - 1
        associate (low => state(c - stride, v), high => state(c, v))
          worst = max(worst, area(n)*max(abs(state(c - 2*stride, v) - 2*low + high) - bound*low, &
                                         abs(low - 2*high + state(c + stride, v)) - bound*high))
        end associate
      end do
    end do
    may_hold_shocks = worst > 0
  end function may_hold_shocks

  !> The weights of `count` cells from address `first` on: that of a shock, and that of a shock or a contact surface.
  pure subroutine sense_shocks(cells, q, first, count, stride, normal, shock, jump)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: q(cells, 5), normal(chunk, 3)
    real(dp), intent(out) :: shock(chunk), jump(chunk)
    real(dp) :: pressures, densities, inverse, of_pressure, of_density, inverse_c2, compression, crossing
    integer :: n, c

    do n = 1, count
      c = first + n - 1
      pressures = q(c - stride, pressure) + 2*q(c, pressure) + q(c + stride, pressure)
      densities = q(c - stride, density) + 2*q(c, density) + q(c + stride, density)
      inverse = 1/(pressures*densities)
      of_pressure = 1 - 4*q(c, pressure)*densities*inverse
      of_density = 1 - 4*q(c, density)*pressures*inverse
      inverse_c2 = densities**2*inverse*(1/heat_ratio)
      compression = ((q(c - stride, 2) - q(c + stride, 2))*normal(n, 1) + (q(c - stride, 3) - q(c + stride, 3))*normal(n, 2) &
                     + (q(c - stride, 4) - q(c + stride, 4))*normal(n, 3))*sqrt(inverse_c2) &
                    *(1 + obliquity*((q(c, 2)**2 + q(c, 3)**2 + q(c, 4)**2)*inverse_c2)**2)
      shock(n) = either(ramp(abs(of_pressure), pressure_range)*ramp(compression, compression_range), &
                        ramp(abs(of_pressure), vacuum_range))
      crossing = (q(c, 2)*normal(n, 1) + q(c, 3)*normal(n, 2) + q(c, 4)*normal(n, 3))**2*inverse_c2
      jump(n) = either(either(shock(n), ramp(abs(of_density), vacuum_range)), &
                       ramp(abs(of_density - of_pressure*(1/heat_ratio)), entropy_range)*ramp(crossing, crossing_range))
    end do
  end subroutine sense_shocks

  pure real(dp) function ramp(value, range)
    real(dp), intent(in) :: value, range(2)

    ramp = min(max(value - range(1), 0.0_dp)*(1/(range(2) - range(1))), 1.0_dp)
    ramp = ramp**2*(3 - 2*ramp)
  end function ramp

  elemental real(dp) function either(a, b)
    real(dp), intent(in) :: a, b

    either = a + b - a*b
  end function either
end module apexflow_shock_sensor
