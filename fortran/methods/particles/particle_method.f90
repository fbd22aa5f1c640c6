!> The vortex particle method, as the run loop sees it. Every rank solves the whole problem.
module apexflow_particle_method
  use apexflow_kinds, only: dp, degree
  use apexflow_attitude, only: attitude_t
  use apexflow_communicator, only: communicator_t
  use apexflow_errors, only: error_t, fail, bad_input, diverged, text
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_json_file, only: json_t
  use apexflow_lattice, only: leading_edge
  use apexflow_method, only: method_t, load_names
  use apexflow_panel_file, only: read_panels
  use apexflow_particle_flow, only: particle_flow_t, onset_t
  use apexflow_particle_loads, only: find_loads, find_pressures
  use apexflow_particle_state_file, only: write_flow, read_flow, write_flow_description
  use apexflow_prescribed, only: attitude_at, plan_time
  use apexflow_runaway, only: largest_mean_cp
  use apexflow_settings, only: settings_t, name_length
  implicit none (type, external)
  private

  integer, parameter :: most_near_rows = 300, far_rows = 12
  real(dp), parameter :: lead_in = 3 !< wing lengths that a moving wing travels before time 0, to leave its start behind
  real(dp), parameter :: absurd_force = 1.0e4_dp !< over dynamic pressure and planform area

  type, extends(method_t), public :: particle_method_t
    private
    type(settings_t) :: settings
    type(particle_flow_t) :: flow
    logical :: writes = .false.
    integer :: threads = 1
    integer :: parts = 1 !< of each time step
    integer :: clock = 0 !< in those parts
    real(dp) :: first_residual = 0
  contains
    procedure :: set_up, start, step, write_state, read_state, get_field, summarize
  end type particle_method_t

