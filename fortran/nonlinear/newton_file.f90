!> Keeps the state of the switch to Newton's method, and of that method, in the checkpoint. All is collective.
module apexflow_newton_file
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_errors, only: error_t, text
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_mesh, only: mesh_t
  use apexflow_cell_fields, only: put_cells, get_cells
  use apexflow_problem, only: problem_t
  use apexflow_tiling, only: tiling_t
  use apexflow_steady_iteration, only: steady_iteration_t
  implicit none (type, external)
  private
  public :: write_switch, write_newton, read_newton

  character(*), parameter :: switch = "/restart/switch", group = "/restart/newton"

contains

  subroutine write_switch(file, iteration)
    type(hdf5_file_t), intent(inout) :: file
    type(steady_iteration_t), intent(in) :: iteration

    call file%put_array(switch, [real([iteration%evaluations, iteration%newton_steps, iteration%newton_failures, &
                                       iteration%waited], dp), iteration%mark])
  end subroutine write_switch

  subroutine write_newton(file, problem, iteration)
    type(hdf5_file_t), intent(inout) :: file
    type(problem_t), intent(in) :: problem
    type(steady_iteration_t), intent(inout) :: iteration
    integer :: m

    associate (newton => iteration%newton, width => 5 + size(problem%flow%turbulence, 2))
      call file%put_array(group//"/control", [real([width, newton%gmres%solves, newton%waited], dp), newton%shift, newton%mark])
      do m = 1, newton%gmres%remembered()
        call newton%gmres%recall(m)
        call write_step(file, problem%mesh, iteration%defect_correction%preconditioner%system%tiling, m, width, &
                        iteration%newton%gmres%vector)
      end do
    end associate
  end subroutine write_newton

  !> A file without this state, or with another number of variables, goes on by defect correction.
  subroutine read_newton(file, problem, iteration, error)
    type(hdf5_file_t), intent(inout) :: file
    type(problem_t), intent(in) :: problem
    type(steady_iteration_t), intent(inout) :: iteration
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: control(:)
    integer :: m

    call read_control(switch)
    if (size(control) /= 5) return
    iteration%evaluations = nint(control(1))
    iteration%newton_steps = nint(control(2))
    iteration%newton_failures = nint(control(3))
    iteration%waited = nint(control(4))
    iteration%mark = control(5)
    call read_control(group//"/control")
    if (size(control) /= 5 .or. iteration%directions == 0) return
    if (nint(control(1)) /= 5 + size(problem%flow%turbulence, 2)) return
    call iteration%begin_newton(problem)
    associate (newton => iteration%newton)
      newton%gmres%solves = nint(control(2))
      newton%waited = nint(control(3))
      newton%shift = control(4)
      newton%mark = control(5)
      do m = 1, newton%gmres%remembered()
        call read_step(file, problem%mesh, iteration%defect_correction%preconditioner%system%tiling, m, nint(control(1)), &
                       iteration%newton%gmres%vector, error)
        if (allocated(error)) return
        call newton%gmres%remember(m)
      end do
    end associate
  contains
    !> Empty if it cannot be had.
    subroutine read_control(name)
      character(*), intent(in) :: name

      control = [real(dp) ::]
      if (.not. file%has(name)) return
      call file%get_array(name, control, error)
      call problem%mesh%comm%agree(error)
      if (allocated(error)) control = [real(dp) ::]
    end subroutine read_control
  end subroutine read_newton

  subroutine write_step(file, mesh, tiling, number, width, vector)
    type(hdf5_file_t), intent(inout) :: file
    type(mesh_t), intent(in) :: mesh
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: number, width
    real(sp), intent(in) :: vector(lanes, width, tiling%places)
    real(dp) :: field(mesh%size)
    integer :: v, n, l

    do v = 1, width
      do n = 1, size(tiling%place)
        do l = 1, merge(lanes, 0, tiling%place(n) > 0)
          field(tiling%address(l, n)) = vector(l, v, tiling%place(n))
        end do
      end do
      call put_cells(file, mesh, group, "step_"//text(number)//"_"//text(v), field, single=.true.)
    end do
  end subroutine write_step

  subroutine read_step(file, mesh, tiling, number, width, vector, error)
    type(hdf5_file_t), intent(inout) :: file
    type(mesh_t), intent(in) :: mesh
    type(tiling_t), intent(in) :: tiling
    integer, intent(in) :: number, width
    real(sp), intent(out) :: vector(lanes, width, tiling%places)
    type(error_t), allocatable, intent(out) :: error
    real(dp) :: field(mesh%size)
    integer :: v, n

    field = 0
    do v = 1, width
      if (.not. allocated(error)) call get_cells(file, mesh, group, "step_"//text(number)//"_"//text(v), field, error)
      do n = 1, size(tiling%place)
        if (tiling%place(n) > 0) vector(:, v, tiling%place(n)) = real(field(tiling%address(:, n)), sp)
      end do
    end do
  end subroutine read_step
end module apexflow_newton_file
