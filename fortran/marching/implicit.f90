!> The workspace that the implicit steps of the flow and of the closure share, and its ties to the mesh.
module apexflow_implicit
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_mesh, only: mesh_t
  use apexflow_sorting, only: bins_t, sorted_into_bins
  use apexflow_tiling, only: tiling_t, tile_mesh, slab_axis
  use apexflow_multigrid, only: system_t, allocate_systems, coarsen_geometry
  implicit none (type, external)
  private

  !> Columns of `cells` after density and velocity. The area scale is one over the cell's surface, and 0 in padding.
  integer, parameter, public :: sound_squared = 5, diffusion = 6, cell_volume = 7, area_scale = 8, cell_size = 8
  !> Until the flow is assembled, the finest pivots hold a closure's data. Each of these is followed by a column for each
  !> variable: its residual, its diagonal, its size and its diffusivity.
  integer, parameter, public :: imbalance = 0, diagonal = 2, magnitude = 4, diffusivity = 6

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
    procedure :: set_up, set_geometry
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
    call self%set_geometry(mesh)
  end subroutine set_up

  !> Call it again whenever the grid has moved. Boundary faces get no area: they act through their cell's own block.
  subroutine set_geometry(self, mesh)
    class(implicit_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    integer :: n, axis(3), slot

    if (allocated(mesh%sweep) .and. .not. allocated(self%sweep)) then
      allocate (self%sweep(lanes, self%tiling%levels(1)%slots, mesh%dimensions))
    end if
    do n = 1, size(mesh%boxes)
      call copy_box(self, mesh, n)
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

  !> The volumes, area vectors and area scales of a box.
  subroutine copy_box(self, mesh, box)
    type(implicit_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: box
    real(sp) :: low(lanes, 4), high(lanes, 4), surface(lanes), live(lanes)
    integer :: axis(3), at(3), n, d, slot, top

    axis = slab_axis(mesh%boxes(box))
    associate (tiling => self%tiling, tile => self%tiling%levels(1)%tiles(self%tiling%slab(box)), faces => self%systems(1)%faces)
      !$omp parallel do private(slot, at, live, surface, d, low, high, top)
      do n = tiling%box_start(box), tiling%box_start(box + 1) - 1
        slot = tiling%slot(n)
        self%cells(:lanes, cell_volume, slot) = real(mesh%volume(tiling%address(:lanes, n)), sp)
        if (tiling%place(n) == 0) cycle
        at = 1 + modulo((tiling%place(n) - tile%place(1, 1))/[1, tile%size(1), tile%size(1)*tile%size(2)], tile%size)
        live = tile%live(at(2), at(3))
        surface = 0
        do d = 1, mesh%dimensions
          call read_faces(mesh, axis(d), mesh%boxes(box)%stride(abs(axis(d))), tiling%address(:, n), live, low, high)
          surface = surface + sqrt((low(:, 1) + high(:, 1))**2 + (low(:, 2) + high(:, 2))**2 + (low(:, 3) + high(:, 3))**2)
          ! A face is taken from the cell below it, so that the last real cell gives the first padding its face.
          top = slot + tile%stride(d)
          if (at(d) == 1) faces(:lanes, :3, slot, d) = low(:, :3)/2
          faces(:lanes, :3, top, d) = high(:, :3)/2
          if (.not. allocated(self%sweep)) cycle
          if (at(d) == 1) self%sweep(:lanes, slot, d) = low(:, 4)
          self%sweep(:lanes, top, d) = high(:, 4)
        end do
        self%cells(:lanes, area_scale, slot) = live/(surface + (1 - live))
      end do
    end associate
  end subroutine copy_box

  !> The area vectors and the sweeps on both sides of the cells in a slot, along a signed direction of the block.
  pure subroutine read_faces(mesh, axis, stride, cells, live, low, high)
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: axis, stride, cells(lanes)
    real(sp), intent(in) :: live(lanes)
    real(sp), intent(out) :: low(lanes, 4), high(lanes, 4)
    real(dp) :: way
    integer :: l, below, above

    do l = 1, lanes
      way = sign(1, axis)*live(l)
      below = merge(cells(l) + merge(0, stride, axis > 0), 1, live(l) > 0)
      above = merge(cells(l) + merge(stride, 0, axis > 0), 1, live(l) > 0)
      low(l, :3) = real(way*mesh%area(below, :3, abs(axis)), sp)
      high(l, :3) = real(way*mesh%area(above, :3, abs(axis)), sp)
      if (.not. allocated(mesh%sweep)) cycle
      low(l, 4) = real(way*mesh%sweep(below, abs(axis)), sp)
      high(l, 4) = real(way*mesh%sweep(above, abs(axis)), sp)
    end do
  end subroutine read_faces
end module apexflow_implicit
