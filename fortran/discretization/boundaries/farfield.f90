!> The characteristic far field: outgoing waves come from inside and incoming ones from the free stream.
!> The waves are those of the preconditioned equations (Turkel, Radespiel and Kroll 1997), as in the flux.
module apexflow_farfield
  use apexflow_kinds, only: dp
  use apexflow_mesh, only: boundary_face_t
  use apexflow_gas, only: free_stream_t, heat_ratio
  use apexflow_boundary_condition, only: boundary_condition_t, ghost_jacobian_t, from_upwind, inflow_share
  use apexflow_point_vortex, only: far_state
  implicit none (type, external)
  private

  type, extends(boundary_condition_t), public :: farfield_t
  contains
    procedure :: set_up, ghost_state
  end type farfield_t

contains

  pure subroutine set_up(self)
    class(farfield_t), intent(inout) :: self

    self%jacobian = ghost_jacobian_t(0, 0, 0, 0)
    self%turbulence = from_upwind
    self%non_reflecting = .true.
  end subroutine set_up

  pure function ghost_state(self, face, inside, stream) result(state)
    class(farfield_t), intent(in) :: self
    type(boundary_face_t), intent(in) :: face
    real(dp), intent(in) :: inside(5)
    type(free_stream_t), intent(in) :: stream
    real(dp) :: state(5)
    real(dp) :: face_speed, sound_squared, speed, mach_squared, drift, wave, jump, change, pressure, far(5)

    far = far_state(stream, face%centre)
    face_speed = dot_product(face%velocity, face%normal)
    sound_squared = heat_ratio*inside(5)/inside(1)
    speed = dot_product(inside(2:4), face%normal) - face_speed
    state = inside + inflow_share(speed, stream)*(far - inside)
    if (speed**2 >= sound_squared) return
    mach_squared = min(1.0_dp, max(stream%cut_off, sum(inside(2:4)**2)/sound_squared))
    if (stream%ducted) mach_squared = 1
    drift = (1 - mach_squared)*speed/2
    wave = sqrt(drift**2 + mach_squared*sound_squared)
    jump = dot_product(far(2:4) - inside(2:4), face%normal)
    change = ((wave - drift)*jump - (far(5) - inside(5))/inside(1))/(2*wave)
    pressure = max(inside(5) - inside(1)*(wave + drift)*change, inside(5)/10)
    state(2:4) = state(2:4) + (speed + face_speed + change - dot_product(state(2:4), face%normal))*face%normal
    state(1) = state(1)*(pressure/state(5))**(1/heat_ratio)
    state(5) = pressure
  end function ghost_state
end module apexflow_farfield
