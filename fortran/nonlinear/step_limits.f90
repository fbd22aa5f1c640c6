!> One implicit step of the flow: the first-order operator, inverted by multigrid, corrects the defect of the full
!> residual.
module apexflow_step_limits
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_gas, only: heat_ratio
  use apexflow_flow, only: flow_t
  use apexflow_multigrid, only: start_line, finish_cycle
  use apexflow_linear_system, only: implicit_t, cell_size, sound_squared, area_scale
  use apexflow_flow_operator, only: assemble_line
  implicit none (type, external)
  private
  public :: transform_residual, solve_flow, limit_change

  !> In one step, of pressure and density, and of velocity over the free stream's.
  real(sp), parameter :: largest_change = 0.25_sp, largest_speed_change = 0.5_sp
  !> At sharp edges the operator can be less than half as stiff as the residual, and a full step would overshoot.
  real(sp), parameter :: relaxation = 0.8_sp

contains

  !> Turns the residual into the operator's variables, and gives the sum of its squares over this rank's cells.
  subroutine transform_residual(implicit, mach, squares)
    type(implicit_t), intent(inout) :: implicit
    real(dp), intent(in) :: mach
    real(dp), intent(out) :: squares
    real(dp) :: sums(size(implicit%tiling%levels(1)%tiles))
    integer :: slab, a, b

    sums = 0
    !$omp parallel do schedule(dynamic) private(a, b)
    do slab = 1, size(sums)
      associate (tile => implicit%tiling%levels(1)%tiles(slab))
        do b = 1, tile%size(3)
          do a = 1, tile%size(2)
            call transform_line(tile%size(1), implicit%cells(:, :, tile%line(a, b):), real(1/mach, sp), &
                                implicit%systems(1)%x(:, :, tile%line(a, b):), sums(slab))
          end do
        end do
      end associate
    end do
    squares = sum(sums)
  end subroutine transform_residual

  !> In the sum each part is taken per face area and scaled with the free stream.
  pure subroutine transform_line(length, cells, slowness, forcing, squares)
    integer, intent(in) :: length
    real(sp), intent(in) :: cells(lanes, cell_size, length), slowness
    real(sp), intent(inout) :: forcing(lanes, 5, length)
    real(dp), intent(inout) :: squares
    real(sp) :: mass, x, y, z, compression, scale, total(lanes)
    integer :: k, l

    total = 0
    do k = 1, length
      !$omp simd private(mass, x, y, z, compression, scale)
      do l = 1, lanes
        scale = cells(l, area_scale, k)*slowness
        mass = forcing(l, 1, k)
        x = forcing(l, 2, k) - cells(l, 2, k)*mass
        y = forcing(l, 3, k) - cells(l, 3, k)*mass
        z = forcing(l, 4, k) - cells(l, 4, k)*mass
        compression = real(heat_ratio - 1, sp)/cells(l, sound_squared, k) &
                      *(forcing(l, 5, k) - cells(l, 2, k)*(x + cells(l, 2, k)*mass/2) &
                        - cells(l, 3, k)*(y + cells(l, 3, k)*mass/2) - cells(l, 4, k)*(z + cells(l, 4, k)*mass/2))
        total(l) = total(l) + (scale*mass)**2 + (scale*(compression - mass))**2 &
                   + slowness**2*((scale*x)**2 + (scale*y)**2 + (scale*z)**2)
        forcing(l, 1, k) = merge(-compression/cells(l, 1, k), 0.0_sp, scale > 0)
        forcing(l, 2, k) = merge(-x, 0.0_sp, scale > 0)
        forcing(l, 3, k) = merge(-y, 0.0_sp, scale > 0)
        forcing(l, 4, k) = merge(-z, 0.0_sp, scale > 0)
        forcing(l, 5, k) = merge(compression - mass, 0.0_sp, scale > 0)
      end do
    end do
    squares = squares + sum(real(total, dp), mask=cells(:, area_scale, 1) > 0)
  end subroutine transform_line

  !> Transforms the residual on its way, and gives the same sum of squares.
  subroutine solve_flow(implicit, flow, cfl, squares)
    type(implicit_t), intent(inout) :: implicit
    type(flow_t), intent(in) :: flow
    real(dp), intent(in) :: cfl
    real(dp), intent(out) :: squares
    real(dp) :: sums(size(implicit%tiling%levels(1)%tiles))
    integer :: slab, a, b

    sums = 0
    !$omp parallel do schedule(dynamic) private(a, b)
    do slab = 1, size(sums)
      associate (tile => implicit%tiling%levels(1)%tiles(slab))
        do b = 1, tile%size(3)
          do a = 1, tile%size(2)
            call transform_line(tile%size(1), implicit%cells(:, :, tile%line(a, b):), real(1/flow%stream%mach, sp), &
                                implicit%systems(1)%x(:, :, tile%line(a, b):), sums(slab))
            call assemble_line(implicit, slab, a, b, flow, real(cfl, sp))
            call start_line(implicit%tiling, slab, 1, a, b, .true., implicit%systems)
          end do
        end do
      end associate
    end do
    squares = sum(sums)
    call finish_cycle(implicit%tiling, implicit%systems, 1, unfactored=.true.)
  end subroutine solve_flow

  !> Leaves the change of the state in x. Where it is too large to trust, the cell is counted and its whole line is scaled down:
  !> thin cells that were scaled unequally would be left with jumps in pressure.
  subroutine limit_change(implicit, mach, limited)
    type(implicit_t), intent(inout) :: implicit
    real(dp), intent(in) :: mach
    integer, intent(out) :: limited
    integer :: n, a, b

    limited = 0
    associate (tiles => implicit%tiling%levels(1)%tiles, x => implicit%systems(1)%x)
      !$omp parallel do schedule(dynamic) private(a, b) reduction(+:limited)
      do n = 1, size(tiles)
        do b = 1, tiles(n)%size(3)
          do a = 1, tiles(n)%size(2)
            call limit_line(tiles(n)%size(1), implicit%cells(:, :, tiles(n)%line(a, b):), real(mach, sp), &
                            x(:, :, tiles(n)%line(a, b):), limited)
          end do
        end do
      end do
    end associate
  end subroutine limit_change

  !> Turns the operator's variables into the state's.
  pure subroutine limit_line(length, cells, mach, x, limited)
    integer, intent(in) :: length
    real(sp), intent(in) :: cells(lanes, cell_size, length), mach
    real(sp), intent(inout) :: x(lanes, 5, length)
    integer, intent(inout) :: limited
    real(sp) :: worst(lanes), compression, expansion, excess
    integer :: count(lanes), k, l, v

    worst = 1
    count = 0
    do k = 1, length
      !$omp simd private(compression, expansion, excess)
      do l = 1, lanes
        compression = x(l, 1, k)/(cells(l, 1, k)*cells(l, sound_squared, k))
        expansion = compression + x(l, 5, k)
        excess = ((real(heat_ratio, sp)*compression)**2 + expansion**2)*(1/largest_change**2) &
                 + (x(l, 2, k)**2 + x(l, 3, k)**2 + x(l, 4, k)**2)*(1/(largest_speed_change*mach)**2)
        excess = merge(excess, huge(excess), excess < huge(excess))
        count(l) = count(l) + merge(1, 0, excess > 1)
        worst(l) = max(worst(l), excess)
        x(l, 5, k) = x(l, 1, k)
        x(l, 1, k) = cells(l, 1, k)*expansion
      end do
    end do
    limited = limited + sum(count, mask=cells(:, area_scale, 1) > 0)
    worst = merge(relaxation/sqrt(worst), 0.0_sp, cells(:, area_scale, 1) > 0 .and. worst < huge(worst))
    do k = 1, length
      do v = 1, 5
        !$omp simd
        do l = 1, lanes
          x(l, v, k) = merge(worst(l)*x(l, v, k), 0.0_sp, worst(l) > 0)
        end do
      end do
    end do
  end subroutine limit_line
end module apexflow_step_limits
