!> What a deck says, with its defaults. See docs/reference/run-folder.md.
module apexflow_settings
  use apexflow_kinds, only: dp
  implicit none (type, external)
  private

  integer, parameter, public :: name_length = 32

  type, public :: flow_settings_t
    real(dp) :: mach = 0, alpha = 0, beta = 0, reynolds = 1.0e6_dp, temperature = 288.15_dp
  end type flow_settings_t

  type, public :: pans_settings_t
    real(dp) :: fk = 0, fe = 1 !< fk = 0 is no PANS
    character(name_length) :: transport = "zero"
    logical :: follows_grid = .false. !< fk is then the least value
  end type pans_settings_t

  type, public :: model_settings_t
    character(name_length) :: method = "finite-volume"
    character(name_length) :: equations = "navier-stokes", turbulence = "wilcox1988"
    logical :: vortex_stretching = .false. !< the f_beta term of Wilcox 1998 and 2006
    logical :: rotation_correction = .false.
    character(name_length) :: production = "kato-launder" !< the rate in the production of k and omega
    real(dp) :: production_limit = 0 !< largest production over dissipation; 0 leaves it to the closure
    real(dp) :: turbulence_intensity = 0, eddy_viscosity_ratio = 0 !< of the free stream; 0 leaves them to the closure
    type(pans_settings_t) :: pans
  end type model_settings_t

  type, public :: numerics_settings_t
    character(name_length) :: flux = "roe", reconstruction = "muscl", implicit = "multigrid"
    logical :: limiter = .true.
    real(dp) :: cfl = 0 !< 0 is automatic
  end type numerics_settings_t

  type, public :: solve_settings_t
    integer :: max_iterations = 2000
    real(dp) :: load_tolerance = 1.0e-4_dp, residual_drop = 10
    real(dp) :: wall_time = 0 !< seconds; 0 is no limit
    logical :: restart = .false. !< go on from this folder's solution.h5
    character(:), allocatable :: start_from !< another run's solution.h5 as the first guess; empty if none
    character(:), allocatable :: source !< a file of steady volume sources; empty if none
  end type solve_settings_t

  type, public :: reference_settings_t
    real(dp) :: area = 1, chord = 1, span = 1, moment_center(3) = 0
    logical :: half_model = .false.
  end type reference_settings_t

  type, public :: output_settings_t
    integer :: checkpoint_every = 0 !< 0 is every few minutes
    real(dp) :: average_from = -1 !< negative where not given
    integer :: snapshot_every = 0
    real(dp), allocatable :: probes(:) !< x, y and z of each; the deck reader allocates all three lists
    real(dp), allocatable :: planes(:)
    integer, allocatable :: plane_axes(:)
  end type output_settings_t

  type, public :: time_settings_t
    real(dp) :: step = 0 !< 0 where not given
    integer :: steps = 0
    real(dp) :: tolerance = 0.05_dp !< the share of its first residual at which a step's sub-iterations stop
    integer :: max_subiterations = 20, steady_iterations = 300
    real(dp) :: disturbance = 0 !< a gust at time 0, over the free-stream speed
  end type time_settings_t

  type, public :: motion_settings_t
    character(name_length) :: type = "" !< empty for a wing at rest
    character(name_length) :: shape = "sine", units = "acoustic"
    real(dp) :: amplitude = 0, reduced_frequency = 0, duration = 0, cycles = 2, direction(3) = 0
    real(dp), allocatable :: center(:) !< the deck reader makes it the moment centre if it is not given
    integer :: steps_per_cycle = 100
    logical :: moving_grid = .false.
    logical :: pitch_modes = .false. !< the grid bends to the pitch as it does in a tunnel, though there are no walls
    character(:), allocatable :: file !< of a table
    real(dp), allocatable :: table(:, :)
    real(dp) :: inertia = 0, damping = 0, stiffness = 0, length = 1, density = 1, initial_roll = 1, initial_rate = 0
    real(dp) :: core_station = 0.54_dp
  end type motion_settings_t

  type, public :: flap_settings_t
    character(name_length) :: law = "" !< empty for a wing without flaps
    logical :: antisymmetric = .true., linearized = .false.
    real(dp) :: mean = 0, amplitude = 0, reduced_frequency = 0, start = 0, decay = 0
    real(dp) :: gain = 0, limit = 20, rate_limit = 200, inertia = 0, coupling = 0
  end type flap_settings_t

  type, public :: deformation_settings_t
    real(dp) :: amplitude = 0, reduced_frequency = 0 !< no frequency for a rigid wing
  end type deformation_settings_t

  type, public :: particle_settings_t
    real(dp) :: longest_step = 0 !< a longer time step is taken in parts
    real(dp) :: core_growth = 0.03_dp
  end type particle_settings_t

  !> A boundary condition or one side of a join, over a range of points on a block face.
  type, public :: patch_t
    integer :: block = 0
    integer :: face = 0 !< 1 to 6: imin, imax, jmin, jmax, kmin, kmax
    integer :: first(3) = 1, last(3) = 1
    character(name_length) :: type = "" !< a boundary type, or "join"
    real(dp) :: temperature = 0, pressure_ratio = 0, temperature_ratio = 0 !< 0 where not given
    integer :: donor = 0, donor_first(3) = 1, transform(3) = [1, 2, 3]
    real(dp) :: shift(3) = 0
  end type patch_t

  type, public :: settings_t
    character(:), allocatable :: deck_file, folder, grid_file !< paths that open from the working directory
    logical :: conical = .false. !< the grid is the plane x = 1 of a flow that is constant along rays from the origin
    type(flow_settings_t) :: flow
    type(model_settings_t) :: model
    type(numerics_settings_t) :: numerics
    type(solve_settings_t) :: solve
    type(reference_settings_t) :: reference
    type(output_settings_t) :: output
    type(time_settings_t) :: time
    type(motion_settings_t) :: motion
    type(flap_settings_t) :: flaps
    type(deformation_settings_t) :: deformation
    type(particle_settings_t) :: particles
    type(patch_t), allocatable :: patches(:) !< boundaries in deck order, then joins
  contains
    procedure :: deforms, in_tunnel, pitches_by_modes
  end type settings_t

contains

  pure logical function deforms(self)
    class(settings_t), intent(in) :: self

    deforms = self%flaps%law /= "" .or. self%deformation%reduced_frequency > 0
  end function deforms

  pure logical function in_tunnel(self)
    class(settings_t), intent(in) :: self

    in_tunnel = any(self%patches%type == "tunnel-wall")
  end function in_tunnel

  pure logical function pitches_by_modes(self)
    class(settings_t), intent(in) :: self

    pitches_by_modes = self%motion%pitch_modes .or. (self%in_tunnel() .and. self%motion%type /= "")
  end function pitches_by_modes
end module apexflow_settings
