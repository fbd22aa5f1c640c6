!> Puts a run together: the loop over a method's steps, with its history, checkpoints and summary.
module apexflow_solver
  use omp_lib, only: omp_set_num_threads
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, diverged, system_failure, text
  use apexflow_settings, only: settings_t, name_length
  use apexflow_clock, only: wall_seconds
  use apexflow_files, only: remove_file
  use apexflow_communicator, only: communicator_t, new_communicator
  use apexflow_deck, only: read_deck
  use apexflow_folder_lock, only: folder_lock_t
  use apexflow_history, only: history_t
  use apexflow_checkpoint, only: checkpoint_path, write_checkpoint, read_checkpoint
  use apexflow_snapshots, only: remove_snapshots
  use apexflow_method, only: method_t
  use apexflow_methods, only: new_method
  use apexflow_resources, only: plan_resources
  use apexflow_load_convergence, only: load_convergence_t
  use apexflow_summary, only: write_summary
  use apexflow_write_check, only: check_writable
  implicit none (type, external)
  private

  real(dp), parameter :: checkpoint_seconds = 300
  !> Iterations in which a sudden start may give unphysical loads, and for which a run with such loads may try to come back.
  integer, parameter :: starting_iterations = 10, longest_runaway = 100

  type, public :: solver_t
    type(communicator_t) :: comm
    integer :: iteration = 0, threads = 1
    character(:), allocatable :: status !< "running" until the run is over
    character(name_length), allocatable :: columns(:)
    real(dp), allocatable :: row(:) !< the newest of the history
    integer, allocatable :: block_cells(:, :)
    class(method_t), allocatable :: method
    type(settings_t), private :: settings
    type(load_convergence_t), private :: convergence
    type(history_t), private :: history
    type(folder_lock_t), private :: lock
    character(:), allocatable, private :: message
    integer, private :: saved_iteration = -1, resumed_at = 0, runaway_iterations = 0
    logical, private :: torn = .false. !< a step has failed half way, so the state must not be saved
    real(dp), private :: opened_at = 0, saved_at = 0, earlier_seconds = 0
  contains
    procedure :: open => open_run, advance, finish, close => close_run, get_field
  end type solver_t

