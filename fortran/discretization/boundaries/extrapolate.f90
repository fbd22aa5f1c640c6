!> A boundary whose ghosts copy the cells inside.
module apexflow_extrapolate
  use apexflow_kinds, only: dp
  use apexflow_mesh, only: boundary_face_t
  use apexflow_gas, only: free_stream_t
  use apexflow_boundary_condition, only: boundary_condition_t, ghost_jacobian_t
  implicit none (type, external)
  private

  type, extends(boundary_condition_t), public :: extrapolate_t
  contains
    procedure :: set_up, ghost_state
  end type extrapolate_t

contains

  !> The iteration holds the ghost's pressure. If it followed the cell's, a subsonic flow would have nothing to anchor it.
  pure subroutine set_up(self)
    class(extrapolate_t), intent(inout) :: self

    self%jacobian = ghost_jacobian_t(0, 0, 0, 0)
  end subroutine set_up

  pure function ghost_state(self, face, inside, stream) result(state)
    class(extrapolate_t), intent(in) :: self
    type(boundary_face_t), intent(in) :: face
    real(dp), intent(in) :: inside(5)
    type(free_stream_t), intent(in) :: stream
    real(dp) :: state(5)

    state = inside
  end function ghost_state
end module apexflow_extrapolate
