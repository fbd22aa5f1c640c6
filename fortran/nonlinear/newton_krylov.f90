!> Jacobian-free Newton-Krylov on the flow and its closure together, with pseudo-transient continuation (Kelley and Keyes 1998).
!>
!> A step solves (D + inverse(M) dR/dq) dq = -inverse(M) R, for the preconditioner M and a diagonal damping D that falls
!> as the steps come true. M stands on the left, so GMRES minimizes an estimate of the error. On the right it would
!> minimize the residual, which thin cells dominate.
module apexflow_newton_krylov
  use apexflow_kinds, only: dp, lanes
  use apexflow_problem, only: problem_t
  use apexflow_linear_system, only: linear_system_t
  use apexflow_preconditioner, only: preconditioner_t
  use apexflow_krylov_vectors, only: norm_of
  use apexflow_gmres, only: gmres_t
  use apexflow_jacobian, only: jacobian_t, jacobian_bytes
  use apexflow_step_limits, only: limit_changes
  use apexflow_update, only: update_fields
  implicit none (type, external)
  private
  public :: directions_within

  integer, parameter :: most_directions = 30, fewest_directions = 8, remembered_steps = 3
  real(dp), parameter :: linear_tolerance = 0.1_dp
  real(dp), parameter :: first_shift = 0.03_dp, least_shift = 1.0e-4_dp, largest_shift = 1

  !> A step is judged by its misfit: the norm of what it leaves of the damped equations, over that before it.
  type :: control_t
    real(dp) :: worst_misfit !< of a step that is taken
    real(dp) :: poor_misfit !< above which the damping rises
    real(dp) :: slow_fall !< of the damping, after a step that was taken but far from linear
    integer :: patience !< steps in which the correction must halve
  end type control_t

  !> Care suits a flow that is nearly right but for a few cells. A shock that buffets comes to rest only under long steps,
  !> which move it by whole cells and fit badly.
  type(control_t), parameter :: careful = control_t(2, 1, 1.2_dp, 20), bold = control_t(10, 3, 2, 50)
  real(dp), parameter :: smoothing_excess = 0.2_dp, linear_excess = 0.3_dp !< of the misfit over that of the linear solve
  integer, parameter :: tries = 3, most_smoothings = 3

  !> It serves one problem. Every procedure but `has_failed` is collective.
  type, public :: newton_krylov_t
    type(gmres_t) :: gmres
    real(dp) :: shift = first_shift !< the part of D that is the same everywhere
    real(dp) :: mark = huge(1.0_dp) !< the norm of the correction when it last halved
    integer :: waited = 0 !< steps since then
    real(dp) :: residuals(2) = 0 !< of the present flow and closure, as root mean squares
    integer :: evaluations = 0 !< of the residual, in the last step
    logical :: is_linearized = .false. !< the preconditioner holds its update, and its correction, for the present flow
    type(jacobian_t), private :: jacobian
    type(control_t), private :: control = careful
  contains
    procedure :: set_up, iterate, has_failed
  end type newton_krylov_t

