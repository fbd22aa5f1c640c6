!> What a reconstruction gives a flux: the states on both sides of a pencil of faces.
module apexflow_reconstruction
  use apexflow_kinds, only: dp, chunk
  use apexflow_settings, only: name_length
  use apexflow_mesh, only: pencil_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  implicit none (type, external)
  private

  type, abstract, public :: reconstruction_t
    logical :: limiter = .true. !< as the deck says
    character(name_length) :: limiter_name = "shocks"
  contains
    procedure(count_layers), deferred, nopass :: ghost_layers !< the cells that it reads on each side of a face
    procedure(reconstruct_faces), deferred :: reconstruct
  end type reconstruction_t

  abstract interface
    pure integer function count_layers()
      implicit none (type, external)
    end function count_layers

    !> Density, velocity and pressure on the low and the high side of each face.
    pure subroutine reconstruct_faces(self, flow, pencil, faces, left, right)
      import :: reconstruction_t, flow_t, pencil_t, faces_t, dp, chunk
      implicit none (type, external)
      class(reconstruction_t), intent(in) :: self
      type(flow_t), intent(in) :: flow
      type(pencil_t), intent(in) :: pencil
      type(faces_t), intent(in) :: faces
      real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)
    end subroutine reconstruct_faces
  end interface
end module apexflow_reconstruction
