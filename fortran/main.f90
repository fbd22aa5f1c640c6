!> apexflow-solve: solves a run folder without Python, alone or under mpirun.
program apexflow_solve
  use, intrinsic :: iso_fortran_env, only: error_unit
  use apexflow_arguments, only: arguments_t, read_arguments
  use apexflow_communicator, only: communicator_t, new_communicator, without_mpi
  use apexflow_deck, only: read_deck
  use apexflow_errors, only: bad_input, error_t, fail, text
  use apexflow_files, only: file_exists, remove_file
  use apexflow_folder_lock, only: folder_lock_t
  use apexflow_launch, only: allows_threads, check_launcher, finish_mpi, start_mpi
  use apexflow_progress, only: describe_row, progress_t, say
  use apexflow_settings, only: settings_t
  use apexflow_signals, only: catch_signals, caught_signal
  use apexflow_solver, only: solver_t
  use apexflow_version, only: version
  implicit none (type, external)

  type(communicator_t) :: comm
  type(arguments_t) :: arguments
  type(settings_t) :: settings
  type(error_t), allocatable :: failure
  integer :: handle, signal, exit_status

  signal = 0
  call catch_signals()
  call start_mpi(handle)
  comm = new_communicator(handle)
  call read_arguments(arguments, failure)
  if (allocated(arguments%reply)) then
    if (comm%rank == 0) call say(arguments%reply)
  else if (.not. allocated(failure)) then
    call check_launcher(comm%size, failure)
    if (.not. allocated(failure)) call read_deck(arguments%deck, comm, settings, failure)
    if (.not. allocated(failure)) call guard_results(failure)
    if (.not. allocated(failure)) call solve(failure)
  end if

  exit_status = merge(128 + signal, 0, signal > 0)
  if (allocated(failure)) then
    exit_status = failure%code
    if (comm%rank == 0) write (error_unit, "(a)") "error: "//failure%message
    if (handle == without_mpi .and. is_one_of_several_tasks()) write (error_unit, "(a)") &
      "srun has started this task without MPI, so it runs alone. To share a run, give srun --mpi=pmix"
  end if
  flush (error_unit)
  call finish_mpi()
  stop exit_status, quiet=.true.

contains

  logical function is_one_of_several_tasks()
    character(16) :: tasks

    call get_environment_variable("SLURM_STEP_NUM_TASKS", tasks)
    is_one_of_several_tasks = tasks /= "" .and. tasks /= "1"
  end function is_one_of_several_tasks

  !> Earlier results are replaced only when that is asked for.
  subroutine guard_results(error)
    type(error_t), allocatable, intent(out) :: error
    character(*), parameter :: results(*) = [character(12) :: "solution.h5", "summary.json", "history.csv"]
    type(folder_lock_t) :: lock
    integer :: n
    logical :: restart

    restart = arguments%restart .or. settings%solve%restart
    if (restart .and. arguments%overwrite) then
      call fail(error, bad_input, "--overwrite contradicts a restart: leave out --restart, and take restart = .true. "// &
                "out of the deck")
    else if (comm%rank == 0 .and. .not. (restart .or. arguments%overwrite)) then
      if (any([(file_exists(settings%folder//"/"//trim(results(n))), n=1, size(results))])) then
        ! They may be those of a run that is still going on, which takes another answer.
        call lock%acquire(settings%folder, error)
        call lock%release()
        if (.not. allocated(error)) call fail(error, bad_input, settings%folder//" already holds results. Go on "// &
                                              "with --restart, or replace them with --overwrite")
      end if
    end if
    call comm%agree(error)
  end subroutine guard_results

  subroutine solve(error)
    type(error_t), allocatable, intent(out) :: error
    type(solver_t), allocatable, target :: solver
    type(progress_t) :: progress

    if (.not. allows_threads(handle) .and. arguments%threads /= 1) then
      if (comm%rank == 0) write (error_unit, "(a)") "warning: this MPI library allows no threads, so each rank takes one"
      arguments%threads = 1
    end if
    allocate (solver)
    call solver%open(arguments%deck, handle, arguments%threads, arguments%restart, error)
    if (comm%rank == 0 .and. .not. allocated(error)) then
      call remove_file(settings%folder//"/report.html") ! of the earlier results
      call say("Apexflow "//version//": cells "//text(sum(product(solver%block_cells, 1)))//", ranks "// &
               text(comm%size)//", threads "//text(solver%threads))
    end if
    do while (.not. allocated(error))
      if (solver%status == "running") then
        signal = caught_signal()
        call comm%max(signal)
      end if
      if (solver%status /= "running" .or. signal > 0) then
        call solver%finish(signal > 0, error)
        if (comm%rank == 0 .and. .not. allocated(error)) call announce_end(solver)
        exit
      end if
      call solver%advance(1, error)
      if (comm%rank == 0 .and. .not. allocated(error)) call progress%update(solver%iteration, solver%columns, solver%row)
    end do
    call solver%close()
  end subroutine solve

  subroutine announce_end(solver)
    type(solver_t), intent(in) :: solver

    call say(trim(solver%status)//" at "//describe_row(solver%iteration, solver%columns, solver%row))
    if (solver%status == "interrupted") call say("The checkpoint is written. Go on with --restart.")
    if (allocated(solver%method%warning)) write (error_unit, "(a)") "warning: "//solver%method%warning
    if (solver%status == "unconverged") write (error_unit, "(a)") "warning: the loads have not settled. See "// &
      "history.csv; to go on, raise max_iterations in the deck and use --restart"
  end subroutine announce_end
end program apexflow_solve
