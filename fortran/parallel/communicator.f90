!> The ranks of a run, and every message between them. A communicator of one rank never calls MPI.
!> MPI_IN_PLACE and MPI_STATUS_IGNORE are avoided: MPI knows them by address, which can differ inside Python.
!> Intel MPI has no `mpi_f08` for gfortran, and its `mpi` module does not declare the routines that take a buffer.
!> Errors of MPI are fatal on the handle, since ranks that cannot talk cannot agree on one; `ierror` is never read.
module apexflow_communicator
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc, c_ptr
  use, intrinsic :: iso_fortran_env, only: int8
  ! allow(use-all)
  use mpi
  use apexflow_errors, only: error_t
  use apexflow_kinds, only: dp, sp
  ! allow(implicit-external-procedures)
  implicit none
  private
  public :: new_communicator

  !> The handle of a serial run. Other negative handles are real: MPICH gives them to all but the built-in communicators.
  integer, parameter, public :: without_mpi = -1
  integer, parameter :: exchange_tag = 28001, transfer_tag = 28002

  type, public :: communicator_t
    integer :: rank = 0, size = 1
    integer, private :: handle = without_mpi
  contains
    !> In place, on every rank.
    generic :: sum => sum_real, sum_reals, sum_integer, sum_integers
    generic :: max => max_real, max_reals, max_integer, max_integers
    !> Swaps messages with neighbours. The part of a buffer for `peers(p)` is `start(p) + 1:start(p + 1)`.
    generic :: exchange => exchange_double, exchange_single
    procedure :: agree, broadcast, all_to_all, gather_all, send_to, receive_from
    procedure, private :: sum_real, sum_reals, sum_integer, sum_integers, max_real, max_reals, max_integer, max_integers
    procedure, private :: exchange_double, exchange_single
  end type communicator_t

