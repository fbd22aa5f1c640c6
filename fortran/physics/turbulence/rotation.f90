!> The rotation and curvature function of Spalart and Shur (1997).
!> The material derivative of the strain comes from the acceleration a:  D(grad u)/Dt = grad a - (grad u)**2.
!> That takes three gradients where the strain itself would take six, and holds on moving grids and in time.
module apexflow_rotation
  use apexflow_kinds, only: dp, chunk
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_flow, only: flow_t
  use apexflow_gradients, only: set_gradients, cell_gradient
  use apexflow_vector_math, only: take_atan
  implicit none (type, external)
  private

  type, public :: rotation_t
    real(dp), allocatable, private :: acceleration(:, :)
  contains
    procedure :: update, factor
  end type rotation_t

contains

  !> Collective.
  subroutine update(self, mesh, flow)
    class(rotation_t), intent(inout) :: self
    type(mesh_t), intent(inout) :: mesh
    type(flow_t), intent(inout) :: flow
    real(dp) :: inside(3)
    integer :: n, r, v

    if (.not. allocated(self%acceleration)) allocate (self%acceleration(mesh%size, 3), source=0.0_dp)
    !$omp parallel do schedule(dynamic) private(r, v)
    do n = 1, size(mesh%subdomains)
      do r = 1, size(mesh%subdomains(n)%cell_pencils)
        call set_gradients(mesh, mesh%subdomains(n)%cell_pencils(r), flow)
        do v = 1, 3
          call accelerate(mesh, flow, mesh%subdomains(n)%cell_pencils(r), v, self%acceleration(:, v))
        end do
      end do
    end do
    call mesh%near_halo%exchange(mesh%size, 3, self%acceleration)
    !$omp parallel do private(inside)
    do n = 1, size(mesh%boundary)
      associate (face => mesh%boundary(n))
        inside = self%acceleration(face%cell, :)
        if (face%is%mirror) inside = inside - 2*dot_product(inside, face%normal)*face%normal
        self%acceleration(face%cell + face%outward, :) = inside
      end associate
    end do
  end subroutine update

  pure subroutine accelerate(mesh, flow, pencil, component, acceleration)
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    integer, intent(in) :: component
    real(dp), intent(inout) :: acceleration(mesh%size)
    integer :: a, b, u, d, s

    a = pencil%first
    b = pencil%first + pencil%count - 1
    u = 1 + component
    associate (q => flow%state, g => flow%gradient(pencil%in_window:pencil%in_window + pencil%count - 1, :, component))
      acceleration(a:b) = q(a:b, 2)*g(:, 1) + q(a:b, 3)*g(:, 2) + q(a:b, 4)*g(:, 3)
      if (flow%bdf_coefficient > 0) then
        acceleration(a:b) = acceleration(a:b) + (q(a:b, u)*flow%source(a:b, 1) - flow%source(a:b, u))/(q(a:b, 1)*mesh%volume(a:b))
      end if
      if (.not. allocated(mesh%grid_flux)) return
      do d = 1, mesh%dimensions
        s = pencil%stride(d)
        acceleration(a:b) = acceleration(a:b) - (mesh%grid_flux(a + s:b + s, d)*(q(a + s:b + s, u) - q(a:b, u)) &
                                                 + mesh%grid_flux(a:b, d)*(q(a:b, u) - q(a - s:b - s, u)))/(2*mesh%volume(a:b))
      end do
    end associate
  end subroutine accelerate

  !> The factor on production: 1 in a straight shear layer, and -1 in solid rotation.
  pure subroutine factor(self, mesh, flow, pencil, strain, vorticity, weight, values)
    class(rotation_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(in) :: strain(chunk), vorticity(chunk) !< magnitudes
    real(dp), intent(in) :: weight(chunk) !< c_r2 over the closure's scale, a rate to the fourth power
    real(dp), intent(out) :: values(chunk)
    real(dp) :: change(chunk, 3, 3), turn(chunk)
    integer :: i, j, k

    associate (g => flow%gradient, a => pencil%in_window, b => pencil%in_window + pencil%count - 1, n => pencil%count)
      do i = 1, 3
        call cell_gradient(mesh, pencil, flow%areas(pencil%subdomain), self%acceleration(:, i), change(:, :, i))
        do j = 1, 3
          change(:n, j, i) = change(:n, j, i) - g(a:b, j, 1)*g(a:b, 1, i) - g(a:b, j, 2)*g(a:b, 2, i) - g(a:b, j, 3)*g(a:b, 3, i)
        end do
      end do
      ! 2 W_ik S_jk DS_ij/Dt
      turn(:n) = 0
      do i = 1, 3
        do k = 1, 3
          if (k == i) cycle
          do j = 1, 3
            turn(:n) = turn(:n) + (g(a:b, k, i) - g(a:b, i, k))*(g(a:b, k, j) + g(a:b, j, k))*(change(:n, j, i) + change(:n, i, j))
          end do
        end do
      end do
      turn(:n) = turn(:n)*weight(:n)/4
      call take_atan(turn(:n))
      values(:n) = 4*strain(:n)/(strain(:n) + vorticity(:n) + tiny(turn))*(1 - turn(:n)) - 1
    end associate
  end subroutine factor
end module apexflow_rotation
