!> What a boundary is, for all code that need not know its condition. Each entry of the catalog sets these.
module apexflow_boundary_traits
  implicit none (type, external)
  private

  type, public :: boundary_traits_t
    logical :: impermeable = .false. !< no flow crosses it, and its ghost layers mirror the cells inside
    logical :: loaded = .false. !< it is part of the body, and carries loads
    logical :: no_slip = .false. !< never in inviscid flow
    logical :: mirror = .false. !< the flow beyond is the mirror image of that inside
    logical :: enclosure = .false. !< a wall round the flow, as in a wind tunnel
    logical :: collapsed = .false. !< its faces have no area
  end type boundary_traits_t
end module apexflow_boundary_traits
