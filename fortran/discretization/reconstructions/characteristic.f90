!> Reconstruction of the waves that cross a face, in place of the primitive variables (Qiu and Shu 2002).
!> Weights that are chosen for each primitive variable mix the waves, and leave oscillations between shocks and contacts.
module apexflow_characteristic
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: heat_ratio, density, velocity
  use apexflow_weno, only: weno5, smoothness_floor
  implicit none (type, external)
  private
  public :: weno5_of_waves

  !> The mean state at each face, and its unit vectors: the normal and two tangents.
  type :: frame_t
    real(dp) :: axes(chunk, 3, 3), admittance(chunk), inverse_c2(chunk) !< 1/(rho c) and 1/c**2
  end type frame_t

contains

  !> WENO sees the six cells of each stencil as rows of a small state: entropy, two shear waves and two of sound.
  pure subroutine weno5_of_waves(cells, state, first, count, stride, normal, mach, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5), normal(chunk, 3), mach
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)
    real(dp) :: waves(chunk, -3:2, 5), speeds(3), rho, p
    type(frame_t) :: frame
    integer :: n, c, row

    do n = 1, count
      c = first + n - 1
      rho = (state(c, 1) + state(c - stride, 1))/2
      p = (state(c, 5) + state(c - stride, 5))/2
      frame%inverse_c2(n) = rho/(heat_ratio*p)
      frame%admittance(n) = sqrt(frame%inverse_c2(n))/rho
      frame%axes(n, :, :) = axes_of(normal(n, :))
    end do
    do row = -3, 2
      do n = 1, count
        c = first + n - 1 + row*stride
        speeds = state(c, 2)*frame%axes(n, 1, :) + state(c, 3)*frame%axes(n, 2, :) + state(c, 4)*frame%axes(n, 3, :)
        waves(n, row, 1) = state(c, 1) - frame%inverse_c2(n)*state(c, 5)
        waves(n, row, 2) = frame%admittance(n)*state(c, 5) + speeds(1)
        waves(n, row, 3) = frame%admittance(n)*state(c, 5) - speeds(1)
        waves(n, row, 4:5) = speeds(2:3)
      end do
    end do
    call weno5(6*chunk, waves, 3*chunk + 1, count, chunk, smoothness_floor([density, velocity, velocity(1)], mach), left, right)
    call to_primitives(frame, count, left)
    call to_primitives(frame, count, right)
  end subroutine weno5_of_waves

  !> Turning or mirroring the normal changes only the signs of the tangents, so the index order of a block is immaterial.
  !> A face with no area gets the grid's own axes.
  pure function axes_of(normal) result(axes)
    real(dp), intent(in) :: normal(3)
    real(dp) :: axes(3, 3), n(3), t(3)

    n = merge(normal, [1.0_dp, 0.0_dp, 0.0_dp], sum(normal**2) > 0.5_dp)
    t = merge([-n(2), n(1), 0.0_dp], [0.0_dp, -n(3), n(2)], abs(n(3)) < 0.9_dp)
    t = t*(1/sqrt(sum(t**2)))
    axes(:, 1) = n
    axes(:, 2) = t
    axes(:, 3) = [n(2)*t(3) - n(3)*t(2), n(3)*t(1) - n(1)*t(3), n(1)*t(2) - n(2)*t(1)]
  end function axes_of

  pure subroutine to_primitives(frame, count, values)
    type(frame_t), intent(in) :: frame
    integer, intent(in) :: count
    real(dp), intent(inout) :: values(chunk, 5)
    real(dp) :: p
    integer :: n

    do n = 1, count
      p = (values(n, 2) + values(n, 3))/(2*frame%admittance(n))
      values(n, 2:4) = (values(n, 2) - values(n, 3))/2*frame%axes(n, :, 1) + values(n, 4)*frame%axes(n, :, 2) &
                       + values(n, 5)*frame%axes(n, :, 3)
      values(n, 1) = values(n, 1) + frame%inverse_c2(n)*p
      values(n, 5) = p
    end do
  end subroutine to_primitives
end module apexflow_characteristic
