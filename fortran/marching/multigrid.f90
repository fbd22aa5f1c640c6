!> Linear multigrid for the first-order flow operator, in single precision.
!>
!> Lines are relaxed by symmetric Gauss-Seidel, which is an LU approximate factorization with whole lines as its
!> blocks. Coarse levels merge neighbouring lines and sum their equations (Hutchinson and Raithby 1986), so they need
!> no coarse grid, and any block size will do.
module apexflow_multigrid
  use apexflow_kinds, only: sp, lanes
  use apexflow_cache, only: prefetch, ahead
  use apexflow_tiling, only: tiling_t, tile_t, face_line_t
  use apexflow_line_kernels, only: factor_line, relax_line, subtract_coupling, face_size, block_size, half_area
  implicit none (type, external)
  private
  public :: allocate_systems, coarsen_geometry, start_line, factor_coarse_levels, finish_cycle

  !> The equations of one level.
  type, public :: system_t
    real(sp), allocatable :: faces(:, :, :, :) !< (lane, datum, slot, direction), on the low side of the slot
    real(sp), allocatable :: pivots(:, :, :), forcing(:, :, :), x(:, :, :)
    real(sp), allocatable :: change(:, :, :) !< of x in the last sweep; coarse levels only
  end type system_t

contains

  subroutine allocate_systems(tiling, systems)
    type(tiling_t), intent(in) :: tiling
    type(system_t), allocatable, intent(out) :: systems(:)
    integer :: level

    allocate (systems(size(tiling%levels)))
    do level = 1, size(systems)
      ! Slots that are never touched take no memory, so only x is set here.
      associate (system => systems(level), slots => tiling%levels(level)%slots)
        allocate (system%faces(lanes, face_size, slots, tiling%dimensions), system%pivots(lanes, block_size, slots))
        allocate (system%forcing(lanes, 5, slots))
        allocate (system%x(lanes, 5, slots), source=0.0_sp)
        if (level > 1) allocate (system%change(lanes, 5, slots))
      end associate
    end do
  end subroutine allocate_systems

  !> On entry the finest level holds area vectors where its normals belong.
  subroutine coarsen_geometry(tiling, systems)
    type(tiling_t), intent(in) :: tiling
    type(system_t), intent(inout) :: systems(:)
    integer :: s, level, a, b

    !$omp parallel do schedule(dynamic) private(level, a, b)
    do s = 1, size(tiling%levels(1)%tiles)
      do level = 1, size(systems)
        associate (tile => tiling%levels(level)%tiles(s))
          do b = 1, merge(tile%size(3), 0, level < size(systems))
            do a = 1, tile%size(2)
              call merge_faces(tile, a, b, tiling%levels(level + 1)%tiles(s), 1, 3, systems(level)%faces, systems(level + 1)%faces)
            end do
          end do
          call normalize(tile, systems(level)%faces)
        end associate
      end do
    end do
  end subroutine coarsen_geometry

  pure subroutine normalize(tile, faces)
    type(tile_t), intent(in) :: tile
    real(sp), contiguous, intent(inout) :: faces(:, :, :, :)
    real(sp) :: area(lanes)
    integer :: d, a, b, s, n, last(3)

    do d = 1, size(faces, 4)
      last = tile%size + merge(1, 0, [1, 2, 3] == d)
      do b = 1, last(3)
        do a = 1, last(2)
          do s = tile%line(a, b), tile%line(a, b) + last(1) - 1
            area = sqrt(faces(:, 1, s, d)**2 + faces(:, 2, s, d)**2 + faces(:, 3, s, d)**2)
            faces(:, half_area, s, d) = area/2
            do n = 1, 3
              faces(:, n, s, d) = faces(:, n, s, d)*merge(1/area, 0.0_sp, area > 0)
            end do
          end do
        end do
      end do
    end do
  end subroutine normalize

  !> Adds data `first` to `last` of the faces that line (a, b) meets to the coarse faces that they are part of.
  pure subroutine merge_faces(fine, a, b, coarse, first, last, fine_faces, coarse_faces)
    type(tile_t), intent(in) :: fine, coarse
    integer, intent(in) :: a, b, first, last
    real(sp), contiguous, intent(in) :: fine_faces(:, :, :, :)
    real(sp), contiguous, intent(inout) :: coarse_faces(:, :, :, :)
    type(face_line_t) :: met(5)
    real(sp) :: weight(lanes)
    integer :: n, to(2:3)
    logical :: fresh(2:3)

    met = fine%faces_met(a, b, size(fine_faces, 4))
    do n = 1, size(met)
      associate (d => met(n)%direction, at => met(n)%at)
        if (d == 0) cycle
        to = (at + 1)/2
        fresh = modulo(at, 2) == 1
        weight = 1
        if (d > 1) then
          ! An even face lies inside a pair, unless the tile ends at it.
          to(d) = at(d)/2 + 1
          if (.not. fresh(d)) weight = merge(1.0_sp, 0.0_sp, fine%extent(:, d) + 1 == at(d))
          if (all(weight < 1) .and. at(d) <= fine%size(d)) cycle
          fresh(d) = at(d) == 1 .or. .not. fresh(d) .or. all(fine%extent(:, d) + 2 /= at(d))
        end if
        call add_line(face_size, first, last, met(n)%last - met(n)%first + 1, all(fresh), weight, &
                      fine_faces(:, :, met(n)%first:, d), coarse_faces(:, :, coarse%line(to(2), to(3)):, d))
      end associate
    end do
  end subroutine merge_faces

  !> What is `fresh` has had nothing added yet, and is overwritten.
  pure subroutine add_line(width, first, last, length, fresh, weight, from, to)
    integer, intent(in) :: width, first, last, length
    logical, intent(in) :: fresh
    real(sp), intent(in) :: weight(lanes), from(lanes, width, length)
    real(sp), intent(inout) :: to(lanes, width, length)
    integer :: k, v, l

    do k = 1, length
      call prefetch(to(1, first, k), width*2*ahead, last - first + 1)
      do v = first, last
        if (fresh) to(:, v, k) = 0
        !$omp simd
        do l = 1, lanes
          to(l, v, k) = to(l, v, k) + weight(l)*from(l, v, k)
        end do
      end do
    end do
  end subroutine add_line

  !> Adds a line, whose pivots hold the blocks E, to the next level, and factors it. Lines come in the forward order.
  pure subroutine merge_and_factor(tiling, slab, level, a, b, systems)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level, a, b
    type(system_t), intent(inout) :: systems(level:)

    associate (tile => tiling%levels(level)%tiles(slab), system => systems(level))
      if (size(systems) > 1) then
        associate (coarse => tiling%levels(level + 1)%tiles(slab), next => systems(level + 1))
          call merge_faces(tile, a, b, coarse, half_area + 1, face_size, system%faces, next%faces)
          call add_line(block_size, 1, block_size, tile%size(1), modulo(a*b, 2) == 1, tile%live(a, b), &
                        system%pivots(:, :, tile%line(a, b):), next%pivots(:, :, coarse%line((a + 1)/2, (b + 1)/2):))
        end associate
      end if
      call factor_line(tile, a, b, size(system%x, 3), tiling%dimensions, system%faces, system%pivots)
    end associate
  end subroutine merge_and_factor

  !> All that the cycle's first sweep does with a line of the finest level, while the line is in cache from its assembly.
  pure subroutine start_line(tiling, slab, a, b, systems)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, a, b
    type(system_t), intent(inout) :: systems(:)

    associate (tile => tiling%levels(1)%tiles(slab), system => systems(1))
      if (a*b == 1) system%x(:, :, tile%span(1):tile%span(2)) = 0
      call merge_and_factor(tiling, slab, 1, a, b, systems)
      call relax_line(tile, a, b, size(system%x, 3), tiling%dimensions, .true., system%faces, system%pivots, system%forcing, &
                      system%x)
    end associate
  end subroutine start_line

  pure subroutine factor_coarse_levels(tiling, slab, systems)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab
    type(system_t), intent(inout) :: systems(:)
    integer :: level, a, b

    do level = 2, size(systems)
      do b = 1, tiling%levels(level)%tiles(slab)%size(3)
        do a = 1, tiling%levels(level)%tiles(slab)%size(2)
          call merge_and_factor(tiling, slab, level, a, b, systems(level:))
        end do
      end do
    end do
  end subroutine factor_coarse_levels

  !> A W-cycle from its forward sweep on. In 3-D a second visit to the first coarse level costs more than it gains.
  recursive subroutine finish_cycle(tiling, systems, level, from_zero)
    type(tiling_t), intent(inout) :: tiling
    type(system_t), intent(inout) :: systems(:)
    integer, intent(in) :: level
    logical, intent(in) :: from_zero
    integer :: s, n

    associate (tiles => tiling%levels(level)%tiles, system => systems(level))
      call tiling%levels(level)%exchange(5, system%x)
      if (level < size(systems)) then
        do n = 1, merge(1, 2, level == 1 .and. tiling%dimensions == 3)
          !$omp parallel do schedule(dynamic)
          do s = 1, size(tiles)
            associate (coarse => tiling%levels(level + 1)%tiles(s), next => systems(level + 1), first => tiles(s)%span(1), &
                       last => tiles(s)%span(2))
              if (n == 1 .and. from_zero) then
                call restrict(tiles(s), coarse, system%faces, system%x, next%forcing)
              else if (n == 1) then
                system%change(:, :, first:last) = system%x(:, :, first:last) - system%change(:, :, first:last)
                call restrict(tiles(s), coarse, system%faces, system%change, next%forcing)
              end if
              if (n == 1) next%x(:, :, coarse%span(1):coarse%span(2)) = 0
              if (n == 2) next%change(:, :, coarse%span(1):coarse%span(2)) = next%x(:, :, coarse%span(1):coarse%span(2))
              call sweep(coarse, 1, n == 1, next)
            end associate
          end do
          call finish_cycle(tiling, systems, level + 1, n == 1)
        end do
        !$omp parallel do schedule(dynamic)
        do s = 1, size(tiles)
          call prolong(tiles(s), tiling%levels(level + 1)%tiles(s), systems(level + 1)%x, system%x)
        end do
        call tiling%levels(level)%exchange(5, system%x)
      end if
      !$omp parallel do schedule(dynamic)
      do s = 1, size(tiles)
        call sweep(tiles(s), -1, .false., system)
      end do
      if (level > 1) call tiling%levels(level)%exchange(5, system%x)
    end associate
  end subroutine finish_cycle

  pure subroutine sweep(tile, way, from_zero, system)
    type(tile_t), intent(in) :: tile
    integer, intent(in) :: way !< +1 forward, -1 backward
    logical, intent(in) :: from_zero
    type(system_t), intent(inout) :: system
    integer :: a, b

    do b = merge(1, tile%size(3), way > 0), merge(tile%size(3), 1, way > 0), way
      do a = merge(1, tile%size(2), way > 0), merge(tile%size(2), 1, way > 0), way
        call relax_line(tile, a, b, size(system%x, 3), size(system%faces, 4), from_zero, system%faces, system%pivots, &
                        system%forcing, system%x)
      end do
    end do
  end subroutine sweep

  !> After a forward sweep, what is left of an equation comes from the neighbours that changed after it was solved.
  pure subroutine restrict(fine, coarse, faces, change, forcing)
    type(tile_t), intent(in) :: fine, coarse
    real(sp), contiguous, intent(in) :: faces(:, :, :, :), change(:, :, :)
    real(sp), contiguous, intent(inout) :: forcing(:, :, :)
    real(sp) :: rest(lanes, 5, fine%size(1))
    integer :: a, b, k, s, d, first, to, at(3)

    do b = 1, fine%size(3)
      do a = 1, fine%size(2)
        rest = 0
        first = fine%line(a, b)
        do k = 1, fine%size(1)
          s = first + k - 1
          at = [k, a, b]
          do d = 1, size(faces, 4)
            if (at(d) == 1) call subtract_coupling(faces(:, :, s, d), -1.0_sp, change(:, :, s - fine%stride(d)), rest(:, :, k))
            if (d == 1 .and. k < fine%size(1)) cycle
            call prefetch(faces(1, 1, s + fine%stride(d), d), face_size*ahead, face_size)
            call prefetch(change(1, 1, s + fine%stride(d)), 5*ahead, 5)
            call subtract_coupling(faces(:, :, s + fine%stride(d), d), 1.0_sp, change(:, :, s + fine%stride(d)), rest(:, :, k))
          end do
        end do
        to = coarse%line((a + 1)/2, (b + 1)/2)
        call add_line(5, 1, 5, fine%size(1), modulo(a*b, 2) == 1, fine%live(a, b), rest, forcing(:, :, to:))
      end do
    end do
  end subroutine restrict

  pure subroutine prolong(fine, coarse, correction, x)
    type(tile_t), intent(in) :: fine, coarse
    real(sp), contiguous, intent(in) :: correction(:, :, :)
    real(sp), contiguous, intent(inout) :: x(:, :, :)
    integer :: a, b

    do b = 1, fine%size(3)
      do a = 1, fine%size(2)
        call add_line(5, 1, 5, fine%size(1), .false., fine%live(a, b), correction(:, :, coarse%line((a + 1)/2, (b + 1)/2):), &
                      x(:, :, fine%line(a, b):))
      end do
    end do
  end subroutine prolong
end module apexflow_multigrid
