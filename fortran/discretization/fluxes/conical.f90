!> Locally conical flow (Kandil and Chuang 1988). The state is the same on the front and the back of a cell, which
!> differ in area just enough to close it. Their viscous flux is left out, as in a thin layer.
module apexflow_conical
  use apexflow_kinds, only: dp
  use apexflow_gas, only: heat_ratio
  use apexflow_mesh, only: pencil_t
  use apexflow_flow, only: flow_t
  implicit none (type, external)
  private
  public :: add_end_faces

contains

  pure subroutine add_end_faces(pencil, flow)
    type(pencil_t), intent(in) :: pencil
    type(flow_t), intent(inout) :: flow
    real(dp) :: area, mass
    integer :: c, h, n

    associate (q => flow%state, residual => flow%residual, along_x => flow%areas(pencil%subdomain)%vector(:, 1, :))
      do c = pencil%first, pencil%first + pencil%count - 1
        h = c - pencil%first + pencil%in_window
        n = c - pencil%first + 1
        area = along_x(n, 1) - along_x(n + 1, 1) + along_x(n, 2) - along_x(n + pencil%area_stride(2), 2)
        mass = q(c, 1)*q(c, 2)*area
        residual(h, 1) = residual(h, 1) + mass
        residual(h, 2) = residual(h, 2) + mass*q(c, 2) + q(c, 5)*area
        residual(h, 3) = residual(h, 3) + mass*q(c, 3)
        residual(h, 4) = residual(h, 4) + mass*q(c, 4)
        residual(h, 5) = residual(h, 5) + mass*(q(c, 2)**2 + q(c, 3)**2 + q(c, 4)**2)/2 &
                         + heat_ratio/(heat_ratio - 1)*q(c, 5)*q(c, 2)*area
      end do
    end associate
  end subroutine add_end_faces
end module apexflow_conical
