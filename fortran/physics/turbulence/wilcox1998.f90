!> The k-omega closure of Wilcox (1998).
module apexflow_wilcox1998
  use apexflow_kinds, only: dp, chunk
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_gas, only: free_stream_t
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_flow, only: flow_t
  use apexflow_k_omega, only: coefficients_t, gradient_product, beta_star
  use apexflow_wilcox1988, only: wilcox1988_t
  implicit none (type, external)
  private

  type, extends(wilcox1988_t), public :: wilcox1998_t
  contains
    procedure :: set_up, coefficients
  end type wilcox1998_t

contains

  subroutine set_up(self, settings, stream, mesh, error)
    class(wilcox1998_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(free_stream_t), intent(in) :: stream
    type(mesh_t), intent(inout) :: mesh
    type(error_t), allocatable, intent(out) :: error

    self%gamma = 13.0_dp/25
    self%beta = 9.0_dp/125
    self%pope = [70, 80]
    call self%wilcox1988_t%set_up(settings, stream, mesh, error)
  end subroutine set_up

  pure subroutine coefficients(self, mesh, flow, pencil, model)
    class(wilcox1998_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(coefficients_t), intent(inout) :: model
    real(dp) :: chi(chunk)

    call self%wilcox1988_t%coefficients(mesh, flow, pencil, model)
    call gradient_product(mesh, flow, pencil, chi)
    associate (a => pencil%first, b => pencil%first + pencil%count - 1, n => pencil%count)
      chi(:n) = max(chi(:n), 0.0_dp)/flow%turbulence(a:b, 2)**3
      model%beta_star(:n) = beta_star*(1 + 680*chi(:n)**2)/(1 + 400*chi(:n)**2)
    end associate
  end subroutine coefficients
end module apexflow_wilcox1998
