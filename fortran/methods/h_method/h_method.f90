!> The pseudo-unsteady H method of Manie, Neron and Schmitt. It shares its grid, loads and files with the
!> finite-volume method. See docs/theory/h-method.md.
module apexflow_h_method
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input, diverged, text
  use apexflow_settings, only: settings_t
  use apexflow_communicator, only: communicator_t
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_gas, only: heat_ratio, density, pressure, temperature
  use apexflow_runaway, only: find_runaway
  use apexflow_solution_reader, only: read_guess
  use apexflow_grid_method, only: grid_method_t
  use apexflow_h_kernels, only: bernoulli, coldest
  use apexflow_maccormack, only: maccormack_t
  implicit none (type, external)
  private

  !> One explicit step changes the loads so little that they would seem to have settled.
  integer, parameter :: steps_per_iteration = 10
  real(dp), parameter :: safety_factor = 0.8_dp, vacuum = 1.0e-7_dp

  type, extends(grid_method_t), public :: h_method_t
    type(maccormack_t) :: scheme
    real(dp) :: cfl = 0
    real(dp) :: first_residual = 0 !< of the free stream on this grid
  contains
    procedure :: set_up, start, step, write_state, read_state
  end type h_method_t

contains

  subroutine set_up(self, settings, comm, threads, error)
    class(h_method_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: threads
    type(error_t), allocatable, intent(out) :: error

    if (settings%model%equations /= "euler") then
      call fail(error, bad_input, settings%deck_file//": the H method is inviscid. Set &model equations = 'euler'.")
    else if (settings%time%steps > 0 .or. settings%moves() .or. len(settings%solve%source) > 0) then
      call fail(error, bad_input, settings%deck_file//": the H method is steady and takes no source. " &
                //"Leave out &time, source and all that moves the wing, or use the finite-volume method.")
    else if (any(settings%patches%temperature_ratio > 0)) then
      call fail(error, bad_input, settings%deck_file//": the H method keeps the free stream's total temperature. " &
                //"Leave out the inflow's temperature_ratio, or use the finite-volume method.")
    else
      call self%set_up_problem(settings, comm, threads, error)
    end if
    if (allocated(error)) return
    if (self%problem%mesh%layout%conical) then
      call fail(error, bad_input, settings%deck_file//": the H method has no conical form. Use the finite-volume method.")
      return
    end if
    self%cfl = merge(settings%numerics%cfl, safety_factor, settings%numerics%cfl > 0)
    self%problem%wall_pressure_in_ghosts = .true.
    call self%scheme%set_up(self%problem%mesh, self%problem%flow)
    call impose_enthalpy(self, error)
    if (.not. allocated(error)) self%first_residual = self%row(1)
  end subroutine set_up

  subroutine start(self, error)
    class(h_method_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    if (len(self%settings%solve%start_from) > 0) call read_guess(self%settings%solve%start_from, self%problem, error)
    if (.not. allocated(error)) call impose_enthalpy(self, error)
  end subroutine start

  subroutine write_state(self, file)
    class(h_method_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file

    call self%write_flow(file)
  end subroutine write_state

  subroutine read_state(self, file, error)
    class(h_method_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable, intent(out) :: error

    call self%read_stored_flow(file, error)
    if (.not. allocated(error)) call impose_enthalpy(self, error)
  end subroutine read_state

  !> Puts a state that came from elsewhere on the free stream's total enthalpy.
  subroutine impose_enthalpy(self, error)
    class(h_method_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error

    associate (q => self%problem%flow%state, enthalpy => self%scheme%enthalpy)
      q(:, pressure) = bernoulli*q(:, density)*max(enthalpy - (q(:, 2)**2 + q(:, 3)**2 + q(:, 4)**2)/2, coldest*enthalpy)
    end associate
    call self%scheme%fill_ghosts(self%problem%mesh, self%problem%boundaries, self%problem%flow)
    call self%scheme%evaluate(self%problem%mesh, self%problem%flow, self%cfl)
    call measure(self, error)
  end subroutine impose_enthalpy

  subroutine step(self, error)
    class(h_method_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
    integer :: n

    do n = 1, steps_per_iteration
      call self%scheme%evaluate(self%problem%mesh, self%problem%flow, self%cfl)
      call self%scheme%update(self%problem%mesh, self%problem%boundaries, self%problem%flow)
    end do
    call measure(self, error)
    if (.not. allocated(error)) call find_runaway(self%problem, self%residual_drop, self%runaway)
  end subroutine step

  !> The residual is that of the last step, per face area and scaled with the free stream.
  subroutine measure(self, error)
    class(h_method_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
    real(dp) :: sums(2)
    integer :: c

    sums = 0
    associate (problem => self%problem, q => self%problem%flow%state, r => self%scheme%residual, &
               mach => self%problem%flow%stream%mach, cross_section => self%scheme%cross_section)
      do c = 1, problem%mesh%size
        if (.not. cross_section(c) > 0) cycle
        q(c, temperature) = heat_ratio*q(c, pressure)/q(c, density)
        sums(1) = sums(1) + ((mach*r(c, 1))**2 + r(c, 2)**2 + r(c, 3)**2 + r(c, 4)**2)/(2*cross_section(c)*mach**2)**2
        if (q(c, temperature) < 1.001_dp*(heat_ratio - 1)*coldest*self%scheme%enthalpy) sums(2) = sums(2) + 1
        if (allocated(error) .or. (q(c, pressure) > vacuum .and. q(c, pressure) < 1/vacuum .and. sums(1) < huge(sums))) cycle
        call fail(error, diverged, "The solution diverged: the pressure has left all bounds in "//problem%mesh%place(c) &
                  //". Check the grid there, set [numerics] cfl below "//text(self%cfl)//", or use the finite-volume method.")
      end do
      call problem%mesh%comm%agree(error)
      if (allocated(error)) return
      call problem%mesh%comm%sum(sums)
    end associate
    call self%record_steady(self%first_residual, [sqrt(sums(1)/self%problem%cells), 0.0_dp], self%cfl)
    if (allocated(self%warning)) deallocate (self%warning)
    if (sums(2) > 0) self%warning = "In "//text(nint(sums(2)))//" cells the H method had to hold the flow at Mach 6.7, " &
                                    //"short of a vacuum. Refine the grid there, or use the finite-volume method."
  end subroutine measure
end module apexflow_h_method
