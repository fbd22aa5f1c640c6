!> An inflow along the free stream, with a given total pressure and temperature: by default the free stream's.
!>
!> A subsonic inflow takes its speed from inside. Where the stream and the flow inside are both supersonic, no wave
!> can bring that speed, and the inflow has the free stream's Mach number.
module apexflow_inflow
  use apexflow_kinds, only: dp
  use apexflow_mesh, only: boundary_face_t
  use apexflow_gas, only: free_stream_t, heat_ratio
  use apexflow_boundary_condition, only: boundary_condition_t, ghost_jacobian_t, from_free_stream
  implicit none (type, external)
  private

  type, extends(boundary_condition_t), public :: inflow_t
  contains
    procedure :: set_up, ghost_state
  end type inflow_t

contains

  pure subroutine set_up(self)
    class(inflow_t), intent(inout) :: self

    self%jacobian = ghost_jacobian_t(0, 0, 0, 0, keeps_total_pressure=.true.)
    self%turbulence = from_free_stream
  end subroutine set_up

  pure function ghost_state(self, face, inside, stream) result(state)
    class(inflow_t), intent(in) :: self
    type(boundary_face_t), intent(in) :: face
    real(dp), intent(in) :: inside(5)
    type(free_stream_t), intent(in) :: stream
    real(dp) :: state(5)
    real(dp), parameter :: exponent = heat_ratio/(heat_ratio - 1)
    real(dp) :: total_over_static, total_temperature, total_pressure, speed, static

    associate (pressure_ratio => self%patch%pressure_ratio, temperature_ratio => self%patch%temperature_ratio)
      state = stream%state(:5)
      if (stream%mach >= 1 .and. max(pressure_ratio, temperature_ratio) <= 0) return
      total_over_static = 1 + (heat_ratio - 1)/2*stream%mach**2
      total_pressure = merge(pressure_ratio, total_over_static**exponent, pressure_ratio > 0)/heat_ratio
      total_temperature = merge(temperature_ratio, total_over_static, temperature_ratio > 0)
    end associate
    speed = max(dot_product(inside(2:4), stream%drag_axis), 0.0_dp)
    if (stream%mach >= 1 .and. speed**2 >= heat_ratio*inside(5)/inside(1)) then
      speed = stream%mach*sqrt(total_temperature/total_over_static)
    else
      speed = min(speed, sqrt(2*total_temperature/(heat_ratio + 1)))
    end if
    static = total_temperature - (heat_ratio - 1)/2*speed**2
    state(2:4) = speed*stream%drag_axis
    state(5) = total_pressure*(static/total_temperature)**exponent
    state(1) = heat_ratio*state(5)/static
  end function ghost_state
end module apexflow_inflow
