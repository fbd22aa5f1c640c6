!> The workspace that the implicit steps of the flow and of the closure share, and its ties to the mesh.
module apexflow_linear_system
  use, intrinsic :: iso_c_binding, only: c_size_t
  use apexflow_kinds, only: sp, dp, lanes, chunk
  use apexflow_cache, only: release_pages
  use apexflow_mesh, only: mesh_t
  use apexflow_geometry, only: areas_t, measure_areas, measure_surfaces
  use apexflow_sorting, only: bins_t, sorted_into_bins
  use apexflow_tiling, only: tiling_t, tile_t, tile_mesh, slab_axis
  use apexflow_face_coefficients, only: face_size
  use apexflow_multigrid, only: system_t, allocate_systems, coarsen_geometry
  implicit none (type, external)
  private

  !> Columns of `cells` after density and velocity. A closure's diffusivities are a pair, as in pairs.inc. The area scale
  !> is one over the cell's surface, and 0 in padding.
  integer, parameter, public :: sound_squared = 5, diffusion = 6, diffusivities = 7, cell_volume = 8, area_scale = 9, cell_size = 9
  !> Until the flow is assembled, the finest pivots hold a closure's data. Its residual and its diagonal are each followed
  !> by a column for each variable, and the sizes of the variables are a pair.
  integer, parameter, public :: imbalance = 0, diagonal = 2, magnitudes = 5

  !> A boundary face, as the operator sees it.
  type, public :: edge_t
    integer :: lane = 0, slot = 0, direction = 0, condition = 0
    logical :: heated = .false.
    real(sp) :: normal(3) = 0, area = 0, speed = 0 !< the speed is along the normal
  end type edge_t

  type, public :: implicit_t
    type(tiling_t) :: tiling
    type(system_t), allocatable :: systems(:)
    real(sp), allocatable :: cells(:, :, :) !< (lane, column, slot)
    real(sp), allocatable :: closure_x(:, :, :) !< the closure's unknowns, as the finest system's x holds the flow's
    real(sp), allocatable :: grid_flux(:, :, :) !< (lane, slot, direction); only on a moving grid
    type(bins_t) :: boundary !< the mesh's boundary faces, by line
    type(edge_t), allocatable :: edges(:) !< in that order
  contains
    procedure :: set_up, set_geometry, release
  end type implicit_t

contains

  subroutine set_up(self, mesh, closure_size)
    class(implicit_t), intent(out) :: self
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: closure_size
    integer, allocatable :: line(:)
    integer :: n

    call tile_mesh(mesh, self%tiling)
    call allocate_systems(self%tiling, self%systems)
    allocate (self%cells(lanes, cell_size, self%tiling%levels(1)%slots), self%edges(size(mesh%boundary)), line(size(mesh%boundary)))
    allocate (self%closure_x(lanes, closure_size, self%tiling%levels(1)%slots), source=0.0_sp)
    do n = 1, size(mesh%boundary)
      associate (face => mesh%boundary(n), subdomain => mesh%subdomains(mesh%boundary(n)%subdomain), edge => self%edges(n), &
                 tile => self%tiling%levels(1)%tiles(self%tiling%slab(mesh%boundary(n)%subdomain)))
        call self%tiling%locate(mesh, face%subdomain, subdomain%index_of(face%cell), 1, edge%lane, edge%slot)
        edge%direction = findloc(abs(slab_axis(subdomain)), face%direction, dim=1)
        edge%condition = face%condition
        edge%heated = mesh%layout%patches(face%patch)%temperature > 0
        line(n) = tile%line_number(1, 1) + (self%tiling%place(self%tiling%entry(edge%slot)) - tile%place(1, 1))/tile%size(1)
      end associate
    end do
    self%boundary = sorted_into_bins(line, 1, self%tiling%lines)
    self%edges = self%edges(self%boundary%items)
    call clear_faces(self%tiling%levels(1)%tiles, self%systems(1)%faces)
    call self%set_geometry(mesh)
  end subroutine set_up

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

  !> Gives back the memory of what no iteration leaves for the next, to make room for other work.
  subroutine release(self)
    class(implicit_t), intent(inout) :: self
    integer :: level

    do level = 1, size(self%systems)
      call release_pages(self%systems(level)%pivots, size(self%systems(level)%pivots, kind=c_size_t))
      call release_pages(self%systems(level)%x, size(self%systems(level)%x, kind=c_size_t))
    end do
    call release_pages(self%closure_x, size(self%closure_x, kind=c_size_t))
  end subroutine release

  !> Call it again whenever the grid has moved. Boundary faces get no area: they act through their cell's own block.
  subroutine set_geometry(self, mesh)
    class(implicit_t), intent(inout) :: self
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
        self%systems(1)%faces(edge%lane, :3, slot, d) = 0
        if (allocated(self%grid_flux)) self%grid_flux(edge%lane, slot, d) = 0
      end associate
    end do
    call coarsen_geometry(self%tiling, self%systems)
  end subroutine set_geometry

  !> The volumes, area vectors, sweeps and area scales of a subdomain. Padding keeps faces of no area.
  pure subroutine copy_subdomain(self, mesh, b)
    type(implicit_t), intent(inout) :: self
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
                             l, self%systems(1)%faces(:, :, :, d))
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
