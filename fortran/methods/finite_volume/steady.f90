!> The finite-volume method, iterated to a steady state.
module apexflow_steady
  use apexflow_kinds, only: dp
  use apexflow_cache, only: release_heap
  use apexflow_errors, only: error_t, fail, bad_input, text
  use apexflow_settings, only: settings_t, name_length
  use apexflow_communicator, only: communicator_t
  use apexflow_grid_file, only: read_grid_sizes
  use apexflow_patch_check, only: check_patches
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_json_file, only: json_t
  use apexflow_xdmf, only: write_xdmf
  use apexflow_conditions, only: condition_names
  use apexflow_layout, only: layout_t, plan_layout
  use apexflow_wall_distance, only: measure_wall_distance
  use apexflow_flow_terms, only: scheme_t, flux_names, reconstruction_names
  use apexflow_defect_correction, only: level_t
  use apexflow_grid_sequencing, only: start_on_coarse_grids
  use apexflow_loads, only: integrate_loads
  use apexflow_runaway, only: find_runaway
  use apexflow_cell_fields, only: subdomain_values
  use apexflow_solution_writer, only: write_solution, field_names, named_field
  use apexflow_solution_reader, only: check_same_grid, read_flow, read_guess, read_source
  use apexflow_iteration_file, only: write_blend, read_blend
  use apexflow_method, only: method_t, load_names
  implicit none (type, external)
  private

  real(dp), parameter :: round_off = 1.0e-20_dp

  type, extends(method_t), public :: finite_volume_t
    type(settings_t) :: settings
    type(level_t) :: level
    real(dp) :: first_residual = 0 !< of the free stream on this grid, from which the drop is counted
  contains
    procedure :: set_up, start, step, write_state, read_state, get_field, summarize
    procedure, non_overridable :: take_stock
  end type finite_volume_t

