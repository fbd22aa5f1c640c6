!> Anderson (1965) acceleration, in the form of Walker and Ni (2011).
!>
!> A first-order operator damps too little of the slow waves and vortex cores that a third-order residual keeps.
!> Combining the last few steps, so that the next correction is as small as it can be, removes them.
module apexflow_anderson
  use, intrinsic :: iso_fortran_env, only: int16, int32
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_communicator, only: communicator_t
  implicit none (type, external)
  private
  public :: shortened, widened

  integer, parameter, public :: depth = 3 !< steps that are kept
  integer, parameter :: measured = 4*lanes !< numbers in a slot: density and velocity show every kind of wave
  real(dp), parameter :: ridge = 1.0e-4_dp, largest_weight = 3
  !> The most that is added to the relative change of a closure's variable, which has no say in the weights.
  real(sp), parameter :: largest_closure_shift = 0.2_sp

  type, public :: anderson_t
    integer :: count = 0 !< steps since the last reset
    !> (lane, variable, place, step): how the correction, and the corrected state, changed from step to step.
    !> The newest step is completed only when the next correction is known.
    !> They only steer the iteration, so the upper 16 bits of each number are enough.
    integer(int16), allocatable :: corrections(:, :, :, :), states(:, :, :, :)
    real(dp) :: products(depth, depth) = 0 !< of the corrections with each other
  contains
    procedure :: set_up, release, reset, accelerate
  end type anderson_t

