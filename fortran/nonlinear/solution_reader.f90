!> Takes the flow from a solution.h5, to restart from it or as a first guess.
module apexflow_solution_reader
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input, text
  use apexflow_settings, only: flow_settings_t
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_gas, only: density, velocity, pressure, state_names, free_stream_t, new_free_stream
  use apexflow_pans, only: ratio_names
  use apexflow_problem, only: problem_t
  use apexflow_cell_fields, only: get_cells, coordinate_names
  implicit none (type, external)
  private
  public :: check_same_grid, read_flow, read_guess, read_source

contains

  subroutine check_same_grid(file, path, problem, error)
    type(hdf5_file_t), intent(inout) :: file
    character(*), intent(in) :: path
    type(problem_t), intent(in) :: problem
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: points(:, :, :), stored(:, :, :)
    integer :: b, d

    call check_sizes(file, path, problem, .false., error)
    if (allocated(error)) return
    subdomains: do b = 1, size(problem%mesh%subdomains)
      do d = 1, 3
        associate (subdomain => problem%mesh%subdomains(b), xyz => problem%mesh%points(b)%xyz)
          points = xyz(:, :, :, d)
          if (problem%mesh%dimensions == 2) points = (xyz(:, :, 1:1, d) + xyz(:, :, 2:2, d))/2
          stored = points
          call file%get_hyperslab("/blocks/"//text(subdomain%block)//"/"//coordinate_names(d), subdomain%first, stored, error)
          if (allocated(error)) exit subdomains
          if (all(abs(stored - points) <= 1.0e-10_dp*maxval(abs(xyz)))) cycle
          call fail(error, bad_input, path//" was solved on another grid: the points of block "//text(subdomain%block) &
                    //" differ. Restore that grid, or run anew with [solve] start_from.")
          exit subdomains
        end associate
      end do
    end do subdomains
    call problem%mesh%comm%agree(error)
  end subroutine check_same_grid

  subroutine check_sizes(file, path, problem, nested, error)
    type(hdf5_file_t), intent(inout) :: file
    character(*), intent(in) :: path
    type(problem_t), intent(in) :: problem
    logical, intent(in) :: nested !< whether a coarser grid of the same family will do
    type(error_t), allocatable, intent(out) :: error
    character(:), allocatable :: cure
    integer :: stored(3), block

    cure = ". Restore that grid, or run anew in another folder."
    if (nested) cure = ". A first guess must come from the same grid or a nested coarser one."
    associate (cells => problem%mesh%layout%cells)
      if (file%has("/blocks/"//text(size(cells, 2) + 1)) .or. .not. file%has("/blocks/"//text(size(cells, 2)))) then
        call fail(error, bad_input, path//" was solved on another grid, with another number of blocks than " &
                  //text(size(cells, 2))//cure)
      end if
      do block = 1, size(cells, 2)
        if (.not. allocated(error)) call file%get_shape("/blocks/"//text(block)//"/density", stored, error)
        if (allocated(error)) exit
        if (all(stored == cells(:, block)) .or. (nested .and. all(modulo(cells(:, block), max(stored, 1)) == 0))) cycle
        call fail(error, bad_input, path//" was solved on another grid: block "//text(block)//" has "//text(stored) &
                  //" cells there and "//text(cells(:, block))//" here"//cure)
      end do
    end associate
    call problem%mesh%comm%agree(error)
  end subroutine check_sizes

  !> A closure's variables stay as they are if the file has not all of them.
  subroutine read_flow(file, problem, error)
    type(hdf5_file_t), intent(inout) :: file
    type(problem_t), intent(inout) :: problem
    type(error_t), allocatable, intent(out) :: error
    integer :: v

    do v = 1, size(state_names)
      call get_cells(file, problem%mesh, "/blocks", trim(state_names(v)), problem%flow%state(:, v), error)
      if (allocated(error)) return
    end do
    do v = 1, size(problem%flow%turbulence, 2)
      if (.not. file%has("/blocks/1/"//trim(problem%closure%variables(v)%name))) exit
      call get_cells(file, problem%mesh, "/blocks", trim(problem%closure%variables(v)%name), problem%flow%turbulence(:, v), error)
      if (allocated(problem%closure%pans) .and. v <= size(ratio_names) .and. .not. allocated(error)) then
        if (file%has("/blocks/1/"//trim(ratio_names(v)))) then
          call get_cells(file, problem%mesh, "/blocks", trim(ratio_names(v)), problem%closure%pans%ratios(:, v), error)
        end if
      end if
      if (allocated(error)) return
    end do
    call problem%fill_ghosts()
  end subroutine read_flow

  !> The flow is scaled to this run's Mach number and, as far as it is free of the wall, turned to its incidence.
  subroutine read_guess(path, problem, error)
    character(*), intent(in) :: path
    type(problem_t), intent(inout) :: problem
    type(error_t), allocatable, intent(out) :: error
    type(hdf5_file_t) :: file
    type(error_t), allocatable :: no_incidence !< a field that the user made has none
    type(flow_settings_t) :: flow
    type(free_stream_t) :: before
    real(dp) :: ratio, turn(3)
    integer :: v, c

    call file%open(path, problem%mesh%comm, error)
    if (allocated(error)) return
    call file%get_attribute("/", "mach", flow%mach, error)
    call file%get_attribute("/", "alpha", flow%alpha, no_incidence)
    if (.not. allocated(no_incidence)) call file%get_attribute("/", "beta", flow%beta, no_incidence)
    if (.not. allocated(error)) call check_sizes(file, path, problem, .true., error)
    if (.not. allocated(error)) call read_flow(file, problem, error)
    call file%close()
    if (allocated(error)) return
    ratio = problem%flow%stream%mach/flow%mach
    before = new_free_stream(flow, problem%mesh%layout%planar(), viscous=.false.)
    turn = merge(0.0_dp, problem%flow%stream%drag_axis - before%drag_axis, allocated(no_incidence))
    associate (state => problem%flow%state, free => problem%flow%stream%state)
      do c = 1, size(state, 1)
        state(c, velocity) = ratio*(state(c, velocity) + min(norm2(state(c, velocity)), flow%mach)*turn)
      end do
      do v = density, pressure, pressure - density
        state(:, v) = free(v)*(state(:, v)/free(v))**min(ratio**2, 2.0_dp)
      end do
    end associate
    call problem%fill_ghosts()
  end subroutine read_guess

  !> Steady sources of mass, momentum and energy, which the file holds per unit of volume.
  subroutine read_source(path, problem, error)
    character(*), intent(in) :: path
    type(problem_t), intent(inout) :: problem
    type(error_t), allocatable, intent(out) :: error
    character(*), parameter :: names(5) = [character(10) :: "mass", "momentum_x", "momentum_y", "momentum_z", "energy"]
    type(hdf5_file_t) :: file
    integer :: stored(3), block, v

    call file%open(path, problem%mesh%comm, error)
    if (allocated(error)) return
    do block = 1, size(problem%mesh%layout%cells, 2)
      call file%get_shape("/blocks/"//text(block)//"/mass", stored, error)
      if (.not. allocated(error) .and. all(stored == problem%mesh%layout%cells(:, block))) cycle
      call fail(error, bad_input, path//" holds no source for block "//text(block)//" of this grid. Make it with write_field.")
      exit
    end do
    call problem%mesh%comm%agree(error)
    allocate (problem%flow%source(problem%mesh%size, 5 + size(problem%flow%turbulence, 2)), source=0.0_dp)
    do v = 1, size(names)
      if (.not. allocated(error)) call get_cells(file, problem%mesh, "/blocks", trim(names(v)), problem%flow%source(:, v), error)
      problem%flow%source(:, v) = problem%flow%source(:, v)*problem%mesh%volume
    end do
    call file%close()
  end subroutine read_source
end module apexflow_solution_reader
