!> The kernels that the weighted essentially non-oscillatory reconstructions share.
!> The weights of a face side are brought over one denominator, so each side takes one division.
module apexflow_weno
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: density, pressure
  implicit none (type, external)
  private
  public :: smoothness_floor, weno5, keep_positive

  !> Differences below these fractions of the flow's own variations count as smooth. Slow flow has no shocks to guard
  !> against, and weights that follow its every oscillation stall the sub-iterations.
  real(dp), parameter :: slow_threshold = 2.0e-2_dp, fast_threshold = 1.0e-4_dp

contains

  !> Velocity varies with the Mach number, and pressure and density with its square.
  elemental real(dp) function smoothness_floor(variable, mach)
    integer, intent(in) :: variable
    real(dp), intent(in) :: mach

    smoothness_floor = (max(slow_threshold*(1 - mach), fast_threshold)*min(mach, 1.0_dp)**merge(2, 1, variable == density &
        .or. variable == pressure))**2
  end function smoothness_floor

  !> Jiang and Shu's (1996) stencils with the weights of Borges, Carmona, Costa and Don (2008). The caller keeps them positive.
  pure subroutine weno5(cells, state, first, count, stride, floors, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5), floors(5)
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)
    integer :: v

    do v = 1, 5
      call weno5_faces(cells, state(:, v), first, count, stride, 4*floors(v), left(:, v), right(:, v))
    end do
  end subroutine weno5

  !> A cell gives its two faces their values from the same weights, where both are in the pencil.
  pure subroutine weno5_faces(cells, field, first, count, stride, eps, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: field(cells), eps
    real(dp), intent(out) :: left(count), right(count)
    real(dp) :: unused
    integer :: n, c, alone

    alone = min(stride, count)
    do n = 1, alone
      c = first + n - 1 - stride
      call weno5_cell(field(c - 2*stride), field(c - stride), field(c), field(c + stride), field(c + 2*stride), eps, unused, &
                      left(n))
      c = first + count - alone + n - 1
      call weno5_cell(field(c - 2*stride), field(c - stride), field(c), field(c + stride), field(c + 2*stride), eps, &
                      right(count - alone + n), unused)
    end do
    do n = 1, count - alone
      c = first + n - 1
      call weno5_cell(field(c - 2*stride), field(c - stride), field(c), field(c + stride), field(c + 2*stride), eps, right(n), &
                      left(n + stride))
    end do
  end subroutine weno5_faces

  !> The values on the low and the high face of the middle one of five cells. `second` holds the second differences of
  !> the stencils, and `beta` their smoothness indicators.
  pure subroutine weno5_cell(lowest, low, middle, high, highest, eps, on_low, on_high)
    real(dp), value, intent(in) :: lowest, low, middle, high, highest, eps
    real(dp), intent(out) :: on_low, on_high
    real(dp) :: below, above, second(3), beta(3), tau, weight(3), from_low, from_high

    below = middle - low
    above = high - middle
    second(1) = below - (low - lowest)
    second(2) = above - below
    second(3) = (highest - high) - above
    beta(1) = (13.0_dp/3)*second(1)**2 + eps + (2*below + second(1))**2
    beta(2) = (13.0_dp/3)*second(2)**2 + eps + (below + above)**2
    beta(3) = (13.0_dp/3)*second(3)**2 + eps + (2*above - second(3))**2
    tau = abs(beta(1) - beta(3))
    weight(1) = (beta(1) + tau)*(beta(2)*beta(3))
    weight(2) = (beta(2) + tau)*(beta(1)*beta(3))*6
    weight(3) = (beta(3) + tau)*(beta(1)*beta(2))
    from_low = weight(1)*(second(2) - second(1))
    from_high = weight(3)*(second(3) - second(2))
    on_high = middle + above/2 - second(2)*(1.0_dp/6) - (from_low*(1.0_dp/3) + from_high/2)/(weight(1) + weight(2) + 3*weight(3))
    on_low = middle - below/2 - second(2)*(1.0_dp/6) + (from_high*(1.0_dp/3) + from_low/2)/(weight(3) + weight(2) + 3*weight(1))
  end subroutine weno5_cell

  pure subroutine keep_positive(cells, state, first, count, stride, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5)
    real(dp), intent(inout) :: left(chunk, 5), right(chunk, 5)
    integer :: v

    do v = density, pressure, pressure - density
      left(:count, v) = max(left(:count, v), state(first - stride:first - stride + count - 1, v)/4)
      right(:count, v) = max(right(:count, v), state(first:first + count - 1, v)/4)
    end do
  end subroutine keep_positive
end module apexflow_weno
