!> Weighted essentially non-oscillatory reconstruction.
!> The weights of a face side are brought over one denominator, so each side takes one division.
module apexflow_weno
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: density, pressure
  implicit none (type, external)
  private
  public :: weno4, weno5, keep_positive

  !> Differences below these shares of the flow's own variations count as smooth. Slow flow has no shocks to guard
  !> against, and weights that follow its every ripple stall the sub-iterations.
  real(dp), parameter :: slow_noise = 2.0e-2_dp, fast_noise = 1.0e-4_dp

contains

  !> Velocity varies with the Mach number, and pressure and density with its square.
  pure real(dp) function least_roughness(variable, mach)
    integer, intent(in) :: variable
    real(dp), intent(in) :: mach

    least_roughness = (max(slow_noise*(1 - mach), fast_noise) &
                       *min(mach, 1.0_dp)**merge(2, 1, variable == density .or. variable == pressure))**2
  end function least_roughness

  !> The central 2-4-2 scheme: three two-point stencils with the weights of Yamaleev and Carpenter (2009).
  !> The downwind stencil is given the roughness of all three, so that waves of two cells are damped. Ripples too
  !> small for the weights to see would stall the sub-iterations in thin cells, so they get half of WENO5's linear
  !> dissipation, a fifth difference. It is clipped at their size, which keeps it out of shocks.
  pure subroutine weno4(cells, state, first, count, stride, mach, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5), mach
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)
    real(dp) :: low, middle, high, least, whole, defect, mean, ripple, damping
    integer :: n, c, v

    do v = 1, 5
      least = least_roughness(v, mach)
      ripple = sqrt(least)/2
      do n = 1, count
        c = first + n - 1
        low = state(c - stride, v) - state(c - 2*stride, v)
        middle = state(c, v) - state(c - stride, v)
        high = state(c + stride, v) - state(c, v)
        whole = low**2 + middle**2 + high**2 + least
        defect = (low - 2*middle + high)**2
        mean = (state(c, v) + state(c - stride, v))/2
        damping = state(c + 2*stride, v) - state(c + stride, v) - 4*high + 6*middle - 4*low &
                  + state(c - 2*stride, v) - state(c - 3*stride, v)
        damping = max(-ripple, min(damping*(1.0_dp/120), ripple))
        left(n, v) = mean - damping &
                     + blend_of_three(low - middle, middle - high, low**2 + least, middle**2 + least, whole, defect)
        right(n, v) = mean + damping &
                      + blend_of_three(middle - high, low - middle, high**2 + least, middle**2 + least, whole, defect)
      end do
    end do
    call keep_positive(cells, state, first, count, stride, left, right)
  end subroutine weno4

  !> The face value less that of the central stencil. The first two arguments are twice that for the other stencils.
  elemental real(dp) function blend_of_three(upwind, downwind, upwind_roughness, central_roughness, whole, defect)
    real(dp), intent(in) :: upwind, downwind, upwind_roughness, central_roughness, whole, defect
    real(dp) :: a, b, c

    a = (upwind_roughness + defect)*central_roughness*whole
    b = (central_roughness + defect)*upwind_roughness*whole
    c = (whole + defect)*upwind_roughness*central_roughness
    blend_of_three = (a*upwind + c*downwind)/(2*(a + c) + 8*b)
  end function blend_of_three

  !> Jiang and Shu's (1996) stencils with the weights of Borges, Carmona, Costa and Don (2008). The caller keeps them positive.
  pure subroutine weno5(cells, state, first, count, stride, mach, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5), mach
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)
    integer :: v

    do v = 1, 5
      call weno5_faces(cells, state(:, v), first, count, stride, 4*least_roughness(v, mach), left(:, v), right(:, v))
    end do
  end subroutine weno5

  !> A cell gives its two faces their values from the same weights, where both are in the pencil.
  pure subroutine weno5_faces(cells, field, first, count, stride, least, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: field(cells), least
    real(dp), intent(out) :: left(count), right(count)
    real(dp) :: unused
    integer :: n, c, alone

    alone = min(stride, count)
    do n = 1, alone
      c = first + n - 1 - stride
      call weno5_cell(field(c - 2*stride), field(c - stride), field(c), field(c + stride), field(c + 2*stride), least, unused, &
                      left(n))
      c = first + count - alone + n - 1
      call weno5_cell(field(c - 2*stride), field(c - stride), field(c), field(c + stride), field(c + 2*stride), least, &
                      right(count - alone + n), unused)
    end do
    do n = 1, count - alone
      c = first + n - 1
      call weno5_cell(field(c - 2*stride), field(c - stride), field(c), field(c + stride), field(c + 2*stride), least, right(n), &
                      left(n + stride))
    end do
  end subroutine weno5_faces

  !> The values on the low and the high face of the middle one of five cells.
  pure subroutine weno5_cell(lowest, low, middle, high, highest, least, on_low, on_high)
    real(dp), value, intent(in) :: lowest, low, middle, high, highest, least
    real(dp), intent(out) :: on_low, on_high
    real(dp) :: below, above, bend(3), rough(3), defect, weight(3), from_low, from_high

    below = middle - low
    above = high - middle
    bend(1) = below - (low - lowest)
    bend(2) = above - below
    bend(3) = (highest - high) - above
    rough(1) = (13.0_dp/3)*bend(1)**2 + least + (2*below + bend(1))**2
    rough(2) = (13.0_dp/3)*bend(2)**2 + least + (below + above)**2
    rough(3) = (13.0_dp/3)*bend(3)**2 + least + (2*above - bend(3))**2
    defect = abs(rough(1) - rough(3))
    weight(1) = (rough(1) + defect)*(rough(2)*rough(3))
    weight(2) = (rough(2) + defect)*(rough(1)*rough(3))*6
    weight(3) = (rough(3) + defect)*(rough(1)*rough(2))
    from_low = weight(1)*(bend(2) - bend(1))
    from_high = weight(3)*(bend(3) - bend(2))
    on_high = middle + above/2 - bend(2)*(1.0_dp/6) - (from_low*(1.0_dp/3) + from_high/2)/(weight(1) + weight(2) + 3*weight(3))
    on_low = middle - below/2 - bend(2)*(1.0_dp/6) + (from_high*(1.0_dp/3) + from_low/2)/(weight(3) + weight(2) + 3*weight(1))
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
