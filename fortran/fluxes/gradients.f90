!> Gradients in cells, by the divergence theorem.
module apexflow_gradients
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: velocity, temperature
  use apexflow_mesh, only: mesh_t, run_t
  use apexflow_geometry, only: areas_t, measure_areas
  use apexflow_flow, only: flow_t
  implicit none (type, external)
  private
  public :: set_gradients, cell_gradient, velocity_gradient

contains

  !> Measures the areas of a run of cells, and puts the gradients of velocity and temperature into the window.
  pure subroutine set_gradients(mesh, run, flow)
    type(mesh_t), intent(in) :: mesh
    type(run_t), intent(in) :: run
    type(flow_t), intent(inout) :: flow
    integer, parameter :: columns(4) = [velocity, temperature]
    real(dp) :: scale(chunk)
    integer :: v

    call measure_areas(mesh, run, flow%areas(run%box))
    scale(:run%count) = 0.5_dp/mesh%volume(run%first:run%first + run%count - 1)
    do v = 1, merge(3, 4, flow%thin_layer)
      call green_gauss(mesh%size, mesh%dimensions, flow%areas(run%box), scale, run, flow%state(:, columns(v)), &
                       flow%gradient(run%held:, 1, v), flow%gradient(run%held:, 2, v), flow%gradient(run%held:, 3, v))
    end do
  end subroutine set_gradients

  !> Of any field whose first ghosts are filled.
  pure subroutine cell_gradient(mesh, run, areas, field, gradient)
    type(mesh_t), intent(in) :: mesh
    type(run_t), intent(in) :: run
    type(areas_t), intent(in) :: areas
    real(dp), intent(in) :: field(mesh%size)
    real(dp), intent(out) :: gradient(chunk, 3)
    real(dp) :: scale(chunk)

    scale(:run%count) = 0.5_dp/mesh%volume(run%first:run%first + run%count - 1)
    call green_gauss(mesh%size, mesh%dimensions, areas, scale, run, field, gradient(:, 1), gradient(:, 2), gradient(:, 3))
  end subroutine cell_gradient

  !> (component, along), in the first cell of a run.
  pure function velocity_gradient(mesh, flow, run, areas) result(gradient)
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(run_t), intent(in) :: run
    type(areas_t), intent(in) :: areas
    real(dp) :: gradient(3, 3), slopes(chunk, 3)
    integer :: v

    do v = 1, 3
      call cell_gradient(mesh, run, areas, flow%state(:, velocity(v)), slopes)
      gradient(v, :) = slopes(1, :)
    end do
  end function velocity_gradient

  pure subroutine green_gauss(cells, dimensions, areas, scale, run, field, along_x, along_y, along_z)
    integer, intent(in) :: cells, dimensions
    type(areas_t), intent(in) :: areas
    real(dp), intent(in) :: scale(chunk), field(cells)
    type(run_t), intent(in) :: run
    real(dp), intent(out) :: along_x(run%count), along_y(run%count), along_z(run%count)
    real(dp) :: total(3)
    integer :: n, c, j, k, row

    j = run%stride(2)
    k = merge(run%stride(3), 0, dimensions == 3) ! no differences in k
    row = run%rise(2)
    do n = 1, run%count
      c = run%first + n - 1
      total = ((field(c) - field(c - 1))*areas%vector(n, :, 1) + (field(c + 1) - field(c))*areas%vector(n + 1, :, 1) &
               + (field(c) - field(c - j))*areas%vector(n, :, 2) + (field(c + j) - field(c))*areas%vector(n + row, :, 2)) &
              + (field(c) - field(c - k))*areas%vector(n, :, 3) + (field(c + k) - field(c))*areas%vector(n + chunk, :, 3)
      along_x(n) = total(1)*scale(n)
      along_y(n) = total(2)*scale(n)
      along_z(n) = total(3)*scale(n)
    end do
  end subroutine green_gauss
end module apexflow_gradients
