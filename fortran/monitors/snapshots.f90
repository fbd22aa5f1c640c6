!> The walls and some planes at one instant, as snapshots/N.h5. See docs/reference/run-folder.md.
module apexflow_snapshots
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, text
  use apexflow_settings, only: settings_t
  use apexflow_files, only: file_exists, remove_file, make_folder
  use apexflow_hdf5_file, only: hdf5_file_t, hyperslab_t
  use apexflow_mesh, only: pencil_t
  use apexflow_geometry, only: areas_t, measure_areas
  use apexflow_gradients, only: velocity_gradient
  use apexflow_problem, only: problem_t
  use apexflow_loads, only: wall_names
  use apexflow_wall_fields, only: put_walls
  use apexflow_cell_fields, only: coordinate_names
  use apexflow_solution_writer, only: values_on_walls
  use apexflow_probes, only: scaled_flow, sampled_names
  implicit none (type, external)
  private
  public :: write_snapshot, remove_snapshots

  character(*), parameter :: plane_names(*) = [character(11) :: coordinate_names, sampled_names, "vorticity_x", &
                                               "vorticity_y", "vorticity_z"]

contains

  function snapshot_path(folder, number) result(path)
    character(*), intent(in) :: folder
    integer, intent(in) :: number
    character(:), allocatable :: path
    character(12) :: digits

    write (digits, "(i0.6)") number
    path = folder//"/snapshots/"//trim(digits)//".h5"
  end function snapshot_path

  !> Those after the first `kept` belong to an earlier run, or to steps that a restart takes again.
  subroutine remove_snapshots(folder, kept)
    character(*), intent(in) :: folder
    integer, intent(in) :: kept
    integer :: number

    number = kept + 1
    do while (file_exists(snapshot_path(folder, number)))
      call remove_file(snapshot_path(folder, number))
      number = number + 1
    end do
  end subroutine remove_snapshots

  !> Collective.
  subroutine write_snapshot(settings, problem, number, time, error)
    type(settings_t), intent(in) :: settings
    type(problem_t), intent(in) :: problem
    integer, intent(in) :: number
    real(dp), intent(in) :: time
    type(error_t), allocatable, intent(out) :: error
    type(hdf5_file_t) :: file
    integer :: n

    if (problem%mesh%comm%rank == 0) call make_folder(settings%folder//"/snapshots")
    call file%create(snapshot_path(settings%folder, number), problem%mesh%comm)
    call file%put_attribute("/", "time", time)
    call put_walls(file, problem%mesh, "/walls", wall_names, values_on_walls(problem))
    if (problem%mesh%dimensions == 2) then
      call write_plane(file, problem, "/planes/1", 3, 0.0_dp)
    else
      do n = 1, size(settings%output%plane_axes)
        call write_plane(file, problem, "/planes/"//text(n), settings%output%plane_axes(n), settings%output%planes(n))
      end do
    end if
    call file%commit(error)
  end subroutine write_snapshot

  subroutine write_plane(file, problem, group, axis, position)
    type(hdf5_file_t), intent(inout) :: file
    type(problem_t), intent(in) :: problem
    character(*), intent(in) :: group
    integer, intent(in) :: axis
    real(dp), intent(in) :: position
    real(dp), allocatable :: samples(:, :), counts(:)
    type(hyperslab_t) :: part(1)
    integer :: v, found

    call cut(problem, axis, position, samples, found)
    call problem%mesh%comm%gather_all([real(found, dp)], counts)
    if (nint(sum(counts)) == 0) return
    part(1)%first(1) = 1 + nint(sum(counts(:problem%mesh%comm%rank)))
    do v = 1, size(plane_names)
      part(1)%values = reshape(samples(v, :found), [found, 1, 1])
      call file%put_hyperslabs(group//"/"//trim(plane_names(v)), [nint(sum(counts)), 1, 1], part(:min(found, 1)))
    end do
    call file%put_attribute(group, "axis", coordinate_names(axis))
    call file%put_attribute(group, "position", position)
  end subroutine write_plane

  !> A sample wherever the plane meets the line between the centres of two opposite faces of a cell.
  subroutine cut(problem, axis, position, samples, found)
    type(problem_t), intent(in) :: problem
    integer, intent(in) :: axis
    real(dp), intent(in) :: position
    real(dp), allocatable, intent(out) :: samples(:, :)
    integer, intent(out) :: found
    real(dp) :: corners(2, 2, 2, 3), place(3), offset(3)
    integer :: b, i, j, k
    logical :: meets
    type(pencil_t) :: pencil
    type(areas_t) :: areas

    allocate (samples(size(plane_names), 1024))
    found = 0
    do b = 1, size(problem%mesh%subdomains)
      associate (subdomain => problem%mesh%subdomains(b), xyz => problem%mesh%points(b)%xyz)
        do k = subdomain%first(3), subdomain%last(3)
          do j = subdomain%first(2), subdomain%last(2)
            do i = subdomain%first(1), subdomain%last(1)
              if (problem%mesh%dimensions == 2) then
                place = problem%mesh%centre_of(b, [i, j, k])*[1, 1, 0]
                offset = 0
              else
                if (all(xyz(i:i + 1, j:j + 1, k:k + 1, axis) > position)) cycle
                if (all(xyz(i:i + 1, j:j + 1, k:k + 1, axis) < position)) cycle
                corners = xyz(i:i + 1, j:j + 1, k:k + 1, :)
                call cross_cell(corners, axis, position, meets, place, offset)
                if (.not. meets) cycle
              end if
              pencil = subdomain%pencil_of([i, j, k], 1, 1)
              call measure_areas(problem%mesh, pencil, areas)
              if (found == size(samples, 2)) samples = reshape(samples, [size(samples, 1), 2*found], pad=[0.0_dp])
              found = found + 1
              samples(:, found) = [place, scaled_flow(problem, pencil%first, subdomain%stride, offset), &
                                   vorticity(problem, pencil, areas)]
            end do
          end do
        end do
      end associate
    end do
  end subroutine cut

  !> Along the grid line that is most nearly normal to the plane.
  pure subroutine cross_cell(corners, axis, position, meets, place, offset)
    real(dp), intent(in) :: corners(2, 2, 2, 3), position
    integer, intent(in) :: axis
    logical, intent(out) :: meets
    real(dp), intent(out) :: place(3), offset(3)
    real(dp) :: low(3, 3), high(3, 3), fraction
    integer :: d

    do d = 1, 3
      low(d, :) = [sum(corners(1, :, :, d)), sum(corners(:, 1, :, d)), sum(corners(:, :, 1, d))]/4
      high(d, :) = [sum(corners(2, :, :, d)), sum(corners(:, 2, :, d)), sum(corners(:, :, 2, d))]/4
    end do
    d = maxloc(abs(high(axis, :) - low(axis, :))/max(norm2(high - low, dim=1), tiny(fraction)), dim=1)
    meets = (low(axis, d) <= position) .neqv. (high(axis, d) <= position)
    fraction = 0
    if (meets) fraction = (position - low(axis, d))/(high(axis, d) - low(axis, d))
    place = low(:, d) + fraction*(high(:, d) - low(:, d))
    offset = merge(fraction - 0.5_dp, 0.0_dp, [1, 2, 3] == d)
  end subroutine cross_cell

  !> In one cell, over the free-stream speed.
  pure function vorticity(problem, pencil, areas)
    type(problem_t), intent(in) :: problem
    type(pencil_t), intent(in) :: pencil
    type(areas_t), intent(in) :: areas
    real(dp) :: vorticity(3), slopes(3, 3)

    slopes = velocity_gradient(problem%mesh, problem%flow, pencil, areas)
    vorticity = [slopes(3, 2) - slopes(2, 3), slopes(1, 3) - slopes(3, 1), slopes(2, 1) - slopes(1, 2)]/problem%flow%stream%mach
  end function vorticity
end module apexflow_snapshots
