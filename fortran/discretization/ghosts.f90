!> Fills the ghost cells of the flow, from donors and from boundary conditions.
module apexflow_ghosts
  use apexflow_kinds, only: dp
  use apexflow_gas, only: heat_ratio, density, pressure, temperature, sutherland
  use apexflow_boundary_condition, only: boundary_t
  use apexflow_mesh, only: mesh_t, boundary_face_t
  use apexflow_flow, only: flow_t
  implicit none (type, external)
  private
  public :: fill_flow_ghosts, fill_gradient_ghost

contains

  !> Also brings temperature and viscosity up to date.
  subroutine fill_flow_ghosts(mesh, boundaries, flow)
    type(mesh_t), intent(inout) :: mesh
    type(boundary_t), intent(in) :: boundaries(:)
    type(flow_t), intent(inout) :: flow
    integer :: n, layer, first_layer, together

    call mesh%halo%exchange(mesh%size, 5, flow%state)
    ! In a subdomain one cell thick a ghost mirrors the ghost on the other side, which must come first.
    together = merge(1, mesh%ghosts, &
                     any([(any(mesh%subdomains%last(n) - mesh%subdomains%first(n) + 1 < mesh%ghosts), n=1, mesh%dimensions)]))
    !$omp parallel private(first_layer, layer)
    do first_layer = 1, mesh%ghosts, together
      !$omp do
      do n = 1, size(mesh%boundary)
        do layer = first_layer, first_layer + together - 1
          call fill_ghost(boundaries(mesh%boundary(n)%patch), mesh%boundary(n), layer, flow)
        end do
      end do
    end do
    !$omp end parallel
    if (mesh%relays_ghosts) call mesh%halo%exchange(mesh%size, 5, flow%state)
    !$omp parallel do schedule(dynamic)
    do n = 1, size(mesh%subdomains)
      associate (first => mesh%subdomains(n)%span(1), last => mesh%subdomains(n)%span(2))
        call set_temperature(flow%state(first:last, density), flow%state(first:last, pressure), &
                             flow%state(first:last, temperature))
        if (flow%viscous) call sutherland(flow%stream, flow%state(first:last, temperature), flow%viscosity(first:last))
      end associate
    end do
    if (flow%viscous .and. any(mesh%layout%patches%temperature > 0)) call set_wall_temperatures(mesh, flow)
  end subroutine fill_flow_ghosts

  pure subroutine set_temperature(densities, pressures, temperatures)
    real(dp), contiguous, intent(in) :: densities(:), pressures(:)
    real(dp), contiguous, intent(out) :: temperatures(:)

    temperatures = heat_ratio*pressures/densities
  end subroutine set_temperature

  pure subroutine fill_ghost(boundary, face, layer, flow)
    type(boundary_t), intent(in) :: boundary
    type(boundary_face_t), intent(in) :: face
    integer, intent(in) :: layer
    type(flow_t), intent(inout) :: flow
    real(dp) :: inside(5), state(5)

    if (face%is%impermeable .or. layer == 1) then
      inside = flow%state(face%cell - (layer - 1)*face%outward, :5)
      state = boundary%condition%ghost_state(face, inside, flow%stream)
    else
      state = flow%state(face%cell + face%outward, :5)
    end if
    flow%state(face%cell + layer*face%outward, :5) = state
  end subroutine fill_ghost

  !> Only the viscous flux sees these, so no mass crosses a heated wall.
  subroutine set_wall_temperatures(mesh, flow)
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(inout) :: flow
    real(dp) :: given(1), viscosity(1)
    integer :: n

    do n = 1, size(mesh%boundary)
      associate (face => mesh%boundary(n))
        given = mesh%layout%patches(face%patch)%temperature/flow%stream%kelvin
        if (.not. face%is%no_slip .or. given(1) <= 0) cycle
        call sutherland(flow%stream, given, viscosity)
        flow%state(face%cell + face%outward, temperature) = 2*given(1) - flow%state(face%cell, temperature)
        flow%viscosity(face%cell + face%outward) = 2*viscosity(1) - flow%viscosity(face%cell)
      end associate
    end do
  end subroutine set_wall_temperatures

  !> At a wall the mean of the two gradients is zero, which leaves the derivative along the normal alone.
  !> The ghost's centre is the cell's, mirrored in the face's.
  pure subroutine fill_gradient_ghost(face, cell, ghost, flow)
    type(boundary_face_t), intent(in) :: face
    integer, intent(in) :: cell, ghost !< in the window
    type(flow_t), intent(inout) :: flow
    real(dp) :: gradient(3, 4), to_face(3)
    integer :: v

    to_face = face%centre - flow%centre(cell, :3)
    if (face%is%mirror) to_face = dot_product(to_face, face%normal)*face%normal
    flow%centre(ghost, :3) = flow%centre(cell, :3) + 2*to_face
    gradient = flow%gradient(cell, :3, :4)
    if (face%is%no_slip) then
      gradient = -gradient
    else if (face%is%impermeable) then
      do v = 1, 4
        gradient(:, v) = gradient(:, v) - 2*dot_product(gradient(:, v), face%normal)*face%normal
      end do
      do v = 1, 3
        gradient(v, :3) = gradient(v, :3) - 2*dot_product(gradient(v, :3), face%normal)*face%normal
      end do
    end if
    flow%gradient(ghost, :3, :4) = gradient
    ! No boundary face has a non-orthogonal part in the diffusion of the closure's variables.
    do v = 5, size(flow%gradient, 3)
      flow%gradient(ghost, :3, v) = -flow%gradient(cell, :3, v)
    end do
  end subroutine fill_gradient_ghost
end module apexflow_ghosts