contains

  elemental integer(int16) function shortened(value)
    real(sp), intent(in) :: value

    shortened = int(shifta(transfer(value, 0_int32) + 2**15, 16), int16)
  end function shortened

  elemental real(sp) function widened(bits)
    integer(int16), intent(in) :: bits

    widened = transfer(shiftl(int(bits, int32), 16), 0.0_sp)
  end function widened

  subroutine set_up(self, width, places)
    class(anderson_t), intent(out) :: self
    integer, intent(in) :: width, places

    allocate (self%corrections(lanes, 4, places, depth), self%states(lanes, width, places, depth))
  end subroutine set_up

  !> It needs `set_up` again after this.
  subroutine release(self)
    class(anderson_t), intent(out) :: self
  end subroutine release

  subroutine reset(self)
    class(anderson_t), intent(inout) :: self

    self%count = 0
  end subroutine reset

  !> Turns a correction into the step to take. Collective.
  subroutine accelerate(self, comm, slots, step, closure_step)
    class(anderson_t), intent(inout) :: self
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: slots(:) !< of each place
    real(sp), contiguous, intent(inout) :: step(:, :, :), closure_step(:, :, :)
    real(sp) :: weights(depth)
    real(dp) :: sums(2*depth)
    integer :: known, newest, next, n, v

    known = min(self%count, depth)
    newest = modulo(self%count - 1, depth) + 1
    next = modulo(self%count, depth) + 1
    if (known > 0) then
      call measure(self, slots, step, known, newest, sums)
      call comm%sum(sums)
      self%products(:known, newest) = sums(:known)
      self%products(newest, :known) = sums(:known)
      weights(:known) = real(least_squares(self%products(:known, :known), sums(depth + 1:depth + known)), sp)
    end if
    !$omp parallel do private(v)
    do n = 1, size(slots)
      associate (width => lanes*size(self%states, 2))
        call keep_correction(step(:, :4, slots(n)), self%corrections(:, :, n, next))
        call shift_step(5*lanes, width, size(slots), 0, n, newest, next, weights(:known), huge(weights), self%states, &
                        step(:, :, slots(n)))
        do v = 1, size(closure_step, 2), 5
          call shift_step(lanes*min(size(closure_step, 2) - v + 1, 5), width, size(slots), (4 + v)*lanes, n, newest, next, &
                          weights(:known), largest_closure_shift, self%states, closure_step(:, v:, slots(n)))
        end do
      end associate
    end do
    self%count = self%count + 1
  end subroutine accelerate

  !> Completes the newest change of the correction, and multiplies it, and the correction, with all the changes.
  subroutine measure(self, slots, step, known, newest, sums)
    type(anderson_t), intent(inout) :: self
    real(sp), contiguous, intent(in) :: step(:, :, :)
    integer, intent(in) :: slots(:), known, newest
    real(dp), intent(out) :: sums(:)
    integer, parameter :: batch = 256
    real(sp) :: partial(measured, depth, 2)
    real(dp) :: batches(size(sums), (size(slots) + batch - 1)/batch)
    integer :: b, n

    !$omp parallel do private(partial, n)
    do b = 1, size(batches, 2)
      partial = 0
      do n = batch*(b - 1) + 1, min(batch*b, size(slots))
        call add_products(size(slots), n, known, newest, step(:, :4, slots(n)), self%corrections, partial(:, :, 1), &
                          partial(:, :, 2))
      end do
      batches(:, b) = reshape(sum(real(partial, dp), dim=1), [size(sums)])
    end do
    sums = sum(batches, dim=2)
  end subroutine measure

  pure subroutine add_products(places, place, known, newest, step, corrections, products, projections)
    integer, intent(in) :: places, place, known, newest
    real(sp), intent(in) :: step(measured)
    integer(int16), intent(inout) :: corrections(measured, places, depth)
    real(sp), intent(inout) :: products(measured, depth), projections(measured, depth)
    integer :: m

    corrections(:, place, newest) = shortened(widened(corrections(:, place, newest)) + step)
    do m = 1, known
      products(:, m) = products(:, m) + widened(corrections(:, place, m))*widened(corrections(:, place, newest))
      projections(:, m) = projections(:, m) + widened(corrections(:, place, m))*step
    end do
  end subroutine add_products

  pure subroutine keep_correction(step, correction)
    real(sp), intent(in) :: step(measured)
    integer(int16), intent(out) :: correction(measured)

    correction = shortened(-step)
  end subroutine keep_correction

  !> For `count` of the numbers of a place, which come after `before` others. They are those of five variables at most.
  pure subroutine shift_step(count, width, places, before, place, newest, next, weights, widest, states, step)
    integer, intent(in) :: count, width, places, before, place, newest, next
    real(sp), intent(in) :: weights(:), widest
    integer(int16), intent(inout) :: states(1 - before:width - before, places, depth)
    real(sp), intent(inout) :: step(count)
    real(sp) :: shift(5*lanes)
    integer :: m, l

    if (size(weights) == 0) then
      states(1:count, place, next) = 0
      return
    end if
    !$omp simd
    do l = 1, count
      shift(l) = widened(states(l, place, newest)) + step(l)
      states(l, place, newest) = shortened(shift(l))
      shift(l) = -weights(newest)*shift(l)
    end do
    do m = 1, size(weights)
      if (m /= newest) shift(:count) = shift(:count) - weights(m)*widened(states(1:count, place, m))
    end do
    !$omp simd
    do l = 1, count
      shift(l) = max(-widest, min(shift(l), widest))
      states(l, place, next) = shortened(shift(l))
      step(l) = step(l) + shift(l)
    end do
  end subroutine shift_step

  !> Solves the normal equations, with a ridge that keeps nearly parallel steps from cancelling each other.
  pure function least_squares(products, projections) result(weights)
    real(dp), intent(in) :: products(:, :), projections(:)
    real(dp) :: weights(size(projections))
    real(dp) :: matrix(size(weights), size(weights))
    integer :: i, j

    matrix = products
    weights = projections
    do i = 1, size(weights)
      matrix(i, i) = (1 + ridge)*matrix(i, i) + tiny(1.0_sp)
    end do
    do i = 1, size(weights)
      do j = 1, size(weights)
        if (j == i) cycle
        weights(j) = weights(j) - matrix(j, i)/matrix(i, i)*weights(i)
        matrix(j, :) = matrix(j, :) - matrix(j, i)/matrix(i, i)*matrix(i, :)
      end do
    end do
    weights = [(weights(i)/matrix(i, i), i=1, size(weights))]
    if (.not. all(abs(weights) < huge(1.0_sp))) weights = 0
    weights = weights/max(1.0_dp, maxval(abs(weights))/largest_weight)
  end function least_squares
end module apexflow_anderson
