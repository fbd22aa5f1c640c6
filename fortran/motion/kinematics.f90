!> The kinematics of a wing from step to step: prescribed or free, with its flaps and its mode of deformation.
!>
!> Free roll is predicted with the air's moment extrapolated over the step, and corrected once the flow has given
!> the moment at its end. That couples the two to second order with one flow solution a step.
module apexflow_kinematics
  use apexflow_kinds, only: dp, degree
  use apexflow_errors, only: error_t, fail, bad_input, text
  use apexflow_settings, only: settings_t
  use apexflow_attitude, only: attitude_t
  use apexflow_prescribed, only: attitude_at, angular_frequency
  use apexflow_free_roll, only: axle_t, roll_t, new_axle
  implicit none (type, external)
  private
  public :: new_kinematics

  real(dp), parameter :: largest_roll_step = 30*degree

  !> All that sets the grid at one time.
  type, public :: motion_state_t
    real(dp) :: time = 0
    type(attitude_t) :: attitude
    real(dp) :: flap = 0, flap_rate = 0 !< radians, with the starboard edge down
    real(dp) :: deformation = 0 !< the weight of its mode
  end type motion_state_t

  !> What a restart needs. It holds reals alone, so that it can be stored as one array.
  type, public :: motion_history_t
    type(motion_state_t) :: earlier, before, now
    type(roll_t) :: roll
    real(dp) :: moment = 0, moment_rate = 0 !< of Croll
    real(dp) :: command = 0 !< the flap angle that the caller has asked for
  end type motion_history_t

  type, extends(motion_history_t), public :: kinematics_t
    type(motion_state_t) :: next
    type(axle_t) :: axle
    logical :: free = .false.
  contains
    procedure :: plan, accept
  end type kinematics_t

contains

  !> At time 0, when the wing is let go.
  pure type(kinematics_t) function new_kinematics(settings) result(kinematics)
    type(settings_t), intent(in) :: settings

    kinematics%free = settings%motion%type == "free-roll"
    kinematics%command = settings%flaps%mean*degree
    kinematics%now = motion_state_t(attitude=attitude_at(settings, 0.0_dp), flap=kinematics%command)
    if (kinematics%free) then
      kinematics%axle = new_axle(settings)
      kinematics%roll = kinematics%axle%released(settings, kinematics%now%flap)
      kinematics%now%attitude = attitude_t(roll=kinematics%roll%angle, roll_rate=settings%motion%initial_rate*degree)
    end if
    kinematics%before = kinematics%now
    kinematics%earlier = kinematics%now
  end function new_kinematics

  !> Sets `next`, and changes nothing else.
  subroutine plan(self, settings, time, error)
    class(kinematics_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    real(dp), intent(in) :: time
    type(error_t), allocatable, intent(out) :: error
    type(roll_t) :: roll
    real(dp) :: step, moments(2), roll_rate

    associate (now => self%now, next => self%next, deformation => settings%deformation)
      step = time - now%time
      moments = self%moment + [0.0_dp, step*self%moment_rate]
      next = motion_state_t(time, attitude_at(settings, time))
      next%deformation = deformation%amplitude*sin(angular_frequency(settings, deformation%reduced_frequency)*time)
      roll_rate = next%attitude%roll_rate
      if (self%free) then
        ! The law does not see the wing's recoil from the flaps, which would close a loop with no delay in it.
        roll = self%axle%advanced(self%roll, step, moments, now%flap + [0.0_dp, step*now%flap_rate])
        roll_rate = self%axle%rate(roll, now%flap, 0.0_dp)
      end if
      next%flap = flap_angle(self, settings, roll_rate)
      next%flap_rate = (next%flap - now%flap)/step
      if (now%time > 0) next%flap_rate = next%flap_rate + step/(time - self%before%time) &
                                         *(next%flap_rate - (now%flap - self%before%flap)/(now%time - self%before%time))
      if (.not. self%free) return
      roll = self%axle%advanced(self%roll, step, moments, [now%flap, next%flap])
      next%attitude = attitude_t(roll=roll%angle, roll_rate=self%axle%rate(roll, next%flap, next%flap_rate))
      if (max(abs(roll%angle - now%attitude%roll), step*abs(next%attitude%roll_rate)) <= largest_roll_step) return
    end associate
    call fail(error, bad_input, "At time "//text(time)//" the wing would roll by more than 30 degrees in one step. "// &
              "Shorten [time] step, or check [motion] inertia and its units.")
  end subroutine plan

  !> At the end of the step that is being planned.
  pure real(dp) function flap_angle(self, settings, roll_rate) result(angle)
    type(kinematics_t), intent(in) :: self
    type(settings_t), intent(in) :: settings
    real(dp), intent(in) :: roll_rate
    real(dp) :: elapsed

    associate (flaps => settings%flaps)
      elapsed = max(self%next%time - flaps%start, 0.0_dp)
      angle = flaps%mean*degree
      select case (flaps%law)
      case ("sine")
        angle = angle + flaps%amplitude*degree*sin(angular_frequency(settings, flaps%reduced_frequency)*elapsed) &
                /(1 + flaps%decay*elapsed)
        return
      case ("roll-rate")
        if (elapsed > 0) angle = angle + clipped(flaps%gain*roll_rate*settings%reference%span/2, flaps%limit*degree)
      case ("callback")
        angle = self%command
      case default
        return
      end select
      angle = self%now%flap + clipped(angle - self%now%flap, flaps%rate_limit*degree*(self%next%time - self%now%time))
    end associate
  end function flap_angle

  pure real(dp) function clipped(value, limit)
    real(dp), intent(in) :: value, limit

    clipped = max(-limit, min(value, limit))
  end function clipped

  !> Ends the step, with the rolling moment that the flow has given.
  pure subroutine accept(self, moment)
    class(kinematics_t), intent(inout) :: self
    real(dp), intent(in) :: moment
    real(dp) :: step

    step = self%next%time - self%now%time
    if (self%free) self%roll = self%axle%advanced(self%roll, step, [self%moment, moment], [self%now%flap, self%next%flap])
    self%moment_rate = (moment - self%moment)/step
    self%moment = moment
    self%earlier = self%before
    self%before = self%now
    self%now = self%next
  end subroutine accept
end module apexflow_kinematics
