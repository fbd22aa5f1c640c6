!> The layout of the implicit operator.
!>
!> A slab is one subdomain, or two whose lines are stacked. The plane across its lines is cut into one tile for each SIMD
!> lane, so that a Gauss-Seidel sweep goes through all tiles at once. A slot is the same cell of every tile, and arrays
!> are (lane, variable, slot). Direction 1 is the line. Each multigrid level pairs neighbouring lines within the tiles.
module apexflow_tiling
  use, intrinsic :: iso_c_binding, only: c_bool
  use apexflow_kinds, only: sp, lanes
  use apexflow_halo, only: halo_t, key_length
  use apexflow_patches, only: normal_of, outward_of
  use apexflow_mesh, only: mesh_t, subdomain_t
  implicit none (type, external)
  private
  public :: tile_mesh, slab_axis

  !> One slab on one level. A layer of slots round each tile holds copies of its neighbours.
  type, public :: tile_t
    integer :: size(3) = 1, stride(3) = 0
    integer :: origin = 0 !< slot of the first cell
    integer :: span(2) = 0 !< first and last slot
    integer :: lines_before = 0, places_before = 0 !< in the earlier slabs; a place counts the slots of cells alone
    integer :: shift(2:3) = 0 !< lanes to the next tile; 0 if there is one tile only
    integer :: extent(lanes, 2:3) = 0 !< cells that exist; the last tiles are padded
  contains
    procedure :: line, line_number, place, cell_mask, faces_met
  end type tile_t

  !> The faces in one direction on the low side of line (a, b).
  type, public :: face_line_t
    integer :: direction = 0, at(2:3) = 0
    integer :: first = 1, last = 0 !< slots
  end type face_line_t

  type, public :: tile_level_t
    integer :: slots = 0
    type(tile_t), allocatable :: tiles(:)
    type(halo_t) :: halo
    integer, allocatable :: donors(:, :) !< lane and slot of the cells that the halo reads, and their slot on the next level
  end type tile_level_t

  type, public :: tiling_t
    integer :: dimensions = 3
    type(tile_level_t), allocatable :: levels(:)
    integer, allocatable :: slab(:), offset(:) !< of each subdomain: its slab, and the cells before it on the lines
    integer :: lines = 0, places = 0
    ! The slots of cells and of their neighbours are listed in the mesh's order.
    integer, allocatable :: slot(:), place(:) !< of each entry; the place is 0 round a tile
    integer, allocatable :: address(:, :) !< (lane, entry): in the mesh; padding repeats a ghost
    integer, allocatable :: entry(:) !< of each slot
    integer, allocatable :: slot_at(:) !< each place
    integer, allocatable :: subdomain_start(:) !< the first entry of each subdomain
  contains
    procedure :: locate
  end type tiling_t

