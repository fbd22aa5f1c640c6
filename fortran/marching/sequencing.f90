!> The start of full multigrid: a first guess from the solutions on coarser grids.
module apexflow_sequencing
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_gas, only: density, pressure
  use apexflow_conditions, only: collapsed
  use apexflow_level, only: level_t
  use apexflow_residual, only: scheme_t
  implicit none (type, external)
  private
  public :: start_on_coarse_grids

  integer, parameter :: fewest_cells(2:3) = [500, 1000] !< of a coarse grid that is worth solving, in 2-D and 3-D
  integer, parameter :: usual_iterations = 25 !< on the first coarse grid; each coarser one gets twice as many
  !> Turbulence dies out quickly where it has no source but grows slowly from nothing, so k starts this much too high.
  real(dp), parameter :: seed = 1.0e4_dp
  !> A coarse grid's vortex core is too slow along its axis, and may burst as a finer grid spins it up. Breakdown has
  !> hysteresis and would stay. So k is handed over this much too high, which carries the core through.
  real(dp), parameter :: cushion = 30

contains

  !> Coarse grids are too rough for the cross terms of the stresses.
  subroutine start_on_coarse_grids(settings, fine)
    type(settings_t), intent(in) :: settings
    type(level_t), intent(inout) :: fine
    type(settings_t) :: simpler

    simpler = settings
    if (settings%model%equations == "navier-stokes") simpler%model%equations = "thin-layer"
    call start(simpler, fine, usual_iterations)
  end subroutine start_on_coarse_grids

  !> A coarse grid that folds, diverges or gets nowhere is passed over, since the fine one may still be good.
  recursive subroutine start(settings, fine, iterations)
    type(settings_t), intent(in) :: settings
    type(level_t), intent(inout) :: fine
    integer, intent(in) :: iterations
    type(level_t), allocatable :: coarse
    type(error_t), allocatable :: error
    real(dp) :: cold
    integer :: n

    if (has_wall_turbulence(fine)) then
      associate (k => fine%closure%free_stream(1))
        fine%flow%turbulence(:, 1) = max(k, min(seed*k, fine%flow%stream%mach**2/100))
      end associate
      call clear_axes(fine)
      call fine%refresh()
    end if
    if (fine%mesh%layout%halvings == 0 .or. fine%cells/2**fine%mesh%dimensions < fewest_cells(fine%mesh%dimensions)) return
    allocate (coarse)
    call coarse%set_up(settings, scheme_t(limiter=fine%scheme%limiter), fine%mesh%layout%coarsened(), fine%mesh%comm, error)
    if (allocated(error)) return
    call coarse%evaluate()
    cold = coarse%residual
    call start(settings, coarse, 2*iterations)
    do n = 1, iterations
      call coarse%iterate(error)
      if (allocated(error)) return
    end do
    if (coarse%residual >= cold) return
    !$omp parallel do schedule(dynamic)
    do n = 1, size(fine%mesh%boxes)
      call interpolate(coarse, n, fine)
    end do
    if (has_wall_turbulence(fine) .and. fine%mesh%dimensions == 3) then
      fine%flow%turbulence(:, 1) = min(cushion*fine%flow%turbulence(:, 1), fine%closure%largest(1)/10)
      call clear_axes(fine)
    end if
    fine%cfl = min(fine%largest_cfl, max(fine%cfl, coarse%cfl/4))
    call fine%refresh()
  end subroutine start

  !> Gives the free stream's k to the lines that leave a collapsed face. Diffusion round an axis ties its slivers
  !> together, so a raised k would stay there for thousands of iterations, and flood the flow behind.
  pure subroutine clear_axes(level)
    type(level_t), intent(inout) :: level
    integer :: n, depth

    do n = 1, size(level%mesh%boundary)
      associate (face => level%mesh%boundary(n), box => level%mesh%boxes(level%mesh%boundary(n)%box))
        if (face%condition /= collapsed) cycle
        do depth = 0, box%last(face%direction) - box%first(face%direction)
          level%flow%turbulence(face%cell - depth*face%outward, 1) = level%closure%free_stream(1)
        end do
      end associate
    end do
  end subroutine clear_axes

  !> Whether the closure's first variable is k, and a wall feeds it.
  pure logical function has_wall_turbulence(level)
    type(level_t), intent(in) :: level

    has_wall_turbulence = .false.
    if (allocated(level%closure)) has_wall_turbulence = findloc(level%closure%names == "k", .true., dim=1) == 1 &
                                                        .and. any(level%mesh%layout%patches%type == "wall")
  end function has_wall_turbulence

  !> Linear towards the nearer neighbour in each direction, and never far from the coarse value where it is positive.
  pure subroutine interpolate(coarse, box, fine)
    type(level_t), intent(in) :: coarse
    integer, intent(in) :: box
    type(level_t), intent(inout) :: fine
    real(dp) :: state(5), turbulence(size(fine%flow%turbulence, 2))
    integer :: i, j, k, d, from, to, near(3)

    associate (fine_box => fine%mesh%boxes(box), coarse_box => coarse%mesh%boxes(box), q => coarse%flow%state, &
               t => coarse%flow%turbulence)
      do k = fine_box%first(3), fine_box%last(3)
        do j = fine_box%first(2), fine_box%last(2)
          do i = fine_box%first(1), fine_box%last(1)
            from = coarse_box%address(([i, j, k] + 1)/2)
            to = fine_box%address([i, j, k])
            near = from + (1 - 2*modulo([i, j, k], 2))*coarse_box%stride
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
end module apexflow_sequencing
