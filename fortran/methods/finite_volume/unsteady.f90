!> The finite-volume method in time: each step is iterated like a steady problem (Jameson 1991).
!> A motion extends this type, and overrides the procedures that are marked so.
module apexflow_unsteady
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input, text
  use apexflow_settings, only: settings_t, name_length
  use apexflow_communicator, only: communicator_t
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_json_file, only: json_t
  use apexflow_prescribed, only: plan_time
  use apexflow_loads, only: integrate_loads
  use apexflow_runaway, only: find_runaway_in_time
  use apexflow_load_convergence, only: load_convergence_t
  use apexflow_steady, only: finite_volume_t
  use apexflow_time_levels, only: time_levels_t
  use apexflow_statistics, only: statistics_t
  use apexflow_probes, only: probes_t
  use apexflow_snapshots, only: write_snapshot, remove_snapshots
  implicit none (type, external)
  private

  !> A step that starts below this residual is measured against it, so a flow at rest is not chased into round-off.
  real(dp), parameter :: quiet_residual = 1.0e-7_dp
  !> Slivers round a grid's axis hold the residual up long after the flow has stopped changing. So once the residual
  !> keeps more than `slow` of itself, the tolerance is applied to the correction, the first counting as at least `negligible`.
  real(dp), parameter :: slow = 0.5_dp, negligible = 2.0e-4_dp
  !> Baldwin and Lomax's length scale can hop between two peaks without end, so after these it is held for the step.
  integer, parameter :: searching_subiterations = 3

  type, extends(finite_volume_t), public :: dual_time_t
    real(dp) :: time_step = 0 !< in grid lengths over the free-stream speed
    real(dp) :: time = 0 !< in the same unit; during a step, that of its end
    type(time_levels_t) :: levels
    type(statistics_t) :: statistics
    type(probes_t) :: probes
    integer :: snapshots = 0
    integer :: taken = 0, missed = 0 !< steps, and those of them that missed the tolerance
    integer :: subiterations = 0 !< of the newest step
    real(dp) :: all_subiterations = 0
    real(dp) :: step_drop = 0 !< orders by which the residual fell in the newest step
  contains
    procedure :: set_up, start, step, write_state, read_state, summarize
    procedure, non_overridable :: add_columns, fill_row
    ! For a motion to override.
    procedure :: find_first_state
    procedure :: plan_step => stand_still !< before anything has changed, so that the step can still be refused
    procedure :: before_step => stand_still, after_step => stand_still
    procedure :: measure_loads, extra_values
  end type dual_time_t

