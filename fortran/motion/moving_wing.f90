!> A wing that moves, in a frame that moves with it or on a grid that does.
!>
!> The frame holds absolute velocities along the wing's axes. The past time levels are turned into the present axes,
!> which does the work of the source terms of Kandil and Salman (1992) and keeps the free stream exactly.
module apexflow_moving_wing
  use apexflow_kinds, only: dp, degree
  use apexflow_errors, only: error_t, fail, bad_input, text
  use apexflow_settings, only: settings_t, flow_settings_t, name_length
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_json_file, only: json_t
  use apexflow_mesh, only: mesh_t, points_t
  use apexflow_gas, only: free_stream_t
  use apexflow_problem, only: problem_t
  use apexflow_time_levels, only: time_levels_t
  use apexflow_attitude, only: pose_t
  use apexflow_kinematics, only: kinematics_t, motion_history_t, motion_state_t, new_kinematics
  use apexflow_grid_motion, only: grid_motion_t
  use apexflow_modes, only: modes_t
  use apexflow_motion_columns, only: choose_columns, column_names, column_values
  implicit none (type, external)
  private

  !> Whatever takes a problem, a mesh or a file is collective.
  type, public :: moving_wing_t
    type(kinematics_t) :: kinematics
    type(settings_t), private :: settings
    type(motion_state_t), private :: state !< that the mesh and the flow are in
    type(grid_motion_t), private :: grid
    type(modes_t), private :: modes
    type(free_stream_t), private :: fixed_stream
    real(dp), private :: weights(0:2) = 0 !< of the backward difference that gave the grid its speeds
    logical, private :: planar = .false.
    logical, private :: in_frame = .true. !< or else the stream stays as it is, and the points move
    logical, private :: shown(size(column_names)) = .false.
  contains
    procedure :: set_up, take_first_state, apparent_flow, plan_step, move, grid_pose, columns, values
    procedure :: write => write_motion, read => read_motion, write_pose, summarize
  end type moving_wing_t

