!> Writes the /blocks and /walls of solution.h5. See docs/reference/run-folder.md.
module apexflow_solution_writer
  use apexflow_kinds, only: dp
  use apexflow_errors, only: text
  use apexflow_settings, only: name_length
  use apexflow_hdf5_file, only: hdf5_file_t, hyperslab_t
  use apexflow_conditions, only: wall, slip_wall
  use apexflow_pans, only: share_names
  use apexflow_defect_correction, only: level_t
  use apexflow_loads, only: wall_names, wall_values
  use apexflow_cell_fields, only: put_cells
  use apexflow_wall_fields, only: put_walls
  implicit none (type, external)
  private
  public :: write_solution, field_names, named_field, values_on_walls

  character(*), parameter, public :: state_names(5) = [character(name_length) :: "density", "velocity_x", "velocity_y", &
                                                       "velocity_z", "pressure"]
  character(*), parameter, public :: coordinate_names(3) = ["x", "y", "z"]

contains

  pure function field_names(level) result(names)
    type(level_t), intent(in) :: level
    character(name_length), allocatable :: names(:)

    names = state_names
    if (.not. allocated(level%closure)) return
    names = [character(name_length) :: names, "eddy_viscosity", level%closure%names]
    if (allocated(level%closure%pans)) names = [names, share_names]
  end function field_names

  !> Field n of field_names.
  pure function named_field(level, n) result(field)
    type(level_t), intent(in) :: level
    integer, intent(in) :: n
    real(dp), allocatable :: field(:)

    if (n <= size(state_names)) then
      field = level%flow%state(:, n)
    else if (n == size(state_names) + 1) then
      field = level%flow%eddy_viscosity/level%flow%stream%viscosity
    else if (n <= size(state_names) + 1 + size(level%closure%names)) then
      field = level%flow%turbulence(:, n - size(state_names) - 1)
    else
      field = level%closure%pans%shares(:, n - size(state_names) - 1 - size(level%closure%names))
    end if
  end function named_field

  subroutine write_solution(file, level)
    type(hdf5_file_t), intent(inout) :: file
    type(level_t), intent(in) :: level
    character(name_length), allocatable :: names(:)
    integer :: n

    do n = 1, size(level%mesh%layout%cells, 2)
      call write_points(file, level, n)
    end do
    names = field_names(level)
    do n = 1, size(names)
      call put_cells(file, level%mesh, "/blocks", trim(names(n)), named_field(level, n))
    end do
    call put_walls(file, level%mesh, "/walls", wall_names, values_on_walls(level))
    if (any(level%mesh%layout%patches%type == "tunnel-wall")) then
      call put_walls(file, level%mesh, "/tunnel/walls", wall_names(:1), values_on_walls(level))
    end if
  end subroutine write_solution

  subroutine write_points(file, level, block)
    type(hdf5_file_t), intent(inout) :: file
    type(level_t), intent(in) :: level
    integer, intent(in) :: block
    type(hyperslab_t) :: parts(count(level%mesh%subdomains%block == block))
    integer :: d, b, n

    do d = 1, 3
      n = 0
      do b = 1, size(level%mesh%subdomains)
        if (level%mesh%subdomains(b)%block /= block) cycle
        n = n + 1
        parts(n)%first = level%mesh%subdomains(b)%first
        if (level%mesh%dimensions == 3) then
          parts(n)%values = level%mesh%points(b)%xyz(:, :, :, d)
        else
          parts(n)%values = (level%mesh%points(b)%xyz(:, :, 1:1, d) + level%mesh%points(b)%xyz(:, :, 2:2, d))/2
        end if
      end do
      call file%put_hyperslabs("/blocks/"//text(block)//"/"//coordinate_names(d), level%mesh%layout%points(:, block), parts)
    end do
  end subroutine write_points

  !> (boundary face, as in wall_names); zero off the walls.
  function values_on_walls(level) result(values)
    type(level_t), intent(in) :: level
    real(dp), allocatable :: values(:, :)
    integer :: n

    allocate (values(size(level%mesh%boundary), size(wall_names)), source=0.0_dp)
    !$omp parallel do
    do n = 1, size(level%mesh%boundary)
      associate (face => level%mesh%boundary(n))
        if (any(face%condition == [wall, slip_wall]) .or. level%mesh%layout%patches(face%patch)%type == "tunnel-wall") then
          values(n, :) = wall_values(level, face)
        end if
      end associate
    end do
  end function values_on_walls
end module apexflow_solution_writer
