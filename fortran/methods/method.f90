!> What the run loop asks of a solution method. Every procedure is collective.
module apexflow_method
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input
  use apexflow_settings, only: settings_t, name_length
  use apexflow_communicator, only: communicator_t
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_json_file, only: json_t
  implicit none (type, external)
  private
  public :: refuse_flaps

  character(*), parameter, public :: load_names(7) = [character(5) :: "CL", "CD", "CY", "CN", "Croll", "Cm", "Cyaw"]

  type, abstract, public :: method_t
    character(name_length), allocatable :: columns(:) !< of the history, after iteration and seconds
    real(dp), allocatable :: row(:) !< their values after the newest step
    real(dp) :: loads(size(load_names)) = 0
    real(dp) :: residual_drop = 0 !< orders
    real(dp) :: residuals(2) = 0 !< of flow and closure
    !> Of the residual, so far. A method that counts them is judged by the error that remains in its loads.
    integer :: evaluations = 0
    real(dp) :: spare_bytes = huge(1.0_dp) !< for each cell, beyond what any run needs; set by the run loop
    logical :: converged = .false. !< set by the run loop
    integer :: steps = 0 !< of a time-accurate run; 0 iterates to a steady state
    logical :: refused = .false. !< the last step failed before it had changed anything
    integer, allocatable :: block_cells(:, :) !< (3, blocks)
    type(error_t), allocatable :: runaway !< only while a run is far from any real flow, from which it may come back
    character(:), allocatable :: warning !< only if the result needs one
  contains
    procedure(set_up_method), deferred :: set_up
    procedure(act), deferred :: start !< the first state of a new run
    procedure(act), deferred :: step
    procedure(write_method), deferred :: write_state !< /blocks, /walls and whatever a restart needs
    procedure(read_method), deferred :: read_state !< in place of start
    procedure(get_method_field), deferred :: get_field
    procedure(summarize_method), deferred :: summarize !< the method's own entries in summary.json
    procedure :: set_flaps => refuse_flaps !< the angle, in degrees, at the end of the next step
  end type method_t

  abstract interface
    subroutine set_up_method(self, settings, comm, threads, error)
      import :: method_t, settings_t, communicator_t, error_t
      implicit none (type, external)
      class(method_t), intent(inout) :: self
      type(settings_t), intent(in) :: settings
      type(communicator_t), intent(in) :: comm
      integer, intent(in) :: threads
      type(error_t), allocatable, intent(out) :: error
    end subroutine set_up_method

    subroutine act(self, error)
      import :: method_t, error_t
      implicit none (type, external)
      class(method_t), intent(inout) :: self
      type(error_t), allocatable, intent(out) :: error
    end subroutine act

    subroutine write_method(self, file)
      import :: method_t, hdf5_file_t
      implicit none (type, external)
      class(method_t), intent(inout) :: self
      type(hdf5_file_t), intent(inout) :: file
    end subroutine write_method

    subroutine read_method(self, file, error)
      import :: method_t, hdf5_file_t, error_t
      implicit none (type, external)
      class(method_t), intent(inout) :: self
      type(hdf5_file_t), intent(inout) :: file
      type(error_t), allocatable, intent(out) :: error
    end subroutine read_method

    subroutine get_method_field(self, block, name, values, error)
      import :: method_t, dp, error_t
      implicit none (type, external)
      class(method_t), intent(inout) :: self
      integer, intent(in) :: block
      character(*), intent(in) :: name
      real(dp), allocatable, intent(out) :: values(:, :, :)
      type(error_t), allocatable, intent(out) :: error
    end subroutine get_method_field

    subroutine summarize_method(self, summary)
      import :: method_t, json_t
      implicit none (type, external)
      class(method_t), intent(in) :: self
      type(json_t), intent(inout) :: summary
    end subroutine summarize_method
  end interface

contains

  subroutine refuse_flaps(self, angle, error)
    class(method_t), intent(inout) :: self
    real(dp), intent(in) :: angle
    type(error_t), allocatable, intent(out) :: error

    call fail(error, bad_input, 'Only a case with [flaps] law = "callback" takes its flap angle from Python.')
  end subroutine refuse_flaps
end module apexflow_method
