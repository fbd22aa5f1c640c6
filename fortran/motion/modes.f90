!> The deformations of a grid. The Navier-displacement equations are linear, so each way in which the wall can move
!> is solved once, before the run, and the grid at any time is a sum of those modes. See docs/guide/moving-wings.md.
module apexflow_modes
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input
  use apexflow_settings, only: settings_t
  use apexflow_grid_file, only: read_grid_sizes
  use apexflow_mesh, only: mesh_t, points_t
  use apexflow_metrics, only: read_points
  use apexflow_kinematics, only: motion_state_t
  implicit none (type, external)
  private

  character(*), parameter :: files(5) = [character(14) :: "flaps-sine.x", "flaps-cosine.x", "deformation.x", "pitch-sine.x", &
                                         "pitch-cosine.x"]

  type :: mode_t
    type(points_t), allocatable :: displacement(:)
  end type mode_t

  type, public :: modes_t
    type(mode_t), private :: modes(size(files))
  contains
    procedure :: read => read_modes, displace
  end type modes_t

contains

  !> Each file holds the grid plus one unit of its mode. Collective.
  subroutine read_modes(self, settings, mesh, error)
    class(modes_t), intent(out) :: self
    type(settings_t), intent(in) :: settings
    type(mesh_t), intent(in) :: mesh
    type(error_t), allocatable, intent(out) :: error
    character(:), allocatable :: path
    integer, allocatable :: sizes(:, :)
    logical :: wanted(size(files)), fits
    integer :: n, b

    wanted = [settings%flaps%law /= "", settings%flaps%law /= "", settings%deformation%reduced_frequency > 0, &
              spread(settings%pitches_by_modes(), 1, 2)]
    do n = 1, size(files)
      if (.not. wanted(n)) cycle
      path = settings%folder//"/"//trim(files(n))
      call read_grid_sizes(path, sizes, error)
      if (.not. allocated(error)) then
        fits = size(sizes) == size(mesh%layout%points)
        if (fits) fits = all(sizes == mesh%layout%points)
        if (.not. fits) call fail(error, bad_input, path//" belongs to another grid. Prepare the run again.")
      end if
      call mesh%comm%agree(error)
      if (.not. allocated(error)) call read_points(mesh, self%modes(n)%displacement, error, path)
      if (allocated(error)) return
      do b = 1, size(mesh%points)
        self%modes(n)%displacement(b)%xyz(:, :, :, :) = self%modes(n)%displacement(b)%xyz - mesh%points(b)%xyz
      end do
    end do
  end subroutine read_modes

  !> The two modes of the flaps turn them exactly, at any angle, and those of pitch do so with a wing in a tunnel.
  pure subroutine displace(self, motion_state, points)
    class(modes_t), intent(in) :: self
    type(motion_state_t), intent(in) :: motion_state
    type(points_t), intent(inout) :: points(:)
    real(dp) :: weights(size(files))
    integer :: n, b

    weights = [sin(motion_state%flap), 1 - cos(motion_state%flap), motion_state%deformation, sin(motion_state%attitude%pitch), &
               1 - cos(motion_state%attitude%pitch)]
    do n = 1, size(files)
      if (.not. allocated(self%modes(n)%displacement)) cycle
      do b = 1, size(points)
        points(b)%xyz(:, :, :, :) = points(b)%xyz + weights(n)*self%modes(n)%displacement(b)%xyz
      end do
    end do
  end subroutine displace
end module apexflow_modes
