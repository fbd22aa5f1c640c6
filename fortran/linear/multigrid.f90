!> Linear multigrid for the first-order flow operator, in single precision.
!>
!> Lines are relaxed by symmetric Gauss-Seidel, which is an LU approximate factorization with whole lines as its
!> blocks. Coarse levels merge neighbouring lines and sum their equations (Hutchinson and Raithby 1986), so they need
!> no coarse grid, and any block size will do.
module apexflow_multigrid
  use apexflow_kinds, only: sp, lanes
  use apexflow_tiling, only: tiling_t, tile_t
  use apexflow_tile_exchange, only: exchange, exchange_corrected, copy_borders
  use apexflow_face_coefficients, only: face_size
  use apexflow_line_kernels, only: factor_line, relax_forward, relax_backward, block_size
  use apexflow_coarsening, only: merge_faces, merge_blocks, restrict_line, restrict_borders, prolong_borders
  implicit none (type, external)
  private
  public :: allocate_systems, coarsen_geometry, start_line, finish_cycle

  !> The cycle is a W on these levels, in 2-D and in 3-D. On the others a second visit costs more than it gains.
  integer, parameter :: first_repeated(2:3) = [2, 3], last_repeated(2:3) = [4, 3]

  !> The equations of one level.
  type, public :: system_t
    real(sp), allocatable :: faces(:, :, :, :) !< (lane, datum, slot, direction), on the low side of the slot
    real(sp), allocatable :: pivots(:, :, :)
    real(sp), allocatable :: x(:, :, :) !< the right-hand side, until the solution takes its place
    real(sp), allocatable :: forcing(:, :, :), earlier(:, :, :) !< kept for a second visit, on the levels that get one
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
        allocate (system%x(lanes, 5, slots), source=0.0_sp)
        if (level >= first_repeated(tiling%dimensions) .and. level <= last_repeated(tiling%dimensions)) then
          allocate (system%forcing(lanes, 5, slots), system%earlier(lanes, 5, slots))
        end if
      end associate
    end do
  end subroutine allocate_systems

  subroutine coarsen_geometry(tiling, systems)
    type(tiling_t), intent(in) :: tiling
    type(system_t), intent(inout) :: systems(:)
    integer :: s, level, a, b

    !$omp parallel do schedule(dynamic) private(level, a, b)
    do s = 1, size(tiling%levels(1)%tiles)
      do level = 1, size(systems) - 1
        associate (tile => tiling%levels(level)%tiles(s))
          do b = 1, tile%size(3)
            do a = 1, tile%size(2)
              call merge_faces(tile, a, b, tiling%levels(level + 1)%tiles(s), .true., systems(level)%faces, &
                               systems(level + 1)%faces)
            end do
          end do
        end associate
      end do
    end do
  end subroutine coarsen_geometry

  !> All that a forward sweep from zero does with a line, while that is in cache. Lines come in the forward order.
  pure subroutine start_line(tiling, slab, level, a, b, unfactored, systems)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level, a, b
    logical, intent(in) :: unfactored !< the pivots hold the blocks E, and the next level has not been summed
    type(system_t), intent(inout) :: systems(:)

    associate (tile => tiling%levels(level)%tiles(slab), system => systems(level), slots => tiling%levels(level)%slots, &
               coarse => tiling%levels(min(level + 1, size(systems)))%tiles(slab))
      if (unfactored .and. level < size(systems)) then
        call merge_faces(tile, a, b, coarse, .false., system%faces, systems(level + 1)%faces)
        call merge_blocks(tile, a, b, coarse, system%pivots, systems(level + 1)%pivots)
      end if
      if (unfactored) call factor_line(tile, a, b, slots, tiling%dimensions, system%faces, system%pivots)
      call clear_neighbours(tile, a, b, tiling%dimensions, system%x)
      call relax_forward(tile, a, b, slots, tiling%dimensions, system%faces, system%pivots, system%x)
    end associate
    call pass_down(tiling, slab, level, a, b, systems)
  end subroutine start_line

  !> Those round the tile that a forward sweep looks at.
  pure subroutine clear_neighbours(tile, a, b, dimensions, x)
    type(tile_t), intent(in) :: tile
    integer, intent(in) :: a, b, dimensions
    real(sp), contiguous, intent(inout) :: x(:, :, :)

    associate (first => tile%line(a, b), last => tile%line(a, b) + tile%size(1) - 1)
      x(:, :, first - 1) = 0
      x(:, :, last + 1) = 0
      if (a == 1) x(:, :, first - tile%stride(2):last - tile%stride(2)) = 0
      if (b == 1 .and. dimensions == 3) x(:, :, first - tile%stride(3):last - tile%stride(3)) = 0
    end associate
  end subroutine clear_neighbours

  !> Adds a line's part to the next level's right-hand side.
  pure subroutine pass_down(tiling, slab, level, a, b, systems)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level, a, b
    type(system_t), intent(inout) :: systems(:)
    integer :: first

    if (level == size(systems)) return
    associate (coarse => tiling%levels(level + 1)%tiles(slab))
      first = coarse%line((a + 1)/2, (b + 1)/2)
      if (modulo(a*b, 2) == 1) systems(level + 1)%x(:, :, first:first + coarse%size(1) - 1) = 0
      call restrict_line(tiling%levels(level)%tiles(slab), a, b, coarse, systems(level)%faces, systems(level)%x, &
                         systems(level + 1)%x)
    end associate
  end subroutine pass_down

  !> A cycle from its forward sweep on.
  recursive subroutine finish_cycle(tiling, systems, level, unfactored)
    type(tiling_t), intent(inout) :: tiling
    type(system_t), intent(inout) :: systems(:)
    integer, intent(in) :: level
    logical, intent(in) :: unfactored !< the next level is
    integer :: s

    call exchange(tiling%levels(level), 5, systems(level)%x)
    if (level < size(systems)) then
      !$omp parallel do schedule(dynamic)
      do s = 1, size(tiling%levels(level)%tiles)
        call visit(tiling, s, level + 1, unfactored, systems)
      end do
      call finish_cycle(tiling, systems, level + 1, unfactored)
      if (allocated(systems(level + 1)%earlier)) then
        call exchange(tiling%levels(level + 1), 5, systems(level + 1)%x)
        !$omp parallel do schedule(dynamic)
        do s = 1, size(tiling%levels(level)%tiles)
          call visit_again(tiling, s, level + 1, systems)
        end do
        call finish_cycle(tiling, systems, level + 1, .false.)
      end if
      call copy_borders(tiling%levels(level + 1), 5, systems(level + 1)%x)
      !$omp parallel do schedule(dynamic)
      do s = 1, size(tiling%levels(level)%tiles)
        call take_correction(tiling, s, level, systems)
      end do
      call exchange_corrected(tiling%levels(level), systems(level + 1)%x, systems(level)%x)
    end if
    !$omp parallel do schedule(dynamic)
    do s = 1, size(tiling%levels(level)%tiles)
      call sweep_back(tiling, s, level, systems)
    end do
  end subroutine finish_cycle

  !> Completes the right-hand side of a coarse level, and sweeps forward.
  pure subroutine visit(tiling, slab, level, unfactored, systems)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level
    logical, intent(in) :: unfactored
    type(system_t), intent(inout) :: systems(:)
    integer :: a, b

    associate (tile => tiling%levels(level)%tiles(slab), system => systems(level), finer => systems(level - 1))
      call restrict_borders(tiling%levels(level - 1)%tiles(slab), tile, finer%faces, finer%x, system%x)
      if (allocated(system%forcing)) system%forcing(:, :, tile%span(1):tile%span(2)) = system%x(:, :, tile%span(1):tile%span(2))
      do b = 1, tile%size(3)
        do a = 1, tile%size(2)
          call start_line(tiling, slab, level, a, b, unfactored, systems)
        end do
      end do
    end associate
  end subroutine visit

  !> Sweeps forward again, and leaves only the change in x. The rest of the cycle is then that of a start from zero.
  pure subroutine visit_again(tiling, slab, level, systems)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level
    type(system_t), intent(inout) :: systems(:)
    integer :: a, b

    associate (tile => tiling%levels(level)%tiles(slab), system => systems(level), &
               first => tiling%levels(level)%tiles(slab)%span(1), last => tiling%levels(level)%tiles(slab)%span(2))
      system%earlier(:, :, first:last) = system%x(:, :, first:last)
      do b = 1, tile%size(3)
        do a = 1, tile%size(2)
          call relax_forward(tile, a, b, size(system%x, 3), tiling%dimensions, system%faces, system%pivots, system%x, &
                             system%forcing)
        end do
      end do
      call add_all(5*lanes*(last - first + 1), -1.0_sp, system%earlier(:, :, first:), system%x(:, :, first:))
      do b = 1, tile%size(3)
        do a = 1, tile%size(2)
          call pass_down(tiling, slab, level, a, b, systems)
        end do
      end do
    end associate
  end subroutine visit_again

  pure subroutine add_all(count, factor, from, to)
    integer, intent(in) :: count
    real(sp), intent(in) :: factor, from(count)
    real(sp), intent(inout) :: to(count)

    to = to + factor*from
  end subroutine add_all

  !> Sums the visits to the next level, and passes the result to the copies round the tiles.
  pure subroutine take_correction(tiling, slab, level, systems)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level
    type(system_t), intent(inout) :: systems(:)

    associate (coarse => tiling%levels(level + 1)%tiles(slab), next => systems(level + 1), &
               first => tiling%levels(level + 1)%tiles(slab)%span(1), last => tiling%levels(level + 1)%tiles(slab)%span(2))
      if (allocated(next%earlier)) then
        call add_all(5*lanes*(last - first + 1), 1.0_sp, next%earlier(:, :, first:), next%x(:, :, first:))
      end if
      call prolong_borders(tiling%levels(level)%tiles(slab), coarse, tiling%dimensions, next%x, systems(level)%x)
    end associate
  end subroutine take_correction

  !> Within a tile, the lines before one have gained only their coarse correction.
  pure subroutine sweep_back(tiling, slab, level, systems)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level
    type(system_t), intent(inout) :: systems(:)
    integer :: a, b, below, west(2), south(2)

    below = min(level + 1, size(systems))
    associate (tile => tiling%levels(level)%tiles(slab), coarse => tiling%levels(below)%tiles(slab), system => systems(level))
      do b = tile%size(3), 1, -1
        do a = tile%size(2), 1, -1
          west = merge([below, coarse%line(a/2, (b + 1)/2)], [level, tile%line(0, b)], a > 1)
          south = merge([below, coarse%line((a + 1)/2, b/2)], [level, tile%line(a, 0)], b > 1)
          if (tiling%dimensions == 2) south = west
          call relax_backward(tile, a, b, size(system%x, 3), tiling%dimensions, system%faces, system%pivots, &
                              systems(west(1))%x(:, :, west(2):), systems(south(1))%x(:, :, south(2):), system%x)
        end do
      end do
    end associate
  end subroutine sweep_back
end module apexflow_multigrid
