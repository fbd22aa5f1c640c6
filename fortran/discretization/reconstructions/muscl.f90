!> Third-order MUSCL (van Leer 1979, kappa = 1/3) on primitive variables, with Koren's (1988) smooth limiter at shocks only.
!> A limiter that acts on smooth flow clips vortex cores and the suction round a nose. Those are in apexflow_limiters.
module apexflow_muscl
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: density, pressure
  use apexflow_mesh, only: pencil_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  use apexflow_reconstruction, only: reconstruction_t
  use apexflow_shock_sensor, only: may_hold_shocks, sense_shocks
  use apexflow_limiters, only: limit_everywhere
  use apexflow_koren, only: limit_scalar, limit_velocity, limit_as_vector
  implicit none (type, external)
  private

  !> In smooth flow the jump between the two states of a face, which sets the dissipation, is cut by this part. Their mean,
  !> and the order, stay. The error falls by a tenth to a quarter, which is worth more than the iterations that it costs.
  real(dp), parameter :: jump_cut = 1.0_dp/3

  type, extends(reconstruction_t), public :: muscl_t
  contains
    procedure, nopass :: ghost_layers
    procedure :: reconstruct
  end type muscl_t

contains

  pure integer function ghost_layers()
    ghost_layers = 2
  end function ghost_layers

  pure subroutine reconstruct(self, flow, pencil, faces, left, right)
    class(muscl_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(faces_t), intent(in) :: faces
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)
    integer :: v

    associate (cells => size(flow%state, 1), stride => pencil%stride(pencil%direction), first => pencil%first, &
               count => pencil%count)
      if (self%limiter .and. self%limiter_name == "vector-koren") then
        call limit_as_vector(cells, flow%state, first, count, stride, flow%stream%mach, left, right)
      else if (self%limiter .and. self%limiter_name /= "shocks") then
        call limit_everywhere(self%limiter_name, cells, flow%state, first, count, stride, left, right)
      else if (self%limiter .and. may_hold_shocks(cells, flow%state, first, count, stride, faces%area)) then
        call limit_at_shocks(cells, flow%state, first, count, stride, faces%normal, left, right)
      else
        do v = 1, 5
          call unlimited(count, flow%state(first - 2*stride:, v), flow%state(first - stride:, v), flow%state(first:, v), &
                         flow%state(first + stride:, v), left(:, v), right(:, v))
        end do
      end if
    end associate
  end subroutine reconstruct

  pure subroutine unlimited(count, lowest, low, high, highest, left, right)
    integer, intent(in) :: count
    real(dp), intent(in), dimension(count) :: lowest, low, high, highest
    real(dp), intent(out) :: left(count), right(count)
    real(dp) :: middle, below, above, cut
    integer :: n

    do n = 1, count
      middle = high(n) - low(n)
      below = low(n) - lowest(n)
      above = highest(n) - high(n)
      cut = (2*middle - below - above)*(jump_cut/12)
      left(n) = low(n) + (below + 2*middle)*(1.0_dp/6) + cut
      right(n) = high(n) - (above + 2*middle)*(1.0_dp/6) - cut
    end do
  end subroutine unlimited

  pure subroutine limit_at_shocks(cells, state, first, count, stride, normal, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5), normal(chunk, 3)
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)
    real(dp), parameter :: threshold(chunk) = 1.0e-6_dp
    real(dp) :: shock(chunk, 2), jump(chunk, 2), weight(chunk), cut
    integer :: n, v

    call sense_shocks(cells, state, first - stride, count, stride, normal, shock(:, 1), jump(:, 1))
    call sense_shocks(cells, state, first, count, stride, normal, shock(:, 2), jump(:, 2))
    call limit_scalar(cells, state(:, density), first, count, stride, jump, left(:, density), right(:, density))
    call limit_scalar(cells, state(:, pressure), first, count, stride, shock, left(:, pressure), right(:, pressure))
    weight(:count) = shock(:count, 1) + shock(:count, 2) - shock(:count, 1)*shock(:count, 2)
    call limit_velocity(cells, state(:, 2:4), first, count, stride, weight, threshold, left(:, 2:4), right(:, 2:4))
    weight(:count) = jump_cut/2*(1 - jump(:count, 1))*(1 - jump(:count, 2))
    do v = 1, 5
      do n = 1, count
        cut = weight(n)*(right(n, v) - left(n, v))
        left(n, v) = left(n, v) + cut
        right(n, v) = right(n, v) - cut
      end do
    end do
  end subroutine limit_at_shocks
end module apexflow_muscl
