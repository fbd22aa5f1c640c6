!> The whole residual, of the flow and of its closure, in one pass through each subdomain.
!>
!> A pencil of cells gets its areas, gradients and local terms, then its ghosts, then its faces. A plane of them completes
!> the plane below, which is handed to the implicit step while it is still in cache.
module apexflow_residual_pass
  use apexflow_patches, only: normal_of, outward_of
  use apexflow_mesh, only: mesh_t, subdomain_t, pencil_t
  use apexflow_geometry, only: faces_t, measure_areas, measure_centres, describe_faces
  use apexflow_sorting, only: bins_t, sorted_into_bins
  use apexflow_donors, only: donors_t
  use apexflow_flow, only: flow_t
  use apexflow_ghosts, only: fill_gradient_ghost
  use apexflow_gradients, only: set_gradients
  use apexflow_flow_terms, only: scheme_t, start_residual, add_fluxes
  use apexflow_closure, only: closure_t
  use apexflow_turbulence_terms, only: set_local_terms, close_boundary, add_transport
  use apexflow_linear_system, only: implicit_t
  use apexflow_packing, only: hand_over_t
  implicit none (type, external)
  private

  !> The boundary faces and the links of a subdomain, by the pencil of their cells.
  type :: edges_t
    type(bins_t) :: boundary, links
    integer, allocatable :: ghosts(:) !< the address beyond each link, in that order
    type(hand_over_t) :: hand_over
  end type edges_t

  type, public :: plane_sweep_t
    private
    type(edges_t), allocatable :: edges(:)
    type(donors_t) :: donors !< its columns: any gradients, then any eddy viscosity and diffusivities
    integer :: gradients = 0 !< of how many variables the faces need those of their cells
  contains
    procedure :: set_up, evaluate
  end type plane_sweep_t

