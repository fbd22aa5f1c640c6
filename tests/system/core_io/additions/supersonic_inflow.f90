!> A boundary whose ghosts hold the free stream.
module apexflow_supersonic_inflow
  use apexflow_kinds, only: dp
  use apexflow_mesh, only: boundary_face_t
  use apexflow_gas, only: free_stream_t
  use apexflow_boundary_condition, only: boundary_condition_t, ghost_jacobian_t, from_free_stream
  implicit none (type, external)
  private

  type, extends(boundary_condition_t), public :: supersonic_inflow_t
  contains
    procedure :: set_up, ghost_state
  end type supersonic_inflow_t

contains

  pure subroutine set_up(self)
    class(supersonic_inflow_t), intent(inout) :: self

    self%jacobian = ghost_jacobian_t(0, 0, 0, 0)
    self%turbulence = from_free_stream
  end subroutine set_up

  pure function ghost_state(self, face, inside, stream) result(state)
    class(supersonic_inflow_t), intent(in) :: self
    type(boundary_face_t), intent(in) :: face
    real(dp), intent(in) :: inside(5)
    type(free_stream_t), intent(in) :: stream
    real(dp) :: state(5)

    state = stream%state(:5)
  end function ghost_state
end module apexflow_supersonic_inflow
