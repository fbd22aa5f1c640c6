!> The gust that sets a symmetric wake shedding.
module apexflow_disturbance
  use apexflow_kinds, only: dp
  use apexflow_settings, only: reference_settings_t
  use apexflow_mesh, only: mesh_t
  use apexflow_flow, only: flow_t
  implicit none (type, external)
  private
  public :: add_gust

contains

  !> Along the lift axis, a chord wide and a chord behind the moment centre, so that it soon leaves.
  subroutine add_gust(mesh, reference, strength, flow)
    type(mesh_t), intent(in) :: mesh
    type(reference_settings_t), intent(in) :: reference
    real(dp), intent(in) :: strength !< over the free-stream speed
    type(flow_t), intent(inout) :: flow
    real(dp) :: from_centre(3)
    integer :: b, i, j, k, c

    do b = 1, size(mesh%subdomains)
      do k = mesh%subdomains(b)%first(3), mesh%subdomains(b)%last(3)
        do j = mesh%subdomains(b)%first(2), mesh%subdomains(b)%last(2)
          do i = mesh%subdomains(b)%first(1), mesh%subdomains(b)%last(1)
            c = mesh%subdomains(b)%address([i, j, k])
            from_centre = (mesh%centre_of(b, [i, j, k]) - reference%moment_center)/reference%chord - flow%stream%drag_axis
            flow%state(c, 2:4) = flow%state(c, 2:4) + strength*flow%stream%mach*flow%stream%lift_axis &
                                 *exp(-min(4*sum(from_centre(:mesh%dimensions)**2), 100.0_dp))
          end do
        end do
      end do
    end do
  end subroutine add_gust
end module apexflow_disturbance
