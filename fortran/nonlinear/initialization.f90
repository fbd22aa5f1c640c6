!> The first guess of a steady iteration.
module apexflow_initialization
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_problem, only: problem_t
  use apexflow_defect_correction, only: defect_correction_t
  use apexflow_grid_sequencing, only: start_on_coarse_grids
  use apexflow_solution_reader, only: read_guess
  implicit none (type, external)
  private
  public :: initialize

contains

  !> Collective.
  subroutine initialize(settings, problem, iteration, error)
    type(settings_t), intent(in) :: settings
    type(problem_t), intent(inout) :: problem
    type(defect_correction_t), intent(inout) :: iteration
    type(error_t), allocatable, intent(out) :: error

    if (len(settings%solve%start_from) > 0) then
      call read_guess(settings%solve%start_from, problem, error)
    else
      call start_on_coarse_grids(settings, problem, iteration)
    end if
  end subroutine initialize
end module apexflow_initialization
