!> Writes the /blocks and /walls of solution.h5. See docs/reference/run-folder.md.
module apexflow_solution_writer
  use apexflow_kinds, only: dp
  use apexflow_errors, only: text
  use apexflow_settings, only: name_length
  use apexflow_hdf5_file, only: hdf5_file_t, hyperslab_t
  use apexflow_gas, only: state_names
  use apexflow_pans, only: ratio_names
  use apexflow_problem, only: problem_t
  use apexflow_loads, only: wall_names, wall_values
  use apexflow_cell_fields, only: put_cells, coordinate_names
  use apexflow_wall_fields, only: put_walls
  implicit none (type, external)
  private
  public :: write_solution, field_names, named_field, values_on_walls

contains

  pure function field_names(problem) result(names)
    type(problem_t), intent(in) :: problem
    character(name_length), allocatable :: names(:)

    names = state_names
    if (.not. allocated(problem%closure)) return
    names = [character(name_length) :: names, "eddy_viscosity", problem%closure%variables%name]
    if (allocated(problem%closure%pans)) names = [names, ratio_names]
  end function field_names

  !> Field n of field_names.
  pure function named_field(problem, n) result(field)
    type(problem_t), intent(in) :: problem
    integer, intent(in) :: n
    real(dp), allocatable :: field(:)

    if (n <= size(state_names)) then
      field = problem%flow%state(:, n)
    else if (n == size(state_names) + 1) then
      field = problem%flow%eddy_viscosity/problem%flow%stream%viscosity
    else if (n <= size(state_names) + 1 + size(problem%closure%variables)) then
      field = problem%flow%turbulence(:, n - size(state_names) - 1)
    else
      field = problem%closure%pans%ratios(:, n - size(state_names) - 1 - size(problem%closure%variables))
    end if
  end function named_field

  subroutine write_solution(file, problem)
    type(hdf5_file_t), intent(inout) :: file
    type(problem_t), intent(in) :: problem
    character(name_length), allocatable :: names(:)
    integer :: n

    do n = 1, size(problem%mesh%layout%cells, 2)
      call write_points(file, problem, n)
    end do
    names = field_names(problem)
    do n = 1, size(names)
      call put_cells(file, problem%mesh, "/blocks", trim(names(n)), named_field(problem, n))
    end do
    call put_walls(file, problem%mesh, "/walls", wall_names, values_on_walls(problem))
    if (any(problem%mesh%traits%enclosure)) then
      call put_walls(file, problem%mesh, "/tunnel/walls", wall_names(:1), values_on_walls(problem))
    end if
  end subroutine write_solution

  subroutine write_points(file, problem, block)
    type(hdf5_file_t), intent(inout) :: file
    type(problem_t), intent(in) :: problem
    integer, intent(in) :: block
    type(hyperslab_t) :: parts(count(problem%mesh%subdomains%block == block))
    integer :: d, b, n

    do d = 1, 3
      n = 0
      do b = 1, size(problem%mesh%subdomains)
        if (problem%mesh%subdomains(b)%block /= block) cycle
        n = n + 1
        parts(n)%first = problem%mesh%subdomains(b)%first
        if (problem%mesh%dimensions == 3) then
          parts(n)%values = problem%mesh%points(b)%xyz(:, :, :, d)
        else
          parts(n)%values = (problem%mesh%points(b)%xyz(:, :, 1:1, d) + problem%mesh%points(b)%xyz(:, :, 2:2, d))/2
        end if
      end do
      call file%put_hyperslabs("/blocks/"//text(block)//"/"//coordinate_names(d), problem%mesh%layout%points(:, block), parts)
    end do
  end subroutine write_points

  !> (boundary face, as in wall_names); zero off the walls.
  function values_on_walls(problem) result(values)
    type(problem_t), intent(in) :: problem
    real(dp), allocatable :: values(:, :)
    integer :: n

    allocate (values(size(problem%mesh%boundary), size(wall_names)), source=0.0_dp)
    !$omp parallel do
    do n = 1, size(problem%mesh%boundary)
      associate (face => problem%mesh%boundary(n))
        if (face%is%loaded .or. face%is%enclosure) values(n, :) = wall_values(problem, face)
      end associate
    end do
  end function values_on_walls
end module apexflow_solution_writer
