!> One implicit step of a closure's variables, by symmetric line Gauss-Seidel. It borrows the pivots of the flow's
!> finest system, which is assembled afterwards.
module apexflow_turbulence_solver
  use, intrinsic :: iso_fortran_env, only: int32
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_cache, only: prefetch
  use apexflow_closure, only: closure_t
  use apexflow_tiling, only: tile_t, face_line_t
  use apexflow_tile_exchange, only: exchange
  use apexflow_face_coefficients, only: face_size
  use apexflow_line_kernels, only: block_size
  use apexflow_linear_system, only: implicit_t, cell_size, cell_volume, diffusivities, imbalance, diagonal, magnitudes
  implicit none (type, external)
  private
  public :: step_turbulence

  !> After what was handed over, these are each followed by a column for each variable: the pull of a cell's low and of its
  !> high neighbour in each direction.
  integer, parameter :: from_low(3) = [5, 7, 9], from_high(3) = [11, 13, 15]
  real(sp), parameter :: deepest_fall = 0.9_sp, steepest_rise = 10 !< of a variable in one step, over itself
  real(sp), parameter :: relaxation = 0.9_sp
  integer, parameter :: sweeps(2:3) = [4, 2] !< even numbers; in 2-D more tiles lie one behind another

  type :: rules_t
    integer :: width
    logical :: kinematic !< the diffusivities are to be multiplied by density
    real(sp) :: tilt !< the skew, for a jump in diffusivity in place of one in the variable
    real(sp) :: rate, free_stream(2)
    real(sp) :: offset(2) !< with its variable, the size that a change is measured by
  end type rules_t

