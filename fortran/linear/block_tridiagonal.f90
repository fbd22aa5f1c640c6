!> The Thomas algorithm for blocks of five equations, with one system in each SIMD lane.
!> A row is (lane, equation, column), with the upper block in five columns and the right-hand side in the sixth.
module apexflow_block_tridiagonal
  use apexflow_kinds, only: sp, lanes
  implicit none (type, external)
  private
  public :: eliminate, substitute

contains

  !> Removes a row's lower block and divides it by its pivot, which is dominant enough to need no exchange of equations.
  pure subroutine eliminate(lower, pivot, previous, row)
    real(sp), intent(in) :: lower(lanes, 5, 5), previous(lanes, 5, 6)
    real(sp), intent(inout) :: pivot(lanes, 5, 5), row(lanes, 5, 6)
    real(sp) :: factor(lanes)
    integer :: i, j, m

    do m = 1, 5
      do i = 1, 5
        do j = 1, 5
          call subtract(pivot(:, i, j), lower(:, i, m), previous(:, m, j))
        end do
        call subtract(row(:, i, 6), lower(:, i, m), previous(:, m, 6))
      end do
    end do
    do m = 1, 5
      factor = 1/pivot(:, m, m)
      do j = m + 1, 5
        pivot(:, m, j) = factor*pivot(:, m, j)
      end do
      do j = 1, 6
        row(:, m, j) = factor*row(:, m, j)
      end do
      do i = 1, 5
        if (i == m) cycle
        do j = m + 1, 5
          call subtract(pivot(:, i, j), pivot(:, i, m), pivot(:, m, j))
        end do
        do j = 1, 6
          call subtract(row(:, i, j), pivot(:, i, m), row(:, m, j))
        end do
      end do
    end do
  end subroutine eliminate

  !> The backward pass, which leaves the solution in the sixth columns.
  pure subroutine substitute(length, rows)
    integer, intent(in) :: length
    real(sp), intent(inout) :: rows(lanes, 5, 6, length)
    integer :: k, i, j

    do k = length - 1, 1, -1
      do j = 1, 5
        do i = 1, 5
          call subtract(rows(:, i, 6, k), rows(:, i, j, k), rows(:, j, 6, k + 1))
        end do
      end do
    end do
  end subroutine substitute

  pure subroutine subtract(total, a, b)
    real(sp), intent(inout) :: total(lanes)
    real(sp), intent(in) :: a(lanes), b(lanes)
    integer :: l

    !$omp simd
    do l = 1, lanes
      total(l) = total(l) - a(l)*b(l)
    end do
  end subroutine subtract
end module apexflow_block_tridiagonal
