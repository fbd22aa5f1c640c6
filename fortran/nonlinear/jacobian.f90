!> Products of the preconditioned Jacobian with a vector, by a difference of two residuals (Knoll and Keyes 2004).
!>
!> A vector is (lane, variable, place), in the layout of apexflow_tiling. It holds changes of pressure, velocity, entropy
!> and the closure's variables, each over its own scale, so that its norm weighs them alike. Padding holds zeros.
module apexflow_jacobian
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_gas, only: heat_ratio, density, pressure
  use apexflow_flow, only: flow_t
  use apexflow_problem, only: problem_t
  use apexflow_packing, only: area_scale
  use apexflow_linear_system, only: linear_system_t
  use apexflow_preconditioner, only: preconditioner_t
  implicit none (type, external)
  private
  public :: jacobian_bytes

  !> A relative change of a closure's variable acts on the flow about as this relative change of velocity does.
  real(sp), parameter :: closure_weight = 0.05_sp
  real(dp), parameter :: usual_perturbation = 1.0e-8_dp !< the root mean square over the cells
  !> Where a closure's variable grows or decays exponentially, as at transition, Newton's step would take it to the
  !> unstable laminar state or below zero. These multiples of its rate damp that step to a doubling, or a fall by two thirds.
  real(sp), parameter :: growth_damping = 2, decay_damping = 0.5_sp

  !> Every procedure is collective.
  type, public :: jacobian_t
    private
    real(dp), allocatable :: base(:, :, :) !< the state of the linearization, laid out as a vector
    real(sp), allocatable :: damping(:, :, :) !< D of the closure's variables; see apexflow_newton_krylov
    real(sp) :: shift = 0 !< D of the flow
    integer :: width = 0, places = 0 !< the closure's variables, and the places of the tiling
    real(dp) :: speed = 0, dynamic = 0 !< the scales of velocity, and of pressure over the bulk modulus
    real(dp), allocatable :: floors(:) !< with its magnitude, the scale of each of the closure's variables
    real(dp) :: perturbation = 0
  contains
    procedure :: set_up, keep_state, restore, set_damping, multiply, get_correction, add_correction, put_changes
  end type jacobian_t

