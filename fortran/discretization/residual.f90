!> The residual R(q) of the flow and its closure: whole, in double precision, and with no side effect.
!>
!> It is the pass that feeds the iteration, with another receiver. Both q and R are (address, variable). The variables
!> of q are density, velocity, pressure and then the closure's. R is the net outflow of mass, momentum and energy from
!> each cell, less its sources, and then the same for the closure. In a time step it holds the time derivative too.
module apexflow_residual
  use apexflow_kinds, only: dp
  use apexflow_mesh, only: subdomain_t
  use apexflow_flow, only: flow_t
  use apexflow_residual_pass, only: residual_receiver_t
  use apexflow_problem, only: problem_t
  implicit none (type, external)
  private
  public :: present_state

  !> It takes its memory at the first evaluation, and serves one problem.
  type, extends(residual_receiver_t), public :: residual_t
    real(dp), allocatable :: values(:, :) !< 0 in the ghosts
    !> These stand in for the flow's own fields during an evaluation.
    real(dp), allocatable, private :: state(:, :), turbulence(:, :), viscosity(:), eddy_viscosity(:)
  contains
    procedure :: evaluate, take_plane
  end type residual_t

contains

  !> The q of a problem's present flow.
  pure function present_state(problem) result(q)
    type(problem_t), intent(in) :: problem
    real(dp) :: q(problem%mesh%size, 5 + size(problem%flow%turbulence, 2))

    q(:, :5) = problem%flow%state(:, :5)
    q(:, 6:) = problem%flow%turbulence
  end function present_state

  !> Sets `values` to R(q). The ghosts of q are not read. Of the problem, only work space changes. Collective.
  subroutine evaluate(self, problem, q)
    class(residual_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    real(dp), contiguous, intent(in) :: q(:, :)
    integer :: b

    if (.not. allocated(self%values)) call allocate_like(self, problem%flow)
    call swap_fields(self, problem%flow)
    !$omp parallel do schedule(dynamic)
    do b = 1, size(problem%mesh%subdomains)
      call copy_cells(problem%mesh%subdomains(b), q, problem%flow)
    end do
    call problem%fill_ghosts()
    call problem%evaluate(self)
    call swap_fields(self, problem%flow)
  end subroutine evaluate

  !> Pencils pass over ghosts that nothing fills, so those must start with finite values.
  pure subroutine allocate_like(self, flow)
    type(residual_t), intent(inout) :: self
    type(flow_t), intent(in) :: flow

    allocate (self%values(size(flow%state, 1), 5 + size(flow%turbulence, 2)), source=0.0_dp)
    self%state = flow%state
    self%turbulence = flow%turbulence
    if (.not. flow%viscous) return
    self%viscosity = flow%viscosity
    self%eddy_viscosity = flow%eddy_viscosity
  end subroutine allocate_like

  pure subroutine swap_fields(self, flow)
    type(residual_t), intent(inout) :: self
    type(flow_t), intent(inout) :: flow

    call swap_columns(self%state, flow%state)
    call swap_columns(self%turbulence, flow%turbulence)
    call swap(self%viscosity, flow%viscosity)
    call swap(self%eddy_viscosity, flow%eddy_viscosity)
  end subroutine swap_fields

  pure subroutine swap(a, b)
    real(dp), allocatable, intent(inout) :: a(:), b(:)
    real(dp), allocatable :: kept(:)

    call move_alloc(a, kept)
    call move_alloc(b, a)
    call move_alloc(kept, b)
  end subroutine swap

  pure subroutine swap_columns(a, b)
    real(dp), allocatable, intent(inout) :: a(:, :), b(:, :)
    real(dp), allocatable :: kept(:, :)

    call move_alloc(a, kept)
    call move_alloc(b, a)
    call move_alloc(kept, b)
  end subroutine swap_columns

  pure subroutine copy_cells(subdomain, q, flow)
    type(subdomain_t), intent(in) :: subdomain
    real(dp), contiguous, intent(in) :: q(:, :)
    type(flow_t), intent(inout) :: flow
    integer :: j, k, first, last

    do k = subdomain%first(3), subdomain%last(3)
      do j = subdomain%first(2), subdomain%last(2)
        first = subdomain%address([subdomain%first(1), j, k])
        last = first + subdomain%last(1) - subdomain%first(1)
        flow%state(first:last, :5) = q(first:last, :5)
        flow%turbulence(first:last, :) = q(first:last, 6:)
      end do
    end do
  end subroutine copy_cells

  pure subroutine take_plane(self, subdomain, k, flow)
    class(residual_t), intent(inout) :: self
    type(subdomain_t), intent(in) :: subdomain
    integer, intent(in) :: k
    type(flow_t), intent(in) :: flow
    integer :: j, first, from

    if (k < subdomain%first(3) .or. k > subdomain%last(3)) return
    associate (more => subdomain%last(1) - subdomain%first(1))
      do j = subdomain%first(2), subdomain%last(2)
        first = subdomain%address([subdomain%first(1), j, k])
        from = subdomain%in_window(first)
        self%values(first:first + more, :5) = flow%residual(from:from + more, :)
        self%values(first:first + more, 6:) = flow%turbulence_residual(from:from + more, :)
      end do
    end associate
  end subroutine take_plane
end module apexflow_residual
