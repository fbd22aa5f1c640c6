!> Loads on the lifting surface: the Kutta-Joukowski force on each bound vortex, which holds the edge suction,
!> and the unsteady term of Bernoulli's equation on each panel. Forces are over the dynamic pressure.
module apexflow_particle_loads
  use apexflow_kinds, only: dp
  use apexflow_lattice, only: bound, trailing_edge
  use apexflow_particle_flow, only: particle_flow_t
  use apexflow_metrics, only: cross
  implicit none (type, external)
  private
  public :: find_loads, find_pressures

contains

  subroutine find_loads(flow, center, force, moment, pressure_jump)
    type(particle_flow_t), intent(inout) :: flow
    real(dp), intent(in) :: center(3)
    real(dp), intent(out) :: force(3), moment(3)
    real(dp), intent(out) :: pressure_jump(:) !< Cp below minus Cp above
    real(dp), dimension(3, size(flow%circulation)) :: middle, velocity
    real(dp) :: load(3), centers(3, size(pressure_jump))
    integer :: n

    associate (lattice => flow%lattice, vortices => flow%lattice%vortices)
      do n = 1, size(vortices)
        middle(:, n) = (vortices(n)%tail + vortices(n)%head)/2
      end do
      call flow%gather(for_wing=.true.)
      call flow%onset%velocity_at(middle, velocity)
      call flow%segments%induce(middle, velocity)

      force = 0
      moment = 0
      pressure_jump = 2*flow%doublet_rate()*lattice%area
      centers = lattice%controls
      do n = 1, size(vortices)
        ! The aft half of a last ring belongs to the vortex that is being shed. That makes the impulse second-order.
        if (vortices(n)%edge /= trailing_edge) cycle
        associate (panel => vortices(n)%right)
          pressure_jump(panel) = pressure_jump(panel)/2
          centers(:, panel) = 1.5_dp*centers(:, panel) - 0.5_dp*middle(:, n)
        end associate
      end do
      do n = 1, size(pressure_jump)
        call apply([0.0_dp, 0.0_dp, pressure_jump(n)], centers(:, n))
      end do
      do n = 1, size(vortices)
        associate (vortex => vortices(n))
          if (vortex%edge /= bound) cycle ! a vortex that is being shed is free, and carries no force
          load = 2*flow%circulation(n)*cross(velocity(:, n), vortex%head - vortex%tail)
          call apply(load, middle(:, n))
          pressure_jump(vortex%right) = pressure_jump(vortex%right) + vortex%right_fraction*load(3)
          if (vortex%left > 0) pressure_jump(vortex%left) = pressure_jump(vortex%left) + (1 - vortex%right_fraction)*load(3)
        end associate
      end do
      pressure_jump = pressure_jump/lattice%area
    end associate
  contains
    subroutine apply(part, point)
      real(dp), intent(in) :: part(3), point(3)

      force = force + part
      moment = moment + cross(point - center, part)
    end subroutine apply
  end subroutine find_loads

  !> Cp on both sides. Their mean is from Bernoulli's equation without its unsteady term, which carries no load.
  subroutine find_pressures(flow, upper, lower)
    type(particle_flow_t), intent(inout) :: flow
    real(dp), intent(out) :: upper(:), lower(:)
    real(dp), dimension(3, size(upper)) :: velocity, sheet
    real(dp) :: jump(size(upper)), mean(size(upper)), force(3), moment(3), part(3)
    integer :: n

    call find_loads(flow, [0.0_dp, 0.0_dp, 0.0_dp], force, moment, jump)
    sheet = 0
    do n = 1, size(flow%circulation)
      associate (vortex => flow%lattice%vortices(n))
        if (vortex%edge /= bound) cycle
        part = flow%circulation(n)*(vortex%head - vortex%tail)
        sheet(:, vortex%right) = sheet(:, vortex%right) + vortex%right_fraction*part
        if (vortex%left > 0) sheet(:, vortex%left) = sheet(:, vortex%left) + (1 - vortex%right_fraction)*part
      end associate
    end do
    call flow%onset%velocity_at(flow%lattice%controls, velocity)
    mean = sum(velocity**2, 1)
    call flow%segments%induce(flow%lattice%controls, velocity)
    mean = mean - sum(velocity**2, 1) - sum(sheet**2, 1)/(2*flow%lattice%area)**2
    upper = mean - jump/2
    lower = mean + jump/2
  end subroutine find_pressures
end module apexflow_particle_loads
