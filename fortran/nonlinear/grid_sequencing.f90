!> Grid sequencing: the first guess of a cold start comes from the solutions on coarser grids.
module apexflow_grid_sequencing
  use apexflow_kinds, only: dp
  use apexflow_cache, only: release_heap
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_gas, only: density, pressure
  use apexflow_problem, only: problem_t
  use apexflow_cfl_control, only: cfl_control_t
  use apexflow_defect_correction, only: defect_correction_t
  use apexflow_vortex_jets, only: add_jets
  implicit none (type, external)
  private
  public :: start_on_coarse_grids

  integer, parameter :: fewest_cells(2:3) = [500, 1000] !< of a coarse grid that is worth solving, in 2-D and 3-D
  integer, parameter :: usual_iterations = 25 !< on the first coarse grid; each coarser one gets twice as many
  !> A coarse grid goes on, up to the first number, until its residual has fallen by the second. A bow shock needs that to
  !> leave the wall, since it crosses only a cell in ten iterations.
  integer, parameter :: most_iterations = 400
  real(dp), parameter :: least_gain = 30
  !> Turbulence dies out quickly where it has no source but grows slowly from nothing, so k starts this much too high.
  real(dp), parameter :: seed = 1.0e4_dp
  !> What a coarse grid leaves laminar gets k again, for this eddy viscosity, where shear has raised omega by this factor.
  real(dp), parameter :: seeded_viscosity_ratio = 10, sheared = 10

