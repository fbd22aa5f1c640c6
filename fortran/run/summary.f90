!> Writes summary.json.
module apexflow_summary
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_version, only: version
  use apexflow_json_file, only: json_t
  use apexflow_method, only: method_t, load_names
  use apexflow_load_convergence, only: load_convergence_t
  implicit none (type, external)
  private
  public :: write_summary

contains

  subroutine write_summary(settings, method, convergence, status, message, iterations, seconds, error)
    type(settings_t), intent(in) :: settings
    class(method_t), intent(in) :: method
    type(load_convergence_t), intent(in) :: convergence
    character(*), intent(in) :: status, message !< why the run ended as it did; may be empty
    integer, intent(in) :: iterations
    real(dp), intent(in) :: seconds
    type(error_t), allocatable, intent(out) :: error
    type(json_t) :: summary

    call summary%add("status", status)
    if (len(message) > 0) call summary%add("message", message)
    if (allocated(method%warning)) call summary%add_as_list("warnings", method%warning)
    call summary%add("iterations", iterations)
    call summary%add("seconds", seconds)
    call summary%add("cells", sum(product(method%block_cells, dim=1)))
    call summary%add("residual_drop", method%residual_drop)
    call add_loads(summary, method%loads)
    if (status == "unconverged" .and. convergence%count > 0) then
      call summary%begin("load_mean")
      call add_loads(summary, convergence%mean())
      call summary%end()
      call summary%begin("load_spread")
      call add_loads(summary, convergence%spread())
      call summary%end()
    end if
    call summary%begin("reference")
    call summary%add("area", settings%reference%area)
    call summary%add("chord", settings%reference%chord)
    call summary%add("span", settings%reference%span)
    call summary%add("moment_center", settings%reference%moment_center)
    call summary%add("half_model", settings%reference%half_model)
    call summary%end()
    call method%summarize(summary)
    call summary%add("version", version)
    call summary%write(settings%folder//"/summary.json", error)
  end subroutine write_summary

  subroutine add_loads(summary, loads)
    type(json_t), intent(inout) :: summary
    real(dp), intent(in) :: loads(:)
    integer :: n

    do n = 1, size(load_names)
      call summary%add(trim(load_names(n)), loads(n))
    end do
  end subroutine add_loads
end module apexflow_summary
