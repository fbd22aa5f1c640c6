!> Central differences with second- and fourth-order dissipation (Jameson, Schmidt and Turkel 1981).
!>
!> Each wave is damped at its own speed (Swanson and Turkel 1992), which spares boundary layers and vortices. So the
!> flux is F(mean) - |A| d, for the sum d of first and third differences. To second order in d, that is Roe's flux
!> between mean - d and mean + d, which are the states given here.
module apexflow_central
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: density, pressure
  use apexflow_mesh, only: pencil_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  use apexflow_flux, only: flux_t
  use apexflow_roe, only: roe_flux
  implicit none (type, external)
  private

  real(dp), parameter :: second_order = 2, fourth_order = 1.0_dp/32

  type, extends(flux_t), public :: central_t
  contains
    procedure :: evaluate
  end type central_t

contains

  pure subroutine evaluate(self, flow, pencil, faces, face_speed, flux)
    class(central_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(faces_t), intent(in) :: faces
    real(dp), intent(in) :: face_speed(chunk)
    real(dp), intent(out) :: flux(chunk, 5)
    real(dp) :: left(chunk, 5), right(chunk, 5)

    call dissipative_states(size(flow%state, 1), flow%state, pencil%first, pencil%count, pencil%stride(pencil%direction), &
                            self%reconstruction%limiter, left, right)
    call roe_flux(flow, pencil, left, right, faces%normal, faces%area, face_speed, flux)
  end subroutine evaluate

  !> The states on the low and the high side of `count` faces, from address `first` on.
  pure subroutine dissipative_states(cells, state, first, count, stride, limiter, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5)
    logical, intent(in) :: limiter !< without it there is no second-order dissipation
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)
    real(dp) :: second(chunk), fourth(chunk), gain, mean, jump, damped
    integer :: n, c, v

    gain = merge(second_order, 0.0_dp, limiter)
    second(:count) = 0
    do v = density, pressure, pressure - density
      do n = 1, count
        c = first + n - 1
        second(n) = max(second(n), gain*shock_sensor(state(c - 2*stride, v), state(c - stride, v), state(c, v), &
                                                     state(c + stride, v)))
      end do
    end do
    second(:count) = min(second(:count), 0.5_dp)
    fourth(:count) = max(fourth_order - second(:count), 0.0_dp)
    do v = 1, 5
      do n = 1, count
        c = first + n - 1
        mean = (state(c, v) + state(c - stride, v))/2
        jump = state(c, v) - state(c - stride, v)
        damped = second(n)*jump - fourth(n)*(state(c + stride, v) - state(c - 2*stride, v) - 3*jump)
        left(n, v) = mean - damped
        right(n, v) = mean + damped
      end do
    end do
  end subroutine dissipative_states

  !> Jameson's sensor, the larger of those of the two middle cells.
  elemental real(dp) function shock_sensor(a, b, c, d)
    real(dp), intent(in) :: a, b, c, d

    shock_sensor = max(abs(a + c - 2*b)*(b + d + 2*c), abs(b + d - 2*c)*(a + c + 2*b))/((a + c + 2*b)*(b + d + 2*c))
  end function shock_sensor
end module apexflow_central