contains

  !> The slot of the first cell of a line.
  pure integer function line(self, a, b)
    class(tile_t), intent(in) :: self
    integer, intent(in) :: a, b

    line = self%origin + (a - 1)*self%stride(2) + (b - 1)*self%stride(3)
  end function line

  pure integer function line_number(self, a, b)
    class(tile_t), intent(in) :: self
    integer, intent(in) :: a, b

    line_number = self%lines_before + (b - 1)*self%size(2) + a
  end function line_number

  !> Of the first cell of a line.
  pure integer function place(self, a, b)
    class(tile_t), intent(in) :: self
    integer, intent(in) :: a, b

    place = self%places_before + ((b - 1)*self%size(2) + a - 1)*self%size(1) + 1
  end function place

  !> The faces of a line that a forward sweep has not met at an earlier one. Some of the five are empty.
  pure function faces_met(self, a, b, dimensions) result(faces)
    class(tile_t), intent(in) :: self
    integer, intent(in) :: a, b, dimensions
    type(face_line_t) :: faces(5)

    faces(1) = below(1, a, b)
    if (a == 1) faces(2) = below(2, a, b)
    faces(3) = below(2, a + 1, b)
    if (dimensions == 3 .and. b == 1) faces(4) = below(3, a, b)
    if (dimensions == 3) faces(5) = below(3, a, b + 1)
  contains
    pure type(face_line_t) function below(direction, i, j)
      integer, intent(in) :: direction, i, j

      below = face_line_t(direction, [i, j], self%line(i, j), self%line(i, j) + self%size(1) - merge(0, 1, direction == 1))
    end function below
  end function faces_met

  !> 1 in the lanes where a line exists, else 0.
  pure function cell_mask(self, a, b)
    class(tile_t), intent(in) :: self
    integer, intent(in) :: a, b
    real(sp) :: cell_mask(lanes)

    cell_mask = merge(1.0_sp, 0.0_sp, a <= self%extent(:, 2) .and. b <= self%extent(:, 3))
  end function cell_mask

  !> The signed block direction of each slab direction.
  pure function slab_axis(subdomain) result(axis)
    type(subdomain_t), intent(in) :: subdomain
    integer :: axis(3)

    axis = subdomain%axis([3, 1, 2])
  end function slab_axis

  !> Lane and slot of a cell that is given by its index in the block.
  pure subroutine locate(self, mesh, subdomain, cell, level, lane, slot)
    class(tiling_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: subdomain, cell(3), level
    integer, intent(out) :: lane, slot
    integer :: axis(3), at(3), d

    axis = slab_axis(mesh%subdomains(subdomain))
    do d = 1, 3
      associate (e => abs(axis(d)))
        at(d) = merge(cell(e) - mesh%subdomains(subdomain)%first(e), mesh%subdomains(subdomain)%last(e) - cell(e), axis(d) > 0)
      end associate
    end do
    associate (fine => self%levels(1)%tiles(self%slab(subdomain)), tile => self%levels(level)%tiles(self%slab(subdomain)))
      lane = 1 + sum(at(2:)/fine%size(2:)*fine%shift)
      at(2:) = shiftr(modulo(at(2:), fine%size(2:)), level - 1)
      slot = tile%origin + self%offset(subdomain) + sum(at*tile%stride)
    end associate
  end subroutine locate

  subroutine tile_mesh(mesh, tiling)
    type(mesh_t), intent(in) :: mesh
    type(tiling_t), intent(out) :: tiling
    type(tile_t), allocatable :: tiles(:)
    integer :: extent(3), b, s, level, widest

    tiling%dimensions = mesh%dimensions
    allocate (tiles(count(.not. mesh%subdomains%stacked)), tiling%slab(size(mesh%subdomains)), tiling%offset(size(mesh%subdomains)))
    s = 0
    widest = 1
    do b = 1, size(mesh%subdomains)
      extent = cshift(mesh%subdomains(b)%extent(), -1)
      if (mesh%subdomains(b)%stacked) then
        tiling%offset(b) = tiles(s)%size(1)
        tiles(s)%size(1) = tiles(s)%size(1) + extent(1)
      else
        s = s + 1
        tiling%offset(b) = 0
        tiles(s) = cut_into_tiles(extent)
        widest = max(widest, maxval(tiles(s)%size(2:)))
      end if
      tiling%slab(b) = s
    end do
    do s = 1, size(tiles)
      tiles(s)%lines_before = tiling%lines
      tiles(s)%places_before = tiling%places
      tiling%lines = tiling%lines + product(tiles(s)%size(2:))
      tiling%places = tiling%places + product(tiles(s)%size)
    end do
    call mesh%comm%max(widest)
    allocate (tiling%levels(1 + bit_size(widest) - leadz(widest - 1)))
    do level = 1, size(tiling%levels)
      call place_tiles(tiles, mesh%dimensions, tiling%levels(level))
      do s = 1, size(tiles)
        tiles(s)%size(2:) = (tiles(s)%size(2:) + 1)/2
        tiles(s)%extent = (tiles(s)%extent + 1)/2
      end do
    end do
    do level = 1, size(tiling%levels)
      call plan_halo(mesh, tiling, level)
    end do
    call list_addresses(mesh, tiling)
  end subroutine tile_mesh

  !> The cut with the least padding and the shortest borders.
  pure function cut_into_tiles(extent) result(tile)
    integer, intent(in) :: extent(3)
    type(tile_t) :: tile
    integer :: counts(2), best(2), sizes(2), power, lane, least

    least = huge(least)
    best = [lanes, 1]
    do power = 0, trailz(lanes)
      counts = [lanes/2**power, 2**power]
      sizes = (extent(2:) + counts - 1)/counts
      if (product(sizes + 1) >= least) cycle
      least = product(sizes + 1)
      best = counts
    end do
    if (extent(3) == 1) best = [lanes, 1]
    tile%size = [extent(1), (extent(2:) + best - 1)/best]
    tile%shift = merge([1, best(1)], 0, best > 1)
    do lane = 1, lanes
      tile%extent(lane, :) = max(0, min(tile%size(2:), &
                                        extent(2:) - [modulo(lane - 1, best(1)), (lane - 1)/best(1)]*tile%size(2:)))
    end do
  end function cut_into_tiles

  pure subroutine place_tiles(tiles, dimensions, level)
    type(tile_t), intent(in) :: tiles(:)
    integer, intent(in) :: dimensions
    type(tile_level_t), intent(inout) :: level
    integer :: padded(3), s

    level%tiles = tiles
    do s = 1, size(tiles)
      associate (tile => level%tiles(s))
        padded = tile%size + merge(2, 0, [1, 2, 3] <= dimensions)
        tile%stride = [1, padded(1), padded(1)*padded(2)]
        tile%span = level%slots + [1, product(padded)]
        tile%origin = tile%span(1) + sum(tile%stride(:dimensions))
        level%slots = tile%span(2)
      end associate
    end do
  end subroutine place_tiles

  !> On a coarse level the two sides of a join are paired differently, and any one donor will do.
  subroutine plan_halo(mesh, tiling, level)
    type(mesh_t), intent(in) :: mesh
    type(tiling_t), intent(inout) :: tiling
    integer, intent(in) :: level
    integer, allocatable :: targets(:), keys(:, :), asked(:, :), donors(:, :)
    logical(c_bool), allocatable :: listed(:, :, :)
    integer :: axis(3), n, entries, lane, slot, d, side, next

    next = min(level + 1, size(tiling%levels))
    allocate (targets(size(mesh%links)), keys(key_length, size(mesh%links)))
    allocate (listed(lanes, tiling%levels(level)%slots, 3), source=.false._c_bool)
    entries = 0
    do n = 1, size(mesh%links)
      associate (link => mesh%links(n), tile => tiling%levels(level)%tiles(tiling%slab(mesh%links(n)%subdomain)))
        axis = slab_axis(mesh%subdomains(link%subdomain))
        d = findloc(abs(axis), normal_of(link%face), dim=1)
        side = sign(1, axis(d))*outward_of(link%face)
        call tiling%locate(mesh, link%subdomain, link%cell, level, lane, slot)
        slot = slot + side*tile%stride(d)
        ! Where two subdomains are stacked, the line simply goes on.
        if (d == 1 .and. modulo(slot - tile%origin, tile%stride(2)) < tile%size(1)) cycle
        if (listed(lane, slot, d)) cycle
        listed(lane, slot, d) = .true.
        entries = entries + 1
        targets(entries) = lanes*slot + lane - 1
        keys(:, entries) = [link%donor, link%donor_cell]
      end associate
    end do
    associate (halo => tiling%levels(level)%halo)
      call halo%request(mesh%comm, targets(:entries), mesh%layout%subdomains(keys(1, :entries))%rank, keys(:, :entries), asked)
      allocate (donors(3, size(asked, 2)))
      do n = 1, size(asked, 2)
        call tiling%locate(mesh, mesh%local_number(asked(1, n)), asked(2:, n), level, donors(1, n), donors(2, n))
        call tiling%locate(mesh, mesh%local_number(asked(1, n)), asked(2:, n), next, lane, donors(3, n))
      end do
      call halo%answer(lanes*donors(2, :) + donors(1, :) - 1)
      call move_alloc(donors, tiling%levels(level)%donors)
    end associate
  end subroutine plan_halo

  subroutine list_addresses(mesh, tiling)
    type(mesh_t), intent(in) :: mesh
    type(tiling_t), intent(inout) :: tiling
    integer :: axis(3), order(3), low(3), high(3), at(3), extent(3), cell(3), corner(lanes, 3)
    integer :: b, i, j, k, lane, n, outside

    associate (slots => tiling%levels(1)%slots)
      allocate (tiling%address(lanes, slots))
      allocate (tiling%slot(slots), tiling%place(slots), tiling%entry(slots), source=0)
    end associate
    allocate (tiling%subdomain_start(size(mesh%subdomains) + 1))
    n = 0
    do b = 1, size(mesh%subdomains)
      tiling%subdomain_start(b) = n + 1
      associate (subdomain => mesh%subdomains(b), tile => tiling%levels(1)%tiles(tiling%slab(b)))
        axis = slab_axis(subdomain)
        extent = cshift(subdomain%extent(), -1)
        order(abs(axis)) = [1, 2, 3]
        low = merge(0, 1, [.not. subdomain%stacked, .true., mesh%dimensions == 3])
        high = [extent(1), tile%size(2:)] + merge(1, 0, [tiling%offset(b) + extent(1) == tile%size(1), .true., &
                                                         mesh%dimensions == 3])
        do lane = 1, lanes
          corner(lane, :) = [0, lane - 1, 0]
          if (tile%shift(3) > 0) corner(lane, 2:) = [modulo(lane - 1, tile%shift(3)), (lane - 1)/tile%shift(3)]
          corner(lane, :) = corner(lane, :)*tile%size
        end do
        do k = low(order(3)), high(order(3))
          do j = low(order(2)), high(order(2))
            do i = low(order(1)), high(order(1))
              at(order) = [i, j, k]
              outside = count(at < 1 .or. at > [extent(1), tile%size(2:)])
              if (outside > 1) cycle
              n = n + 1
              tiling%slot(n) = tile%origin + tiling%offset(b) + sum((at - 1)*tile%stride)
              tiling%entry(tiling%slot(n)) = n
              if (outside == 0) tiling%place(n) = tile%place(at(2), at(3)) + tiling%offset(b) + at(1) - 1
              do lane = 1, lanes
                cell = min(at + corner(lane, :), extent + 1)
                cell(abs(axis)) = merge(subdomain%first(abs(axis)) + cell - 1, subdomain%last(abs(axis)) - cell + 1, axis > 0)
                tiling%address(lane, n) = subdomain%address(cell)
              end do
            end do
          end do
        end do
      end associate
    end do
    tiling%subdomain_start(size(mesh%subdomains) + 1) = n + 1
    tiling%slot = tiling%slot(:n)
    tiling%place = tiling%place(:n)
    allocate (tiling%slot_at(tiling%places))
    tiling%slot_at(pack(tiling%place, tiling%place > 0)) = pack(tiling%slot, tiling%place > 0)
  end subroutine list_addresses
end module apexflow_tiling
