!> `residual-probe DECK STEPS` takes up a run, advances it, and writes what its residual and a preconditioner give as probe.h5.
program residual_probe
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, text
  use apexflow_launch, only: finish_mpi, start_mpi
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_cell_fields, only: put_cells
  use apexflow_problem, only: problem_t
  use apexflow_residual, only: residual_t, present_state
  use apexflow_flow_solver, only: to_state_changes
  use apexflow_preconditioner, only: preconditioner_t
  use apexflow_grid_method, only: grid_method_t
  use apexflow_solver, only: solver_t
  implicit none (type, external)

  real(dp), parameter :: cfl = 3
  type(solver_t) :: solver
  type(hdf5_file_t) :: file
  type(error_t), allocatable :: error
  character(4096) :: deck, argument
  integer :: handle, steps

  call start_mpi(handle)
  call get_command_argument(1, deck)
  call get_command_argument(2, argument)
  read (argument, *) steps
  call solver%open(trim(deck), handle, 1, .true., error)
  if (.not. allocated(error)) call solver%advance(steps, error)
  if (allocated(error)) error stop error%message
  call file%create("probe.h5", solver%comm)
  select type (method => solver%method)
  class is (grid_method_t)
    call probe(method%problem, method%settings%numerics%implicit)
  class default
    error stop "This method has no residual."
  end select
  call file%commit(error)
  if (allocated(error)) error stop error%message
  call solver%close()
  call finish_mpi()

contains

  subroutine probe(problem, solver_name)
    type(problem_t), intent(inout) :: problem
    character(*), intent(in) :: solver_name
    type(residual_t) :: residual
    type(preconditioner_t) :: preconditioner
    real(dp), allocatable :: q(:, :), direction(:, :), whole(:, :), field(:, :), before(:)
    integer :: power

    call preconditioner%set_up(problem, solver_name)
    call problem%evaluate(preconditioner%system)
    q = present_state(problem)
    field = 0*q
    call preconditioner%system%unpack_field(preconditioner%system%levels(1)%x, field(:, :5))
    call preconditioner%system%unpack_field(preconditioner%system%closure%residual, field(:, 6:))
    call put(problem, "fused", field)

    before = all_fields(problem)
    direction = q*spread(sin(40*q(:, 2)), 2, size(q, 2))
    do power = 8, 9
      call residual%evaluate(problem, q + 10.0_dp**(-power)*direction)
      call put(problem, "moved_"//text(power), residual%values)
    end do
    call residual%evaluate(problem, q)
    whole = residual%values
    call put(problem, "whole", whole)
    call residual%evaluate(problem, q + direction/100)
    call put_count(problem, "changed", count(abs(all_fields(problem) - before) > 0))

    call preconditioner%update_and_apply(problem, cfl)
    call to_state_changes(preconditioner%system)
    call preconditioner%system%unpack_field(preconditioner%system%levels(1)%x, field(:, :5))
    call preconditioner%system%unpack_field(preconditioner%system%closure%x, field(:, 6:))
    call put(problem, "fused_change", field)
    call preconditioner%update(problem, cfl)
    call preconditioner%apply(problem%mesh, residual%values, field)
    call put(problem, "other_change", field)
    call preconditioner%apply(problem%mesh, whole, field)
    call put(problem, "change", field)
    call preconditioner%apply(problem%mesh, 3*whole - residual%values, field)
    call put(problem, "combined_change", field)
  end subroutine probe

  !> Ghosts included.
  function all_fields(problem) result(values)
    type(problem_t), intent(in) :: problem
    real(dp), allocatable :: values(:)

    values = [problem%flow%state, problem%flow%turbulence]
    if (problem%flow%viscous) values = [values, problem%flow%viscosity, problem%flow%eddy_viscosity]
  end function all_fields

  subroutine put_count(problem, name, here)
    type(problem_t), intent(in) :: problem
    character(*), intent(in) :: name
    integer, intent(in) :: here
    real(dp) :: total

    total = here
    call problem%mesh%comm%sum(total)
    call file%put_attribute("/", name, total)
  end subroutine put_count

  subroutine put(problem, name, field)
    type(problem_t), intent(in) :: problem
    character(*), intent(in) :: name
    real(dp), intent(in) :: field(:, :)
    integer :: v

    do v = 1, size(field, 2)
      call put_cells(file, problem%mesh, "/"//name, text(v), field(:, v))
    end do
  end subroutine put
end program residual_probe
