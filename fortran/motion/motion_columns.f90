!> The ways in which a wing moves in a run: whether its grid allows them, and their columns in the history.
module apexflow_motion_columns
  use apexflow_kinds, only: dp, degree
  use apexflow_errors, only: error_t, fail, bad_input
  use apexflow_settings, only: settings_t, name_length
  use apexflow_layout, only: layout_t
  use apexflow_kinematics, only: motion_state_t
  implicit none (type, external)
  private
  public :: choose_columns, column_values

  character(*), parameter, public :: column_names(12) = [character(name_length) :: "pitch", "pitch_rate", "roll", "roll_rate", &
                                                         "yaw", "yaw_rate", "shift_x", "shift_y", "shift_z", "flap", &
                                                         "flap_rate", "deformation"]

contains

  !> Also points a translation up, if it has no direction.
  subroutine choose_columns(settings, layout, shown, error)
    type(settings_t), intent(inout) :: settings
    type(layout_t), intent(in) :: layout
    logical, intent(out) :: shown(size(column_names))
    type(error_t), allocatable, intent(out) :: error
    logical :: moves(6) !< pitch, roll, yaw, x, y, z

    associate (motion => settings%motion, deck => settings%deck_file)
      if (norm2(motion%direction) <= 0) motion%direction(merge(2, 3, layout%planar())) = 1
      motion%direction = motion%direction/norm2(motion%direction)
      moves = [motion%type == "pitch", motion%type == "roll" .or. motion%type == "free-roll", .false., &
               motion%type == "translation" .and. abs(motion%direction) > 0]
      if (motion%type == "table") moves = any(abs(motion%table(2:7, :)) > 0, dim=2)
      ! A free roll can be given flaps at a restart, so its history always has their columns.
      shown = [moves([1, 1, 2, 2, 3, 3, 4, 5, 6]), spread(settings%flaps%law /= "" .or. motion%type == "free-roll", 1, 2), &
               settings%deformation%reduced_frequency > 0]
      if (layout%planar() .and. any(moves([2, 3, 6]))) then
        call fail(error, bad_input, deck//": a two-dimensional grid can only pitch, and move along x and y")
      else if (settings%reference%half_model .and. any(moves([2, 3, 5]))) then
        call fail(error, bad_input, deck//": a half model cannot roll, yaw or move sideways. Use a grid of the whole wing")
      else if (layout%conical .and. (any(moves([1, 3, 4, 5, 6])) .or. (moves(2) .and. any(abs(motion%center(2:)) > 0)))) then
        call fail(error, bad_input, deck//": in conical flow the wing can only roll, about the x axis")
      end if
    end associate
  end subroutine choose_columns

  pure function column_values(motion_state) result(values)
    type(motion_state_t), intent(in) :: motion_state
    real(dp) :: values(size(column_names))

    associate (now => motion_state%attitude)
      values = [[now%pitch, now%pitch_rate, now%roll, now%roll_rate, now%yaw, now%yaw_rate]/degree, now%shift, &
                [motion_state%flap, motion_state%flap_rate]/degree, motion_state%deformation]
    end associate
  end function column_values
end module apexflow_motion_columns
