!> Gradients in cells, by the divergence theorem.
module apexflow_gradients
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: velocity, temperature
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_geometry, only: areas_t, measure_areas
  use apexflow_flow, only: flow_t
  implicit none (type, external)
  private
  public :: set_gradients, cell_gradient, velocity_gradient

contains

  !> Measures the areas of a pencil of cells, and puts the gradients that the flow holds into the window.
  pure subroutine set_gradients(mesh, pencil, flow)
    type(mesh_t), intent(in) :: mesh
    type(pencil_t), intent(in) :: pencil
    type(flow_t), intent(inout) :: flow
    integer, parameter :: columns(4) = [velocity, temperature]
    real(dp) :: scale(chunk)
    integer :: v

    call measure_areas(mesh, pencil, flow%areas(pencil%subdomain))
    scale(:pencil%count) = 0.5_dp/mesh%volume(pencil%first:pencil%first + pencil%count - 1)
    do v = 1, merge(3, 4, flow%thin_layer)
      call green_gauss(mesh%size, mesh%dimensions, flow%areas(pencil%subdomain), scale, pencil, flow%state(:, columns(v)), &
                       flow%gradient(pencil%in_window:, 1, v), flow%gradient(pencil%in_window:, 2, v), &
                       flow%gradient(pencil%in_window:, 3, v))
    end do
    do v = 5, size(flow%gradient, 3)
      call green_gauss(mesh%size, mesh%dimensions, flow%areas(pencil%subdomain), scale, pencil, flow%turbulence(:, v - 4), &
                       flow%gradient(pencil%in_window:, 1, v), flow%gradient(pencil%in_window:, 2, v), &
                       flow%gradient(pencil%in_window:, 3, v))
    end do
  end subroutine set_gradients

  !> Of any field whose first ghosts are filled.
  pure subroutine cell_gradient(mesh, pencil, areas, field, gradient)
    type(mesh_t), intent(in) :: mesh
    type(pencil_t), intent(in) :: pencil
    type(areas_t), intent(in) :: areas
    real(dp), intent(in) :: field(mesh%size)
    real(dp), intent(out) :: gradient(chunk, 3)
    real(dp) :: scale(chunk)

    scale(:pencil%count) = 0.5_dp/mesh%volume(pencil%first:pencil%first + pencil%count - 1)
    call green_gauss(mesh%size, mesh%dimensions, areas, scale, pencil, field, gradient(:, 1), gradient(:, 2), gradient(:, 3))
  end subroutine cell_gradient

  !> (component, along), in the first cell of a pencil.
  pure function velocity_gradient(mesh, flow, pencil, areas) result(gradient)
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(areas_t), intent(in) :: areas
    real(dp) :: gradient(3, 3), slopes(chunk, 3)
    integer :: v

    do v = 1, 3
      call cell_gradient(mesh, pencil, areas, flow%state(:, velocity(v)), slopes)
      gradient(v, :) = slopes(1, :)
    end do
  end function velocity_gradient

  pure subroutine green_gauss(cells, dimensions, areas, scale, pencil, field, along_x, along_y, along_z)
    integer, intent(in) :: cells, dimensions
    type(areas_t), intent(in) :: areas
    real(dp), intent(in) :: scale(chunk), field(cells)
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out) :: along_x(pencil%count), along_y(pencil%count), along_z(pencil%count)
    real(dp) :: total(3)
    integer :: n, c, j, k, row

    j = pencil%stride(2)
    k = merge(pencil%stride(3), 0, dimensions == 3) ! no differences in k
    row = pencil%area_stride(2)
    do n = 1, pencil%count
      c = pencil%first + n - 1
      total = ((field(c) - field(c - 1))*areas%vector(n, :, 1) + (field(c + 1) - field(c))*areas%vector(n + 1, :, 1) &
               + (field(c) - field(c - j))*areas%vector(n, :, 2) + (field(c + j) - field(c))*areas%vector(n + row, :, 2)) &
              + (field(c) - field(c - k))*areas%vector(n, :, 3) + (field(c + k) - field(c))*areas%vector(n + chunk, :, 3)
      along_x(n) = total(1)*scale(n)
      along_y(n) = total(2)*scale(n)
      along_z(n) = total(3)*scale(n)
    end do
  end subroutine green_gauss
end module apexflow_gradients
