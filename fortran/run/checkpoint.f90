!> What solution.h5 holds whatever the method: its version, the conditions, and how far the run has come.
module apexflow_checkpoint
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input, text
  use apexflow_settings, only: settings_t
  use apexflow_fingerprint, only: put_fingerprint, same_fingerprint
  use apexflow_version, only: version
  use apexflow_files, only: file_exists
  use apexflow_communicator, only: communicator_t
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_method, only: method_t
  use apexflow_load_convergence, only: load_convergence_t
  implicit none (type, external)
  private
  public :: checkpoint_path, write_checkpoint, read_checkpoint

  integer, parameter :: format_version = 1

contains

  function checkpoint_path(settings) result(path)
    type(settings_t), intent(in) :: settings
    character(:), allocatable :: path

    path = settings%folder//"/solution.h5"
  end function checkpoint_path

  !> Collective.
  subroutine write_checkpoint(settings, comm, method, convergence, iteration, seconds, error)
    type(settings_t), intent(in) :: settings
    type(communicator_t), intent(in) :: comm
    class(method_t), intent(inout) :: method
    type(load_convergence_t), intent(in) :: convergence
    integer, intent(in) :: iteration
    real(dp), intent(in) :: seconds
    type(error_t), allocatable, intent(out) :: error
    type(hdf5_file_t) :: file

    call file%create(checkpoint_path(settings), comm)
    call file%put_attribute("/", "format_version", format_version)
    call file%put_attribute("/", "version", version)
    call file%put_attribute("/", "iteration", iteration)
    call file%put_attribute("/", "seconds", seconds)
    associate (flow => settings%flow, model => settings%model)
      call file%put_attribute("/", "mach", flow%mach)
      call file%put_attribute("/", "alpha", flow%alpha)
      call file%put_attribute("/", "beta", flow%beta)
      call file%put_attribute("/", "reynolds", flow%reynolds)
      call file%put_attribute("/", "temperature", flow%temperature)
      call file%put_attribute("/", "method", trim(model%method))
      call file%put_attribute("/", "equations", trim(model%equations))
      call file%put_attribute("/", "turbulence", trim(model%turbulence))
    end associate
    call file%put_array("/restart/loads", [real(convergence%count, dp), pack(convergence%loads, .true.)])
    call file%put_array("/restart/progress", pack(convergence%progress, .true.))
    call put_fingerprint(file, settings)
    call method%write_state(file)
    call file%commit(error)
  end subroutine write_checkpoint

  !> Collective.
  subroutine read_checkpoint(settings, comm, method, convergence, iteration, seconds, error)
    type(settings_t), intent(in) :: settings
    type(communicator_t), intent(in) :: comm
    class(method_t), intent(inout) :: method
    type(load_convergence_t), intent(inout) :: convergence
    integer, intent(inout) :: iteration
    real(dp), intent(inout) :: seconds
    type(error_t), allocatable, intent(out) :: error
    type(hdf5_file_t) :: file
    real(dp), allocatable :: loads(:), progress(:)
    integer :: stored_version

    if (.not. file_exists(checkpoint_path(settings))) then
      call fail(error, bad_input, checkpoint_path(settings)//" does not exist, so there is nothing to restart from. Run anew.")
    end if
    call comm%agree(error)
    if (.not. allocated(error)) call file%open(checkpoint_path(settings), comm, error)
    if (allocated(error)) return
    call file%get_attribute("/", "format_version", stored_version, error)
    if (.not. allocated(error) .and. stored_version > format_version) then
      call fail(error, bad_input, checkpoint_path(settings)//" has format version "//text(stored_version) &
                //", which is newer than this release reads. Upgrade Apexflow.")
    end if
    if (.not. allocated(error)) call file%get_attribute("/", "iteration", iteration, error)
    if (.not. allocated(error)) call file%get_attribute("/", "seconds", seconds, error)
    if (.not. allocated(error)) call file%get_array("/restart/loads", loads, error)
    progress = [real(dp) ::]
    if (file%has("/restart/progress") .and. .not. allocated(error)) call file%get_array("/restart/progress", progress, error)
    call comm%agree(error)
    if (.not. allocated(error)) call method%read_state(file, error)
    if (.not. allocated(error)) then
      if (same_problem(file, settings)) then
        convergence%count = nint(loads(1))
        convergence%loads = reshape(loads(2:), shape(convergence%loads), pad=[0.0_dp])
        convergence%progress = reshape(progress, shape(convergence%progress), pad=[0.0_dp])
      else
        method%residual_drop = 0
      end if
    end if
    call file%close()
  end subroutine read_checkpoint

  !> Loads that had settled at other conditions, or with another scheme, say nothing about these.
  logical function same_problem(file, settings)
    type(hdf5_file_t), intent(inout) :: file
    type(settings_t), intent(in) :: settings
    character(*), parameter :: numbers(5) = [character(11) :: "mach", "alpha", "beta", "reynolds", "temperature"]
    type(error_t), allocatable :: error
    character(:), allocatable :: equations, turbulence
    real(dp) :: stored(size(numbers))
    integer :: n

    same_problem = .false.
    do n = 1, size(numbers)
      if (.not. allocated(error)) call file%get_attribute("/", trim(numbers(n)), stored(n), error)
    end do
    if (.not. allocated(error)) call file%get_attribute("/", "equations", equations, error)
    if (.not. allocated(error)) call file%get_attribute("/", "turbulence", turbulence, error)
    if (allocated(error)) return
    associate (flow => settings%flow)
      same_problem = all(abs(stored - [flow%mach, flow%alpha, flow%beta, flow%reynolds, flow%temperature]) <= 0) &
                     .and. equations == settings%model%equations .and. turbulence == settings%model%turbulence
    end associate
    if (same_problem) same_problem = same_fingerprint(file, settings)
  end function same_problem
end module apexflow_checkpoint
