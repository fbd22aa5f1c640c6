!> The CFL number of the pseudo-time steps, which grows for as long as the steps can be taken whole.
module apexflow_cfl_control
  use apexflow_kinds, only: dp
  implicit none (type, external)
  private
  public :: new_cfl_control

  real(dp), parameter :: first_cfl = 5, least_cfl = 0.5_dp, fast_growth = 1.5_dp, slow_growth = 1.1_dp
  !> Fractions of the cells. The CFL number grows fast while few need their step scaled down, and is halved when many do.
  real(dp), parameter :: few = 0.002_dp, many = 0.02_dp

  type, public :: cfl_control_t
    real(dp) :: now = 0, largest = 0
  contains
    procedure :: adapt, is_steady
  end type cfl_control_t

contains

  pure type(cfl_control_t) function new_cfl_control(largest) result(control)
    real(dp), intent(in) :: largest

    control = cfl_control_t(min(first_cfl, largest), largest)
  end function new_cfl_control

  !> Whether this step is so like the last ones that they can be combined.
  pure logical function is_steady(self, limited, cells)
    class(cfl_control_t), intent(in) :: self
    real(dp), intent(in) :: limited, cells

    is_steady = limited <= few*cells .and. self%now >= self%largest/2
  end function is_steady

  pure subroutine adapt(self, limited, cells, setback)
    class(cfl_control_t), intent(inout) :: self
    real(dp), intent(in) :: limited, cells
    logical, intent(in) :: setback !< the residual has jumped

    if (setback .or. limited > many*cells) then
      self%now = max(self%now/2, min(least_cfl, self%largest))
    else
      self%now = min(merge(fast_growth, slow_growth, limited < few*cells)*self%now, self%largest)
    end if
  end subroutine adapt
end module apexflow_cfl_control
