!> Prescribed motion, and the time steps that go with it. Times are in grid lengths over the free-stream speed.
module apexflow_prescribed
  use apexflow_kinds, only: dp, degree, pi
  use apexflow_settings, only: settings_t
  use apexflow_attitude, only: attitude_t
  implicit none (type, external)
  private
  public :: attitude_at, plan_time, angular_frequency

  real(dp), parameter :: corner = 0.1_dp !< the fraction of a ramp in which its rate rises, and falls again

contains

  pure type(attitude_t) function attitude_at(settings, time) result(attitude)
    type(settings_t), intent(in) :: settings
    real(dp), intent(in) :: time
    real(dp) :: now(2)

    associate (motion => settings%motion, omega => angular_frequency(settings, settings%motion%reduced_frequency))
      if (motion%shape == "ramp") then
        now = motion%amplitude*ramp(time/motion%duration)/[1.0_dp, motion%duration]
      else
        now = motion%amplitude*[sin(omega*time), omega*cos(omega*time)]
      end if
      select case (motion%type)
      case ("pitch")
        attitude = attitude_t(pitch=now(1)*degree, pitch_rate=now(2)*degree)
      case ("roll")
        attitude = attitude_t(roll=now(1)*degree, roll_rate=now(2)*degree)
      case ("translation")
        attitude = attitude_t(shift=now(1)*motion%direction, velocity=now(2)*motion%direction)
      case ("table")
        attitude = tabulated(motion%table, time)
      case default
        attitude = attitude_t()
      end select
    end associate
  end function attitude_at

  !> From 0 to 1 at a constant rate, with corners rounded so that the acceleration has no jump. Value and slope.
  pure function ramp(progress) result(now)
    real(dp), intent(in) :: progress
    real(dp) :: now(2), from_end

    from_end = max(min(progress, 1 - progress), 0.0_dp)
    now = [from_end - corner/2, 1.0_dp]
    if (from_end < corner) now = [from_end - corner/pi*sin(pi*from_end/corner), 1 - cos(pi*from_end/corner)]/2
    now = now/(1 - corner)
    if (progress > 0.5_dp) now(1) = 1 - now(1)
  end function ramp

  !> Hermite's cubic through the rows. Outside them the wing is held.
  pure type(attitude_t) function tabulated(table, time) result(attitude)
    real(dp), intent(in) :: table(:, :), time
    real(dp) :: values(6), rates(6), mean(6), span, s
    integer :: n

    n = max(1, min(count(table(1, :) <= time), size(table, 2) - 1))
    span = table(1, n + 1) - table(1, n)
    s = max(0.0_dp, min((time - table(1, n))/span, 1.0_dp))
    mean = (table(2:7, n + 1) - table(2:7, n))/span
    associate (first => table(8:, n) - mean, last => table(8:, n + 1) - mean)
      values = table(2:7, n) + span*s*(mean + (1 - s)*((1 - s)*first - s*last))
      rates = mean + (1 - s)*(1 - 3*s)*first + s*(3*s - 2)*last
    end associate
    if (abs(time - table(1, n) - s*span) > 1.0e-6_dp*span) rates = 0
    values(:3) = values(:3)*degree
    rates(:3) = rates(:3)*degree
    attitude = attitude_t(values(1), rates(1), values(2), rates(2), values(3), rates(3), values(4:), rates(4:))
  end function tabulated

  !> What &time gives stands; the rest follows from &motion. What neither gives is 0, and a steady run has no steps.
  pure subroutine plan_time(settings, step, steps)
    type(settings_t), intent(in) :: settings
    real(dp), intent(out) :: step
    integer, intent(out) :: steps
    real(dp) :: period

    step = settings%time%step
    steps = settings%time%steps
    associate (motion => settings%motion)
      period = motion%duration
      if (motion%reduced_frequency > 0) period = 2*pi/angular_frequency(settings, motion%reduced_frequency)
      if (period <= 0) return
      if (step <= 0) step = period/motion%steps_per_cycle
      if (steps == 0) steps = ceiling(min(motion%cycles*period/step*(1 - 1.0e-12_dp), real(huge(steps), dp)))
    end associate
  end subroutine plan_time

  pure real(dp) function angular_frequency(settings, reduced_frequency)
    type(settings_t), intent(in) :: settings
    real(dp), intent(in) :: reduced_frequency

    angular_frequency = 2*reduced_frequency/settings%reference%chord
  end function angular_frequency
end module apexflow_prescribed