contains

  subroutine look_up(settings, key, name, names, place, error)
    type(settings_t), intent(in) :: settings
    character(*), intent(in) :: key, name, names(:)
    integer, intent(out) :: place
    type(error_t), allocatable, intent(inout) :: error
    character(:), allocatable :: valid
    integer :: n

    place = findloc(names == name, .true., dim=1)
    if (place > 0 .or. allocated(error)) return
    valid = trim(names(1))
    do n = 2, size(names)
      valid = valid//", "//trim(names(n))
    end do
    call fail(error, bad_input, settings%deck_file//": "//key//" = '"//trim(name)//"' is unknown. Use one of: "//valid//".")
  end subroutine look_up

  subroutine choose_scheme(settings, scheme, error)
    type(settings_t), intent(in) :: settings
    type(scheme_t), intent(out) :: scheme
    type(error_t), allocatable, intent(out) :: error
    integer :: n, place

    scheme%limiter = settings%numerics%limiter
    call look_up(settings, "&numerics flux", settings%numerics%flux, flux_names, scheme%flux, error)
    call look_up(settings, "&numerics reconstruction", settings%numerics%reconstruction, reconstruction_names, &
                 scheme%reconstruction, error)
    call look_up(settings, "&numerics implicit", settings%numerics%implicit, [character(12) :: "multigrid", "beam-warming"], &
                 place, error)
    scheme%factored = place == 2
    call look_up(settings, "&model equations", settings%model%equations, &
                 [character(13) :: "euler", "thin-layer", "navier-stokes"], place, error)
    do n = 1, size(settings%patches)
      if (settings%patches(n)%type == "join") cycle
      call look_up(settings, "&boundary type", settings%patches(n)%type, condition_names, place, error)
    end do
  end subroutine choose_scheme

  subroutine set_up(self, settings, comm, threads, error)
    class(finite_volume_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: threads
    type(error_t), allocatable, intent(out) :: error
    type(scheme_t) :: scheme
    type(layout_t) :: layout
    integer, allocatable :: points(:, :)

    self%settings = settings
    call choose_scheme(settings, scheme, error)
    if (.not. allocated(error)) call read_grid_sizes(settings%grid_file, points, error)
    if (.not. allocated(error)) call check_patches(settings, points, error)
    call comm%agree(error)
    if (.not. allocated(error)) call plan_layout(settings, points, comm, threads, layout, error)
    if (.not. allocated(error)) call self%level%set_up(settings, scheme, layout, comm, error)
    if (.not. allocated(error) .and. len(settings%solve%source) > 0) call read_source(settings%solve%source, self%level, error)
    if (allocated(error)) return
    self%block_cells = layout%cells
    self%columns = [character(name_length) :: "residual", "residual_turbulence", load_names, "cfl"]
    allocate (self%row(size(self%columns)), source=0.0_dp)
    call self%level%evaluate()
    self%first_residual = self%level%residual
  end subroutine set_up

  subroutine start(self, error)
    class(finite_volume_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    if (len(self%settings%solve%start_from) > 0) then
      call read_guess(self%settings%solve%start_from, self%level, error)
    else
      call start_on_coarse_grids(self%settings, self%level)
    end if
    if (.not. allocated(error)) call self%take_stock()
  end subroutine start

  subroutine step(self, error)
    class(finite_volume_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    call self%level%iterate(error)
    if (allocated(error)) return
    call self%take_stock()
    call find_runaway(self%level, self%residual_drop, self%runaway)
  end subroutine step

  subroutine take_stock(self)
    class(finite_volume_t), intent(inout) :: self

    self%loads = integrate_loads(self%level, self%settings%reference)
    self%residual_drop = log10((self%first_residual + round_off)/(self%level%residual + round_off))
    self%row = [self%level%residual, self%level%turbulence_residual, self%loads, self%level%cfl]
  end subroutine take_stock

  subroutine write_state(self, file)
    class(finite_volume_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable :: error

    call self%level%update_eddy_viscosity()
    call self%level%implicit%release()
    call write_solution(file, self%level)
    call file%put_array("/restart/control", [self%level%cfl, self%level%residual, self%level%turbulence_residual])
    if (.not. (self%converged .or. self%level%flow%bdf_coefficient > 0)) call write_blend(file, self%level)
    call release_heap()
    ! Whatever stops this small file also stops the solution beside it, which reports the cause.
    if (self%level%mesh%comm%rank == 0) then
      call write_xdmf(self%settings%folder, self%level%mesh%layout%points, field_names(self%level), error)
    end if
  end subroutine write_state

  subroutine read_state(self, file, error)
    class(finite_volume_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: control(:)

    call check_same_grid(file, self%settings%folder//"/solution.h5", self%level, error)
    if (.not. allocated(error)) call read_flow(file, self%level, error)
    if (.not. allocated(error)) call file%get_array("/restart/control", control, error)
    call self%level%mesh%comm%agree(error)
    if (.not. allocated(error)) call read_blend(file, self%level, error)
    if (allocated(error)) return
    self%level%cfl = min(control(1), self%level%largest_cfl)
    self%level%residual = control(2)
    self%level%turbulence_residual = control(3)
    call self%take_stock()
  end subroutine read_state

  subroutine get_field(self, block, name, values, error)
    class(finite_volume_t), intent(inout) :: self
    integer, intent(in) :: block
    character(*), intent(in) :: name
    real(dp), allocatable, intent(out) :: values(:, :, :)
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: field(:), flat(:)
    integer :: n, b

    call look_up(self%settings, "field", name, [character(name_length) :: field_names(self%level), "wall_distance"], n, error)
    if (block < 1 .or. block > size(self%block_cells, 2)) then
      call fail(error, bad_input, "There is no block "//text(block)//". Use 1 to "//text(size(self%block_cells, 2))//".")
    end if
    if (allocated(error)) return
    if (name == "eddy_viscosity") call self%level%update_eddy_viscosity()
    if (name == "wall_distance") then
      call measure_wall_distance(self%level%mesh, field)
    else
      field = named_field(self%level, n)
    end if
    allocate (values(self%block_cells(1, block), self%block_cells(2, block), self%block_cells(3, block)), source=0.0_dp)
    do b = 1, size(self%level%mesh%subdomains)
      associate (subdomain => self%level%mesh%subdomains(b))
        if (subdomain%block /= block) cycle
        values(subdomain%first(1):subdomain%last(1), subdomain%first(2):subdomain%last(2), &
               subdomain%first(3):subdomain%last(3)) = subdomain_values(subdomain, field)
      end associate
    end do
    flat = reshape(values, [size(values)])
    call self%level%mesh%comm%sum(flat)
    values = reshape(flat, shape(values))
  end subroutine get_field

  subroutine summarize(self, summary)
    class(finite_volume_t), intent(in) :: self
    type(json_t), intent(inout) :: summary

    call summary%add("residual", self%level%residual)
  end subroutine summarize
end module apexflow_steady
