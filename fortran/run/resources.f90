!> Fits a run to its machine: chooses the number of threads, and refuses a grid that the memory cannot hold.
module apexflow_resources
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_null_char
  use omp_lib, only: omp_get_num_procs
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input
  use apexflow_strings, only: decimal_text
  use apexflow_settings, only: settings_t
  use apexflow_communicator, only: communicator_t
  use apexflow_launch, only: ranks_on_node
  use apexflow_grid_file, only: read_grid_sizes
  implicit none (type, external)
  private
  public :: plan_resources

  !> With fewer cells a thread waits for the others longer than it works.
  real(dp), parameter :: least_cells_per_thread = 6000
  real(dp), parameter :: least_bytes_per_cell = 350, usual_bytes_per_cell = 650

  interface
    real(c_double) function core_quota(root) bind(c, name="apexflow_core_quota")
      import :: c_char, c_double
      implicit none (type, external)
      character(kind=c_char), intent(in) :: root
    end function core_quota

    real(c_double) function node_memory(root) bind(c, name="apexflow_node_memory")
      import :: c_char, c_double
      implicit none (type, external)
      character(kind=c_char), intent(in) :: root
    end function node_memory

    real(c_double) function process_memory() bind(c, name="apexflow_process_memory")
      import :: c_double
      implicit none (type, external)
    end function process_memory
  end interface

contains

  !> Collective.
  subroutine plan_resources(settings, comm, comm_handle, threads, spare_bytes, error)
    type(settings_t), intent(in) :: settings
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: comm_handle
    integer, intent(inout) :: threads !< as asked, or 0 if the user did not say
    real(dp), intent(out) :: spare_bytes !< for each cell, beyond what a viscous run needs, on the rank with the least
    type(error_t), allocatable, intent(out) :: error
    integer, allocatable :: points(:, :)
    real(dp) :: cores, cells, bytes
    integer :: neighbours

    spare_bytes = 0
    neighbours = ranks_on_node(comm_handle)
    cores = min(real(omp_get_num_procs(), dp), core_quota(c_null_char))/neighbours
    if (settings%model%method /= "vortex-particles") then
      call read_grid_sizes(settings%grid_file, points, error)
      if (.not. allocated(error)) then
        cells = sum(product(real(max(points - 1, 1), dp), dim=1))/comm%size
        cores = min(cores, cells/least_cells_per_thread)
        bytes = min(node_memory(c_null_char)/neighbours, process_memory())
        spare_bytes = bytes/cells - usual_bytes_per_cell
        call check_memory(cells, bytes, error)
      end if
      call comm%agree(error)
    end if
    if (threads < 1) threads = threads_in_environment()
    if (threads < 1) threads = max(int(cores), 1)
    ! Every rank plans the whole layout from this number, so all take the least.
    threads = -threads
    call comm%max(threads)
    threads = -threads
    spare_bytes = -spare_bytes
    call comm%max(spare_bytes)
    spare_bytes = -spare_bytes
  end subroutine plan_resources

  integer function threads_in_environment() result(threads)
    character(16) :: value
    integer :: status

    threads = 0
    call get_environment_variable("OMP_NUM_THREADS", value, status=status)
    if (status == 0) read (value, *, iostat=status) threads
    if (status /= 0) threads = 0
  end function threads_in_environment

  subroutine check_memory(cells, bytes, error)
    real(dp), intent(in) :: cells, bytes !< of one rank
    type(error_t), allocatable, intent(out) :: error

    if (cells*least_bytes_per_cell <= bytes) return
    call fail(error, bad_input, "The grid needs at least "//decimal_text(cells*least_bytes_per_cell/1.0e9_dp, 3) &
              //" GB of memory on each rank, and "//decimal_text(bytes/1.0e9_dp, 3) &
              //" GB are at hand. Use a smaller grid, more nodes, or a machine with more memory.")
  end subroutine check_memory
end module apexflow_resources
