!> An approximate solver of a closure's linear system, by symmetric line Gauss-Seidel on first-order upwind convection and
!> diffusion. The variables are not coupled. Off-diagonal coefficients are formed anew in each sweep, since storing them
!> would take 24 bytes a cell for each variable.
module apexflow_turbulence_solver
  use, intrinsic :: iso_fortran_env, only: int32
  use omp_lib, only: omp_get_max_threads, omp_get_thread_num
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_cache, only: prefetch
  use apexflow_closure, only: variable_t
  use apexflow_tiling, only: tiling_t, tile_t
  use apexflow_tile_exchange, only: exchange
  use apexflow_face_coefficients, only: face_size
  use apexflow_packing, only: cell_size, cell_volume
  use apexflow_linear_system, only: linear_system_t
  implicit none (type, external)
  private

  integer, parameter :: sweeps(2:3) = [4, 2] !< even numbers; in 2-D more tiles lie one behind another
  integer, parameter :: low = 1, high = 2 !< the sides of a cell

  type :: equation_t
    logical :: kinematic = .false. !< the diffusivities are to be multiplied by density
    real(sp) :: gradient_source = 0 !< for a jump in diffusivity in place of one in the variable
    real(sp) :: floor = 0 !< with the variable's magnitude, the scale of its residual
  end type equation_t

  !> One thread's room for a line, which sweep_slab describes. Automatic arrays would not start at a cache line.
  type :: work_t
    real(sp), allocatable :: off_diagonals(:), carried(:), line(:)
  end type work_t

  !> Every procedure is collective. A sum of `squares` is that of the relative residuals over this rank's cells.
  type, public :: turbulence_solver_t
    private
    type(equation_t), allocatable :: equations(:)
    real(sp) :: inverse_cfl = 0
    type(work_t), allocatable :: work(:)
  contains
    procedure :: set_up, update, apply, update_and_apply
  end type turbulence_solver_t

