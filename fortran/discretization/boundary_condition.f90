!> What a boundary condition gives the solver: the state of its ghost cells, and how that follows the cells inside.
module apexflow_boundary_condition
  use apexflow_kinds, only: sp, dp
  use apexflow_settings, only: patch_t
  use apexflow_boundary_traits, only: boundary_traits_t
  use apexflow_mesh, only: boundary_face_t
  use apexflow_gas, only: free_stream_t
  implicit none (type, external)
  private
  public :: inflow_share

  !> Where the ghosts take a closure's variables from. On a no-slip wall the closure gives them itself.
  integer, parameter, public :: from_inside = 1, from_free_stream = 2, from_upwind = 3

  real(dp), parameter :: grazing = 0.01_dp !< of the scale of speeds; a slower inflow takes its values partly from inside

  !> The derivatives of a ghost's values by its cell's. They only steer the iteration, so they may be approximate.
  type, public :: ghost_jacobian_t
    real(sp) :: pressure = 1, tangential_velocity = 1, normal_velocity = 1, entropy = 1
    real(sp) :: speed_by_pressure = 0 !< of the ghost's speed along the free stream
    logical :: keeps_total_pressure = .false. !< the ghost takes a subsonic cell's speed along the stream, at a fixed total pressure
  contains
    procedure :: couples_speed
  end type ghost_jacobian_t

  type, abstract, public :: boundary_condition_t
    type(patch_t) :: patch !< with the values that the deck gives
    type(boundary_traits_t) :: is
    type(ghost_jacobian_t) :: jacobian
    integer :: turbulence = from_inside
    logical :: non_reflecting = .false. !< it lets waves leave, so a method with other waves must use its own form
    logical :: sets_back_pressure = .false.
  contains
    procedure :: set_up
    procedure(state_of_ghost), deferred :: ghost_state
  end type boundary_condition_t

  !> The condition of one patch. A join has none.
  type, public :: boundary_t
    class(boundary_condition_t), allocatable :: condition
  end type boundary_t

  abstract interface
    !> Density, velocity and pressure. Beyond an impermeable face each ghost layer comes from its mirror cell. Beyond
    !> any other, all layers take the state that comes from the cell at the face. Normals point out of the flow.
    pure function state_of_ghost(self, face, inside, stream) result(state)
      import :: boundary_condition_t, boundary_face_t, free_stream_t, dp
      implicit none (type, external)
      class(boundary_condition_t), intent(in) :: self
      type(boundary_face_t), intent(in) :: face
      real(dp), intent(in) :: inside(5)
      type(free_stream_t), intent(in) :: stream
      real(dp) :: state(5)
    end function state_of_ghost
  end interface

contains

  !> 1 where the flow comes in through a face and 0 where it leaves. A jump between the two would leave the residual with
  !> no zero wherever the flow runs along the boundary.
  pure real(dp) function inflow_share(outward_speed, stream) result(share)
    real(dp), intent(in) :: outward_speed
    type(free_stream_t), intent(in) :: stream

    share = min(max(-outward_speed/(grazing*stream%speed), 0.0_dp), 1.0_dp)
    share = share**2*(3 - 2*share)
  end function inflow_share

  !> Whether the ghost's speed along the free stream is tied to its cell, as at an inflow.
  elemental logical function couples_speed(self)
    class(ghost_jacobian_t), intent(in) :: self

    couples_speed = self%keeps_total_pressure .or. abs(self%speed_by_pressure) > 0
  end function couples_speed

  !> Sets the components after `patch` and `is`. Their defaults suit a ghost that copies its cell.
  pure subroutine set_up(self)
    class(boundary_condition_t), intent(inout) :: self
  end subroutine set_up
end module apexflow_boundary_condition