contains

  !> For each cell, with the residual that the linear system keeps.
  pure integer function jacobian_bytes(width)
    integer, intent(in) :: width !< the closure's variables

    jacobian_bytes = 2*8*(5 + width) + 4*width
  end function jacobian_bytes

  subroutine set_up(self, problem, system)
    class(jacobian_t), intent(out) :: self
    type(problem_t), intent(in) :: problem
    type(linear_system_t), intent(inout) :: system

    self%width = size(problem%flow%turbulence, 2)
    self%places = system%tiling%places
    allocate (self%base(lanes, 5 + self%width, self%places), self%damping(lanes, self%width, self%places), self%floors(self%width))
    allocate (system%kept_residual, mold=self%base)
    self%speed = problem%flow%stream%speed
    self%dynamic = min(self%speed, 1.0_dp)**2
    if (self%width > 0) self%floors = problem%closure%variables%free_stream*problem%closure%variables%negligible
    self%perturbation = usual_perturbation*sqrt(problem%cells)
  end subroutine set_up

  subroutine keep_state(self, flow, system)
    class(jacobian_t), intent(inout) :: self
    type(flow_t), intent(in) :: flow
    type(linear_system_t), intent(in) :: system
    integer :: n, l

    !$omp parallel do private(l)
    do n = 1, size(system%tiling%place)
      do l = 1, merge(lanes, 0, system%tiling%place(n) > 0)
        self%base(l, :5, system%tiling%place(n)) = flow%state(system%tiling%address(l, n), :5)
        self%base(l, 6:, system%tiling%place(n)) = flow%turbulence(system%tiling%address(l, n), :)
      end do
    end do
  end subroutine keep_state

  !> Gives the flow the state that was kept, without its ghosts.
  subroutine restore(self, system, flow)
    class(jacobian_t), intent(in) :: self
    type(linear_system_t), intent(in) :: system
    type(flow_t), intent(inout) :: flow
    integer :: n, l

    !$omp parallel do private(l)
    do n = 1, size(system%tiling%place)
      do l = 1, merge(lanes, 0, system%tiling%place(n) > 0)
        flow%state(system%tiling%address(l, n), :5) = self%base(l, :5, system%tiling%place(n))
        flow%turbulence(system%tiling%address(l, n), :) = self%base(l, 6:, system%tiling%place(n))
      end do
    end do
  end subroutine restore

  !> From the preconditioner's correction at the kept state, whose size is the rate of each change.
  subroutine set_damping(self, shift, correction)
    class(jacobian_t), intent(inout) :: self
    real(dp), intent(in) :: shift
    real(sp), intent(in) :: correction(lanes, 5 + self%width, self%places)
    integer :: n

    self%shift = real(shift, sp)
    !$omp parallel do
    do n = 1, self%places
      self%damping(:, :, n) = self%shift + min(max(growth_damping*correction(:, 6:, n), -decay_damping*correction(:, 6:, n)) &
                                               *(1/closure_weight), 1.0_sp)
    end do
  end subroutine set_damping

  !> Replaces a vector of norm 1 by (D + inverse(M) dR/dq) times it, and leaves the flow perturbed.
  subroutine multiply(self, problem, preconditioner, vector)
    class(jacobian_t), intent(in) :: self
    type(problem_t), intent(inout) :: problem
    type(preconditioner_t), intent(inout) :: preconditioner
    real(sp), intent(inout) :: vector(lanes, 5 + self%width, self%places)
    integer :: n, place

    !$omp parallel do private(place)
    do n = 1, size(preconditioner%system%tiling%place)
      place = preconditioner%system%tiling%place(n)
      if (place > 0) call perturb(self, problem%mesh%size, preconditioner%system%tiling%address(:, n), self%base(:, :, place), &
                                  vector(:, :, place), problem%flow%state, problem%flow%turbulence)
    end do
    call problem%fill_ghosts()
    call preconditioner%apply_to_difference(problem, -1/self%perturbation)
    call self%add_correction(preconditioner%system, vector)
  end subroutine multiply

  pure subroutine perturb(self, cells, address, base, vector, state, turbulence)
    type(jacobian_t), intent(in) :: self
    integer, intent(in) :: cells, address(lanes)
    real(dp), intent(in) :: base(lanes, 5 + self%width)
    real(sp), intent(in) :: vector(lanes, 5 + self%width)
    real(dp), intent(inout) :: state(cells, 5), turbulence(cells, self%width)
    real(dp) :: q(lanes, 5), t(lanes)
    integer :: v, l

    q(:, density) = base(:, density) + base(:, density)*self%perturbation*(self%dynamic*vector(:, 1) + vector(:, 5))
    q(:, 2:4) = base(:, 2:4) + (self%perturbation*self%speed)*vector(:, 2:4)
    q(:, pressure) = base(:, pressure) + base(:, pressure)*(self%perturbation*heat_ratio*self%dynamic)*vector(:, 1)
    do l = 1, lanes
      state(address(l), :) = q(l, :)
    end do
    do v = 1, self%width
      t = base(:, 5 + v) + (self%perturbation/closure_weight)*(abs(base(:, 5 + v)) + self%floors(v))*vector(:, 5 + v)
      do l = 1, lanes
        turbulence(address(l), v) = t(l)
      end do
    end do
  end subroutine perturb

  !> The changes that the preconditioner has left in its system, as a vector.
  subroutine get_correction(self, system, vector)
    class(jacobian_t), intent(in) :: self
    type(linear_system_t), intent(in) :: system
    real(sp), intent(out) :: vector(lanes, 5 + self%width, self%places)
    integer :: n

    !$omp parallel do
    do n = 1, self%places
      call scale_changes(self, system, n, vector(:, :, n))
    end do
  end subroutine get_correction

  !> Replaces a vector by D times it, plus those changes.
  subroutine add_correction(self, system, vector)
    class(jacobian_t), intent(in) :: self
    type(linear_system_t), intent(in) :: system
    real(sp), intent(inout) :: vector(lanes, 5 + self%width, self%places)
    real(sp) :: changes(lanes, 5 + self%width)
    integer :: n

    !$omp parallel do private(changes)
    do n = 1, self%places
      call scale_changes(self, system, n, changes)
      vector(:, :5, n) = changes(:, :5) + self%shift*vector(:, :5, n)
      vector(:, 6:, n) = changes(:, 6:) + self%damping(:lanes, :, n)*vector(:, 6:, n)
    end do
  end subroutine add_correction

  pure subroutine scale_changes(self, system, place, vector)
    type(jacobian_t), intent(in) :: self
    type(linear_system_t), intent(in) :: system
    integer, intent(in) :: place
    real(sp), intent(out) :: vector(lanes, 5 + self%width)
    integer :: v, s

    s = system%tiling%slot_at(place)
    vector(:, 1) = system%levels(1)%x(:lanes, 1, s)/real(heat_ratio*self%dynamic*self%base(:lanes, pressure, place), sp)
    vector(:, 2:4) = system%levels(1)%x(:lanes, 2:4, s)*real(1/self%speed, sp)
    vector(:, 5) = system%levels(1)%x(:lanes, 5, s)
    do v = 1, self%width
      vector(:, 5 + v) = closure_weight*system%closure%x(:lanes, v, s) &
                         /real(abs(self%base(:lanes, 5 + v, place)) + self%floors(v), sp)
    end do
    do v = 1, 5 + self%width
      vector(:, v) = merge(vector(:, v), 0.0_sp, system%cells(:lanes, area_scale, s) > 0)
    end do
  end subroutine scale_changes

  !> The inverse of `get_correction`.
  subroutine put_changes(self, vector, system)
    class(jacobian_t), intent(in) :: self
    real(sp), intent(in) :: vector(lanes, 5 + self%width, self%places)
    type(linear_system_t), intent(inout) :: system
    integer :: n, s, v

    !$omp parallel do private(s, v)
    do n = 1, self%places
      s = system%tiling%slot_at(n)
      system%levels(1)%x(:, 1, s) = vector(:, 1, n)*real(heat_ratio*self%dynamic*self%base(:, pressure, n), sp)
      system%levels(1)%x(:, 2:4, s) = vector(:, 2:4, n)*real(self%speed, sp)
      system%levels(1)%x(:, 5, s) = vector(:, 5, n)
      do v = 1, self%width
        system%closure%x(:, v, s) = vector(:, 5 + v, n)*real(abs(self%base(:, 5 + v, n)) + self%floors(v), sp)*(1/closure_weight)
      end do
    end do
  end subroutine put_changes
end module apexflow_jacobian