contains

  include "pairs.inc"

  subroutine set_up(self, variables, tiling)
    class(turbulence_solver_t), intent(out) :: self
    type(variable_t), intent(in) :: variables(:)
    type(tiling_t), intent(in) :: tiling
    integer :: v, thread

    allocate (self%equations(size(variables)))
    do v = 1, size(variables)
      associate (variable => variables(v))
        self%equations(v) = equation_t(variable%kinematic, real(variable%gradient_source/variable%molecular, sp), &
                                       real(variable%offset(), sp) + real(variable%free_stream, sp))
      end associate
    end do
    allocate (self%work(0:omp_get_max_threads() - 1))
    associate (tiles => tiling%levels(1)%tiles, vector => lanes*size(variables))
      do thread = 0, size(self%work) - 1
        allocate (self%work(thread)%off_diagonals(vector*(maxval(tiles%size(1)) + 2)*2*tiling%dimensions), &
                  self%work(thread)%carried(vector*maxval(tiles%size(1)*(tiles%size(2) + 1))), &
                  self%work(thread)%line(vector*(maxval(tiles%size(1)) + 1)))
      end do
    end associate
  end subroutine set_up

  !> Factors the lines of a system that has just received its residual.
  subroutine update(self, system, cfl, squares)
    class(turbulence_solver_t), intent(inout) :: self
    type(linear_system_t), intent(inout) :: system
    real(dp), intent(in) :: cfl
    real(dp), intent(out) :: squares

    self%inverse_cfl = real(1/cfl, sp)
    call sweep_slabs(self, system, .true., 0, squares)
  end subroutine update

  !> Leaves in the closure's x the change that would remove its residual.
  subroutine apply(self, system)
    class(turbulence_solver_t), intent(inout) :: self
    type(linear_system_t), intent(inout) :: system
    real(dp) :: squares

    call sweep_slabs(self, system, .false., sweeps(system%tiling%dimensions), squares)
  end subroutine apply

  subroutine update_and_apply(self, system, cfl, squares)
    class(turbulence_solver_t), intent(inout) :: self
    type(linear_system_t), intent(inout) :: system
    real(dp), intent(in) :: cfl
    real(dp), intent(out) :: squares

    self%inverse_cfl = real(1/cfl, sp)
    call sweep_slabs(self, system, .true., sweeps(system%tiling%dimensions), squares)
  end subroutine update_and_apply

  subroutine sweep_slabs(self, system, factors, count, squares)
    type(turbulence_solver_t), intent(inout) :: self
    type(linear_system_t), intent(inout) :: system
    logical, intent(in) :: factors !< on the first way through
    integer, intent(in) :: count !< of Gauss-Seidel sweeps; it may be 0
    real(dp), intent(out) :: squares
    real(dp) :: sums(size(system%tiling%levels(1)%tiles))
    integer :: slab, n, thread

    sums = 0
    do n = 1, merge(max(count, 1), 0, size(self%equations) > 0)
      if (n > 1) call exchange(system%tiling%levels(1), size(self%equations), system%closure%x)
      !$omp parallel do schedule(dynamic) private(thread) num_threads(size(self%work))
      do slab = 1, size(sums)
        thread = omp_get_thread_num()
        call sweep_slab(self%equations, self%inverse_cfl, system, system%tiling%levels(1)%tiles(slab), n, factors .and. n == 1, &
                        count > 0, self%work(thread)%off_diagonals, self%work(thread)%carried, self%work(thread)%line, sums(slab))
      end do
    end do
    squares = sum(sums)
  end subroutine sweep_slabs

  pure subroutine sweep_slab(equations, inverse_cfl, system, tile, sweep, factors, relaxes, off_diagonals, carried, line, squares)
    type(equation_t), contiguous, intent(in) :: equations(:)
    real(sp), intent(in) :: inverse_cfl
    type(linear_system_t), intent(inout) :: system
    type(tile_t), intent(in) :: tile
    integer, intent(in) :: sweep
    logical, intent(in) :: factors, relaxes
    real(dp), intent(inout) :: squares
    !> The negated coefficients of a line's neighbours: (lane, variable, cell, side, direction).
    real(sp), intent(out) :: off_diagonals(lanes, size(equations), 0:tile%size(1) + 1, 2, system%tiling%dimensions)
    real(sp), intent(out) :: carried(lanes, size(equations), tile%size(1), 0:tile%size(2))
    real(sp), intent(out) :: line(lanes, size(equations), 0:tile%size(1))
    integer :: a, b, way

    way = merge(1, -1, modulo(sweep, 2) == 1)
    associate (closure => system%closure, dimensions => system%tiling%dimensions, width => size(equations))
      if (sweep == 1) closure%x(:, :, tile%span(1):tile%span(2)) = 0
      do b = merge(1, tile%size(3), way > 0), merge(tile%size(3), 1, way > 0), way
        do a = merge(1, tile%size(2), way > 0), merge(tile%size(2), 1, way > 0), way
          associate (first => tile%line(a, b))
            call assemble_line(equations, system, tile, a, b, way, carried, off_diagonals)
            if (factors) call factor_line(equations, inverse_cfl, tile%size(1), tile%cell_mask(a, b), dimensions, off_diagonals, &
                                          closure%residual(:, :, first:), closure%magnitudes(:, :, first:), &
                                          closure%diagonal(:, :, first:), squares)
            if (relaxes) call relax_line(tile, a, b, size(closure%x, 3), dimensions, width, off_diagonals, closure%residual, &
                                         closure%diagonal, line, closure%x)
          end associate
        end do
      end do
    end associate
  end subroutine sweep_slab

  !> The faces behind line (a, b) were met by an earlier line, which left their coefficients in `carried`.
  pure subroutine assemble_line(equations, system, tile, a, b, way, carried, off_diagonals)
    type(equation_t), contiguous, intent(in) :: equations(:)
    type(linear_system_t), intent(in) :: system
    type(tile_t), intent(in) :: tile
    integer, intent(in) :: a, b, way
    real(sp), intent(inout) :: carried(lanes, size(equations), tile%size(1), 0:tile%size(2))
    real(sp), intent(out) :: off_diagonals(lanes, size(equations), 0:tile%size(1) + 1, 2, system%tiling%dimensions)
    integer :: at(2:3), behind, d

    at = [a, b]
    behind = merge(low, high, way > 0)
    call couple(1, tile%line(a, b), tile%size(1) + 1, off_diagonals(:, :, :, high, 1), off_diagonals(:, :, 1:, low, 1))
    do d = 2, system%tiling%dimensions
      associate (kept => merge(0, a, d == 2))
        if (at(d) == merge(1, tile%size(d), way > 0)) then
          call couple_side(d, behind, off_diagonals(:, :, 1:, behind, d), carried(:, :, :, kept))
        else
          off_diagonals(:, :, 1:tile%size(1), behind, d) = carried(:, :, :, kept)
        end if
        call couple_side(d, low + high - behind, off_diagonals(:, :, 1:, low + high - behind, d), carried(:, :, :, kept))
      end associate
    end do
  contains
    pure subroutine couple_side(direction, side, own, neighbours)
      integer, intent(in) :: direction, side
      real(sp), intent(out), dimension(lanes, size(equations), tile%size(1)) :: own, neighbours

      if (side == low) then
        call couple(direction, tile%line(a, b), tile%size(1), neighbours, own)
      else
        call couple(direction, tile%line(a, b) + tile%stride(direction), tile%size(1), own, neighbours)
      end if
    end subroutine couple_side

    !> Across the faces on the low side of some slots.
    pure subroutine couple(direction, first, count, of_low, of_high)
      integer, intent(in) :: direction, first, count
      real(sp), intent(out), dimension(lanes, size(equations), count) :: of_low, of_high
      real(sp) :: grid_flux(lanes)
      integer :: k, s

      grid_flux = 0
      associate (cells => system%cells, faces => system%levels(1)%faces, diffusivities => system%closure%diffusivities, &
                 step => tile%stride(direction), next => way*tile%stride(2))
        do k = 1, count
          s = first + k - 1
          if (direction == system%tiling%dimensions) then
            call prefetch(cells(1, 1, s), cell_size*(next - merge(0, step, way > 0)), cell_volume)
            call prefetch(diffusivities(1, 1, s), size(diffusivities, 2)*(next - merge(0, step, way > 0)), size(diffusivities, 2))
          end if
          call prefetch(faces(1, 1, s, direction), face_size*next, 3)
          if (allocated(system%grid_flux)) grid_flux = system%grid_flux(:lanes, s, direction)
          call linearize(size(equations), equations, cells(:, :, s - step), cells(:, :, s), diffusivities(:, :, s - step), &
                         diffusivities(:, :, s), faces(:, :, s, direction), grid_flux, of_low(:, :, k), of_high(:, :, k))
        end do
      end associate
    end subroutine couple
  end subroutine assemble_line

  !> The coefficients that the cells below and above a face have for each other.
  pure subroutine linearize(width, equations, below, above, below_diffusivities, above_diffusivities, half, grid_flux, of_low, &
                            of_high)
    integer, intent(in) :: width
    type(equation_t), intent(in) :: equations(width)
    real(sp), intent(in) :: below(lanes, cell_size), above(lanes, cell_size), grid_flux(lanes)
    real(sp), intent(in), dimension(lanes, (width + 1)/2) :: below_diffusivities, above_diffusivities
    real(sp), intent(in) :: half(lanes, 3) !< of the area vector
    real(sp), intent(out) :: of_low(lanes, width), of_high(lanes, width)
    real(sp) :: mass(lanes), conductance(lanes), lower, upper, diffusion, drift
    integer :: l, v, n

    !$omp simd
    do l = 1, lanes
      mass(l) = (below(l, 1) + above(l, 1))/2*((below(l, 2) + above(l, 2))*half(l, 1) + (below(l, 3) + above(l, 3))*half(l, 2) &
                                               + (below(l, 4) + above(l, 4))*half(l, 3) - grid_flux(l))
      conductance(l) = 4*(half(l, 1)**2 + half(l, 2)**2 + half(l, 3)**2)/(below(l, cell_volume) + above(l, cell_volume))
    end do
    do v = 1, width
      n = (v + 1)/2
      if (equations(v)%kinematic) then
        ! The gradient source acts on the two cells unequally, as convection does. Left out, it could lift a cell above
        ! all others.
        !$omp simd private(lower, upper, diffusion, drift)
        do l = 1, lanes
          lower = half_of(below_diffusivities(l, n), v)
          upper = half_of(above_diffusivities(l, n), v)
          diffusion = conductance(l)*(lower*below(l, 1) + upper*above(l, 1))
          drift = equations(v)%gradient_source*diffusion*(upper - lower)/(upper + lower + tiny(drift))
          of_low(l, v) = diffusion + drift - min(mass(l), 0.0_sp)
          of_high(l, v) = diffusion - drift + max(mass(l), 0.0_sp)
        end do
      else
        !$omp simd private(diffusion)
        do l = 1, lanes
          diffusion = conductance(l)*(half_of(below_diffusivities(l, n), v) + half_of(above_diffusivities(l, n), v))
          of_low(l, v) = diffusion - min(mass(l), 0.0_sp)
          of_high(l, v) = diffusion + max(mass(l), 0.0_sp)
        end do
      end if
    end do
  end subroutine linearize

  !> Turns the diagonals into inverse pivots. The local time step is set by the directions across the line.
  pure subroutine factor_line(equations, inverse_cfl, length, mask, dimensions, off, residual, magnitudes, diagonal, squares)
    type(equation_t), contiguous, intent(in) :: equations(:)
    real(sp), value, intent(in) :: inverse_cfl
    integer, intent(in) :: length, dimensions
    real(sp), intent(in) :: mask(lanes), off(lanes, size(equations), 0:length + 1, 2, dimensions)
    real(sp), intent(in) :: residual(lanes, size(equations), length), magnitudes(lanes, (size(equations) + 1)/2, length)
    real(sp), intent(inout) :: diagonal(lanes, size(equations), length)
    real(dp), intent(inout) :: squares
    real(sp) :: dominance(lanes, size(equations)), total(lanes), own, third, floor
    integer :: k, v, l

    ! The dominance is the pivot less its coefficient for the cell above, over the pivot. Carrying it avoids all subtraction.
    dominance = 1
    total = 0
    third = dimensions - 2
    do k = 1, length
      do v = 1, size(equations)
        floor = equations(v)%floor
        !$omp simd private(own)
        do l = 1, lanes
          own = diagonal(l, v, k) + (1 + inverse_cfl)*(off(l, v, k, low, 2) + off(l, v, k, high, 2) &
                                                       + third*(off(l, v, k, low, dimensions) + off(l, v, k, high, dimensions)))
          total(l) = total(l) + min(abs(residual(l, v, k))/((own + off(l, v, k, low, 1) + off(l, v, k, high, 1)) &
                                                            *(half_of(magnitudes(l, (v + 1)/2, k), v) + floor)), 1.0_sp)**2
          own = own + off(l, v, k, low, 1)*dominance(l, v) + tiny(own)
          diagonal(l, v, k) = 1/(own + off(l, v, k, high, 1))
          dominance(l, v) = own*diagonal(l, v, k)
        end do
      end do
    end do
    squares = squares + sum(real(total, dp), mask=mask > 0)
  end subroutine factor_line

  !> Solves one line with its neighbours held. Padding may hold the ghost of a join, and is kept.
  pure subroutine relax_line(tile, a, b, slots, dimensions, width, off, residual, pivots, line, x)
    type(tile_t), intent(in) :: tile
    integer, intent(in) :: a, b, slots, dimensions, width
    real(sp), intent(in) :: off(lanes, width, 0:tile%size(1) + 1, 2, dimensions)
    real(sp), intent(in) :: residual(lanes, width, slots), pivots(lanes, width, slots)
    real(sp), intent(out) :: line(lanes, width, 0:tile%size(1))
    real(sp), intent(inout) :: x(lanes, width, slots)
    real(sp) :: mask(lanes), third, rest
    integer :: before, k, s, v, l, east, north

    before = tile%line(a, b) - 1
    mask = tile%cell_mask(a, b)
    east = tile%stride(2)
    north = tile%stride(dimensions)
    third = dimensions - 2
    line(:, :, 0) = x(:, :, before)
    do k = 1, tile%size(1)
      s = before + k
      do v = 1, width
        !$omp simd private(rest)
        do l = 1, lanes
          rest = off(l, v, k, low, 2)*x(l, v, s - east) + off(l, v, k, high, 2)*x(l, v, s + east) &
                 + third*(off(l, v, k, low, dimensions)*x(l, v, s - north) + off(l, v, k, high, dimensions)*x(l, v, s + north)) &
                 - residual(l, v, s)
          line(l, v, k) = pivots(l, v, s)*(rest + off(l, v, k, low, 1)*line(l, v, k - 1))
        end do
      end do
    end do
    do k = tile%size(1), 1, -1
      s = before + k
      do v = 1, width
        !$omp simd private(rest)
        do l = 1, lanes
          rest = line(l, v, k) + pivots(l, v, s)*off(l, v, k, high, 1)*x(l, v, s + 1)
          x(l, v, s) = merge(rest, 0.0_sp, mask(l) > 0) + (1 - mask(l))*x(l, v, s)
        end do
      end do
    end do
  end subroutine relax_line
end module apexflow_turbulence_solver
