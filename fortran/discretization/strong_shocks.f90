!> Marks the cells of strong shocks, against the carbuncle of Roe's flux (Quirk 1994).
!>
!> That flux does not damp the shear and entropy waves on faces that lie across a shock's front, and from about Mach 2 a bow
!> shock then grows a spike. As in the H correction of Sanders, Morano and Druguet (1998), those waves are damped on all
!> faces of a cell that has a strong shock in any direction. The damping goes with the cell's speed, which spares walls.
module apexflow_strong_shocks
  use apexflow_kinds, only: dp
  use apexflow_gas, only: pressure
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_flow, only: flow_t
  implicit none (type, external)
  private
  public :: mark_strong_shocks

  !> Of the squared difference of a cell's neighbours' pressures over their sum: normal shocks of Mach 1.5 and 2.8.
  real(dp), parameter :: strength_range(2) = [0.16_dp, 0.64_dp]
  real(dp), parameter :: share = 0.25_dp !< of its speed, which a cell gives to each of its faces

contains

  !> Sets the flow's `shock_damping`, from a state whose ghosts are filled. Collective.
  subroutine mark_strong_shocks(mesh, flow)
    type(mesh_t), intent(inout) :: mesh
    type(flow_t), intent(inout) :: flow
    integer :: b, n

    !$omp parallel do schedule(dynamic) private(n)
    do b = 1, size(mesh%subdomains)
      do n = 1, size(mesh%subdomains(b)%cell_pencils)
        call mark_pencil(mesh%size, mesh%dimensions, mesh%subdomains(b)%cell_pencils(n), flow%state, flow%shock_damping)
      end do
    end do
    call mesh%near_halo%exchange(mesh%size, 1, flow%shock_damping)
    do n = 1, size(mesh%boundary)
      flow%shock_damping(mesh%boundary(n)%cell + mesh%boundary(n)%outward) = flow%shock_damping(mesh%boundary(n)%cell)
    end do
  end subroutine mark_strong_shocks

  pure subroutine mark_pencil(cells, dimensions, pencil, q, damping)
    integer, intent(in) :: cells, dimensions
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(in) :: q(cells, 5)
    real(dp), intent(inout) :: damping(cells)
    real(dp) :: weight
    integer :: c, d

    associate (a => pencil%first, b => pencil%first + pencil%count - 1)
      damping(a:b) = 0
      do d = 1, dimensions
        associate (s => pencil%stride(d))
          damping(a:b) = damping(a:b) + ((q(a + s:b + s, pressure) - q(a - s:b - s, pressure)) &
                                         /(q(a + s:b + s, pressure) + q(a - s:b - s, pressure)))**2
        end associate
      end do
      do c = a, b
        weight = min(max(damping(c) - strength_range(1), 0.0_dp)*(1/(strength_range(2) - strength_range(1))), 1.0_dp)
        damping(c) = share*weight**2*(3 - 2*weight)*sqrt(q(c, 2)**2 + q(c, 3)**2 + q(c, 4)**2)
      end do
    end associate
  end subroutine mark_pencil
end module apexflow_strong_shocks
