!> What a turbulence closure gives the solver. Its convection and diffusion are in apexflow_turbulence_terms.
module apexflow_closure
  use apexflow_kinds, only: dp, chunk
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t, name_length
  use apexflow_gas, only: free_stream_t
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_flow, only: flow_t
  use apexflow_rotation, only: rotation_t
  use apexflow_pans, only: pans_t
  implicit none (type, external)
  private

  !> A transported variable. It obeys  density*Dv/Dt = source + div(diffusivity*grad v) + gradient_source*grad(v).grad(v).
  type, public :: variable_t
    character(name_length) :: name = "" !< in solution.h5
    real(dp) :: free_stream = 0
    real(dp) :: at_wall = 0 !< over kinematic viscosity/(height of the first cell centre)**2
    real(dp) :: largest = huge(1.0_dp) !< a bound that no real flow reaches, against divergence on the way to it
    real(dp) :: negligible = 1 !< below this multiple of its free-stream value, its changes hardly act on the flow
    logical :: positive = .true. !< whether it must stay above zero
    logical :: kinematic = .false. !< whether its equation holds no density, which then multiplies it from outside
    real(dp) :: gradient_source = 0 !< only for a kinematic variable whose diffusivity rises with it by `molecular`
    real(dp) :: molecular = 1 !< the diffusivity at a wall, over the viscosity
  contains
    procedure :: offset
  end type variable_t

  type, abstract, public :: closure_t
    type(variable_t), allocatable :: variables(:) !< any number; none for an algebraic closure
    logical :: frozen = .false. !< whether a closure that searches for its length scales keeps those that it has
    real(dp), allocatable :: distance(:) !< to the wall, if the closure needs it
    type(rotation_t), allocatable :: rotation
    type(pans_t), allocatable :: pans
  contains
    procedure(set_up_closure), deferred :: set_up
    procedure(closure_viscosity), deferred :: eddy_viscosity
    procedure :: update_nonlocal_terms, local_terms
  end type closure_t

  abstract interface
    !> Collective.
    subroutine set_up_closure(self, settings, stream, mesh, error)
      import :: closure_t, settings_t, free_stream_t, mesh_t, error_t
      implicit none (type, external)
      class(closure_t), intent(inout) :: self
      type(settings_t), intent(in) :: settings
      type(free_stream_t), intent(in) :: stream
      type(mesh_t), intent(inout) :: mesh
      type(error_t), allocatable, intent(out) :: error
    end subroutine set_up_closure

    !> From the present fields alone, so that a restart needs nothing else.
    pure subroutine closure_viscosity(self, flow, pencil, viscosity)
      import :: closure_t, flow_t, pencil_t, dp, chunk
      implicit none (type, external)
      class(closure_t), intent(in) :: self
      type(flow_t), intent(in) :: flow
      type(pencil_t), intent(in) :: pencil
      real(dp), intent(out) :: viscosity(chunk)
    end subroutine closure_viscosity
  end interface

contains

  !> With the variable's magnitude, the scale of its changes. One that may pass through zero needs more than its magnitude.
  elemental real(dp) function offset(self)
    class(variable_t), intent(in) :: self

    offset = merge(0.0_dp, self%free_stream, self%positive)
  end function offset

  !> Comes before the residual, for a closure that looks beyond the cell. It may use the windows. Collective.
  subroutine update_nonlocal_terms(self, mesh, flow)
    class(closure_t), intent(inout) :: self
    type(mesh_t), intent(inout) :: mesh
    type(flow_t), intent(inout) :: flow

    if (allocated(self%rotation)) call self%rotation%update(mesh, flow)
  end subroutine update_nonlocal_terms

  !> Per unit of volume. The sink is the part of -d(source)/d(variable) to treat implicitly, and is not negative.
  !> The flow's eddy viscosity is that of the present fields.
  pure subroutine local_terms(self, mesh, flow, pencil, source, sink, diffusivity)
    class(closure_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out), dimension(chunk, size(self%variables)) :: source, sink, diffusivity

    source = 0
    sink = 0
    diffusivity = 0
  end subroutine local_terms
end module apexflow_closure
