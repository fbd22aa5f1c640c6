!> Finds the cell in which an iteration has left all physical bounds.
module apexflow_blow_up
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_errors, only: error_t, fail, diverged
  use apexflow_gas, only: density, pressure
  use apexflow_problem, only: problem_t
  use apexflow_packing, only: area_scale
  use apexflow_linear_system, only: linear_system_t
  implicit none (type, external)
  private
  public :: find_blow_up

  real(dp), parameter :: vacuum = 1.0e-6_dp !< pressure or density beyond this, or its inverse, is a blow-up

contains

  !> Collective.
  subroutine find_blow_up(problem, system, overflowed, error)
    type(problem_t), intent(in) :: problem
    type(linear_system_t), intent(in) :: system
    logical, intent(in) :: overflowed !< the norm of the residual, which the system must then hold
    type(error_t), allocatable, intent(out) :: error
    character(:), allocatable :: cause
    integer :: n, l, c

    associate (tiling => system%tiling, rho => problem%flow%state(:, density), p => problem%flow%state(:, pressure))
      search: do n = 1, size(tiling%place)
        do l = 1, merge(lanes, 0, tiling%place(n) > 0)
          c = tiling%address(l, n)
          associate (scale => system%cells(l, area_scale, tiling%slot(n)))
            if (.not. scale > 0) cycle
            if (.not. (min(rho(c), p(c)) > vacuum .and. max(rho(c), p(c)) < 1/vacuum)) then
              cause = "pressure or density has left all bounds"
            else if (overflowed) then
              if (all(scale*abs(system%levels(1)%x(l, :, tiling%slot(n))) < 1.0e14_sp)) cycle
              cause = "the residual has overflowed"
            else
              cycle
            end if
          end associate
          call fail(error, diverged, "The solution diverged: "//cause//" in "//problem%mesh%place(c) &
                    //". Check the grid and the boundary conditions there, or set a lower [numerics] cfl.")
          exit search
        end do
      end do search
    end associate
    call problem%mesh%comm%agree(error)
    if (allocated(error) .or. .not. overflowed) return
    call fail(error, diverged, "The solution diverged: the residual has overflowed. Check the flow conditions.")
  end subroutine find_blow_up
end module apexflow_blow_up
