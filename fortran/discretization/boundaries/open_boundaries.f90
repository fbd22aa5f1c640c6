!> States on boundaries that the flow passes through. Normals point out of the flow.
module apexflow_open_boundaries
  use apexflow_kinds, only: dp
  use apexflow_gas, only: free_stream_t, heat_ratio
  implicit none (type, external)
  private
  public :: far_field_state, inflow_state, outflow_state, riemann_inflow_state

contains

  !> Outgoing waves come from inside and incoming ones from the free stream. The waves are those of the
  !> preconditioned equations (Turkel, Radespiel and Kroll 1997), as in the flux.
  pure function far_field_state(inside, normal, face_speed, stream) result(state)
    real(dp), intent(in) :: inside(5), normal(3), face_speed
    type(free_stream_t), intent(in) :: stream
    real(dp) :: state(5)
    real(dp) :: sound_squared, speed, squared, drift, wave, jump, change, pressure

    sound_squared = heat_ratio*inside(5)/inside(1)
    speed = dot_product(inside(2:4), normal) - face_speed
    state = merge(inside, stream%state(:5), speed > 0)
    if (speed**2 >= sound_squared) return
    squared = min(1.0_dp, max(stream%cut_off, sum(inside(2:4)**2)/sound_squared))
    if (stream%ducted) squared = 1
    drift = (1 - squared)*speed/2
    wave = sqrt(drift**2 + squared*sound_squared)
    jump = dot_product(stream%state(2:4) - inside(2:4), normal)
    change = ((wave - drift)*jump - (stream%state(5) - inside(5))/inside(1))/(2*wave)
    pressure = max(inside(5) - inside(1)*(wave + drift)*change, inside(5)/10)
    state(2:4) = state(2:4) + (speed + face_speed + change - dot_product(state(2:4), normal))*normal
    state(1) = state(1)*(pressure/state(5))**(1/heat_ratio)
    state(5) = pressure
  end function far_field_state

  !> Given total pressure and temperature, along the free stream, at the speed that the flow has inside.
  !> A supersonic inflow is the free stream.
  pure function inflow_state(inside, pressure_ratio, temperature_ratio, stream) result(state)
    real(dp), intent(in) :: inside(5), pressure_ratio, temperature_ratio !< 0 for those of the free stream
    type(free_stream_t), intent(in) :: stream
    real(dp) :: state(5)
    real(dp), parameter :: exponent = heat_ratio/(heat_ratio - 1)
    real(dp) :: total_temperature, total_pressure, speed, static

    state = stream%state(:5)
    if (stream%mach >= 1) return
    total_temperature = 1 + (heat_ratio - 1)/2*stream%mach**2
    total_pressure = merge(pressure_ratio, total_temperature**exponent, pressure_ratio > 0)/heat_ratio
    if (temperature_ratio > 0) total_temperature = temperature_ratio
    speed = min(max(dot_product(inside(2:4), stream%drag_axis), 0.0_dp), sqrt(2*total_temperature/(heat_ratio + 1)))
    static = total_temperature - (heat_ratio - 1)/2*speed**2
    state(2:4) = speed*stream%drag_axis
    state(5) = total_pressure*(static/total_temperature)**exponent
    state(1) = heat_ratio*state(5)/static
  end function inflow_state

  !> Along the free stream, with its entropy and its incoming Riemann invariant, so plane sound waves leave.
  pure function riemann_inflow_state(inside, stream) result(state)
    real(dp), intent(in) :: inside(5)
    type(free_stream_t), intent(in) :: stream
    real(dp) :: state(5)

    state(5) = inside(5)
    state(1) = (heat_ratio*state(5))**(1/heat_ratio)
    state(2:4) = (stream%mach - 2/(heat_ratio - 1)*(sqrt(heat_ratio*state(5)/state(1)) - 1))*stream%drag_axis
  end function riemann_inflow_state

  !> Given static pressure, unless the flow leaves faster than sound.
  pure function outflow_state(inside, normal, pressure_ratio) result(state)
    real(dp), intent(in) :: inside(5), normal(3), pressure_ratio !< 0 for that of the free stream
    real(dp) :: state(5)

    state = inside
    if (dot_product(inside(2:4), normal) >= sqrt(heat_ratio*inside(5)/inside(1))) return
    state(5) = merge(pressure_ratio, 1.0_dp, pressure_ratio > 0)/heat_ratio
    state(1) = inside(1)*(state(5)/inside(5))**(1/heat_ratio)
  end function outflow_state
end module apexflow_open_boundaries
