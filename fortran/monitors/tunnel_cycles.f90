!> A wing that oscillates in a wind tunnel. The pressure on the walls is gathered as a Fourier series over each cycle
!> (Lee), and the flow is kept at some phases of the last one. See docs/guide/wind-tunnel.md.
module apexflow_tunnel_cycles
  use apexflow_kinds, only: dp, pi
  use apexflow_errors, only: error_t, text
  use apexflow_settings, only: settings_t
  use apexflow_communicator, only: communicator_t
  use apexflow_files, only: make_folder
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_prescribed, only: angular_frequency
  use apexflow_wall_fields, only: put_walls, get_walls
  use apexflow_solution_writer, only: write_solution, values_on_walls
  use apexflow_moving_wing, only: moving_wing_t
  implicit none (type, external)
  private

  integer, parameter :: harmonics = 6, phases = 8
  real(dp), parameter :: slack = 1.0e-6_dp !< of a time step, for round-off in the clock

  type, extends(moving_wing_t), public :: tunnel_cycles_t
    real(dp), private :: period = 0
    real(dp), private :: opened = 0 !< when the cycle that is being gathered began
    real(dp), private :: closed = 0 !< when the newest whole cycle ended; 0 if there is none
    real(dp), allocatable, private :: gathered(:, :), series(:, :) !< (boundary face, term), of those two cycles
  contains
    procedure :: set_up, after_step, write_state, read_state
  end type tunnel_cycles_t

contains

  pure function term_names() result(names)
    character(12) :: names(2*harmonics + 1)
    integer :: n

    names(1) = "mean"
    do n = 1, harmonics
      write (names(2*n), "(a, i0)") "cosine_", n
      write (names(2*n + 1), "(a, i0)") "sine_", n
    end do
  end function term_names

  subroutine set_up(self, settings, comm, threads, error)
    class(tunnel_cycles_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: threads
    type(error_t), allocatable, intent(out) :: error

    call self%moving_wing_t%set_up(settings, comm, threads, error)
    if (allocated(error)) return
    self%period = 2*pi/angular_frequency(settings, settings%motion%reduced_frequency)
    ! Cycles are counted back from the end, so that the last one is whole.
    self%opened = modulo((self%steps + slack)*self%time_step, self%period) - slack*self%time_step
    allocate (self%gathered(size(self%level%mesh%boundary), 2*harmonics + 1), source=0.0_dp)
    self%series = self%gathered
  end subroutine set_up

  subroutine after_step(self, error)
    class(tunnel_cycles_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: values(:, :)

    call self%moving_wing_t%after_step(error)
    if (allocated(error)) return
    values = values_on_walls(self%level)
    call gather(self, values(:, 1))
    if (self%time + slack*self%time_step >= self%opened + self%period) then
      self%series = self%gathered
      self%gathered = 0
      self%opened = self%opened + self%period
      self%closed = self%opened
      call gather(self, values(:, 1))
    end if
    call keep_phase(self, error)
  end subroutine after_step

  !> With the weight of that part of the step which lies in the cycle.
  subroutine gather(self, cp)
    class(tunnel_cycles_t), intent(inout) :: self
    real(dp), intent(in) :: cp(:)
    real(dp) :: weight, angle
    integer :: n

    weight = (min(self%time, self%opened + self%period) - max(self%time - self%time_step, self%opened))/self%period
    if (weight <= 0) return
    self%gathered(:, 1) = self%gathered(:, 1) + weight*cp
    do n = 1, harmonics
      angle = 2*pi*n*self%time/self%period
      self%gathered(:, 2*n) = self%gathered(:, 2*n) + 2*weight*cos(angle)*cp
      self%gathered(:, 2*n + 1) = self%gathered(:, 2*n + 1) + 2*weight*sin(angle)*cp
    end do
  end subroutine gather

  !> Writes phases/N.h5 at the step that is nearest to each of the phases. Collective.
  subroutine keep_phase(self, error)
    class(tunnel_cycles_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
    type(hdf5_file_t) :: file
    integer :: passed(2)

    passed = floor((self%time + ([-0.5_dp, 0.5_dp] + slack)*self%time_step)*phases/self%period)
    if (passed(2) == passed(1) .or. self%time + self%period < self%steps*self%time_step) return
    if (self%level%mesh%comm%rank == 0) call make_folder(self%settings%folder//"/phases")
    call file%create(self%settings%folder//"/phases/"//text(modulo(passed(2), phases) + 1)//".h5", self%level%mesh%comm)
    call file%put_attribute("/", "format_version", 1)
    call file%put_attribute("/", "time", self%time)
    call write_solution(file, self%level)
    call self%write_pose(file)
    call file%commit(error)
  end subroutine keep_phase

  subroutine write_state(self, file)
    class(tunnel_cycles_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file

    call self%moving_wing_t%write_state(file)
    call put_walls(file, self%level%mesh, "/tunnel/series", term_names(), self%series)
    call put_walls(file, self%level%mesh, "/tunnel/gathered", term_names(), self%gathered)
    call file%put_array("/tunnel/cycle", [self%period, self%closed, self%opened])
  end subroutine write_state

  subroutine read_state(self, file, error)
    class(tunnel_cycles_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: times(:)

    call self%moving_wing_t%read_state(file, error)
    if (.not. allocated(error)) call file%get_array("/tunnel/cycle", times, error)
    call self%level%mesh%comm%agree(error)
    if (.not. allocated(error)) call get_walls(file, self%level%mesh, "/tunnel/series", term_names(), self%series, error)
    if (.not. allocated(error)) call get_walls(file, self%level%mesh, "/tunnel/gathered", term_names(), self%gathered, error)
    if (allocated(error)) return
    self%closed = times(2)
    self%opened = times(3)
  end subroutine read_state
end module apexflow_tunnel_cycles
