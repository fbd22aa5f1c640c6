!> Watches the loads of a steady run, to tell when they have converged.
module apexflow_load_convergence
  use apexflow_kinds, only: dp
  implicit none (type, external)
  private

  integer, parameter :: memory = 400, shortest_window = 10, watched = 7
  integer, parameter :: longest_window = memory - 50 !< so that some residuals before the window are always remembered
  !> A load is judged against itself, but never against less than this fraction of the whole force.
  real(dp), parameter :: floors(watched) = [0.2_dp, 0.01_dp, 1.0_dp, 1.0_dp, 0.2_dp, 0.5_dp, 0.2_dp]
  real(dp), parameter :: least_force = 1.0e-6_dp !< or round-off would keep a wing with no load from converging
  !> By which the residuals of flow and closure must fall while the loads stay within their tolerance.
  !> Defect correction must show more, since it can leave a slow error with hardly any residual.
  real(dp), parameter :: newton_falls(2) = [10, 3], plain_falls(2) = [100, 10]
  real(dp), parameter, public :: round_off_residual = 1.0e-13_dp !< it cannot be asked to fall from below this

  type, public :: load_convergence_t
    real(dp) :: loads(watched, memory) = 0 !< newest first
    real(dp) :: progress(3, memory) = 0 !< with each of those: the residuals of flow and closure, and the evaluations so far
    integer :: count = 0
  contains
    procedure :: add, has_converged, settled, oscillating, mean, spread => half_range
  end type load_convergence_t

contains

  pure subroutine add(self, loads, residuals, evaluations)
    class(load_convergence_t), intent(inout) :: self
    real(dp), intent(in) :: loads(watched)
    real(dp), intent(in), optional :: residuals(2)
    integer, intent(in), optional :: evaluations

    self%progress = eoshift(self%progress, -1, dim=2)
    if (present(evaluations)) self%progress(:, 1) = merge([residuals, real(evaluations, dp)], 0.0_dp, evaluations > 0)
    self%loads = eoshift(self%loads, -1, loads, dim=2)
    self%count = self%count + 1
  end subroutine add

  !> The error that remains falls with the residual. So if the loads have stayed within the tolerance while the residual fell
  !> tenfold, they have a ninth of it left to go. On a plateau the loads rest too, but the residual does not fall.
  !> Without a count of evaluations the loads need only have settled.
  pure logical function has_converged(self, tolerance)
    class(load_convergence_t), intent(in) :: self
    real(dp), intent(in) :: tolerance
    real(dp) :: lowest(watched), highest(watched), work, falls(2)
    integer :: known, first

    has_converged = .false.
    known = count(self%progress(3, :) > 0)
    if (known == 0) has_converged = self%settled(tolerance)
    if (known == 0 .or. .not. (tolerance > 0 .and. norm2(self%loads(:3, 1)) > 0)) return
    lowest = self%loads(:, 1)
    highest = lowest
    do first = 1, min(known, longest_window) - 1
      lowest = min(lowest, self%loads(:, first + 1))
      highest = max(highest, self%loads(:, first + 1))
      if (any(highest - lowest > tolerance*scales(self))) exit
    end do
    work = self%progress(3, 1) - self%progress(3, first)
    falls = merge(newton_falls, plain_falls, work - (first - 1) >= 2*shortest_window)
    ! The least residuals up to the window count, so that the fall from a spike is not taken for progress.
    has_converged = first > 2 .and. work >= shortest_window &
                    .and. all(self%progress(:2, 1) <= max(minval(self%progress(:2, first:known), dim=2)/falls, round_off_residual))
  end function has_converged

  pure function scales(self)
    type(load_convergence_t), intent(in) :: self
    real(dp) :: scales(watched)

    scales = max(abs(self%loads(:, 1)), floors*max(norm2(self%loads(:3, 1)), least_force))
  end function scales

  !> Over the last fifth of the run, so that a slow drift is not taken for rest. Without a force there is nothing to settle.
  pure logical function settled(self, tolerance)
    class(load_convergence_t), intent(in) :: self
    real(dp), intent(in) :: tolerance

    associate (recent => self%loads(:, :min(max(shortest_window, self%count/5), memory)), force => norm2(self%loads(:3, 1)))
      settled = self%count >= shortest_window .and. force > 0 .and. tolerance > 0 &
                .and. all(maxval(recent, dim=2) - minval(recent, dim=2) <= tolerance*scales(self))
    end associate
  end function settled

  !> Whether lift and drag oscillate as widely as they did long before, about the same means: then they never will settle.
  pure logical function oscillating(self, tolerance)
    class(load_convergence_t), intent(in) :: self
    real(dp), intent(in) :: tolerance

    associate (late => self%loads(:2, :memory/2), early => self%loads(:2, memory/2 + 1:))
      associate (amplitude => maxval(late, dim=2) - minval(late, dim=2), drift => abs(sum(late - early, dim=2))/(memory/2))
        oscillating = self%count >= memory + memory/4 .and. tolerance > 0 .and. any(amplitude > 10*tolerance*norm2(late(:, 1))) &
                   .and. all(amplitude > 0.7_dp*(maxval(early, dim=2) - minval(early, dim=2)) .and. drift < amplitude/10)
      end associate
    end associate
  end function oscillating

  pure integer function last_half(self)
    type(load_convergence_t), intent(in) :: self

    last_half = min(max(1, self%count/2), memory)
  end function last_half

  pure function mean(self)
    class(load_convergence_t), intent(in) :: self
    real(dp) :: mean(watched)

    mean = sum(self%loads(:, :last_half(self)), dim=2)/last_half(self)
  end function mean

  pure function half_range(self)
    class(load_convergence_t), intent(in) :: self
    real(dp) :: half_range(watched)

    half_range = (maxval(self%loads(:, :last_half(self)), dim=2) - minval(self%loads(:, :last_half(self)), dim=2))/2
  end function half_range
end module apexflow_load_convergence
