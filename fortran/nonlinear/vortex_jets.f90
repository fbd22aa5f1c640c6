!> Gives the vortex cores of a coarse grid's solution their axial jets, before it becomes a finer grid's first guess.
!>
!> A vortex core is a jet, driven by its own suction (Batchelor 1964). A coarse grid wears the jet away, and such a core may
!> burst as a finer grid spins it up. Breakdown has hysteresis and would stay, so the jet is put back.
module apexflow_vortex_jets
  use apexflow_kinds, only: dp, chunk
  use apexflow_geometry, only: measure_areas
  use apexflow_gas, only: pressure
  use apexflow_gradients, only: cell_gradient
  use apexflow_problem, only: problem_t
  implicit none (type, external)
  private
  public :: add_jets

  !> The axial speed that a core is given, over the speed that its suction would give it.
  real(dp), parameter :: jet = 0.8_dp

contains

  subroutine add_jets(problem)
    type(problem_t), intent(inout) :: problem
    real(dp), allocatable :: gain(:, :)
    real(dp) :: slopes(chunk, 3, 3)
    integer :: b, r, n, v, c

    allocate (gain(problem%mesh%size, 3), source=0.0_dp)
    !$omp parallel do schedule(dynamic) private(r, n, v, c, slopes)
    do b = 1, size(problem%mesh%subdomains)
      do r = 1, size(problem%mesh%subdomains(b)%cell_pencils)
        associate (pencil => problem%mesh%subdomains(b)%cell_pencils(r), q => problem%flow%state, stream => problem%flow%stream)
          call measure_areas(problem%mesh, pencil, problem%flow%areas(b))
          do v = 1, 3
            call cell_gradient(problem%mesh, pencil, problem%flow%areas(b), q(:, 1 + v), slopes(:, :, v))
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
    problem%flow%state(:, 2:4) = problem%flow%state(:, 2:4) + gain
    call problem%fill_ghosts()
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
end module apexflow_vortex_jets
