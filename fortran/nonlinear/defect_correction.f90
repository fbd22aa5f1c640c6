!> The discrete problem on one grid, and one iteration on it.
module apexflow_defect_correction
  use, intrinsic :: iso_c_binding, only: c_bool
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_cache, only: align_arrays
  use apexflow_errors, only: error_t, fail, diverged
  use apexflow_settings, only: settings_t
  use apexflow_communicator, only: communicator_t
  use apexflow_gas, only: free_stream_t, new_free_stream, density, pressure
  use apexflow_layout, only: layout_t
  use apexflow_mesh, only: mesh_t, points_t, allocate_mesh
  use apexflow_connectivity, only: connect
  use apexflow_metrics, only: read_points, measure
  use apexflow_flow, only: flow_t, allocate_flow
  use apexflow_ghosts, only: fill_ghosts
  use apexflow_flow_terms, only: scheme_t, ghost_layers
  use apexflow_closure, only: closure_t
  use apexflow_closures, only: new_closure
  use apexflow_turbulence_terms, only: fill_turbulence_ghosts
  use apexflow_linear_system, only: implicit_t, area_scale
  use apexflow_residual_pass, only: plane_sweep_t
  use apexflow_step_limits, only: transform_residual, solve_flow, limit_change
  use apexflow_beam_warming, only: factorization_t, factored_cfl
  use apexflow_anderson, only: anderson_t
  use apexflow_update, only: update_fields
  use apexflow_turbulence_solver, only: step_turbulence
  implicit none (type, external)
  private

  real(dp), parameter :: first_cfl = 5, usual_cfl = 300, least_cfl = 0.5_dp, cfl_growth = 1.5_dp, wary_growth = 1.1_dp
  !> The CFL number grows fast while few cells need their step scaled down. It is halved when many do, or at a setback.
  real(dp), parameter :: few = 0.002_dp, many = 0.02_dp, setback = 3
  real(dp), parameter :: vacuum = 1.0e-6_dp !< pressure or density beyond this, or its inverse, is a blow-up

  type, public :: level_t
    type(mesh_t) :: mesh
    type(flow_t) :: flow
    type(scheme_t) :: scheme
    class(closure_t), allocatable :: closure
    type(plane_sweep_t) :: sweep
    type(implicit_t) :: implicit
    type(factorization_t) :: factorization
    type(anderson_t) :: anderson
    real(dp) :: cells = 0 !< on all ranks
    real(dp) :: cfl = 0, largest_cfl = 0
    real(dp) :: residual = 0, turbulence_residual = 0 !< root mean squares, at the start of the last iteration
  contains
    procedure :: set_up, refresh, update_eddy_viscosity, evaluate, iterate, last_change
  end type level_t

