!> The record of a wing that oscillates in a wind tunnel. The pressure on the walls is gathered as a Fourier series over
!> each cycle (Lee), and the flow is kept at some phases of the last one. See docs/guide/wind-tunnel.md.
module apexflow_tunnel_cycles
  use apexflow_kinds, only: dp, pi
  use apexflow_errors, only: error_t, text
  use apexflow_settings, only: settings_t
  use apexflow_files, only: make_folder
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_mesh, only: mesh_t
  use apexflow_wall_fields, only: put_walls, get_walls
  use apexflow_problem, only: problem_t
  use apexflow_prescribed, only: angular_frequency
  use apexflow_moving_wing, only: moving_wing_t
  use apexflow_solution_writer, only: write_solution, values_on_walls
  implicit none (type, external)
  private

  integer, parameter :: harmonics = 6, phases = 8
  real(dp), parameter :: slack = 1.0e-6_dp !< of a time step, for round-off in the clock

  type, public :: tunnel_cycles_t
    private
    real(dp) :: period = 0, time_step = 0, last_time = 0
    real(dp) :: opened = 0 !< when the cycle that is being gathered began
    real(dp) :: closed = 0 !< when the newest whole cycle ended; 0 if there is none
    real(dp), allocatable :: gathered(:, :), series(:, :) !< (boundary face, term), of those two cycles
  contains
    procedure :: set_up, add, keep_phase, write => write_cycles, read => read_cycles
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

  subroutine set_up(self, settings, mesh, time_step, steps)
    class(tunnel_cycles_t), intent(out) :: self
    type(settings_t), intent(in) :: settings
    type(mesh_t), intent(in) :: mesh
    real(dp), intent(in) :: time_step
    integer, intent(in) :: steps

    self%period = 2*pi/angular_frequency(settings, settings%motion%reduced_frequency)
    self%time_step = time_step
    self%last_time = steps*time_step
    ! Cycles are counted back from the end, so that the last one is whole.
    self%opened = modulo((steps + slack)*time_step, self%period) - slack*time_step
    allocate (self%gathered(size(mesh%boundary), 2*harmonics + 1), source=0.0_dp)
    self%series = self%gathered
  end subroutine set_up

  !> Counts the present flow for the step that ends at `time`.
  subroutine add(self, problem, time)
    class(tunnel_cycles_t), intent(inout) :: self
    type(problem_t), intent(in) :: problem
    real(dp), intent(in) :: time
    real(dp), allocatable :: values(:, :)

    values = values_on_walls(problem)
    call gather(self, time, values(:, 1))
    if (time + slack*self%time_step < self%opened + self%period) return
    self%series = self%gathered
    self%gathered = 0
    self%opened = self%opened + self%period
    self%closed = self%opened
    call gather(self, time, values(:, 1))
  end subroutine add

  !> With the weight of that part of the step which lies in the cycle.
  subroutine gather(self, time, cp)
    class(tunnel_cycles_t), intent(inout) :: self
    real(dp), intent(in) :: time, cp(:)
    real(dp) :: weight, angle
    integer :: n

    weight = (min(time, self%opened + self%period) - max(time - self%time_step, self%opened))/self%period
    if (weight <= 0) return
    self%gathered(:, 1) = self%gathered(:, 1) + weight*cp
    do n = 1, harmonics
      angle = 2*pi*n*time/self%period
      self%gathered(:, 2*n) = self%gathered(:, 2*n) + 2*weight*cos(angle)*cp
      self%gathered(:, 2*n + 1) = self%gathered(:, 2*n + 1) + 2*weight*sin(angle)*cp
    end do
  end subroutine gather

  !> Writes phases/N.h5 at the step that is nearest to each of the phases. Collective.
  subroutine keep_phase(self, folder, problem, motion, time, error)
    class(tunnel_cycles_t), intent(in) :: self
    character(*), intent(in) :: folder
    type(problem_t), intent(in) :: problem
    type(moving_wing_t), intent(in) :: motion
    real(dp), intent(in) :: time
    type(error_t), allocatable, intent(out) :: error
    type(hdf5_file_t) :: file
    integer :: passed(2)

    passed = floor((time + ([-0.5_dp, 0.5_dp] + slack)*self%time_step)*phases/self%period)
    if (passed(2) == passed(1) .or. time + self%period < self%last_time) return
    if (problem%mesh%comm%rank == 0) call make_folder(folder//"/phases")
    call file%create(folder//"/phases/"//text(modulo(passed(2), phases) + 1)//".h5", problem%mesh%comm)
    call file%put_attribute("/", "format_version", 1)
    call file%put_attribute("/", "time", time)
    call write_solution(file, problem)
    call motion%write_pose(file, problem%flow%stream)
    call file%commit(error)
  end subroutine keep_phase

  !> Collective.
  subroutine write_cycles(self, file, mesh)
    class(tunnel_cycles_t), intent(in) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(mesh_t), intent(in) :: mesh

    call put_walls(file, mesh, "/tunnel/series", term_names(), self%series)
    call put_walls(file, mesh, "/tunnel/gathered", term_names(), self%gathered)
    call file%put_array("/tunnel/cycle", [self%period, self%closed, self%opened])
  end subroutine write_cycles

  !> Collective.
  subroutine read_cycles(self, file, mesh, error)
    class(tunnel_cycles_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(mesh_t), intent(in) :: mesh
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: times(:)

    call file%get_array("/tunnel/cycle", times, error)
    call mesh%comm%agree(error)
    if (.not. allocated(error)) call get_walls(file, mesh, "/tunnel/series", term_names(), self%series, error)
    if (.not. allocated(error)) call get_walls(file, mesh, "/tunnel/gathered", term_names(), self%gathered, error)
    if (allocated(error)) return
    self%closed = times(2)
    self%opened = times(3)
  end subroutine read_cycles
end module apexflow_tunnel_cycles
