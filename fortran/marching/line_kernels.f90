!> Block-tridiagonal line relaxation of the first-order flow operator, a line in each lane.
!>
!> The unknowns are changes of pressure, velocity and entropy. In them the operator is symmetric apart from
!> convection, entropy stands alone, and ten numbers hold the coupling across a face. A cell's row reads
!> E x + sum over faces of N (x_neighbour - x), with N = (A - |A|)/2 for the outward flux Jacobian A.
module apexflow_line_kernels
  use apexflow_kinds, only: sp, lanes
  use apexflow_cache, only: prefetch, ahead
  use apexflow_tiling, only: tile_t
  implicit none (type, external)
  private
  public :: factor_line, relax_line, subtract_coupling

  !> Face data: the unit normal, then parts of A/2 and |A|/2 that all add up when faces are merged.
  integer, parameter, public :: half_area = 4, pressure_drift = 5, mass_flow = 6, pressure_damping = 7, &
                                cross_damping = 8, shear_damping = 9, normal_damping = 10, face_size = 10
  integer, parameter, public :: block_size = 17 !< four by four, by columns, and then entropy

contains

  !> rest = rest - N x, for the neighbour on the given side (+1 or -1) of a face.
  pure subroutine subtract_coupling(face, side, x, rest)
    real(sp), intent(in) :: face(lanes, face_size), side, x(lanes, 5)
    real(sp), intent(inout) :: rest(lanes, 5)
    real(sp) :: along, cross, shear, push
    integer :: l

    !$omp simd private(along, cross, shear, push)
    do l = 1, lanes
      along = face(l, 1)*x(l, 2) + face(l, 2)*x(l, 3) + face(l, 3)*x(l, 4)
      cross = side*face(l, half_area) - face(l, cross_damping)
      shear = side*face(l, mass_flow) - face(l, shear_damping)
      push = cross*x(l, 1) - face(l, normal_damping)*along
      rest(l, 1) = rest(l, 1) - (side*face(l, pressure_drift) - face(l, pressure_damping))*x(l, 1) - cross*along
      rest(l, 2) = rest(l, 2) - shear*x(l, 2) - push*face(l, 1)
      rest(l, 3) = rest(l, 3) - shear*x(l, 3) - push*face(l, 2)
      rest(l, 4) = rest(l, 4) - shear*x(l, 4) - push*face(l, 3)
      rest(l, 5) = rest(l, 5) - shear*x(l, 5)
    end do
  end subroutine subtract_coupling

  !> block = block - N, for the faces on both sides of a cell.
  pure subroutine subtract_faces(low, high, block)
    real(sp), intent(in) :: low(lanes, face_size), high(lanes, face_size)
    real(sp), intent(inout) :: block(lanes, block_size)
    real(sp) :: low_cross, high_cross, shear, both
    integer :: l, i, j

    do l = 1, lanes
      low_cross = low(l, cross_damping) + low(l, half_area)
      high_cross = high(l, cross_damping) - high(l, half_area)
      shear = (low(l, shear_damping) + low(l, mass_flow)) + (high(l, shear_damping) - high(l, mass_flow))
      block(l, 1) = block(l, 1) + (low(l, pressure_damping) + low(l, pressure_drift)) &
                    + (high(l, pressure_damping) - high(l, pressure_drift))
      !GCC$ unroll 3
      do j = 1, 3
        both = low_cross*low(l, j) + high_cross*high(l, j)
        block(l, 1 + j) = block(l, 1 + j) + both
        block(l, 1 + 4*j) = block(l, 1 + 4*j) + both
        !GCC$ unroll 3
        do i = 1, 3
          both = low(l, normal_damping)*low(l, j)*low(l, i) + high(l, normal_damping)*high(l, j)*high(l, i)
          if (i == j) both = both + shear
          block(l, 1 + i + 4*j) = block(l, 1 + i + 4*j) + both
        end do
      end do
      block(l, block_size) = block(l, block_size) + shear
    end do
  end subroutine subtract_faces

  !> block = block - N P N, where P is the inverse pivot of the cell below the face.
  pure subroutine eliminate(face, below, block)
    real(sp), intent(in) :: face(lanes, face_size), below(lanes, block_size)
    real(sp), intent(inout) :: block(lanes, block_size)
    real(sp) :: through(lanes, 4, 4), along, push
    integer :: l, i, j

    do l = 1, lanes
      associate (cross => face(l, half_area) - face(l, cross_damping), shear => face(l, mass_flow) - face(l, shear_damping))
        !GCC$ unroll 4
        do i = 1, 4
          along = below(l, i + 4)*face(l, 1) + below(l, i + 8)*face(l, 2) + below(l, i + 12)*face(l, 3)
          push = cross*below(l, i) - face(l, normal_damping)*along
          through(l, i, 1) = (face(l, pressure_drift) - face(l, pressure_damping))*below(l, i) + cross*along
          do j = 1, 3
            through(l, i, 1 + j) = shear*below(l, i + 4*j) + push*face(l, j)
          end do
        end do
      end associate
    end do
    do l = 1, lanes
      associate (cross => face(l, half_area) + face(l, cross_damping), shear => face(l, mass_flow) + face(l, shear_damping))
        !GCC$ unroll 4
        do j = 1, 4
          along = face(l, 1)*through(l, 2, j) + face(l, 2)*through(l, 3, j) + face(l, 3)*through(l, 4, j)
          push = cross*through(l, 1, j) + face(l, normal_damping)*along
          block(l, 4*j - 3) = block(l, 4*j - 3) + (face(l, pressure_drift) + face(l, pressure_damping))*through(l, 1, j) &
                              + cross*along
          do i = 1, 3
            block(l, 4*j - 3 + i) = block(l, 4*j - 3 + i) + shear*through(l, 1 + i, j) + push*face(l, i)
          end do
        end do
        block(l, block_size) = block(l, block_size) + shear*below(l, block_size)*(face(l, mass_flow) - face(l, shear_damping))
      end associate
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
    real(sp) :: scale(lanes), factor
    integer :: l, p, i, j

    !GCC$ unroll 4
    do p = 1, 4
      !$omp simd private(j)
      do l = 1, lanes
        scale(l) = 1/block(l, 5*p - 4)
        block(l, 5*p - 4) = 1
        do j = 0, 12, 4
          block(l, p + j) = block(l, p + j)*scale(l)
        end do
      end do
      !GCC$ unroll 4
      do i = 1, 4
        if (i == p) cycle
        !$omp simd private(j, factor)
        do l = 1, lanes
          factor = block(l, i + 4*p - 4)
          block(l, i + 4*p - 4) = 0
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
      do d = 1, dimensions
        call subtract_faces(faces(:, :, s, d), faces(:, :, s + tile%stride(d), d), pivots(:, :, s))
      end do
      if (s > first) call eliminate(faces(:, :, s, 1), pivots(:, :, s - 1), pivots(:, :, s))
      call invert(pivots(:, :, s))
    end do
  end subroutine factor_line

  !> Solves one line with its neighbours held. A first sweep from zero has nothing on its high sides yet.
  pure subroutine relax_line(tile, a, b, slots, dimensions, from_zero, faces, pivots, forcing, x)
    type(tile_t), intent(in) :: tile
    integer, intent(in) :: a, b, slots, dimensions
    logical, intent(in) :: from_zero
    real(sp), intent(in) :: faces(lanes, face_size, slots, dimensions), pivots(lanes, block_size, slots)
    real(sp), intent(in) :: forcing(lanes, 5, slots)
    real(sp), intent(inout) :: x(lanes, 5, slots)
    real(sp) :: line(lanes, 5, 0:tile%size(1)), rest(lanes, 5), correction(lanes, 5), live(lanes)
    integer :: before, k, s, d, v, l

    before = tile%line(a, b) - 1
    live = tile%live(a, b)
    line(:, :, 0) = x(:, :, before)
    do k = 1, tile%size(1)
      s = before + k
      call prefetch(x(1, 1, s), 5*ahead, 5)
      call prefetch(forcing(1, 1, s), 5*ahead, 5)
      call prefetch(pivots(1, 1, s), block_size*ahead, block_size)
      do d = 1, dimensions
        call prefetch(faces(1, 1, s, d), face_size*ahead, face_size)
      end do
      rest = forcing(:, :, s)
      do d = 2, dimensions
        call subtract_coupling(faces(:, :, s, d), -1.0_sp, x(:, :, s - tile%stride(d)), rest)
        if (from_zero) cycle
        call subtract_coupling(faces(:, :, s + tile%stride(d), d), 1.0_sp, x(:, :, s + tile%stride(d)), rest)
      end do
      call subtract_coupling(faces(:, :, s, 1), -1.0_sp, line(:, :, k - 1), rest)
      call multiply(pivots(:, :, s), rest, line(:, :, k))
    end do
    do k = tile%size(1), 1, -1
      s = before + k
      rest = 0
      call subtract_coupling(faces(:, :, s + 1, 1), 1.0_sp, x(:, :, s + 1), rest)
      call multiply(pivots(:, :, s), rest, correction)
      ! Padding may hold the ghost of a join, which must stay.
      do v = 1, 5
        !$omp simd
        do l = 1, lanes
          x(l, v, s) = merge(line(l, v, k) + correction(l, v), 0.0_sp, live(l) > 0) + (1 - live(l))*x(l, v, s)
        end do
      end do
    end do
  end subroutine relax_line
end module apexflow_line_kernels
