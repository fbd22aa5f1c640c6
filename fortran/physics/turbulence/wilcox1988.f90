!> The k-omega closure of Wilcox (1988). His later ones start from it, with their own constants.
module apexflow_wilcox1988
  use apexflow_kinds, only: dp, chunk
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_gas, only: free_stream_t
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_flow, only: flow_t
  use apexflow_k_omega, only: k_omega_t, coefficients_t, beta_star
  use apexflow_invariants, only: stretching
  implicit none (type, external)
  private

  type, extends(k_omega_t), public :: wilcox1988_t
    real(dp) :: gamma = 5.0_dp/9, beta = 3.0_dp/40, sigma_k = 0.5_dp
    real(dp) :: pope(2) = 0 !< f_beta = (1 + pope(1)*chi)/(1 + pope(2)*chi), for vortex stretching
  contains
    procedure :: set_up, coefficients
  end type wilcox1988_t

contains

  subroutine set_up(self, settings, stream, mesh, error)
    class(wilcox1988_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(free_stream_t), intent(in) :: stream
    type(mesh_t), intent(inout) :: mesh
    type(error_t), allocatable, intent(out) :: error

    if (.not. settings%model%vortex_stretching) self%pope = 0
    call self%set_up_k_omega(settings, stream, mesh, self%beta)
  end subroutine set_up

  pure subroutine coefficients(self, mesh, flow, pencil, model)
    class(wilcox1988_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(coefficients_t), intent(inout) :: model
    real(dp) :: rate(chunk), cube(chunk)

    associate (a => pencil%first, b => pencil%first + pencil%count - 1, n => pencil%count)
      model%gamma(:n) = self%gamma
      model%beta(:n) = self%beta
      model%beta_star(:n) = beta_star
      model%sigma_k(:n) = self%sigma_k
      model%sigma_omega(:n) = 0.5_dp
      model%cross(:n) = 0
      if (self%pope(2) > 0 .and. mesh%dimensions == 3) then
        call stretching(flow, pencil, rate)
        cube(:n) = (beta_star*flow%turbulence(a:b, 2))**3
        model%beta(:n) = self%beta*(cube(:n) + self%pope(1)*rate(:n))/(cube(:n) + self%pope(2)*rate(:n))
      end if
    end associate
  end subroutine coefficients
end module apexflow_wilcox1988
