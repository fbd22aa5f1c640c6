!> Viscous and heat fluxes.
!>
!> A face gradient is the mean of the two cells' gradients, corrected along the face normal by the compact difference
!> across it (Mathur and Murthy 1997). The thin-layer form keeps the compact difference alone, in every direction.
module apexflow_viscous
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: heat_ratio, prandtl, turbulent_prandtl, velocity, temperature
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  implicit none (type, external)
  private
  public :: subtract_viscous_flux

  integer, parameter :: columns(4) = [velocity, temperature]

contains

  pure subroutine subtract_viscous_flux(mesh, flow, pencil, faces, thin_layer, flux)
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(faces_t), intent(in) :: faces
    logical, intent(in) :: thin_layer
    real(dp), intent(inout) :: flux(chunk, 5)
    real(dp) :: jump(chunk, 4) !< of velocity and temperature, less what the mean gradient accounts for
    real(dp) :: of_mean(chunk, 4) !< traction and heat flux of the mean gradient, for a viscosity and conductivity of 1
    integer :: v

    associate (first => pencil%first, last => pencil%first + pencil%count - 1, stride => pencil%stride(pencil%direction))
      if (thin_layer) then
        do v = 1, 4
          jump(:pencil%count, v) = flow%state(first:last, columns(v)) - flow%state(first - stride:last - stride, columns(v))
          of_mean(:pencil%count, v) = 0
        end do
      else
        call split_off_mean(mesh%size, mesh%window_size, pencil, stride, faces%vector, flow%centre, flow%state, flow%gradient, &
                            jump, of_mean)
      end if
      call subtract_stresses(mesh%size, first, pencil%count, stride, faces, flow%state, flow%viscosity, flow%eddy_viscosity, jump, &
                             of_mean, flux)
    end associate
  end subroutine subtract_viscous_flux

  pure subroutine split_off_mean(cells, places, pencil, stride, area, centre, state, gradient, jump, of_mean)
    integer, intent(in) :: cells, places, stride
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(in) :: area(chunk, 3), centre(places, 3), state(cells, 6), gradient(places, 3, 4)
    real(dp), intent(out) :: jump(chunk, 4), of_mean(chunk, 4)
    real(dp) :: to_face(3), half(3), twice(3), traction(3), dilatation
    integer :: n, c, v

    do n = 1, pencil%count
      c = pencil%first + n - 1
      to_face = (centre(pencil%in_window + n - 1, :) - centre(pencil%low_in_window + n - 1, :))/2
      half = area(n, :)/2
      traction = 0
      dilatation = 0
      !GCC$ unroll 3
      do v = 1, 3
        twice = gradient(pencil%in_window + n - 1, :, v) + gradient(pencil%low_in_window + n - 1, :, v)
        jump(n, v) = state(c, 1 + v) - state(c - stride, 1 + v) - twice(1)*to_face(1) - twice(2)*to_face(2) - twice(3)*to_face(3)
        traction = traction + twice*half(v)
        traction(v) = traction(v) + twice(1)*half(1) + twice(2)*half(2) + twice(3)*half(3)
        dilatation = dilatation + twice(v)
      end do
      of_mean(n, :3) = traction - (2.0_dp/3)*dilatation*half
      twice = gradient(pencil%in_window + n - 1, :, 4) + gradient(pencil%low_in_window + n - 1, :, 4)
      jump(n, 4) = state(c, temperature) - state(c - stride, temperature) &
                   - twice(1)*to_face(1) - twice(2)*to_face(2) - twice(3)*to_face(3)
      of_mean(n, 4) = twice(1)*half(1) + twice(2)*half(2) + twice(3)*half(3)
    end do
  end subroutine split_off_mean

  pure subroutine subtract_stresses(cells, first, count, stride, faces, state, viscosity, eddy_viscosity, jump, of_mean, flux)
    integer, intent(in) :: cells, first, count, stride
    type(faces_t), intent(in) :: faces
    real(dp), intent(in) :: state(cells, 6), viscosity(cells), eddy_viscosity(cells)
    real(dp), intent(in) :: jump(chunk, 4), of_mean(chunk, 4)
    real(dp), intent(inout) :: flux(chunk, 5)
    real(dp) :: laminar, eddy, through, traction, work
    integer :: n, c, v

    do n = 1, count
      c = first + n - 1
      laminar = (viscosity(c) + viscosity(c - stride))/2
      eddy = (eddy_viscosity(c) + eddy_viscosity(c - stride))/2
      through = faces%scale(n)*(1.0_dp/3) &
                *(jump(n, 1)*faces%vector(n, 1) + jump(n, 2)*faces%vector(n, 2) + jump(n, 3)*faces%vector(n, 3))
      work = (laminar*(1/((heat_ratio - 1)*prandtl)) + eddy*(1/((heat_ratio - 1)*turbulent_prandtl))) &
             *(of_mean(n, 4) + faces%conductance(n)*jump(n, 4))
      do v = 1, 3
        traction = (laminar + eddy)*(of_mean(n, v) + faces%conductance(n)*jump(n, v) + through*faces%vector(n, v))
        flux(n, v + 1) = flux(n, v + 1) - traction
        work = work + traction*(state(c, v + 1) + state(c - stride, v + 1))/2
      end do
      flux(n, 5) = flux(n, 5) - work
    end do
  end subroutine subtract_stresses
end module apexflow_viscous
