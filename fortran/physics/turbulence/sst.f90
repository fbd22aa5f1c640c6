!> The shear-stress transport closure of Menter (1994), and SST-RC with the correction of Smirnov and Menter (2009).
module apexflow_sst
  use apexflow_kinds, only: dp, chunk
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_gas, only: free_stream_t
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_flow, only: flow_t
  use apexflow_wall_distance, only: measure_wall_distance
  use apexflow_k_omega, only: k_omega_t, coefficients_t, gradient_product, beta_star
  use apexflow_invariants, only: strain_squared, vorticity_squared
  use apexflow_vector_math, only: take_tanh
  implicit none (type, external)
  private

  !> Inner and outer values.
  real(dp), parameter :: sigma_k(2) = [0.85_dp, 1.0_dp], sigma_omega(2) = [0.5_dp, 0.856_dp], beta(2) = [0.075_dp, 0.0828_dp]
  real(dp), parameter :: kappa = 0.41_dp, gamma(2) = beta/beta_star - sigma_omega*kappa**2/sqrt(beta_star)
  real(dp), parameter :: a1 = 0.31_dp, cr2 = 2, small = 1.0e-100_dp
  real(dp), parameter :: saturated = 10 !< an argument of the blending functions beyond which they are 1

  type, extends(k_omega_t), public :: sst_t
  contains
    procedure :: set_up, coefficients, eddy_viscosity
  end type sst_t

contains

  subroutine set_up(self, settings, stream, mesh, error)
    class(sst_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(free_stream_t), intent(in) :: stream
    type(mesh_t), intent(inout) :: mesh
    type(error_t), allocatable, intent(out) :: error

    call self%set_up_k_omega(settings, stream, mesh, beta(1))
    if (settings%model%rotation_correction) allocate (self%rotation)
    call measure_wall_distance(mesh, self%distance)
  end subroutine set_up

  !> The larger of two squared arguments: the turbulent length over the wall distance, weighted, and that of the sublayer.
  pure subroutine blending_argument(self, flow, pencil, weight, squared)
    type(sst_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(in) :: weight
    real(dp), intent(out) :: squared(chunk)
    real(dp) :: rho_d
    integer :: n, c

    do n = 1, pencil%count
      c = pencil%first + n - 1
      rho_d = flow%state(c, 1)*self%distance(c)
      squared(n) = max((weight/beta_star*rho_d)**2*flow%turbulence(c, 1), (500*flow%viscosity(c))**2) &
                   /(rho_d*self%distance(c)*flow%turbulence(c, 2))**2
    end do
  end subroutine blending_argument

  pure subroutine eddy_viscosity(self, flow, pencil, viscosity)
    class(sst_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out) :: viscosity(chunk)
    real(dp) :: vorticity(chunk), f2(chunk)

    call vorticity_squared(flow, pencil, vorticity)
    call blending_argument(self, flow, pencil, 2.0_dp, f2)
    associate (a => pencil%first, b => pencil%first + pencil%count - 1, n => pencil%count)
      call take_tanh(f2(:n))
      viscosity(:n) = a1*flow%state(a:b, 1)*flow%turbulence(a:b, 1)/max(a1*flow%turbulence(a:b, 2), sqrt(vorticity(:n))*f2(:n))
    end associate
  end subroutine eddy_viscosity

  pure subroutine coefficients(self, mesh, flow, pencil, model)
    class(sst_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(coefficients_t), intent(inout) :: model
    real(dp) :: f1(chunk), slopes(chunk), outer, limited
    integer :: n, c

    call gradient_product(mesh, flow, pencil, slopes)
    call blending_argument(self, flow, pencil, 1.0_dp, f1)
    do n = 1, pencil%count
      c = pencil%first + n - 1
      ! Menter's floor on the cross diffusion has a dimension; it only keeps the division safe.
      outer = 2*flow%turbulence(c, 1)*flow%turbulence(c, 2)/max(slopes(n)*self%distance(c)**2, small)
      f1(n) = min(f1(n), min(outer, saturated)**2)**2
    end do
    call take_tanh(f1(:pencil%count))
    do n = 1, pencil%count
      c = pencil%first + n - 1
      outer = 1 - f1(n)
      limited = flow%eddy_viscosity(c)*flow%turbulence(c, 2)/(flow%state(c, 1)*flow%turbulence(c, 1))
      model%gamma(n) = (gamma(1) + outer*(gamma(2) - gamma(1)))/limited
      model%beta(n) = beta(1) + outer*(beta(2) - beta(1))
      model%beta_star(n) = beta_star
      model%sigma_k(n) = (sigma_k(1) + outer*(sigma_k(2) - sigma_k(1)))*limited
      model%sigma_omega(n) = (sigma_omega(1) + outer*(sigma_omega(2) - sigma_omega(1)))*limited
      model%cross(n) = 2*sigma_omega(2)*outer*slopes(n)/flow%turbulence(c, 2)**2
    end do
    if (allocated(self%rotation)) call correct_for_rotation(self, mesh, flow, pencil, model%shear)
  end subroutine coefficients

  pure subroutine correct_for_rotation(self, mesh, flow, pencil, shear)
    type(sst_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(inout) :: shear(chunk)
    real(dp) :: strain(chunk), vorticity(chunk), weight(chunk), factor(chunk)

    call strain_squared(flow, pencil, strain)
    call vorticity_squared(flow, pencil, vorticity)
    associate (a => pencil%first, b => pencil%first + pencil%count - 1, n => pencil%count)
      strain(:n) = sqrt(strain(:n))
      vorticity(:n) = sqrt(vorticity(:n))
      weight(:n) = cr2/(vorticity(:n)*max(strain(:n), sqrt(beta_star)*flow%turbulence(a:b, 2))**3 + small)
      call self%rotation%factor(mesh, flow, pencil, strain, vorticity, weight, factor)
      shear(:n) = shear(:n)*max(min(factor(:n), 1.25_dp), 0.0_dp)
    end associate
  end subroutine correct_for_rotation
end module apexflow_sst
