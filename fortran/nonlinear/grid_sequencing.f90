!> The start of full multigrid: a first guess from the solutions on coarser grids.
module apexflow_grid_sequencing
  use apexflow_kinds, only: dp, chunk
  use apexflow_cache, only: release_heap
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_gas, only: density, pressure
  use apexflow_conditions, only: collapsed
  use apexflow_geometry, only: measure_areas
  use apexflow_gradients, only: cell_gradient
  use apexflow_defect_correction, only: level_t
  use apexflow_flow_terms, only: scheme_t
  implicit none (type, external)
  private
  public :: start_on_coarse_grids

  integer, parameter :: fewest_cells(2:3) = [500, 1000] !< of a coarse grid that is worth solving, in 2-D and 3-D
  integer, parameter :: usual_iterations = 25 !< on the first coarse grid; each coarser one gets twice as many
  !> Turbulence dies out quickly where it has no source but grows slowly from nothing, so k starts this much too high.
  real(dp), parameter :: seed = 1.0e4_dp
  !> The axial speed that a coarse grid's vortex core is given, over the speed that its suction would give it.
  real(dp), parameter :: jet = 0.8_dp

contains

  !> Coarse grids are too rough for the cross terms of the stresses.
  subroutine start_on_coarse_grids(settings, fine)
    type(settings_t), intent(in) :: settings
    type(level_t), intent(inout) :: fine
    type(settings_t) :: simpler

    simpler = settings
    if (settings%model%equations == "navier-stokes") simpler%model%equations = "thin-layer"
    call fine%implicit%release()
    call release_heap()
    call start(simpler, fine, usual_iterations)
    call release_heap()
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
    if (coarse%mesh%dimensions == 3) call add_jets(coarse)
    !$omp parallel do schedule(dynamic)
    do n = 1, size(fine%mesh%subdomains)
      call interpolate(coarse, n, fine)
    end do
    fine%cfl = min(fine%largest_cfl, max(fine%cfl, coarse%cfl/4))
    call fine%refresh()
  end subroutine start

  !> A vortex core is a jet, driven by its own suction (Batchelor 1964). A coarse grid wears the jet away, and such a
  !> core may burst as a finer grid spins it up. Breakdown has hysteresis and would stay, so the jet is put back.
  subroutine add_jets(level)
    type(level_t), intent(inout) :: level
    real(dp), allocatable :: gain(:, :)
    real(dp) :: slopes(chunk, 3, 3)
    integer :: b, r, n, v, c

    allocate (gain(level%mesh%size, 3), source=0.0_dp)
    !$omp parallel do schedule(dynamic) private(r, n, v, c, slopes)
    do b = 1, size(level%mesh%subdomains)
      do r = 1, size(level%mesh%subdomains(b)%cell_pencils)
        associate (pencil => level%mesh%subdomains(b)%cell_pencils(r), q => level%flow%state, stream => level%flow%stream)
          call measure_areas(level%mesh, pencil, level%flow%areas(b))
          do v = 1, 3
            call cell_gradient(level%mesh, pencil, level%flow%areas(b), q(:, 1 + v), slopes(:, :, v))
          end do
          do n = 1, pencil%count
            c = pencil%first + n - 1
            if (modulo(n - 1, pencil%stride(2)) >= pencil%length) cycle
            gain(c, :) = jet*sqrt(2*max(stream%state(pressure) - q(c, pressure), 0.0_dp)) &
                         *core_axis(slopes(n, :, :), stream%drag_axis)
          end do
        end associate
      end do
    end do
    level%flow%state(:, 2:4) = level%flow%state(:, 2:4) + gain
    call level%refresh()
  end subroutine add_jets

  !> The part of the stream's direction that lies along the vorticity: all of it in solid rotation, and none where the
  !> squared strain is half the squared vorticity or more.
  pure function core_axis(slopes, stream_axis) result(axis)
    real(dp), intent(in) :: slopes(3, 3), stream_axis(3) !< (along, component)
    real(dp) :: axis(3), squared

    axis = [slopes(2, 3) - slopes(3, 2), slopes(3, 1) - slopes(1, 3), slopes(1, 2) - slopes(2, 1)]
    squared = sum(axis**2) + tiny(squared)
    axis = axis*dot_product(axis, stream_axis)/squared*(max(squared - sum((slopes + transpose(slopes))**2), 0.0_dp)/squared)
  end function core_axis

  !> Gives the free stream's k to the lines that leave a collapsed face. Diffusion round an axis ties its slivers
  !> together, so a raised k would stay there for thousands of iterations, and flood the flow behind.
  pure subroutine clear_axes(level)
    type(level_t), intent(inout) :: level
    integer :: n, depth

    do n = 1, size(level%mesh%boundary)
      associate (face => level%mesh%boundary(n), subdomain => level%mesh%subdomains(level%mesh%boundary(n)%subdomain))
        if (face%condition /= collapsed) cycle
        do depth = 0, subdomain%last(face%direction) - subdomain%first(face%direction)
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
  pure subroutine interpolate(coarse, subdomain, fine)
    type(level_t), intent(in) :: coarse
    integer, intent(in) :: subdomain
    type(level_t), intent(inout) :: fine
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
