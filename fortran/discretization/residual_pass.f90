!> The residual of the flow and of its closure, in one pass through each subdomain.
!>
!> A pencil of cells gets its areas, gradients and local terms, then its ghosts, then its faces. A plane of them
!> completes the plane below, which goes to a receiver while it is still in cache.
module apexflow_residual_pass
  use apexflow_kinds, only: chunk
  use apexflow_patches, only: normal_of, outward_of
  use apexflow_mesh, only: mesh_t, subdomain_t, pencil_t
  use apexflow_geometry, only: faces_t, measure_areas, measure_centres, describe_faces
  use apexflow_sorting, only: bins_t, sorted_into_bins
  use apexflow_donors, only: donors_t
  use apexflow_flow, only: flow_t
  use apexflow_gradients, only: set_gradients
  use apexflow_closure, only: closure_t
  use apexflow_boundary_condition, only: boundary_t
  use apexflow_flux, only: flux_t
  use apexflow_ghosts, only: fill_gradient_ghost
  use apexflow_strong_shocks, only: mark_strong_shocks
  use apexflow_flow_terms, only: start_residual, add_fluxes
  use apexflow_turbulence_terms, only: local_terms_t, set_local_terms, close_boundary, add_transport
  implicit none (type, external)
  private

  !> Whatever takes the residual: the whole of it in double precision, or the implicit operator in its own layout.
  type, abstract, public :: residual_receiver_t
  contains
    procedure(take_finished_plane), deferred :: take_plane
  end type residual_receiver_t

  abstract interface
    !> Plane k is complete and in the flow's window. The ghost planes on both sides come too, with no residual.
    !> Threads call it for several subdomains at once.
    pure subroutine take_finished_plane(self, subdomain, k, flow)
      import :: residual_receiver_t, subdomain_t, flow_t
      implicit none (type, external)
      class(residual_receiver_t), intent(inout) :: self
      type(subdomain_t), intent(in) :: subdomain
      integer, intent(in) :: k
      type(flow_t), intent(in) :: flow
    end subroutine take_finished_plane
  end interface

  !> The boundary faces and the links of a subdomain, by the pencil of their cells.
  type :: border_t
    type(bins_t) :: boundary, links
    integer, allocatable :: ghosts(:) !< the address beyond each link, in that order
  end type border_t

  type, public :: residual_pass_t
    private
    type(border_t), allocatable :: borders(:)
    type(local_terms_t), allocatable :: terms(:) !< of each subdomain
    type(donors_t) :: donors !< its columns: any gradients, then any eddy viscosity and diffusivities
    integer :: gradients = 0 !< of how many variables the faces need those of their cells
  contains
    procedure :: set_up, evaluate
  end type residual_pass_t