contains

  subroutine set_up(self, settings, comm, threads, error)
    class(particle_method_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: threads
    type(error_t), allocatable, intent(out) :: error
    real(dp) :: time_step, near_wake_length

    self%threads = threads
    self%settings = settings
    self%writes = comm%rank == 0
    call read_panels(settings%grid_file, self%flow%lattice, error)
    if (.not. allocated(error)) call check_settings(settings, self%flow%lattice%half, error)
    call comm%agree(error)
    if (allocated(error)) return

    call plan_time(settings, time_step, self%steps)
    if (time_step <= 0) time_step = settings%particles%longest_step
    self%parts = max(1, nint(min(time_step/settings%particles%longest_step, 1.0e6_dp)))
    self%flow%time_step = time_step/self%parts
    associate (lattice => self%flow%lattice)
      ! Rows are merged only once they have left the wing behind.
      near_wake_length = merge(1.3_dp*wing_length(self), wing_length(self) + 2, any(lattice%vortices%edge == leading_edge))
      call self%flow%wake%reserve(lattice, ceiling(min(near_wake_length/self%flow%time_step, real(most_near_rows, dp))), far_rows, &
                                  settings%particles%core_growth)
      self%block_cells = reshape([size(lattice%area), 1, 1], [3, 1])
    end associate

    self%columns = [character(name_length) :: "residual", load_names, "time"]
    if (settings%motion%type /= "") then
      self%columns = [character(name_length) :: self%columns, settings%motion%type, trim(settings%motion%type)//"_rate"]
    end if
    allocate (self%row(size(self%columns)), source=0.0_dp)
  end subroutine set_up

  subroutine check_settings(settings, half, error)
    type(settings_t), intent(in) :: settings
    logical, intent(in) :: half
    type(error_t), allocatable, intent(out) :: error

    if (settings%particles%longest_step <= 0) then
      call fail(error, bad_input, settings%deck_file//": vortex particles need &particles longest_step = ... /")
    else if (half .neqv. settings%reference%half_model) then
      call fail(error, bad_input, settings%deck_file//": half_model does not agree with "//settings%grid_file// &
                ". Set grid.half in the case, and prepare it again")
    end if
  end subroutine check_settings

  subroutine start(self, error)
    class(particle_method_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    if (self%settings%motion%type /= "") self%clock = -ceiling(min(lead_in*wing_length(self)/self%flow%time_step, 1000.0_dp))
    call self%flow%start(onset(self))
    call march(self, -self%clock)
    call measure(self, error)
  end subroutine start

  subroutine step(self, error)
    class(particle_method_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    call march(self, self%parts)
    call measure(self, error)
  end subroutine step

  subroutine march(self, parts)
    type(particle_method_t), intent(inout) :: self
    integer, value :: parts
    integer :: n

    do n = 1, parts
      self%clock = self%clock + 1
      call self%flow%advance(onset(self))
    end do
  end subroutine march

  pure real(dp) function wing_length(self)
    type(particle_method_t), intent(in) :: self

    wing_length = maxval(self%flow%lattice%corners(1, :, :)) - minval(self%flow%lattice%corners(1, :, :))
  end function wing_length

  pure type(onset_t) function onset(self)
    type(particle_method_t), intent(in) :: self
    type(attitude_t) :: attitude

    attitude = attitude_at(self%settings, self%clock*self%flow%time_step)
    associate (alpha => self%settings%flow%alpha*degree, beta => self%settings%flow%beta*degree)
      onset%stream = attitude%in_wing_axes([cos(alpha)*cos(beta), -sin(beta), sin(alpha)*cos(beta)])
    end associate
    onset%rotation = attitude%rotation()
    onset%center = self%settings%motion%center
  end function onset

  !> Sets the loads and the row of the history. The residual is the rate of change of the doublet strengths.
  subroutine measure(self, error)
    type(particle_method_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
    type(attitude_t) :: attitude
    real(dp) :: force(3), moment(3), jump(size(self%flow%doublet)), lift(3), time, residual

    time = self%clock*self%flow%time_step
    attitude = attitude_at(self%settings, time)
    associate (reference => self%settings%reference, alpha => self%settings%flow%alpha*degree, flow => self%flow)
      call find_loads(flow, reference%moment_center, force, moment, jump)
      call find_runaway(self, jump, time)
      if (allocated(self%runaway) .and. .not. norm2(force) < absurd_force*sum(flow%lattice%area)) then
        error = self%runaway
        return
      end if
      force = force/reference%area
      moment = moment/reference%area*[-1/reference%span, 1/reference%chord, -1/reference%span]
      if (reference%half_model) then
        force(2) = 0
        moment([1, 3]) = 0
      end if
      lift = attitude%in_wing_axes([-sin(alpha), 0.0_dp, cos(alpha)])
      self%loads = [dot_product(force, lift), dot_product(force, flow%onset%stream), force(2:3), moment]
      residual = norm2(flow%doublet_rate())/sqrt(real(size(jump), dp))
    end associate
    if (self%first_residual <= 0) self%first_residual = residual
    self%residual_drop = precision(residual) ! of a wing that does not disturb the flow
    if (residual > 0) self%residual_drop = log10(self%first_residual/residual)
    self%row(:size(load_names) + 2) = [residual, self%loads, time]
    if (self%settings%motion%type /= "") then
      self%row(size(load_names) + 3:) = [attitude%pitch + attitude%roll, attitude%pitch_rate + attitude%roll_rate]/degree
    end if
  end subroutine measure

  !> Loads grow with the square of the wing's own speed, and with its acceleration, so a moving wing is allowed more.
  subroutine find_runaway(self, jump, time)
    type(particle_method_t), intent(inout) :: self
    real(dp), intent(in) :: jump(:), time
    real(dp) :: velocity(3, size(jump)), allowed
    integer :: worst

    if (allocated(self%runaway)) deallocate (self%runaway)
    associate (lattice => self%flow%lattice)
      call self%flow%onset%velocity_at(lattice%controls, velocity)
      allowed = 2*largest_mean_cp*max(maxval(sum(velocity**2, 1)), 1.0_dp)*(1 + self%settings%motion%reduced_frequency)**2
      if (sum(abs(jump)*lattice%area) <= allowed*sum(lattice%area)) return
      worst = max(1, maxloc(abs(jump), 1))
      call fail(self%runaway, diverged, "The vortex particles diverged at time "//text(time)//", on panel "//text(worst)// &
                " at "//text(lattice%controls(:, worst))//". Lower the angle, or raise particles.core_growth")
    end associate
  end subroutine find_runaway

  subroutine write_state(self, file)
    class(particle_method_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable :: error

    call write_flow(self%flow, file, self%writes)
    call file%put_attribute("/wake", "clock", self%clock)
    call file%put_attribute("/wake", "first_residual", self%first_residual)
    ! A folder that cannot take this small file cannot take the solution either, which reports it.
    if (self%writes) call write_flow_description(self%flow, self%settings%folder, error)
  end subroutine write_state

  subroutine read_state(self, file, error)
    class(particle_method_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable, intent(out) :: error

    call self%flow%start(onset(self))
    call read_flow(self%flow, file, error)
    if (.not. allocated(error)) call file%get_attribute("/wake", "clock", self%clock, error)
    if (.not. allocated(error)) call file%get_attribute("/wake", "first_residual", self%first_residual, error)
    if (allocated(error)) return
    self%flow%onset = onset(self)
    call measure(self, error)
  end subroutine read_state

  !> The one block holds a value for each panel.
  subroutine get_field(self, block, name, values, error)
    class(particle_method_t), intent(inout) :: self
    integer, intent(in) :: block
    character(*), intent(in) :: name
    real(dp), allocatable, intent(out) :: values(:, :, :)
    type(error_t), allocatable, intent(out) :: error
    character(*), parameter :: names(5) = [character(8) :: "x", "y", "doublet", "cp_upper", "cp_lower"]
    real(dp) :: fields(size(self%flow%doublet), size(names))

    if (block /= 1 .or. all(names /= name)) then
      call fail(error, bad_input, "vortex particles have one block, with the fields x, y, doublet, cp_upper and cp_lower")
      return
    end if
    fields(:, 1:2) = transpose(sum(self%flow%lattice%corners(1:2, :, :), 2))/4
    fields(:, 3) = self%flow%doublet
    call find_pressures(self%flow, fields(:, 4), fields(:, 5))
    values = reshape(fields(:, findloc(names == name, .true., 1)), [size(fields, 1), 1, 1])
  end subroutine get_field

  subroutine summarize(self, summary)
    class(particle_method_t), intent(in) :: self
    type(json_t), intent(inout) :: summary

    associate (chain => self%flow%lattice%chain)
      call summary%begin("particles")
      call summary%add("panels", size(self%flow%doublet))
      call summary%add("shedding_points", count(chain%emits .and. chain%point(2) > 0))
      call summary%add("markers", size(self%flow%wake%lines)*self%flow%wake%rows)
      call summary%add("threads", self%threads)
      call summary%add("time_step", self%flow%time_step)
      call summary%end()
    end associate
  end subroutine summarize
end module apexflow_particle_method
