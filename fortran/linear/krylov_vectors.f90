!> Long vectors in 16 bits, for a Krylov basis (Aliaga et al. 2023). They halve its memory and the time to orthogonalize.
!>
!> A number has a sign, 5 bits of exponent and 10 of fraction, and lies between 1e-9 and 2, which suits vectors of norm 1.
!> Sums are taken batch by batch in a fixed order, so they do not depend on the threads.
module apexflow_krylov_vectors
  use, intrinsic :: iso_fortran_env, only: int16, int32
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_communicator, only: communicator_t
  implicit none (type, external)
  private
  public :: padded_length, norm_of

  integer, parameter :: batch = 128*lanes !< numbers that are worked on together, and stay in cache
  integer, parameter :: dropped = 13 !< bits of the fraction
  integer(int32), parameter :: bias = 96*2**23, least = 2**23, kept_bits = ior(ibset(0, 31), 2**28 - 1)

  !> The vectors that its procedures take are in single precision, and have the padded length.
  type, public :: krylov_vectors_t
    integer(int16), allocatable, private :: numbers(:, :, :) !< (number, batch, vector)
  contains
    procedure :: set_up, put, project, add
  end type krylov_vectors_t

contains

  pure integer function padded_length(length)
    integer, intent(in) :: length

    padded_length = batch*((length + batch - 1)/batch)
  end function padded_length

  subroutine set_up(self, length, count)
    class(krylov_vectors_t), intent(out) :: self
    integer, intent(in) :: length, count

    allocate (self%numbers(batch, padded_length(length)/batch, count))
  end subroutine set_up

  elemental integer(int16) function encoded(value)
    real(sp), value, intent(in) :: value
    integer(int32) :: magnitude

    magnitude = ibclr(transfer(value, 0_int32), 31) - bias + 2**(dropped - 1)
    magnitude = merge(shiftr(min(magnitude, 2**28 - 1), dropped), 0, magnitude >= least)
    encoded = int(ior(magnitude, iand(shifta(transfer(value, 0_int32), 16), -2**15)), int16)
  end function encoded

  elemental real(sp) function decoded(bits)
    integer(int16), value, intent(in) :: bits

    decoded = transfer(iand(shiftl(int(bits, int32), dropped), kept_bits), 0.0_sp)*2.0_sp**96
  end function decoded

  !> Multiplies a vector by `factor`, rounds it, and keeps it as vector `number`.
  subroutine put(self, number, factor, vector)
    class(krylov_vectors_t), intent(inout) :: self
    integer, intent(in) :: number
    real(dp), intent(in) :: factor
    real(sp), intent(inout) :: vector(batch, size(self%numbers, 2))
    integer :: b

    !$omp parallel do
    do b = 1, size(vector, 2)
      call put_batch(real(factor, sp), vector(:, b), self%numbers(:, b, number))
    end do
  end subroutine put

  pure subroutine put_batch(factor, values, numbers)
    real(sp), intent(in) :: factor
    real(sp), intent(inout) :: values(batch)
    integer(int16), intent(out) :: numbers(batch)

    numbers = encoded(factor*values)
    values = decoded(numbers)
  end subroutine put_batch

  !> The products of a vector with the first of those that are kept. Collective.
  subroutine project(self, comm, vector, products)
    class(krylov_vectors_t), intent(in) :: self
    type(communicator_t), intent(in) :: comm
    real(sp), intent(in) :: vector(batch, size(self%numbers, 2))
    real(dp), contiguous, intent(out) :: products(:)
    real(dp), allocatable :: parts(:, :)
    integer :: b, j

    allocate (parts(size(products), size(vector, 2)))
    !$omp parallel do private(j)
    do b = 1, size(vector, 2)
      do j = 1, size(products)
        parts(j, b) = product_of(self%numbers(:, b, j), vector(:, b))
      end do
    end do
    products = sum(parts, dim=2)
    call comm%sum(products)
  end subroutine project

  pure real(dp) function product_of(numbers, values)
    integer(int16), intent(in) :: numbers(4*lanes, batch/(4*lanes))
    real(sp), intent(in) :: values(4*lanes, batch/(4*lanes))
    real(sp) :: total(4*lanes)
    integer :: n

    total = 0
    do n = 1, size(values, 2)
      total = total + decoded(numbers(:, n))*values(:, n)
    end do
    product_of = sum(total(:lanes) + total(lanes + 1:2*lanes) + total(2*lanes + 1:3*lanes) + total(3*lanes + 1:))
  end function product_of

  !> Adds a combination of the kept vectors to a vector. It goes backwards, since `project` leaves the end in cache.
  subroutine add(self, weights, vector)
    class(krylov_vectors_t), intent(in) :: self
    real(dp), intent(in) :: weights(:)
    real(sp), intent(inout) :: vector(batch, size(self%numbers, 2))
    integer :: b, j

    !$omp parallel do private(j)
    do b = size(vector, 2), 1, -1
      do j = 1, size(weights)
        if (abs(weights(j)) > 0) call add_batch(real(weights(j), sp), self%numbers(:, b, j), vector(:, b))
      end do
    end do
  end subroutine add

  pure subroutine add_batch(factor, numbers, values)
    real(sp), intent(in) :: factor
    integer(int16), intent(in) :: numbers(batch)
    real(sp), intent(inout) :: values(batch)

    values = values + factor*decoded(numbers)
  end subroutine add_batch

  !> Over all ranks. Collective.
  real(dp) function norm_of(comm, vector) result(norm)
    type(communicator_t), intent(in) :: comm
    real(sp), contiguous, intent(in) :: vector(:)
    real(dp), allocatable :: parts(:)
    real(dp) :: total
    integer :: b, n

    allocate (parts(size(vector)/batch))
    !$omp parallel do private(total, n)
    do b = 1, size(parts)
      total = 0
      !$omp simd reduction(+:total)
      do n = batch*(b - 1) + 1, batch*b
        total = total + real(vector(n), dp)**2
      end do
      parts(b) = total
    end do
    norm = sum(parts)
    call comm%sum(norm)
    norm = sqrt(norm)
  end function norm_of
end module apexflow_krylov_vectors
