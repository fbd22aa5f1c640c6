!> Flexible GMRES (Saad 1993) for a sequence of similar systems A x = b, whose vectors lie on all ranks.
!>
!> Each solve first searches along the last few solutions, which hold the modes that a Krylov space is slowest to find
!> (Baker, Jessup and Manteuffel 2005). The caller makes the products, and all vectors pass through `vector`:
!>
!>   call gmres%start(comm)     takes b, and leaves the first direction
!>   call gmres%extend(comm)    takes A times that direction, and leaves the next
!>   call gmres%finish(comm)    works out x, which `get_solution` gives
module apexflow_gmres
  use apexflow_kinds, only: sp, dp
  use apexflow_communicator, only: communicator_t
  use apexflow_krylov_vectors, only: krylov_vectors_t, padded_length, norm_of
  implicit none (type, external)
  private

  !> Every procedure that takes a communicator is collective.
  type, public :: gmres_t
    real(sp), allocatable :: vector(:)
    integer :: count = 0 !< products in this solve
    real(dp) :: residual = 1 !< over the norm of b
    integer :: solves = 0 !< whose solutions are remembered, or have been
    integer, private :: memory = 0 !< solutions
    real(dp), private :: first_norm = 0, solution_norm = 0
    type(krylov_vectors_t), private :: basis, solutions
    real(dp), allocatable, private :: hessenberg(:, :)
    real(dp), allocatable, private :: first_krylov(:) !< the direction after the old solutions, in the basis
  contains
    procedure :: set_up, start, extend, can_extend, finish, get_solution, remembered, recall, remember
  end type gmres_t

contains

  subroutine set_up(self, length, directions, memory)
    class(gmres_t), intent(out) :: self
    integer, intent(in) :: length, directions, memory

    self%memory = memory
    allocate (self%vector(padded_length(length)), source=0.0_sp)
    allocate (self%hessenberg(directions + 1, directions))
    call self%basis%set_up(length, directions)
    call self%solutions%set_up(length, memory)
  end subroutine set_up

  pure integer function remembered(self)
    class(gmres_t), intent(in) :: self

    remembered = min(self%solves, self%memory)
  end function remembered

  subroutine start(self, comm)
    class(gmres_t), intent(inout) :: self
    type(communicator_t), intent(in) :: comm

    self%count = 0
    self%residual = 1
    self%hessenberg = 0
    self%first_krylov = [1.0_dp]
    self%first_norm = norm_of(comm, self%vector)
    call self%basis%put(1, inverse(self%first_norm), self%vector)
    if (self%remembered() > 0) call self%recall(1)
  end subroutine start

  !> Classical Gram-Schmidt, which takes only two sums over the ranks.
  subroutine extend(self, comm)
    class(gmres_t), intent(inout) :: self
    type(communicator_t), intent(in) :: comm
    real(dp) :: weights(self%count + 1)

    self%count = self%count + 1
    associate (m => self%count)
      call self%basis%project(comm, self%vector, weights)
      call self%basis%add(-weights, self%vector)
      self%hessenberg(:m + 1, m) = [weights, norm_of(comm, self%vector)]
      call least_squares(self%hessenberg(:m + 1, :m), weights, self%residual)
      if (.not. self%can_extend()) return
      call self%basis%put(m + 1, inverse(self%hessenberg(m + 1, m)), self%vector)
      if (m < self%remembered()) then
        call self%recall(m + 1)
      else if (m == self%remembered()) then
        ! The Krylov space starts from the residual that the old solutions leave.
        self%first_krylov = -matmul(self%hessenberg(:m + 1, :m), weights)
        self%first_krylov(1) = self%first_krylov(1) + 1
        self%first_krylov = self%first_krylov*inverse(self%residual)
        self%vector = 0
        call self%basis%add(self%first_krylov, self%vector)
      end if
    end associate
  end subroutine extend

  pure logical function can_extend(self)
    class(gmres_t), intent(in) :: self

    can_extend = self%count < size(self%hessenberg, 2)
  end function can_extend

  subroutine finish(self, comm)
    class(gmres_t), intent(inout) :: self
    type(communicator_t), intent(in) :: comm
    real(dp) :: weights(self%count)

    associate (m => self%count, old => min(self%remembered(), self%count))
      call least_squares(self%hessenberg(:m + 1, :m), weights, self%residual)
      weights = self%first_norm*weights
      self%vector = 0
      call self%solutions%add(weights(:old), self%vector)
      if (m > old) call self%basis%add([weights(old + 1)*self%first_krylov, weights(old + 2:)], self%vector)
    end associate
    self%solution_norm = norm_of(comm, self%vector)
    self%solves = self%solves + 1
    call self%solutions%put(modulo(self%solves - 1, self%memory) + 1, inverse(self%solution_norm), self%vector)
  end subroutine finish

  !> Leaves a multiple of the last solution in `vector`.
  subroutine get_solution(self, factor)
    class(gmres_t), intent(inout) :: self
    real(dp), intent(in) :: factor

    self%vector = 0
    call self%solutions%add(unit(modulo(self%solves - 1, self%memory) + 1)*factor*self%solution_norm, self%vector)
  end subroutine get_solution

  !> Leaves a remembered solution, with the norm 1, in `vector`.
  subroutine recall(self, number)
    class(gmres_t), intent(inout) :: self
    integer, intent(in) :: number

    self%vector = 0
    call self%solutions%add(unit(number), self%vector)
  end subroutine recall

  !> The inverse of `recall`.
  subroutine remember(self, number)
    class(gmres_t), intent(inout) :: self
    integer, intent(in) :: number

    call self%solutions%put(number, 1.0_dp, self%vector)
  end subroutine remember

  pure function unit(number)
    integer, intent(in) :: number
    real(dp) :: unit(number)

    unit = 0
    unit(number) = 1
  end function unit

  pure real(dp) function inverse(norm)
    real(dp), intent(in) :: norm

    inverse = 0
    if (norm > 1.0e-30_dp) inverse = 1/norm
  end function inverse

  !> By Givens rotations, for the first unit vector. A direction that adds nothing to those before it gets no weight.
  pure subroutine least_squares(hessenberg, weights, residual)
    real(dp), intent(in) :: hessenberg(:, :)
    real(dp), intent(out) :: weights(:), residual
    real(dp) :: matrix(size(hessenberg, 1), size(hessenberg, 1)), rotation(2, 2)
    integer :: j

    associate (m => size(weights))
      matrix(:, :m) = hessenberg
      matrix(:, m + 1) = 0
      matrix(1, m + 1) = 1
      do j = 1, m
        if (.not. norm2(matrix(j:j + 1, j)) > 0) cycle
        rotation = reshape([matrix(j, j), -matrix(j + 1, j), matrix(j + 1, j), matrix(j, j)], [2, 2])/norm2(matrix(j:j + 1, j))
        matrix(j:j + 1, j:) = matmul(rotation, matrix(j:j + 1, j:))
      end do
      residual = abs(matrix(m + 1, m + 1))
      do j = m, 1, -1
        weights(j) = (matrix(j, m + 1) - dot_product(matrix(j, j + 1:m), weights(j + 1:)))*inverse(matrix(j, j))
      end do
    end associate
  end subroutine least_squares
end module apexflow_gmres
