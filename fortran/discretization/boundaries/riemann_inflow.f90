!> An inflow along the free stream, with its entropy and its incoming Riemann invariant, so plane sound waves leave.
module apexflow_riemann_inflow
  use apexflow_kinds, only: dp
  use apexflow_mesh, only: boundary_face_t
  use apexflow_gas, only: free_stream_t, heat_ratio
  use apexflow_boundary_condition, only: boundary_condition_t, ghost_jacobian_t, from_free_stream
  implicit none (type, external)
  private

  type, extends(boundary_condition_t), public :: riemann_inflow_t
  contains
    procedure :: set_up, ghost_state
  end type riemann_inflow_t

contains

  pure subroutine set_up(self)
    class(riemann_inflow_t), intent(inout) :: self

    self%jacobian = ghost_jacobian_t(1, 0, 0, 0, speed_by_pressure=-1)
    self%turbulence = from_free_stream
    self%non_reflecting = .true.
  end subroutine set_up

  pure function ghost_state(self, face, inside, stream) result(state)
    class(riemann_inflow_t), intent(in) :: self
    type(boundary_face_t), intent(in) :: face
    real(dp), intent(in) :: inside(5)
    type(free_stream_t), intent(in) :: stream
    real(dp) :: state(5)

    state(5) = inside(5)
    state(1) = (heat_ratio*state(5))**(1/heat_ratio)
    state(2:4) = (stream%mach - 2/(heat_ratio - 1)*(sqrt(heat_ratio*state(5)/state(1)) - 1))*stream%drag_axis
  end function ghost_state
end module apexflow_riemann_inflow