contains

  subroutine open_run(self, deck_path, comm_handle, threads, restart, error)
    class(solver_t), intent(inout) :: self
    character(*), intent(in) :: deck_path
    integer, intent(in) :: comm_handle
    integer, intent(in) :: threads !< 0 leaves the choice to the solver
    logical, intent(in) :: restart
    type(error_t), allocatable, intent(out) :: error
    logical :: resumes

    self%opened_at = wall_seconds()
    self%saved_at = self%opened_at
    self%status = "running"
    self%message = ""
    self%threads = threads
    self%comm = new_communicator(comm_handle)
    call read_deck(deck_path, self%comm, self%settings, error)
    if (allocated(error)) return
    if (self%comm%rank == 0) call self%lock%acquire(self%settings%folder, error)
    call self%comm%agree(error)
    if (.not. allocated(error)) call new_method(self%settings, self%method, error)
    if (allocated(error)) return
    call plan_resources(self%settings, self%comm, comm_handle, self%threads, self%method%spare_bytes, error)
    if (allocated(error)) return
    call omp_set_num_threads(self%threads)
    call self%method%set_up(self%settings, self%comm, self%threads, error)
    if (allocated(error)) return
    resumes = restart .or. self%settings%solve%restart
    if (self%comm%rank == 0) call check_writable(checkpoint_path(self%settings), self%settings, self%method%block_cells, &
                                                 resumes, error)
    call self%comm%agree(error)
    if (allocated(error)) return
    if (resumes) then
      call read_checkpoint(self%settings, self%comm, self%method, self%convergence, self%iteration, self%earlier_seconds, error)
    else
      call self%method%start(error)
      ! An earlier run's checkpoint and snapshots must not outlive the history that goes with them.
      if (.not. allocated(error) .and. self%comm%rank == 0) then
        call remove_file(checkpoint_path(self%settings))
        call remove_snapshots(self%settings%folder, 0)
      end if
    end if
    if (allocated(error)) return

    self%resumed_at = self%iteration
    self%block_cells = self%method%block_cells
    self%columns = [character(name_length) :: "seconds", self%method%columns]
    self%row = [seconds(self), self%method%row]
    if (self%comm%rank == 0) then
      call self%history%open(self%settings%folder//"/history.csv", self%columns, self%iteration, error)
      ! A restart that is refused leaves the results as they were.
      if (self%iteration == 0 .or. .not. allocated(error)) call remove_file(self%settings%folder//"/summary.json")
    end if
    call self%comm%agree(error)
    call judge(self)
  end subroutine open_run

  real(dp) function seconds(self)
    type(solver_t), intent(in) :: self

    seconds = self%earlier_seconds + wall_seconds() - self%opened_at
  end function seconds

  !> Takes up to `count` steps, and stops early when the run is over.
  subroutine advance(self, count, error)
    class(solver_t), intent(inout) :: self
    integer, intent(in) :: count
    type(error_t), allocatable, intent(out) :: error
    type(error_t), allocatable :: ignored
    real(dp) :: now(2)
    integer :: n

    call omp_set_num_threads(self%threads)
    do n = 1, count
      if (self%status /= "running") return
      call self%method%step(error)
      if (allocated(error)) then
        self%status = "diverged"
        if (self%method%refused .or. error%code == system_failure) self%status = "interrupted"
        self%message = error%message
        self%torn = .not. self%method%refused
        if (self%method%refused) then
          call keep(self, ignored)
          if (.not. allocated(ignored)) error%message = error%message//" The checkpoint holds the last good step."
        end if
        if (error%code == diverged) error%message = "Iteration "//text(self%iteration + 1)//": "//error%message
        call summarize(self, ignored)
        return
      end if
      self%iteration = self%iteration + 1
      call self%convergence%add(self%method%loads, self%method%residuals, self%method%evaluations)
      self%row(:) = [seconds(self), self%method%row]
      if (self%comm%rank == 0) call self%history%append(self%iteration, self%row, error)
      call self%comm%agree(error)
      if (allocated(error)) return
      call judge(self)
      call judge_runaway(self, error)
      if (allocated(error)) return

      now = wall_seconds() - [self%opened_at, self%saved_at]
      call self%comm%max(now)
      associate (limit => self%settings%solve%wall_time, every => self%settings%output%checkpoint_every)
        if (self%status == "running" .and. limit > 0 .and. now(1) >= limit) then
          self%status = "interrupted"
          self%message = "The wall-time limit was reached."
        end if
        if (self%runaway_iterations > 0) cycle ! the last good checkpoint stays
        if (merge(modulo(self%iteration, max(every, 1)) == 0, now(2) >= checkpoint_seconds, every > 0)) then
          call keep(self, error)
          if (allocated(error)) return
        end if
      end associate
    end do
  end subroutine advance

  subroutine judge(self)
    type(solver_t), intent(inout) :: self

    associate (solve => self%settings%solve)
      if (self%method%steps > 0) then
        if (self%iteration >= self%method%steps) self%status = "finished"
      else if (self%convergence%has_converged(solve%load_tolerance) &
               .or. (self%convergence%count > 0 .and. solve%residual_drop > 0 &
                     .and. self%method%residual_drop >= solve%residual_drop)) then
        self%status = "converged"
      else if (self%iteration >= solve%max_iterations) then
        self%status = "unconverged"
      else if (self%convergence%oscillating(solve%load_tolerance) .and. self%iteration >= self%resumed_at + 100) then
        self%status = "unconverged"
        self%message = "The loads keep swinging about a steady mean, so the flow seems to have no steady state."
      end if
    end associate
    self%method%converged = self%status == "converged"
  end subroutine judge

  !> A run that ends with unphysical loads, or keeps them for long, has diverged. In time, a jolt at the very end does not count.
  subroutine judge_runaway(self, error)
    type(solver_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
    type(error_t), allocatable :: ignored
    integer :: allowed

    if (self%iteration < starting_iterations) return
    allowed = longest_runaway
    if (self%status /= "running") allowed = merge(starting_iterations, 1, self%method%steps > 0)
    self%runaway_iterations = merge(self%runaway_iterations + 1, 0, allocated(self%method%runaway))
    if (self%runaway_iterations < allowed) return
    self%status = "diverged"
    self%message = self%method%runaway%message
    call fail(error, diverged, "Iteration "//text(self%iteration)//": "//self%message)
    call summarize(self, ignored)
  end subroutine judge_runaway

  !> Writes the solution and the summary. A run that its caller ends early is unconverged, or interrupted if in time.
  subroutine finish(self, interrupted, error)
    class(solver_t), intent(inout) :: self
    logical, intent(in) :: interrupted
    type(error_t), allocatable, intent(out) :: error
    logical :: keeps_earlier

    if (self%status == "diverged" .or. self%torn) return
    if (self%status == "running") self%status = merge("interrupted", "unconverged", interrupted .or. self%method%steps > 0)
    call omp_set_num_threads(self%threads)
    ! Loads that are unphysical when the run is stopped must not replace the last good checkpoint.
    keeps_earlier = self%status == "interrupted" .and. self%runaway_iterations > 0 &
                    .and. max(self%saved_iteration, self%resumed_at) > 0
    if (self%saved_iteration /= self%iteration .and. .not. keeps_earlier) call keep(self, error)
    if (.not. allocated(error)) call summarize(self, error)
  end subroutine finish

  subroutine summarize(self, error)
    type(solver_t), intent(in) :: self
    type(error_t), allocatable, intent(out) :: error

    if (self%comm%rank == 0) call write_summary(self%settings, self%method, self%convergence, self%status, self%message, &
                                                self%iteration, seconds(self), error)
    call self%comm%agree(error)
  end subroutine summarize

  subroutine keep(self, error)
    type(solver_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    call write_checkpoint(self%settings, self%comm, self%method, self%convergence, self%iteration, seconds(self), error)
    if (allocated(error)) return
    self%saved_iteration = self%iteration
    self%saved_at = wall_seconds()
  end subroutine keep

  subroutine get_field(self, block, name, values, error)
    class(solver_t), intent(inout) :: self
    integer, intent(in) :: block
    character(*), intent(in) :: name
    real(dp), allocatable, intent(out) :: values(:, :, :)
    type(error_t), allocatable, intent(out) :: error

    call self%method%get_field(block, name, values, error)
  end subroutine get_field

  subroutine close_run(self)
    class(solver_t), intent(inout) :: self

    call self%history%close()
    call self%lock%release()
    if (allocated(self%method)) deallocate (self%method)
  end subroutine close_run
end module apexflow_solver
