!> Forces on the walls, from the very fluxes that the residual holds.
module apexflow_loads
  use apexflow_kinds, only: dp, chunk
  use apexflow_settings, only: reference_settings_t
  use apexflow_gas, only: density, pressure
  use apexflow_mesh, only: pencil_t, boundary_face_t
  use apexflow_geometry, only: faces_t, describe_faces
  use apexflow_metrics, only: cross, slice
  use apexflow_flow_terms, only: inviscid_flux
  use apexflow_viscous, only: subtract_viscous_flux
  use apexflow_problem, only: problem_t
  implicit none (type, external)
  private
  public :: integrate_loads, wall_values

  character(*), parameter, public :: wall_names(5) = [character(6) :: "cp", "cf_x", "cf_y", "cf_z", "y_plus"]

contains

  !> In the order of wall_names.
  pure function wall_values(problem, face) result(values)
    type(problem_t), intent(in) :: problem
    type(boundary_face_t), intent(in) :: face
    real(dp) :: values(size(wall_names))
    real(dp) :: flux(chunk, 5), stress(3), scale
    type(pencil_t) :: pencil
    type(faces_t) :: faces

    values = 0
    associate (mesh => problem%mesh, flow => problem%flow, dynamic => problem%flow%stream%mach**2/2)
      values(1) = (flow%state(face%cell, pressure) - flow%stream%state(pressure))/dynamic
      if (face%area <= 0) return
      if (problem%wall_pressure_in_ghosts) then
        values(1) = values(1) + (flow%state(face%cell + face%outward, pressure) - flow%state(face%cell, pressure))/(2*dynamic)
        return
      end if
      pencil = pencil_t(face%face, 1, face%direction, mesh%subdomains(face%subdomain)%stride)
      scale = sign(1, face%outward)/face%area
      call describe_faces(pencil, 1, sign(1, face%outward)*face%area*face%normal, mesh%volume, faces)
      call inviscid_flux(mesh, problem%scheme, flow, pencil, faces, flux)
      values(1) = (scale*dot_product(flux(1, 2:4), face%normal) - flow%stream%state(pressure))/dynamic
      if (.not. face%is%no_slip) return
      flux(1, :) = 0
      call subtract_viscous_flux(mesh, flow, pencil, faces, .true., flux)
      stress = scale*flux(1, 2:4)
      values(2:4) = stress/dynamic
      stress = stress - dot_product(stress, face%normal)*face%normal
      values(5) = sqrt(norm2(stress)*flow%state(face%cell, density))*mesh%volume(face%cell) &
                  /(face%area*(flow%viscosity(face%cell) + flow%viscosity(face%cell + face%outward)))
    end associate
  end function wall_values

  !> CL, CD, CY, CN, Croll, Cm and Cyaw. Collective.
  function integrate_loads(problem, reference, axes) result(loads)
    type(problem_t), intent(in) :: problem
    type(reference_settings_t), intent(in) :: reference
    real(dp), intent(in), optional :: axes(3, 3) !< the wing's, where they are not the grid's
    real(dp) :: loads(7)
    real(dp) :: depth, lever_fraction
    real(dp) :: sums(6, size(problem%mesh%subdomains)), total(6), values(size(wall_names)), force(3), moment(3)
    integer :: b, n

    ! A conical wing from its apex to x = 1 carries the load of half that depth, two thirds of the way along each ray.
    depth = merge(1/(2*slice), 1.0_dp, problem%mesh%layout%conical)
    lever_fraction = merge(2.0_dp/3, 1.0_dp, problem%mesh%layout%conical)
    ! A sum for each subdomain keeps the order of additions, and so the last digit, the same in every run.
    !$omp parallel do schedule(dynamic) private(n, values, force)
    do b = 1, size(problem%mesh%subdomains)
      sums(:, b) = 0
      do n = problem%mesh%subdomains(b)%boundary(1), problem%mesh%subdomains(b)%boundary(2)
        associate (face => problem%mesh%boundary(n))
          if (.not. face%is%loaded) cycle
          values = wall_values(problem, face)
          force = depth*face%area*(values(1)*face%normal + values(2:4))
          sums(:, b) = sums(:, b) + [force, cross(lever_fraction*face%centre - reference%moment_center, force)]
        end associate
      end do
    end do
    total = sum(sums, dim=2)/reference%area
    call problem%mesh%comm%sum(total)
    force = total(:3)
    moment = total(4:)
    loads = 0
    loads(:2) = [dot_product(force, problem%flow%stream%lift_axis), dot_product(force, problem%flow%stream%drag_axis)]
    if (present(axes)) then
      force = matmul(force, axes)
      moment = matmul(moment, axes)
    end if
    if (problem%mesh%layout%planar()) then
      loads([4, 6]) = [force(2), -moment(3)/reference%chord]
    else
      loads([4, 6]) = [force(3), moment(2)/reference%chord]
      if (.not. reference%half_model) loads([3, 5, 7]) = [force(2), -moment(1)/reference%span, -moment(3)/reference%span]
    end if
  end function integrate_loads
end module apexflow_loads
