!> Copies values from donor addresses to ghost addresses, on this rank or across ranks.
module apexflow_halo
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_communicator, only: communicator_t
  implicit none (type, external)
  private

  integer, parameter, public :: key_length = 4 !< a donor is named by its subdomain and its i, j, k
  integer, parameter :: threaded_size = 2000

  type, public :: halo_t
    private
    type(communicator_t) :: comm
    integer, allocatable :: local_targets(:), local_sources(:), targets(:), sources(:)
    integer, allocatable :: peers(:), send_start(:), receive_start(:)
    integer :: own_requests(2) = 0 !< where this rank's requests to itself lie among all that it was asked
    real(dp), allocatable :: send(:), receive(:) !< they grow to the widest exchange so far
    real(sp), allocatable :: single_send(:), single_receive(:)
  contains
    procedure :: request, answer, exchange, exchange_lanes
  end type halo_t

contains

  !> First half of the set-up: tells each owner which of its cells are wanted.
  subroutine request(self, comm, targets, owners, keys, asked)
    class(halo_t), intent(out) :: self
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: targets(:), owners(:), keys(:, :)
    integer, allocatable, intent(out) :: asked(:, :) !< keys that this rank must turn into addresses
    integer, allocatable :: order(:), received(:), asked_counts(:)
    integer :: counts(0:comm%size - 1), next(0:comm%size - 1), rank, n

    self%comm = comm
    counts = 0
    do n = 1, size(owners)
      counts(owners(n)) = counts(owners(n)) + 1
    end do
    next = [(sum(counts(:rank - 1)), rank=0, comm%size - 1)]
    allocate (order(size(owners)))
    do n = 1, size(owners)
      next(owners(n)) = next(owners(n)) + 1
      order(next(owners(n))) = n
    end do
    call comm%all_to_all(reshape(keys(:, order), [size(keys)]), key_length*counts, received, asked_counts)
    asked = reshape(received, [key_length, size(received)/key_length])
    next = asked_counts/key_length

    self%local_targets = pack(targets(order), owners(order) == comm%rank)
    self%targets = pack(targets(order), owners(order) /= comm%rank)
    self%own_requests = [sum(next(:comm%rank - 1)) + 1, sum(next(:comm%rank))]
    counts(comm%rank) = 0
    next(comm%rank) = 0
    self%peers = pack([(rank, rank=0, comm%size - 1)], counts + next > 0)
    self%send_start = [0, (sum(next(:self%peers(n))), n=1, size(self%peers))]
    self%receive_start = [0, (sum(counts(:self%peers(n))), n=1, size(self%peers))]
  end subroutine request

  !> Second half: the addresses of the keys that were asked for.
  subroutine answer(self, addresses)
    class(halo_t), intent(inout) :: self
    integer, intent(in) :: addresses(:)

    self%local_sources = addresses(self%own_requests(1):self%own_requests(2))
    self%sources = [addresses(:self%own_requests(1) - 1), addresses(self%own_requests(2) + 1:)]
    allocate (self%send(0), self%receive(0), self%single_send(0), self%single_receive(0))
  end subroutine answer

  subroutine exchange(self, cells, width, field)
    class(halo_t), intent(inout) :: self
    integer, intent(in) :: cells, width
    real(dp), intent(inout) :: field(cells, width)
    integer :: n, v

    !$omp parallel private(v) if (size(self%local_targets) > threaded_size)
    do v = 1, width
      !$omp do
      do n = 1, size(self%local_targets)
        field(self%local_targets(n), v) = field(self%local_sources(n), v)
      end do
      !$omp end do nowait
    end do
    !$omp end parallel
    if (size(self%peers) == 0) return
    if (size(self%send) < width*size(self%sources) .or. size(self%receive) < width*size(self%targets)) then
      deallocate (self%send, self%receive)
      allocate (self%send(width*size(self%sources)), self%receive(width*size(self%targets)))
    end if
    do n = 1, size(self%peers)
      associate (before => self%send_start(n), last => self%send_start(n + 1))
        call pack_rows(cells, width, last - before, self%sources(before + 1:last), field, self%send(width*before + 1:width*last))
      end associate
    end do
    call self%comm%exchange(self%peers, self%send, width*self%send_start, self%receive, width*self%receive_start)
    do n = 1, size(self%peers)
      associate (before => self%receive_start(n), last => self%receive_start(n + 1))
        call unpack_rows(cells, width, last - before, self%targets(before + 1:last), self%receive(width*before + 1:), field)
      end associate
    end do
  end subroutine exchange

  !> A column at a time, since neighbours in a list mostly share a cache line.
  pure subroutine pack_rows(cells, width, count, rows, field, message)
    integer, intent(in) :: cells, width, count, rows(count)
    real(dp), intent(in) :: field(cells, width)
    real(dp), intent(out) :: message(count, width)

    message = field(rows, :)
  end subroutine pack_rows

  pure subroutine unpack_rows(cells, width, count, rows, message, field)
    integer, intent(in) :: cells, width, count, rows(count)
    real(dp), intent(in) :: message(count, width)
    real(dp), intent(inout) :: field(cells, width)

    field(rows, :) = message
  end subroutine unpack_rows

  !> For fields stored as (lane, variable, slot), where address = lanes*slot + lane, with lanes counted from 0.
  subroutine exchange_lanes(self, width, slots, field)
    class(halo_t), intent(inout) :: self
    integer, intent(in) :: width, slots
    real(sp), intent(inout) :: field(0:lanes - 1, width, slots)
    integer :: n, v, to, from

    !$omp parallel do private(v, to, from) if (size(self%local_targets) > threaded_size)
    do n = 1, size(self%local_targets)
      to = self%local_targets(n)
      from = self%local_sources(n)
      do v = 1, width
        field(iand(to, lanes - 1), v, to/lanes) = field(iand(from, lanes - 1), v, from/lanes)
      end do
    end do
    if (size(self%peers) == 0) return
    if (size(self%single_send) < width*size(self%sources) .or. size(self%single_receive) < width*size(self%targets)) then
      deallocate (self%single_send, self%single_receive)
      allocate (self%single_send(width*size(self%sources)), self%single_receive(width*size(self%targets)))
    end if
    call pack_lanes(width, slots, size(self%sources), self%sources, field, self%single_send)
    call self%comm%exchange(self%peers, self%single_send, width*self%send_start, self%single_receive, &
                            width*self%receive_start)
    call unpack_lanes(width, slots, size(self%targets), self%targets, self%single_receive, field)
  end subroutine exchange_lanes

  pure subroutine pack_lanes(width, slots, count, addresses, field, message)
    integer, intent(in) :: width, slots, count, addresses(count)
    real(sp), intent(in) :: field(0:lanes - 1, width, slots)
    real(sp), intent(out) :: message(width, count)
    integer :: n

    do n = 1, count
      message(:, n) = field(iand(addresses(n), lanes - 1), :, addresses(n)/lanes)
    end do
  end subroutine pack_lanes

  pure subroutine unpack_lanes(width, slots, count, addresses, message, field)
    integer, intent(in) :: width, slots, count, addresses(count)
    real(sp), intent(in) :: message(width, count)
    real(sp), intent(inout) :: field(0:lanes - 1, width, slots)
    integer :: n

    do n = 1, count
      field(iand(addresses(n), lanes - 1), :, addresses(n)/lanes) = message(:, n)
    end do
  end subroutine unpack_lanes
end module apexflow_halo
