!> Drives a problem to its steady state: by defect correction for as long as that gains quickly, and then by Newton's method.
module apexflow_steady_iteration
  use apexflow_kinds, only: dp
  use apexflow_cache, only: release_heap
  use apexflow_errors, only: error_t
  use apexflow_settings, only: numerics_settings_t
  use apexflow_problem, only: problem_t
  use apexflow_defect_correction, only: defect_correction_t
  use apexflow_newton_krylov, only: newton_krylov_t, directions_within
  use apexflow_load_convergence, only: round_off_residual
  implicit none (type, external)
  private

  real(dp), parameter, public :: newton_bytes = 600 !< the most that Newton's method takes for each cell
  !> Defect correction is too slow when its residual has not fallen by this factor in so many iterations.
  real(dp), parameter :: wanted_gain = 3
  integer, parameter :: first_patience = 30
  !> While many cells are limited the flow is still on its way, and Newton's method is tried only after this many more.
  integer, parameter :: patience_while_limited = 200
  !> Careful and bold attempts of Newton's method take turns. In this range a shock may buffet, and a bold one comes first.
  real(dp), parameter :: buffet_machs(2) = [0.65_dp, 0.95_dp]

  !> It serves one problem. Every procedure is collective.
  type, public :: steady_iteration_t
    type(defect_correction_t) :: defect_correction !< it holds the preconditioner, the CFL number and the residuals of both
    type(newton_krylov_t), allocatable :: newton !< only while it is at work
    integer :: directions = 0 !< of GMRES; with 0 there is no room for Newton's method
    integer :: evaluations = 0 !< of the residual on this grid
    integer :: newton_steps = 0, newton_failures = 0
    real(dp) :: mark = huge(1.0_dp) !< the residual at the last gain of defect correction
    integer :: waited = 0 !< iterations since then
  contains
    procedure :: set_up, iterate, begin_newton, release
  end type steady_iteration_t

contains

  subroutine set_up(self, problem, numerics, spare_bytes)
    class(steady_iteration_t), intent(out) :: self
    type(problem_t), intent(inout) :: problem
    type(numerics_settings_t), intent(in) :: numerics
    real(dp), intent(in) :: spare_bytes !< for each cell

    call self%defect_correction%set_up(problem, numerics)
    self%directions = directions_within(min(spare_bytes, newton_bytes), problem, self%defect_correction%preconditioner%system)
  end subroutine set_up

  subroutine iterate(self, problem, may_switch, error)
    class(steady_iteration_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    logical, intent(in) :: may_switch !< to Newton's method
    type(error_t), allocatable, intent(out) :: error

    if (allocated(self%newton)) then
      call take_newton_step(self, problem)
      return
    end if
    associate (cheap => self%defect_correction)
      call cheap%iterate(problem, error)
      self%evaluations = self%evaluations + 1
      self%waited = self%waited + 1
      if (wanted_gain*cheap%residual < self%mark) then
        self%mark = cheap%residual
        self%waited = 0
      end if
      ! Each failure of Newton's method doubles the patience, which bounds the work on a flow that has no steady state.
      if (self%waited < first_patience*2**min(self%newton_failures, 20) + merge(0, patience_while_limited, cheap%is_calm)) return
      if (cheap%residual <= round_off_residual) return
    end associate
    if (may_switch .and. .not. allocated(error) .and. self%directions > 0) call self%begin_newton(problem)
  end subroutine iterate

  subroutine begin_newton(self, problem)
    class(steady_iteration_t), intent(inout) :: self
    type(problem_t), intent(in) :: problem
    logical :: may_buffet

    may_buffet = problem%flow%stream%mach > buffet_machs(1) .and. problem%flow%stream%mach < buffet_machs(2)
    call self%defect_correction%anderson%release()
    call release_heap()
    self%mark = huge(self%mark)
    self%waited = 0
    allocate (self%newton)
    call self%newton%set_up(problem, self%defect_correction%preconditioner%system, self%directions, &
                            is_bold=modulo(self%newton_failures, 2) == merge(0, 1, may_buffet))
  end subroutine begin_newton

  subroutine take_newton_step(self, problem)
    type(steady_iteration_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem

    associate (cheap => self%defect_correction)
      call self%newton%iterate(problem, cheap%preconditioner, cheap%cfl%now)
      self%newton_steps = self%newton_steps + 1
      self%evaluations = self%evaluations + self%newton%evaluations
      cheap%residual = self%newton%residuals(1)
      cheap%turbulence_residual = self%newton%residuals(2)
      if (cheap%cfl%now < cheap%cfl%largest) then
        call cheap%cfl%adapt(0.0_dp, problem%cells, setback=.false.)
        self%newton%is_linearized = .false.
      end if
      if (.not. self%newton%has_failed()) return
      deallocate (self%newton, cheap%preconditioner%system%kept_residual)
      call release_heap()
      call cheap%set_up_anderson()
    end associate
    self%newton_failures = self%newton_failures + 1
  end subroutine take_newton_step

  !> Gives back the memory of what no iteration needs from the one before.
  subroutine release(self)
    class(steady_iteration_t), intent(inout) :: self

    call self%defect_correction%preconditioner%system%release()
    if (allocated(self%newton)) self%newton%is_linearized = .false.
  end subroutine release
end module apexflow_steady_iteration
