!> An approximate inverse of M = V/dt + dR/dq, for the flow and its closure, with the local time step dt of a CFL number.
!>
!> `update` linearizes about a problem's present flow. `apply` may then be called any number of times, and is linear in its
!> right-hand side. Both work in single precision on a first-order operator, with no coupling of flow and closure.
module apexflow_preconditioner
  use, intrinsic :: iso_c_binding, only: c_bool
  use apexflow_kinds, only: dp
  use apexflow_cache, only: align_arrays
  use apexflow_mesh, only: mesh_t
  use apexflow_closure, only: variable_t
  use apexflow_problem, only: problem_t
  use apexflow_linear_system, only: linear_system_t
  use apexflow_flow_solver, only: flow_solver_t, transform_residual, to_state_changes
  use apexflow_line_multigrid, only: line_multigrid_t
  use apexflow_beam_warming, only: beam_warming_t
  use apexflow_turbulence_solver, only: turbulence_solver_t
  implicit none (type, external)
  private

  !> Every procedure but `usual_cfl` is collective.
  type, public :: preconditioner_t
    type(linear_system_t) :: system
    !> Over this rank's cells, the sums of the squared and scaled residuals of flow and closure at the last update.
    real(dp) :: squares(2) = 0
    class(flow_solver_t), allocatable, private :: flow_solver
    type(turbulence_solver_t), private :: turbulence_solver
  contains
    procedure :: set_up, usual_cfl, update, apply, update_and_apply, apply_to_difference, measure_residual
  end type preconditioner_t

contains

  subroutine set_up(self, problem, name)
    class(preconditioner_t), intent(out) :: self
    type(problem_t), intent(in) :: problem
    character(*), intent(in) :: name !< as in numerics.implicit

    if (name == "beam-warming") then
      allocate (beam_warming_t :: self%flow_solver)
    else
      allocate (line_multigrid_t :: self%flow_solver)
    end if
    call align_arrays(.true._c_bool)
    call self%system%set_up(problem)
    if (allocated(problem%closure)) then
      call self%turbulence_solver%set_up(problem%closure%variables, self%system%tiling)
    else
      call self%turbulence_solver%set_up([variable_t ::], self%system%tiling)
    end if
    call align_arrays(.false._c_bool)
  end subroutine set_up

  pure real(dp) function usual_cfl(self)
    class(preconditioner_t), intent(in) :: self

    usual_cfl = self%flow_solver%usual_cfl()
  end function usual_cfl

  !> Sets the flow's sum of squares alone. `apply` needs an update after it.
  subroutine measure_residual(self, problem)
    class(preconditioner_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem

    call problem%evaluate(self%system)
    call transform_residual(self%system, problem%flow%stream%mach, self%squares(1))
  end subroutine measure_residual

  subroutine update(self, problem, cfl)
    class(preconditioner_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    real(dp), intent(in) :: cfl

    call self%measure_residual(problem)
    call self%turbulence_solver%update(self%system, cfl, self%squares(2))
    call self%flow_solver%update(self%system, problem%mesh, problem%flow, cfl)
  end subroutine update

  !> Solves M change = -residual. Both are (address, variable), as in apexflow_residual. The ghosts of `change` stay as they are.
  subroutine apply(self, mesh, residual, change)
    class(preconditioner_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    real(dp), contiguous, intent(in) :: residual(:, :)
    real(dp), contiguous, intent(inout) :: change(:, :)

    call self%system%pack_field(residual(:, :5), self%system%levels(1)%x)
    call self%system%pack_field(residual(:, 6:), self%system%closure%residual)
    call apply_to_packed(self, mesh)
    call to_state_changes(self%system)
    call self%system%unpack_field(self%system%levels(1)%x, change(:, :5))
    call self%system%unpack_field(self%system%closure%x, change(:, 6:))
  end subroutine apply

  !> The fast path: an update, and its application to the residual that it met, with no whole field in double precision.
  !> The changes stay in the system, the flow's as those of pressure, velocity and entropy.
  subroutine update_and_apply(self, problem, cfl)
    class(preconditioner_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    real(dp), intent(in) :: cfl

    call problem%evaluate(self%system)
    call self%turbulence_solver%update_and_apply(self%system, cfl, self%squares(2))
    call self%flow_solver%update_and_apply(self%system, problem%mesh, problem%flow, cfl, self%squares(1))
  end subroutine update_and_apply

  !> Applies it to `factor` times the difference of the problem's residual from the one that the system kept at the update.
  !> The changes stay in the system, as on the fast path.
  subroutine apply_to_difference(self, problem, factor)
    class(preconditioner_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    real(dp), intent(in) :: factor

    self%system%difference_factor = factor
    call problem%evaluate(self%system)
    self%system%difference_factor = 0
    call apply_to_packed(self, problem%mesh)
  end subroutine apply_to_difference

  subroutine apply_to_packed(self, mesh)
    type(preconditioner_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    real(dp) :: unused

    call transform_residual(self%system, 1.0_dp, unused)
    call self%turbulence_solver%apply(self%system)
    call self%flow_solver%apply(self%system, mesh)
  end subroutine apply_to_packed
end module apexflow_preconditioner
