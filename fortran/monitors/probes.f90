!> Velocity and pressure at points that the user names, linear within the cell that holds each.
module apexflow_probes
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input, text
  use apexflow_settings, only: name_length
  use apexflow_gas, only: pressure
  use apexflow_mesh, only: mesh_t
  use apexflow_geometry, only: areas_t, measure_areas, mean_areas
  use apexflow_problem, only: problem_t
  implicit none (type, external)
  private
  public :: scaled_flow

  character(*), parameter, public :: sampled_names(4) = [character(10) :: "velocity_x", "velocity_y", "velocity_z", "cp"]
  !> In cell widths from a centre. A wall is at 0.5, and curved or skewed cells need some room.
  real(dp), parameter :: farthest = 0.8_dp

  type :: probe_t
    integer :: cell = 0 !< 0 where another rank holds it
    integer :: stride(3) = 0
    real(dp) :: offset(3) = 0 !< from the centre along each grid line, in cell widths
  end type probe_t

  type, public :: probes_t
    type(probe_t), allocatable :: list(:)
  contains
    procedure :: set_up, columns, sample
  end type probes_t

contains

  !> Collective.
  subroutine set_up(self, mesh, points, error)
    class(probes_t), intent(out) :: self
    type(mesh_t), intent(in) :: mesh
    real(dp), intent(in) :: points(:, :) !< (x y z, probe)
    type(error_t), allocatable, intent(out) :: error
    real(dp) :: closeness, mine
    integer :: n, claim

    allocate (self%list(size(points, 2)))
    do n = 1, size(points, 2)
      call find_cell(mesh, points(:, n), self%list(n), mine)
      closeness = -mine
      call mesh%comm%max(closeness)
      if (-closeness > farthest) then
        call fail(error, bad_input, "Probe "//text(n)//", at (x, y, z) = "//text(points(:, n)) &
                  //", is outside the grid or inside a body. Move it into the flow, in [output] probes.")
        return
      end if
      claim = merge(mesh%comm%rank, -1, mine <= -closeness)
      call mesh%comm%max(claim)
      if (claim /= mesh%comm%rank) self%list(n)%cell = 0
    end do
  end subroutine set_up

  pure subroutine find_cell(mesh, point, probe, distance)
    type(mesh_t), intent(in) :: mesh
    real(dp), intent(in) :: point(3)
    type(probe_t), intent(out) :: probe
    real(dp), intent(out) :: distance
    !> Gives a point on a face to the same cell, whatever the partition.
    real(dp), parameter :: nudge(3) = 1.0e-9_dp*[1.0_dp, 0.7_dp, 0.4_dp]
    real(dp) :: offset(3), from_centre(3), mean(3, 3)
    type(areas_t) :: areas
    integer :: b, r, i, j, n

    distance = huge(distance)
    offset = 0
    do b = 1, size(mesh%subdomains)
      do r = 1, size(mesh%subdomains(b)%cell_pencils)
        associate (pencil => mesh%subdomains(b)%cell_pencils(r), d => mesh%dimensions)
          call measure_areas(mesh, pencil, areas)
          do j = 0, pencil%rows - 1
            do i = 0, pencil%length - 1
              n = i + j*pencil%stride(2)
              from_centre = point - mesh%centre_of(b, pencil%cell + [i, j, 0])
              mean = mean_areas(pencil, areas, n + 1)
              offset(:d) = matmul(from_centre(:d), mean(:d, :d))/mesh%volume(pencil%first + n)
              if (maxval(abs(offset + nudge)) >= distance) cycle
              distance = maxval(abs(offset + nudge))
              probe = probe_t(pencil%first + n, pencil%stride, offset)
            end do
          end do
        end associate
      end do
    end do
  end subroutine find_cell

  pure function columns(self) result(names)
    class(probes_t), intent(in) :: self
    character(name_length) :: names(size(sampled_names)*size(self%list))
    integer :: n, v

    do n = 1, size(self%list)
      do v = 1, size(sampled_names)
        names(size(sampled_names)*(n - 1) + v) = "probe"//text(n)//"_"//sampled_names(v)
      end do
    end do
  end function columns

  !> In the order of `columns`. Collective.
  function sample(self, problem) result(values)
    class(probes_t), intent(in) :: self
    type(problem_t), intent(in) :: problem
    real(dp) :: values(size(sampled_names)*size(self%list))
    integer :: n

    values = 0
    do n = 1, size(self%list)
      associate (probe => self%list(n))
        if (probe%cell > 0) values(4*n - 3:4*n) = scaled_flow(problem, probe%cell, probe%stride, probe%offset)
      end associate
    end do
    if (size(values) > 0) call problem%mesh%comm%sum(values)
  end function sample

  !> Velocity over the free stream's, and Cp, at an offset from a cell's centre towards its neighbours.
  pure function scaled_flow(problem, cell, stride, offset) result(values)
    type(problem_t), intent(in) :: problem
    integer, intent(in) :: cell, stride(3)
    real(dp), intent(in) :: offset(3)
    real(dp) :: values(size(sampled_names))
    integer :: d

    associate (q => problem%flow%state, stream => problem%flow%stream)
      values = q(cell, 2:5)
      do d = 1, problem%mesh%dimensions
        values = values + abs(offset(d))*(q(cell + merge(stride(d), -stride(d), offset(d) > 0), 2:5) - q(cell, 2:5))
      end do
      values = [values(:3)/stream%mach, 2*(values(4) - stream%state(pressure))/stream%mach**2]
    end associate
  end function scaled_flow
end module apexflow_probes
