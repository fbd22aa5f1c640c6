!> A wall along which the flow slips. Its ghosts mirror the velocity.
module apexflow_slip_wall
  use apexflow_kinds, only: dp
  use apexflow_mesh, only: boundary_face_t
  use apexflow_gas, only: free_stream_t
  use apexflow_boundary_condition, only: boundary_condition_t
  implicit none (type, external)
  private

  type, extends(boundary_condition_t), public :: slip_wall_t
  contains
    procedure :: set_up, ghost_state
  end type slip_wall_t

contains

  pure subroutine set_up(self)
    class(slip_wall_t), intent(inout) :: self

    self%jacobian%normal_velocity = -1
  end subroutine set_up

  pure function ghost_state(self, face, inside, stream) result(state)
    class(slip_wall_t), intent(in) :: self
    type(boundary_face_t), intent(in) :: face
    real(dp), intent(in) :: inside(5)
    type(free_stream_t), intent(in) :: stream
    real(dp) :: state(5)

    state = inside
    state(2:4) = inside(2:4) - 2*dot_product(inside(2:4) - face%velocity, face%normal)*face%normal
  end function ghost_state
end module apexflow_slip_wall
