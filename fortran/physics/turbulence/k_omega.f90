!> The equations that all k-omega closures share, with the PANS terms of Cooper (2014), equations 1.38 to 1.40:
!>   Dk/Dt = P - beta_star*k*omega + div((nu + sigma_k*k/omega)*grad k)
!>   Domega/Dt = gamma*omega/k*P - beta*omega**2 + cross*omega + div((nu + sigma_omega*k/omega)*grad omega)
module apexflow_k_omega
  use apexflow_kinds, only: dp, chunk
  use apexflow_settings, only: settings_t
  use apexflow_gas, only: free_stream_t
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_flow, only: flow_t
  use apexflow_gradients, only: cell_gradient
  use apexflow_closure, only: closure_t, variable_t
  use apexflow_invariants, only: strain_squared, vorticity_squared
  use apexflow_pans, only: pans_t, new_pans, beta_star
  implicit none (type, external)
  private
  public :: gradient_product, beta_star

  !> The Turbulence Modeling Resource's free stream at Mach 0.2, in terms that hold at any speed and length.
  real(dp), parameter :: usual_intensity = sqrt(2*9.0e-9_dp/3)/0.2_dp, usual_viscosity_ratio = 0.009_dp

  real(dp), parameter :: least_sink = 0.1_dp !< the fraction of the dissipation of k that always stays implicit

  type, public :: coefficients_t
    real(dp), dimension(chunk) :: gamma, beta, beta_star, sigma_k, sigma_omega, cross
    real(dp) :: shear(chunk) !< P over the kinematic eddy viscosity; it comes filled
  end type coefficients_t

  type, abstract, extends(closure_t), public :: k_omega_t
    real(dp) :: production_limit = 20 !< over dissipation, in the k equation (Menter 1993)
    logical :: by_strain = .false., by_vorticity = .true. !< both make the product of Kato and Launder (1993)
  contains
    procedure(model_coefficients), deferred :: coefficients
    procedure :: set_up_k_omega, eddy_viscosity, local_terms
  end type k_omega_t

  abstract interface
    pure subroutine model_coefficients(self, mesh, flow, pencil, model)
      import :: k_omega_t, mesh_t, flow_t, pencil_t, coefficients_t
      implicit none (type, external)
      class(k_omega_t), intent(in) :: self
      type(mesh_t), intent(in) :: mesh
      type(flow_t), intent(in) :: flow
      type(pencil_t), intent(in) :: pencil
      type(coefficients_t), intent(inout) :: model
    end subroutine model_coefficients
  end interface

