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

  !> Each variable obeys  density*Dv/Dt = source + div(diffusivity*grad v) + skew*grad(v).grad(v).
  type, public :: terms_t
    real(dp) :: source(chunk, 2), diffusivity(chunk, 2)
    real(dp) :: sink(chunk, 2) !< the part of -d(source)/d(variable) to treat implicitly; not negative
  end type terms_t

  type, abstract, public :: closure_t
    character(name_length), allocatable :: names(:) !< of its variables; none for an algebraic closure
    real(dp), allocatable :: free_stream(:)
    logical :: positive = .true. !< whether the variables must stay above zero
    real(dp) :: largest(2) = huge(1.0_dp) !< bounds that no real flow reaches, against a runaway on the way to it
    logical :: kinematic = .false. !< whether its equation holds no density, which then multiplies it from outside
    logical :: frozen = .false. !< whether a closure that searches for its length scales keeps those that it has
    real(dp) :: skew = 0 !< only for one variable, whose diffusivity rises with it by `molecular`
    real(dp) :: molecular = 1 !< the diffusivity at a wall, over the viscosity
    real(dp) :: at_wall(2) = 0 !< the variables there, over kinematic viscosity/(height of the first cell centre)**2
    real(dp), allocatable :: distance(:) !< to the wall, if the closure needs it
    type(rotation_t), allocatable :: rotation
    type(pans_t), allocatable :: pans
  contains
    procedure(set_up_closure), deferred :: set_up
    procedure(closure_viscosity), deferred :: eddy_viscosity
    procedure :: survey, local_terms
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

  !> Comes before the residual, for a closure that looks beyond the cell. It may use the windows. Collective.
  subroutine survey(self, mesh, flow)
    class(closure_t), intent(inout) :: self
    type(mesh_t), intent(inout) :: mesh
    type(flow_t), intent(inout) :: flow

    if (allocated(self%rotation)) call self%rotation%update(mesh, flow)
  end subroutine survey

  !> Per unit of volume. The flow's eddy viscosity is that of the present fields.
  pure subroutine local_terms(self, mesh, flow, pencil, terms)
    class(closure_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(terms_t), intent(out) :: terms

    terms = terms_t(0, 0, 0)
  end subroutine local_terms
end module apexflow_closure
