!> Linear multigrid for the first-order flow operator, in single precision.
!>
!> Lines are relaxed by symmetric Gauss-Seidel, which is an LU approximate factorization with whole lines as its
!> blocks. Coarse levels merge neighbouring lines and sum their equations (Hutchinson and Raithby 1986), so they need
!> no coarse grid, and any block size will do.
!> A `contiguous` argument is given as `levels(n)%x`, never through an associate name for `levels(n)`: gfortran 15 would
!> copy the whole array in and out, over the work of the other threads.
module apexflow_multigrid
  use apexflow_kinds, only: sp, lanes
  use apexflow_tiling, only: tiling_t, tile_t
  use apexflow_tile_exchange, only: exchange, exchange_corrected, copy_borders
  use apexflow_face_coefficients, only: face_size
  use apexflow_line_kernels, only: factor_line, relax_forward, relax_backward, block_size
  use apexflow_coarsening, only: merge_faces, merge_blocks, restrict_line, restrict_borders, prolong_borders
  implicit none (type, external)
  private
  public :: allocate_levels, coarsen_geometry, factor_and_coarsen, start_line, finish_cycle

  !> The cycle is a W on these levels, in 2-D and in 3-D. On the others a second visit costs more than it gains.
  integer, parameter :: first_repeated(2:3) = [2, 3], last_repeated(2:3) = [4, 3]

  !> The equations of one level.
  type, public :: multigrid_level_t
    real(sp), allocatable :: faces(:, :, :, :) !< (lane, datum, slot, direction), on the low side of the slot
    real(sp), allocatable :: pivots(:, :, :)
    real(sp), allocatable :: x(:, :, :) !< the right-hand side, until the solution takes its place
    real(sp), allocatable :: forcing(:, :, :), earlier(:, :, :) !< kept for a second visit, on the levels that get one
  end type multigrid_level_t