contains

  subroutine set_up_k_omega(self, settings, stream, mesh, wall_beta)
    class(k_omega_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(free_stream_t), intent(in) :: stream
    type(mesh_t), intent(in) :: mesh
    real(dp), intent(in) :: wall_beta
    real(dp) :: k, ratio

    associate (model => settings%model)
      k = 1.5_dp*(stream%mach*merge(model%turbulence_intensity, usual_intensity, model%turbulence_intensity > 0))**2
      ratio = merge(model%eddy_viscosity_ratio, usual_viscosity_ratio, model%eddy_viscosity_ratio > 0)
      if (model%production_limit > 0) self%production_limit = model%production_limit
      self%by_strain = model%production /= "vorticity"
      self%by_vorticity = model%production /= "strain"
      if (model%pans%fk > 0) self%pans = new_pans(model%pans, mesh)
    end associate
    ! The wall value of omega is Menter's (1994).
    self%variables = [variable_t("k", k, largest=stream%speed**2, negligible=30), &
                      variable_t("omega", k/(ratio*stream%viscosity), 60/wall_beta)]
  end subroutine set_up_k_omega

  pure subroutine eddy_viscosity(self, flow, pencil, viscosity)
    class(k_omega_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out) :: viscosity(chunk)

    associate (a => pencil%first, b => pencil%first + pencil%count - 1)
      viscosity(:pencil%count) = flow%state(a:b, 1)*flow%turbulence(a:b, 1)/flow%turbulence(a:b, 2)
    end associate
  end subroutine eddy_viscosity

  !> grad(k).grad(omega)
  pure subroutine gradient_product(mesh, flow, pencil, values)
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out) :: values(chunk)
    real(dp) :: k(chunk, 3), omega(chunk, 3)

    if (.not. flow%thin_layer) then
      associate (g => flow%gradient, a => pencil%in_window, b => pencil%in_window + pencil%count - 1)
        values(:pencil%count) = g(a:b, 1, 5)*g(a:b, 1, 6) + g(a:b, 2, 5)*g(a:b, 2, 6) + g(a:b, 3, 5)*g(a:b, 3, 6)
      end associate
      return
    end if
    call cell_gradient(mesh, pencil, flow%areas(pencil%subdomain), flow%turbulence(:, 1), k)
    call cell_gradient(mesh, pencil, flow%areas(pencil%subdomain), flow%turbulence(:, 2), omega)
    associate (n => pencil%count)
      values(:n) = k(:n, 1)*omega(:n, 1) + k(:n, 2)*omega(:n, 2) + k(:n, 3)*omega(:n, 3)
    end associate
  end subroutine gradient_product

  pure subroutine local_terms(self, mesh, flow, pencil, source, sink, diffusivity)
    class(k_omega_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out), dimension(chunk, size(self%variables)) :: source, sink, diffusivity
    type(coefficients_t) :: model
    real(dp) :: rho, k, omega, production, limited, plain, fade_rate, excess, strain(chunk)
    integer :: n, c

    if (self%by_vorticity) then
      call vorticity_squared(flow, pencil, model%shear)
    else
      call strain_squared(flow, pencil, model%shear)
    end if
    if (self%by_vorticity .and. self%by_strain) then
      call strain_squared(flow, pencil, strain)
      model%shear(:pencil%count) = sqrt(model%shear(:pencil%count)*strain(:pencil%count))
    end if
    call self%coefficients(mesh, flow, pencil, model)
    if (allocated(self%pans)) call filter(self%pans, pencil, model)
    fade_rate = 2/self%variables(1)%largest
    !$omp simd private(c, rho, k, omega, production, limited, plain, excess)
    do n = 1, pencil%count
      c = pencil%first + n - 1
      rho = flow%state(c, 1)
      k = flow%turbulence(c, 1)
      omega = flow%turbulence(c, 2)
      production = flow%eddy_viscosity(c)*model%shear(n)
      sink(n, 1) = rho*model%beta_star(n)*omega
      limited = min(production, self%production_limit*sink(n, 1)*k)
      ! Production fades out above half the bound on k. A k that was only clipped there would leave no steady solution.
      excess = min(max(fade_rate*k - 1, 0.0_dp), 1.0_dp)
      source(n, 1) = limited*(1 - excess**2*(3 - 2*excess)) - sink(n, 1)*k
      ! Where the eddy viscosity is too small to act back on the shear, production is linear in k and offsets the sink.
      sink(n, 1) = max(sink(n, 1) - max(0.0_dp, (flow%viscosity(c) - flow%eddy_viscosity(c)) &
                             /(flow%viscosity(c) + flow%eddy_viscosity(c)))*production/k, least_sink*sink(n, 1)) &
                   + limited*6*excess*(1 - excess)*fade_rate
      sink(n, 2) = rho*(2*model%beta(n)*omega + abs(model%cross(n)))
      source(n, 2) = omega*(model%gamma(n)*production/k + rho*(model%cross(n) - model%beta(n)*omega))
      plain = rho*k/omega
      diffusivity(n, 1) = flow%viscosity(c) + model%sigma_k(n)*plain
      diffusivity(n, 2) = flow%viscosity(c) + model%sigma_omega(n)*plain
    end do
  end subroutine local_terms

  !> Cross diffusion scales as the other turbulent transport does (Pereira et al. 2018).
  pure subroutine filter(pans, pencil, model)
    type(pans_t), intent(in) :: pans
    type(pencil_t), intent(in) :: pencil
    type(coefficients_t), intent(inout) :: model
    real(dp) :: transport(chunk)

    associate (f => pans%ratios, a => pencil%first, b => pencil%first + pencil%count - 1, n => pencil%count)
      model%beta(:n) = model%beta(:n) + (f(a:b, 1)/f(a:b, 2) - 1)*(model%beta(:n) - model%gamma(:n)*model%beta_star(:n))
      if (pans%settings%transport == "maximum") return
      transport(:n) = f(a:b, 2)/f(a:b, 1)**2
      model%sigma_k(:n) = transport(:n)*model%sigma_k(:n)
      model%sigma_omega(:n) = transport(:n)*model%sigma_omega(:n)
      model%cross(:n) = transport(:n)*model%cross(:n)
    end associate
  end subroutine filter
end module apexflow_k_omega
