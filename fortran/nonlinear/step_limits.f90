!> Cuts the changes that the preconditioner has left down to what a linearization can be trusted with.
module apexflow_step_limits
  use, intrinsic :: iso_fortran_env, only: int32
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_gas, only: heat_ratio
  use apexflow_closure, only: variable_t
  use apexflow_problem, only: problem_t
  use apexflow_packing, only: cell_size, sound_squared, area_scale
  use apexflow_linear_system, only: linear_system_t
  implicit none (type, external)
  private
  public :: limit_changes

  !> In one step, of pressure and density, and of velocity over the flow's scale of speeds.
  real(sp), parameter :: largest_change = 0.25_sp, largest_speed_change = 0.5_sp
  !> At sharp edges the operator can be less than half as stiff as the residual, and a full step would overshoot.
  real(sp), parameter :: flow_relaxation = 0.8_sp
  real(sp), parameter :: deepest_fall = 0.9_sp, steepest_rise = 10 !< of a closure's variable in one step, over itself
  real(sp), parameter :: closure_relaxation = 0.9_sp

contains

  include "../linear/pairs.inc"

  !> Leaves the changes that apexflow_update takes, and counts this rank's cells whose change of the flow was too large.
  subroutine limit_changes(problem, system, limited, whole)
    type(problem_t), intent(in) :: problem
    type(linear_system_t), intent(inout) :: system
    integer, intent(out) :: limited
    logical, intent(in) :: whole !< the changes are Newton's, which need no relaxation
    integer :: n, a, b, first

    limited = 0
    associate (tiles => system%tiling%levels(1)%tiles, closure => system%closure)
      !$omp parallel do schedule(dynamic) private(a, b, first) reduction(+:limited)
      do n = 1, size(tiles)
        do b = 1, tiles(n)%size(3)
          do a = 1, tiles(n)%size(2)
            first = tiles(n)%line(a, b)
            call limit_line(tiles(n)%size(1), system%cells(:, :, first:), real(problem%flow%stream%speed, sp), &
                            merge(1.0_sp, flow_relaxation, whole), system%levels(1)%x(:, :, first:), limited)
            if (size(closure%x, 2) == 0) cycle
            call limit_closure(tiles(n)%size(1), problem%closure%variables, tiles(n)%cell_mask(a, b), &
                               merge(1.0_sp, closure_relaxation, whole), closure%magnitudes(:, :, first:), closure%x(:, :, first:))
          end do
        end do
      end do
    end associate
  end subroutine limit_changes

  !> Turns the unknowns into changes of the state. Where one is too large, its whole line is scaled down: thin cells that
  !> were scaled unequally would be left with jumps in pressure.
  pure subroutine limit_line(length, cells, mach, relaxation, x, limited)
    integer, intent(in) :: length
    real(sp), intent(in) :: cells(lanes, cell_size, length), mach, relaxation
    real(sp), intent(inout) :: x(lanes, 5, length)
    integer, intent(inout) :: limited
    real(sp) :: worst(lanes), compression, expansion, excess
    integer :: count(lanes), k, l, v

    worst = 1
    count = 0
    do k = 1, length
      !$omp simd private(compression, expansion, excess)
      do l = 1, lanes
        compression = x(l, 1, k)/(cells(l, 1, k)*cells(l, sound_squared, k))
        expansion = compression + x(l, 5, k)
        excess = ((real(heat_ratio, sp)*compression)**2 + expansion**2)*(1/largest_change**2) &
                 + (x(l, 2, k)**2 + x(l, 3, k)**2 + x(l, 4, k)**2)*(1/(largest_speed_change*mach)**2)
        excess = merge(excess, huge(excess), excess < huge(excess))
        count(l) = count(l) + merge(1, 0, excess > 1)
        worst(l) = max(worst(l), excess)
        x(l, 5, k) = x(l, 1, k)
        x(l, 1, k) = cells(l, 1, k)*expansion
      end do
    end do
    limited = limited + sum(count, mask=cells(:, area_scale, 1) > 0)
    worst = merge(relaxation/sqrt(worst), 0.0_sp, cells(:, area_scale, 1) > 0 .and. worst < huge(worst))
    do k = 1, length
      do v = 1, 5
        !$omp simd
        do l = 1, lanes
          x(l, v, k) = merge(worst(l)*x(l, v, k), 0.0_sp, worst(l) > 0)
        end do
      end do
    end do
  end subroutine limit_line

  !> Turns each change into one over the mean of the old and the new value.
  pure subroutine limit_closure(length, variables, mask, relaxation, magnitudes, x)
    integer, intent(in) :: length
    type(variable_t), intent(in) :: variables(:)
    real(sp), intent(in) :: mask(lanes), relaxation, magnitudes(lanes, (size(variables) + 1)/2, length)
    real(sp), intent(inout) :: x(lanes, size(variables), length)
    real(sp) :: step, offset
    integer :: k, v, l

    do v = 1, size(variables)
      offset = real(variables(v)%offset(), sp)
      do k = 1, length
        !$omp simd private(step)
        do l = 1, lanes
          step = relaxation*x(l, v, k)/(half_of(magnitudes(l, (v + 1)/2, k), v) + offset)
          step = mask(l)*merge(min(max(step, -deepest_fall), steepest_rise), 0.0_sp, abs(step) < huge(step))
          x(l, v, k) = step/(1 + step/2)
        end do
      end do
    end do
  end subroutine limit_closure
end module apexflow_step_limits
