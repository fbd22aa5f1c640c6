!> Perfect air and the free stream, whose density and speed of sound are 1.
module apexflow_gas
  use apexflow_kinds, only: dp, degree
  use apexflow_settings, only: flow_settings_t, name_length
  implicit none (type, external)
  private
  public :: new_free_stream, sutherland

  real(dp), parameter, public :: heat_ratio = 1.4_dp, prandtl = 0.72_dp, turbulent_prandtl = 0.9_dp
  !> Columns of a state. Temperature, the squared speed of sound, follows from the first five.
  integer, parameter, public :: density = 1, velocity(3) = [2, 3, 4], pressure = 5, temperature = 6
  character(*), parameter, public :: state_names(5) = [character(name_length) :: "density", "velocity_x", "velocity_y", &
                                                       "velocity_z", "pressure"]

  real(dp), parameter :: sutherland_kelvin = 110.4_dp
  !> Keeps the preconditioner regular at stagnation points (Turkel 1999).
  real(dp), parameter :: cut_off_factor = 3

  type, public :: free_stream_t
    real(dp) :: state(6) = 0, mach = 0, kelvin = 0
    real(dp) :: speed = 0 !< the scale of the flow's speeds: the Mach number, unless the boundaries drive a faster flow
    real(dp) :: viscosity = 0 !< 0 in inviscid flow
    real(dp) :: cut_off = 1 !< least squared Mach number that the low-speed preconditioner sees
    !> Whether an outflow pressure drives the flow. The far field's impedance then sets the mass flow, and it is
    !> the true acoustic one, so that a back pressure means what it does in other codes.
    logical :: ducted = .false.
    real(dp) :: drag_axis(3) = 0, lift_axis(3) = 0
    real(dp) :: circulation = 0, vortex_centre(3) = 0 !< of the point vortex that the far field may hold; clockwise
  contains
    procedure :: drive
  end type free_stream_t

contains

  pure function new_free_stream(flow, planar, viscous) result(stream)
    type(flow_settings_t), intent(in) :: flow
    logical, intent(in) :: planar, viscous
    type(free_stream_t) :: stream

    associate (alpha => flow%alpha*degree, beta => flow%beta*degree)
      if (planar) then
        stream%drag_axis = [cos(alpha), sin(alpha), 0.0_dp]
        stream%lift_axis = [-sin(alpha), cos(alpha), 0.0_dp]
      else
        ! Positive sideslip is wind from starboard.
        stream%drag_axis = [cos(alpha)*cos(beta), -sin(beta), sin(alpha)*cos(beta)]
        stream%lift_axis = [-sin(alpha), 0.0_dp, cos(alpha)]
      end if
    end associate
    stream%state = [1.0_dp, flow%mach*stream%drag_axis, 1/heat_ratio, 1.0_dp]
    stream%mach = flow%mach
    stream%kelvin = flow%temperature
    call stream%drive(1.0_dp)
    if (viscous) stream%viscosity = flow%mach/flow%reynolds
  end function new_free_stream

  !> Sets the scale of speeds, where the boundaries' largest total pressure is this multiple of their least static one.
  pure subroutine drive(self, pressure_ratio)
    class(free_stream_t), intent(inout) :: self
    real(dp), intent(in) :: pressure_ratio

    self%speed = max(self%mach, sqrt(2/(heat_ratio - 1)*max(pressure_ratio**(1 - 1/heat_ratio) - 1, 0.0_dp)))
    self%cut_off = min(1.0_dp, cut_off_factor*self%speed**2)
  end subroutine drive

  pure subroutine sutherland(stream, temperatures, viscosities)
    type(free_stream_t), intent(in) :: stream
    real(dp), contiguous, intent(in) :: temperatures(:)
    real(dp), contiguous, intent(out) :: viscosities(:)
    real(dp) :: constant, t
    integer :: c

    constant = sutherland_kelvin/stream%kelvin
    do c = 1, size(temperatures)
      t = max(temperatures(c), 0.01_dp) ! the ghost of a cold wall can be negative
      viscosities(c) = stream%viscosity*(1 + constant)*t*sqrt(t)/(t + constant)
    end do
  end subroutine sutherland
end module apexflow_gas
