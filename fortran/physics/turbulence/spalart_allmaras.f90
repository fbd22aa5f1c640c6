!> SA-neg of Allmaras, Johnson and Spalart (2012), and SA-neg-RC with the correction of Shur et al. (2000).
module apexflow_spalart_allmaras
  use apexflow_kinds, only: dp, chunk
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_gas, only: free_stream_t
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_wall_distance, only: measure_wall_distance
  use apexflow_flow, only: flow_t
  use apexflow_closure, only: closure_t, variable_t
  use apexflow_invariants, only: strain_squared, vorticity_squared
  use apexflow_vector_math, only: take_decay, take_inverse_sixth_root
  implicit none (type, external)
  private

  real(dp), parameter :: cb1 = 0.1355_dp, cb2 = 0.622_dp, sigma = 2.0_dp/3, kappa = 0.41_dp, cv1 = 7.1_dp
  real(dp), parameter :: cw1 = cb1/kappa**2 + (1 + cb2)/sigma, cw2 = 0.3_dp, cw3 = 2
  real(dp), parameter :: ct3 = 1.2_dp, ct4 = 0.5_dp, c2 = 0.7_dp, c3 = 0.9_dp, cn1 = 16, cr2 = 12
  real(dp), parameter :: small = 1.0e-100_dp

  type, extends(closure_t), public :: spalart_allmaras_t
  contains
    procedure :: set_up, eddy_viscosity, local_terms
  end type spalart_allmaras_t

