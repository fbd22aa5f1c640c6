!> Convection and diffusion of a closure's variables, and their boundary conditions.
!> First-order upwinding and diffusion along grid lines make every cell a positive blend of its neighbours.
module apexflow_turbulence_terms
  use apexflow_kinds, only: dp, chunk
  use apexflow_conditions, only: wall, far_field, inflow, riemann_inflow
  use apexflow_mesh, only: mesh_t, pencil_t, boundary_face_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  use apexflow_closure, only: closure_t, terms_t
  implicit none (type, external)
  private
  public :: fill_turbulence_ghosts, set_local_terms, close_boundary, add_transport

contains

  pure logical function enters(face, flow)
    type(boundary_face_t), intent(in) :: face
    type(flow_t), intent(in) :: flow

    enters = face%condition == inflow .or. face%condition == riemann_inflow
    if (face%condition == far_field) then
      enters = dot_product(flow%state(face%cell + face%outward, 2:4) + flow%state(face%cell, 2:4) - 2*face%velocity, &
                           face%normal) < 0
    end if
  end function enters

  subroutine fill_turbulence_ghosts(mesh, closure, flow)
    type(mesh_t), intent(inout) :: mesh
    class(closure_t), intent(in) :: closure
    type(flow_t), intent(inout) :: flow
    real(dp) :: values(2), share(2)
    integer :: n, width, ghost

    width = size(closure%names)
    if (width == 0) return
    call mesh%near_halo%exchange(mesh%size, width, flow%turbulence)
    !$omp parallel do private(values, share, ghost)
    do n = 1, size(mesh%boundary)
      associate (face => mesh%boundary(n))
        ghost = face%cell + face%outward
        values(:width) = flow%turbulence(face%cell, :)
        share = 1
        if (allocated(closure%pans)) share = closure%pans%unresolved(face%cell)
        if (face%condition == wall .and. face%area > 0) then
          values = share*closure%at_wall*(flow%viscosity(face%cell) + flow%viscosity(ghost))/(2*flow%state(face%cell, 1)) &
                   *(2*face%area/mesh%volume(face%cell))**2
          values(:width) = 2*values(:width) - flow%turbulence(face%cell, :)
        else if (enters(face, flow)) then
          values(:width) = share(:width)*closure%free_stream
        end if
        flow%turbulence(ghost, :) = values(:width)
      end associate
    end do
  end subroutine fill_turbulence_ghosts

  !> From the gradients of a pencil of cells: its eddy viscosity and diffusivities, and the start of its residuals.
  pure subroutine set_local_terms(mesh, closure, pencil, flow)
    type(mesh_t), intent(in) :: mesh
    class(closure_t), intent(in) :: closure
    type(pencil_t), intent(in) :: pencil
    type(flow_t), intent(inout) :: flow
    type(terms_t) :: terms
    real(dp) :: viscosity(chunk)
    integer :: v

    associate (a => pencil%first, b => pencil%first + pencil%count - 1, n => pencil%count, c => pencil%in_window, &
               d => pencil%in_window + pencil%count - 1)
      call closure%eddy_viscosity(flow, pencil, viscosity)
      flow%eddy_viscosity(a:b) = viscosity(:n)
      if (size(closure%names) > 0) call closure%local_terms(mesh, flow, pencil, terms)
      do v = 1, size(closure%names)
        flow%diffusivity(c:d, v) = terms%diffusivity(:n, v)
        flow%turbulence_residual(c:d, v) = -mesh%volume(a:b)*terms%source(:n, v)
        flow%diagonal(c:d, v) = mesh%volume(a:b)*(terms%sink(:n, v) + flow%bdf_coefficient*flow%state(a:b, 1))
        ! Per unit of mass, as the convection is: the continuity equation has been taken out of both.
        if (allocated(flow%source)) flow%turbulence_residual(c:d, v) = flow%turbulence_residual(c:d, v) &
            + flow%state(a:b, 1)*(flow%bdf_coefficient*mesh%volume(a:b)*flow%turbulence(a:b, v) - flow%source(a:b, 5 + v))
      end do
    end associate
    if (closure%kinematic) call convect_in_cells(mesh, pencil, flow)
  end subroutine set_local_terms

  !> A kinematic variable is not conserved, and is carried by its cell's own velocity (Spalart and Allmaras 1992).
  !> The faster flow through the face upstream would carry it too far into a separation.
  pure subroutine convect_in_cells(mesh, pencil, flow)
    type(mesh_t), intent(in) :: mesh
    type(pencil_t), intent(in) :: pencil
    type(flow_t), intent(inout) :: flow
    real(dp) :: through(chunk)
    integer :: d, v

    associate (a => pencil%first, b => pencil%first + pencil%count - 1, n => pencil%count, q => flow%state, t => flow%turbulence)
      do d = 1, mesh%dimensions
        associate (s => pencil%stride(d), area => flow%areas(pencil%subdomain)%vector)
          through(:n) = 0
          if (allocated(mesh%grid_flux)) through(:n) = -mesh%grid_flux(a:b, d) - mesh%grid_flux(a + s:b + s, d)
          do v = 1, 3
            through(:n) = through(:n) + q(a:b, 1 + v)*(area(:n, v, d) + area(1 + pencil%area_stride(d):n + pencil%area_stride(d), &
                v, d))
          end do
          do v = 1, size(t, 2)
            flow%turbulence_residual(pencil%in_window:pencil%in_window + n - 1, &
                                     v) = flow%turbulence_residual(pencil%in_window:pencil%in_window + n - 1, v) &
                                          + q(a:b, 1)/2*(max(through(:n), 0.0_dp)*(t(a:b, v) - t(a - s:b - s, v)) &
                                                         + min(through(:n), 0.0_dp)*(t(a + s:b + s, v) - t(a:b, v)))
          end do
        end associate
      end do
    end associate
  end subroutine convect_in_cells

  !> Gives a boundary's ghost its eddy viscosity and diffusivities, and adds the boundary to its cell's diagonal.
  pure subroutine close_boundary(mesh, closure, face, window_cell, window_ghost, flow)
    type(mesh_t), intent(in) :: mesh
    class(closure_t), intent(in) :: closure
    type(boundary_face_t), intent(in) :: face
    integer, intent(in) :: window_cell, window_ghost
    type(flow_t), intent(inout) :: flow
    real(dp) :: twice_at_wall, mass, conductance
    integer :: v

    associate (cell => face%cell, ghost => face%cell + face%outward, diffusivity => flow%diffusivity)
      flow%eddy_viscosity(ghost) = merge(-1, 1, face%condition == wall)*flow%eddy_viscosity(cell)
      do v = 1, size(closure%names)
        diffusivity(window_ghost, v) = diffusivity(window_cell, v)
      end do
      if (face%condition /= wall .and. .not. enters(face, flow)) return
      twice_at_wall = closure%molecular*(flow%viscosity(cell) + flow%viscosity(ghost))
      if (closure%kinematic) twice_at_wall = twice_at_wall/flow%state(cell, 1)
      mass = flow%state(cell, 1)*face%area*abs(dot_product((flow%state(cell, 2:4) + flow%state(ghost, 2:4))/2 &
                                                           - face%velocity, face%normal))
      conductance = merge(2, 1, face%condition == wall)*face%area**2/mesh%volume(cell)
      if (closure%kinematic) conductance = conductance*flow%state(cell, 1)
      do v = 1, size(closure%names)
        if (face%condition == wall) diffusivity(window_ghost, v) = twice_at_wall - diffusivity(window_cell, v)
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
    real(dp) :: mass(chunk), conductance(chunk, 2), to_low(chunk)
    integer :: v

    associate (first => pencil%first, last => pencil%first + pencil%count - 1, n => pencil%count, &
               s => pencil%stride(pencil%direction))
      call face_weights(mesh%size, first, n, s, faces, flow%state, mass, conductance)
      if (closure%kinematic) then
        mass(:n) = 0
        conductance(:n, 1) = conductance(:n, 1)*flow%state(first - s:last - s, 1)
        conductance(:n, 2) = conductance(:n, 2)*flow%state(first:last, 1)
      else if (allocated(mesh%grid_flux)) then
        mass(:n) = mass(:n) - (flow%state(first:last, 1) + flow%state(first - s:last - s, 1))/2 &
                   *mesh%grid_flux(first:last, pencil%direction)
      end if
      do v = 1, size(closure%names)
        call cross_faces(n, flow%turbulence(first - s:, v), flow%turbulence(first:, v), &
                         flow%diffusivity(pencil%low_in_window:, v), flow%diffusivity(pencil%in_window:, v), closure%skew, mass, &
                         conductance, to_low, flow%turbulence_residual(pencil%in_window:, v))
        flow%turbulence_residual(pencil%low_in_window:pencil%low_in_window + n - 1, &
                                 v) = flow%turbulence_residual(pencil%low_in_window:pencil%low_in_window + n - 1, v) + to_low(:n)
      end do
    end associate
  end subroutine add_transport

  !> The mass that crosses each face, and half its area over its distance, as the low and the high cell see that.
  pure subroutine face_weights(cells, first, count, stride, faces, state, mass, conductance)
    integer, intent(in) :: cells, first, count, stride
    type(faces_t), intent(in) :: faces
    real(dp), intent(in) :: state(cells, 4)
    real(dp), intent(out) :: mass(chunk), conductance(chunk, 2)
    integer :: n, c

    do n = 1, count
      c = first + n - 1
      mass(n) = (state(c, 1) + state(c - stride, 1))/4*((state(c, 2) + state(c - stride, 2))*faces%vector(n, 1) &
                + (state(c, 3) + state(c - stride, 3))*faces%vector(n, 2) + (state(c, 4) + state(c - stride, 4))*faces%vector(n, 3))
      conductance(n, 1) = faces%conductance(n)/2
      conductance(n, 2) = conductance(n, 1)
    end do
  end subroutine face_weights

  pure subroutine cross_faces(count, low, high, low_diffusivity, high_diffusivity, skew, mass, conductance, to_low, high_residual)
    integer, intent(in) :: count
    real(dp), intent(in), dimension(count) :: low, high, low_diffusivity, high_diffusivity, mass
    real(dp), intent(in) :: skew, conductance(chunk, 2)
    real(dp), intent(out) :: to_low(count)
    real(dp), intent(inout) :: high_residual(count)
    real(dp) :: jump, both
    integer :: n

    do n = 1, count
      jump = high(n) - low(n)
      both = low_diffusivity(n) + high_diffusivity(n)
      to_low(n) = jump*(min(mass(n), 0.0_dp) - conductance(n, 1)*max(both + skew*jump, 0.0_dp))
      high_residual(n) = high_residual(n) + jump*(max(mass(n), 0.0_dp) + conductance(n, 2)*max(both - skew*jump, 0.0_dp))
    end do
  end subroutine cross_faces
end module apexflow_turbulence_terms
