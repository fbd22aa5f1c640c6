!> Roe's (1981) flux on moving faces, with Harten's (1983) entropy fix on the acoustic waves.
!>
!> The dissipation is that of Turkel's (1999) preconditioned equations, so its error does not grow as the Mach
!> number falls. With a cut-off of 1 it is Roe's own, but for more damping in expansions and in strong shocks.
module apexflow_roe
  use apexflow_kinds, only: dp, chunk
  use apexflow_gas, only: heat_ratio
  use apexflow_mesh, only: pencil_t
  use apexflow_geometry, only: faces_t
  use apexflow_flow, only: flow_t
  use apexflow_flux, only: flux_t
  implicit none (type, external)
  private
  public :: roe_flux

  real(dp), parameter, public :: entropy_fix = 0.1_dp !< of the acoustic speed

  !> Roe's average at a pencil of faces, and what is built on it.
  type :: average_t
    real(dp), dimension(chunk) :: rho, weight, kinetic, sound_squared, inverse_c2, speed, normal_jump
    real(dp) :: u(chunk, 3)
    real(dp), dimension(chunk) :: beta2, wave, scale !< the preconditioner's Mach number, and its speed of sound
    real(dp) :: drift(chunk) !< the speed at which the shear and entropy waves are damped
    real(dp), dimension(chunk) :: pressure_part, normal_part, mass_part !< of the dissipation
  end type average_t

  type, extends(flux_t), public :: roe_t
  contains
    procedure :: evaluate
  end type roe_t

