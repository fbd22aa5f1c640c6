!> The finite-volume method, iterated to a steady state.
module apexflow_steady
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_communicator, only: communicator_t
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_json_file, only: json_t
  use apexflow_steady_iteration, only: steady_iteration_t, newton_bytes
  use apexflow_initialization, only: initialize
  use apexflow_runaway, only: find_runaway
  use apexflow_iteration_file, only: write_anderson, read_iteration
  use apexflow_newton_file, only: write_switch, write_newton, read_newton
  use apexflow_grid_method, only: grid_method_t
  implicit none (type, external)
  private

  type, extends(grid_method_t), public :: steady_t
    type(steady_iteration_t) :: iteration
  contains
    procedure :: set_up, start, step, write_state, read_state, summarize
  end type steady_t

contains

  subroutine set_up(self, settings, comm, threads, error)
    class(steady_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: threads
    type(error_t), allocatable, intent(out) :: error

    call self%set_up_problem(settings, comm, threads, error)
    if (allocated(error)) return
    call self%iteration%set_up(self%problem, settings%numerics, self%spare_bytes)
    if (self%iteration%directions == 0 .and. self%spare_bytes < newton_bytes) then
      self%warning = "The memory has no room for Newton's method, so the run may converge slowly or not at all. Use more nodes."
    end if
  end subroutine set_up

  subroutine start(self, error)
    class(steady_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    call initialize(self%settings, self%problem, self%iteration%defect_correction, error)
    if (.not. allocated(error)) call record(self)
  end subroutine start

  subroutine step(self, error)
    class(steady_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    if (self%inherits_limiter) call self%inherit_limiter(.false.)
    ! Newton's method would only hide a run that has left all real flows.
    call self%iteration%iterate(self%problem, .not. allocated(self%runaway), error)
    if (allocated(error)) return
    call record(self)
    call find_runaway(self%problem, self%residual_drop, self%runaway)
  end subroutine step

  subroutine record(self)
    type(steady_t), intent(inout) :: self

    associate (iteration => self%iteration%defect_correction)
      call self%record_steady(iteration%first_residual, [iteration%residual, iteration%turbulence_residual], iteration%cfl%now)
    end associate
    self%evaluations = self%iteration%evaluations
  end subroutine record

  subroutine write_state(self, file)
    class(steady_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file

    call self%iteration%release()
    call write_switch(file, self%iteration)
    if (.not. self%converged .and. allocated(self%iteration%newton)) then
      call write_newton(file, self%problem, self%iteration)
    else if (.not. self%converged) then
      call write_anderson(file, self%problem%mesh, self%iteration%defect_correction)
    end if
    call self%write_flow(file)
  end subroutine write_state

  subroutine read_state(self, file, error)
    class(steady_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable, intent(out) :: error

    call self%read_stored_flow(file, error)
    if (.not. allocated(error)) call read_iteration(file, self%problem%mesh, self%iteration%defect_correction, error)
    if (.not. allocated(error)) call read_newton(file, self%problem, self%iteration, error)
    if (.not. allocated(error)) call record(self)
  end subroutine read_state

  subroutine summarize(self, summary)
    class(steady_t), intent(in) :: self
    type(json_t), intent(inout) :: summary

    call summary%add("residual", self%residuals(1))
    call summary%add("newton_steps", self%iteration%newton_steps)
    call summary%add("residual_evaluations", self%evaluations)
  end subroutine summarize
end module apexflow_steady
