!> One implicit step of a closure's variables, by symmetric line Gauss-Seidel. It borrows the pivots of the flow's
!> finest system, which is assembled afterwards.
module apexflow_turbulence_step
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_cache, only: prefetch, ahead
  use apexflow_closure, only: closure_t
  use apexflow_tiling, only: tile_t, face_line_t
  use apexflow_line_kernels, only: face_size, block_size
  use apexflow_implicit, only: implicit_t, cell_size, cell_volume, imbalance, diagonal, magnitude, diffusivity
  implicit none (type, external)
  private
  public :: step_turbulence

  !> After what was handed over, a slot's data hold these for its low face in each direction: the mass that crosses it,
  !> and then the diffusion of each variable.
  integer, parameter :: mass(3) = [9, 12, 15]
  real(sp), parameter :: deepest_fall = 0.9_sp, steepest_rise = 10 !< of a variable in one step, over itself
  real(sp), parameter :: relaxation = 0.9_sp
  integer, parameter :: sweeps(2:3) = [4, 2] !< in 2-D more tiles lie one behind another

contains

  !> Leaves the change that apexflow_update takes. `squares` sums the residual over this rank, relative to the variables.
  subroutine step_turbulence(implicit, closure, cfl, squares)
    type(implicit_t), intent(inout) :: implicit
    class(closure_t), intent(in) :: closure
    real(dp), intent(in) :: cfl
    real(dp), intent(out) :: squares
    real(dp) :: sums(size(implicit%tiling%levels(1)%tiles))
    real(sp) :: free_stream(size(closure%names)), kinematic, tilt
    integer :: slab, n, a, b, way

    sums = 0
    free_stream = real(closure%free_stream, sp)
    kinematic = merge(1, 0, closure%kinematic)
    tilt = real(closure%skew/closure%molecular, sp)
    associate (level => implicit%tiling%levels(1), system => implicit%systems(1), dimensions => implicit%tiling%dimensions, &
               width => size(free_stream), x => implicit%closure_x)
      do n = 1, sweeps(dimensions)
        way = merge(1, -1, modulo(n, 2) == 1)
        !$omp parallel do schedule(dynamic) private(a, b)
        do slab = 1, size(level%tiles)
          associate (tile => level%tiles(slab))
            if (n == 1) x(:, :, tile%span(1):tile%span(2)) = 0
            do b = merge(1, tile%size(3), way > 0), merge(tile%size(3), 1, way > 0), way
              do a = merge(1, tile%size(2), way > 0), merge(tile%size(2), 1, way > 0), way
                if (n == 1) call assemble_line(implicit, tile%faces_met(a, b, dimensions), tile%stride, width, kinematic, tilt)
                if (n == 1) call factor_line(tile, a, b, level%slots, dimensions, real(1/cfl, sp), free_stream, closure%positive, &
                                             system%pivots, sums(slab))
                call relax_line(tile, a, b, level%slots, dimensions, width, system%pivots, x)
              end do
            end do
            do b = 1, merge(tile%size(3), 0, n == sweeps(dimensions))
              do a = 1, tile%size(2)
                call set_change(tile%size(1), tile%live(a, b), width, system%pivots(:, :, tile%line(a, b):), &
                                x(:, :, tile%line(a, b):))
              end do
            end do
          end associate
        end do
        if (n < sweeps(dimensions)) call level%exchange(width, x)
      end do
    end associate
    squares = sum(sums)
  end subroutine step_turbulence

  pure subroutine assemble_line(implicit, met, stride, width, kinematic, tilt)
    type(implicit_t), intent(inout) :: implicit
    type(face_line_t), intent(in) :: met(:)
    integer, intent(in) :: stride(3), width
    real(sp), intent(in) :: kinematic, tilt
    real(sp) :: sweep(lanes)
    integer :: n, s

    sweep = 0
    do n = 1, size(met)
      associate (d => met(n)%direction, cells => implicit%cells, data => implicit%systems(1)%pivots)
        do s = met(n)%first, met(n)%last
          call prefetch(cells(1, 1, s), cell_size*ahead, cell_size)
          call prefetch(data(1, 1, s), block_size*ahead, block_size)
          call prefetch(implicit%systems(1)%faces(1, 1, s, d), face_size*ahead, 3)
          if (allocated(implicit%sweep)) sweep = implicit%sweep(:lanes, s, d)
          call set_face(cells(:, :, s - stride(d)), cells(:, :, s), data(:, diffusivity + 1:, s - stride(d)), &
                        data(:, diffusivity + 1:diffusivity + 2, s), implicit%systems(1)%faces(:, :, s, d), sweep, width, &
                        kinematic, tilt, data(:, mass(d):, s))
        end do
      end associate
    end do
  end subroutine assemble_line

  pure subroutine set_face(low, high, low_diffusivity, high_diffusivity, face, sweep, width, kinematic, tilt, pulls)
    real(sp), intent(in) :: low(lanes, cell_size), high(lanes, cell_size), face(lanes, face_size), sweep(lanes)
    real(sp), intent(in) :: low_diffusivity(lanes, 2), high_diffusivity(lanes, 2)
    integer, intent(in) :: width
    real(sp), intent(in) :: kinematic !< 1 if the diffusivities are to be multiplied by density, else 0
    real(sp), intent(in) :: tilt !< the skew, for a jump in diffusivity in place of one in the variable
    real(sp), intent(inout) :: pulls(lanes, 0:2)
    real(sp) :: conductance(lanes), on_low, on_high
    integer :: l, v

    !$omp simd
    do l = 1, lanes
      pulls(l, 0) = (low(l, 1) + high(l, 1))/2*((low(l, 2) + high(l, 2))*face(l, 1) &
                    + (low(l, 3) + high(l, 3))*face(l, 2) + (low(l, 4) + high(l, 4))*face(l, 3) - sweep(l))
      conductance(l) = 4*(face(l, 1)**2 + face(l, 2)**2 + face(l, 3)**2)/(low(l, cell_volume) + high(l, cell_volume))
    end do
    do v = 1, width
      !$omp simd
      do l = 1, lanes
        pulls(l, v) = conductance(l)*(abs(low_diffusivity(l, v))*(1 + kinematic*(low(l, 1) - 1)) &
                                      + abs(high_diffusivity(l, v))*(1 + kinematic*(high(l, 1) - 1)))
      end do
    end do
    if (.not. tilt > 0) return
    ! The skew pulls the two cells unequally, as a flow of mass does. Left out, it could lift a cell above all others.
    !$omp simd private(on_low, on_high)
    do l = 1, lanes
      on_low = tilt*pulls(l, 1)*(abs(high_diffusivity(l, 1)) - abs(low_diffusivity(l, 1))) &
               /(abs(high_diffusivity(l, 1)) + abs(low_diffusivity(l, 1)) + tiny(tilt))
      on_high = pulls(l, 1) - on_low + max(pulls(l, 0), 0.0_sp)
      on_low = pulls(l, 1) + on_low - min(pulls(l, 0), 0.0_sp)
      pulls(l, 0) = on_high - on_low
      pulls(l, 1) = min(on_high, on_low)
    end do
  end subroutine set_face

  !> Turns the diagonals into inverse pivots, and the variables into the sizes that their changes are measured by.
  pure subroutine factor_line(tile, a, b, slots, dimensions, rate, free_stream, positive, data, squares)
    type(tile_t), intent(in) :: tile
    integer, intent(in) :: a, b, slots, dimensions
    real(sp), intent(in) :: rate, free_stream(:)
    logical, intent(in) :: positive
    real(sp), intent(inout) :: data(lanes, block_size, slots)
    real(dp), intent(inout) :: squares
    real(sp) :: own(lanes), leak(lanes, 2), total(lanes), low, high, offset
    integer :: s, d, v, l, m, above

    ! The leak is the pivot less the pull from above, over the pivot. Carrying it avoids all subtraction.
    leak = 1
    total = 0
    do s = tile%line(a, b), tile%line(a, b) + tile%size(1) - 1
      do v = 1, size(free_stream)
        own = data(:, diagonal + v, s)
        do d = 2, dimensions
          m = mass(d)
          above = s + tile%stride(d)
          !$omp simd
          do l = 1, lanes
            own(l) = own(l) + max(data(l, m, s), 0.0_sp) - min(data(l, m, above), 0.0_sp) &
                     + rate*(abs(data(l, m, s)) + abs(data(l, m, above))) &
                     + (1 + 2*rate)*(data(l, m + v, s) + data(l, m + v, above))
          end do
        end do
        offset = merge(0.0_sp, free_stream(v), positive)
        !$omp simd private(low, high)
        do l = 1, lanes
          low = data(l, mass(1) + v, s) + max(data(l, mass(1), s), 0.0_sp)
          high = data(l, mass(1) + v, s + 1) - min(data(l, mass(1), s + 1), 0.0_sp)
          data(l, magnitude + v, s) = abs(data(l, magnitude + v, s)) + offset
          total(l) = total(l) + min(abs(data(l, imbalance + v, s)) &
                                    /((own(l) + low + high)*(data(l, magnitude + v, s) + free_stream(v))), 1.0_sp)**2
          own(l) = own(l) + low*leak(l, v) + tiny(own)
          data(l, diagonal + v, s) = 1/(own(l) + high)
          leak(l, v) = own(l)*data(l, diagonal + v, s)
        end do
      end do
    end do
    squares = squares + sum(real(total, dp), mask=tile%live(a, b) > 0)
  end subroutine factor_line

  pure subroutine relax_line(tile, a, b, slots, dimensions, width, data, x)
    type(tile_t), intent(in) :: tile
    integer, intent(in) :: a, b, slots, dimensions, width
    real(sp), intent(in) :: data(lanes, block_size, slots)
    real(sp), intent(inout) :: x(lanes, width, slots)
    real(sp) :: line(lanes, 2, 0:tile%size(1)), rest(lanes), live(lanes)
    integer :: before, k, s, d, v, l, m, step

    before = tile%line(a, b) - 1
    live = tile%live(a, b)
    line(:, :width, 0) = x(:, :, before)
    do k = 1, tile%size(1)
      s = before + k
      call prefetch(data(1, 1, s), block_size*ahead, block_size)
      call prefetch(x(1, 1, s), width*ahead, width)
      call prefetch(x(1, 1, s - tile%stride(dimensions)), width*ahead, width)
      do v = 1, width
        rest = -data(:, imbalance + v, s)
        do d = 2, dimensions
          m = mass(d)
          step = tile%stride(d)
          !$omp simd
          do l = 1, lanes
            rest(l) = rest(l) + (data(l, m + v, s) + max(data(l, m, s), 0.0_sp))*x(l, v, s - step) &
                      + (data(l, m + v, s + step) - min(data(l, m, s + step), 0.0_sp))*x(l, v, s + step)
          end do
        end do
        !$omp simd
        do l = 1, lanes
          line(l, v, k) = data(l, diagonal + v, s) &
                          *(rest(l) + (data(l, mass(1) + v, s) + max(data(l, mass(1), s), 0.0_sp))*line(l, v, k - 1))
        end do
      end do
    end do
    do k = tile%size(1), 1, -1
      s = before + k
      do v = 1, width
        !$omp simd
        do l = 1, lanes
          rest(l) = line(l, v, k) + data(l, diagonal + v, s)*x(l, v, s + 1) &
                    *(data(l, mass(1) + v, s + 1) - min(data(l, mass(1), s + 1), 0.0_sp))
          x(l, v, s) = merge(rest(l), 0.0_sp, live(l) > 0) + (1 - live(l))*x(l, v, s)
        end do
      end do
    end do
  end subroutine relax_line

  pure subroutine set_change(length, live, width, data, x)
    integer, intent(in) :: length, width
    real(sp), intent(in) :: live(lanes), data(lanes, block_size, length)
    real(sp), intent(inout) :: x(lanes, width, length)
    real(sp) :: step
    integer :: k, v, l

    do k = 1, length
      do v = 1, width
        !$omp simd private(step)
        do l = 1, lanes
          step = relaxation*x(l, v, k)/data(l, magnitude + v, k)
          step = live(l)*merge(min(max(step, -deepest_fall), steepest_rise), 0.0_sp, abs(step) < huge(step))
          x(l, v, k) = step/(1 + step/2)
        end do
      end do
    end do
  end subroutine set_change
end module apexflow_turbulence_step