contains

  !> Leaves the free stream everywhere.
  subroutine set_up(self, settings, scheme, layout, comm, error)
    class(level_t), intent(out) :: self
    type(settings_t), intent(in) :: settings
    type(scheme_t), intent(in) :: scheme
    type(layout_t), intent(in) :: layout
    type(communicator_t), intent(in) :: comm
    type(error_t), allocatable, intent(out) :: error
    type(free_stream_t) :: stream
    type(points_t), allocatable :: points(:)
    real(dp), allocatable :: free_turbulence(:)

    self%scheme = scheme
    self%cells = sum(product(real(layout%cells, dp), dim=1))
    self%largest_cfl = merge(factored_cfl, usual_cfl, scheme%factored)
    if (settings%numerics%cfl > 0) self%largest_cfl = settings%numerics%cfl
    self%cfl = min(first_cfl, self%largest_cfl)
    stream = new_free_stream(settings%flow, layout%planar(), settings%model%equations /= "euler")
    stream%ducted = any(layout%patches%type == "outflow")
    call align_arrays(.true._c_bool)
    call allocate_mesh(layout, comm, ghost_layers(scheme%reconstruction), self%mesh)
    call align_arrays(.false._c_bool)
    call connect(self%mesh, stream%viscosity > 0)
    call read_points(self%mesh, points, error)
    call move_alloc(points, self%mesh%points)
    if (.not. allocated(error)) call measure(self%mesh, error)
    if (.not. allocated(error) .and. stream%viscosity > 0) call new_closure(settings, self%closure, error)
    if (allocated(error)) return
    allocate (free_turbulence(0))
    if (allocated(self%closure)) then
      call self%closure%set_up(settings, stream, self%mesh, error)
      if (allocated(error)) return
      free_turbulence = self%closure%free_stream
    end if
    call align_arrays(.true._c_bool)
    call allocate_flow(self%flow, self%mesh, stream, settings%model%equations == "thin-layer", &
                       allocated(self%closure), free_turbulence)
    call self%implicit%set_up(self%mesh, size(free_turbulence))
    call self%sweep%set_up(self%mesh, self%flow, allocated(self%closure), self%implicit)
    call self%anderson%set_up(5 + size(free_turbulence), self%implicit%tiling%places)
    call align_arrays(.false._c_bool)
    call self%refresh()
  end subroutine set_up

  !> Call it after any change of the state.
  subroutine refresh(self)
    class(level_t), intent(inout) :: self

    call fill_ghosts(self%mesh, self%flow)
    if (allocated(self%closure)) call fill_turbulence_ghosts(self%mesh, self%closure, self%flow)
  end subroutine refresh

  !> The residual of the present state, which it does not change.
  subroutine evaluate(self)
    class(level_t), intent(inout) :: self

    call self%sweep%evaluate(self%mesh, self%scheme, self%closure, self%flow, self%implicit)
    call transform_residual(self%implicit, self%flow%stream%mach, self%residual)
    call self%mesh%comm%sum(self%residual)
    self%residual = sqrt(self%residual/self%cells)
  end subroutine evaluate

  !> An iteration leaves that of the state before it.
  subroutine update_eddy_viscosity(self)
    class(level_t), intent(inout) :: self

    if (allocated(self%closure)) call self%sweep%evaluate(self%mesh, self%scheme, self%closure, self%flow, self%implicit)
  end subroutine update_eddy_viscosity

  subroutine iterate(self, error)
    class(level_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
    real(dp) :: before, sums(3)
    integer :: limited
    logical :: upset

    before = self%residual
    sums = 0
    call self%sweep%evaluate(self%mesh, self%scheme, self%closure, self%flow, self%implicit)
    if (size(self%flow%turbulence, 2) > 0) call step_turbulence(self%implicit, self%closure, self%cfl, sums(2))
    if (self%scheme%factored) then
      call transform_residual(self%implicit, self%flow%stream%mach, sums(1))
      call self%factorization%solve(self%implicit, self%mesh, self%flow, self%cfl)
    else
      call solve_flow(self%implicit, self%flow, self%cfl, sums(1))
    end if
    call limit_change(self%implicit, self%flow%stream%mach, limited)
    sums(3) = limited
    call self%mesh%comm%sum(sums)
    self%residual = sqrt(sums(1)/self%cells)
    self%turbulence_residual = sqrt(sums(2)/self%cells)
    limited = nint(sums(3))
    if (.not. self%residual < huge(1.0_dp)) then
      call self%evaluate() ! the step has overwritten the residual
      self%residual = sqrt(sums(1)/self%cells)
      call find_blow_up(self, error)
      return
    end if
    upset = self%residual > setback*before .and. before > 0 .and. .not. self%flow%bdf_coefficient > 0
    if (upset .or. limited > few*self%cells .or. self%cfl < self%largest_cfl/2) call self%anderson%reset()
    associate (tiling => self%implicit%tiling, change => self%implicit%systems(1)%x, closure_change => self%implicit%closure_x)
      call self%anderson%blend(self%mesh%comm, tiling%slot_at, change, closure_change)
      call update_fields(self%mesh, tiling, change, closure_change, self%closure, self%flow)
    end associate
    if (limited > 0) call find_blow_up(self, error)
    if (allocated(error)) return
    if (upset .or. limited > many*self%cells) then
      self%cfl = max(self%cfl/2, min(least_cfl, self%largest_cfl))
    else
      self%cfl = min(merge(cfl_growth, wary_growth, limited < few*self%cells)*self%cfl, self%largest_cfl)
    end if
    call self%refresh()
  end subroutine iterate

  !> Of velocity in the iteration just done: the root mean square over the cells, over the free-stream speed.
  real(dp) function last_change(self)
    class(level_t), intent(in) :: self
    integer :: n

    last_change = 0
    associate (slots => self%implicit%tiling%slot_at)
      do n = 1, size(slots)
        last_change = last_change + sum(self%implicit%systems(1)%x(:lanes, 2:4, slots(n))**2)
      end do
    end associate
    call self%mesh%comm%sum(last_change)
    last_change = sqrt(last_change/self%cells)/self%flow%stream%mach
  end function last_change

  subroutine find_blow_up(self, error)
    type(level_t), intent(in) :: self
    type(error_t), allocatable, intent(out) :: error
    character(:), allocatable :: cause
    integer :: n, l, c

    associate (tiling => self%implicit%tiling, rho => self%flow%state(:, density), p => self%flow%state(:, pressure))
      search: do n = 1, size(tiling%place)
        do l = 1, merge(lanes, 0, tiling%place(n) > 0)
          c = tiling%address(l, n)
          associate (scale => self%implicit%cells(l, area_scale, tiling%slot(n)))
            if (.not. scale > 0) cycle
            if (.not. (min(rho(c), p(c)) > vacuum .and. max(rho(c), p(c)) < 1/vacuum)) then
              cause = "pressure or density has left all bounds"
            else if (.not. self%residual < huge(1.0_dp)) then
              if (all(scale*abs(self%implicit%systems(1)%x(l, :, tiling%slot(n))) < 1.0e14_sp)) cycle
              cause = "the residual has overflowed"
            else
              cycle
            end if
          end associate
          call fail(error, diverged, "The solution diverged: "//cause//" in "//self%mesh%place(c) &
                    //". Check the grid and the boundary conditions there, or set a lower [numerics] cfl.")
          exit search
        end do
      end do search
    end associate
    call self%mesh%comm%agree(error)
    if (allocated(error) .or. self%residual < huge(1.0_dp)) return
    call fail(error, diverged, "The solution diverged: the residual has overflowed. Check the flow conditions.")
  end subroutine find_blow_up
end module apexflow_defect_correction
