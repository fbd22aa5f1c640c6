!> The fields of the flow on a mesh, by address.
module apexflow_flow
  use apexflow_kinds, only: dp
  use apexflow_mesh, only: mesh_t
  use apexflow_geometry, only: areas_t
  use apexflow_gas, only: free_stream_t
  implicit none (type, external)
  private
  public :: allocate_flow

  type, public :: flow_t
    type(free_stream_t) :: stream
    logical :: viscous = .false., thin_layer = .false.
    logical :: second_order_turbulence = .false. !< in the convection of the closure's variables
    real(dp), allocatable :: state(:, :) !< columns as in apexflow_gas
    real(dp), allocatable :: viscosity(:), eddy_viscosity(:)
    real(dp), allocatable :: turbulence(:, :) !< the closure's variables, per unit mass
    !> Optional sources over whole cells, for the five flow equations and then the closure's. With the coefficient of
    !> the backward difference (BDF) they hold a time derivative: bdf_coefficient*volume*(conserved variables) - source.
    real(dp), allocatable :: source(:, :)
    real(dp) :: bdf_coefficient = 0
    real(dp), allocatable :: shock_damping(:) !< a speed; only in a supersonic stream. See apexflow_strong_shocks.
    type(areas_t), allocatable :: areas(:) !< of the pencil that each subdomain is at
    ! The rest are held in the subdomains' windows; see apexflow_mesh.
    !> (cell, along x y z, of u v w), and for the full stresses also of temperature and of the closure's variables.
    real(dp), allocatable :: gradient(:, :, :)
    real(dp), allocatable :: centre(:, :) !< only for the full stresses
    real(dp), allocatable :: residual(:, :) !< net outflow of mass, momentum and energy, less their sources
    !> For each of the closure's variables: its residual, what sinks, boundaries and time add to the diagonal of its
    !> Jacobian, and its diffusivity.
    real(dp), allocatable :: turbulence_residual(:, :), diagonal(:, :), diffusivity(:, :)
  end type flow_t

contains

  subroutine allocate_flow(flow, mesh, stream, thin_layer, turbulent, free_turbulence)
    type(flow_t), intent(out) :: flow
    type(mesh_t), intent(in) :: mesh
    type(free_stream_t), intent(in) :: stream
    logical, intent(in) :: thin_layer, turbulent
    real(dp), intent(in) :: free_turbulence(:)
    integer :: cells, window, v

    cells = mesh%size
    window = mesh%window_size
    allocate (flow%areas(size(mesh%subdomains)))
    flow%stream = stream
    flow%viscous = stream%viscosity > 0
    flow%thin_layer = thin_layer
    allocate (flow%state(cells, size(stream%state)), flow%turbulence(cells, size(free_turbulence)))
    do v = 1, size(stream%state)
      flow%state(:, v) = stream%state(v)
    end do
    do v = 1, size(free_turbulence)
      flow%turbulence(:, v) = free_turbulence(v)
    end do
    v = size(free_turbulence)
    allocate (flow%residual(window, 5), flow%turbulence_residual(window, v), flow%diagonal(window, v), &
              flow%diffusivity(window, v), source=0.0_dp)
    if (stream%speed > 1) allocate (flow%shock_damping(cells), source=0.0_dp)
    if (.not. flow%viscous) return
    allocate (flow%viscosity(cells), source=stream%viscosity)
    allocate (flow%eddy_viscosity(cells), source=0.0_dp)
    if (turbulent .or. .not. thin_layer) allocate (flow%gradient(window, 3, merge(3, 4 + v, thin_layer)), source=0.0_dp)
    if (.not. thin_layer) allocate (flow%centre(window, 3), source=0.0_dp)
  end subroutine allocate_flow
end module apexflow_flow
