!> Fills the slots round the tiles of the implicit operator, from other tiles and across joins.
module apexflow_tile_exchange
  use apexflow_kinds, only: sp, lanes
  use apexflow_tiling, only: tile_level_t
  implicit none (type, external)
  private
  public :: exchange, exchange_corrected, copy_borders

contains

  !> Brings the slots round the tiles up to date.
  subroutine exchange(level, width, field)
    type(tile_level_t), intent(inout) :: level
    integer, intent(in) :: width
    real(sp), intent(inout) :: field(lanes, width, level%slots)

    call copy_borders(level, width, field)
    call level%halo%exchange_lanes(width, level%slots, field)
  end subroutine exchange

  !> Gives the ghosts of the joins the sum of their donors and of those donors' coarse correction. That of the ghost's own
  !> coarse line will not do: across a wake cut the cells are too tightly tied for any other donor.
  subroutine exchange_corrected(level, correction, x)
    type(tile_level_t), intent(inout) :: level
    real(sp), contiguous, intent(in) :: correction(:, :, :)
    real(sp), intent(inout) :: x(lanes, 5, level%slots)
    real(sp), allocatable :: own(:, :)
    integer :: n

    allocate (own(5, size(level%donors, 2)))
    do n = 1, size(own, 2)
      own(:, n) = x(level%donors(1, n), :, level%donors(2, n))
    end do
    do n = 1, size(own, 2)
      x(level%donors(1, n), :, level%donors(2, n)) = own(:, n) + correction(level%donors(1, n), :5, level%donors(3, n))
    end do
    call level%halo%exchange_lanes(5, level%slots, x)
    do n = 1, size(own, 2)
      x(level%donors(1, n), :, level%donors(2, n)) = own(:, n)
    end do
  end subroutine exchange_corrected

  !> From tile to tile within each slab.
  subroutine copy_borders(level, width, field)
    type(tile_level_t), intent(in) :: level
    integer, intent(in) :: width
    real(sp), intent(inout) :: field(lanes, width, level%slots)
    integer :: s, n

    !$omp parallel do schedule(dynamic) private(n)
    do s = 1, size(level%tiles)
      associate (tile => level%tiles(s))
        do n = 1, merge(tile%size(3), 0, tile%shift(2) > 0)
          call copy_line(tile%line(tile%size(2), n), tile%line(0, n), -tile%shift(2), tile%size(1), width, field)
          call copy_line(tile%line(1, n), tile%line(tile%size(2) + 1, n), tile%shift(2), tile%size(1), width, field)
        end do
        do n = 1, merge(tile%size(2), 0, tile%shift(3) > 0)
          call copy_line(tile%line(n, tile%size(3)), tile%line(n, 0), -tile%shift(3), tile%size(1), width, field)
          call copy_line(tile%line(n, 1), tile%line(n, tile%size(3) + 1), tile%shift(3), tile%size(1), width, field)
        end do
      end associate
    end do
  end subroutine copy_borders

  !> Lanes that have no such neighbour get a value from the next variable, which only meets faces of no area.
  pure subroutine copy_line(from, to, shift, length, width, field)
    integer, intent(in) :: from, to, shift, length, width
    real(sp), intent(inout) :: field(width*lanes*(max(from, to) + length))
    integer :: n

    !$omp simd
    do n = 1, width*lanes*length
      field(width*lanes*(to - 1) + n) = field(width*lanes*(from - 1) + n + shift)
    end do
  end subroutine copy_line
end module apexflow_tile_exchange