contains

  function new_communicator(handle) result(self)
    integer, intent(in) :: handle !< MPI's Fortran handle, or `without_mpi`
    type(communicator_t) :: self
    integer :: ierror

    if (handle == without_mpi) return
    self%handle = handle
    call MPI_Comm_rank(self%handle, self%rank, ierror)
    call MPI_Comm_size(self%handle, self%size, ierror)
  end function new_communicator

  !> Gives every rank the error of the lowest rank that has one.
  subroutine agree(self, error)
    class(communicator_t), intent(in) :: self
    type(error_t), allocatable, intent(inout) :: error
    integer :: claim, ierror

    if (self%size == 1) return
    claim = merge(self%size - self%rank, 0, allocated(error))
    call self%max(claim)
    if (claim == 0) return
    if (.not. allocated(error)) allocate (error)
    call MPI_Bcast(error%code, 1, MPI_INTEGER, self%size - claim, self%handle, ierror)
    call share_string(self, error%message, self%size - claim)
  end subroutine agree

  subroutine sum_real(self, x)
    class(communicator_t), intent(in) :: self
    real(dp), intent(inout) :: x
    integer :: ierror

    if (self%size > 1) call MPI_Allreduce([x], x, 1, MPI_DOUBLE_PRECISION, MPI_SUM, self%handle, ierror)
  end subroutine sum_real

  subroutine sum_reals(self, x)
    class(communicator_t), intent(in) :: self
    real(dp), contiguous, intent(inout) :: x(:)
    integer :: ierror

    if (self%size > 1) call MPI_Allreduce([x], x, size(x), MPI_DOUBLE_PRECISION, MPI_SUM, self%handle, ierror)
  end subroutine sum_reals

  subroutine sum_integer(self, x)
    class(communicator_t), intent(in) :: self
    integer, intent(inout) :: x
    integer :: ierror

    if (self%size > 1) call MPI_Allreduce([x], x, 1, MPI_INTEGER, MPI_SUM, self%handle, ierror)
  end subroutine sum_integer

  subroutine sum_integers(self, x)
    class(communicator_t), intent(in) :: self
    integer, contiguous, intent(inout) :: x(:)
    integer :: ierror

    if (self%size > 1) call MPI_Allreduce([x], x, size(x), MPI_INTEGER, MPI_SUM, self%handle, ierror)
  end subroutine sum_integers

  subroutine max_real(self, x)
    class(communicator_t), intent(in) :: self
    real(dp), intent(inout) :: x
    integer :: ierror

    if (self%size > 1) call MPI_Allreduce([x], x, 1, MPI_DOUBLE_PRECISION, MPI_MAX, self%handle, ierror)
  end subroutine max_real

  subroutine max_reals(self, x)
    class(communicator_t), intent(in) :: self
    real(dp), contiguous, intent(inout) :: x(:)
    integer :: ierror

    if (self%size > 1) call MPI_Allreduce([x], x, size(x), MPI_DOUBLE_PRECISION, MPI_MAX, self%handle, ierror)
  end subroutine max_reals

  subroutine max_integer(self, x)
    class(communicator_t), intent(in) :: self
    integer, intent(inout) :: x
    integer :: ierror

    if (self%size > 1) call MPI_Allreduce([x], x, 1, MPI_INTEGER, MPI_MAX, self%handle, ierror)
  end subroutine max_integer

  subroutine max_integers(self, x)
    class(communicator_t), intent(in) :: self
    integer, contiguous, intent(inout) :: x(:)
    integer :: ierror

    if (self%size > 1) call MPI_Allreduce([x], x, size(x), MPI_INTEGER, MPI_MAX, self%handle, ierror)
  end subroutine max_integers

  !> From rank 0; the others allocate the string.
  subroutine broadcast(self, x)
    class(communicator_t), intent(in) :: self
    character(:), allocatable, intent(inout) :: x

    if (self%size > 1) call share_string(self, x, 0)
  end subroutine broadcast

  subroutine share_string(self, string, root)
    type(communicator_t), intent(in) :: self
    character(:), allocatable, intent(inout) :: string
    integer, intent(in) :: root
    integer :: length, ierror

    if (self%rank == root) length = len(string)
    call MPI_Bcast(length, 1, MPI_INTEGER, root, self%handle, ierror)
    if (self%rank /= root) string = repeat(" ", length)
    call MPI_Bcast(string, length, MPI_CHARACTER, root, self%handle, ierror)
  end subroutine share_string

  !> Gives every rank the values of all, in rank order.
  subroutine gather_all(self, mine, all)
    class(communicator_t), intent(in) :: self
    real(dp), contiguous, intent(in) :: mine(:)
    real(dp), allocatable, intent(out) :: all(:)
    integer :: counts(self%size), ierror

    if (self%size == 1) then
      all = mine
      return
    end if
    call MPI_Allgather(size(mine), 1, MPI_INTEGER, counts, 1, MPI_INTEGER, self%handle, ierror)
    allocate (all(sum(counts)))
    call MPI_Allgatherv(mine, size(mine), MPI_DOUBLE_PRECISION, all, counts, offsets(counts), MPI_DOUBLE_PRECISION, &
                        self%handle, ierror)
  end subroutine gather_all

  !> Each rank sends the next `send_counts(r)` values to rank r. Counts are indexed by rank, from 0.
  subroutine all_to_all(self, send, send_counts, receive, receive_counts)
    class(communicator_t), intent(in) :: self
    integer, contiguous, intent(in) :: send(:)
    integer, contiguous, intent(in) :: send_counts(0:)
    integer, allocatable, intent(out) :: receive(:)
    integer, allocatable, intent(out) :: receive_counts(:)
    integer :: ierror

    call swap_counts(self, send_counts, receive_counts)
    allocate (receive(sum(receive_counts)))
    if (self%size == 1) then
      receive(:) = send(:send_counts(0))
    else
      call MPI_Alltoallv(send, send_counts, offsets(send_counts), MPI_INTEGER, &
                         receive, receive_counts, offsets(receive_counts), MPI_INTEGER, self%handle, ierror)
    end if
  end subroutine all_to_all

  subroutine swap_counts(self, send_counts, receive_counts)
    type(communicator_t), intent(in) :: self
    integer, contiguous, intent(in) :: send_counts(0:)
    integer, allocatable, intent(out) :: receive_counts(:)
    integer :: ierror

    allocate (receive_counts(0:self%size - 1), source=send_counts(0))
    if (self%size > 1) call MPI_Alltoall(send_counts, 1, MPI_INTEGER, receive_counts, 1, MPI_INTEGER, self%handle, ierror)
  end subroutine swap_counts

  pure function offsets(counts)
    integer, intent(in) :: counts(:)
    integer :: offsets(size(counts))
    integer :: n

    offsets(1) = 0
    do n = 2, size(counts)
      offsets(n) = offsets(n - 1) + counts(n - 1)
    end do
  end function offsets

  subroutine exchange_double(self, peers, send, send_start, receive, receive_start)
    class(communicator_t), intent(in) :: self
    integer, intent(in) :: peers(:), send_start(:), receive_start(:)
    real(dp), contiguous, target, intent(in) :: send(:)
    real(dp), contiguous, target, intent(inout) :: receive(:)

    if (size(peers) == 0) return
    if (self%size == 1) then
      receive(receive_start(1) + 1:receive_start(2)) = send(send_start(1) + 1:send_start(2))
    else
      call exchange_bytes(self, peers, storage_size(send)/8, c_loc(send), send_start, c_loc(receive), receive_start)
    end if
  end subroutine exchange_double

  subroutine exchange_single(self, peers, send, send_start, receive, receive_start)
    class(communicator_t), intent(in) :: self
    integer, intent(in) :: peers(:), send_start(:), receive_start(:)
    real(sp), contiguous, target, intent(in) :: send(:)
    real(sp), contiguous, target, intent(inout) :: receive(:)

    if (size(peers) == 0) return
    if (self%size == 1) then
      receive(receive_start(1) + 1:receive_start(2)) = send(send_start(1) + 1:send_start(2))
    else
      call exchange_bytes(self, peers, storage_size(send)/8, c_loc(send), send_start, c_loc(receive), receive_start)
    end if
  end subroutine exchange_single

  subroutine exchange_bytes(self, peers, width, send, send_start, receive, receive_start)
    type(communicator_t), intent(in) :: self
    integer, intent(in) :: peers(:), width, send_start(:), receive_start(:)
    type(c_ptr), intent(in) :: send, receive
    integer(int8), pointer, contiguous, asynchronous :: outgoing(:, :), incoming(:, :)
    integer, target :: usual(1024)
    integer, allocatable, target :: many(:)
    integer, pointer, contiguous :: requests(:)
    integer :: status(MPI_STATUS_SIZE), p, count, posted, ierror

    requests => usual
    if (2*size(peers) > size(usual)) then
      allocate (many(2*size(peers)))
      requests => many
    end if
    call c_f_pointer(send, outgoing, [width, send_start(size(peers) + 1)])
    call c_f_pointer(receive, incoming, [width, receive_start(size(peers) + 1)])
    posted = 0
    do p = 1, size(peers)
      count = width*(receive_start(p + 1) - receive_start(p))
      if (count == 0) cycle
      posted = posted + 1
      call MPI_Irecv(incoming(1, receive_start(p) + 1), count, MPI_BYTE, peers(p), exchange_tag, self%handle, &
                     requests(posted), ierror)
    end do
    do p = 1, size(peers)
      count = width*(send_start(p + 1) - send_start(p))
      if (count == 0) cycle
      posted = posted + 1
      call MPI_Isend(outgoing(1, send_start(p) + 1), count, MPI_BYTE, peers(p), exchange_tag, self%handle, &
                     requests(posted), ierror)
    end do
    do p = 1, posted
      call MPI_Wait(requests(p), status, ierror)
    end do
  end subroutine exchange_bytes

  !> Sends an array to another rank, which calls `receive_from` with an array of the same size.
  subroutine send_to(self, rank, values)
    class(communicator_t), intent(in) :: self
    integer, intent(in) :: rank
    real(dp), contiguous, intent(in) :: values(:, :, :)
    integer :: ierror

    call MPI_Send(values, size(values), MPI_DOUBLE_PRECISION, rank, transfer_tag, self%handle, ierror)
  end subroutine send_to

  subroutine receive_from(self, rank, values)
    class(communicator_t), intent(in) :: self
    integer, intent(in) :: rank
    real(dp), contiguous, intent(out) :: values(:, :, :)
    integer :: status(MPI_STATUS_SIZE), ierror

    call MPI_Recv(values, size(values), MPI_DOUBLE_PRECISION, rank, transfer_tag, self%handle, status, ierror)
  end subroutine receive_from
end module apexflow_communicator
