!> Fifth-order WENO: of the primitive variables in slow flow, and of the characteristic ones where there may be shocks.
module apexflow_weno5
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: heat_ratio
  use apexflow_mesh, only: pencil_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  use apexflow_reconstruction, only: reconstruction_t
  use apexflow_weno, only: weno5, smoothness_floor, keep_positive
  use apexflow_shock_sensor, only: may_hold_shocks, sense_shocks
  use apexflow_characteristic, only: weno5_of_waves
  implicit none (type, external)
  private

  type, extends(reconstruction_t), public :: weno5_t
  contains
    procedure, nopass :: ghost_layers
    procedure :: reconstruct
  end type weno5_t

contains

  pure integer function ghost_layers()
    ghost_layers = 3
  end function ghost_layers

  pure subroutine reconstruct(self, flow, pencil, faces, left, right)
    class(weno5_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(faces_t), intent(in) :: faces
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)

    associate (cells => size(flow%state, 1), stride => pencil%stride(pencil%direction), mach => flow%stream%mach, &
               first => pencil%first, count => pencil%count)
      ! A stream that is slow enough to be preconditioned is spared the cost of the characteristic variables where it can be.
      if (flow%stream%cut_off < 1) then
        call weno5(cells, flow%state, first, count, stride, smoothness_floor([1, 2, 3, 4, 5], mach), left, right)
        call use_waves_where_fast(cells, flow%state, first, count, stride, faces, left, right)
      else
        call weno5_of_waves(cells, flow%state, first, count, stride, faces%normal, mach, left, right)
      end if
      call keep_positive(cells, flow%state, first, count, stride, left, right)
    end associate
  end subroutine reconstruct

  !> A slow stream can have shocks too, at high incidence. At them and in the fast flow round them the waves take over,
  !> with the thresholds of a sonic stream.
  pure subroutine use_waves_where_fast(cells, q, first, count, stride, faces, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: q(cells, 5)
    type(faces_t), intent(in) :: faces
    real(dp), intent(inout) :: left(chunk, 5), right(chunk, 5)
    real(dp), parameter :: fast(2) = [0.58_dp, 0.7_dp]**2 !< squared Mach numbers
    real(dp) :: low(chunk), high(chunk), weight(chunk), unused(chunk), left_waves(chunk, 5), right_waves(chunk, 5)
    integer :: n, c, v

    do n = 1, count
      c = first + n - 1
      weight(n) = (q(c, 1)*(q(c, 2)**2 + q(c, 3)**2 + q(c, 4)**2) &
                   + q(c - stride, 1)*(q(c - stride, 2)**2 + q(c - stride, 3)**2 + q(c - stride, 4)**2)) &
                  /(heat_ratio*(q(c, 5) + q(c - stride, 5)))
      weight(n) = min(max(weight(n) - fast(1), 0.0_dp)*(1/(fast(2) - fast(1))), 1.0_dp)
      weight(n) = weight(n)**2*(3 - 2*weight(n))
    end do
    if (may_hold_shocks(cells, q, first, count, stride, faces%area)) then
      call sense_shocks(cells, q, first - stride, count, stride, faces%normal, low, unused)
      call sense_shocks(cells, q, first, count, stride, faces%normal, high, unused)
      weight(:count) = 1 - (1 - weight(:count))*(1 - low(:count))*(1 - high(:count))
    end if
    if (maxval(weight(:count)*faces%area(:count)) <= 0) return
    call weno5_of_waves(cells, q, first, count, stride, faces%normal, 1.0_dp, left_waves, right_waves)
    do v = 1, 5
      left(:count, v) = left(:count, v) + weight(:count)*(left_waves(:count, v) - left(:count, v))
      right(:count, v) = right(:count, v) + weight(:count)*(right_waves(:count, v) - right(:count, v))
    end do
  end subroutine use_waves_where_fast
end module apexflow_weno5
