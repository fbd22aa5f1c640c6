!> The finite-volume method in time, round a wing that may move.
module apexflow_unsteady
  use apexflow_kinds, only: dp, degree
  use apexflow_errors, only: error_t, fail, bad_input
  use apexflow_settings, only: settings_t, reference_settings_t, name_length
  use apexflow_communicator, only: communicator_t
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_json_file, only: json_t
  use apexflow_defect_correction, only: defect_correction_t
  use apexflow_initialization, only: initialize
  use apexflow_load_convergence, only: load_convergence_t
  use apexflow_iteration_file, only: read_iteration
  use apexflow_dual_time, only: dual_time_t, quiet_residual
  use apexflow_disturbance, only: add_gust
  use apexflow_attitude, only: pose_t
  use apexflow_prescribed, only: plan_time
  use apexflow_moving_wing, only: moving_wing_t
  use apexflow_loads, only: integrate_loads
  use apexflow_monitors, only: monitors_t
  use apexflow_method, only: refuse_flaps
  use apexflow_grid_method, only: grid_method_t
  implicit none (type, external)
  private

  integer, parameter :: rolling_moment = 5 !< among the loads

  type, extends(grid_method_t), public :: unsteady_t
    type(defect_correction_t) :: iteration
    type(dual_time_t) :: dual_time
    type(moving_wing_t), allocatable :: motion !< none for a wing at rest
    type(monitors_t) :: monitors
  contains
    procedure :: set_up, start, step, write_state, read_state, summarize, set_flaps
  end type unsteady_t

