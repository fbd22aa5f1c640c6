!> The groups of the deck that move the wing, and the table that one of them may name.
module apexflow_deck_motion
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input
  use apexflow_communicator, only: communicator_t
  use apexflow_deck_values, only: get_positive, need_positive, get_not_negative
  use apexflow_namelist, only: group_t
  use apexflow_settings, only: motion_settings_t, flap_settings_t, deformation_settings_t
  implicit none (type, external)
  private
  public :: read_motion, read_flaps, read_deformation, read_motion_table

contains

  subroutine read_motion(group, motion)
    type(group_t), intent(inout) :: group
    type(motion_settings_t), intent(inout) :: motion
    real(dp) :: center(3)

    call group%need("type")
    call group%get("type", motion%type)
    select case (motion%type)
    case ("pitch", "roll", "translation")
      call read_swing(group, motion)
    case ("table")
      call group%need("file")
      call group%get_text("file", motion%file)
      call get_not_negative(group, "duration", motion%duration)
    case ("free-roll")
      call read_axle(group, motion)
    case default
      call group%require(.false., "type", "must be pitch, roll, translation, table or free-roll")
    end select
    center = 0
    call group%get("center", center)
    if (group%has("center")) motion%center = center
    call get_positive(group, "cycles", motion%cycles)
    call group%get("steps_per_cycle", motion%steps_per_cycle)
    call group%require(motion%steps_per_cycle >= 4, "steps_per_cycle", "must be at least 4")
    call group%get("moving_grid", motion%moving_grid)
    call group%get("pitch_modes", motion%pitch_modes)
    call group%require(any(motion%type == ["pitch", "table"]) .or. .not. motion%pitch_modes, "pitch_modes", "needs a pitch")
    call group%get("core_station", motion%core_station)
    call group%require(motion%core_station > 0 .and. motion%core_station < 1, "core_station", "must lie between 0 and 1")
  end subroutine read_motion

  subroutine read_swing(group, motion)
    type(group_t), intent(inout) :: group
    type(motion_settings_t), intent(inout) :: motion

    call group%need("amplitude")
    call group%get("amplitude", motion%amplitude)
    call group%get("direction", motion%direction)
    call group%get("shape", motion%shape)
    call group%require(motion%shape == "sine" .or. motion%shape == "ramp", "shape", "must be sine or ramp")
    if (motion%shape == "ramp") then
      call need_positive(group, "duration", motion%duration)
    else
      call group%require(motion%amplitude > 0, "amplitude", "must be above 0")
      call need_positive(group, "reduced_frequency", motion%reduced_frequency)
    end if
  end subroutine read_swing

  subroutine read_axle(group, motion)
    type(group_t), intent(inout) :: group
    type(motion_settings_t), intent(inout) :: motion

    call need_positive(group, "inertia", motion%inertia)
    call get_not_negative(group, "damping", motion%damping)
    call get_not_negative(group, "stiffness", motion%stiffness)
    call group%get("units", motion%units)
    call group%require(motion%units == "acoustic" .or. motion%units == "si", "units", "must be acoustic or si")
    if (motion%units == "si") then
      call need_positive(group, "length", motion%length)
      call need_positive(group, "density", motion%density)
    end if
    call group%get("initial_roll", motion%initial_roll)
    call group%get("initial_rate", motion%initial_rate)
  end subroutine read_axle

  subroutine read_flaps(group, flaps)
    type(group_t), intent(inout) :: group
    type(flap_settings_t), intent(inout) :: flaps

    call group%need("law")
    call group%get("law", flaps%law)
    call group%require(any(flaps%law == [character(9) :: "fixed", "sine", "roll-rate", "callback"]), "law", &
                       "must be fixed, sine, roll-rate or callback")
    call group%get("antisymmetric", flaps%antisymmetric)
    call group%get("mean", flaps%mean)
    call group%get("amplitude", flaps%amplitude)
    call group%get("gain", flaps%gain)
    call get_not_negative(group, "reduced_frequency", flaps%reduced_frequency)
    call get_not_negative(group, "start", flaps%start)
    call get_not_negative(group, "decay", flaps%decay)
    call get_not_negative(group, "limit", flaps%limit)
    call get_not_negative(group, "rate_limit", flaps%rate_limit)
    call get_not_negative(group, "inertia", flaps%inertia)
    call get_not_negative(group, "coupling", flaps%coupling)
    call group%get("linearized", flaps%linearized)
  end subroutine read_flaps

  subroutine read_deformation(group, deformation)
    type(group_t), intent(inout) :: group
    type(deformation_settings_t), intent(inout) :: deformation

    call group%need("amplitude")
    call group%get("amplitude", deformation%amplitude)
    call need_positive(group, "reduced_frequency", deformation%reduced_frequency)
  end subroutine read_deformation

  !> The count of rows, then in each the time; pitch, roll, yaw, x, y and z; and their rates. Collective.
  subroutine read_motion_table(path, comm, table, error)
    character(*), intent(in) :: path
    type(communicator_t), intent(in) :: comm
    real(dp), allocatable, intent(out) :: table(:, :)
    type(error_t), allocatable, intent(out) :: error
    integer :: unit, status, rows
    logical :: valid

    valid = .false.
    open (newunit=unit, file=path, action="read", status="old", iostat=status)
    if (status == 0) then
      rows = 0
      read (unit, *, iostat=status) rows
      if (status == 0 .and. rows >= 2 .and. rows <= 10**7) then
        allocate (table(13, rows), source=huge(1.0_dp))
        read (unit, *, iostat=status) table
        valid = status == 0 .and. all(abs(table) < huge(1.0_dp)) .and. all(table(1, 2:) > table(1, :rows - 1))
      end if
      close (unit)
    end if
    if (.not. valid) call fail(error, bad_input, path//" is missing, or is not the table that `apexflow prepare` writes")
    call comm%agree(error)
  end subroutine read_motion_table
end module apexflow_deck_motion
