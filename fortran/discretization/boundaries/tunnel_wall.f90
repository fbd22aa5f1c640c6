!> A wall of a wind tunnel. The flow slips along it, and it carries none of the loads.
module apexflow_tunnel_wall
  use apexflow_slip_wall, only: slip_wall_t
  implicit none (type, external)
  private

  type, extends(slip_wall_t), public :: tunnel_wall_t
  end type tunnel_wall_t
end module apexflow_tunnel_wall