contains

  subroutine set_up(self, settings, comm, threads, error)
    class(unsteady_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: threads
    type(error_t), allocatable, intent(out) :: error

    self%dual_time%settings = settings%time
    call plan_time(settings, self%dual_time%step, self%steps)
    if (self%dual_time%step <= 0) then
      call fail(error, bad_input, settings%deck_file//": &time gives no step. Add step = ..., in lengths over the stream's speed")
      return
    end if
    call self%set_up_problem(settings, comm, threads, error)
    if (allocated(error)) return
    call self%iteration%set_up(self%problem, settings%numerics)
    if (settings%moves()) then
      allocate (self%motion)
      call self%motion%set_up(settings, self%problem, error)
      if (allocated(error)) return
    end if
    call self%monitors%set_up(settings, self%problem, self%dual_time%step, self%steps, self%motion, error)
    self%columns = [character(name_length) :: self%columns, "time", "subiterations", "step_residual_drop", &
                    self%monitors%columns(self%motion)]
  end subroutine set_up

  subroutine start(self, error)
    class(unsteady_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
    type(settings_t) :: at_rest !< from which the coarse grids of the start take their stream

    at_rest = self%settings
    if (allocated(self%motion)) then
      call self%motion%take_first_state(self%problem, error)
      if (allocated(error)) return
      call self%iteration%preconditioner%system%set_geometry(self%problem%mesh)
      at_rest%flow = self%motion%apparent_flow(self%problem%flow%stream)
    end if
    call find_first_flow(self, at_rest, error)
    if (allocated(error)) return
    associate (problem => self%problem, gust => self%settings%time%disturbance)
      if (abs(gust) > 0) call add_gust(problem%mesh, self%settings%reference, gust, problem%flow)
      if (self%settings%model%pans%fk > 0) call problem%closure%pans%start(problem%mesh, problem%flow)
      call problem%fill_ghosts()
      call self%dual_time%levels%set_up(problem)
    end associate
    self%iteration%cfl%now = self%iteration%cfl%largest
    call measure_loads(self)
    call fill_row(self)
  end subroutine start

  !> The flow at time 0: that of start_from as it is, or else the steady solution as far as it can be had.
  subroutine find_first_flow(self, settings, error)
    type(unsteady_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(error_t), allocatable, intent(out) :: error
    type(load_convergence_t) :: convergence
    integer :: n

    associate (solve => settings%solve, most => settings%time%steady_iterations, iteration => self%iteration)
      if (len(solve%start_from) > 0 .or. most > 0) call initialize(settings, self%problem, iteration, error)
      if (allocated(error) .or. len(solve%start_from) > 0) return
      do n = 1, most
        call iteration%iterate(self%problem, error)
        if (allocated(error)) return
        call self%record_steady(iteration%first_residual, [iteration%residual, iteration%turbulence_residual], iteration%cfl%now)
        call convergence%add(self%loads)
        if (convergence%settled(solve%load_tolerance) .or. iteration%residual < 1.0e-6_dp*quiet_residual) exit
        if (solve%residual_drop > 0 .and. self%residual_drop >= solve%residual_drop) exit
      end do
    end associate
  end subroutine find_first_flow

  subroutine step(self, error)
    class(unsteady_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    associate (problem => self%problem, dual_time => self%dual_time)
      if (allocated(self%motion)) then
        call self%motion%plan_step(problem%mesh, dual_time%time + dual_time%step, self%loads(rolling_moment), error)
      end if
      self%refused = allocated(error)
      if (self%refused) return
      call dual_time%begin_step(problem)
      if (allocated(self%motion)) then
        call self%motion%move(problem, dual_time%levels, error)
        if (allocated(error)) return
        call self%iteration%preconditioner%system%set_geometry(problem%mesh)
      end if
      call dual_time%solve_step(problem, self%iteration, self%runaway, error)
      if (allocated(error)) return
      self%residual_drop = dual_time%residual_drop
      call measure_loads(self)
      if (allocated(self%motion)) call self%motion%kinematics%accept(self%loads(rolling_moment))
      call self%monitors%record(self%settings, problem, dual_time, self%motion, error)
    end associate
    if (.not. allocated(error)) call fill_row(self)
  end subroutine step

  !> Lift and drag are taken on the stream, and the other loads on the wing's axes.
  subroutine measure_loads(self)
    type(unsteady_t), intent(inout) :: self
    type(reference_settings_t) :: reference
    type(pose_t) :: pose

    reference = self%settings%reference
    if (allocated(self%motion)) then
      pose = self%motion%grid_pose()
      reference%moment_center = pose%moved(reference%moment_center)
      self%loads = integrate_loads(self%problem, reference, pose%axes)
    else
      self%loads = integrate_loads(self%problem, reference)
    end if
  end subroutine measure_loads

  subroutine fill_row(self)
    type(unsteady_t), intent(inout) :: self

    associate (iteration => self%iteration, dual_time => self%dual_time)
      self%row = [iteration%residual, iteration%turbulence_residual, self%loads, iteration%cfl%now, dual_time%time, &
                  real(dual_time%subiterations, dp), dual_time%residual_drop, self%monitors%values(self%problem, self%motion)]
      if (dual_time%missed > 0) self%warning = dual_time%warning()
    end associate
  end subroutine fill_row

  subroutine set_flaps(self, angle, error)
    class(unsteady_t), intent(inout) :: self
    real(dp), intent(in) :: angle
    type(error_t), allocatable, intent(out) :: error

    if (self%settings%flaps%law == "callback") then
      self%motion%kinematics%command = angle*degree
    else
      call refuse_flaps(self, angle, error)
    end if
  end subroutine set_flaps

  subroutine write_state(self, file)
    class(unsteady_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file

    call self%iteration%preconditioner%system%release()
    call self%write_flow(file)
    call self%dual_time%levels%write(file, self%problem)
    call file%put_attribute("/", "time", self%dual_time%time)
    call file%put_array("/restart/clock", [self%dual_time%counters(), real(self%monitors%snapshots, dp)])
    if (allocated(self%motion)) call self%motion%write(file, self%problem%flow%stream)
    call self%monitors%write(file, self%problem)
  end subroutine write_state

  subroutine read_state(self, file, error)
    class(unsteady_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: clock(:)

    if (allocated(self%motion)) call self%motion%read(file, self%problem, error)
    if (allocated(error)) return
    if (.not. file%has("/restart/clock")) then
      call fail(error, bad_input, self%settings%folder//" holds a steady run, which cannot go on in time there. "// &
                "Name it as [solve] start_from, and write to a new folder.")
      return
    end if
    call file%get_array("/restart/clock", clock, error)
    call self%problem%mesh%comm%agree(error)
    if (.not. allocated(error)) call self%read_stored_flow(file, error)
    if (.not. allocated(error)) call read_iteration(file, self%problem%mesh, self%iteration, error)
    if (.not. allocated(error)) call check_same_closure(self, file, error)
    if (.not. allocated(error)) call self%dual_time%levels%read(file, self%problem, error)
    if (.not. allocated(error)) call self%monitors%read(file, self%settings, self%problem, nint(clock(7)), error)
    if (allocated(error)) return
    call self%dual_time%resume(clock(:6))
    self%residual_drop = self%dual_time%residual_drop
    call measure_loads(self)
    call fill_row(self)
  end subroutine read_state

  subroutine check_same_closure(self, file, error)
    class(unsteady_t), intent(in) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable, intent(out) :: error
    logical :: same
    integer :: v

    same = file%has("/blocks/1/fk") .eqv. self%settings%model%pans%fk > 0
    if (same .and. self%settings%model%pans%fk > 0) same = self%problem%closure%pans%suits_settings()
    if (.not. same) call fail(error, bad_input, self%settings%folder//" was solved with other PANS settings. "// &
                              "Restore them, or name it as [solve] start_from and write to a new folder.")
    do v = 1, size(self%problem%flow%turbulence, 2)
      if (file%has("/blocks/1/"//trim(self%problem%closure%variables(v)%name))) cycle
      call fail(error, bad_input, self%settings%folder//" was solved with another closure, which has no "// &
                trim(self%problem%closure%variables(v)%name)// &
                ". Restore it, or name the run as [solve] start_from and write to a new folder.")
    end do
    call self%problem%mesh%comm%agree(error)
  end subroutine check_same_closure

  subroutine summarize(self, summary)
    class(unsteady_t), intent(in) :: self
    type(json_t), intent(inout) :: summary

    call summary%add("residual", self%iteration%residual)
    call self%dual_time%summarize(summary)
    call self%monitors%summarize(summary)
    if (allocated(self%motion)) call self%motion%summarize(summary)
  end subroutine summarize
end module apexflow_unsteady
