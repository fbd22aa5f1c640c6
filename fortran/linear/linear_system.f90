!> The linear system of an implicit step, in single precision and in the layout of apexflow_tiling.
!> It receives the residual and the state that goes with it. Its solvers linearize and factor it in place.
module apexflow_linear_system
  use, intrinsic :: iso_c_binding, only: c_size_t
  use apexflow_kinds, only: sp, dp, lanes, chunk
  use apexflow_cache, only: release_pages
  use apexflow_mesh, only: mesh_t, subdomain_t
  use apexflow_geometry, only: areas_t, measure_areas, measure_surfaces
  use apexflow_sorting, only: bins_t, sorted_into_bins
  use apexflow_flow, only: flow_t
  use apexflow_boundary_condition, only: ghost_jacobian_t
  use apexflow_residual_pass, only: residual_receiver_t
  use apexflow_problem, only: problem_t
  use apexflow_tiling, only: tiling_t, tile_t, tile_mesh, slab_axis
  use apexflow_face_coefficients, only: face_size
  use apexflow_packing, only: packing_t, closure_system_t, cell_size, cell_volume, area_scale
  use apexflow_multigrid, only: multigrid_level_t, allocate_levels, coarsen_geometry
  implicit none (type, external)
  private

  !> A boundary face, as the operator sees it.
  type, public :: edge_t
    integer :: lane = 0, slot = 0, direction = 0
    logical :: impermeable = .false.
    type(ghost_jacobian_t) :: jacobian
    real(sp) :: normal(3) = 0, area = 0, speed = 0 !< the speed is along the normal
  end type edge_t

  type, extends(residual_receiver_t), public :: linear_system_t
    type(tiling_t) :: tiling
    type(multigrid_level_t), allocatable :: levels(:) !< the flow's equations; x of the first receives its residual
    type(closure_system_t) :: closure
    real(sp), allocatable :: cells(:, :, :) !< (lane, column, slot)
    real(sp), allocatable :: grid_flux(:, :, :) !< (lane, slot, direction); only on a moving grid
    type(bins_t) :: boundary !< the mesh's boundary faces, by line
    type(edge_t), allocatable :: edges(:) !< in that order
    !> While this is allocated, it gets a copy of each residual in double precision, as (lane, variable, place).
    real(dp), allocatable :: kept_residual(:, :, :)
    !> If this is not 0, the system receives only this multiple of a residual's difference from the kept one.
    real(dp) :: difference_factor = 0
    type(packing_t), allocatable, private :: packing(:) !< of each subdomain
  contains
    procedure :: set_up, set_geometry, release, take_plane, pack_field, unpack_field
  end type linear_system_t

