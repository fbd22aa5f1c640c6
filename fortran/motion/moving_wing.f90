!> Dual time stepping round a wing that moves, in a frame that moves with it or on a grid that does.
!>
!> The frame holds absolute velocities along the wing's axes. The past time levels are turned into the present axes,
!> which does the work of the source terms of Kandil and Salman (1992) and keeps the free stream exactly.
module apexflow_moving_wing
  use apexflow_kinds, only: dp, degree
  use apexflow_errors, only: error_t, fail, bad_input, text
  use apexflow_settings, only: settings_t, reference_settings_t, flow_settings_t
  use apexflow_communicator, only: communicator_t
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_json_file, only: json_t
  use apexflow_gas, only: free_stream_t
  use apexflow_mesh, only: points_t
  use apexflow_attitude, only: pose_t
  use apexflow_kinematics, only: kinematics_t, motion_history_t, motion_state_t, new_kinematics
  use apexflow_grid_motion, only: grid_motion_t
  use apexflow_modes, only: modes_t
  use apexflow_vortex_cores, only: vortex_cores_t, core_names
  use apexflow_motion_columns, only: choose_columns, column_names, column_values
  use apexflow_loads, only: integrate_loads
  use apexflow_unsteady, only: dual_time_t
  implicit none (type, external)
  private

  integer, parameter :: rolling_moment = 5 !< among the loads

  type, extends(dual_time_t), public :: moving_wing_t
    type(kinematics_t) :: kinematics
    type(motion_state_t) :: motion_state !< that the mesh and the flow are in
    type(grid_motion_t), private :: grid
    type(modes_t), private :: modes
    type(vortex_cores_t), private :: cores
    type(free_stream_t), private :: fixed_stream
    logical, private :: in_frame = .true. !< or else the stream stays as it is, and the points move
    logical, private :: shown(size(column_names)) = .false.
  contains
    procedure :: set_up, find_first_state, plan_step, before_step, after_step, measure_loads, extra_values
    procedure :: write_state, read_state, summarize, set_flaps
    procedure, non_overridable :: write_pose
  end type moving_wing_t

