!> Sets the speeds of a mesh's faces: those of a frame that moves with the wing, and those of points that move.
module apexflow_grid_motion
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input
  use apexflow_mesh, only: mesh_t, points_t
  use apexflow_geometry, only: measure_all_areas
  use apexflow_metrics, only: measure, boundary_corners
  use apexflow_attitude, only: pose_t
  use apexflow_swept_volumes, only: measure_swept_volumes, measure_moments, find_crushed_cell
  implicit none (type, external)
  private

  real(dp), parameter :: crushed = 1.0e-3_dp !< of a cell's volume at rest: it has as good as folded

  type, public :: grid_motion_t
    type(points_t), allocatable :: rest(:), next(:) !< only where the points move
    real(dp), allocatable, private :: least(:)
    real(dp), allocatable, private :: swept(:, :, :) !< (face, direction, age), in this step and the one before
    real(dp), allocatable, private :: travel(:, :, :) !< (component, boundary face, age)
    real(dp), allocatable, private :: moments(:, :, :), areas(:, :, :)
  contains
    procedure :: free_points, check, move, set_speeds
  end type grid_motion_t

contains

  subroutine free_points(self, mesh)
    class(grid_motion_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh

    self%rest = mesh%points
    self%least = crushed*mesh%volume
    allocate (self%swept(mesh%size, mesh%dimensions, 0:2), self%travel(3, size(mesh%boundary), 2), source=0.0_dp)
  end subroutine free_points

  !> Whether the grid can go on to `next`. The message of the error is the place alone. Collective.
  subroutine check(self, mesh, error)
    class(grid_motion_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    type(error_t), allocatable, intent(out) :: error
    integer :: cell

    call measure_swept_volumes(mesh, mesh%points, self%next, self%swept(:, :, 0))
    cell = find_crushed_cell(mesh, self%swept(:, :, 0), self%least)
    if (cell > 0) call fail(error, bad_input, mesh%place(cell))
    call mesh%comm%agree(error)
  end subroutine check

  !> Takes the grid to `next`, which has been checked. Collective.
  subroutine move(self, mesh, error)
    class(grid_motion_t), intent(inout) :: self
    type(mesh_t), intent(inout) :: mesh
    type(error_t), allocatable, intent(out) :: error
    integer :: n

    do n = 2, 1, -1
      self%swept(:, :, n) = self%swept(:, :, n - 1)
    end do
    do n = 1, size(mesh%boundary)
      self%travel(:, n, 2) = self%travel(:, n, 1)
      self%travel(:, n, 1) = sum(boundary_corners(mesh, self%next, mesh%boundary(n)), dim=2)/4 - mesh%boundary(n)%centre
    end do
    do n = 1, size(mesh%points)
      mesh%points(n)%xyz(:, :, :, :) = self%next(n)%xyz
    end do
    call measure(mesh, error)
  end subroutine move

  !> The swept volumes are differenced as the volumes are, so the conservation law holds for the scheme in time too.
  subroutine set_speeds(self, mesh, weights, frame, mach)
    class(grid_motion_t), intent(inout) :: self
    type(mesh_t), intent(inout) :: mesh
    real(dp), intent(in) :: weights(0:2), mach
    type(pose_t), intent(in) :: frame
    integer :: n, d

    if (.not. allocated(mesh%grid_flux)) allocate (mesh%grid_flux(mesh%size, mesh%dimensions))
    if (allocated(self%rest)) then
      mesh%grid_flux(:, :) = weights(0)*self%swept(:, :, 1) - weights(2)*self%swept(:, :, 2)
    else
      mesh%grid_flux(:, :) = 0
    end if
    if (any(abs([frame%rotation, frame%velocity]) > 0)) then
      if (allocated(self%rest) .or. .not. allocated(self%moments)) then
        if (.not. allocated(self%moments)) allocate (self%moments(mesh%size, 3, mesh%dimensions), source=0.0_dp)
        call measure_moments(mesh, frame%center, self%moments)
        call measure_all_areas(mesh, self%areas)
      end if
      do d = 1, mesh%dimensions
        do n = 1, 3
          mesh%grid_flux(:, d) = mesh%grid_flux(:, d) + mach*(frame%rotation(n)*self%moments(:, n, d) &
                                                              + frame%velocity(n)*self%areas(:, n, d))
        end do
      end do
    end if
    do n = 1, size(mesh%boundary)
      associate (face => mesh%boundary(n))
        face%velocity = mach*frame%velocity_at(face%centre)
        if (allocated(self%rest)) face%velocity = face%velocity + weights(0)*self%travel(:, n, 1) - weights(2)*self%travel(:, n, 2)
        ! Along its normal a wall moves just as its grid flux says, so no mass crosses it.
        if (face%area > 0) face%velocity = face%velocity + face%normal &
            *(sign(1, face%outward)*mesh%grid_flux(face%face, face%direction)/face%area - dot_product(face%velocity, face%normal))
      end associate
    end do
  end subroutine set_speeds
end module apexflow_grid_motion
