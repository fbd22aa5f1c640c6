!> Tells a run that has diverged, though every number in it is finite, from one that has merely not settled.
module apexflow_runaway
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, diverged
  use apexflow_strings, only: decimal_text
  use apexflow_gas, only: pressure
  use apexflow_problem, only: problem_t
  implicit none (type, external)
  private
  public :: find_runaway, find_runaway_in_time

  !> Of the mean |Cp| over the walls, which needs no reference area. A wing's is about half its lift coefficient.
  real(dp), parameter, public :: largest_mean_cp = 10
  !> In orders. A creeping flow has such pressures too, but its residual falls.
  real(dp), parameter :: sound_drop = 2

contains

  !> After a steady iteration. Collective.
  subroutine find_runaway(problem, residual_drop, error)
    type(problem_t), intent(in) :: problem
    real(dp), intent(in) :: residual_drop
    type(error_t), allocatable, intent(out) :: error

    if (residual_drop <= sound_drop) call check_wall_pressure(problem, "set a lower [numerics] cfl", error)
  end subroutine find_runaway

  !> After a time step. A sudden start or a fast motion has such pressures too, but its steps are solved. Collective.
  subroutine find_runaway_in_time(problem, solved, error)
    type(problem_t), intent(in) :: problem
    logical, intent(in) :: solved
    type(error_t), allocatable, intent(out) :: error

    if (solved) return
    call check_wall_pressure(problem, "shorten [time] step, raise max_subiterations or change [numerics] cfl", error)
  end subroutine find_runaway_in_time

  subroutine check_wall_pressure(problem, cure, error)
    type(problem_t), intent(in) :: problem
    character(*), intent(in) :: cure
    type(error_t), allocatable, intent(out) :: error
    real(dp) :: sums(2), cp, here, anywhere
    integer :: n, worst

    if (any(problem%mesh%layout%patches%pressure_ratio > 0)) return ! the user has set the level of the pressure
    sums = 0
    here = 0
    worst = 0
    do n = 1, size(problem%mesh%boundary)
      associate (face => problem%mesh%boundary(n), stream => problem%flow%stream)
        if (.not. face%is%loaded) cycle
        cp = abs(problem%flow%state(face%cell, pressure) - stream%state(pressure))/(stream%mach**2/2)
        sums = sums + face%area*[cp, 1.0_dp]
        if (cp > here) worst = face%cell
        here = max(here, cp)
      end associate
    end do
    call problem%mesh%comm%sum(sums)
    if (sums(1) <= largest_mean_cp*sums(2)) return
    anywhere = here
    call problem%mesh%comm%max(anywhere)
    if (worst > 0 .and. here >= anywhere) then
      call fail(error, diverged, "The solution diverged: the loads have gone wild, with |Cp| of " &
                //decimal_text(here, 3)//" in "//problem%mesh%place(worst) &
                //". Check the grid and the boundary conditions there, or "//cure//".")
    end if
    call problem%mesh%comm%agree(error)
  end subroutine check_wall_pressure
end module apexflow_runaway
