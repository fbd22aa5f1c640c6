!> Block-tridiagonal line relaxation of the first-order flow operator, a line in each lane.
!> Its couplings N are those of apexflow_face_coefficients.
module apexflow_line_kernels
  use, intrinsic :: iso_fortran_env, only: int32
  use apexflow_kinds, only: sp, lanes
  use apexflow_cache, only: prefetch
  use apexflow_tiling, only: tile_t
  use apexflow_face_coefficients, only: face_size, pressures, shears, dampings
  implicit none (type, external)
  private
  public :: factor_line, relax_forward, relax_backward, subtract_couplings

  integer, parameter, public :: block_size = 17 !< four by four, by columns, and then entropy

contains

  include "pairs.inc"

  !> rest = rest - N x, for the neighbour on the high or the low side of a face.
  pure subroutine subtract_coupling(face, high, x, rest)
    real(sp), intent(in) :: face(lanes, face_size), x(lanes, 5)
    logical, value, intent(in) :: high
    real(sp), intent(inout) :: rest(lanes, 5)
    real(sp) :: along, cross, shear, pressure, normal_term
    integer :: l

    !$omp simd private(along, cross, shear, pressure, normal_term)
    do l = 1, lanes
      along = face(l, 1)*x(l, 2) + face(l, 2)*x(l, 3) + face(l, 3)*x(l, 4)
      cross = merge(1, -1, high) - first_of(face(l, dampings))
      shear = merge(first_of(face(l, shears)), second_of(face(l, shears)), high)
      pressure = merge(first_of(face(l, pressures)), second_of(face(l, pressures)), high)
      normal_term = cross*x(l, 1) - second_of(face(l, dampings))*along
      rest(l, 1) = rest(l, 1) - pressure*x(l, 1) - cross*along
      rest(l, 2) = rest(l, 2) - shear*x(l, 2) - normal_term*face(l, 1)
      rest(l, 3) = rest(l, 3) - shear*x(l, 3) - normal_term*face(l, 2)
      rest(l, 4) = rest(l, 4) - shear*x(l, 4) - normal_term*face(l, 3)
      rest(l, 5) = rest(l, 5) - shear*x(l, 5)
    end do
  end subroutine subtract_coupling

  !> The same along a line.
  pure subroutine subtract_couplings(length, faces, high, x, rest)
    integer, intent(in) :: length
    real(sp), intent(in) :: faces(lanes, face_size, length), x(lanes, 5, length)
    logical, intent(in) :: high
    real(sp), intent(inout) :: rest(lanes, 5, length)
    integer :: k

    do k = 1, length
      if (high) then
        call subtract_coupling(faces(:, :, k), .true., x(:, :, k), rest(:, :, k))
      else
        call subtract_coupling(faces(:, :, k), .false., x(:, :, k), rest(:, :, k))
      end if
    end do
  end subroutine subtract_couplings

  !> block = block - N, for the faces on both sides of a cell.
  pure subroutine subtract_faces(low, high, block)
    real(sp), intent(in) :: low(lanes, face_size), high(lanes, face_size)
    real(sp), intent(inout) :: block(lanes, block_size)
    real(sp) :: low_cross, high_cross, low_normal, high_normal, shear, both
    integer :: l, i, j

    !$omp simd private(low_cross, high_cross, low_normal, high_normal, shear, both, i, j)
    do l = 1, lanes
      low_cross = first_of(low(l, dampings)) + 1
      high_cross = first_of(high(l, dampings)) - 1
      shear = second_of(low(l, shears)) + first_of(high(l, shears))
      block(l, 1) = block(l, 1) - (second_of(low(l, pressures)) + first_of(high(l, pressures)))
      !GCC$ unroll 3
      do j = 1, 3
        both = low_cross*low(l, j) + high_cross*high(l, j)
        block(l, 1 + j) = block(l, 1 + j) + both
        block(l, 1 + 4*j) = block(l, 1 + 4*j) + both
        low_normal = second_of(low(l, dampings))*low(l, j)
        high_normal = second_of(high(l, dampings))*high(l, j)
        block(l, 1 + 5*j) = block(l, 1 + 5*j) + (low_normal*low(l, j) + high_normal*high(l, j) - shear)
        i = modulo(j, 3) + 1
        both = low_normal*low(l, i) + high_normal*high(l, i)
        block(l, 1 + i + 4*j) = block(l, 1 + i + 4*j) + both
        block(l, 1 + j + 4*i) = block(l, 1 + j + 4*i) + both
      end do
      block(l, block_size) = block(l, block_size) - shear
    end do
  end subroutine subtract_faces

  !> block = block - N P N, where P is the inverse pivot of the cell below the face.
  pure subroutine eliminate(face, below, block)
    real(sp), intent(in) :: face(lanes, face_size), below(lanes, block_size)
    real(sp), intent(inout) :: block(lanes, block_size)
    real(sp) :: through(lanes, 4, 4), along, normal_term, cross, shear
    integer :: l, i, j

    !$omp simd private(along, normal_term, cross, shear, i, j)
    do l = 1, lanes
      cross = 1 - first_of(face(l, dampings))
      shear = first_of(face(l, shears))
      !GCC$ unroll 4
      do i = 1, 4
        along = below(l, i + 4)*face(l, 1) + below(l, i + 8)*face(l, 2) + below(l, i + 12)*face(l, 3)
        normal_term = cross*below(l, i) - second_of(face(l, dampings))*along
        through(l, i, 1) = first_of(face(l, pressures))*below(l, i) + cross*along
        !GCC$ unroll 3
        do j = 1, 3
          through(l, i, 1 + j) = shear*below(l, i + 4*j) + normal_term*face(l, j)
        end do
      end do
    end do
    !$omp simd private(along, normal_term, cross, shear, i, j)
    do l = 1, lanes
      cross = 1 + first_of(face(l, dampings))
      shear = second_of(face(l, shears))
      !GCC$ unroll 4
      do j = 1, 4
        along = face(l, 1)*through(l, 2, j) + face(l, 2)*through(l, 3, j) + face(l, 3)*through(l, 4, j)
        normal_term = cross*through(l, 1, j) + second_of(face(l, dampings))*along
        block(l, 4*j - 3) = block(l, 4*j - 3) - second_of(face(l, pressures))*through(l, 1, j) + cross*along
        !GCC$ unroll 3
        do i = 1, 3
          block(l, 4*j - 3 + i) = block(l, 4*j - 3 + i) - shear*through(l, 1 + i, j) + normal_term*face(l, i)
        end do
      end do
      block(l, block_size) = block(l, block_size) - shear*below(l, block_size)*first_of(face(l, shears))
    end do
  end subroutine eliminate

  !> y = P x
  pure subroutine multiply(block, x, y)
    real(sp), intent(in) :: block(lanes, block_size), x(lanes, 5)
    real(sp), intent(out) :: y(lanes, 5)
    integer :: l, i

    !$omp simd private(i)
    do l = 1, lanes
      do i = 1, 4
        y(l, i) = block(l, i)*x(l, 1) + block(l, 4 + i)*x(l, 2) + block(l, 8 + i)*x(l, 3) + block(l, 12 + i)*x(l, 4)
      end do
      y(l, 5) = block(l, block_size)*x(l, 5)
    end do
  end subroutine multiply

  !> Gauss-Jordan. The symmetric part is positive definite, so no pivoting is needed.
  pure subroutine invert(block)
    real(sp), intent(inout) :: block(lanes, block_size)
    real(sp) :: scale, factor
    integer :: l, p, i, j

    !GCC$ unroll 4
    do p = 1, 4
      !$omp simd private(scale, factor, i, j)
      do l = 1, lanes
        scale = 1/block(l, 5*p - 4)
        block(l, 5*p - 4) = 1
        !GCC$ unroll 4
        do j = 0, 12, 4
          block(l, p + j) = block(l, p + j)*scale
        end do
        !GCC$ unroll 4
        do i = 1, 4
          if (i == p) cycle
          factor = block(l, i + 4*p - 4)
          block(l, i + 4*p - 4) = 0
          !GCC$ unroll 4
          do j = 0, 12, 4
            block(l, i + j) = block(l, i + j) - factor*block(l, p + j)
          end do
        end do
      end do
    end do
    block(:, block_size) = 1/block(:, block_size)
  end subroutine invert

  !> Turns each cell's own block E into the inverse of its pivot. What padding gets is never used.
  pure subroutine factor_line(tile, a, b, slots, dimensions, faces, pivots)
    type(tile_t), intent(in) :: tile
    integer, intent(in) :: a, b, slots, dimensions
    real(sp), intent(in) :: faces(lanes, face_size, slots, dimensions)
    real(sp), intent(inout) :: pivots(lanes, block_size, slots)
    integer :: first, s, d

    first = tile%line(a, b)
    do s = first, first + tile%size(1) - 1
      call prefetch(pivots(1, 1, s), block_size*tile%stride(2), block_size)
      do d = 1, dimensions
        call subtract_faces(faces(:, :, s, d), faces(:, :, s + tile%stride(d), d), pivots(:, :, s))
      end do
      if (s > first) call eliminate(faces(:, :, s, 1), pivots(:, :, s - 1), pivots(:, :, s))
      call invert(pivots(:, :, s))
    end do
  end subroutine factor_line

  !> Solves one line with its neighbours held. Without a forcing it starts from zero, and finds its right-hand side in x.
  pure subroutine relax_forward(tile, a, b, slots, dimensions, faces, pivots, x, forcing)
    type(tile_t), intent(in) :: tile
    integer, intent(in) :: a, b, slots, dimensions
    real(sp), intent(in) :: faces(lanes, face_size, slots, dimensions), pivots(lanes, block_size, slots)
    real(sp), intent(inout) :: x(lanes, 5, slots)
    real(sp), intent(in), optional :: forcing(lanes, 5, slots)
    real(sp) :: line(lanes, 5, 0:tile%size(1) + 1), rest(lanes, 5)
    integer :: before, k, s, d

    before = tile%line(a, b) - 1
    line(:, :, 0) = x(:, :, before)
    do k = 1, tile%size(1)
      s = before + k
      call prefetch(x(1, 1, s), 5*tile%stride(2), 5)
      if (present(forcing)) then
        rest = forcing(:, :, s)
        do d = 2, dimensions
          call subtract_coupling(faces(:, :, s + tile%stride(d), d), .true., x(:, :, s + tile%stride(d)), rest)
        end do
      else
        rest = x(:, :, s)
      end if
      do d = 2, dimensions
        call subtract_coupling(faces(:, :, s, d), .false., x(:, :, s - tile%stride(d)), rest)
      end do
      call subtract_coupling(faces(:, :, s, 1), .false., line(:, :, k - 1), rest)
      call multiply(pivots(:, :, s), rest, line(:, :, k))
    end do
    call substitute(tile%size(1), tile%cell_mask(a, b), 1 - tile%cell_mask(a, b), faces(:, :, before + 1:, 1), &
                    pivots(:, :, before + 1:), line(:, :, 1:), x(:, :, before + 1:))
  end subroutine relax_forward

  !> Corrects a line for what its neighbours have gained since the forward sweep, so that it needs no right-hand side
  !> (Eisenstat 1981). Those on its high sides were zero then; the gains on its low sides are given.
  pure subroutine relax_backward(tile, a, b, slots, dimensions, faces, pivots, west, south, x)
    type(tile_t), intent(in) :: tile
    integer, intent(in) :: a, b, slots, dimensions
    real(sp), intent(in) :: faces(lanes, face_size, slots, dimensions), pivots(lanes, block_size, slots)
    real(sp), intent(in), dimension(lanes, 5, tile%size(1)) :: west, south
    real(sp), intent(inout) :: x(lanes, 5, slots)
    real(sp) :: line(lanes, 5, 0:tile%size(1) + 1), rest(lanes, 5), kept(lanes)
    integer :: before, k, s, d

    before = tile%line(a, b) - 1
    line(:, :, 0) = x(:, :, before)
    do k = 1, tile%size(1)
      s = before + k
      call prefetch(pivots(1, 1, s), -block_size*tile%stride(2), block_size)
      if (dimensions == 3) call prefetch(x(1, 1, s), -5*tile%stride(2), 5)
      rest = 0
      call subtract_coupling(faces(:, :, s, 2), .false., west(:, :, k), rest)
      if (dimensions == 3) call subtract_coupling(faces(:, :, s, dimensions), .false., south(:, :, k), rest)
      do d = 2, dimensions
        call subtract_coupling(faces(:, :, s + tile%stride(d), d), .true., x(:, :, s + tile%stride(d)), rest)
      end do
      call subtract_coupling(faces(:, :, s, 1), .false., line(:, :, k - 1), rest)
      call multiply(pivots(:, :, s), rest, line(:, :, k))
      do d = 1, dimensions
        call prefetch(faces(1, 1, s, d), -face_size*tile%stride(2), face_size)
      end do
    end do
    kept = 1
    call substitute(tile%size(1), tile%cell_mask(a, b), kept, faces(:, :, before + 1:, 1), pivots(:, :, before + 1:), &
                    line(:, :, 1:), x(:, :, before + 1:))
  end subroutine relax_backward

  !> The way back along a line. Padding may hold the ghost of a join, so the caller has it `kept`.
  pure subroutine substitute(length, mask, kept, faces, pivots, line, x)
    integer, intent(in) :: length
    real(sp), intent(in) :: mask(lanes), kept(lanes), faces(lanes, face_size, length + 1), pivots(lanes, block_size, length)
    real(sp), intent(inout) :: line(lanes, 5, length + 1), x(lanes, 5, length + 1)
    real(sp) :: rest(lanes, 5), correction(lanes, 5)
    integer :: k, v, l

    line(:, :, length + 1) = x(:, :, length + 1)
    do k = length, 1, -1
      rest = 0
      call subtract_coupling(faces(:, :, k + 1), .true., line(:, :, k + 1), rest)
      call multiply(pivots(:, :, k), rest, correction)
      !GCC$ unroll 5
      do v = 1, 5
        !$omp simd
        do l = 1, lanes
          line(l, v, k) = line(l, v, k) + correction(l, v)
          x(l, v, k) = merge(line(l, v, k), 0.0_sp, mask(l) > 0) + kept(l)*x(l, v, k)
        end do
      end do
    end do
  end subroutine substitute
end module apexflow_line_kernels
