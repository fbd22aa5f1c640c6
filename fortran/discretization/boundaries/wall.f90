!> A no-slip wall, adiabatic or at a given temperature. In inviscid flow it is a slip wall.
module apexflow_wall
  use apexflow_kinds, only: dp
  use apexflow_mesh, only: boundary_face_t
  use apexflow_gas, only: free_stream_t
  use apexflow_slip_wall, only: slip_wall_t
  implicit none (type, external)
  private

  type, extends(slip_wall_t), public :: wall_t
  contains
    procedure :: set_up, ghost_state
  end type wall_t

contains

  pure subroutine set_up(self)
    class(wall_t), intent(inout) :: self

    call self%slip_wall_t%set_up()
    if (.not. self%is%no_slip) return
    self%jacobian%tangential_velocity = -1
    if (self%patch%temperature > 0) self%jacobian%entropy = -1
  end subroutine set_up

  pure function ghost_state(self, face, inside, stream) result(state)
    class(wall_t), intent(in) :: self
    type(boundary_face_t), intent(in) :: face
    real(dp), intent(in) :: inside(5)
    type(free_stream_t), intent(in) :: stream
    real(dp) :: state(5)

    if (self%is%no_slip) then
      state = [inside(1), 2*face%velocity - inside(2:4), inside(5)]
    else
      state = self%slip_wall_t%ghost_state(face, inside, stream)
    end if
  end function ghost_state
end module apexflow_wall
