!> Packs the state and the residuals of a subdomain into the tiles of the implicit operator, a plane at a time.
module apexflow_packing
  use, intrinsic :: iso_fortran_env, only: int32
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_cache, only: prefetch
  use apexflow_gas, only: temperature
  use apexflow_mesh, only: subdomain_t
  use apexflow_sorting, only: bins_t, sorted_into_bins
  use apexflow_flow, only: flow_t
  use apexflow_tiling, only: tiling_t
  implicit none (type, external)
  private

  !> Columns of a packed cell after density and velocity. The area scale is one over the cell's surface, and 0 in padding.
  integer, parameter, public :: sound_squared = 5, diffusion = 6, cell_volume = 7, area_scale = 8, cell_size = 8

  !> The equations of a closure, as (lane, column, slot).
  type, public :: closure_system_t
    real(sp), allocatable :: residual(:, :, :), x(:, :, :) !< a column for each variable
    real(sp), allocatable :: diagonal(:, :, :) !< likewise; once it is factored, the inverse pivots
    real(sp), allocatable :: diffusivities(:, :, :), magnitudes(:, :, :) !< two variables to a column, as in pairs.inc
  end type closure_system_t

  !> One diffusivity serves momentum and heat: these multiples of the viscosity and the eddy viscosity.
  real(dp), parameter :: diffusion_weights(2) = [1.2_dp, 1.3_dp]

  !> The lanes of a slot that lie in one plane: all of them, if the lines cross the planes.
  type :: part_t
    integer :: entry = 0, first = 1, last = 0, step = 1
  end type part_t

  type, public :: packing_t
    private
    type(part_t), allocatable :: parts(:)
    integer, allocatable :: start(:) !< the first part of each plane
  contains
    procedure :: set_up, pack_plane, keep_residual, pack_difference
  end type packing_t

