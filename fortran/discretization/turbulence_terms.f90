!> Convection and diffusion of a closure's variables, and their boundary conditions.
!> Upwinding and diffusion along grid lines make every cell a positive combination of its neighbours. What is added to
!> them, for second order and for skewed grids, is limited so that it vanishes with a positive variable.
module apexflow_turbulence_terms
  use apexflow_kinds, only: dp, chunk
  use apexflow_mesh, only: mesh_t, pencil_t, boundary_face_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  use apexflow_closure, only: closure_t
  use apexflow_boundary_condition, only: boundary_t, from_free_stream, from_upwind, inflow_share
  use apexflow_limiters, only: limit_slopes
  implicit none (type, external)
  private
  public :: fill_turbulence_ghosts, set_local_terms, close_boundary, add_transport

  integer, parameter :: sources = 1, sinks = 2, diffusivities = 3
  character(*), parameter :: limiter = "van-albada" !< of second-order convection

  !> Room for a closure's local terms on one pencil.
  type, public :: local_terms_t
    real(dp), allocatable :: values(:, :, :) !< (cell, variable, term); one array is large enough to be aligned
  end type local_terms_t

contains

  !> The part of its turbulence that a face's ghost takes from the free stream.
  pure real(dp) function free_share(boundaries, face, flow) result(share)
    type(boundary_t), intent(in) :: boundaries(:)
    type(boundary_face_t), intent(in) :: face
    type(flow_t), intent(in) :: flow

    share = merge(1, 0, boundaries(face%patch)%condition%turbulence == from_free_stream)
    if (boundaries(face%patch)%condition%turbulence == from_upwind) then
      share = inflow_share(dot_product((flow%state(face%cell + face%outward, 2:4) + flow%state(face%cell, 2:4))/2 &
                                       - face%velocity, face%normal), flow%stream)
    end if
  end function free_share

  subroutine fill_turbulence_ghosts(mesh, boundaries, closure, flow)
    type(mesh_t), intent(inout) :: mesh
    type(boundary_t), intent(in) :: boundaries(:)
    class(closure_t), intent(in) :: closure
    type(flow_t), intent(inout) :: flow
    real(dp) :: unresolved(2), factor, value, share
    integer :: n, v, ghost

    if (size(closure%variables) == 0) return
    if (flow%second_order_turbulence) then
      call mesh%halo%exchange(mesh%size, size(closure%variables), flow%turbulence)
    else
      call mesh%near_halo%exchange(mesh%size, size(closure%variables), flow%turbulence)
    end if
    !$omp parallel do private(unresolved, factor, value, v, ghost, share)
    do n = 1, size(mesh%boundary)
      associate (face => mesh%boundary(n))
        ghost = face%cell + face%outward
        share = free_share(boundaries, face, flow)
        unresolved = 1
        if (allocated(closure%pans)) unresolved = closure%pans%unresolved(face%cell)
        do v = 1, size(closure%variables)
          factor = 1
          if (v <= size(unresolved)) factor = unresolved(v)
          value = flow%turbulence(face%cell, v)
          if (face%is%no_slip .and. face%area > 0) then
            value = 2*(factor*closure%variables(v)%at_wall*(flow%viscosity(face%cell) + flow%viscosity(ghost)) &
                       /(2*flow%state(face%cell, 1))*(2*face%area/mesh%volume(face%cell))**2) - value
          else
            value = (1 - share)*value + share*factor*closure%variables(v)%free_stream
          end if
          flow%turbulence(ghost, v) = value
          if (flow%second_order_turbulence) flow%turbulence(ghost + face%outward, v) = value
        end do
      end associate
    end do
    if (flow%second_order_turbulence .and. mesh%relays_ghosts) then
      call mesh%halo%exchange(mesh%size, size(closure%variables), flow%turbulence)
    end if
  end subroutine fill_turbulence_ghosts

  !> From the gradients of a pencil of cells: its eddy viscosity and diffusivities, and the start of its residuals.
  pure subroutine set_local_terms(mesh, closure, pencil, terms, flow)
    type(mesh_t), intent(in) :: mesh
    class(closure_t), intent(in) :: closure
    type(pencil_t), intent(in) :: pencil
    type(local_terms_t), intent(inout) :: terms
    type(flow_t), intent(inout) :: flow
    real(dp) :: viscosity(chunk)
    integer :: v

    associate (a => pencil%first, b => pencil%first + pencil%count - 1, n => pencil%count, c => pencil%in_window, &
               d => pencil%in_window + pencil%count - 1)
      call closure%eddy_viscosity(flow, pencil, viscosity)
      flow%eddy_viscosity(a:b) = viscosity(:n)
      if (size(closure%variables) > 0) call closure%local_terms(mesh, flow, pencil, terms%values(:, :, sources), &
                                                                terms%values(:, :, sinks), terms%values(:, :, diffusivities))
      do v = 1, size(closure%variables)
        flow%diffusivity(c:d, v) = terms%values(:n, v, diffusivities)
        flow%turbulence_residual(c:d, v) = -mesh%volume(a:b)*terms%values(:n, v, sources)
        flow%diagonal(c:d, v) = mesh%volume(a:b)*(terms%values(:n, v, sinks) + flow%bdf_coefficient*flow%state(a:b, 1))
        ! Per unit of mass, as the convection is: the continuity equation has been taken out of both.
        if (allocated(flow%source)) flow%turbulence_residual(c:d, v) = flow%turbulence_residual(c:d, v) + flow%state(a:b, 1) &
            *(flow%bdf_coefficient*mesh%volume(a:b)*flow%turbulence(a:b, v) - flow%source(a:b, 5 + v))
        if (closure%variables(v)%kinematic) call convect_in_cells(mesh, pencil, v, flow)
      end do
    end associate
  end subroutine set_local_terms

  !> A kinematic variable is not conserved, and is carried by its cell's own velocity (Spalart and Allmaras 1992).
  !> The faster flow through the face upstream would carry it too far into a separation.
  pure subroutine convect_in_cells(mesh, pencil, v, flow)
    type(mesh_t), intent(in) :: mesh
    type(pencil_t), intent(in) :: pencil
    integer, intent(in) :: v
    type(flow_t), intent(inout) :: flow
    real(dp), dimension(chunk) :: through, below, own, above
    integer :: d, x

    associate (a => pencil%first, b => pencil%first + pencil%count - 1, n => pencil%count, c => pencil%in_window, &
               q => flow%state, t => flow%turbulence)
      do d = 1, mesh%dimensions
        associate (s => pencil%stride(d), area => flow%areas(pencil%subdomain)%vector, high => pencil%area_stride(d))
          through(:n) = 0
          if (allocated(mesh%grid_flux)) through(:n) = -mesh%grid_flux(a:b, d) - mesh%grid_flux(a + s:b + s, d)
          do x = 1, 3
            through(:n) = through(:n) + q(a:b, 1 + x)*(area(:n, x, d) + area(1 + high:n + high, x, d))
          end do
          flow%turbulence_residual(c:c + n - 1, v) = flow%turbulence_residual(c:c + n - 1, v) + q(a:b, 1)/2 &
            *(max(through(:n), 0.0_dp)*(t(a:b, v) - t(a - s:b - s, v)) + min(through(:n), 0.0_dp)*(t(a + s:b + s, v) - t(a:b, v)))
          if (.not. flow%second_order_turbulence) cycle
          call half_slopes(mesh%size, t(:, v), a - s, n, s, below)
          call half_slopes(mesh%size, t(:, v), a, n, s, own)
          call half_slopes(mesh%size, t(:, v), a + s, n, s, above)
          flow%turbulence_residual(c:c + n - 1, v) = flow%turbulence_residual(c:c + n - 1, v) + q(a:b, 1)/2 &
            *(max(through(:n), 0.0_dp)*(own(:n) - below(:n)) + min(through(:n), 0.0_dp)*(own(:n) - above(:n)))
        end associate
      end do
    end associate
  end subroutine convect_in_cells

  !> From the centres of `count` cells to their high faces.
  pure subroutine half_slopes(cells, field, first, count, stride, change)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: field(cells)
    real(dp), intent(out) :: change(chunk)
    real(dp) :: behind(chunk), ahead(chunk)

    associate (a => first, b => first + count - 1)
      behind(:count) = field(a:b) - field(a - stride:b - stride)
      ahead(:count) = field(a + stride:b + stride) - field(a:b)
    end associate
    call limit_slopes(limiter, count, behind, ahead, change)
    change(:count) = change(:count)/2
  end subroutine half_slopes

  !> Gives a boundary's ghost its eddy viscosity and diffusivities, and adds the boundary to its cell's diagonal.
  pure subroutine close_boundary(mesh, boundaries, closure, face, window_cell, window_ghost, flow)
    type(mesh_t), intent(in) :: mesh
    type(boundary_t), intent(in) :: boundaries(:)
    class(closure_t), intent(in) :: closure
    type(boundary_face_t), intent(in) :: face
    integer, intent(in) :: window_cell, window_ghost
    type(flow_t), intent(inout) :: flow
    real(dp) :: twice_at_wall, mass, conductance
    integer :: v

    associate (cell => face%cell, ghost => face%cell + face%outward, diffusivity => flow%diffusivity)
      flow%eddy_viscosity(ghost) = merge(-1, 1, face%is%no_slip)*flow%eddy_viscosity(cell)
      do v = 1, size(closure%variables)
        diffusivity(window_ghost, v) = diffusivity(window_cell, v)
      end do
      if (.not. (face%is%no_slip .or. free_share(boundaries, face, flow) > 0)) return
      mass = flow%state(cell, 1)*face%area*abs(dot_product((flow%state(cell, 2:4) + flow%state(ghost, 2:4))/2 &
                                                           - face%velocity, face%normal))
      do v = 1, size(closure%variables)
        twice_at_wall = closure%variables(v)%molecular*(flow%viscosity(cell) + flow%viscosity(ghost))
        conductance = merge(2, 1, face%is%no_slip)*face%area**2/mesh%volume(cell)
        if (closure%variables(v)%kinematic) then
          twice_at_wall = twice_at_wall/flow%state(cell, 1)
          conductance = conductance*flow%state(cell, 1)
        end if
        if (face%is%no_slip) diffusivity(window_ghost, v) = twice_at_wall - diffusivity(window_cell, v)
        flow%diagonal(window_cell, v) = flow%diagonal(window_cell, v) + mass &
                                        + conductance*(diffusivity(window_cell, v) + diffusivity(window_ghost, v))/2
      end do
    end associate
  end subroutine close_boundary

  !> Adds a pencil of faces to the residuals of the cells on both sides.
  pure subroutine add_transport(mesh, closure, pencil, faces, flow)
    type(mesh_t), intent(in) :: mesh
    class(closure_t), intent(in) :: closure
    type(pencil_t), intent(in) :: pencil
    type(faces_t), intent(in) :: faces
    type(flow_t), intent(inout) :: flow
    real(dp), parameter :: no_mass(chunk) = 0
    real(dp), dimension(chunk) :: mass, conductance, low_conductance, high_conductance, to_low, skew, from_low, from_high
    real(dp) :: offset(chunk, 3)
    integer :: v

    associate (first => pencil%first, last => pencil%first + pencil%count - 1, n => pencil%count, &
               s => pencil%stride(pencil%direction), low => pencil%low_in_window, high => pencil%in_window)
      call face_weights(mesh%size, first, n, s, faces, flow%state, mass, conductance)
      if (allocated(mesh%grid_flux)) mass(:n) = mass(:n) - (flow%state(first:last, 1) + flow%state(first - s:last - s, 1))/2 &
                                                *mesh%grid_flux(first:last, pencil%direction)
      skew(:n) = 0
      if (.not. flow%thin_layer) call measure_skew(mesh%window_size, pencil, faces, flow%centre, offset)
      do v = 1, size(closure%variables)
        if (.not. flow%thin_layer) call correct_for_skew(mesh%window_size, pencil, offset, flow%gradient(:, :, 4 + v), &
            flow%turbulence(first - s:, v), flow%turbulence(first:, v), closure%variables(v)%offset(), skew)
        if (closure%variables(v)%kinematic) then
          low_conductance(:n) = conductance(:n)*flow%state(first - s:last - s, 1)
          high_conductance(:n) = conductance(:n)*flow%state(first:last, 1)
          call cross_faces(n, flow%turbulence(first - s:, v), flow%turbulence(first:, v), flow%diffusivity(low:, v), &
                           flow%diffusivity(high:, v), closure%variables(v)%gradient_source, no_mass, low_conductance, &
                           high_conductance, skew, to_low, flow%turbulence_residual(high:, v))
        else
          call cross_faces(n, flow%turbulence(first - s:, v), flow%turbulence(first:, v), flow%diffusivity(low:, v), &
                           flow%diffusivity(high:, v), 0.0_dp, mass, conductance, conductance, skew, to_low, &
                           flow%turbulence_residual(high:, v))
          if (flow%second_order_turbulence) then
            call half_slopes(mesh%size, flow%turbulence(:, v), first - s, n, s, from_low)
            call half_slopes(mesh%size, flow%turbulence(:, v), first, n, s, from_high)
            from_low(:n) = max(mass(:n), 0.0_dp)*from_low(:n) - min(mass(:n), 0.0_dp)*from_high(:n)
            to_low(:n) = to_low(:n) + from_low(:n)
            flow%turbulence_residual(high:high + n - 1, v) = flow%turbulence_residual(high:high + n - 1, v) - from_low(:n)
          end if
        end if
        flow%turbulence_residual(low:low + n - 1, v) = flow%turbulence_residual(low:low + n - 1, v) + to_low(:n)
      end do
    end associate
  end subroutine add_transport

  !> The mass that crosses each face, and half its area over its distance.
  pure subroutine face_weights(cells, first, count, stride, faces, state, mass, conductance)
    integer, intent(in) :: cells, first, count, stride
    type(faces_t), intent(in) :: faces
    real(dp), intent(in) :: state(cells, 4)
    real(dp), intent(out) :: mass(chunk), conductance(chunk)
    integer :: n, c

    do n = 1, count
      c = first + n - 1
      mass(n) = (state(c, 1) + state(c - stride, 1))/4*((state(c, 2) + state(c - stride, 2))*faces%vector(n, 1) &
                + (state(c, 3) + state(c - stride, 3))*faces%vector(n, 2) + (state(c, 4) + state(c - stride, 4))*faces%vector(n, 3))
      conductance(n) = faces%conductance(n)/2
    end do
  end subroutine face_weights

  !> The step along each face's normal that its conductance stands for, less the step between its cells' centres.
  pure subroutine measure_skew(places, pencil, faces, centre, offset)
    integer, intent(in) :: places
    type(pencil_t), intent(in) :: pencil
    type(faces_t), intent(in) :: faces
    real(dp), intent(in) :: centre(places, 3)
    real(dp), intent(out) :: offset(chunk, 3)
    real(dp), parameter :: small = 1.0e-100_dp
    integer :: n

    do n = 1, pencil%count
      offset(n, :) = faces%vector(n, :)*(1/max(faces%conductance(n), small)) &
                     - (centre(pencil%in_window + n - 1, :) - centre(pencil%low_in_window + n - 1, :))
    end do
  end subroutine measure_skew

  !> What the mean gradient adds to the jump across each face, as in apexflow_viscous. It stays below the harmonic mean
  !> of the two values, so it cannot empty a cell. That bound changes it only to third order.
  pure subroutine correct_for_skew(places, pencil, offset, gradient, low, high, floor, skew)
    integer, intent(in) :: places
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(in) :: offset(chunk, 3), gradient(places, 3), low(pencil%count), high(pencil%count), floor
    real(dp), intent(out) :: skew(chunk)
    real(dp), parameter :: small = 1.0e-150_dp
    real(dp) :: twice(3), added, product
    integer :: n

    do n = 1, pencil%count
      twice = gradient(pencil%in_window + n - 1, :) + gradient(pencil%low_in_window + n - 1, :)
      added = (twice(1)*offset(n, 1) + twice(2)*offset(n, 2) + twice(3)*offset(n, 3))/2
      product = 2*(abs(low(n)) + floor)*(abs(high(n)) + floor)
      skew(n) = added*product/sqrt(product**2 + (added*(abs(low(n)) + abs(high(n)) + 2*floor))**2 + small)
    end do
  end subroutine correct_for_skew

  pure subroutine cross_faces(count, low, high, low_diffusivity, high_diffusivity, gradient_source, mass, low_conductance, &
                              high_conductance, skew, to_low, high_residual)
    integer, intent(in) :: count
    real(dp), intent(in), dimension(count) :: low, high, low_diffusivity, high_diffusivity, mass, low_conductance, high_conductance
    real(dp), intent(in) :: gradient_source, skew(count)
    real(dp), intent(out) :: to_low(count)
    real(dp), intent(inout) :: high_residual(count)
    real(dp) :: jump, both
    integer :: n

    do n = 1, count
      jump = high(n) - low(n)
      both = low_diffusivity(n) + high_diffusivity(n)
      to_low(n) = jump*min(mass(n), 0.0_dp) - (jump + skew(n))*low_conductance(n)*max(both + gradient_source*jump, 0.0_dp)
      high_residual(n) = high_residual(n) + jump*max(mass(n), 0.0_dp) &
                         + (jump + skew(n))*high_conductance(n)*max(both - gradient_source*jump, 0.0_dp)
    end do
  end subroutine cross_faces
end module apexflow_turbulence_terms
