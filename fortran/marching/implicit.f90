!> The workspace that the implicit steps of the flow and of the closure share, and its ties to the mesh.
module apexflow_implicit
  use, intrinsic :: iso_c_binding, only: c_size_t
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_cache, only: release_pages
  use apexflow_mesh, only: mesh_t
  use apexflow_geometry, only: areas_t, measure_areas, mean_areas
  use apexflow_sorting, only: bins_t, sorted_into_bins
  use apexflow_tiling, only: tiling_t, tile_t, tile_mesh, slab_axis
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
    real(sp), allocatable :: sweep(:, :, :) !< (lane, slot, direction); only on a moving grid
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
      associate (face => mesh%boundary(n), box => mesh%boxes(mesh%boundary(n)%box), edge => self%edges(n), &
                 tile => self%tiling%levels(1)%tiles(self%tiling%slab(mesh%boundary(n)%box)))
        call self%tiling%locate(mesh, face%box, box%index_of(face%cell), 1, edge%lane, edge%slot)
        edge%direction = findloc(abs(slab_axis(box)), face%direction, dim=1)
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

    if (allocated(mesh%sweep) .and. .not. allocated(self%sweep)) then
      allocate (self%sweep(lanes, self%tiling%levels(1)%slots, mesh%dimensions), source=0.0_sp)
    end if
    !$omp parallel do schedule(dynamic)
    do n = 1, size(mesh%boxes)
      if (mesh%boxes(n)%stacked) cycle
      call copy_box(self, mesh, n)
      if (n == size(mesh%boxes)) cycle
      if (mesh%boxes(n + 1)%stacked) call copy_box(self, mesh, n + 1)
    end do
    do n = 1, size(self%edges)
      associate (face => mesh%boundary(self%boundary%items(n)), edge => self%edges(n), d => self%edges(n)%direction)
        edge%normal = real(face%normal, sp)
        edge%area = real(face%area, sp)
        edge%speed = real(dot_product(face%velocity, face%normal), sp)
        axis = slab_axis(mesh%boxes(face%box))
        slot = edge%slot
        if (axis(d)*face%outward > 0) slot = slot + self%tiling%levels(1)%tiles(self%tiling%slab(face%box))%stride(d)
        self%systems(1)%faces(edge%lane, :3, slot, d) = 0
        if (allocated(self%sweep)) self%sweep(edge%lane, slot, d) = 0
      end associate
    end do
    call coarsen_geometry(self%tiling, self%systems)
  end subroutine set_geometry

  !> The volumes, area vectors, sweeps and area scales of a box. Padding keeps faces of no area.
  pure subroutine copy_box(self, mesh, b)
    type(implicit_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: b
    type(areas_t) :: areas
    real(dp) :: mean(3, 3)
    integer :: axis(3), n, r, i, j, d, side, lane, slot, top

    axis = slab_axis(mesh%boxes(b))
    associate (tiling => self%tiling, tile => self%tiling%levels(1)%tiles(self%tiling%slab(b)), faces => self%systems(1)%faces)
      do n = tiling%box_start(b), tiling%box_start(b + 1) - 1
        self%cells(:lanes, cell_volume, tiling%slot(n)) = real(mesh%volume(tiling%address(:lanes, n)), sp)
        self%cells(:lanes, area_scale, tiling%slot(n)) = 0
      end do
      do r = 1, size(mesh%boxes(b)%cell_runs)
        associate (run => mesh%boxes(b)%cell_runs(r))
          call measure_areas(mesh, run, areas)
          do j = 0, run%rows - 1
            do i = 0, run%length - 1
              n = i + j*run%stride(2)
              call tiling%locate(mesh, b, run%cell + [i, j, 0], 1, lane, slot)
              mean = mean_areas(run, areas, n + 1)
              self%cells(lane, area_scale, slot) = real(0.5_dp/sum(sqrt(sum(mean(:, :mesh%dimensions)**2, dim=1))), sp)
              do d = 1, mesh%dimensions
                associate (e => abs(axis(d)), way => sign(1, axis(d)))
                  do side = 0, 1
                    top = slot + merge(side, 1 - side, way > 0)*tile%stride(d)
                    faces(lane, :3, top, d) = real(way*areas%vector(n + 1 + side*run%rise(e), :, e), sp)/2
                    if (.not. allocated(self%sweep)) cycle
                    self%sweep(lane, top, d) = real(way*mesh%sweep(run%first + n + side*run%stride(e), e), sp)
                  end do
                end associate
              end do
            end do
          end do
        end associate
      end do
    end associate
  end subroutine copy_box
end module apexflow_implicit