contains

  include "pairs.inc"

  subroutine set_up(self, tiling, b, subdomain)
    class(packing_t), intent(out) :: self
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: b
    type(subdomain_t), intent(in) :: subdomain
    type(bins_t) :: bins
    integer :: planes(lanes), n, parts
    logical :: left(lanes)

    allocate (self%parts(tiling%subdomain_start(b + 1) - tiling%subdomain_start(b)))
    parts = 0
    do n = tiling%subdomain_start(b), tiling%subdomain_start(b + 1) - 1
      planes = subdomain%plane_of(tiling%address(:, n))
      left = .true.
      do while (any(left))
        if (parts == size(self%parts)) self%parts = [self%parts, self%parts]
        parts = parts + 1
        self%parts(parts) = evenly_spaced(n, left .and. planes == planes(findloc(left, .true., dim=1)))
        left(self%parts(parts)%first:self%parts(parts)%last:self%parts(parts)%step) = .false.
      end do
    end do
    bins = sorted_into_bins([(subdomain%plane_of(tiling%address(self%parts(n)%first, self%parts(n)%entry)), n=1, parts)], &
                            subdomain%first(3) - 1, subdomain%last(3) + 1)
    self%parts = self%parts(bins%items)
    call move_alloc(bins%start, self%start)
  end subroutine set_up

  !> The first of the chosen lanes, and those that follow it at equal steps.
  pure type(part_t) function evenly_spaced(entry, chosen) result(part)
    integer, intent(in) :: entry
    logical, intent(in) :: chosen(lanes)

    part%entry = entry
    part%first = findloc(chosen, .true., dim=1)
    part%last = part%first
    part%step = max(findloc(chosen(part%first + 1:), .true., dim=1), 1)
    do while (part%last + part%step <= lanes)
      if (.not. chosen(part%last + part%step)) exit
      part%last = part%last + part%step
    end do
  end function evenly_spaced

  !> Plane k, ghosts included, must be complete and still in the window.
  pure subroutine pack_plane(self, subdomain, k, flow, tiling, cells, residual, closure)
    class(packing_t), intent(in) :: self
    type(subdomain_t), intent(in) :: subdomain
    integer, intent(in) :: k
    type(flow_t), intent(in) :: flow
    type(tiling_t), intent(in) :: tiling
    real(sp), contiguous, intent(inout) :: cells(:, :, :), residual(:, :, :)
    type(closure_system_t), intent(inout) :: closure
    integer :: n, shift

    if (self%start(k) == self%start(k + 1)) return
    shift = window_shift(subdomain, k)
    do n = self%start(k), self%start(k + 1) - 1
      associate (slot => tiling%slot(self%parts(min(n + 2, size(self%parts)))%entry))
        call prefetch(cells(1, 1, slot), 0, diffusion)
        call prefetch(residual(1, 1, slot), 0, 5)
        if (size(closure%x, 2) > 0) call prefetch_closure(closure, slot)
      end associate
      associate (part => self%parts(n), entry => self%parts(n)%entry, slot => tiling%slot(self%parts(n)%entry))
        if (part%last - part%first == lanes - 1 .and. part%step == 1) then
          call copy_lanes(1, lanes, 1, tiling%address(:, entry), shift, tiling%place(entry) > 0, flow, cells(:, :, slot), &
                          residual(:, :, slot), closure, slot)
        else
          call copy_lanes(part%first, part%last, part%step, tiling%address(:, entry), shift, tiling%place(entry) > 0, flow, &
                          cells(:, :, slot), residual(:, :, slot), closure, slot)
        end if
      end associate
    end do
  end subroutine pack_plane

  !> Copies the residuals of plane k, in double precision, to `kept`, which is (lane, variable, place).
  pure subroutine keep_residual(self, subdomain, k, flow, tiling, kept)
    class(packing_t), intent(in) :: self
    type(subdomain_t), intent(in) :: subdomain
    integer, intent(in) :: k
    type(flow_t), intent(in) :: flow
    type(tiling_t), intent(in) :: tiling
    real(dp), contiguous, intent(inout) :: kept(:, :, :)
    integer :: n, l, shift

    if (self%start(k) == self%start(k + 1)) return
    shift = window_shift(subdomain, k)
    do n = self%start(k), self%start(k + 1) - 1
      associate (part => self%parts(n), place => tiling%place(self%parts(n)%entry))
        if (place == 0) cycle
        do l = part%first, part%last, part%step
          kept(l, :5, place) = flow%residual(tiling%address(l, part%entry) + shift, :)
          kept(l, 6:, place) = flow%turbulence_residual(tiling%address(l, part%entry) + shift, :)
        end do
      end associate
    end do
  end subroutine keep_residual

  !> Packs `factor` times what the residuals of plane k have gained since they were kept, and nothing else.
  pure subroutine pack_difference(self, subdomain, k, flow, tiling, kept, factor, residual, closure_residual)
    class(packing_t), intent(in) :: self
    type(subdomain_t), intent(in) :: subdomain
    integer, intent(in) :: k
    type(flow_t), intent(in) :: flow
    type(tiling_t), intent(in) :: tiling
    real(dp), contiguous, intent(in) :: kept(:, :, :)
    real(dp), intent(in) :: factor
    real(sp), contiguous, intent(inout) :: residual(:, :, :), closure_residual(:, :, :)
    integer :: in_window(lanes), n, shift

    if (self%start(k) == self%start(k + 1)) return
    shift = window_shift(subdomain, k)
    do n = self%start(k), self%start(k + 1) - 1
      associate (part => self%parts(n), place => tiling%place(self%parts(n)%entry), slot => tiling%slot(self%parts(n)%entry), &
                 places => size(flow%residual, 1), width => size(closure_residual, 2))
        if (place == 0) cycle
        in_window = tiling%address(:, part%entry) + shift
        call pick_difference(part, in_window, places, 5, flow%residual, kept(:, :5, place), factor, residual(:, :, slot))
        if (width > 0) call pick_difference(part, in_window, places, width, flow%turbulence_residual, kept(:, 6:, place), factor, &
                                            closure_residual(:, :, slot))
      end associate
    end do
  end subroutine pack_difference

  !> From an address in plane k to its place in the window.
  pure integer function window_shift(subdomain, k) result(shift)
    type(subdomain_t), intent(in) :: subdomain
    integer, intent(in) :: k

    shift = subdomain%in_window(subdomain%address([subdomain%first(:2), k])) - subdomain%address([subdomain%first(:2), k])
  end function window_shift

  pure subroutine pick_difference(part, chosen, rows, columns, field, kept, factor, values)
    type(part_t), intent(in) :: part
    integer, value, intent(in) :: rows, columns
    integer, intent(in) :: chosen(lanes)
    real(dp), intent(in) :: field(rows, columns), kept(lanes, columns), factor
    real(sp), intent(inout) :: values(lanes, columns)
    integer :: l, v

    if (part%last - part%first == lanes - 1) then
      do v = 1, columns
        values(:, v) = real(factor*(field(chosen, v) - kept(:, v)), sp)
      end do
      return
    end if
    do v = 1, columns
      do l = part%first, part%last, part%step
        values(l, v) = real(factor*(field(chosen(l), v) - kept(l, v)), sp)
      end do
    end do
  end subroutine pick_difference

  pure subroutine prefetch_closure(closure, slot)
    type(closure_system_t), intent(in) :: closure
    integer, intent(in) :: slot

    call prefetch(closure%residual(1, 1, slot), 0, size(closure%residual, 2))
    call prefetch(closure%diagonal(1, 1, slot), 0, size(closure%diagonal, 2))
    call prefetch(closure%diffusivities(1, 1, slot), 0, size(closure%diffusivities, 2))
    call prefetch(closure%magnitudes(1, 1, slot), 0, size(closure%magnitudes, 2))
  end subroutine prefetch_closure

  pure subroutine copy_lanes(first, last, step, address, shift, inside, flow, cell, residual, closure, slot)
    integer, value, intent(in) :: first, last, step
    integer, intent(in) :: address(lanes), slot
    integer, intent(in) :: shift !< from an address to its place in the window
    logical, intent(in) :: inside !< not a slot round a tile
    type(flow_t), intent(in) :: flow
    real(sp), intent(inout) :: cell(lanes, cell_size), residual(lanes, 5)
    type(closure_system_t), intent(inout) :: closure
    integer :: in_window(lanes), cells, places, width, l

    cells = size(flow%state, 1)
    places = size(flow%residual, 1)
    width = size(flow%turbulence, 2)
    in_window = address + shift
    call pick(first, last, step, address, cells, 4, flow%state, cell)
    ! The ghost of a cold wall can have a negative temperature.
    do l = first, last, step
      cell(l, sound_squared) = abs(real(flow%state(address(l), temperature), sp))
    end do
    if (flow%viscous) then
      do l = first, last, step
        cell(l, diffusion) = real(diffusion_weights(1)*flow%viscosity(address(l)) &
                                  + diffusion_weights(2)*flow%eddy_viscosity(address(l)), sp)
      end do
    else
      cell(:, diffusion) = 0
    end if
    if (inside) call pick(first, last, step, in_window, places, 5, flow%residual, residual)
    if (width == 0) return
    call pick_pairs(first, last, step, in_window, places, width, flow%diffusivity, closure%diffusivities(:, :, slot))
    if (.not. inside) return
    call pick(first, last, step, in_window, places, width, flow%turbulence_residual, closure%residual(:, :, slot))
    call pick(first, last, step, in_window, places, width, flow%diagonal, closure%diagonal(:, :, slot))
    call pick_pairs(first, last, step, address, cells, width, flow%turbulence, closure%magnitudes(:, :, slot))
  end subroutine copy_lanes

  pure subroutine pick(first, last, step, chosen, rows, columns, field, values)
    integer, value, intent(in) :: first, last, step, rows, columns
    integer, intent(in) :: chosen(lanes)
    real(dp), intent(in) :: field(rows, columns)
    real(sp), intent(inout) :: values(lanes, columns)
    integer :: l, v

    do v = 1, columns
      do l = first, last, step
        values(l, v) = real(field(chosen(l), v), sp)
      end do
    end do
  end subroutine pick

  !> The magnitudes of the variables, two to a column.
  pure subroutine pick_pairs(first, last, step, chosen, rows, columns, field, pairs)
    integer, value, intent(in) :: first, last, step, rows, columns
    integer, intent(in) :: chosen(lanes)
    real(dp), intent(in) :: field(rows, columns)
    real(sp), intent(inout) :: pairs(lanes, (columns + 1)/2)
    integer :: l, n

    do n = 1, size(pairs, 2)
      do l = first, last, step
        pairs(l, n) = paired(abs(real(field(chosen(l), 2*n - 1), sp)), abs(real(field(chosen(l), min(2*n, columns)), sp)))
      end do
    end do
  end subroutine pick_pairs
end module apexflow_packing
