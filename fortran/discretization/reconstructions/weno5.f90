!> Fifth-order WENO: of the primitive variables in slow flow, and of the characteristic ones where there may be shocks.
module apexflow_weno5
  use apexflow_kinds, only: dp, chunk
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
      ! A stream that is slow enough to be preconditioned is spared the cost of the characteristic variables, but at its shocks.
      if (flow%stream%cut_off < 1) then
        call weno5(cells, flow%state, first, count, stride, smoothness_floor([1, 2, 3, 4, 5], mach), left, right)
        if (may_hold_shocks(cells, flow%state, first, count, stride, faces%area)) then
          call use_waves_at_shocks(cells, flow%state, first, count, stride, faces%normal, mach, left, right)
        end if
      else
        call weno5_of_waves(cells, flow%state, first, count, stride, faces%normal, mach, left, right)
      end if
      call keep_positive(cells, flow%state, first, count, stride, left, right)
    end associate
  end subroutine reconstruct

  pure subroutine use_waves_at_shocks(cells, state, first, count, stride, normal, mach, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5), normal(chunk, 3), mach
    real(dp), intent(inout) :: left(chunk, 5), right(chunk, 5)
    real(dp) :: low(chunk), high(chunk), weight(chunk), unused(chunk), left_waves(chunk, 5), right_waves(chunk, 5)
    integer :: v

    call sense_shocks(cells, state, first - stride, count, stride, normal, low, unused)
    call sense_shocks(cells, state, first, count, stride, normal, high, unused)
    weight(:count) = low(:count) + high(:count) - low(:count)*high(:count)
    if (all(weight(:count) <= 0)) return
    call weno5_of_waves(cells, state, first, count, stride, normal, mach, left_waves, right_waves)
    do v = 1, 5
      left(:count, v) = left(:count, v) + weight(:count)*(left_waves(:count, v) - left(:count, v))
      right(:count, v) = right(:count, v) + weight(:count)*(right_waves(:count, v) - right(:count, v))
    end do
  end subroutine use_waves_at_shocks
end module apexflow_weno5
