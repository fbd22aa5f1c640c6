!> Rules of the deck that concern more than one key.
module apexflow_deck_rules
  use apexflow_deck_keys, only: pans_closures, reconstructing_fluxes
  use apexflow_errors, only: bad_input, error_t, fail
  use apexflow_kinds, only: dp
  use apexflow_namelist, only: group_t, listed
  use apexflow_settings, only: model_settings_t, motion_settings_t, numerics_settings_t, settings_t
  implicit none (type, external)
  private
  public :: check_group, check_together

contains

  !> Once the group's keys are read. It also sets the defaults that follow from other keys.
  subroutine check_group(group, settings)
    type(group_t), intent(inout) :: group
    type(settings_t), intent(inout) :: settings
    type(numerics_settings_t) :: defaults

    select case (group%name)
    case ("deck")
      call group%require(settings%format_version == 1, "format_version", "is not known to this release, which reads version 1")
      call group%require(settings%grid_file /= "", "grid_file", "must name a file")
    case ("model")
      if (.not. group%has("vortex_stretching")) settings%model%vortex_stretching = settings%model%turbulence == "wilcox2006"
      call check_pans(group, settings%model)
    case ("numerics")
      call group%require(any(settings%numerics%flux == reconstructing_fluxes) &
                         .or. settings%numerics%reconstruction == defaults%reconstruction, "reconstruction", &
                         "is for the flux "//listed(reconstructing_fluxes)//": leave it out with flux = '" &
                         //trim(settings%numerics%flux)//"'")
    case ("motion")
      call check_motion(group, settings%motion)
    case ("flaps")
      call group%need("law")
    case default
      continue
    end select
  end subroutine check_group

  subroutine check_pans(group, model)
    type(group_t), intent(inout) :: group
    type(model_settings_t), intent(in) :: model

    associate (pans => model%pans)
      call group%require(pans%fk <= pans%fe, "pans_fk", "must not be above pans_fe")
      call group%require(pans%fk > 0 .or. pans%fe >= 1, "pans_fe", "needs pans_fk")
      call group%require(.not. pans%follows_grid .or. (pans%fk > 0 .and. pans%fe >= 1), "pans_follows_grid", &
                         "needs pans_fk, its least value, and pans_fe = 1")
      call group%require(pans%fk <= 0 .or. (model%equations /= "euler" .and. any(model%turbulence == pans_closures)), &
                         "pans_fk", "needs viscous flow with "//listed(pans_closures))
    end associate
  end subroutine check_pans

  !> Each type of motion has keys of its own.
  subroutine check_motion(group, motion)
    type(group_t), intent(inout) :: group
    type(motion_settings_t), intent(in) :: motion
    logical :: prescribed, ramp, sine, table, free, si

    table = motion%type == "table"
    free = motion%type == "free-roll"
    prescribed = .not. (table .or. free)
    ramp = prescribed .and. motion%shape == "ramp"
    sine = prescribed .and. .not. ramp
    si = free .and. motion%units == "si"
    call only_with(prescribed, "a pitch, roll or translation", [character(9) :: "amplitude", "direction", "shape"])
    call only_with(sine, "a sine", ["reduced_frequency"])
    call only_with(ramp .or. table, "a ramp or a table", ["duration"])
    call only_with(table, "type = 'table'", ["file"])
    call only_with(free, "type = 'free-roll'", &
                   [character(12) :: "inertia", "damping", "stiffness", "units", "initial_roll", "initial_rate"])
    call only_with(si, "units = 'si'", [character(7) :: "length", "density"])
    if (prescribed) call group%need("amplitude")
    if (sine) call need_positive("amplitude", motion%amplitude)
    if (sine) call need_positive("reduced_frequency", motion%reduced_frequency)
    if (ramp) call need_positive("duration", motion%duration)
    if (table) call group%need("file")
    if (free) call need_positive("inertia", motion%inertia)
    if (si) call group%need("length")
    if (si) call group%need("density")
    call group%require(any(motion%type == ["pitch", "table"]) .or. .not. motion%pitch_modes, "pitch_modes", "needs a pitch")

  contains

    subroutine only_with(holds, condition, keys)
      logical, intent(in) :: holds
      character(*), intent(in) :: condition, keys(:)
      integer :: n

      do n = 1, size(keys)
        call group%check(holds, trim(keys(n)), "goes only with "//condition//": leave it out")
      end do
    end subroutine only_with

    subroutine need_positive(key, value)
      character(*), intent(in) :: key
      real(dp), intent(in) :: value

      call group%need(key)
      call group%require(value > 0, key, "must be above 0")
    end subroutine need_positive
  end subroutine check_motion

  !> Rules that span groups.
  subroutine check_together(settings, error)
    type(settings_t), intent(in) :: settings
    type(error_t), allocatable, intent(out) :: error

    if (settings%flow%mach <= 0) then
      call fail(error, bad_input, settings%deck_file//" gives no Mach number: add &flow mach = ... /")
    else if (settings%reference%half_model .and. abs(settings%flow%beta) > 0) then
      call fail(error, bad_input, settings%deck_file//": a half model cannot have sideslip. Set &flow beta = 0, "// &
                "or use a grid of the whole wing")
    else if (settings%in_tunnel() .and. (settings%deforms() .or. all(settings%motion%type /= ["     ", "pitch", "table"]))) then
      call fail(error, bad_input, settings%deck_file//": between tunnel walls a wing can only pitch")
    else if (settings%reference%half_model .and. settings%motion%type == "roll") then
      call fail(error, bad_input, settings%deck_file//": a half model cannot roll. Use a grid of the whole wing")
    else if (settings%model%pans%fk > 0 .and. settings%motion%type == "" .and. settings%time%steps == 0 &
             .and. .not. settings%deforms()) then
      call fail(error, bad_input, settings%deck_file//": PANS resolves eddies in time. Add &time, or leave out pans_fk")
    else if (max(settings%motion%reduced_frequency, settings%motion%duration) <= 0 .and. settings%time%step > 0 &
             .and. settings%time%steps == 0) then
      call fail(error, bad_input, settings%deck_file//": &time gives a step, but not how many. Add steps = ...")
    else if (settings%model%method == "vortex-particles" .and. (settings%deforms() .or. settings%motion%shape /= "sine" &
             .or. all(settings%motion%type /= [character(5) :: "", "pitch", "roll"]))) then
      call fail(error, bad_input, settings%deck_file//": vortex particles can only oscillate a rigid wing, in pitch or roll")
    end if
  end subroutine check_together
end module apexflow_deck_rules
