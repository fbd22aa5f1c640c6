!> What the methods that solve on a grid have in common: a problem, its loads, and its fields in solution.h5.
module apexflow_grid_method
  use apexflow_kinds, only: dp
  use apexflow_cache, only: release_heap
  use apexflow_errors, only: error_t, fail, bad_input, text
  use apexflow_settings, only: settings_t, name_length
  use apexflow_communicator, only: communicator_t
  use apexflow_namelist, only: listed
  use apexflow_grid_file, only: read_grid_sizes
  use apexflow_patch_check, only: check_patches
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_json_file, only: json_t
  use apexflow_xdmf, only: write_xdmf
  use apexflow_layout, only: layout_t, plan_layout
  use apexflow_wall_distance, only: measure_wall_distance
  use apexflow_cell_fields, only: subdomain_values
  use apexflow_problem, only: problem_t
  use apexflow_solution_reader, only: check_same_grid, read_flow, read_source
  use apexflow_iteration_file, only: write_control
  use apexflow_loads, only: integrate_loads
  use apexflow_solution_writer, only: write_solution, field_names, named_field
  use apexflow_method, only: method_t, load_names
  implicit none (type, external)
  private

  real(dp), parameter :: round_off = 1.0e-20_dp
  character(*), parameter :: own_limiter = "/restart/own_limiter" !< in a checkpoint whose flow has the limiter of its deck
  integer, parameter :: residual = 1, turbulence_residual = 2, cfl = 3 + size(load_names) !< in a row of the history

  type, abstract, extends(method_t), public :: grid_method_t
    type(settings_t) :: settings
    type(problem_t) :: problem
    !> The flow comes from release 0.1.0, whose default limiter was "vector-koren". The loads of its checkpoint belong to
    !> that limiter, and a run in time must not change its scheme half way.
    logical :: inherits_limiter = .false.
  contains
    procedure :: get_field, summarize
    procedure, non_overridable :: set_up_problem, record_steady, write_flow, read_stored_flow, inherit_limiter
  end type grid_method_t

contains

  subroutine set_up_problem(self, settings, comm, threads, error)
    class(grid_method_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: threads
    type(error_t), allocatable, intent(out) :: error
    type(layout_t) :: layout
    integer, allocatable :: points(:, :)

    self%settings = settings
    call read_grid_sizes(settings%grid_file, points, error)
    if (.not. allocated(error)) call check_patches(settings, points, error)
    call comm%agree(error)
    if (.not. allocated(error)) call plan_layout(settings, points, comm, threads, layout, error)
    if (.not. allocated(error)) call self%problem%set_up(settings, layout, comm, error)
    if (.not. allocated(error) .and. len(settings%solve%source) > 0) call read_source(settings%solve%source, self%problem, error)
    if (allocated(error)) return
    self%block_cells = layout%cells
    self%columns = [character(name_length) :: "residual", "residual_turbulence", load_names, "cfl"]
  end subroutine set_up_problem

  !> Sets the loads, the drop of the residual and the row of the history.
  subroutine record_steady(self, first_residual, residuals, cfl_number)
    class(grid_method_t), intent(inout) :: self
    real(dp), intent(in) :: first_residual !< of the free stream on this grid
    real(dp), intent(in) :: residuals(2), cfl_number !< of flow and closure

    self%loads = integrate_loads(self%problem, self%settings%reference)
    self%residual_drop = log10((first_residual + round_off)/(residuals(1) + round_off))
    self%residuals = residuals
    self%row = [residuals, self%loads, cfl_number]
  end subroutine record_steady

  subroutine write_flow(self, file)
    class(grid_method_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable :: error

    call self%problem%update_eddy_viscosity()
    call write_solution(file, self%problem)
    if (.not. self%inherits_limiter) call file%put_array(own_limiter, [1.0_dp])
    call write_control(file, self%row(cfl), self%row(residual), self%row(turbulence_residual))
    call release_heap()
    ! Whatever stops this small file also stops the solution beside it, which reports the cause.
    if (self%problem%mesh%comm%rank == 0) then
      call write_xdmf(self%settings%folder, self%problem%mesh%layout%points, field_names(self%problem), error)
    end if
  end subroutine write_flow

  subroutine read_stored_flow(self, file, error)
    class(grid_method_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable, intent(out) :: error

    call check_same_grid(file, self%settings%folder//"/solution.h5", self%problem, error)
    if (.not. allocated(error)) call read_flow(file, self%problem, error)
    call self%inherit_limiter(.not. file%has(own_limiter) .and. self%settings%numerics%limiter_name == "shocks")
  end subroutine read_stored_flow

  subroutine inherit_limiter(self, inherits)
    class(grid_method_t), intent(inout) :: self
    logical, intent(in) :: inherits

    self%inherits_limiter = inherits
    self%problem%scheme%reconstruction%limiter_name = self%settings%numerics%limiter_name
    if (inherits) self%problem%scheme%reconstruction%limiter_name = "vector-koren"
  end subroutine inherit_limiter

  subroutine get_field(self, block, name, values, error)
    class(grid_method_t), intent(inout) :: self
    integer, intent(in) :: block
    character(*), intent(in) :: name
    real(dp), allocatable, intent(out) :: values(:, :, :)
    type(error_t), allocatable, intent(out) :: error
    character(name_length), allocatable :: names(:)
    real(dp), allocatable :: field(:), flat(:)
    integer :: n, b

    names = [character(name_length) :: field_names(self%problem), "wall_distance"]
    n = findloc(names == name, .true., dim=1)
    if (n == 0) call fail(error, bad_input, "There is no field '"//trim(name)//"'. Use "//listed(names)//".")
    if (block < 1 .or. block > size(self%block_cells, 2)) then
      call fail(error, bad_input, "There is no block "//text(block)//". Use 1 to "//text(size(self%block_cells, 2))//".")
    end if
    if (allocated(error)) return
    if (name == "eddy_viscosity") call self%problem%update_eddy_viscosity()
    if (name == "wall_distance") then
      call measure_wall_distance(self%problem%mesh, field)
    else
      field = named_field(self%problem, n)
    end if
    allocate (values(self%block_cells(1, block), self%block_cells(2, block), self%block_cells(3, block)), source=0.0_dp)
    do b = 1, size(self%problem%mesh%subdomains)
      associate (subdomain => self%problem%mesh%subdomains(b))
        if (subdomain%block /= block) cycle
        values(subdomain%first(1):subdomain%last(1), subdomain%first(2):subdomain%last(2), &
               subdomain%first(3):subdomain%last(3)) = subdomain_values(subdomain, field)
      end associate
    end do
    flat = reshape(values, [size(values)])
    call self%problem%mesh%comm%sum(flat)
    values = reshape(flat, shape(values))
  end subroutine get_field

  subroutine summarize(self, summary)
    class(grid_method_t), intent(in) :: self
    type(json_t), intent(inout) :: summary

    call summary%add("residual", self%row(residual))
  end subroutine summarize
end module apexflow_grid_method
