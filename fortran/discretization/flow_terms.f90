!> The terms of the flow equations' residual, a pencil at a time, from fields whose ghosts and gradients are up to date.
module apexflow_flow_terms
  use, intrinsic :: iso_fortran_env, only: int8
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: heat_ratio
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  use apexflow_conical, only: add_end_faces
  use apexflow_flux, only: flux_t
  use apexflow_viscous, only: subtract_viscous_flux
  implicit none (type, external)
  private
  public :: start_residual, add_fluxes, inviscid_flux

contains

  !> The terms of a pencil of cells that come from no face.
  pure subroutine start_residual(mesh, pencil, flow)
    type(mesh_t), intent(in) :: mesh
    type(pencil_t), intent(in) :: pencil
    type(flow_t), intent(inout) :: flow

    if (allocated(flow%source)) then
      call set_sources(mesh%size, mesh%window_size, pencil, flow%bdf_coefficient, mesh%volume, flow%state, flow%source, &
                       flow%residual)
    else
      flow%residual(pencil%in_window:pencil%in_window + pencil%count - 1, :) = 0
    end if
    if (mesh%layout%conical) call add_end_faces(pencil, flow)
  end subroutine start_residual

  !> Adds a pencil of faces to the cells on both sides.
  pure subroutine add_fluxes(mesh, scheme, pencil, faces, flow)
    type(mesh_t), intent(in) :: mesh
    class(flux_t), intent(in) :: scheme
    type(pencil_t), intent(in) :: pencil
    type(faces_t), intent(in) :: faces
    type(flow_t), intent(inout) :: flow
    real(dp) :: flux(chunk, 5)

    call inviscid_flux(mesh, scheme, flow, pencil, faces, flux)
    if (flow%viscous) call subtract_viscous_flux(mesh, flow, pencil, faces, flow%thin_layer, flux)
    call accumulate(mesh%window_size, pencil%low_in_window, pencil%in_window, pencil%count, flux, flow%residual)
  end subroutine add_fluxes

  pure subroutine inviscid_flux(mesh, scheme, flow, pencil, faces, flux)
    type(mesh_t), intent(in) :: mesh
    class(flux_t), intent(in) :: scheme
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(faces_t), intent(in) :: faces
    real(dp), intent(out) :: flux(chunk, 5)
    real(dp) :: face_speed(chunk)

    if (allocated(mesh%grid_flux)) then
      face_speed(:pencil%count) = mesh%grid_flux(pencil%first:pencil%first + pencil%count - 1, pencil%direction) &
                                  /max(faces%area(:pencil%count), tiny(face_speed))
    else
      face_speed(:pencil%count) = 0
    end if
    call scheme%evaluate(flow, pencil, faces, face_speed, flux)
    associate (solid => mesh%solid(pencil%first:pencil%first + pencil%count - 1, pencil%direction))
      if (maxval(solid) > 0) call keep_pressure_only(pencil%count, solid, faces%normal, face_speed, flux)
    end associate
  end subroutine inviscid_flux

  !> The ghosts of a no-slip wall reverse the whole velocity, which would carry momentum along the wall through it.
  pure subroutine keep_pressure_only(count, solid, normal, face_speed, flux)
    integer, intent(in) :: count
    integer(int8), intent(in) :: solid(count)
    real(dp), intent(in) :: normal(chunk, 3), face_speed(chunk)
    real(dp), intent(inout) :: flux(chunk, 5)
    real(dp) :: force
    integer :: n

    do n = 1, count
      if (solid(n) == 0) cycle
      force = dot_product(flux(n, 2:4), normal(n, :))
      flux(n, :) = [0.0_dp, force*normal(n, :), force*face_speed(n)]
    end do
  end subroutine keep_pressure_only

  pure subroutine accumulate(places, low, high, count, flux, residual)
    integer, intent(in) :: places, low, high, count
    real(dp), intent(in) :: flux(chunk, 5)
    real(dp), intent(inout) :: residual(places, 5)
    integer :: v

    do v = 1, 5
      residual(high:high + count - 1, v) = residual(high:high + count - 1, v) - flux(:count, v)
    end do
    do v = 1, 5
      residual(low:low + count - 1, v) = residual(low:low + count - 1, v) + flux(:count, v)
    end do
  end subroutine accumulate

  pure subroutine set_sources(cells, places, pencil, bdf_coefficient, volume, q, source, residual)
    integer, intent(in) :: cells, places
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(in) :: bdf_coefficient, volume(cells), q(cells, 5), source(cells, 5)
    real(dp), intent(inout) :: residual(places, 5)
    real(dp) :: mass
    integer :: c, h

    do c = pencil%first, pencil%first + pencil%count - 1
      h = c - pencil%first + pencil%in_window
      mass = bdf_coefficient*volume(c)*q(c, 1)
      residual(h, 1) = mass - source(c, 1)
      residual(h, 2) = mass*q(c, 2) - source(c, 2)
      residual(h, 3) = mass*q(c, 3) - source(c, 3)
      residual(h, 4) = mass*q(c, 4) - source(c, 4)
      residual(h, 5) = bdf_coefficient*volume(c)*q(c, 5)*(1/(heat_ratio - 1)) + mass*(q(c, 2)**2 + q(c, 3)**2 + q(c, 4)**2)/2 &
                       - source(c, 5)
    end do
  end subroutine set_sources
end module apexflow_flow_terms
