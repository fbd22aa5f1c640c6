!> Watches the loads of a steady run, to tell when they have settled.
module apexflow_load_convergence
  use apexflow_kinds, only: dp
  implicit none (type, external)
  private

  integer, parameter :: memory = 400, shortest_window = 10, watched = 7
  !> A load is judged against itself, but never against less than this fraction of the whole force.
  real(dp), parameter :: floors(watched) = [0.2_dp, 0.01_dp, 1.0_dp, 1.0_dp, 0.2_dp, 0.5_dp, 0.2_dp]
  real(dp), parameter :: least_force = 1.0e-6_dp !< or round-off would keep a wing with no load from converging

  type, public :: load_convergence_t
    real(dp) :: loads(watched, memory) = 0 !< newest first
    integer :: count = 0
  contains
    procedure :: add, settled, oscillating, mean, spread => half_range
  end type load_convergence_t

contains

  pure subroutine add(self, loads)
    class(load_convergence_t), intent(inout) :: self
    real(dp), intent(in) :: loads(watched)

    self%loads = eoshift(self%loads, -1, loads, dim=2)
    self%count = self%count + 1
  end subroutine add

  !> Over the last fifth of the run, so that a slow drift is not taken for rest. Without a force there is nothing to settle.
  pure logical function settled(self, tolerance)
    class(load_convergence_t), intent(in) :: self
    real(dp), intent(in) :: tolerance

    associate (recent => self%loads(:, :min(max(shortest_window, self%count/5), memory)), force => norm2(self%loads(:3, 1)))
      settled = self%count >= shortest_window .and. force > 0 .and. tolerance > 0 &
                .and. all(maxval(recent, dim=2) - minval(recent, dim=2) &
                          <= tolerance*max(abs(recent(:, 1)), floors*max(force, least_force)))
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