contains

  !> Collective.
  subroutine set_up(self, mesh, flow, turbulent)
    class(residual_pass_t), intent(out) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    logical, intent(in) :: turbulent
    type(bins_t) :: links
    integer :: b

    associate (variables => size(flow%turbulence, 2))
      if (flow%viscous .and. .not. flow%thin_layer) self%gradients = 4 + variables
      call self%donors%set_up(mesh, 3*self%gradients + merge(1 + variables, 0, turbulent))
      links = sorted_into_bins(mesh%links%subdomain, 1, size(mesh%subdomains))
      allocate (self%borders(size(mesh%subdomains)), self%terms(size(mesh%subdomains)))
      do b = 1, size(mesh%subdomains)
        call sort_border(mesh, mesh%subdomains(b), links%items(links%start(b):links%start(b + 1) - 1), self%borders(b))
        allocate (self%terms(b)%values(chunk, variables, 3))
      end do
    end associate
  end subroutine set_up

  pure subroutine sort_border(mesh, subdomain, links, border)
    type(mesh_t), intent(in) :: mesh
    type(subdomain_t), intent(in) :: subdomain
    integer, intent(in) :: links(:) !< the subdomain's, among the mesh's
    type(border_t), intent(out) :: border
    integer :: n

    associate (faces => subdomain%boundary, pencils => size(subdomain%cell_pencils))
      border%boundary = sorted_into_bins([(subdomain%pencil_at(subdomain%index_of(mesh%boundary(n)%cell)), n=faces(1), faces(2))], &
                                         1, pencils)
      border%boundary%items = border%boundary%items + faces(1) - 1
      border%links = sorted_into_bins([(subdomain%pencil_at(mesh%links(links(n))%cell), n=1, size(links))], 1, pencils)
    end associate
    border%links%items = links(border%links%items)
    allocate (border%ghosts(size(links)))
    do n = 1, size(links)
      associate (link => mesh%links(border%links%items(n)))
        border%ghosts(n) = subdomain%address(link%cell) + outward_of(link%face)*subdomain%stride(normal_of(link%face))
      end associate
    end do
  end subroutine sort_border

  !> Brings the flow's eddy viscosity up to date, and without a receiver does no more. Collective.
  subroutine evaluate(self, mesh, scheme, boundaries, closure, flow, receiver)
    class(residual_pass_t), intent(inout) :: self
    type(mesh_t), intent(inout) :: mesh
    class(flux_t), intent(in) :: scheme
    type(boundary_t), intent(in) :: boundaries(:)
    class(closure_t), allocatable, intent(inout) :: closure
    type(flow_t), intent(inout) :: flow
    class(residual_receiver_t), intent(inout), optional :: receiver
    integer :: b

    if (allocated(closure)) call closure%update_nonlocal_terms(mesh, flow)
    if (allocated(flow%shock_damping)) call mark_strong_shocks(mesh, flow)
    if (size(self%donors%values, 2) > 0) then
      !$omp parallel do schedule(dynamic)
      do b = 1, size(mesh%subdomains)
        call pack_donors(self, mesh, b, closure, flow)
      end do
      call self%donors%exchange()
    end if
    !$omp parallel do schedule(dynamic)
    do b = 1, size(mesh%subdomains)
      call pass_through(self, mesh, mesh%subdomains(b), scheme, boundaries, closure, flow, receiver)
    end do
  end subroutine evaluate

  pure subroutine pass_through(self, mesh, subdomain, scheme, boundaries, closure, flow, receiver)
    type(residual_pass_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    type(subdomain_t), intent(in) :: subdomain
    class(flux_t), intent(in) :: scheme
    type(boundary_t), intent(in) :: boundaries(:)
    class(closure_t), allocatable, intent(in) :: closure
    type(flow_t), intent(inout) :: flow
    class(residual_receiver_t), intent(inout), optional :: receiver
    type(faces_t) :: faces
    integer :: p, n

    associate (b => subdomain%number)
      do p = 1, size(subdomain%cell_pencils)
        associate (pencil => subdomain%cell_pencils(p))
          call describe_cells(mesh, pencil, closure, self%terms(b), flow)
          if (allocated(flow%centre)) call measure_centres(mesh, pencil, pencil%in_window, flow%centre)
          call start_residual(mesh, pencil, flow)
        end associate
        if (size(self%donors%values, 2) > 0) call fill_pencil_ghosts(self, mesh, subdomain, p, boundaries, closure, flow)
        if (.not. present(receiver)) cycle
        do n = subdomain%face_start(p), subdomain%face_start(p + 1) - 1
          associate (pencil => subdomain%face_pencils(n))
            call describe_faces(pencil, size(flow%areas(b)%vector, 1), flow%areas(b)%vector(:, :, pencil%direction), mesh%volume, &
                                faces)
            call add_fluxes(mesh, scheme, pencil, faces, flow)
            if (size(flow%turbulence, 2) > 0) call add_transport(mesh, closure, pencil, faces, flow)
          end associate
        end do
        associate (k => subdomain%cell_pencils(p)%cell(3))
          if (p == subdomain%pencil_at([subdomain%last(:2), k])) call receiver%take_plane(subdomain, k - 1, flow)
        end associate
      end do
    end associate
    if (.not. present(receiver)) return
    do n = subdomain%last(3), subdomain%last(3) + 1
      call receiver%take_plane(subdomain, n, flow)
    end do
  end subroutine pass_through

  pure subroutine describe_cells(mesh, pencil, closure, terms, flow)
    type(mesh_t), intent(in) :: mesh
    type(pencil_t), intent(in) :: pencil
    class(closure_t), allocatable, intent(in) :: closure
    type(local_terms_t), intent(inout) :: terms
    type(flow_t), intent(inout) :: flow

    if (allocated(flow%gradient)) then
      call set_gradients(mesh, pencil, flow)
    else
      call measure_areas(mesh, pencil, flow%areas(pencil%subdomain))
    end if
    if (allocated(closure)) call set_local_terms(mesh, closure, pencil, terms, flow)
  end subroutine describe_cells

  !> The cells beside links are worked out twice, so that no subdomain waits for another in the middle of its pass.
  pure subroutine pack_donors(self, mesh, b, closure, flow)
    type(residual_pass_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: b
    class(closure_t), allocatable, intent(in) :: closure
    type(flow_t), intent(inout) :: flow
    integer :: p, n, v

    do p = 1, size(self%donors%subdomains(b)%pencils)
      associate (pencil => self%donors%subdomains(b)%pencils(p), row => self%donors%subdomains(b)%row(p), &
                 values => self%donors%values)
        call describe_cells(mesh, pencil, closure, self%terms(b), flow)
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
  end subroutine pack_donors

  !> Those beyond the cells of pencil p.
  pure subroutine fill_pencil_ghosts(self, mesh, subdomain, p, boundaries, closure, flow)
    type(residual_pass_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(subdomain_t), intent(in) :: subdomain
    integer, intent(in) :: p
    type(boundary_t), intent(in) :: boundaries(:)
    class(closure_t), allocatable, intent(in) :: closure
    type(flow_t), intent(inout) :: flow
    integer :: n, v, cell, ghost

    associate (border => self%borders(subdomain%number))
      do n = border%boundary%start(p), border%boundary%start(p + 1) - 1
        associate (face => mesh%boundary(border%boundary%items(n)))
          cell = subdomain%in_window(face%cell)
          ghost = subdomain%in_window(face%cell + face%outward)
          if (self%gradients > 0) call fill_gradient_ghost(face, cell, ghost, flow)
          if (allocated(closure)) call close_boundary(mesh, boundaries, closure, face, cell, ghost, flow)
        end associate
      end do
      do n = border%links%start(p), border%links%start(p + 1) - 1
        associate (row => border%links%items(n), values => self%donors%values)
          ghost = subdomain%in_window(border%ghosts(n))
          if (self%gradients > 0) flow%centre(ghost, :3) = mesh%links(row)%centre
          do v = 1, self%gradients
            flow%gradient(ghost, :3, v) = values(row, 3*v - 2:3*v)
          end do
          if (allocated(closure)) flow%eddy_viscosity(border%ghosts(n)) = values(row, 3*self%gradients + 1)
          do v = 1, size(flow%turbulence, 2)
            flow%diffusivity(ghost, v) = values(row, 3*self%gradients + 1 + v)
          end do
        end associate
      end do
    end associate
  end subroutine fill_pencil_ghosts
end module apexflow_residual_pass