contains

  !> How many directions GMRES may keep with this much memory for each cell; 0 if too few would fit. Collective.
  integer function directions_within(bytes, problem, system) result(directions)
    real(dp), intent(in) :: bytes
    type(problem_t), intent(in) :: problem
    type(linear_system_t), intent(in) :: system
    real(dp) :: padded

    padded = real(lanes, dp)*system%tiling%places
    call problem%mesh%comm%sum(padded)
    associate (width => size(problem%flow%turbulence, 2))
      directions = int((bytes*problem%cells/padded - jacobian_bytes(width) - 4*(5 + width))/(2*(5 + width))) - remembered_steps
    end associate
    directions = merge(min(directions, most_directions), 0, directions >= fewest_directions)
  end function directions_within

  subroutine set_up(self, problem, system, directions, is_bold)
    class(newton_krylov_t), intent(out) :: self
    type(problem_t), intent(in) :: problem
    type(linear_system_t), intent(inout) :: system
    integer, intent(in) :: directions
    logical, intent(in) :: is_bold

    if (is_bold) self%control = bold
    call self%jacobian%set_up(problem, system)
    call self%gmres%set_up(size(system%kept_residual), directions, remembered_steps)
  end subroutine set_up

  pure logical function has_failed(self)
    class(newton_krylov_t), intent(in) :: self

    has_failed = self%shift >= largest_shift .or. self%waited >= self%control%patience
  end function has_failed

  !> One step. If no part of it is good enough, the flow stays as it was.
  subroutine iterate(self, problem, preconditioner, cfl)
    class(newton_krylov_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    type(preconditioner_t), intent(inout) :: preconditioner
    real(dp), intent(in) :: cfl !< of the preconditioner
    real(dp) :: norm, misfit
    integer :: try

    if (.not. self%is_linearized) call linearize(self, problem, preconditioner, cfl)
    self%evaluations = 0
    call self%jacobian%keep_state(problem%flow, preconditioner%system)
    call self%jacobian%get_correction(preconditioner%system, self%gmres%vector)
    call self%jacobian%set_damping(self%shift, self%gmres%vector)
    norm = norm_of(problem%mesh%comm, self%gmres%vector)
    call solve(self, problem, preconditioner)
    do try = 1, tries
      call try_step(self, problem, preconditioner, cfl, 3.0_dp**(1 - try), norm, misfit)
      if (misfit < self%control%worst_misfit) exit
    end do
    if (try > tries) then
      call self%jacobian%restore(preconditioner%system, problem%flow)
      call problem%fill_ghosts()
      call linearize(self, problem, preconditioner, cfl)
    end if
    self%shift = max(least_shift, self%shift*shift_factor(self%control, try > 1, misfit, self%gmres%residual))
    self%waited = self%waited + 1
    if (2*norm < self%mark) then
      self%mark = norm
      self%waited = 0
    end if
  end subroutine iterate

  subroutine linearize(self, problem, preconditioner, cfl)
    type(newton_krylov_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    type(preconditioner_t), intent(inout) :: preconditioner
    real(dp), intent(in) :: cfl

    call preconditioner%update_and_apply(problem, cfl)
    self%residuals = preconditioner%squares
    call problem%mesh%comm%sum(self%residuals)
    self%residuals = sqrt(self%residuals/problem%cells)
    self%evaluations = self%evaluations + 1
    self%is_linearized = .true.
  end subroutine linearize

  subroutine solve(self, problem, preconditioner)
    type(newton_krylov_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    type(preconditioner_t), intent(inout) :: preconditioner

    call self%gmres%start(problem%mesh%comm)
    do while (self%gmres%can_extend() .and. self%gmres%residual > linear_tolerance)
      call self%jacobian%multiply(problem, preconditioner, self%gmres%vector)
      call self%gmres%extend(problem%mesh%comm)
    end do
    call self%gmres%finish(problem%mesh%comm)
    self%evaluations = self%evaluations + self%gmres%count
  end subroutine solve

  !> Takes a part of the step, within the limits that keep the flow physical. The switches of a closure or a limiter leave
  !> errors in single cells, which a few plain corrections remove far more cheaply than a shorter step would.
  subroutine try_step(self, problem, preconditioner, cfl, part, norm, misfit)
    type(newton_krylov_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    type(preconditioner_t), intent(inout) :: preconditioner
    real(dp), intent(in) :: cfl, part, norm
    real(dp), intent(out) :: misfit
    real(dp) :: before
    integer :: smoothing, limited

    associate (system => preconditioner%system, gmres => self%gmres)
      call self%jacobian%restore(system, problem%flow)
      call gmres%get_solution(part)
      call self%jacobian%put_changes(self%gmres%vector, system)
      before = huge(before)
      do smoothing = 0, most_smoothings
        call limit_changes(problem, system, limited, whole=smoothing == 0)
        call update_fields(problem%mesh, system%tiling, preconditioner%system%levels(1)%x, preconditioner%system%closure%x, &
                           problem%closure, problem%flow)
        call problem%fill_ghosts()
        call linearize(self, problem, preconditioner, cfl)
        call gmres%get_solution(-part)
        call self%jacobian%add_correction(system, self%gmres%vector)
        misfit = norm_of(problem%mesh%comm, self%gmres%vector)/max(norm, tiny(norm))
        if (.not. (misfit >= gmres%residual + smoothing_excess .and. misfit <= before)) exit
        before = misfit
      end do
    end associate
  end subroutine try_step

  !> More damping makes both the step and its linear solve easier, so it rises when either has gone badly.
  pure real(dp) function shift_factor(control, shortened, misfit, linear_misfit) result(factor)
    type(control_t), intent(in) :: control
    logical, intent(in) :: shortened
    real(dp), intent(in) :: misfit, linear_misfit

    if (shortened) then
      factor = 4
    else if (misfit > control%poor_misfit .or. linear_misfit > 0.8_dp) then
      factor = 2
    else if (linear_misfit > 0.5_dp) then
      factor = 1
    else
      factor = merge(1/3.0_dp, 1/control%slow_fall, misfit < linear_misfit + linear_excess)
    end if
  end function shift_factor
end module apexflow_newton_krylov
