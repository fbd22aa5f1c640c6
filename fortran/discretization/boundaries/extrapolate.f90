!> A boundary whose ghosts copy the cells inside.
module apexflow_extrapolate
  use apexflow_kinds, only: dp
  use apexflow_mesh, only: boundary_face_t
  use apexflow_gas, only: free_stream_t
  use apexflow_boundary_condition, only: boundary_condition_t
  implicit none (type, external)
  private

  type, extends(boundary_condition_t), public :: extrapolate_t
  contains
    procedure :: ghost_state
  end type extrapolate_t

contains

  pure function ghost_state(self, face, inside, stream) result(state)
    class(extrapolate_t), intent(in) :: self
    type(boundary_face_t), intent(in) :: face
    real(dp), intent(in) :: inside(5)
    type(free_stream_t), intent(in) :: stream
    real(dp) :: state(5)

    state = inside
  end function ghost_state
end module apexflow_extrapolate
