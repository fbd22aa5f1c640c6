!> The default solver of the flow's linear system: one cycle of apexflow_multigrid on the first-order upwind operator.
module apexflow_line_multigrid
  use apexflow_kinds, only: sp, dp
  use apexflow_mesh, only: mesh_t
  use apexflow_flow, only: flow_t
  use apexflow_multigrid, only: factor_and_coarsen, start_line, finish_cycle
  use apexflow_linear_system, only: linear_system_t
  use apexflow_flow_operator, only: assemble_line
  use apexflow_flow_solver, only: flow_solver_t, transform_line
  implicit none (type, external)
  private

  type, extends(flow_solver_t), public :: line_multigrid_t
  contains
    procedure, nopass :: usual_cfl
    procedure :: update, apply, update_and_apply
  end type line_multigrid_t

contains

  pure real(dp) function usual_cfl()
    usual_cfl = 300
  end function usual_cfl

  subroutine update(self, system, mesh, flow, cfl)
    class(line_multigrid_t), intent(inout) :: self
    type(linear_system_t), intent(inout) :: system
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    real(dp), intent(in) :: cfl
    integer :: slab, level, a, b

    !$omp parallel do schedule(dynamic) private(level, a, b)
    do slab = 1, size(system%tiling%levels(1)%tiles)
      do level = 1, size(system%levels)
        do b = 1, system%tiling%levels(level)%tiles(slab)%size(3)
          do a = 1, system%tiling%levels(level)%tiles(slab)%size(2)
            if (level == 1) call assemble_line(system, slab, a, b, flow, real(cfl, sp))
            call factor_and_coarsen(system%tiling, slab, level, a, b, system%levels)
          end do
        end do
      end do
    end do
  end subroutine update

  subroutine apply(self, system, mesh)
    class(line_multigrid_t), intent(inout) :: self
    type(linear_system_t), intent(inout) :: system
    type(mesh_t), intent(in) :: mesh
    integer :: slab, a, b

    !$omp parallel do schedule(dynamic) private(a, b)
    do slab = 1, size(system%tiling%levels(1)%tiles)
      do b = 1, system%tiling%levels(1)%tiles(slab)%size(3)
        do a = 1, system%tiling%levels(1)%tiles(slab)%size(2)
          call start_line(system%tiling, slab, 1, a, b, system%levels)
        end do
      end do
    end do
    call finish_cycle(system%tiling, system%levels, 1, unfactored=.false.)
  end subroutine apply

  !> Each line is transformed, assembled, factored and relaxed while it is in cache.
  subroutine update_and_apply(self, system, mesh, flow, cfl, squares)
    class(line_multigrid_t), intent(inout) :: self
    type(linear_system_t), intent(inout) :: system
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    real(dp), intent(in) :: cfl
    real(dp), intent(out) :: squares
    real(dp) :: sums(size(system%tiling%levels(1)%tiles))
    integer :: slab, a, b

    sums = 0
    !$omp parallel do schedule(dynamic) private(a, b)
    do slab = 1, size(sums)
      associate (tile => system%tiling%levels(1)%tiles(slab))
        do b = 1, tile%size(3)
          do a = 1, tile%size(2)
            call transform_line(tile%size(1), system%cells(:, :, tile%line(a, b):), real(1/flow%stream%mach, sp), &
                                system%levels(1)%x(:, :, tile%line(a, b):), sums(slab))
            call assemble_line(system, slab, a, b, flow, real(cfl, sp))
            call factor_and_coarsen(system%tiling, slab, 1, a, b, system%levels)
            call start_line(system%tiling, slab, 1, a, b, system%levels)
          end do
        end do
      end associate
    end do
    squares = sum(sums)
    call finish_cycle(system%tiling, system%levels, 1, unfactored=.true.)
  end subroutine update_and_apply
end module apexflow_line_multigrid