contains

  subroutine allocate_levels(tiling, levels)
    type(tiling_t), intent(in) :: tiling
    type(multigrid_level_t), allocatable, intent(out) :: levels(:)
    integer :: level

    allocate (levels(size(tiling%levels)))
    do level = 1, size(levels)
      ! Slots that are never touched take no memory, so only x is set here.
      associate (system => levels(level), slots => tiling%levels(level)%slots)
        allocate (system%faces(lanes, face_size, slots, tiling%dimensions), system%pivots(lanes, block_size, slots))
        allocate (system%x(lanes, 5, slots), source=0.0_sp)
        if (level >= first_repeated(tiling%dimensions) .and. level <= last_repeated(tiling%dimensions)) then
          allocate (system%forcing(lanes, 5, slots), system%earlier(lanes, 5, slots))
        end if
      end associate
    end do
  end subroutine allocate_levels

  subroutine coarsen_geometry(tiling, levels)
    type(tiling_t), intent(in) :: tiling
    type(multigrid_level_t), intent(inout) :: levels(:)
    integer :: s, level, a, b

    !$omp parallel do schedule(dynamic) private(level, a, b)
    do s = 1, size(tiling%levels(1)%tiles)
      do level = 1, size(levels) - 1
        associate (tile => tiling%levels(level)%tiles(s))
          do b = 1, tile%size(3)
            do a = 1, tile%size(2)
              call merge_faces(tile, a, b, tiling%levels(level + 1)%tiles(s), .true., levels(level)%faces, &
                               levels(level + 1)%faces)
            end do
          end do
        end associate
      end do
    end do
  end subroutine coarsen_geometry

  !> Sums a line into the next level, and turns its blocks E into inverse pivots. Lines come in the forward order.
  pure subroutine factor_and_coarsen(tiling, slab, level, a, b, levels)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level, a, b
    type(multigrid_level_t), intent(inout) :: levels(:)

    associate (tile => tiling%levels(level)%tiles(slab), system => levels(level))
      if (level < size(levels)) then
        call merge_faces(tile, a, b, tiling%levels(level + 1)%tiles(slab), .false., levels(level)%faces, levels(level + 1)%faces)
        call merge_blocks(tile, a, b, tiling%levels(level + 1)%tiles(slab), levels(level)%pivots, levels(level + 1)%pivots)
      end if
      call factor_line(tile, a, b, tiling%levels(level)%slots, tiling%dimensions, system%faces, system%pivots)
    end associate
  end subroutine factor_and_coarsen

  !> All that a forward sweep from zero does with a factored line. Lines come in the forward order.
  pure subroutine start_line(tiling, slab, level, a, b, levels)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level, a, b
    type(multigrid_level_t), intent(inout) :: levels(:)

    associate (tile => tiling%levels(level)%tiles(slab), system => levels(level))
      call clear_neighbours(tile, a, b, tiling%dimensions, levels(level)%x)
      call relax_forward(tile, a, b, tiling%levels(level)%slots, tiling%dimensions, system%faces, system%pivots, system%x)
    end associate
    call restrict_residual(tiling, slab, level, a, b, levels)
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
  pure subroutine restrict_residual(tiling, slab, level, a, b, levels)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level, a, b
    type(multigrid_level_t), intent(inout) :: levels(:)
    integer :: first

    if (level == size(levels)) return
    associate (coarse => tiling%levels(level + 1)%tiles(slab))
      first = coarse%line((a + 1)/2, (b + 1)/2)
      if (modulo(a*b, 2) == 1) levels(level + 1)%x(:, :, first:first + coarse%size(1) - 1) = 0
      call restrict_line(tiling%levels(level)%tiles(slab), a, b, coarse, levels(level)%faces, levels(level)%x, &
                         levels(level + 1)%x)
    end associate
  end subroutine restrict_residual

  !> A cycle from its forward sweep on.
  recursive subroutine finish_cycle(tiling, levels, level, unfactored)
    type(tiling_t), intent(inout) :: tiling
    type(multigrid_level_t), intent(inout) :: levels(:)
    integer, intent(in) :: level
    logical, intent(in) :: unfactored !< the coarser levels are still to be factored, each line while it is in cache
    integer :: s

    call exchange(tiling%levels(level), 5, levels(level)%x)
    if (level < size(levels)) then
      !$omp parallel do schedule(dynamic)
      do s = 1, size(tiling%levels(level)%tiles)
        call visit(tiling, s, level + 1, unfactored, levels)
      end do
      call finish_cycle(tiling, levels, level + 1, unfactored)
      if (allocated(levels(level + 1)%earlier)) then
        call exchange(tiling%levels(level + 1), 5, levels(level + 1)%x)
        !$omp parallel do schedule(dynamic)
        do s = 1, size(tiling%levels(level)%tiles)
          call visit_again(tiling, s, level + 1, levels)
        end do
        call finish_cycle(tiling, levels, level + 1, .false.)
      end if
      call copy_borders(tiling%levels(level + 1), 5, levels(level + 1)%x)
      !$omp parallel do schedule(dynamic)
      do s = 1, size(tiling%levels(level)%tiles)
        call take_correction(tiling, s, level, levels)
      end do
      call exchange_corrected(tiling%levels(level), levels(level + 1)%x, levels(level)%x)
    end if
    !$omp parallel do schedule(dynamic)
    do s = 1, size(tiling%levels(level)%tiles)
      call sweep_backward(tiling, s, level, levels)
    end do
  end subroutine finish_cycle

  !> Completes the right-hand side of a coarse level, and sweeps forward.
  pure subroutine visit(tiling, slab, level, unfactored, levels)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level
    logical, intent(in) :: unfactored
    type(multigrid_level_t), intent(inout) :: levels(:)
    integer :: a, b

    associate (tile => tiling%levels(level)%tiles(slab), system => levels(level))
      call restrict_borders(tiling%levels(level - 1)%tiles(slab), tile, levels(level - 1)%faces, levels(level - 1)%x, &
                            levels(level)%x)
      if (allocated(system%forcing)) system%forcing(:, :, tile%span(1):tile%span(2)) = system%x(:, :, tile%span(1):tile%span(2))
      do b = 1, tile%size(3)
        do a = 1, tile%size(2)
          if (unfactored) call factor_and_coarsen(tiling, slab, level, a, b, levels)
          call start_line(tiling, slab, level, a, b, levels)
        end do
      end do
    end associate
  end subroutine visit

  !> Sweeps forward again, and leaves only the change in x. The rest of the cycle is then that of a start from zero.
  pure subroutine visit_again(tiling, slab, level, levels)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level
    type(multigrid_level_t), intent(inout) :: levels(:)
    integer :: a, b

    associate (tile => tiling%levels(level)%tiles(slab), system => levels(level), &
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
          call restrict_residual(tiling, slab, level, a, b, levels)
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
  pure subroutine take_correction(tiling, slab, level, levels)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level
    type(multigrid_level_t), intent(inout) :: levels(:)

    associate (coarse => tiling%levels(level + 1)%tiles(slab), next => levels(level + 1), &
               first => tiling%levels(level + 1)%tiles(slab)%span(1), last => tiling%levels(level + 1)%tiles(slab)%span(2))
      if (allocated(next%earlier)) then
        call add_all(5*lanes*(last - first + 1), 1.0_sp, next%earlier(:, :, first:), next%x(:, :, first:))
      end if
      call prolong_borders(tiling%levels(level)%tiles(slab), coarse, tiling%dimensions, levels(level + 1)%x, levels(level)%x)
    end associate
  end subroutine take_correction

  !> Within a tile, the lines before one have gained only their coarse correction.
  pure subroutine sweep_backward(tiling, slab, level, levels)
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: slab, level
    type(multigrid_level_t), intent(inout) :: levels(:)
    integer :: a, b, below, west(2), south(2)

    below = min(level + 1, size(levels))
    associate (tile => tiling%levels(level)%tiles(slab), coarse => tiling%levels(below)%tiles(slab), system => levels(level))
      do b = tile%size(3), 1, -1
        do a = tile%size(2), 1, -1
          west = merge([below, coarse%line(a/2, (b + 1)/2)], [level, tile%line(0, b)], a > 1)
          south = merge([below, coarse%line((a + 1)/2, b/2)], [level, tile%line(a, 0)], b > 1)
          if (tiling%dimensions == 2) south = west
          call relax_backward(tile, a, b, size(system%x, 3), tiling%dimensions, system%faces, system%pivots, &
                              levels(west(1))%x(:, :, west(2):), levels(south(1))%x(:, :, south(2):), system%x)
        end do
      end do
    end associate
  end subroutine sweep_backward
end module apexflow_multigrid