contains

  subroutine set_up(self, settings, comm, threads, error)
    class(moving_wing_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: threads
    type(error_t), allocatable, intent(out) :: error

    call self%dual_time_t%set_up(settings, comm, threads, error)
    if (.not. allocated(error)) call choose_columns(self%settings, self%level%mesh%layout, self%shown, error)
    if (.not. allocated(error)) call self%modes%read(settings, self%level%mesh, error)
    if (allocated(error)) return
    self%kinematics = new_kinematics(self%settings)
    self%fixed_stream = self%level%flow%stream
    self%in_frame = .not. (settings%motion%moving_grid .or. settings%pitches_by_modes())
    if (settings%deforms() .or. .not. self%in_frame) call self%grid%free_points(self%level%mesh)
    call self%add_columns(pack(column_names, self%shown))
    if (any(self%columns == "roll")) call self%cores%set_up(self%level%mesh, settings%motion%core_station)
    if (self%cores%semi_span > 0) call self%add_columns(core_names)
  end subroutine set_up

  pure type(pose_t) function pose_of(self, motion_state)
    class(moving_wing_t), intent(in) :: self
    type(motion_state_t), intent(in) :: motion_state

    pose_of = motion_state%attitude%pose(self%settings%motion%center, self%level%mesh%layout%planar())
  end function pose_of

  !> The pose that the frame takes up, or else the one that is left to the grid.
  pure type(pose_t) function share(self, of_frame)
    class(moving_wing_t), intent(in) :: self
    logical, intent(in) :: of_frame

    share = pose_t()
    if (of_frame .eqv. self%in_frame) share = pose_of(self, self%motion_state)
  end function share

  subroutine place_points(self, motion_state, points)
    class(moving_wing_t), intent(in) :: self
    type(motion_state_t), intent(in) :: motion_state
    type(points_t), intent(inout) :: points(:) !< they come at rest
    type(pose_t) :: pose
    integer :: b, i, j, k

    call self%modes%displace(motion_state, points)
    if (self%in_frame .or. self%settings%pitches_by_modes()) return
    pose = pose_of(self, motion_state)
    !$omp parallel do schedule(dynamic) private(i, j, k)
    do b = 1, size(points)
      associate (xyz => points(b)%xyz)
        do k = lbound(xyz, 3), ubound(xyz, 3)
          do j = lbound(xyz, 2), ubound(xyz, 2)
            do i = lbound(xyz, 1), ubound(xyz, 1)
              xyz(i, j, k, :) = pose%moved(xyz(i, j, k, :))
            end do
          end do
        end do
      end associate
    end do
  end subroutine place_points

  !> Finds the points of a motion state, and whether the grid can take them.
  subroutine look_ahead(self, motion_state, error)
    class(moving_wing_t), intent(inout) :: self
    type(motion_state_t), intent(in) :: motion_state
    type(error_t), allocatable, intent(out) :: error
    type(points_t), allocatable :: points(:)
    character(:), allocatable :: cause

    if (.not. allocated(self%grid%rest)) return
    points = self%grid%rest
    call place_points(self, motion_state, points)
    call move_alloc(points, self%grid%next)
    call self%grid%check(self%level%mesh, error)
    if (.not. allocated(error)) return
    cause = "the motion"
    if (self%settings%flaps%law /= "") cause = "a flap angle of "//text(motion_state%flap/degree)//" degrees"
    error%message = "At time "//text(motion_state%time)//", "//cause//" would fold the grid in "//error%message//". Move less."
  end subroutine look_ahead

  !> Puts the mesh, the flow and its past into a motion state that `look_ahead` has passed.
  subroutine take_state(self, motion_state, error)
    class(moving_wing_t), intent(inout) :: self
    type(motion_state_t), intent(in) :: motion_state
    type(error_t), allocatable, intent(out) :: error
    type(pose_t) :: old, new
    real(dp) :: turn(3, 3)

    old = share(self, of_frame=.true.)
    self%motion_state = motion_state
    new = share(self, of_frame=.true.)
    if (allocated(self%grid%rest)) call self%grid%move(self%level%mesh, error)
    if (.not. self%in_frame) return
    turn = matmul(transpose(new%axes), old%axes)
    call turn_vectors(turn, self%level%flow%state(:, 2:4))
    if (allocated(self%levels%past)) then
      call turn_vectors(turn, self%levels%past(:, 2:4, 1))
      call turn_vectors(turn, self%levels%past(:, 2:4, 2))
    end if
    associate (stream => self%level%flow%stream)
      stream%drag_axis = matmul(self%fixed_stream%drag_axis, new%axes)
      stream%lift_axis = matmul(self%fixed_stream%lift_axis, new%axes)
      stream%state(2:4) = stream%mach*stream%drag_axis
    end associate
  end subroutine take_state

  subroutine turn_vectors(turn, vectors)
    real(dp), intent(in) :: turn(3, 3)
    real(dp), contiguous, intent(inout) :: vectors(:, :)
    integer :: c

    !$omp parallel do
    do c = 1, size(vectors, 1)
      vectors(c, :) = turn(:, 1)*vectors(c, 1) + turn(:, 2)*vectors(c, 2) + turn(:, 3)*vectors(c, 3)
    end do
  end subroutine turn_vectors

  !> The wing is held in its first motion state until time 0.
  subroutine find_first_state(self, error)
    class(moving_wing_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
    type(flow_settings_t) :: given

    call look_ahead(self, self%kinematics%now, error)
    if (.not. allocated(error)) call take_state(self, self%kinematics%now, error)
    if (allocated(error)) return
    call self%level%implicit%set_geometry(self%level%mesh)
    call self%level%refresh()
    ! The coarse grids of the start take their stream from the settings.
    given = self%settings%flow
    associate (along => self%level%flow%stream%drag_axis, flow => self%settings%flow)
      if (self%level%mesh%layout%planar()) then
        flow%alpha = atan2(along(2), along(1))/degree
      else
        flow%alpha = atan2(along(3), along(1))/degree
        flow%beta = atan2(-along(2), hypot(along(1), along(3)))/degree
      end if
    end associate
    call self%dual_time_t%find_first_state(error)
    self%settings%flow = given
  end subroutine find_first_state

  subroutine plan_step(self, error)
    class(moving_wing_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    self%kinematics%moment = self%loads(rolling_moment)
    call self%kinematics%plan(self%settings, self%time + self%time_step, error)
    if (.not. allocated(error)) call look_ahead(self, self%kinematics%next, error)
  end subroutine plan_step

  subroutine before_step(self, error)
    class(moving_wing_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    call take_state(self, self%kinematics%next, error)
    if (.not. allocated(error)) call set_speeds(self, self%levels%weights)
  end subroutine before_step

  subroutine set_speeds(self, weights)
    class(moving_wing_t), intent(inout) :: self
    real(dp), intent(in) :: weights(0:2)

    call self%grid%set_speeds(self%level%mesh, weights, share(self, of_frame=.true.), self%fixed_stream%mach)
    call self%level%implicit%set_geometry(self%level%mesh)
  end subroutine set_speeds

  subroutine after_step(self, error)
    class(moving_wing_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    call self%kinematics%accept(self%loads(rolling_moment))
  end subroutine after_step

  !> Lift and drag are taken on the stream, and the other loads on the wing's axes.
  subroutine measure_loads(self)
    class(moving_wing_t), intent(inout) :: self
    type(reference_settings_t) :: reference
    type(pose_t) :: pose

    pose = share(self, of_frame=.false.)
    reference = self%settings%reference
    reference%moment_center = pose%moved(reference%moment_center)
    self%loads = integrate_loads(self%level, reference, pose%axes)
  end subroutine measure_loads

  function extra_values(self) result(values)
    class(moving_wing_t), intent(in) :: self
    real(dp), allocatable :: values(:)

    values = pack(column_values(self%motion_state), self%shown)
    if (self%cores%semi_span > 0) values = [values, self%cores%locate(self%level%mesh, self%level%flow, share(self, .false.))]
  end function extra_values

  subroutine set_flaps(self, angle, error)
    class(moving_wing_t), intent(inout) :: self
    real(dp), intent(in) :: angle
    type(error_t), allocatable, intent(out) :: error

    if (self%settings%flaps%law == "callback") then
      self%kinematics%command = angle*degree
    else
      call self%dual_time_t%set_flaps(angle, error)
    end if
  end subroutine set_flaps

  subroutine write_state(self, file)
    class(moving_wing_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file

    call self%dual_time_t%write_state(file)
    call file%put_array("/restart/motion", [self%levels%weights, transfer(self%kinematics%motion_history_t, [0.0_dp])])
    call self%write_pose(file)
  end subroutine write_state

  subroutine write_pose(self, file)
    class(moving_wing_t), intent(in) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(pose_t) :: pose

    call file%put_array("/motion/stream", self%level%flow%stream%drag_axis)
    pose = share(self, of_frame=.false.)
    call file%put_array("/motion/axes", pack(pose%axes, .true.))
    call file%put_array("/motion/origin", pose%moved([0.0_dp, 0.0_dp, 0.0_dp]))
  end subroutine write_pose

  !> The grid takes its last two steps again, so that it has the sweeps that it had.
  subroutine read_state(self, file, error)
    class(moving_wing_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: stored(:)
    type(motion_history_t) :: history
    type(motion_state_t) :: motion_states(3)
    integer :: n

    if (file%has("/restart/motion")) call file%get_array("/restart/motion", stored, error)
    if (.not. allocated(stored)) allocate (stored(0))
    if (size(stored) /= 3 + size(transfer(history, [0.0_dp]))) then
      call fail(error, bad_input, self%settings%folder//" holds a run of a wing at rest, which cannot go on in motion there. "// &
                "Name it as [solve] start_from, and write to a new folder.")
    end if
    call self%level%mesh%comm%agree(error)
    if (allocated(error)) return
    history = transfer(stored(4:), history)
    self%kinematics%motion_history_t = history
    motion_states = [history%earlier, history%before, history%now]
    do n = 1, size(motion_states)
      call look_ahead(self, motion_states(n), error)
      if (.not. allocated(error)) call take_state(self, motion_states(n), error)
      if (allocated(error)) return
    end do
    if (history%now%time > 0) call set_speeds(self, stored(:3))
    call self%dual_time_t%read_state(file, error)
    if (allocated(error)) return
    self%levels%weights = stored(:3)
    call self%measure_loads()
    call self%fill_row()
  end subroutine read_state

  subroutine summarize(self, summary)
    class(moving_wing_t), intent(in) :: self
    type(json_t), intent(inout) :: summary

    call self%dual_time_t%summarize(summary)
    if (self%cores%semi_span > 0) call summary%add("core_plane_x", self%cores%x)
    if (.not. self%kinematics%free) return
    call summary%begin("axle")
    call summary%add("inertia", self%kinematics%axle%inertia)
    call summary%add("damping", self%kinematics%axle%damping)
    call summary%add("stiffness", self%kinematics%axle%stiffness)
    call summary%end()
  end subroutine summarize
end module apexflow_moving_wing
