!> Adds the changes that the implicit steps have left to the fields. Padding holds zeros and points at ghosts.
!>
!> A closure's are changes over the mean of the old and the new value, which is nearly the change of the logarithm:
!> Anderson acceleration can combine such steps and still keep the variable positive.
module apexflow_update
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_cache, only: prefetch, prefetch_rows, ahead
  use apexflow_gas, only: density, pressure
  use apexflow_mesh, only: mesh_t
  use apexflow_flow, only: flow_t
  use apexflow_closure, only: closure_t, variable_t
  use apexflow_tiling, only: tiling_t
  implicit none (type, external)
  private
  public :: update_fields

  real(sp), parameter :: widest_step = 1.7_sp !< a factor of 12
  real(dp), parameter :: least_fraction = 1.0e-12_dp !< of its free-stream value that a positive variable keeps

contains

  subroutine update_fields(mesh, tiling, change, closure_change, closure, flow)
    type(mesh_t), intent(in) :: mesh
    type(tiling_t), intent(in) :: tiling
    real(sp), contiguous, intent(in) :: change(:, :, :), closure_change(:, :, :)
    class(closure_t), allocatable, intent(in) :: closure
    type(flow_t), intent(inout) :: flow
    integer :: b, n, v

    !$omp parallel do schedule(dynamic) private(n, v)
    do b = 1, size(tiling%slab)
      do n = tiling%subdomain_start(b), tiling%subdomain_start(b + 1) - 1
        if (tiling%place(n) == 0) cycle
        associate (soon => tiling%slot(min(n + ahead, size(tiling%slot))))
          call prefetch(change(1, 1, soon), 0, 5)
          if (size(closure_change) > 0) call prefetch(closure_change(1, 1, soon), 0, size(closure_change, 2))
        end associate
        ! The lanes take turns to fetch their part of the next plane.
        associate (next => tiling%address(modulo(n, lanes) + 1, n) + mesh%subdomains(b)%stride(mesh%dimensions) - lanes/2)
          call prefetch_rows(flow%state, mesh%size, 5, next, 3*lanes/2)
          call prefetch_rows(flow%turbulence, mesh%size, size(flow%turbulence, 2), next, 3*lanes/2)
        end associate
        call add_to_state(mesh%size, tiling%address(:, n), change(:, :, tiling%slot(n)), flow%state)
        do v = 1, size(flow%turbulence, 2)
          call scale_variable(mesh%size, tiling%address(:, n), closure_change(:, v, tiling%slot(n)), closure%variables(v), &
                              flow%turbulence(:, v))
        end do
      end do
    end do
  end subroutine update_fields

  pure subroutine add_to_state(cells, address, change, state)
    integer, intent(in) :: cells, address(lanes)
    real(sp), intent(in) :: change(lanes, 5)
    real(dp), intent(inout) :: state(cells, 5)
    integer :: l, c

    do l = 1, lanes
      c = address(l)
      state(c, density) = max(state(c, density) + change(l, density), state(c, density)/2)
      state(c, 2:4) = state(c, 2:4) + change(l, 2:4)
      state(c, pressure) = max(state(c, pressure) + change(l, pressure), state(c, pressure)/2)
    end do
  end subroutine add_to_state

  pure subroutine scale_variable(cells, address, change, variable, values)
    integer, intent(in) :: cells, address(lanes)
    real(sp), intent(in) :: change(lanes)
    type(variable_t), intent(in) :: variable
    real(dp), intent(inout) :: values(cells)
    real(sp) :: relative(lanes)
    real(dp) :: offset, least
    integer :: l

    offset = variable%offset()
    least = merge(least_fraction*variable%free_stream, -huge(least), variable%positive)
    !$omp simd
    do l = 1, lanes
      relative(l) = max(-widest_step, min(change(l), widest_step))
      relative(l) = relative(l)/(1 - relative(l)/2)
    end do
    do l = 1, lanes
      values(address(l)) = min(max(values(address(l)) + relative(l)*(abs(values(address(l))) + offset), least), variable%largest)
    end do
  end subroutine scale_variable
end module apexflow_update
