!> Dual time stepping (Jameson 1991): each time step is iterated like a steady problem. Every procedure is collective.
module apexflow_dual_time
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, text
  use apexflow_settings, only: time_settings_t
  use apexflow_json_file, only: json_t
  use apexflow_problem, only: problem_t
  use apexflow_defect_correction, only: defect_correction_t
  use apexflow_runaway, only: find_runaway_in_time
  use apexflow_time_levels, only: time_levels_t
  implicit none (type, external)
  private

  !> A step that starts below this residual is measured against it, so a flow at rest is not chased into round-off.
  real(dp), parameter, public :: quiet_residual = 1.0e-7_dp
  !> Slivers round a grid's axis hold the residual up long after the flow has stopped changing. So once the residual
  !> keeps more than `slow` of itself, the tolerance is applied to the correction, the first counting as at least `negligible`.
  real(dp), parameter :: slow = 0.5_dp, negligible = 2.0e-4_dp
  !> Baldwin and Lomax's length scale can hop between two peaks without end, so after these it is held for the step.
  integer, parameter :: searching_subiterations = 3

  type, public :: dual_time_t
    type(time_settings_t) :: settings
    real(dp) :: step = 0 !< in grid lengths over the free-stream speed
    real(dp) :: time = 0 !< in the same unit; during a step, that of its end
    type(time_levels_t) :: levels
    integer :: taken = 0, missed = 0 !< steps, and those of them that missed the tolerance
    integer :: subiterations = 0 !< of the newest step
    real(dp) :: all_subiterations = 0
    real(dp) :: residual_drop = 0 !< orders by which the residual fell in the newest step
  contains
    procedure :: begin_step, solve_step, counters, resume, warning, summarize
  end type dual_time_t

contains

  !> Leaves a first guess in the flow. The grid may move between this and `solve_step`.
  subroutine begin_step(self, problem)
    class(dual_time_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    logical :: extrapolated

    ! Extrapolation can triple the error that a step leaves, so it follows only a step that has cut its residual well.
    extrapolated = 10**(-self%residual_drop) <= min(max(self%settings%tolerance, 0.05_dp), 0.2_dp)
    self%time = self%time + self%step
    call self%levels%begin_step(problem, self%step/problem%flow%stream%mach, extrapolated)
  end subroutine begin_step

  subroutine solve_step(self, problem, iteration, runaway, error)
    class(dual_time_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    type(defect_correction_t), intent(inout) :: iteration
    type(error_t), allocatable, intent(out) :: runaway, error
    real(dp) :: first, before, first_change
    integer :: n

    call self%levels%set_sources(problem)
    call problem%fill_ghosts()
    call iteration%anderson%reset()
    first = quiet_residual
    first_change = negligible
    associate (tolerance => self%settings%tolerance, most => self%settings%max_subiterations)
      do n = 1, most
        self%subiterations = n
        before = iteration%residual
        if (allocated(problem%closure)) problem%closure%frozen = n > searching_subiterations
        call iteration%iterate(problem, error)
        if (allocated(problem%closure)) problem%closure%frozen = .false.
        if (allocated(error)) return
        if (n == 1) first = max(iteration%residual, quiet_residual)
        if (iteration%residual <= tolerance*first) exit
        if (n == 1) first_change = max(iteration%last_change(problem), negligible)
        if (n > 2 .and. iteration%residual > slow*before) then
          if (iteration%last_change(problem) < tolerance*first_change) exit
        end if
      end do
      if (tolerance > 0 .and. n > most) self%missed = self%missed + 1
      self%residual_drop = log10(first/max(iteration%residual, epsilon(first)*first))
      call find_runaway_in_time(problem, n <= most .or. self%residual_drop > 1, runaway)
    end associate
    self%taken = self%taken + 1
    self%all_subiterations = self%all_subiterations + self%subiterations
    call self%levels%end_step()
  end subroutine solve_step

  !> What a restart needs beside the time levels.
  pure function counters(self)
    class(dual_time_t), intent(in) :: self
    real(dp) :: counters(6)

    counters = [self%time, real([self%taken, self%missed, self%subiterations], dp), self%all_subiterations, self%residual_drop]
  end function counters

  pure subroutine resume(self, stored)
    class(dual_time_t), intent(inout) :: self
    real(dp), intent(in) :: stored(6) !< from `counters`

    self%time = stored(1)
    self%taken = nint(stored(2))
    self%missed = nint(stored(3))
    self%subiterations = nint(stored(4))
    self%all_subiterations = stored(5)
    self%residual_drop = stored(6)
  end subroutine resume

  !> For a run that has missed steps.
  function warning(self)
    class(dual_time_t), intent(in) :: self
    character(:), allocatable :: warning

    warning = "In "//text(self%missed)//" of "//text(self%taken)//" time steps the sub-iterations missed their tolerance. "// &
              "If that is more than a few, shorten [time] step or raise max_subiterations."
  end function warning

  subroutine summarize(self, summary)
    class(dual_time_t), intent(in) :: self
    type(json_t), intent(inout) :: summary

    call summary%add("time", self%time)
    call summary%begin("subiterations")
    call summary%add("mean", self%all_subiterations/max(self%taken, 1))
    call summary%add("limit", self%settings%max_subiterations)
    call summary%add("tolerance", self%settings%tolerance)
    call summary%add("missed_steps", self%missed)
    call summary%end()
  end subroutine summarize
end module apexflow_dual_time