contains

  !> Collective.
  subroutine set_up(self, problem)
    class(linear_system_t), intent(out) :: self
    type(problem_t), intent(in) :: problem
    integer :: b

    call tile_mesh(problem%mesh, self%tiling)
    call allocate_levels(self%tiling, self%levels)
    associate (slots => self%tiling%levels(1)%slots, variables => size(problem%flow%turbulence, 2), closure => self%closure)
      allocate (self%cells(lanes, cell_size, slots), closure%residual(lanes, variables, slots), &
                closure%diagonal(lanes, variables, slots), closure%diffusivities(lanes, (variables + 1)/2, slots), &
                closure%magnitudes(lanes, (variables + 1)/2, slots))
      allocate (closure%x(lanes, variables, slots), source=0.0_sp)
    end associate
    call list_edges(self, problem)
    call clear_faces(self%tiling%levels(1)%tiles, self%levels(1)%faces)
    call self%set_geometry(problem%mesh)
    allocate (self%packing(size(problem%mesh%subdomains)))
    do b = 1, size(self%packing)
      call self%packing(b)%set_up(self%tiling, b, problem%mesh%subdomains(b))
    end do
  end subroutine set_up

  subroutine list_edges(self, problem)
    type(linear_system_t), intent(inout) :: self
    type(problem_t), intent(in) :: problem
    integer, allocatable :: line(:)
    integer :: n

    associate (mesh => problem%mesh)
      allocate (self%edges(size(mesh%boundary)), line(size(mesh%boundary)))
      do n = 1, size(mesh%boundary)
        associate (face => mesh%boundary(n), subdomain => mesh%subdomains(mesh%boundary(n)%subdomain), edge => self%edges(n), &
                   tile => self%tiling%levels(1)%tiles(self%tiling%slab(mesh%boundary(n)%subdomain)))
          call self%tiling%locate(mesh, face%subdomain, subdomain%index_of(face%cell), 1, edge%lane, edge%slot)
          edge%direction = findloc(abs(slab_axis(subdomain)), face%direction, dim=1)
          edge%impermeable = face%is%impermeable
          edge%jacobian = problem%boundaries(face%patch)%condition%jacobian
          line(n) = tile%line_number(1, 1) + (self%tiling%place(self%tiling%entry(edge%slot)) - tile%place(1, 1))/tile%size(1)
        end associate
      end do
    end associate
    self%boundary = sorted_into_bins(line, 1, self%tiling%lines)
    self%edges = self%edges(self%boundary%items)
  end subroutine list_edges

  pure subroutine take_plane(self, subdomain, k, flow)
    class(linear_system_t), intent(inout) :: self
    type(subdomain_t), intent(in) :: subdomain
    integer, intent(in) :: k
    type(flow_t), intent(in) :: flow

    associate (packing => self%packing(subdomain%number))
      if (abs(self%difference_factor) > 0) then
        call packing%pack_difference(subdomain, k, flow, self%tiling, self%kept_residual, self%difference_factor, &
                                     self%levels(1)%x, self%closure%residual)
        return
      end if
      call packing%pack_plane(subdomain, k, flow, self%tiling, self%cells, self%levels(1)%x, self%closure)
      if (allocated(self%kept_residual)) call packing%keep_residual(subdomain, k, flow, self%tiling, self%kept_residual)
    end associate
  end subroutine take_plane

  !> From (address, variable) to (lane, variable, slot), in the slots of cells.
  subroutine pack_field(self, field, packed)
    class(linear_system_t), intent(in) :: self
    real(dp), contiguous, intent(in) :: field(:, :)
    real(sp), contiguous, intent(inout) :: packed(:, :, :)
    integer :: n, v

    !$omp parallel do private(v)
    do n = 1, size(self%tiling%slot)
      do v = 1, merge(size(field, 2), 0, self%tiling%place(n) > 0)
        packed(:lanes, v, self%tiling%slot(n)) = real(field(self%tiling%address(:lanes, n), v), sp)
      end do
    end do
  end subroutine pack_field

  !> The way back, which leaves the ghosts as they are.
  subroutine unpack_field(self, packed, field)
    class(linear_system_t), intent(in) :: self
    real(sp), contiguous, intent(in) :: packed(:, :, :)
    real(dp), contiguous, intent(inout) :: field(:, :)
    integer :: n, l

    !$omp parallel do private(l)
    do n = 1, size(self%tiling%slot)
      associate (slot => self%tiling%slot(n))
        do l = 1, merge(lanes, 0, self%tiling%place(n) > 0)
          if (self%cells(l, area_scale, slot) > 0) field(self%tiling%address(l, n), :) = packed(l, :, slot)
        end do
      end associate
    end do
  end subroutine unpack_field

  !> Gives back the memory of what no iteration leaves for the next, to make room for other work.
  subroutine release(self)
    class(linear_system_t), intent(inout) :: self
    integer :: level

    do level = 1, size(self%levels)
      call release_array(self%levels(level)%pivots)
      call release_array(self%levels(level)%x)
    end do
    call release_array(self%closure%residual)
    call release_array(self%closure%x)
    call release_array(self%closure%diagonal)
    call release_array(self%closure%diffusivities)
    call release_array(self%closure%magnitudes)
  contains
    subroutine release_array(array)
      real(sp), contiguous, intent(inout) :: array(:, :, :)

      call release_pages(array, size(array, kind=c_size_t))
    end subroutine release_array
  end subroutine release

  !> Only the slots that are used, since the others take no memory until they are touched.
  pure subroutine clear_faces(tiles, faces)
    type(tile_t), intent(in) :: tiles(:)
    real(sp), contiguous, intent(inout) :: faces(:, :, :, :)
    integer :: s, d, b, last(3)

    do s = 1, size(tiles)
      do d = 1, size(faces, 4)
        last = tiles(s)%size + merge(1, 0, [1, 2, 3] == d)
        do b = 1, last(3)
          faces(:, :, tiles(s)%line(1, b):tiles(s)%line(last(2), b) + last(1) - 1, d) = 0
        end do
      end do
    end do
  end subroutine clear_faces

  !> Call it again whenever the grid has moved. Boundary faces get no area: they act through their cell's own block.
  subroutine set_geometry(self, mesh)
    class(linear_system_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    integer :: n, axis(3), slot

    if (allocated(mesh%grid_flux) .and. .not. allocated(self%grid_flux)) then
      allocate (self%grid_flux(lanes, self%tiling%levels(1)%slots, mesh%dimensions), source=0.0_sp)
    end if
    !$omp parallel do schedule(dynamic)
    do n = 1, size(mesh%subdomains)
      if (mesh%subdomains(n)%stacked) cycle
      call copy_subdomain(self, mesh, n)
      if (n == size(mesh%subdomains)) cycle
      if (mesh%subdomains(n + 1)%stacked) call copy_subdomain(self, mesh, n + 1)
    end do
    do n = 1, size(self%edges)
      associate (face => mesh%boundary(self%boundary%items(n)), edge => self%edges(n), d => self%edges(n)%direction)
        edge%normal = real(face%normal, sp)
        edge%area = real(face%area, sp)
        edge%speed = real(dot_product(face%velocity, face%normal), sp)
        axis = slab_axis(mesh%subdomains(face%subdomain))
        slot = edge%slot
        if (axis(d)*face%outward > 0) slot = slot + self%tiling%levels(1)%tiles(self%tiling%slab(face%subdomain))%stride(d)
        self%levels(1)%faces(edge%lane, :3, slot, d) = 0
        if (allocated(self%grid_flux)) self%grid_flux(edge%lane, slot, d) = 0
      end associate
    end do
    call coarsen_geometry(self%tiling, self%levels)
  end subroutine set_geometry

  !> The volumes, area vectors, grid fluxes and area scales of a subdomain. Padding keeps faces of no area.
  pure subroutine copy_subdomain(self, mesh, b)
    type(linear_system_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: b
    type(areas_t) :: areas
    integer, allocatable :: home(:) !< of each address: lanes*slot + lane, with lanes counted from 0
    real(dp) :: scale(chunk)
    integer :: axis(3), n, l, r, d, first, last, side, skip

    axis = slab_axis(mesh%subdomains(b))
    allocate (home(mesh%subdomains(b)%span(1):mesh%subdomains(b)%span(2)))
    associate (tiling => self%tiling, tile => self%tiling%levels(1)%tiles(self%tiling%slab(b)))
      do n = tiling%subdomain_start(b), tiling%subdomain_start(b + 1) - 1
        self%cells(:lanes, cell_volume, tiling%slot(n)) = real(mesh%volume(tiling%address(:lanes, n)), sp)
        self%cells(:lanes, area_scale, tiling%slot(n)) = 0
        do l = 1, merge(lanes, 0, tiling%place(n) > 0)
          home(tiling%address(l, n)) = lanes*tiling%slot(n) + l - 1
        end do
      end do
      do r = 1, size(mesh%subdomains(b)%cell_pencils)
        associate (pencil => mesh%subdomains(b)%cell_pencils(r))
          call measure_areas(mesh, pencil, areas)
          call measure_surfaces(pencil, mesh%dimensions, areas, scale)
          scale(:pencil%count) = 1/max(scale(:pencil%count), tiny(scale))
          do first = pencil%first, pencil%first + pencil%count - 1, pencil%stride(2)
            last = first + pencil%length - 1
            n = first - pencil%first + 1
            call put(home(first:last), 0, 1.0_dp, scale(n:), cell_size, area_scale, self%cells)
            do d = 1, mesh%dimensions
              associate (e => abs(axis(d)), way => sign(1, axis(d)))
                do side = 0, 1
                  skip = merge(side, 1 - side, way > 0)*tile%stride(d)
                  do l = 1, 3
                    call put(home(first:last), skip, way/2.0_dp, areas%vector(n + side*pencil%area_stride(e):, l, e), face_size, &
                             l, self%levels(1)%faces(:, :, :, d))
                  end do
                  if (allocated(self%grid_flux)) call put(home(first:last), skip, real(way, dp), &
                      mesh%grid_flux(first + side*pencil%stride(e):, e), 1, 1, self%grid_flux(:, :, d))
                end do
              end associate
            end do
          end do
        end associate
      end do
    end associate
  end subroutine copy_subdomain

  !> Into one column of the slots that lie `skip` after the homes of a row of cells.
  pure subroutine put(homes, skip, factor, values, columns, column, field)
    integer, contiguous, intent(in) :: homes(:)
    integer, intent(in) :: skip, columns, column
    real(dp), intent(in) :: factor, values(size(homes))
    real(sp), intent(inout) :: field(0:lanes - 1, columns, maxval(homes)/lanes + skip)
    integer :: n

    do n = 1, size(homes)
      field(iand(homes(n), lanes - 1), column, homes(n)/lanes + skip) = real(factor*values(n), sp)
    end do
  end subroutine put
end module apexflow_linear_system
