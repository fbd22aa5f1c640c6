!> The central 2-4-2 scheme: three two-point stencils with the weights of Yamaleev and Carpenter (2009).
!> The downwind stencil is given the smoothness indicator of all three, so that waves of two cells are damped. Oscillations too
!> small for the weights to see would stall the sub-iterations in thin cells, so they get half of WENO5's linear
!> dissipation, a fifth difference. It is clipped at their size, which keeps it out of shocks.
module apexflow_weno4
  use apexflow_kinds, only: dp, chunk
  use apexflow_mesh, only: pencil_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  use apexflow_reconstruction, only: reconstruction_t
  use apexflow_weno, only: smoothness_floor, keep_positive
  implicit none (type, external)
  private

  type, extends(reconstruction_t), public :: weno4_t
  contains
    procedure, nopass :: ghost_layers
    procedure :: reconstruct
  end type weno4_t

contains

  pure integer function ghost_layers()
    ghost_layers = 3
  end function ghost_layers

  pure subroutine reconstruct(self, flow, pencil, faces, left, right)
    class(weno4_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(faces_t), intent(in) :: faces
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)

    associate (cells => size(flow%state, 1), stride => pencil%stride(pencil%direction), mach => flow%stream%mach)
      call weno4(cells, flow%state, pencil%first, pencil%count, stride, mach, left, right)
    end associate
  end subroutine reconstruct

  pure subroutine weno4(cells, state, first, count, stride, mach, left, right)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: state(cells, 5), mach
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)
    real(dp) :: low, middle, high, eps, whole, tau, mean, largest_damping, damping
    integer :: n, c, v

    do v = 1, 5
      eps = smoothness_floor(v, mach)
      largest_damping = sqrt(eps)/2
      do n = 1, count
        c = first + n - 1
        low = state(c - stride, v) - state(c - 2*stride, v)
        middle = state(c, v) - state(c - stride, v)
        high = state(c + stride, v) - state(c, v)
        whole = low**2 + middle**2 + high**2 + eps
        tau = (low - 2*middle + high)**2
        mean = (state(c, v) + state(c - stride, v))/2
        damping = state(c + 2*stride, v) - state(c + stride, v) - 4*high + 6*middle - 4*low &
                  + state(c - 2*stride, v) - state(c - 3*stride, v)
        damping = max(-largest_damping, min(damping*(1.0_dp/120), largest_damping))
        left(n, v) = mean - damping &
                     + weighted_correction(low - middle, middle - high, low**2 + eps, middle**2 + eps, whole, tau)
        right(n, v) = mean + damping &
                      + weighted_correction(middle - high, low - middle, high**2 + eps, middle**2 + eps, whole, tau)
      end do
    end do
    call keep_positive(cells, state, first, count, stride, left, right)
  end subroutine weno4

  !> The face value less that of the central stencil. The first two arguments are twice that for the other stencils.
  elemental real(dp) function weighted_correction(upwind, downwind, upwind_beta, central_beta, whole, tau)
    real(dp), intent(in) :: upwind, downwind, upwind_beta, central_beta, whole, tau
    real(dp) :: a, b, c

    a = (upwind_beta + tau)*central_beta*whole
    b = (central_beta + tau)*upwind_beta*whole
    c = (whole + tau)*upwind_beta*central_beta
    weighted_correction = (a*upwind + c*downwind)/(2*(a + c) + 8*b)
  end function weighted_correction
end module apexflow_weno4
