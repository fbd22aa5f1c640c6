!> Fifth-order WENO: of the primitive variables in slow flow, and of the characteristic ones where there may be shocks.
module apexflow_weno5
  use apexflow_kinds, only: dp, chunk
  use apexflow_mesh, only: pencil_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  use apexflow_reconstruction, only: reconstruction_t
  use apexflow_weno, only: weno5, keep_positive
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

    associate (cells => size(flow%state, 1), stride => pencil%stride(pencil%direction), mach => flow%stream%mach)
      ! A stream that is slow enough to be preconditioned is spared the cost of the characteristic variables.
      if (flow%stream%cut_off < 1) then
        call weno5(cells, flow%state, pencil%first, pencil%count, stride, mach, left, right)
      else
        call weno5_of_waves(cells, flow%state, pencil%first, pencil%count, stride, faces%normal, mach, left, right)
      end if
      call keep_positive(cells, flow%state, pencil%first, pencil%count, stride, left, right)
    end associate
  end subroutine reconstruct
end module apexflow_weno5
