!> Gradients in cells, by the divergence theorem.
module apexflow_gradients
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: velocity, temperature
  use apexflow_mesh, only: mesh_t, run_t
  use apexflow_flow, only: flow_t
  implicit none (type, external)
  private
  public :: set_gradients, cell_gradient

contains

  !> Those of velocity and temperature, into the window.
  pure subroutine set_gradients(mesh, run, flow)
    type(mesh_t), intent(in) :: mesh
    type(run_t), intent(in) :: run
    type(flow_t), intent(inout) :: flow
    integer, parameter :: columns(4) = [velocity, temperature]
    real(dp) :: scale(chunk)
    integer :: v

    scale(:run%count) = 0.5_dp/mesh%volume(run%first:run%first + run%count - 1)
    do v = 1, merge(3, 4, flow%thin_layer)
      call green_gauss(mesh%size, mesh%dimensions, mesh%area, scale, run, flow%state(:, columns(v)), &
                       flow%gradient(run%held:, 1, v), flow%gradient(run%held:, 2, v), flow%gradient(run%held:, 3, v))
    end do
  end subroutine set_gradients

  !> Of any field whose first ghosts are filled.
  pure subroutine cell_gradient(mesh, run, field, gradient)
    type(mesh_t), intent(in) :: mesh
    type(run_t), intent(in) :: run
    real(dp), intent(in) :: field(mesh%size)
    real(dp), intent(out) :: gradient(chunk, 3)
    real(dp) :: scale(chunk)

    scale(:run%count) = 0.5_dp/mesh%volume(run%first:run%first + run%count - 1)
    call green_gauss(mesh%size, mesh%dimensions, mesh%area, scale, run, field, gradient(:, 1), gradient(:, 2), gradient(:, 3))
  end subroutine cell_gradient

  pure subroutine green_gauss(cells, dimensions, area, scale, run, field, along_x, along_y, along_z)
    integer, intent(in) :: cells, dimensions
    real(dp), intent(in) :: area(cells, 3, dimensions), scale(chunk), field(cells)
    type(run_t), intent(in) :: run
    real(dp), intent(out) :: along_x(run%count), along_y(run%count), along_z(run%count)
    real(dp) :: total(3)
    integer :: n, c, j, k

    j = run%stride(2)
    k = run%stride(3)
    do n = 1, run%count
      c = run%first + n - 1
      total = (field(c) - field(c - 1))*area(c, :, 1) + (field(c + 1) - field(c))*area(c + 1, :, 1) &
              + (field(c) - field(c - j))*area(c, :, 2) + (field(c + j) - field(c))*area(c + j, :, 2)
      along_x(n) = total(1)*scale(n)
      along_y(n) = total(2)*scale(n)
      along_z(n) = total(3)*scale(n)
    end do
    do n = 1, merge(run%count, 0, dimensions == 3)
      c = run%first + n - 1
      total = (field(c) - field(c - k))*area(c, :, dimensions) + (field(c + k) - field(c))*area(c + k, :, dimensions)
      along_x(n) = along_x(n) + total(1)*scale(n)
      along_y(n) = along_y(n) + total(2)*scale(n)
      along_z(n) = along_z(n) + total(3)*scale(n)
    end do
  end subroutine green_gauss
end module apexflow_gradients