contains

  !> Coarse grids take the most robust schemes, and are too rough for the cross terms of the stresses. Collective.
  subroutine start_on_coarse_grids(settings, fine, iteration)
    type(settings_t), intent(in) :: settings
    type(problem_t), intent(inout) :: fine
    type(defect_correction_t), intent(inout) :: iteration
    type(settings_t) :: simpler

    simpler = settings
    simpler%numerics%flux = "roe"
    simpler%numerics%reconstruction = "muscl"
    simpler%numerics%limiter = .true.
    simpler%numerics%limiter_name = "shocks"
    simpler%numerics%turbulence_order = 1
    simpler%numerics%implicit = "multigrid"
    if (settings%model%equations == "navier-stokes") simpler%model%equations = "thin-layer"
    call iteration%preconditioner%system%release()
    call release_heap()
    call start(simpler, fine, iteration%cfl, usual_iterations)
    call release_heap()
  end subroutine start_on_coarse_grids

  !> A coarse grid that folds, diverges or gets nowhere is passed over, since the fine one may still be good.
  recursive subroutine start(settings, fine, cfl, iterations)
    type(settings_t), intent(in) :: settings
    type(problem_t), intent(inout) :: fine
    type(cfl_control_t), intent(inout) :: cfl !< of the fine grid
    integer, intent(in) :: iterations
    type(problem_t), allocatable :: coarse
    type(defect_correction_t), allocatable :: iteration
    type(error_t), allocatable :: error
    integer :: n

    if (has_wall_turbulence(fine)) then
      associate (k => fine%closure%variables(1)%free_stream)
        fine%flow%turbulence(:, 1) = max(k, min(seed*k, fine%flow%stream%mach**2/100))
      end associate
      call clear_axes(fine)
      call fine%fill_ghosts()
    end if
    if (fine%mesh%layout%halvings == 0 .or. fine%cells/2**fine%mesh%dimensions < fewest_cells(fine%mesh%dimensions)) return
    allocate (coarse, iteration)
    call coarse%set_up(settings, fine%mesh%layout%coarsened(), fine%mesh%comm, error)
    if (allocated(error)) return
    call iteration%set_up(coarse, settings%numerics)
    call start(settings, coarse, iteration%cfl, 2*iterations)
    do n = 1, most_iterations
      call iteration%iterate(coarse, error)
      if (allocated(error)) return
      if (n >= iterations .and. iteration%is_calm .and. least_gain*iteration%residual < iteration%first_residual) exit
    end do
    if (iteration%residual >= iteration%first_residual) return
    if (coarse%mesh%dimensions == 3) call add_jets(coarse)
    !$omp parallel do schedule(dynamic)
    do n = 1, size(fine%mesh%subdomains)
      call interpolate(coarse, n, fine)
    end do
    if (has_wall_turbulence(fine)) call seed_shear_layers(fine)
    cfl%now = min(cfl%largest, max(cfl%now, iteration%cfl%now/4))
    call fine%fill_ghosts()
  end subroutine start

  pure subroutine seed_shear_layers(problem)
    type(problem_t), intent(inout) :: problem

    if (findloc(problem%closure%variables%name == "omega", .true., dim=1) /= 2) return
    associate (k => problem%flow%turbulence(:, 1), omega => problem%flow%turbulence(:, 2), &
               free => problem%closure%variables%free_stream, stream => problem%flow%stream)
      where (omega > sheared*free(2))
        k = max(k, min(seed*free(1), stream%mach**2/100, seeded_viscosity_ratio*stream%viscosity*omega))
      end where
    end associate
    call clear_axes(problem)
  end subroutine seed_shear_layers

  !> Gives the free stream's k to the lines that leave a collapsed face. Diffusion round an axis ties its slivers
  !> together, so a raised k would stay there for thousands of iterations, and flood the flow behind.
  pure subroutine clear_axes(problem)
    type(problem_t), intent(inout) :: problem
    integer :: n, depth

    do n = 1, size(problem%mesh%boundary)
      associate (face => problem%mesh%boundary(n), subdomain => problem%mesh%subdomains(problem%mesh%boundary(n)%subdomain))
        if (.not. face%is%collapsed) cycle
        do depth = 0, subdomain%last(face%direction) - subdomain%first(face%direction)
          problem%flow%turbulence(face%cell - depth*face%outward, 1) = problem%closure%variables(1)%free_stream
        end do
      end associate
    end do
  end subroutine clear_axes

  !> Whether the closure's first variable is k, and a wall feeds it.
  pure logical function has_wall_turbulence(problem)
    type(problem_t), intent(in) :: problem

    has_wall_turbulence = .false.
    if (allocated(problem%closure)) has_wall_turbulence = findloc(problem%closure%variables%name == "k", .true., dim=1) == 1 &
                                                        .and. any(problem%mesh%traits%no_slip)
  end function has_wall_turbulence

  !> Linear towards the nearer neighbour in each direction, and never far from the coarse value where it is positive.
  pure subroutine interpolate(coarse, subdomain, fine)
    type(problem_t), intent(in) :: coarse
    integer, intent(in) :: subdomain
    type(problem_t), intent(inout) :: fine
    real(dp) :: state(5), turbulence(size(fine%flow%turbulence, 2))
    integer :: i, j, k, d, from, to, near(3)

    associate (fine_subdomain => fine%mesh%subdomains(subdomain), coarse_subdomain => coarse%mesh%subdomains(subdomain), &
               q => coarse%flow%state, t => coarse%flow%turbulence)
      do k = fine_subdomain%first(3), fine_subdomain%last(3)
        do j = fine_subdomain%first(2), fine_subdomain%last(2)
          do i = fine_subdomain%first(1), fine_subdomain%last(1)
            from = coarse_subdomain%address(([i, j, k] + 1)/2)
            to = fine_subdomain%address([i, j, k])
            near = from + (1 - 2*modulo([i, j, k], 2))*coarse_subdomain%stride
            state = q(from, :5)
            turbulence = t(from, :)
            do d = 1, fine%mesh%dimensions
              state = state + (q(near(d), :5) - q(from, :5))/4
              where (t(from, :) > 0) turbulence = turbulence*sqrt(sqrt(max(t(near(d), :)/t(from, :), 0.1_dp)))
            end do
            state([density, pressure]) = max(state([density, pressure]), q(from, [density, pressure])/2)
            fine%flow%state(to, :5) = state
            fine%flow%turbulence(to, :) = turbulence
          end do
        end do
      end do
    end associate
  end subroutine interpolate
end module apexflow_grid_sequencing
