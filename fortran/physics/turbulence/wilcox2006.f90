!> The k-omega closure of Wilcox (2006), with its stress limiter and cross diffusion.
module apexflow_wilcox2006
  use apexflow_kinds, only: dp, chunk
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_gas, only: free_stream_t
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_flow, only: flow_t
  use apexflow_k_omega, only: coefficients_t, gradient_product, beta_star
  use apexflow_invariants, only: strain_squared, dilatation
  use apexflow_wilcox1988, only: wilcox1988_t
  implicit none (type, external)
  private

  real(dp), parameter :: stress_limit = 7.0_dp/8, sigma_d = 1.0_dp/8

  type, extends(wilcox1988_t), public :: wilcox2006_t
  contains
    procedure :: set_up, coefficients, eddy_viscosity
  end type wilcox2006_t

contains

  subroutine set_up(self, settings, stream, mesh, error)
    class(wilcox2006_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(free_stream_t), intent(in) :: stream
    type(mesh_t), intent(inout) :: mesh
    type(error_t), allocatable, intent(out) :: error

    self%gamma = 13.0_dp/25
    self%beta = 0.0708_dp
    self%sigma_k = 0.6_dp
    self%pope = [85, 100]
    call self%wilcox1988_t%set_up(settings, stream, mesh, error)
  end subroutine set_up

  pure subroutine eddy_viscosity(self, flow, pencil, viscosity)
    class(wilcox2006_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out) :: viscosity(chunk)
    real(dp) :: strain(chunk), divergence(chunk)

    call strain_squared(flow, pencil, strain)
    call dilatation(flow, pencil, divergence)
    associate (a => pencil%first, b => pencil%first + pencil%count - 1, n => pencil%count)
      viscosity(:n) = flow%state(a:b, 1)*flow%turbulence(a:b, 1) &
                      /sqrt(max(flow%turbulence(a:b, 2)**2, stress_limit**2/beta_star*(strain(:n) - 2.0_dp/3*divergence(:n)**2)))
    end associate
  end subroutine eddy_viscosity

  pure subroutine coefficients(self, mesh, flow, pencil, model)
    class(wilcox2006_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(coefficients_t), intent(inout) :: model

    call self%wilcox1988_t%coefficients(mesh, flow, pencil, model)
    call gradient_product(mesh, flow, pencil, model%cross)
    associate (a => pencil%first, b => pencil%first + pencil%count - 1, n => pencil%count)
      model%cross(:n) = sigma_d*max(model%cross(:n), 0.0_dp)/flow%turbulence(a:b, 2)**2
    end associate
  end subroutine coefficients
end module apexflow_wilcox2006
