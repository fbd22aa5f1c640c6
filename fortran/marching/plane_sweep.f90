!> The whole residual, of the flow and of its closure, in one pass through each box.
!>
!> A run of cells gets its areas, gradients and local terms, then its ghosts, then its faces. A plane of them completes
!> the plane below, which is handed to the implicit step while it is still in cache.
module apexflow_plane_sweep
  use apexflow_patches, only: normal_of, outward_of
  use apexflow_mesh, only: mesh_t, box_t, run_t
  use apexflow_geometry, only: faces_t, measure_areas, measure_centres, describe_faces
  use apexflow_sorting, only: bins_t, sorted_into_bins
  use apexflow_donors, only: donors_t
  use apexflow_flow, only: flow_t
  use apexflow_ghosts, only: fill_gradient_ghost
  use apexflow_gradients, only: set_gradients
  use apexflow_residual, only: scheme_t, start_residual, add_fluxes
  use apexflow_closure, only: closure_t
  use apexflow_transport, only: set_local_terms, close_boundary, add_transport
  use apexflow_implicit, only: implicit_t
  use apexflow_hand_over, only: hand_over_t
  implicit none (type, external)
  private

  !> The boundary faces and the links of a box, by the run of their cells.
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
    links = sorted_into_bins(mesh%links%box, 1, size(mesh%boxes))
    allocate (self%edges(size(mesh%boxes)))
    do b = 1, size(mesh%boxes)
      associate (box => mesh%boxes(b), edges => self%edges(b), own => links%items(links%start(b):links%start(b + 1) - 1))
        edges%boundary = sorted_into_bins([(box%run_at(box%index_of(mesh%boundary(n)%cell)), n=box%boundary(1), box%boundary(2))], &
                                          1, size(box%cell_runs))
        edges%boundary%items = edges%boundary%items + box%boundary(1) - 1
        edges%links = sorted_into_bins([(box%run_at(mesh%links(own(n))%cell), n=1, size(own))], 1, size(box%cell_runs))
        edges%links%items = own(edges%links%items)
        allocate (edges%ghosts(size(own)))
        do n = 1, size(own)
          associate (link => mesh%links(edges%links%items(n)))
            edges%ghosts(n) = box%address(link%cell) + outward_of(link%face)*box%stride(normal_of(link%face))
          end associate
        end do
        call edges%hand_over%set_up(implicit%tiling, b, box)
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
      do b = 1, size(mesh%boxes)
        call give_to_links(self, mesh, b, closure, flow)
      end do
      call self%donors%exchange()
    end if
    !$omp parallel do schedule(dynamic)
    do b = 1, size(mesh%boxes)
      call sweep_box(self, mesh, b, scheme, closure, flow, implicit)
    end do
  end subroutine evaluate

  pure subroutine sweep_box(self, mesh, b, scheme, closure, flow, implicit)
    type(plane_sweep_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: b
    type(scheme_t), intent(in) :: scheme
    class(closure_t), allocatable, intent(in) :: closure
    type(flow_t), intent(inout) :: flow
    type(implicit_t), intent(inout) :: implicit
    type(faces_t) :: faces
    integer :: r, n

    associate (box => mesh%boxes(b), edges => self%edges(b), areas => flow%areas(b)%vector)
      do r = 1, size(box%cell_runs)
        associate (run => box%cell_runs(r))
          call describe_cells(mesh, run, closure, flow)
          if (allocated(flow%centre)) call measure_centres(mesh, run, run%held, flow%centre)
          call start_residual(mesh, run, flow)
        end associate
        if (size(self%donors%values, 2) > 0) call fill_run_ghosts(self, mesh, box, edges, r, closure, flow)
        do n = box%face_start(r), box%face_start(r + 1) - 1
          associate (run => box%face_runs(n))
            call describe_faces(run, size(areas, 1), flow%areas(b)%vector(:, :, run%direction), mesh%volume, faces)
            call add_fluxes(mesh, scheme, run, faces, flow)
            if (size(flow%turbulence, 2) > 0) call add_transport(mesh, closure, run, faces, flow)
          end associate
        end do
        associate (k => box%cell_runs(r)%cell(3))
          if (r == box%run_at([box%last(:2), k])) call edges%hand_over%copy_plane(box, k - 1, flow, implicit)
        end associate
      end do
      do n = box%last(3), box%last(3) + 1
        call edges%hand_over%copy_plane(box, n, flow, implicit)
      end do
    end associate
  end subroutine sweep_box

  pure subroutine describe_cells(mesh, run, closure, flow)
    type(mesh_t), intent(in) :: mesh
    type(run_t), intent(in) :: run
    class(closure_t), allocatable, intent(in) :: closure
    type(flow_t), intent(inout) :: flow

    if (allocated(flow%gradient)) then
      call set_gradients(mesh, run, flow)
    else
      call measure_areas(mesh, run, flow%areas(run%box))
    end if
    if (allocated(closure)) call set_local_terms(mesh, closure, run, flow)
  end subroutine describe_cells

  !> The cells beside links are worked out twice, so that no box waits for another in the middle of its sweep.
  pure subroutine give_to_links(self, mesh, b, closure, flow)
    type(plane_sweep_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: b
    class(closure_t), allocatable, intent(in) :: closure
    type(flow_t), intent(inout) :: flow
    integer :: r, n, v

    do r = 1, size(self%donors%boxes(b)%runs)
      associate (run => self%donors%boxes(b)%runs(r), row => self%donors%boxes(b)%row(r), values => self%donors%values)
        call describe_cells(mesh, run, closure, flow)
        do n = 0, run%count - 1
          do v = 1, self%gradients
            values(row + n, 3*v - 2:3*v) = flow%gradient(run%held + n, :3, v)
          end do
          if (allocated(closure)) values(row + n, 3*self%gradients + 1) = flow%eddy_viscosity(run%first + n)
          do v = 1, size(flow%turbulence, 2)
            values(row + n, 3*self%gradients + 1 + v) = flow%diffusivity(run%held + n, v)
          end do
        end do
      end associate
    end do
  end subroutine give_to_links

  !> Those beyond the cells of run r.
  pure subroutine fill_run_ghosts(self, mesh, box, edges, r, closure, flow)
    type(plane_sweep_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(box_t), intent(in) :: box
    type(edges_t), intent(in) :: edges
    integer, intent(in) :: r
    class(closure_t), allocatable, intent(in) :: closure
    type(flow_t), intent(inout) :: flow
    integer :: n, v, cell, ghost

    do n = edges%boundary%start(r), edges%boundary%start(r + 1) - 1
      associate (face => mesh%boundary(edges%boundary%items(n)))
        cell = box%held(face%cell)
        ghost = box%held(face%cell + face%outward)
        if (self%gradients > 0) call fill_gradient_ghost(face, cell, ghost, flow)
        if (allocated(closure)) call close_boundary(mesh, closure, face, cell, ghost, flow)
      end associate
    end do
    do n = edges%links%start(r), edges%links%start(r + 1) - 1
      associate (row => edges%links%items(n), values => self%donors%values)
        ghost = box%held(edges%ghosts(n))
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
  end subroutine fill_run_ghosts
end module apexflow_plane_sweep
