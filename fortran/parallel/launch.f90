!> Starts and ends MPI for an executable. Without a launcher MPI is left alone, which saves its start-up time.
module apexflow_launch
  use mpi, only: MPI_Comm_free, MPI_Comm_size, MPI_Comm_split_type, MPI_COMM_TYPE_SHARED, MPI_COMM_WORLD, MPI_Finalize, &
                 MPI_INFO_NULL, MPI_Init_thread, MPI_Initialized, MPI_Query_thread, MPI_THREAD_FUNNELED
  use apexflow_communicator, only: without_mpi
  use apexflow_errors, only: bad_input, error_t, fail, text
  implicit none (type, external)
  private
  public :: start_mpi, finish_mpi, check_launcher, allows_threads, ranks_on_node

  !> Set by Open MPI, by MPICH and its kin, and by Slurm's srun.
  character(*), parameter :: size_variables(*) = [character(20) :: "OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE"]
  character(*), parameter :: launcher_variables(*) = [character(20) :: size_variables, "PMIX_RANK", "PMI_RANK", "PALS_RANKID"]

contains

  subroutine start_mpi(handle)
    integer, intent(out) :: handle !< of the world, or `without_mpi` if no launcher started this process
    integer :: n, status, provided, ierror

    handle = without_mpi
    do n = 1, size(launcher_variables)
      call get_environment_variable(trim(launcher_variables(n)), status=status)
      if (status /= 0) cycle
      call MPI_Init_thread(MPI_THREAD_FUNNELED, provided, ierror)
      handle = MPI_COMM_WORLD
      return
    end do
  end subroutine start_mpi

  subroutine finish_mpi()
    logical :: started
    integer :: ierror

    call MPI_Initialized(started, ierror)
    if (started) call MPI_Finalize(ierror)
  end subroutine finish_mpi

  !> Under the launcher of another MPI, each process is a world of its own, and one of them would solve alone.
  subroutine check_launcher(world_size, error)
    integer, intent(in) :: world_size
    type(error_t), allocatable, intent(out) :: error
    character(16) :: value
    integer :: n, launched, status

    if (world_size > 1) return
    do n = 1, size(size_variables)
      call get_environment_variable(trim(size_variables(n)), value)
      read (value, *, iostat=status) launched
      if (status /= 0) cycle
      if (launched > 1) call fail(error, bad_input, "The launcher started "//text(launched)//" ranks, but each is alone: "// &
                                  "it belongs to another MPI than the one that Apexflow was built with. Put the mpirun "// &
                                  "of that MPI first on the PATH, or build Apexflow again.")
      return
    end do
  end subroutine check_launcher

  !> Whether the MPI library lets a rank have threads, of which only the first calls it.
  logical function allows_threads(handle)
    integer, intent(in) :: handle
    integer :: provided, ierror

    provided = MPI_THREAD_FUNNELED
    if (handle /= without_mpi) call MPI_Query_thread(provided, ierror)
    allows_threads = provided >= MPI_THREAD_FUNNELED
  end function allows_threads

  !> How many ranks share this one's memory and cores. Collective.
  integer function ranks_on_node(handle) result(ranks)
    integer, intent(in) :: handle
    integer :: node, ierror

    ranks = 1
    if (handle == without_mpi) return
    call MPI_Comm_split_type(handle, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, node, ierror)
    call MPI_Comm_size(node, ranks, ierror)
    call MPI_Comm_free(node, ierror)
  end function ranks_on_node
end module apexflow_launch
