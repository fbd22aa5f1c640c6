!> All that a time-accurate run records beside its loads. Every procedure but `columns` and `summarize` is collective.
!> The argument `motion` is absent for a wing at rest.
module apexflow_monitors
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t, name_length
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_json_file, only: json_t
  use apexflow_problem, only: problem_t
  use apexflow_dual_time, only: dual_time_t
  use apexflow_moving_wing, only: moving_wing_t
  use apexflow_probes, only: probes_t
  use apexflow_statistics, only: statistics_t
  use apexflow_snapshots, only: write_snapshot, remove_snapshots
  use apexflow_vortex_cores, only: vortex_cores_t, core_names
  use apexflow_tunnel_cycles, only: tunnel_cycles_t
  implicit none (type, external)
  private

  type, public :: monitors_t
    integer :: snapshots = 0 !< written so far
    type(probes_t), private :: probes
    type(statistics_t), private :: statistics
    type(vortex_cores_t), private :: cores
    type(tunnel_cycles_t), allocatable, private :: tunnel
  contains
    procedure :: set_up, columns, values, record, write => write_monitors, read => read_monitors, summarize
  end type monitors_t

contains

  subroutine set_up(self, settings, problem, time_step, steps, motion, error)
    class(monitors_t), intent(out) :: self
    type(settings_t), intent(in) :: settings
    type(problem_t), intent(in) :: problem
    real(dp), intent(in) :: time_step
    integer, intent(in) :: steps
    type(moving_wing_t), intent(in), optional :: motion
    type(error_t), allocatable, intent(out) :: error

    call self%probes%set_up(problem%mesh, reshape(settings%output%probes, [3, size(settings%output%probes)/3]), error)
    if (.not. present(motion)) return
    if (any(motion%columns() == "roll")) call self%cores%set_up(problem%mesh, settings%motion%core_station)
    if (settings%in_tunnel() .and. settings%motion%reduced_frequency > 0) then
      allocate (self%tunnel)
      call self%tunnel%set_up(settings, problem%mesh, time_step, steps)
    end if
  end subroutine set_up

  !> Of the history.
  pure function columns(self, motion) result(names)
    class(monitors_t), intent(in) :: self
    type(moving_wing_t), intent(in), optional :: motion
    character(name_length), allocatable :: names(:)

    names = self%probes%columns()
    if (present(motion)) names = [names, motion%columns()]
    if (self%cores%semi_span > 0) names = [names, core_names]
  end function columns

  function values(self, problem, motion)
    class(monitors_t), intent(in) :: self
    type(problem_t), intent(in) :: problem
    type(moving_wing_t), intent(in), optional :: motion
    real(dp), allocatable :: values(:)

    values = self%probes%sample(problem)
    if (present(motion)) values = [values, motion%values()]
    if (self%cores%semi_span > 0) values = [values, self%cores%locate(problem%mesh, problem%flow, motion%grid_pose())]
  end function values

  !> After a time step. A moving wing has no statistics unless they are asked for.
  subroutine record(self, settings, problem, clock, motion, error)
    class(monitors_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(problem_t), intent(in) :: problem
    type(dual_time_t), intent(in) :: clock
    type(moving_wing_t), intent(in), optional :: motion
    type(error_t), allocatable, intent(out) :: error

    if (allocated(self%tunnel)) then
      call self%tunnel%add(problem, clock%time)
      call self%tunnel%keep_phase(settings%folder, problem, motion, clock%time, error)
      if (allocated(error)) return
    end if
    associate (output => settings%output)
      if (output%average_from >= 0 .or. settings%motion%type == "") then
        if (clock%time - clock%step/2 > output%average_from) call self%statistics%add(problem, clock%time, clock%step)
      end if
      if (output%snapshot_every == 0) return
      if (modulo(clock%taken, output%snapshot_every) /= 0) return
    end associate
    self%snapshots = self%snapshots + 1
    call write_snapshot(settings, problem, self%snapshots, clock%time, error)
  end subroutine record

  subroutine write_monitors(self, file, problem)
    class(monitors_t), intent(in) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(problem_t), intent(in) :: problem

    call self%statistics%write(file, problem)
    if (allocated(self%tunnel)) call self%tunnel%write(file, problem%mesh)
  end subroutine write_monitors

  subroutine read_monitors(self, file, settings, problem, snapshots, error)
    class(monitors_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(settings_t), intent(in) :: settings
    type(problem_t), intent(in) :: problem
    integer, intent(in) :: snapshots !< that had been written at the checkpoint
    type(error_t), allocatable, intent(out) :: error

    call self%statistics%read(file, problem, settings%output%average_from, error)
    if (allocated(self%tunnel) .and. .not. allocated(error)) call self%tunnel%read(file, problem%mesh, error)
    if (allocated(error)) return
    self%snapshots = snapshots
    if (problem%mesh%comm%rank == 0) call remove_snapshots(settings%folder, snapshots)
  end subroutine read_monitors

  subroutine summarize(self, summary)
    class(monitors_t), intent(in) :: self
    type(json_t), intent(inout) :: summary

    if (self%cores%semi_span > 0) call summary%add("core_plane_x", self%cores%x)
  end subroutine summarize
end module apexflow_monitors
