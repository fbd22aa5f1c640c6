!> The fields of the flow on a mesh, by address.
module apexflow_flow
  use apexflow_kinds, only: dp
  use apexflow_gas, only: free_stream_t
  implicit none (type, external)
  private
  public :: allocate_flow

  type, public :: flow_t
    type(free_stream_t) :: stream
    logical :: viscous = .false., thin_layer = .false.
    real(dp), allocatable :: state(:, :) !< columns as in apexflow_gas
    real(dp), allocatable :: viscosity(:), eddy_viscosity(:)
    real(dp), allocatable :: turbulence(:, :) !< the closure's variables, per unit mass
    !> Optional sources over whole cells, for the five flow equations and then the closure's. With `inertia`
    !> they hold a physical time derivative: inertia*volume*(conserved variables) - source.
    real(dp), allocatable :: source(:, :)
    real(dp) :: inertia = 0
    ! The rest are held in the boxes' windows; see apexflow_mesh.
    real(dp), allocatable :: gradient(:, :, :) !< (cell, along x y z, of u v w and temperature)
    real(dp), allocatable :: residual(:, :) !< net outflow of mass, momentum and energy, less their sources
    !> For each of the closure's variables: its residual, what sinks, boundaries and time add to the diagonal of its
    !> Jacobian, and its diffusivity.
    real(dp), allocatable :: imbalance(:, :), diagonal(:, :), diffusivity(:, :)
  end type flow_t

contains

  subroutine allocate_flow(flow, cells, window, stream, thin_layer, turbulent, free_turbulence)
    type(flow_t), intent(out) :: flow
    integer, intent(in) :: cells, window
    type(free_stream_t), intent(in) :: stream
    logical, intent(in) :: thin_layer, turbulent
    real(dp), intent(in) :: free_turbulence(:)
    integer :: v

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
    allocate (flow%residual(window, 5), flow%imbalance(window, v), flow%diagonal(window, v), flow%diffusivity(window, v), &
              source=0.0_dp)
    if (.not. flow%viscous) return
    allocate (flow%viscosity(cells), source=stream%viscosity)
    allocate (flow%eddy_viscosity(cells), source=0.0_dp)
    if (turbulent .or. .not. thin_layer) allocate (flow%gradient(window, 3, 4), source=0.0_dp)
  end subroutine allocate_flow
end module apexflow_flow
