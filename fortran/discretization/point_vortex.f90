!> The far field of a lifting airfoil: the free stream, and a compressible point vortex at the quarter chord with the
!> circulation of the lift (Usab and Murman 1983; Thomas and Salas 1986).
module apexflow_point_vortex
  use apexflow_kinds, only: dp, pi
  use apexflow_errors, only: error_t, fail, bad_input
  use apexflow_settings, only: settings_t
  use apexflow_mesh, only: mesh_t
  use apexflow_gas, only: free_stream_t, heat_ratio, pressure
  use apexflow_flow, only: flow_t
  implicit none (type, external)
  private
  public :: place_vortex, measure_circulation, far_state

contains

  !> Refuses a flow that is not that of a lone airfoil. Collective.
  subroutine place_vortex(settings, mesh, stream, error)
    type(settings_t), intent(in) :: settings
    type(mesh_t), intent(in) :: mesh
    type(free_stream_t), intent(inout) :: stream
    type(error_t), allocatable, intent(out) :: error
    real(dp) :: bounds(4)
    integer :: n

    if (stream%mach >= 1 .or. settings%time%steps > 0 .or. settings%moves() .or. settings%model%method /= "finite-volume") then
      call fail(error, bad_input, settings%deck_file//": point_vortex is for steady, subsonic flow, solved by finite volumes. "// &
                "Leave it out.")
      return
    end if
    associate (patches => mesh%layout%patches, walls => mesh%boundary%is%loaded, x => mesh%boundary%centre(1), &
               y => mesh%boundary%centre(2))
      if (.not. mesh%layout%planar() .or. any(mesh%traits%mirror) .or. .not. any(mesh%traits%loaded) &
          .or. any([(norm2(patches(n)%shift) > 0, n=1, size(patches))])) then
        call fail(error, bad_input, settings%deck_file//": point_vortex is for a lone airfoil on a two-dimensional grid, "// &
                  "with no plane of symmetry and no periodic faces. Leave it out.")
        return
      end if
      bounds = [maxval(-x, mask=walls), maxval(-y, mask=walls), maxval(x, mask=walls), maxval(y, mask=walls)]
    end associate
    call mesh%comm%max(bounds)
    stream%vortex_centre = [(bounds(3) - 3*bounds(1))/4, (bounds(4) - bounds(2))/2, 0.0_dp]
  end subroutine place_vortex

  !> By Kutta and Joukowski, from the pressure of the cells at the walls, which needs no ghost. Collective.
  subroutine measure_circulation(mesh, flow)
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(inout) :: flow
    real(dp) :: lift
    integer :: n

    lift = 0
    do n = 1, size(mesh%boundary)
      associate (face => mesh%boundary(n))
        if (face%is%loaded) lift = lift + (flow%state(face%cell, pressure) - flow%stream%state(pressure))*face%area &
                                          *dot_product(face%normal, flow%stream%lift_axis)
      end associate
    end do
    call mesh%comm%sum(lift)
    flow%stream%circulation = lift/flow%stream%mach
  end subroutine measure_circulation

  !> Density, velocity and pressure, with the free stream's entropy and total enthalpy.
  pure function far_state(stream, place) result(state)
    type(free_stream_t), intent(in) :: stream
    real(dp), intent(in) :: place(3)
    real(dp) :: state(5)
    real(dp) :: along, across, squared, temperature

    state = stream%state(:5)
    if (.not. abs(stream%circulation) > 0) return
    along = dot_product(place - stream%vortex_centre, stream%drag_axis)
    across = dot_product(place - stream%vortex_centre, stream%lift_axis)
    squared = 1 - stream%mach**2
    state(2:4) = state(2:4) + stream%circulation*sqrt(squared)/(2*pi*(along**2 + squared*across**2)) &
                              *(across*stream%drag_axis - along*stream%lift_axis)
    ! The floor acts only on the extreme loads of a sudden start.
    temperature = max(1 + (heat_ratio - 1)/2*(stream%mach**2 - sum(state(2:4)**2)), 0.5_dp)
    state(1) = temperature**(1/(heat_ratio - 1))
    state(5) = state(1)*temperature/heat_ratio
  end function far_state
end module apexflow_point_vortex
