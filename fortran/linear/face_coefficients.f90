!> How the first-order flow operator stores the coupling across a face.
!>
!> The unknowns are changes of pressure, velocity and entropy. In them the operator is symmetric apart from
!> convection, and entropy stands alone. A cell's row reads E x + sum over faces of N (x_neighbour - x), with
!> N = (A - |A|)/2 for the outward flux Jacobian A. For half the face's area vector h, and the side s = 1 or -1 of the
!> neighbour, N has these blocks:
!>
!>   [ pressure(s)       (s - cross) h'           ]
!>   [ (s - cross) h     shear(s) I - normal h h' ]   and shear(s) for entropy.
module apexflow_face_coefficients
  use, intrinsic :: iso_fortran_env, only: int32
  use apexflow_kinds, only: sp, lanes
  use apexflow_cache, only: prefetch, ahead
  implicit none (type, external)
  private
  public :: store_waves, add_damping, add_waves

  !> Columns of the coefficients of a face.
  integer, parameter, public :: high_pressure = 1, low_pressure = 2, high_shear = 3, low_shear = 4, cross_damping = 5, &
                                normal_damping = 6, wave_size = 6
  !> A stored face is h, and then its coefficients in pairs of 16 bits. Rounding them leaves every row's sum as it is.
  integer, parameter, public :: pressures = 4, shears = 5, dampings = 6, face_size = 6

contains

  include "pairs.inc"

  pure subroutine store_waves(waves, face)
    real(sp), intent(in) :: waves(lanes, wave_size)
    real(sp), intent(inout) :: face(lanes, face_size)
    integer :: l, n

    do n = 1, 3
      !$omp simd
      do l = 1, lanes
        face(l, 3 + n) = paired(waves(l, 2*n - 1), waves(l, 2*n))
      end do
    end do
  end subroutine store_waves

  !> Adds that of two faces, for pressure and for the velocity through them.
  pure subroutine add_damping(low, high, damping)
    real(sp), intent(in) :: low(lanes, face_size), high(lanes, face_size)
    real(sp), intent(inout) :: damping(lanes, 2)
    integer :: l, n

    do n = 1, 2
      !$omp simd
      do l = 1, lanes
        damping(l, n) = damping(l, n) - (first_of(low(l, 3 + n)) + second_of(low(l, 3 + n)) + first_of(high(l, 3 + n)) &
                                         + second_of(high(l, 3 + n)))/2
      end do
    end do
    !$omp simd
    do l = 1, lanes
      damping(l, 2) = damping(l, 2) + second_of(low(l, dampings))*(low(l, 1)**2 + low(l, 2)**2 + low(l, 3)**2) &
                      + second_of(high(l, dampings))*(high(l, 1)**2 + high(l, 2)**2 + high(l, 3)**2)
    end do
  end subroutine add_damping

  !> Adds the coefficients of a line of faces to the coarse faces that they are part of.
  pure subroutine add_waves(length, fresh, weight, fine, coarse)
    integer, intent(in) :: length
    logical, intent(in) :: fresh !< nothing has been added yet
    real(sp), intent(in) :: weight(lanes), fine(lanes, face_size, length)
    real(sp), intent(inout) :: coarse(lanes, face_size, length)
    real(sp) :: scale, projection, square
    integer :: k, l, n

    do k = 1, length
      call prefetch(coarse(1, 1, k), face_size*2*ahead, face_size)
      if (fresh) coarse(:, pressures:, k) = 0
      !$omp simd private(scale, projection, square, n)
      do l = 1, lanes
        !GCC$ unroll 2
        do n = pressures, shears
          coarse(l, n, k) = paired(first_of(coarse(l, n, k)) + weight(l)*first_of(fine(l, n, k)), &
                                   second_of(coarse(l, n, k)) + weight(l)*second_of(fine(l, n, k)))
        end do
        square = fine(l, 1, k)**2 + fine(l, 2, k)**2 + fine(l, 3, k)**2
        ! Faces that wrap round an edge can cancel.
        scale = weight(l)/max(coarse(l, 1, k)**2 + coarse(l, 2, k)**2 + coarse(l, 3, k)**2, 1.0e-4_sp*square, tiny(scale))
        projection = scale*(fine(l, 1, k)*coarse(l, 1, k) + fine(l, 2, k)*coarse(l, 2, k) + fine(l, 3, k)*coarse(l, 3, k))
        coarse(l, dampings, k) = paired(first_of(coarse(l, dampings, k)) + projection*first_of(fine(l, dampings, k)), &
                                        second_of(coarse(l, dampings, k)) + scale*square*second_of(fine(l, dampings, k)))
      end do
    end do
  end subroutine add_waves
end module apexflow_face_coefficients