contains

  subroutine set_up(self, settings, problem, error)
    class(moving_wing_t), intent(out) :: self
    type(settings_t), intent(in) :: settings
    type(problem_t), intent(inout) :: problem
    type(error_t), allocatable, intent(out) :: error

    self%settings = settings
    call choose_columns(self%settings, problem%mesh%layout, self%shown, error)
    if (.not. allocated(error)) call self%modes%read(settings, problem%mesh, error)
    if (allocated(error)) return
    self%kinematics = new_kinematics(self%settings)
    self%fixed_stream = problem%flow%stream
    self%planar = problem%mesh%layout%planar()
    self%in_frame = .not. (settings%motion%moving_grid .or. settings%pitches_by_modes())
    if (settings%deforms() .or. .not. self%in_frame) call self%grid%free_points(problem%mesh)
  end subroutine set_up

  pure type(pose_t) function pose_of(self, motion_state)
    class(moving_wing_t), intent(in) :: self
    type(motion_state_t), intent(in) :: motion_state

    pose_of = motion_state%attitude%pose(self%settings%motion%center, self%planar)
  end function pose_of

  pure type(pose_t) function frame_pose(self)
    class(moving_wing_t), intent(in) :: self

    frame_pose = pose_t()
    if (self%in_frame) frame_pose = pose_of(self, self%state)
  end function frame_pose

  !> Of the wing in the grid's axes.
  pure type(pose_t) function grid_pose(self)
    class(moving_wing_t), intent(in) :: self

    grid_pose = pose_t()
    if (.not. self%in_frame) grid_pose = pose_of(self, self%state)
  end function grid_pose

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
  subroutine look_ahead(self, mesh, motion_state, error)
    class(moving_wing_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    type(motion_state_t), intent(in) :: motion_state
    type(error_t), allocatable, intent(out) :: error
    type(points_t), allocatable :: points(:)
    character(:), allocatable :: cause

    if (.not. allocated(self%grid%rest)) return
    points = self%grid%rest
    call place_points(self, motion_state, points)
    call move_alloc(points, self%grid%next)
    call self%grid%check(mesh, error)
    if (.not. allocated(error)) return
    cause = "the motion"
    if (self%settings%flaps%law /= "") cause = "a flap angle of "//text(motion_state%flap/degree)//" degrees"
    error%message = "At time "//text(motion_state%time)//", "//cause//" would fold the grid in "//error%message//". Move less."
  end subroutine look_ahead

  !> Puts the mesh, the flow and any past levels into a motion state that `look_ahead` has passed.
  subroutine take_state(self, problem, motion_state, error, levels)
    class(moving_wing_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    type(motion_state_t), intent(in) :: motion_state
    type(error_t), allocatable, intent(out) :: error
    type(time_levels_t), intent(inout), optional :: levels
    type(pose_t) :: old, new
    real(dp) :: turn(3, 3)

    old = frame_pose(self)
    self%state = motion_state
    new = frame_pose(self)
    if (allocated(self%grid%rest)) call self%grid%move(problem%mesh, error)
    if (.not. self%in_frame) return
    turn = matmul(transpose(new%axes), old%axes)
    call turn_vectors(turn, problem%flow%state(:, 2:4))
    if (present(levels)) then
      call turn_vectors(turn, levels%past(:, 2:4, 1))
      call turn_vectors(turn, levels%past(:, 2:4, 2))
    end if
    associate (stream => problem%flow%stream)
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

  !> The wing is held in it until time 0.
  subroutine take_first_state(self, problem, error)
    class(moving_wing_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    type(error_t), allocatable, intent(out) :: error

    call look_ahead(self, problem%mesh, self%kinematics%now, error)
    if (.not. allocated(error)) call take_state(self, problem, self%kinematics%now, error)
    if (.not. allocated(error)) call problem%fill_ghosts()
  end subroutine take_first_state

  !> The flow settings that would give a grid at rest this stream.
  pure type(flow_settings_t) function apparent_flow(self, stream) result(flow)
    class(moving_wing_t), intent(in) :: self
    type(free_stream_t), intent(in) :: stream

    flow = self%settings%flow
    associate (along => stream%drag_axis)
      if (self%planar) then
        flow%alpha = atan2(along(2), along(1))/degree
      else
        flow%alpha = atan2(along(3), along(1))/degree
        flow%beta = atan2(-along(2), hypot(along(1), along(3)))/degree
      end if
    end associate
  end function apparent_flow

  !> It changes neither mesh nor flow, so that a step that the grid cannot take is refused with nothing lost.
  subroutine plan_step(self, mesh, time, rolling_moment, error)
    class(moving_wing_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    real(dp), intent(in) :: time, rolling_moment !< at the step's end, and at its start
    type(error_t), allocatable, intent(out) :: error

    self%kinematics%moment = rolling_moment
    call self%kinematics%plan(self%settings, time, error)
    if (.not. allocated(error)) call look_ahead(self, mesh, self%kinematics%next, error)
  end subroutine plan_step

  !> To the end of the step that has been planned, and that the time levels have begun.
  subroutine move(self, problem, levels, error)
    class(moving_wing_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    type(time_levels_t), intent(inout) :: levels
    type(error_t), allocatable, intent(out) :: error

    call take_state(self, problem, self%kinematics%next, error, levels)
    self%weights = levels%weights
    if (.not. allocated(error)) call self%grid%set_speeds(problem%mesh, self%weights, frame_pose(self), self%fixed_stream%mach)
  end subroutine move

  !> Of the history.
  pure function columns(self) result(names)
    class(moving_wing_t), intent(in) :: self
    character(name_length), allocatable :: names(:)

    names = pack(column_names, self%shown)
  end function columns

  pure function values(self)
    class(moving_wing_t), intent(in) :: self
    real(dp), allocatable :: values(:)

    values = pack(column_values(self%state), self%shown)
  end function values

  subroutine write_motion(self, file, stream)
    class(moving_wing_t), intent(in) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(free_stream_t), intent(in) :: stream

    call file%put_array("/restart/motion", [self%weights, transfer(self%kinematics%motion_history_t, [0.0_dp])])
    call self%write_pose(file, stream)
  end subroutine write_motion

  subroutine write_pose(self, file, stream)
    class(moving_wing_t), intent(in) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(free_stream_t), intent(in) :: stream
    type(pose_t) :: pose

    call file%put_array("/motion/stream", stream%drag_axis)
    pose = self%grid_pose()
    call file%put_array("/motion/axes", pack(pose%axes, .true.))
    call file%put_array("/motion/origin", pose%moved([0.0_dp, 0.0_dp, 0.0_dp]))
  end subroutine write_pose

  !> The grid takes its last two steps again, so that it has the grid fluxes that it had. The flow is read afterwards.
  subroutine read_motion(self, file, problem, error)
    class(moving_wing_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(problem_t), intent(inout) :: problem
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
    call problem%mesh%comm%agree(error)
    if (allocated(error)) return
    self%weights = stored(:3)
    history = transfer(stored(4:), history)
    self%kinematics%motion_history_t = history
    motion_states = [history%earlier, history%before, history%now]
    do n = 1, size(motion_states)
      call look_ahead(self, problem%mesh, motion_states(n), error)
      if (.not. allocated(error)) call take_state(self, problem, motion_states(n), error)
      if (allocated(error)) return
    end do
    if (history%now%time > 0) call self%grid%set_speeds(problem%mesh, self%weights, frame_pose(self), self%fixed_stream%mach)
  end subroutine read_motion

  subroutine summarize(self, summary)
    class(moving_wing_t), intent(in) :: self
    type(json_t), intent(inout) :: summary

    if (.not. self%kinematics%free) return
    call summary%begin("axle")
    call summary%add("inertia", self%kinematics%axle%inertia)
    call summary%add("damping", self%kinematics%axle%damping)
    call summary%add("stiffness", self%kinematics%axle%stiffness)
    call summary%end()
  end subroutine summarize
end module apexflow_moving_wing
