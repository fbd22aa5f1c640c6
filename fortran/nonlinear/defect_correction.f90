!> Defect correction: each iteration applies the preconditioner once to the residual of the full scheme, limits the step,
!> and accelerates it.
module apexflow_defect_correction
  use, intrinsic :: iso_c_binding, only: c_bool
  use apexflow_kinds, only: dp, lanes
  use apexflow_cache, only: align_arrays
  use apexflow_errors, only: error_t
  use apexflow_settings, only: numerics_settings_t
  use apexflow_problem, only: problem_t
  use apexflow_preconditioner, only: preconditioner_t
  use apexflow_cfl_control, only: cfl_control_t, new_cfl_control
  use apexflow_step_limits, only: limit_changes
  use apexflow_anderson, only: anderson_t
  use apexflow_update, only: update_fields
  use apexflow_blow_up, only: find_blow_up
  implicit none (type, external)
  private

  real(dp), parameter :: setback_factor = 3 !< a steady residual that grows by this much in one iteration has jumped

  !> It serves one problem. Every procedure is collective.
  type, public :: defect_correction_t
    type(preconditioner_t) :: preconditioner
    type(anderson_t) :: anderson
    type(cfl_control_t) :: cfl
    real(dp) :: residual = 0, turbulence_residual = 0 !< root mean squares, at the start of the last iteration
    real(dp) :: first_residual = 0 !< of the flow that it was set up with
    logical :: is_calm = .false. !< the last step could be taken nearly whole
  contains
    procedure :: set_up, set_up_anderson, iterate, last_change
  end type defect_correction_t

contains

  subroutine set_up(self, problem, numerics)
    class(defect_correction_t), intent(out) :: self
    type(problem_t), intent(inout) :: problem
    type(numerics_settings_t), intent(in) :: numerics

    call self%preconditioner%set_up(problem, numerics%implicit)
    call self%set_up_anderson()
    self%cfl = new_cfl_control(merge(numerics%cfl, self%preconditioner%usual_cfl(), numerics%cfl > 0))
    call self%preconditioner%measure_residual(problem)
    self%residual = self%preconditioner%squares(1)
    call problem%mesh%comm%sum(self%residual)
    self%residual = sqrt(self%residual/problem%cells)
    self%first_residual = self%residual
  end subroutine set_up

  subroutine set_up_anderson(self)
    class(defect_correction_t), intent(inout) :: self

    call align_arrays(.true._c_bool)
    call self%anderson%set_up(5 + size(self%preconditioner%system%closure%x, 2), self%preconditioner%system%tiling%places)
    call align_arrays(.false._c_bool)
  end subroutine set_up_anderson

  subroutine iterate(self, problem, error)
    class(defect_correction_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    type(error_t), allocatable, intent(out) :: error
    real(dp) :: before, sums(3)
    integer :: limited_here
    logical :: setback

    before = self%residual
    associate (system => self%preconditioner%system, limited => sums(3))
      call self%preconditioner%update_and_apply(problem, self%cfl%now)
      call limit_changes(problem, system, limited_here, whole=.false.)
      sums = [self%preconditioner%squares, real(limited_here, dp)]
      call problem%mesh%comm%sum(sums)
      self%residual = sqrt(sums(1)/problem%cells)
      self%turbulence_residual = sqrt(sums(2)/problem%cells)
      if (.not. self%residual < huge(1.0_dp)) then
        call self%preconditioner%measure_residual(problem) ! the step has overwritten it
        call find_blow_up(problem, system, .true., error)
        return
      end if
      setback = self%residual > setback_factor*before .and. before > 0 .and. .not. problem%flow%bdf_coefficient > 0
      self%is_calm = .not. setback .and. self%cfl%is_steady(limited, problem%cells)
      if (.not. self%is_calm) call self%anderson%reset()
      call self%anderson%accelerate(problem%mesh%comm, system%tiling%slot_at, system%levels(1)%x, system%closure%x)
      call update_fields(problem%mesh, system%tiling, system%levels(1)%x, system%closure%x, problem%closure, problem%flow)
      if (limited > 0) call find_blow_up(problem, system, .false., error)
      if (allocated(error)) return
      call self%cfl%adapt(limited, problem%cells, setback)
    end associate
    call problem%fill_ghosts()
  end subroutine iterate

  !> Of velocity in the iteration just done: the root mean square over the cells, over the free-stream speed.
  real(dp) function last_change(self, problem)
    class(defect_correction_t), intent(in) :: self
    type(problem_t), intent(in) :: problem
    integer :: n

    last_change = 0
    associate (system => self%preconditioner%system)
      do n = 1, system%tiling%places
        last_change = last_change + sum(system%levels(1)%x(:lanes, 2:4, system%tiling%slot_at(n))**2)
      end do
    end associate
    call problem%mesh%comm%sum(last_change)
    last_change = sqrt(last_change/problem%cells)/problem%flow%stream%mach
  end function last_change
end module apexflow_defect_correction
