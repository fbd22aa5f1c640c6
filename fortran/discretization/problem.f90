!> The discrete problem on one grid: its mesh, equations, schemes and boundary conditions, and the present flow.
!> It knows nothing of how it is solved.
module apexflow_problem
  use, intrinsic :: iso_c_binding, only: c_bool
  use apexflow_kinds, only: dp
  use apexflow_cache, only: align_arrays
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_communicator, only: communicator_t
  use apexflow_boundary_traits, only: boundary_traits_t
  use apexflow_layout, only: layout_t
  use apexflow_mesh, only: mesh_t, points_t, allocate_mesh
  use apexflow_connectivity, only: connect
  use apexflow_metrics, only: read_points, measure
  use apexflow_gas, only: free_stream_t, new_free_stream
  use apexflow_flow, only: flow_t, allocate_flow
  use apexflow_closure, only: closure_t
  use apexflow_boundary_condition, only: boundary_t
  use apexflow_flux, only: flux_t
  use apexflow_catalog, only: new_boundary_condition, new_flux, new_reconstruction, new_closure
  use apexflow_point_vortex, only: place_vortex, measure_circulation
  use apexflow_ghosts, only: fill_flow_ghosts
  use apexflow_turbulence_terms, only: fill_turbulence_ghosts
  use apexflow_residual_pass, only: residual_pass_t, residual_receiver_t
  implicit none (type, external)
  private

  type, public :: problem_t
    type(mesh_t) :: mesh
    type(flow_t) :: flow
    class(flux_t), allocatable :: scheme
    type(boundary_t), allocatable :: boundaries(:) !< of each patch
    class(closure_t), allocatable :: closure !< none in laminar or inviscid flow
    real(dp) :: cells = 0 !< on all ranks
    logical :: wall_pressure_in_ghosts = .false. !< a wall's pressure is the mean of its cell's and its ghost's
    logical, private :: point_vortex = .false.
    type(residual_pass_t), private :: pass
  contains
    procedure :: set_up, fill_ghosts, evaluate, update_eddy_viscosity
  end type problem_t

contains

  !> Leaves the free stream everywhere. Collective.
  subroutine set_up(self, settings, layout, comm, error)
    class(problem_t), intent(out) :: self
    type(settings_t), intent(in) :: settings
    type(layout_t), intent(in) :: layout
    type(communicator_t), intent(in) :: comm
    type(error_t), allocatable, intent(out) :: error
    type(free_stream_t) :: stream
    type(boundary_traits_t) :: traits(size(layout%patches))
    type(points_t), allocatable :: points(:)
    real(dp), allocatable :: free_turbulence(:)

    self%cells = sum(product(real(layout%cells, dp), dim=1))
    stream = new_free_stream(settings%flow, layout%planar(), settings%model%equations /= "euler")
    call choose_schemes(self, settings, stream, error)
    if (.not. allocated(error)) call choose_boundaries(self, layout, stream, traits, error)
    if (allocated(error)) return
    call align_arrays(.true._c_bool)
    call allocate_mesh(layout, comm, self%scheme%reconstruction%ghost_layers(), self%mesh)
    call align_arrays(.false._c_bool)
    call connect(self%mesh, traits)
    call read_points(self%mesh, points, error)
    call move_alloc(points, self%mesh%points)
    if (.not. allocated(error)) call measure(self%mesh, error)
    self%point_vortex = settings%numerics%point_vortex
    if (self%point_vortex .and. .not. allocated(error)) call place_vortex(settings, self%mesh, stream, error)
    if (allocated(error)) return
    allocate (free_turbulence(0))
    if (allocated(self%closure)) then
      call self%closure%set_up(settings, stream, self%mesh, error)
      if (allocated(error)) return
      free_turbulence = self%closure%variables%free_stream
    end if
    call align_arrays(.true._c_bool)
    call allocate_flow(self%flow, self%mesh, stream, settings%model%equations == "thin-layer", allocated(self%closure), &
                       free_turbulence)
    self%flow%second_order_turbulence = settings%numerics%turbulence_order == 2
    call self%pass%set_up(self%mesh, self%flow, allocated(self%closure))
    call align_arrays(.false._c_bool)
    call self%fill_ghosts()
  end subroutine set_up

  subroutine choose_schemes(self, settings, stream, error)
    type(problem_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(free_stream_t), intent(in) :: stream
    type(error_t), allocatable, intent(out) :: error

    call new_flux(settings%numerics%flux, self%scheme, error)
    if (.not. allocated(error)) call new_reconstruction(settings%numerics%reconstruction, self%scheme%reconstruction, error)
    if (allocated(error)) return
    self%scheme%reconstruction%limiter = settings%numerics%limiter
    self%scheme%reconstruction%limiter_name = settings%numerics%limiter_name
    if (stream%viscosity > 0 .and. settings%model%turbulence /= "laminar") then
      call new_closure(settings%model%turbulence, self%closure, error)
    end if
  end subroutine choose_schemes

  subroutine choose_boundaries(self, layout, stream, traits, error)
    type(problem_t), intent(inout) :: self
    type(layout_t), intent(in) :: layout
    type(free_stream_t), intent(inout) :: stream
    type(boundary_traits_t), intent(out) :: traits(:)
    type(error_t), allocatable, intent(out) :: error
    real(dp) :: highest, lowest !< of the pressures that the boundaries are given
    integer :: n

    highest = 1
    lowest = 1
    allocate (self%boundaries(size(layout%patches)))
    do n = 1, size(layout%patches)
      if (layout%patches(n)%type == "join") cycle
      call new_boundary_condition(layout%patches(n)%type, self%boundaries(n)%condition, error)
      if (allocated(error)) return
      associate (condition => self%boundaries(n)%condition)
        condition%patch = layout%patches(n)
        condition%is%no_slip = condition%is%no_slip .and. stream%viscosity > 0
        call condition%set_up()
        traits(n) = condition%is
        stream%ducted = stream%ducted .or. condition%sets_back_pressure
        if (condition%patch%pressure_ratio <= 0) cycle
        if (condition%sets_back_pressure) lowest = min(lowest, condition%patch%pressure_ratio)
        if (.not. condition%sets_back_pressure) highest = max(highest, condition%patch%pressure_ratio)
      end associate
    end do
    call stream%drive(highest/lowest)
  end subroutine choose_boundaries

  !> Call it after any change of the flow. Collective.
  subroutine fill_ghosts(self)
    class(problem_t), intent(inout) :: self

    if (self%point_vortex) call measure_circulation(self%mesh, self%flow)
    call fill_flow_ghosts(self%mesh, self%boundaries, self%flow)
    if (allocated(self%closure)) call fill_turbulence_ghosts(self%mesh, self%boundaries, self%closure, self%flow)
  end subroutine fill_ghosts

  !> Gives the residual of the present flow to a receiver, and brings the eddy viscosity up to date. Collective.
  subroutine evaluate(self, receiver)
    class(problem_t), intent(inout) :: self
    class(residual_receiver_t), intent(inout) :: receiver

    call self%pass%evaluate(self%mesh, self%scheme, self%boundaries, self%closure, self%flow, receiver)
  end subroutine evaluate

  !> An iteration leaves that of the flow before it. Collective.
  subroutine update_eddy_viscosity(self)
    class(problem_t), intent(inout) :: self

    if (allocated(self%closure)) call self%pass%evaluate(self%mesh, self%scheme, self%boundaries, self%closure, self%flow)
  end subroutine update_eddy_viscosity
end module apexflow_problem
