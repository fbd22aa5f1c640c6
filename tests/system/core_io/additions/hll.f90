!> The flux of Harten, Lax and van Leer (1983), with the wave speeds of Davis (1988), on faces at rest.
module apexflow_hll
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: heat_ratio
  use apexflow_mesh, only: pencil_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  use apexflow_flux, only: flux_t
  implicit none (type, external)
  private

  type, extends(flux_t), public :: hll_t
  contains
    procedure :: evaluate
  end type hll_t

contains

  pure subroutine evaluate(self, flow, pencil, faces, face_speed, flux)
    class(hll_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(faces_t), intent(in) :: faces
    real(dp), intent(in) :: face_speed(chunk)
    real(dp), intent(out) :: flux(chunk, 5)
    real(dp) :: states(chunk, 5, 2), conserved(5, 2), fluxes(5, 2), speed, slowest, fastest
    integer :: n, side

    call self%reconstruction%reconstruct(flow, pencil, faces, states(:, :, 1), states(:, :, 2))
    do n = 1, pencil%count
      slowest = 0
      fastest = 0
      do side = 1, 2
        associate (rho => states(n, 1, side), u => states(n, 2:4, side), p => states(n, 5, side))
          speed = dot_product(u, faces%normal(n, :))
          conserved(:, side) = [rho, rho*u, p/(heat_ratio - 1) + rho*sum(u**2)/2]
          fluxes(:, side) = speed*conserved(:, side) + p*[0.0_dp, faces%normal(n, :), speed]
          slowest = min(slowest, speed - sqrt(heat_ratio*p/rho))
          fastest = max(fastest, speed + sqrt(heat_ratio*p/rho))
        end associate
      end do
      flux(n, :) = faces%area(n)/(fastest - slowest) &
                   *(fastest*fluxes(:, 1) - slowest*fluxes(:, 2) + slowest*fastest*(conserved(:, 2) - conserved(:, 1)))
    end do
  end subroutine evaluate
end module apexflow_hll