contains

  subroutine set_up(self, settings, stream, mesh, error)
    class(spalart_allmaras_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(free_stream_t), intent(in) :: stream
    type(mesh_t), intent(inout) :: mesh
    type(error_t), allocatable, intent(out) :: error
    real(dp) :: chi

    chi = 3
    if (settings%model%eddy_viscosity_ratio > 0) chi = chi_for(settings%model%eddy_viscosity_ratio)
    self%variables = [variable_t("nu_tilde", chi*stream%viscosity, positive=.false., kinematic=.true., gradient_source=cb2/sigma, &
                                 molecular=1/sigma)]
    if (settings%model%rotation_correction) allocate (self%rotation)
    call measure_wall_distance(mesh, self%distance)
  end subroutine set_up

  !> Solves chi*fv1 = ratio, by a contraction.
  pure real(dp) function chi_for(ratio) result(chi)
    real(dp), intent(in) :: ratio
    integer :: n

    chi = ratio
    do n = 1, 150
      chi = sqrt(sqrt(ratio*(chi**3 + cv1**3)))
    end do
  end function chi_for

  pure subroutine eddy_viscosity(self, flow, pencil, viscosity)
    class(spalart_allmaras_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out) :: viscosity(chunk)
    real(dp) :: undamped
    integer :: n, c

    do n = 1, pencil%count
      c = pencil%first + n - 1
      undamped = flow%state(c, 1)*max(flow%turbulence(c, 1), 0.0_dp)
      viscosity(n) = undamped**4/(undamped**3 + (cv1*flow%viscosity(c))**3)
    end do
  end subroutine eddy_viscosity

  pure subroutine local_terms(self, mesh, flow, pencil, source, sink, diffusivity)
    class(spalart_allmaras_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out), dimension(chunk, size(self%variables)) :: source, sink, diffusivity
    real(dp) :: vorticity(chunk), strain(chunk), weight(chunk), rotation(chunk)

    associate (n => pencil%count, a => pencil%first)
      call vorticity_squared(flow, pencil, vorticity)
      vorticity(:n) = sqrt(vorticity(:n))
      rotation(:n) = 1
      if (allocated(self%rotation)) then
        call strain_squared(flow, pencil, strain)
        weight(:n) = 4*cr2/((strain(:n) + vorticity(:n)**2)**2 + small)
        strain(:n) = sqrt(strain(:n))
        call self%rotation%factor(mesh, flow, pencil, strain, vorticity, weight, rotation)
      end if
      call balance(n, flow%state(a:, 1), flow%viscosity(a:), flow%turbulence(a:, 1), self%distance(a:), vorticity, rotation, &
                   source, sink, diffusivity)
    end associate
  end subroutine local_terms

  !> A `slope` is nu_tilde times the derivative by nu_tilde. That of fw is what makes the destruction stiff.
  pure subroutine balance(count, density, viscosity, nu_tilde, distance, vorticity, rotation, source, sink, diffusivity)
    integer, intent(in) :: count
    real(dp), intent(in), dimension(count) :: density, viscosity, nu_tilde, distance, vorticity, rotation
    real(dp), intent(out), dimension(count) :: source, sink, diffusivity
    real(dp), parameter :: largest_fw = (1 + cw3**6)**(1.0_dp/6)
    real(dp), dimension(chunk) :: rate, modified, modified_slope, g, g_slope, root, ft2, ft2_slope
    real(dp) :: nu, chi, inverse, fv1, fv2, extra, extra_slope, r, fw, fw_slope, gain, gain_slope, loss, loss_slope
    integer :: n

    !$omp simd private(nu, chi, inverse, fv1, fv2, extra, extra_slope, r)
    do n = 1, count
      nu = viscosity(n)/density(n)
      chi = nu_tilde(n)/nu
      inverse = 1/(merge(cv1**3, cn1, chi >= 0) + abs(chi)**3)
      diffusivity(n) = (nu + nu_tilde(n)*merge(1.0_dp, (cn1 + chi**3)*inverse, chi >= 0))*(1/sigma)
      chi = max(chi, 0.0_dp)
      fv1 = chi**3*inverse
      inverse = 1/(1 + chi*fv1)
      fv2 = 1 - chi*inverse
      rate(n) = abs(nu_tilde(n))/distance(n)**2
      extra = rate(n)*fv2*(1/kappa**2)
      extra_slope = extra + rate(n)*(1/kappa**2)*chi*(3*chi*fv1*(1 - fv1) - 1)*inverse**2
      inverse = vorticity(n)/max((c3 - 2*c2)*vorticity(n) - extra, small)
      modified(n) = vorticity(n) + merge(extra, (c2**2*vorticity(n) + c3*extra)*inverse, extra >= -c2*vorticity(n))
      modified_slope(n) = extra_slope*merge(1.0_dp, ((c3 - c2)*inverse)**2, extra >= -c2*vorticity(n))
      inverse = 1/max(modified(n), small)
      r = min(rate(n)*inverse*(1/kappa**2), 10.0_dp)
      g(n) = r + cw2*(r**6 - r)
      g_slope(n) = merge((1 + cw2*(6*r**5 - 1))*r*(1 - modified_slope(n)*inverse), 0.0_dp, r < 10)
      root(n) = 1 + (min(g(n), cw3)/max(g(n), cw3))**6
      ft2(n) = ct4*chi**2
      ft2_slope(n) = -2*min(ft2(n), 40.0_dp)
    end do
    call take_inverse_sixth_root(root(:count))
    call take_decay(ft2(:count))
    !$omp simd private(inverse, fw, fw_slope, gain, gain_slope, loss, loss_slope)
    do n = 1, count
      inverse = root(n)/max(g(n), cw3)
      fw = largest_fw*inverse*g(n)
      fw_slope = largest_fw*inverse*(cw3*inverse)**6*g_slope(n)
      gain = cb1*(rotation(n) - ct3*ft2(n))*modified(n)
      gain_slope = cb1*((rotation(n) - ct3*ft2(n))*modified_slope(n) - ct3*ft2(n)*ft2_slope(n)*modified(n))
      loss = (cw1*fw - cb1/kappa**2*ct3*ft2(n))*rate(n)
      loss_slope = loss + (cw1*fw_slope - cb1/kappa**2*ct3*ft2(n)*ft2_slope(n))*rate(n)
      gain = merge(gain, cb1*(1 - ct3)*vorticity(n), nu_tilde(n) >= 0)
      gain_slope = merge(gain_slope, 0.0_dp, nu_tilde(n) >= 0)
      loss = merge(loss, cw1*rate(n), nu_tilde(n) >= 0)
      loss_slope = merge(loss_slope, loss, nu_tilde(n) >= 0)
      source(n) = density(n)*nu_tilde(n)*(gain - loss)
      sink(n) = density(n)*(max(loss, 0.0_dp) + max(loss_slope, 0.0_dp) + max(-gain, 0.0_dp) + max(-gain_slope, 0.0_dp))
    end do
  end subroutine balance
end module apexflow_spalart_allmaras
