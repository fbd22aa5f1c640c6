!> What the preconditioner asks of an approximate solver of the flow's linear system.
!>
!> The unknowns are changes of pressure, velocity and entropy. The solver finds the residual in x of the system's first
!> level, in conservation form, and leaves there the change that would remove it.
module apexflow_flow_solver
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_gas, only: heat_ratio
  use apexflow_mesh, only: mesh_t
  use apexflow_flow, only: flow_t
  use apexflow_packing, only: cell_size, sound_squared, area_scale
  use apexflow_linear_system, only: linear_system_t
  implicit none (type, external)
  private
  public :: transform_residual, transform_line, to_state_changes

  !> Every procedure is collective.
  type, abstract, public :: flow_solver_t
  contains
    procedure(suggest_cfl), deferred, nopass :: usual_cfl !< the largest, unless the user gives one
    procedure(update_solver), deferred :: update
    procedure(apply_solver), deferred :: apply
    procedure :: update_and_apply
  end type flow_solver_t

  abstract interface
    pure real(dp) function suggest_cfl()
      import :: dp
      implicit none (type, external)
    end function suggest_cfl

    !> Linearizes about the flow that the system has just received, whose residual must have been transformed.
    subroutine update_solver(self, system, mesh, flow, cfl)
      import :: flow_solver_t, linear_system_t, mesh_t, flow_t, dp
      implicit none (type, external)
      class(flow_solver_t), intent(inout) :: self
      type(linear_system_t), intent(inout) :: system
      type(mesh_t), intent(in) :: mesh
      type(flow_t), intent(in) :: flow
      real(dp), intent(in) :: cfl
    end subroutine update_solver

    !> Replaces a transformed residual by the solution.
    subroutine apply_solver(self, system, mesh)
      import :: flow_solver_t, linear_system_t, mesh_t
      implicit none (type, external)
      class(flow_solver_t), intent(inout) :: self
      type(linear_system_t), intent(inout) :: system
      type(mesh_t), intent(in) :: mesh
    end subroutine apply_solver
  end interface

contains

  !> A solver may override this to do the same in one pass through memory.
  subroutine update_and_apply(self, system, mesh, flow, cfl, squares)
    class(flow_solver_t), intent(inout) :: self
    type(linear_system_t), intent(inout) :: system
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    real(dp), intent(in) :: cfl
    real(dp), intent(out) :: squares !< as from transform_residual

    call transform_residual(system, flow%stream%mach, squares)
    call self%update(system, mesh, flow, cfl)
    call self%apply(system, mesh)
  end subroutine update_and_apply

  !> Turns the residual into the right-hand side for the unknowns, and gives the sum of its squares over this rank's cells.
  subroutine transform_residual(system, mach, squares)
    type(linear_system_t), intent(inout) :: system
    real(dp), intent(in) :: mach
    real(dp), intent(out) :: squares
    real(dp) :: sums(size(system%tiling%levels(1)%tiles))
    integer :: slab, a, b

    sums = 0
    !$omp parallel do schedule(dynamic) private(a, b)
    do slab = 1, size(sums)
      associate (tile => system%tiling%levels(1)%tiles(slab))
        do b = 1, tile%size(3)
          do a = 1, tile%size(2)
            call transform_line(tile%size(1), system%cells(:, :, tile%line(a, b):), real(1/mach, sp), &
                                system%levels(1)%x(:, :, tile%line(a, b):), sums(slab))
          end do
        end do
      end associate
    end do
    squares = sum(sums)
  end subroutine transform_residual

  !> In the sum each part is taken per face area and scaled with the free stream.
  pure subroutine transform_line(length, cells, inverse_mach, x, squares)
    integer, intent(in) :: length
    real(sp), intent(in) :: cells(lanes, cell_size, length), inverse_mach
    real(sp), intent(inout) :: x(lanes, 5, length)
    real(dp), intent(inout) :: squares
    real(sp) :: mass, u, v, w, compression, scale, total(lanes)
    integer :: k, l

    total = 0
    do k = 1, length
      !$omp simd private(mass, u, v, w, compression, scale)
      do l = 1, lanes
        scale = cells(l, area_scale, k)*inverse_mach
        mass = x(l, 1, k)
        u = x(l, 2, k) - cells(l, 2, k)*mass
        v = x(l, 3, k) - cells(l, 3, k)*mass
        w = x(l, 4, k) - cells(l, 4, k)*mass
        compression = real(heat_ratio - 1, sp)/cells(l, sound_squared, k) &
                      *(x(l, 5, k) - cells(l, 2, k)*(u + cells(l, 2, k)*mass/2) &
                        - cells(l, 3, k)*(v + cells(l, 3, k)*mass/2) - cells(l, 4, k)*(w + cells(l, 4, k)*mass/2))
        total(l) = total(l) + (scale*mass)**2 + (scale*(compression - mass))**2 &
                   + inverse_mach**2*((scale*u)**2 + (scale*v)**2 + (scale*w)**2)
        x(l, 1, k) = merge(-compression/cells(l, 1, k), 0.0_sp, scale > 0)
        x(l, 2, k) = merge(-u, 0.0_sp, scale > 0)
        x(l, 3, k) = merge(-v, 0.0_sp, scale > 0)
        x(l, 4, k) = merge(-w, 0.0_sp, scale > 0)
        x(l, 5, k) = merge(compression - mass, 0.0_sp, scale > 0)
      end do
    end do
    squares = squares + sum(real(total, dp), mask=cells(:, area_scale, 1) > 0)
  end subroutine transform_line

  !> Turns the unknowns into changes of density, velocity and pressure.
  subroutine to_state_changes(system)
    type(linear_system_t), intent(inout) :: system
    real(sp) :: pressure(lanes)
    integer :: n

    !$omp parallel do private(pressure)
    do n = 1, system%tiling%places
      associate (x => system%levels(1)%x, cells => system%cells, s => system%tiling%slot_at(n))
        pressure = x(:lanes, 1, s)
        x(:lanes, 1, s) = pressure/cells(:lanes, sound_squared, s) + cells(:lanes, 1, s)*x(:lanes, 5, s)
        x(:lanes, 5, s) = pressure
      end associate
    end do
  end subroutine to_state_changes
end module apexflow_flow_solver
