!> An outflow at a given static pressure: by default the free stream's.
!>
!> A supersonic flow leaves as it is, unless a given pressure is high enough to drive a normal shock upstream.
module apexflow_outflow
  use apexflow_kinds, only: dp
  use apexflow_mesh, only: boundary_face_t
  use apexflow_gas, only: free_stream_t, heat_ratio
  use apexflow_boundary_condition, only: boundary_condition_t
  implicit none (type, external)
  private

  !> Over this range of a given pressure, as a multiple of a subsonic cell's, the ghost turns into the state behind a
  !> shock. With the cell's own velocity, it could hold a shock in the last cell that should move upstream.
  real(dp), parameter :: compression(2) = [1.05_dp, 1.1_dp]

  type, extends(boundary_condition_t), public :: outflow_t
  contains
    procedure :: set_up, ghost_state
  end type outflow_t

contains

  pure subroutine set_up(self)
    class(outflow_t), intent(inout) :: self

    self%jacobian%pressure = 0
    self%sets_back_pressure = .true.
  end subroutine set_up

  pure function ghost_state(self, face, inside, stream) result(state)
    class(outflow_t), intent(in) :: self
    type(boundary_face_t), intent(in) :: face
    real(dp), intent(in) :: inside(5)
    type(free_stream_t), intent(in) :: stream
    real(dp) :: state(5)
    real(dp) :: speed, sound, back_pressure, shock_mach, weight, behind(5)

    state = inside
    speed = dot_product(inside(2:4), face%normal)
    sound = sqrt(heat_ratio*inside(5)/inside(1))
    back_pressure = merge(self%patch%pressure_ratio, 1.0_dp, self%patch%pressure_ratio > 0)/heat_ratio
    weight = 1
    if (speed < sound) then
      state(5) = back_pressure
      state(1) = inside(1)*(state(5)/inside(5))**(1/heat_ratio)
      weight = min((back_pressure/inside(5) - compression(1))/(compression(2) - compression(1)), 1.0_dp)
    end if
    if (self%patch%pressure_ratio <= 0 .or. weight <= 0) return
    ! The Rankine-Hugoniot relations give the shock that raises the pressure so far, and the state behind it.
    shock_mach = sqrt(1 + (heat_ratio + 1)/(2*heat_ratio)*(back_pressure/inside(5) - 1))
    if (shock_mach*sound <= speed) return
    behind(1) = inside(1)*(heat_ratio + 1)*shock_mach**2/((heat_ratio - 1)*shock_mach**2 + 2)
    behind(2:4) = inside(2:4) - shock_mach*sound*(1 - inside(1)/behind(1))*face%normal
    behind(5) = back_pressure
    state = state + weight*(behind - state)
  end function ghost_state
end module apexflow_outflow
