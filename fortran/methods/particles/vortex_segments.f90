!> Vortex particles of finite length (segments), and the velocity that they induce by the Biot-Savart law.
module apexflow_vortex_segments
  use apexflow_kinds, only: dp, sp, pi
  implicit none (type, external)
  private

  !> The core of a vortex that is not to be smoothed: just enough that it induces nothing on its own axis.
  real(dp), parameter, public :: thin_core = 1.0e-6_dp

  !> Points are taken in batches, which are the vector loop. No sum depends on the thread count.
  integer, parameter :: batch = 32

  type, public :: vortex_segments_t
    integer :: count = 0
    logical :: mirrored = .false. !< each segment has an image in the plane y = 0
    real(dp), allocatable :: tail(:, :), head(:, :), circulation(:), core(:)
  contains
    procedure :: reserve, add, induce, induce_quickly
  end type vortex_segments_t

contains

  subroutine reserve(self, capacity, mirrored)
    class(vortex_segments_t), intent(out) :: self
    integer, intent(in) :: capacity
    logical, intent(in) :: mirrored

    allocate (self%tail(3, capacity), self%head(3, capacity), self%circulation(capacity), self%core(capacity))
    self%mirrored = mirrored
  end subroutine reserve

  !> Segments that induce nothing are left out.
  subroutine add(self, tail, head, circulation, core)
    class(vortex_segments_t), intent(inout) :: self
    real(dp), intent(in) :: tail(3), head(3), circulation, core

    if (abs(circulation)*sum(abs(head - tail)) < tiny(core)) return
    if (self%mirrored .and. abs(tail(2)) + abs(head(2)) < tiny(core)) return
    self%count = self%count + 1
    self%tail(:, self%count) = tail
    self%head(:, self%count) = head
    self%circulation(self%count) = circulation
    self%core(self%count) = core
  end subroutine add

  !> Adds the induced velocity at the points.
  subroutine induce(self, points, velocity)
    integer, parameter :: wp = dp
    include "biot_savart.inc"
  end subroutine induce

  !> The same in single precision, which is enough where every core is thick.
  subroutine induce_quickly(self, points, velocity)
    integer, parameter :: wp = sp
    include "biot_savart.inc"
  end subroutine induce_quickly
end module apexflow_vortex_segments
