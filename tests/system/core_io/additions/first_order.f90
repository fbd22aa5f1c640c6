!> Each side of a face takes the state of its cell.
module apexflow_first_order
  use apexflow_kinds, only: dp, chunk
  use apexflow_mesh, only: pencil_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  use apexflow_reconstruction, only: reconstruction_t
  implicit none (type, external)
  private

  type, extends(reconstruction_t), public :: first_order_t
  contains
    procedure, nopass :: ghost_layers
    procedure :: reconstruct
  end type first_order_t

contains

  pure integer function ghost_layers()
    ghost_layers = 1
  end function ghost_layers

  pure subroutine reconstruct(self, flow, pencil, faces, left, right)
    class(first_order_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(faces_t), intent(in) :: faces
    real(dp), intent(out) :: left(chunk, 5), right(chunk, 5)

    associate (first => pencil%first, last => pencil%first + pencil%count - 1, stride => pencil%stride(pencil%direction))
      left(:pencil%count, :) = flow%state(first - stride:last - stride, :5)
      right(:pencil%count, :) = flow%state(first:last, :5)
    end associate
  end subroutine reconstruct
end module apexflow_first_order