contains

  pure subroutine evaluate(self, flow, pencil, faces, face_speed, flux)
    class(roe_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    type(faces_t), intent(in) :: faces
    real(dp), intent(in) :: face_speed(chunk)
    real(dp), intent(out) :: flux(chunk, 5)
    real(dp) :: left(chunk, 5), right(chunk, 5)

    call self%reconstruction%reconstruct(flow, pencil, faces, left, right)
    call roe_flux(flow, pencil, left, right, faces%normal, faces%area, face_speed, flux)
  end subroutine evaluate

  !> The roots and divisions follow one from another. In short loops the processor overlaps those of several faces.
  pure subroutine roe_flux(flow, pencil, left, right, normal, area, face_speed, flux)
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(in) :: left(chunk, 5), right(chunk, 5), normal(chunk, 3), area(chunk), face_speed(chunk)
    real(dp), intent(out) :: flux(chunk, 5)
    type(average_t) :: average

    associate (count => pencil%count, a => pencil%first, b => pencil%first + pencil%count - 1, s => pencil%stride(pencil%direction))
      call take_average(count, left, right, normal, face_speed, flow%stream%cut_off, average)
      if (allocated(flow%shock_damping)) then
        average%drift(:count) = average%drift(:count) + flow%shock_damping(a:b) + flow%shock_damping(a - s:b - s)
      end if
      call weigh_waves(count, left, right, average)
      call combine(count, left, right, normal, area, face_speed, average, flux)
    end associate
  end subroutine roe_flux

  pure subroutine take_average(count, left, right, normal, face_speed, cut_off, at)
    integer, intent(in) :: count
    real(dp), intent(in) :: left(chunk, 5), right(chunk, 5), normal(chunk, 3), face_speed(chunk), cut_off
    type(average_t), intent(out) :: at
    real(dp) :: scale, jump(3)
    integer :: n

    do n = 1, count
      at%rho(n) = sqrt(left(n, 1)*right(n, 1))
      scale = 1/(at%rho(n)*(left(n, 1) + right(n, 1) + 2*at%rho(n)))
      at%weight(n) = (right(n, 1) + at%rho(n))*at%rho(n)*scale
      at%sound_squared(n) = heat_ratio*scale*(left(n, 5)*(right(n, 1) + at%rho(n)) + right(n, 5)*(left(n, 1) + at%rho(n)))
    end do
    do n = 1, count
      jump = right(n, 2:4) - left(n, 2:4)
      at%u(n, :) = left(n, 2:4) + at%weight(n)*jump
      at%kinetic(n) = (at%u(n, 1)**2 + at%u(n, 2)**2 + at%u(n, 3)**2)/2
      at%sound_squared(n) = at%sound_squared(n) &
                            + (heat_ratio - 1)/2*at%weight(n)*(1 - at%weight(n))*(jump(1)**2 + jump(2)**2 + jump(3)**2)
      at%inverse_c2(n) = 1/at%sound_squared(n)
      at%normal_jump(n) = jump(1)*normal(n, 1) + jump(2)*normal(n, 2) + jump(3)*normal(n, 3)
      at%speed(n) = at%u(n, 1)*normal(n, 1) + at%u(n, 2)*normal(n, 2) + at%u(n, 3)*normal(n, 3) - face_speed(n)
    end do
    do n = 1, count
      at%beta2(n) = min(1.0_dp, max(cut_off, 2*at%kinetic(n)*at%inverse_c2(n)))
      at%wave(n) = sqrt(((1 - at%beta2(n))*at%speed(n)/2)**2 + at%beta2(n)*at%sound_squared(n))
      at%scale(n) = 1/(at%wave(n)*at%beta2(n))
      at%drift(n) = abs(at%speed(n))
    end do
  end subroutine take_average

  !> The acoustic dissipation is even*inverse(P) + odd*A, for the preconditioner P and the flux Jacobian A.
  pure subroutine weigh_waves(count, left, right, at)
    integer, intent(in) :: count
    real(dp), intent(in) :: left(chunk, 5), right(chunk, 5)
    type(average_t), intent(inout) :: at
    real(dp) :: mean, half_inverse, fast, slow, even, odd, pressure_jump, shock
    integer :: n

    do n = 1, count
      associate (speed => at%speed(n), wave => at%wave(n), normal_jump => at%normal_jump(n))
        mean = (1 + at%beta2(n))*speed/2
        half_inverse = at%scale(n)*at%beta2(n)/2
        fast = abs(mean + wave)
        slow = abs(mean - wave)
        fast = fast + max(entropy_fix*wave - fast, 0.0_dp)**2*(half_inverse*(1/entropy_fix))
        slow = slow + max(entropy_fix*wave - slow, 0.0_dp)**2*(half_inverse*(1/entropy_fix))
        odd = (fast - slow)*half_inverse
        pressure_jump = right(n, 5) - left(n, 5)
        ! A strong shock that Roe's flux holds within one cell is unstable. All its waves are damped with the jump in their
        ! speeds, by a factor that is of second order in a weak shock.
        shock = max(-normal_jump, 0.0_dp)*(pressure_jump/(right(n, 5) + left(n, 5)))**2
        ! The waves of an expansion outrun Roe's, which would empty the cells round a sharp edge (Einfeldt 1988).
        even = (fast + slow + max(normal_jump, 0.0_dp))/2 - odd*mean + shock
        at%drift(n) = at%drift(n) + shock
        at%pressure_part(n) = (even*at%scale(n)*wave + odd*speed)*pressure_jump + odd*(at%rho(n)*normal_jump)*at%sound_squared(n)
        at%normal_part(n) = odd*pressure_jump + (even + odd*speed - at%drift(n))*(at%rho(n)*normal_jump)
        at%mass_part(n) = at%drift(n)*(right(n, 1) - left(n, 1) - pressure_jump*at%inverse_c2(n)) &
                          + at%pressure_part(n)*at%inverse_c2(n)
      end associate
    end do
  end subroutine weigh_waves

  pure subroutine combine(count, left, right, normal, area, face_speed, at, flux)
    integer, intent(in) :: count
    real(dp), intent(in) :: left(chunk, 5), right(chunk, 5), normal(chunk, 3), area(chunk), face_speed(chunk)
    type(average_t), intent(in) :: at
    real(dp), intent(out) :: flux(chunk, 5)
    real(dp), parameter :: enthalpy_factor = heat_ratio/(heat_ratio - 1)
    real(dp) :: left_speed, right_speed, left_mass, right_mass, from_left, from_right, shear, dissipation, energy, scale
    integer :: n, v

    do n = 1, count
      left_speed = at%speed(n) - at%weight(n)*at%normal_jump(n)
      right_speed = left_speed + at%normal_jump(n)
      left_mass = left(n, 1)*left_speed
      right_mass = right(n, 1)*right_speed
      shear = at%rho(n)*at%drift(n)
      scale = area(n)/2
      flux(n, 1) = scale*(left_mass + right_mass - at%mass_part(n))
      energy = enthalpy_factor*(left(n, 5)*left_speed + right(n, 5)*right_speed) + (left(n, 5) + right(n, 5))*face_speed(n) &
               - at%kinetic(n)*at%mass_part(n) - at%pressure_part(n)*(1/(heat_ratio - 1))
      do v = 1, 3
        from_left = left_mass*left(n, 1 + v)
        from_right = right_mass*right(n, 1 + v)
        dissipation = shear*(right(n, 1 + v) - left(n, 1 + v)) + at%normal_part(n)*normal(n, v)
        flux(n, 1 + v) = scale*(from_left + from_right + (left(n, 5) + right(n, 5))*normal(n, v) &
                                - at%mass_part(n)*at%u(n, v) - dissipation)
        energy = energy + ((from_left*left(n, 1 + v) + from_right*right(n, 1 + v))/2 - at%u(n, v)*dissipation)
      end do
      flux(n, 5) = scale*energy
    end do
  end subroutine combine
end module apexflow_roe
