!> What an inviscid flux gives the residual.
module apexflow_flux
  use apexflow_kinds, only: dp, chunk
  use apexflow_mesh, only: pencil_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  use apexflow_reconstruction, only: reconstruction_t
  implicit none (type, external)
  private

  type, abstract, public :: flux_t
    class(reconstruction_t), allocatable :: reconstruction
  contains
    procedure(evaluate_flux), deferred :: evaluate
  end type flux_t

  abstract interface
    !> The mass, momentum and energy that cross each face of a pencil in unit time, from its low to its high side.
    pure subroutine evaluate_flux(self, flow, pencil, faces, face_speed, flux)
      import :: flux_t, flow_t, pencil_t, faces_t, dp, chunk
      implicit none (type, external)
      class(flux_t), intent(in) :: self
      type(flow_t), intent(in) :: flow
      type(pencil_t), intent(in) :: pencil
      type(faces_t), intent(in) :: faces
      real(dp), intent(in) :: face_speed(chunk) !< along the normal
      real(dp), intent(out) :: flux(chunk, 5)
    end subroutine evaluate_flux
  end interface
end module apexflow_flux