contains

  !> Collective.
  subroutine set_up(self, mesh, flow, turbulent, implicit)
    class(plane_sweep_t), intent(out) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    logical, intent(in) :: turbulent
    type(implicit_t), intent(in) :: implicit
    type(bins_t) :: links
    integer :: b, n

    if (flow%viscous .and. .not. flow%thin_layer) self%gradients = 4
    call self%donors%set_up(mesh, 3*self%gradients + merge(1 + size(flow%turbulence, 2), 0, turbulent))
    links = sorted_into_bins(mesh%links%subdomain, 1, size(mesh%subdomains))
    allocate (self%edges(size(mesh%subdomains)))
    do b = 1, size(mesh%subdomains)
      associate (subdomain => mesh%subdomains(b), edges => self%edges(b), own => links%items(links%start(b):links%start(b + 1) - 1))
        edges%boundary = sorted_into_bins([(subdomain%pencil_at(subdomain%index_of(mesh%boundary(n)%cell)), &
                                            n=subdomain%boundary(1), subdomain%boundary(2))], 1, size(subdomain%cell_pencils))
        edges%boundary%items = edges%boundary%items + subdomain%boundary(1) - 1
        edges%links = sorted_into_bins([(subdomain%pencil_at(mesh%links(own(n))%cell), n=1, size(own))], 1, &
                                       size(subdomain%cell_pencils))
        edges%links%items = own(edges%links%items)
        allocate (edges%ghosts(size(own)))
        do n = 1, size(own)
          associate (link => mesh%links(edges%links%items(n)))
            edges%ghosts(n) = subdomain%address(link%cell) + outward_of(link%face)*subdomain%stride(normal_of(link%face))
          end associate
        end do
        call edges%hand_over%set_up(implicit%tiling, b, subdomain)
      end associate
    end do
  end subroutine set_up

  !> Leaves the state and the residuals in the implicit step's workspace, and the eddy viscosity in the flow. Collective.
  subroutine evaluate(self, mesh, scheme, closure, flow, implicit)
    class(plane_sweep_t), intent(inout) :: self
    type(mesh_t), intent(inout) :: mesh
    type(scheme_t), intent(in) :: scheme
    class(closure_t), allocatable, intent(inout) :: closure
    type(flow_t), intent(inout) :: flow
    type(implicit_t), intent(inout) :: implicit
    integer :: b

    if (allocated(closure)) call closure%survey(mesh, flow)
    if (size(self%donors%values, 2) > 0) then
      !$omp parallel do schedule(dynamic)
      do b = 1, size(mesh%subdomains)
        call give_to_links(self, mesh, b, closure, flow)
      end do
      call self%donors%exchange()
    end if
    !$omp parallel do schedule(dynamic)
    do b = 1, size(mesh%subdomains)
      call sweep_subdomain(self, mesh, b, scheme, closure, flow, implicit)
    end do
  end subroutine evaluate

  pure subroutine sweep_subdomain(self, mesh, b, scheme, closure, flow, implicit)
    type(plane_sweep_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: b
    type(scheme_t), intent(in) :: scheme
    class(closure_t), allocatable, intent(in) :: closure
    type(flow_t), intent(inout) :: flow
    type(implicit_t), intent(inout) :: implicit
    type(faces_t) :: faces
    integer :: r, n

    associate (subdomain => mesh%subdomains(b), edges => self%edges(b), areas => flow%areas(b)%vector)
      do r = 1, size(subdomain%cell_pencils)
        associate (pencil => subdomain%cell_pencils(r))
          call describe_cells(mesh, pencil, closure, flow)
          if (allocated(flow%centre)) call measure_centres(mesh, pencil, pencil%in_window, flow%centre)
          call start_residual(mesh, pencil, flow)
        end associate
        if (size(self%donors%values, 2) > 0) call fill_pencil_ghosts(self, mesh, subdomain, edges, r, closure, flow)
        do n = subdomain%face_start(r), subdomain%face_start(r + 1) - 1
          associate (pencil => subdomain%face_pencils(n))
            call describe_faces(pencil, size(areas, 1), flow%areas(b)%vector(:, :, pencil%direction), mesh%volume, faces)
            call add_fluxes(mesh, scheme, pencil, faces, flow)
            if (size(flow%turbulence, 2) > 0) call add_transport(mesh, closure, pencil, faces, flow)
          end associate
        end do
        associate (k => subdomain%cell_pencils(r)%cell(3))
          if (r == subdomain%pencil_at([subdomain%last(:2), k])) call edges%hand_over%copy_plane(subdomain, k - 1, flow, implicit)
        end associate
      end do
      do n = subdomain%last(3), subdomain%last(3) + 1
        call edges%hand_over%copy_plane(subdomain, n, flow, implicit)
      end do
    end associate
  end subroutine sweep_subdomain

  pure subroutine describe_cells(mesh, pencil, closure, flow)
    type(mesh_t), intent(in) :: mesh
    type(pencil_t), intent(in) :: pencil
    class(closure_t), allocatable, intent(in) :: closure
    type(flow_t), intent(inout) :: flow

    if (allocated(flow%gradient)) then
      call set_gradients(mesh, pencil, flow)
    else
      call measure_areas(mesh, pencil, flow%areas(pencil%subdomain))
    end if
    if (allocated(closure)) call set_local_terms(mesh, closure, pencil, flow)
  end subroutine describe_cells

  !> The cells beside links are worked out twice, so that no subdomain waits for another in the middle of its sweep.
  pure subroutine give_to_links(self, mesh, b, closure, flow)
    type(plane_sweep_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: b
    class(closure_t), allocatable, intent(in) :: closure
    type(flow_t), intent(inout) :: flow
    integer :: r, n, v

    do r = 1, size(self%donors%subdomains(b)%pencils)
      associate (pencil => self%donors%subdomains(b)%pencils(r), row => self%donors%subdomains(b)%row(r), &
                 values => self%donors%values)
        call describe_cells(mesh, pencil, closure, flow)
        do n = 0, pencil%count - 1
          do v = 1, self%gradients
            values(row + n, 3*v - 2:3*v) = flow%gradient(pencil%in_window + n, :3, v)
          end do
          if (allocated(closure)) values(row + n, 3*self%gradients + 1) = flow%eddy_viscosity(pencil%first + n)
          do v = 1, size(flow%turbulence, 2)
            values(row + n, 3*self%gradients + 1 + v) = flow%diffusivity(pencil%in_window + n, v)
          end do
        end do
      end associate
    end do
  end subroutine give_to_links

  !> Those beyond the cells of pencil r.
  pure subroutine fill_pencil_ghosts(self, mesh, subdomain, edges, r, closure, flow)
    type(plane_sweep_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(subdomain_t), intent(in) :: subdomain
    type(edges_t), intent(in) :: edges
    integer, intent(in) :: r
    class(closure_t), allocatable, intent(in) :: closure
    type(flow_t), intent(inout) :: flow
    integer :: n, v, cell, ghost

    do n = edges%boundary%start(r), edges%boundary%start(r + 1) - 1
      associate (face => mesh%boundary(edges%boundary%items(n)))
        cell = subdomain%in_window(face%cell)
        ghost = subdomain%in_window(face%cell + face%outward)
        if (self%gradients > 0) call fill_gradient_ghost(face, cell, ghost, flow)
        if (allocated(closure)) call close_boundary(mesh, closure, face, cell, ghost, flow)
      end associate
    end do
    do n = edges%links%start(r), edges%links%start(r + 1) - 1
      associate (row => edges%links%items(n), values => self%donors%values)
        ghost = subdomain%in_window(edges%ghosts(n))
        if (self%gradients > 0) flow%centre(ghost, :3) = mesh%links(row)%centre
        do v = 1, self%gradients
          flow%gradient(ghost, :3, v) = values(row, 3*v - 2:3*v)
        end do
        if (allocated(closure)) flow%eddy_viscosity(edges%ghosts(n)) = values(row, 3*self%gradients + 1)
        do v = 1, size(flow%turbulence, 2)
          flow%diffusivity(ghost, v) = values(row, 3*self%gradients + 1 + v)
        end do
      end associate
    end do
  end subroutine fill_pencil_ghosts
end module apexflow_residual_pass