contains

  include "pairs.inc"

  !> Leaves the change that apexflow_update takes. `squares` sums the residual over this rank, relative to the variables.
  subroutine step_turbulence(implicit, closure, cfl, squares)
    type(implicit_t), intent(inout) :: implicit
    class(closure_t), intent(in) :: closure
    real(dp), intent(in) :: cfl
    real(dp), intent(out) :: squares
    real(dp) :: sums(size(implicit%tiling%levels(1)%tiles))
    type(rules_t) :: rules
    integer :: slab, n

    sums = 0
    rules = rules_t(size(closure%names), closure%kinematic, real(closure%skew/closure%molecular, sp), real(1/cfl, sp), 0, 0)
    rules%free_stream(:rules%width) = real(closure%free_stream, sp)
    if (.not. closure%positive) rules%offset = rules%free_stream
    do n = 1, sweeps(implicit%tiling%dimensions)
      if (n > 1) call exchange(implicit%tiling%levels(1), rules%width, implicit%closure_x)
      !$omp parallel do schedule(dynamic)
      do slab = 1, size(sums)
        call sweep_slab(implicit, slab, n, rules, sums(slab))
      end do
    end do
    squares = sum(sums)
  end subroutine step_turbulence

  pure subroutine sweep_slab(implicit, slab, sweep, rules, squares)
    type(implicit_t), intent(inout) :: implicit
    integer, intent(in) :: slab, sweep
    type(rules_t), intent(in) :: rules
    real(dp), intent(inout) :: squares
    integer :: a, b, way

    way = merge(1, -1, modulo(sweep, 2) == 1)
    associate (tile => implicit%tiling%levels(1)%tiles(slab), data => implicit%systems(1)%pivots, x => implicit%closure_x, &
               dimensions => implicit%tiling%dimensions)
      if (sweep == 1) x(:, :, tile%span(1):tile%span(2)) = 0
      do b = merge(1, tile%size(3), way > 0), merge(tile%size(3), 1, way > 0), way
        do a = merge(1, tile%size(2), way > 0), merge(tile%size(2), 1, way > 0), way
          if (sweep == 1) call assemble_line(implicit, slab, a, b, rules)
          if (sweep == 1) call factor_line(tile%size(1), tile%live(a, b), dimensions, rules, data(:, :, tile%line(a, b):), squares)
          call relax_line(tile, a, b, way, size(x, 3), dimensions, rules%width, data, x)
        end do
        if (sweep < sweeps(dimensions)) cycle
        ! A row is done with once the one below it has been solved.
        if (b < tile%size(3)) call set_changes(tile, b + 1, size(x, 3), rules, data, x)
        if (b == 1) call set_changes(tile, b, size(x, 3), rules, data, x)
      end do
    end associate
  end subroutine sweep_slab

  !> The pulls across the faces that line (a, b) meets. Those on the copies round the tile are dropped.
  pure subroutine assemble_line(implicit, slab, a, b, rules)
    type(implicit_t), intent(inout) :: implicit
    integer, intent(in) :: slab, a, b
    type(rules_t), intent(in) :: rules
    type(face_line_t) :: met(5)
    real(sp) :: sweep(lanes), on_low(lanes, 2), on_high(lanes, 2)
    integer :: n, s, at(3)

    sweep = 0
    associate (tile => implicit%tiling%levels(1)%tiles(slab), cells => implicit%cells, data => implicit%systems(1)%pivots, &
               faces => implicit%systems(1)%faces)
      met = tile%faces_met(a, b, implicit%tiling%dimensions)
      do n = 1, size(met)
        at(2:) = met(n)%at
        associate (d => met(n)%direction)
          do s = met(n)%first, met(n)%last
            at(1) = s - met(n)%first + 1
            if (d == implicit%tiling%dimensions) call prefetch(cells(1, 1, s), cell_size*tile%stride(2), cell_size)
            call prefetch(faces(1, 1, s, d), face_size*tile%stride(2), 3)
            if (allocated(implicit%grid_flux)) sweep = implicit%grid_flux(:lanes, s, d)
            call set_face(cells(:, :, s - tile%stride(d)), cells(:, :, s), faces(:, :, s, d), sweep, rules, on_low, on_high)
            if (at(d) > 1) call put_pulls(on_low, data(:, from_high(d) + 1:, s - tile%stride(d)))
            if (at(d) <= tile%size(d)) call put_pulls(on_high, data(:, from_low(d) + 1:, s))
          end do
        end associate
      end do
    end associate
  end subroutine assemble_line

  pure subroutine put_pulls(pulls, columns)
    real(sp), intent(in) :: pulls(2*lanes)
    real(sp), intent(out) :: columns(2*lanes)
    integer :: l

    !$omp simd
    do l = 1, 2*lanes
      columns(l) = pulls(l)
    end do
  end subroutine put_pulls

  pure subroutine set_face(low, high, half, sweep, rules, on_low, on_high)
    real(sp), intent(in) :: low(lanes, cell_size), high(lanes, cell_size), sweep(lanes)
    real(sp), intent(in) :: half(lanes, 3) !< of the area vector
    type(rules_t), intent(in) :: rules
    real(sp), intent(out) :: on_low(lanes, 2), on_high(lanes, 2)
    real(sp) :: mass(lanes), conductance(lanes), below, above, pull, skewed
    integer :: l

    !$omp simd private(pull)
    do l = 1, lanes
      mass(l) = (low(l, 1) + high(l, 1))/2*((low(l, 2) + high(l, 2))*half(l, 1) + (low(l, 3) + high(l, 3))*half(l, 2) &
                                            + (low(l, 4) + high(l, 4))*half(l, 3) - sweep(l))
      conductance(l) = 4*(half(l, 1)**2 + half(l, 2)**2 + half(l, 3)**2)/(low(l, cell_volume) + high(l, cell_volume))
      pull = conductance(l)*(first_of(low(l, diffusivities)) + first_of(high(l, diffusivities)))
      on_low(l, 1) = pull - min(mass(l), 0.0_sp)
      on_high(l, 1) = pull + max(mass(l), 0.0_sp)
      pull = conductance(l)*(second_of(low(l, diffusivities)) + second_of(high(l, diffusivities)))
      on_low(l, 2) = pull - min(mass(l), 0.0_sp)
      on_high(l, 2) = pull + max(mass(l), 0.0_sp)
    end do
    if (.not. rules%kinematic) return
    ! The skew pulls the two cells unequally, as a flow of mass does. Left out, it could lift a cell above all others.
    !$omp simd private(below, above, pull, skewed)
    do l = 1, lanes
      below = first_of(low(l, diffusivities))
      above = first_of(high(l, diffusivities))
      pull = conductance(l)*(below*low(l, 1) + above*high(l, 1))
      skewed = rules%tilt*pull*(above - below)/(above + below + tiny(pull))
      on_low(l, 1) = pull + skewed - min(mass(l), 0.0_sp)
      on_high(l, 1) = pull - skewed + max(mass(l), 0.0_sp)
    end do
  end subroutine set_face

  elemental real(sp) function magnitude(pair, variable, offset)
    real(sp), value, intent(in) :: pair, offset
    integer, value, intent(in) :: variable

    magnitude = first_of(transfer(shiftl(transfer(pair, 0_int32), 16*(variable - 1)), pair)) + offset
  end function magnitude

  !> Turns the diagonals into inverse pivots. The local time step is set by the directions across the line.
  pure subroutine factor_line(length, live, dimensions, rules, data, squares)
    integer, intent(in) :: length, dimensions
    real(sp), intent(in) :: live(lanes)
    type(rules_t), intent(in) :: rules
    real(sp), intent(inout) :: data(lanes, block_size, length)
    real(dp), intent(inout) :: squares
    real(sp) :: leak(lanes, 2), total(lanes), own, low, high, third
    integer :: k, v, l

    ! The leak is the pivot less the pull from above, over the pivot. Carrying it avoids all subtraction.
    leak = 1
    total = 0
    third = dimensions - 2
    do k = 1, length
      call prefetch(data(1, 1, k), block_size*(length + 2), block_size)
      do v = 1, rules%width
        !$omp simd private(own, low, high)
        do l = 1, lanes
          own = data(l, diagonal + v, k) + (1 + rules%rate)*(data(l, from_low(2) + v, k) + data(l, from_high(2) + v, k) &
                + third*(data(l, from_low(dimensions) + v, k) + data(l, from_high(dimensions) + v, k)))
          low = data(l, from_low(1) + v, k)
          high = data(l, from_high(1) + v, k)
          total(l) = total(l) + min(abs(data(l, imbalance + v, k))/((own + low + high) &
                                    *magnitude(data(l, magnitudes, k), v, rules%offset(v) + rules%free_stream(v))), 1.0_sp)**2
          own = own + low*leak(l, v) + tiny(own)
          data(l, diagonal + v, k) = 1/(own + high)
          leak(l, v) = own*data(l, diagonal + v, k)
        end do
      end do
    end do
    squares = squares + sum(real(total, dp), mask=live > 0)
  end subroutine factor_line

  pure subroutine relax_line(tile, a, b, way, slots, dimensions, width, data, x)
    type(tile_t), intent(in) :: tile
    integer, intent(in) :: a, b, way, slots, dimensions, width
    real(sp), intent(in) :: data(lanes, block_size, slots)
    real(sp), intent(inout) :: x(lanes, width, slots)
    integer, parameter :: early = 8 !< columns of the next line that are fetched on the way up; the rest come on the way down
    real(sp) :: line(lanes, 2, 0:tile%size(1)), live(lanes), third, rest
    integer :: before, k, s, v, l, east, north

    before = tile%line(a, b) - 1
    live = tile%live(a, b)
    east = tile%stride(2)
    north = tile%stride(dimensions)
    third = dimensions - 2
    line(:, :width, 0) = x(:, :, before)
    do k = 1, tile%size(1)
      s = before + k
      if (way < 0) call prefetch(data(1, 1, s), -block_size*east, early)
      do v = 1, width
        !$omp simd private(rest)
        do l = 1, lanes
          rest = data(l, from_low(2) + v, s)*x(l, v, s - east) + data(l, from_high(2) + v, s)*x(l, v, s + east) &
                 + third*(data(l, from_low(dimensions) + v, s)*x(l, v, s - north) &
                          + data(l, from_high(dimensions) + v, s)*x(l, v, s + north)) - data(l, imbalance + v, s)
          line(l, v, k) = data(l, diagonal + v, s)*(rest + data(l, from_low(1) + v, s)*line(l, v, k - 1))
        end do
      end do
    end do
    do k = tile%size(1), 1, -1
      s = before + k
      if (way < 0) call prefetch(data(1, early + 1, s), -block_size*east, block_size - early)
      do v = 1, width
        !$omp simd private(rest)
        do l = 1, lanes
          rest = line(l, v, k) + data(l, diagonal + v, s)*data(l, from_high(1) + v, s)*x(l, v, s + 1)
          x(l, v, s) = merge(rest, 0.0_sp, live(l) > 0) + (1 - live(l))*x(l, v, s)
        end do
      end do
    end do
  end subroutine relax_line

  !> Of row b of the lines.
  pure subroutine set_changes(tile, b, slots, rules, data, x)
    type(tile_t), intent(in) :: tile
    integer, intent(in) :: b, slots
    type(rules_t), intent(in) :: rules
    real(sp), intent(in) :: data(lanes, block_size, slots)
    real(sp), intent(inout) :: x(lanes, rules%width, slots)
    real(sp) :: live(lanes), step
    integer :: a, s, v, l

    do a = 1, tile%size(2)
      live = tile%live(a, b)
      do s = tile%line(a, b), tile%line(a, b) + tile%size(1) - 1
        do v = 1, rules%width
          !$omp simd private(step)
          do l = 1, lanes
            step = relaxation*x(l, v, s)/magnitude(data(l, magnitudes, s), v, rules%offset(v))
            step = live(l)*merge(min(max(step, -deepest_fall), steepest_rise), 0.0_sp, abs(step) < huge(step))
            x(l, v, s) = step/(1 + step/2)
          end do
        end do
      end do
    end do
  end subroutine set_changes
end module apexflow_turbulence_solver
