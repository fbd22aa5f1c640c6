!> The loops of the H method (Manie, Neron and Schmitt): mass and momentum at a constant total enthalpy.
!> States have the first five columns of apexflow_gas, and their pressure follows from Bernoulli's relation.
module apexflow_h_kernels
  use apexflow_kinds, only: sp, dp, chunk
  use apexflow_gas, only: heat_ratio
  implicit none (type, external)
  private
  public :: set_steps, add_one_sided, add_face_fluxes, advance

  real(dp), parameter, public :: bernoulli = (heat_ratio - 1)/heat_ratio !< pressure over density and static enthalpy
  real(dp), parameter, public :: coldest = 0.1_dp !< least static over total enthalpy, that of Mach 6.7
  real(dp), parameter :: second_order = 0.3_dp, fourth_order = 0.015_dp !< of the viscosity; the paper gives no values

contains

  !> The local time step over the volume, from the fastest wave of the four equations. It is 0 in ghosts.
  pure subroutine set_steps(cells, dimensions, first, count, stride, q, area, cross_section, cfl, step)
    integer, intent(in) :: cells, dimensions, first, count, stride(3)
    real(dp), intent(in) :: q(cells, 5), area(cells, 3, dimensions), cross_section(cells), cfl
    real(dp), intent(inout) :: step(cells)
    real(dp) :: rate(chunk)
    integer :: n, c, d

    do n = 1, count
      c = first + n - 1
      rate(n) = sqrt(q(c, 5)/q(c, 1))*cross_section(c)
    end do
    do d = 1, dimensions
      do n = 1, count
        c = first + n - 1
        rate(n) = rate(n) + abs(q(c, 2)*(area(c, 1, d) + area(c + stride(d), 1, d)) &
                                + q(c, 3)*(area(c, 2, d) + area(c + stride(d), 2, d)) &
                                + q(c, 4)*(area(c, 3, d) + area(c + stride(d), 3, d)))/2
      end do
    end do
    step(first:first + count - 1) = merge(cfl/max(rate(:count), tiny(cfl)), 0.0_dp, cross_section(first:first + count - 1) > 0)
  end subroutine set_steps

  !> Adds the predictor's difference of the flux along one direction: forward where `side` is 1, backward where it is 0.
  pure subroutine add_one_sided(cells, first, count, stride, q, area, side, outflow)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: q(cells, 5), area(cells, 3)
    real(sp), intent(in) :: side(cells)
    real(dp), intent(inout) :: outflow(chunk, 4)
    real(dp) :: high(3), low(3), ahead, behind, here
    integer :: n, c

    do n = 1, count
      c = first + n - 1
      high = side(c)*area(c + stride, :)
      low = (1 - side(c))*area(c, :)
      ahead = q(c + stride, 1)*(q(c + stride, 2)*high(1) + q(c + stride, 3)*high(2) + q(c + stride, 4)*high(3))
      behind = q(c - stride, 1)*(q(c - stride, 2)*low(1) + q(c - stride, 3)*low(2) + q(c - stride, 4)*low(3))
      here = q(c, 1)*(q(c, 2)*(low(1) - high(1)) + q(c, 3)*(low(2) - high(2)) + q(c, 4)*(low(3) - high(3)))
      outflow(n, 1) = outflow(n, 1) + ahead - behind + here
      outflow(n, 2:4) = outflow(n, 2:4) + ahead*q(c + stride, 2:4) - behind*q(c - stride, 2:4) + here*q(c, 2:4) &
                        + (q(c + stride, 5) - q(c, 5))*high + (q(c, 5) - q(c - stride, 5))*low
    end do
  end subroutine add_one_sided

  !> The corrector in conservation form: the mean of the old flux from one side of a face and the predicted flux from the
  !> other, less the viscosity of the paper's equations 3.4 and 3.5. A negative `side` closes the face.
  pure subroutine add_face_fluxes(cells, first, count, stride, q, predicted, area, side, residual)
    integer, intent(in) :: cells, first, count, stride
    real(dp), intent(in) :: q(cells, 5), predicted(cells, 5), area(cells, 3)
    real(sp), intent(in) :: side(cells)
    real(dp), intent(inout) :: residual(cells, 4)
    real(dp) :: flux(chunk, 4), s(3), old(5), new(5), jump(3), high, old_mass, new_mass, squared, rho, wave, second, fourth
    integer :: n, c, v

    do n = 1, count
      c = first + n - 1
      high = max(side(c), 0.0_sp)
      s = merge(0.5_dp, 0.0_dp, side(c) >= 0)*area(c, :)
      old = high*q(c, :) + (1 - high)*q(c - stride, :)
      new = high*predicted(c - stride, :) + (1 - high)*predicted(c, :)
      old_mass = old(1)*(old(2)*s(1) + old(3)*s(2) + old(4)*s(3))
      new_mass = new(1)*(new(2)*s(1) + new(3)*s(2) + new(4)*s(3))
      squared = 4*(s(1)**2 + s(2)**2 + s(3)**2)
      rho = q(c, 1) + q(c - stride, 1)
      jump = q(c, 2:4) - q(c - stride, 2:4)
      wave = abs((q(c, 2) + q(c - stride, 2))*s(1) + (q(c, 3) + q(c - stride, 3))*s(2) + (q(c, 4) + q(c - stride, 4))*s(3)) &
             + sqrt(squared*(q(c, 5) + q(c - stride, 5))/rho)
      second = rho/2*min(second_order*sqrt(squared*(jump(1)**2 + jump(2)**2 + jump(3)**2)), wave/4)
      fourth = fourth_order*wave
      flux(n, 1) = old_mass + new_mass + fourth*(q(c + stride, 1) - q(c - 2*stride, 1) - 3*(q(c, 1) - q(c - stride, 1)))
      flux(n, 2:4) = old_mass*old(2:4) + new_mass*new(2:4) + (old(5) + new(5))*s - second*jump &
                     + fourth*(q(c + stride, 1)*q(c + stride, 2:4) - q(c - 2*stride, 1)*q(c - 2*stride, 2:4) &
                               - 3*(q(c, 1)*q(c, 2:4) - q(c - stride, 1)*q(c - stride, 2:4)))
    end do
    do v = 1, 4
      residual(first:first + count - 1, v) = residual(first:first + count - 1, v) - flux(:count, v)
    end do
    do v = 1, 4
      residual(first - stride:first - stride + count - 1, v) = residual(first - stride:first - stride + count - 1, v) &
                                                               + flux(:count, v)
    end do
  end subroutine add_face_fluxes

  !> The state after a step. Density at most halves, and the speed stays short of that at which the pressure vanishes.
  pure subroutine advance(cells, first, count, q, step, outflow, enthalpy, next)
    integer, intent(in) :: cells, first, count
    real(dp), intent(in) :: q(cells, 5), step(cells), outflow(chunk, 4), enthalpy
    real(dp), intent(out) :: next(chunk, 5)
    real(dp) :: kinetic(chunk), rho, fastest, most
    integer :: n, c

    most = (1 - coldest)*enthalpy
    fastest = 0
    !$omp simd private(c, rho) reduction(max:fastest)
    do n = 1, count
      c = first + n - 1
      next(n, 1) = max(q(c, 1) - step(c)*outflow(n, 1), q(c, 1)/2)
      rho = 1/next(n, 1)
      next(n, 2) = (q(c, 1)*q(c, 2) - step(c)*outflow(n, 2))*rho
      next(n, 3) = (q(c, 1)*q(c, 3) - step(c)*outflow(n, 3))*rho
      next(n, 4) = (q(c, 1)*q(c, 4) - step(c)*outflow(n, 4))*rho
      kinetic(n) = (next(n, 2)**2 + next(n, 3)**2 + next(n, 4)**2)/2
      next(n, 5) = bernoulli*next(n, 1)*(enthalpy - min(kinetic(n), most))
      fastest = max(fastest, kinetic(n))
    end do
    if (fastest <= most) return
    do n = 1, count
      if (kinetic(n) > most) next(n, 2:4) = next(n, 2:4)*sqrt(most/kinetic(n))
    end do
  end subroutine advance
end module apexflow_h_kernels