contains

  subroutine set_up(self, settings, comm, threads, error)
    class(dual_time_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: threads
    type(error_t), allocatable, intent(out) :: error

    call plan_time(settings, self%time_step, self%steps)
    if (self%time_step <= 0) then
      call fail(error, bad_input, settings%deck_file//": &time gives no step. Add step = ..., in lengths over the stream's speed")
      return
    end if
    call self%finite_volume_t%set_up(settings, comm, threads, error)
    if (allocated(error)) return
    call self%probes%set_up(self%level%mesh, reshape(settings%output%probes, [3, size(settings%output%probes)/3]), error)
    call self%add_columns([character(name_length) :: "time", "subiterations", "step_residual_drop", self%probes%columns()])
  end subroutine set_up

  !> More columns of the history, whose values come from `extra_values`.
  subroutine add_columns(self, names)
    class(dual_time_t), intent(inout) :: self
    character(name_length), intent(in) :: names(:)

    self%columns = [self%columns, names]
    self%row = [self%row, spread(0.0_dp, 1, size(names))]
  end subroutine add_columns

  subroutine start(self, error)
    class(dual_time_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    call self%find_first_state(error)
    if (allocated(error)) return
    if (abs(self%settings%time%disturbance) > 0) call disturb(self)
    if (self%settings%model%pans%fk > 0) call self%level%closure%pans%start(self%level%mesh, self%level%flow)
    call self%level%refresh()
    self%level%cfl = self%level%largest_cfl
    call self%levels%set_up(self%level)
    call self%measure_loads()
    call self%fill_row()
  end subroutine start

  !> A gust along the lift axis, a chord wide and a chord behind the moment centre, so that it soon leaves.
  subroutine disturb(self)
    class(dual_time_t), intent(inout) :: self
    real(dp) :: reach(3)
    integer :: b, i, j, k, c

    associate (flow => self%level%flow, reference => self%settings%reference, mesh => self%level%mesh)
      do b = 1, size(mesh%subdomains)
        do k = mesh%subdomains(b)%first(3), mesh%subdomains(b)%last(3)
          do j = mesh%subdomains(b)%first(2), mesh%subdomains(b)%last(2)
            do i = mesh%subdomains(b)%first(1), mesh%subdomains(b)%last(1)
              c = mesh%subdomains(b)%address([i, j, k])
              reach = (mesh%centre_of(b, [i, j, k]) - reference%moment_center)/reference%chord - flow%stream%drag_axis
              flow%state(c, 2:4) = flow%state(c, 2:4) + self%settings%time%disturbance*flow%stream%mach*flow%stream%lift_axis &
                                   *exp(-min(4*sum(reach(:mesh%dimensions)**2), 100.0_dp))
            end do
          end do
        end do
      end do
    end associate
  end subroutine disturb

  !> The flow at time 0: that of start_from as it is, or else the steady solution as far as it can be had.
  subroutine find_first_state(self, error)
    class(dual_time_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
    type(load_convergence_t) :: convergence
    integer :: n

    associate (solve => self%settings%solve, iterations => self%settings%time%steady_iterations)
      if (len(solve%start_from) > 0 .or. iterations > 0) call self%finite_volume_t%start(error)
      if (allocated(error) .or. len(solve%start_from) > 0) return
      do n = 1, iterations
        call self%finite_volume_t%step(error)
        if (allocated(error)) return
        call convergence%add(self%loads)
        if (convergence%settled(solve%load_tolerance) .or. self%level%residual < 1.0e-6_dp*quiet_residual) exit
        if (solve%residual_drop > 0 .and. self%residual_drop >= solve%residual_drop) exit
      end do
    end associate
  end subroutine find_first_state

  subroutine step(self, error)
    class(dual_time_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
    real(dp) :: first, before, first_change
    integer :: n

    call self%plan_step(error)
    self%refused = allocated(error)
    if (self%refused) return
    self%time = self%time + self%time_step
    call self%levels%begin_step(self%level, self%time_step/self%level%flow%stream%mach, converged_well(self))
    call self%before_step(error)
    if (allocated(error)) return
    call self%levels%set_sources(self%level)
    call self%level%refresh()
    call self%level%anderson%reset()
    first = quiet_residual
    first_change = negligible
    do n = 1, self%settings%time%max_subiterations
      self%subiterations = n
      before = self%level%residual
      if (allocated(self%level%closure)) self%level%closure%frozen = n > searching_subiterations
      call self%level%iterate(error)
      if (allocated(self%level%closure)) self%level%closure%frozen = .false.
      if (allocated(error)) return
      if (n == 1) first = max(self%level%residual, quiet_residual)
      if (self%level%residual <= self%settings%time%tolerance*first) exit
      if (n == 1) first_change = max(self%level%last_change(), negligible)
      if (n > 2 .and. self%level%residual > slow*before) then
        if (self%level%last_change() < self%settings%time%tolerance*first_change) exit
      end if
    end do
    if (self%settings%time%tolerance > 0 .and. n > self%settings%time%max_subiterations) self%missed = self%missed + 1
    self%step_drop = log10(first/max(self%level%residual, epsilon(first)*first))
    self%residual_drop = self%step_drop
    self%taken = self%taken + 1
    self%all_subiterations = self%all_subiterations + self%subiterations
    call self%levels%end_step()
    call self%measure_loads()
    call find_runaway_in_time(self%level, n <= self%settings%time%max_subiterations .or. self%step_drop > 1, self%runaway)
    call self%after_step(error)
    if (.not. allocated(error)) call record(self, error)
    if (.not. allocated(error)) call self%fill_row()
  end subroutine step

  !> Extrapolation can triple the error that a step leaves, so it follows only a step that has cut its residual well.
  pure logical function converged_well(self)
    class(dual_time_t), intent(in) :: self

    converged_well = 10**(-self%step_drop) <= min(max(self%settings%time%tolerance, 0.05_dp), 0.2_dp)
  end function converged_well

  !> A moving wing has no statistics unless they are asked for.
  subroutine record(self, error)
    class(dual_time_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    associate (output => self%settings%output)
      if (output%average_from >= 0 .or. self%settings%motion%type == "") then
        if (self%time - self%time_step/2 > output%average_from) call self%statistics%add(self%level, self%time, self%time_step)
      end if
      if (output%snapshot_every == 0) return
      if (modulo(self%taken, output%snapshot_every) /= 0) return
    end associate
    self%snapshots = self%snapshots + 1
    call write_snapshot(self%settings, self%level, self%snapshots, self%time, error)
  end subroutine record

  subroutine stand_still(self, error)
    class(dual_time_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
  end subroutine stand_still

  subroutine measure_loads(self)
    class(dual_time_t), intent(inout) :: self

    self%loads = integrate_loads(self%level, self%settings%reference)
  end subroutine measure_loads

  function extra_values(self) result(values)
    class(dual_time_t), intent(in) :: self
    real(dp), allocatable :: values(:)

    allocate (values(0))
  end function extra_values

  !> Collective.
  subroutine fill_row(self)
    class(dual_time_t), intent(inout) :: self

    self%row = [self%level%residual, self%level%turbulence_residual, self%loads, self%level%cfl, self%time, &
                real(self%subiterations, dp), self%step_drop, self%probes%sample(self%level), self%extra_values()]
    if (self%missed == 0) return
    self%warning = "In "//text(self%missed)//" of "//text(self%taken)//" time steps the sub-iterations missed their tolerance. "// &
                   "If that is more than a few, shorten [time] step or raise max_subiterations."
  end subroutine fill_row

  subroutine write_state(self, file)
    class(dual_time_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file

    call self%finite_volume_t%write_state(file)
    call self%levels%write(file, self%level)
    call self%statistics%write(file, self%level)
    call file%put_attribute("/", "time", self%time)
    call file%put_array("/restart/clock", [self%time, real([self%taken, self%missed, self%subiterations], dp), &
                                           self%all_subiterations, self%step_drop, real(self%snapshots, dp)])
  end subroutine write_state

  subroutine read_state(self, file, error)
    class(dual_time_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: clock(:)

    if (.not. file%has("/restart/clock")) then
      call fail(error, bad_input, self%settings%folder//" holds a steady run, which cannot go on in time there. "// &
                "Name it as [solve] start_from, and write to a new folder.")
      return
    end if
    call file%get_array("/restart/clock", clock, error)
    call self%level%mesh%comm%agree(error)
    if (.not. allocated(error)) call self%finite_volume_t%read_state(file, error)
    if (.not. allocated(error)) call check_same_closure(self, file, error)
    if (.not. allocated(error)) call self%levels%read(file, self%level, error)
    if (allocated(error)) return
    call self%statistics%read(file, self%level, self%settings%output%average_from, error)
    if (allocated(error)) return
    self%snapshots = nint(clock(7))
    if (self%level%mesh%comm%rank == 0) call remove_snapshots(self%settings%folder, self%snapshots)
    self%time = clock(1)
    self%taken = nint(clock(2))
    self%missed = nint(clock(3))
    self%subiterations = nint(clock(4))
    self%all_subiterations = clock(5)
    self%step_drop = clock(6)
    self%residual_drop = self%step_drop
    call self%measure_loads()
    call self%fill_row()
  end subroutine read_state

  subroutine check_same_closure(self, file, error)
    class(dual_time_t), intent(in) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable, intent(out) :: error
    logical :: same
    integer :: v

    same = file%has("/blocks/1/fk") .eqv. self%settings%model%pans%fk > 0
    if (same .and. self%settings%model%pans%fk > 0) same = self%level%closure%pans%suits_settings()
    if (.not. same) call fail(error, bad_input, self%settings%folder//" was solved with other PANS settings. "// &
                              "Restore them, or name it as [solve] start_from and write to a new folder.")
    do v = 1, size(self%level%flow%turbulence, 2)
      if (file%has("/blocks/1/"//trim(self%level%closure%names(v)))) cycle
      call fail(error, bad_input, self%settings%folder//" was solved with another closure, which has no "// &
                trim(self%level%closure%names(v))//". Restore it, or name the run as [solve] start_from and write to a new folder.")
    end do
    call self%level%mesh%comm%agree(error)
  end subroutine check_same_closure

  subroutine summarize(self, summary)
    class(dual_time_t), intent(in) :: self
    type(json_t), intent(inout) :: summary

    call self%finite_volume_t%summarize(summary)
    call summary%add("time", self%time)
    call summary%begin("subiterations")
    call summary%add("mean", self%all_subiterations/max(self%taken, 1))
    call summary%add("limit", self%settings%time%max_subiterations)
    call summary%add("tolerance", self%settings%time%tolerance)
    call summary%add("missed_steps", self%missed)
    call summary%end()
  end subroutine summarize
end module apexflow_unsteady
