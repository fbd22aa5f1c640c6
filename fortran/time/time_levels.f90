!> The past of a time-accurate run, and the second-order backward difference over it (Gear 1971).
!> Times are in grid lengths over the speed of sound.
module apexflow_time_levels
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t
  use apexflow_settings, only: name_length
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_gas, only: heat_ratio, density, pressure, state_names
  use apexflow_problem, only: problem_t
  use apexflow_cell_fields, only: put_cells, get_cells
  implicit none (type, external)
  private

  character(*), parameter :: group = "/restart/previous"
  !> Beyond this ratio of one step to the last the second-order formula is unstable (Grigorieff 1983).
  real(dp), parameter :: largest_growth = 2.4_dp

  type, public :: time_levels_t
    !> (cell, column, age): the five flow variables, the closure's, and the volume. Age 1 is the start of the step.
    real(dp), allocatable :: past(:, :, :)
    real(dp), allocatable :: steady_source(:, :) !< per unit of volume; only if the user gave one
    !> d/dt at the end of the step is the sum of these times the values at ages 0, 1 and 2.
    real(dp) :: weights(0:2) = 0
    real(dp) :: last_step = 0 !< 0 before the first, which is of first order
  contains
    procedure :: set_up, begin_step, set_sources, end_step, write => write_levels, read => read_levels
  end type time_levels_t

contains

  !> Takes the present flow as all of the past.
  subroutine set_up(self, problem)
    class(time_levels_t), intent(out) :: self
    type(problem_t), intent(inout) :: problem
    integer :: width

    width = 5 + size(problem%flow%turbulence, 2)
    allocate (self%past(problem%mesh%size, width + 1, 2))
    self%past(:, :5, 2) = problem%flow%state(:, :5)
    self%past(:, 6:width, 2) = problem%flow%turbulence
    self%past(:, width + 1, 2) = problem%mesh%volume
    self%past(:, :, 1) = self%past(:, :, 2)
    if (allocated(problem%flow%source)) then
      self%steady_source = problem%flow%source(:, :5)/spread(problem%mesh%volume, 2, 5)
      deallocate (problem%flow%source)
    end if
    allocate (problem%flow%source(problem%mesh%size, width), source=0.0_dp)
  end subroutine set_up

  !> Keeps the present flow and volumes, and replaces the flow by a first guess at the end of the step.
  subroutine begin_step(self, problem, step, extrapolated)
    class(time_levels_t), intent(inout) :: self
    type(problem_t), intent(inout) :: problem
    real(dp), intent(in) :: step
    logical, intent(in) :: extrapolated !< or else the guess is the present flow
    real(dp) :: ratio
    integer :: b, v

    ratio = 0
    if (step <= largest_growth*self%last_step) ratio = step/self%last_step
    self%weights = [(1 + 2*ratio)/(1 + ratio), -(1 + ratio), ratio**2/(1 + ratio)]/step
    self%last_step = step
    if (.not. extrapolated) ratio = 0
    !$omp parallel do schedule(dynamic) private(v)
    do b = 1, size(problem%mesh%subdomains)
      associate (first => problem%mesh%subdomains(b)%span(1), last => problem%mesh%subdomains(b)%span(2))
        do v = 1, 5
          call extrapolate(ratio, v == density .or. v == pressure, self%past(first:last, v, 2), self%past(first:last, v, 1), &
                           problem%flow%state(first:last, v))
        end do
        do v = 1, size(problem%flow%turbulence, 2)
          call extrapolate(ratio, .true., self%past(first:last, 5 + v, 2), self%past(first:last, 5 + v, 1), &
                           problem%flow%turbulence(first:last, v))
        end do
        self%past(first:last, size(self%past, 2), 1) = problem%mesh%volume(first:last)
      end associate
    end do
  end subroutine begin_step

  pure subroutine extrapolate(ratio, keep_sign, before, now, field)
    real(dp), intent(in) :: ratio
    logical, intent(in) :: keep_sign
    real(dp), contiguous, intent(in) :: before(:)
    real(dp), contiguous, intent(out) :: now(:)
    real(dp), contiguous, intent(inout) :: field(:)

    now = field
    if (keep_sign) then
      field = now + max(-abs(now)/4, min(ratio*(now - before), abs(now)/4))
    else
      field = now + ratio*(now - before)
    end if
  end subroutine extrapolate

  !> Puts the time derivative into the residual.
  subroutine set_sources(self, problem)
    class(time_levels_t), intent(in) :: self
    type(problem_t), intent(inout) :: problem
    integer :: b, v, age

    problem%flow%bdf_coefficient = self%weights(0)
    !$omp parallel do schedule(dynamic) private(v, age)
    do b = 1, size(problem%mesh%subdomains)
      associate (first => problem%mesh%subdomains(b)%span(1), last => problem%mesh%subdomains(b)%span(2), &
                 source => problem%flow%source, volume => problem%mesh%volume, past => self%past)
        do v = 1, 5
          source(first:last, v) = 0
          if (allocated(self%steady_source)) source(first:last, v) = volume(first:last)*self%steady_source(first:last, v)
        end do
        do age = 1, 2
          call subtract_level(problem%mesh%size, first, last, self%weights(age), past(:, :5, age), past(:, size(past, 2), age), &
                              source)
        end do
        do v = 6, size(source, 2)
          source(first:last, v) = -self%weights(1)*past(first:last, v, 1) - self%weights(2)*past(first:last, v, 2)
          ! After a steep fall the formula would ask for a negative value.
          if (problem%closure%variables(v - 5)%positive) then
            source(first:last, v) = max(source(first:last, v), self%weights(0)*past(first:last, v, 1)/4)
          end if
          source(first:last, v) = volume(first:last)*source(first:last, v)
        end do
      end associate
    end do
  end subroutine set_sources

  pure subroutine subtract_level(cells, first, last, weight, state, volume, source)
    integer, intent(in) :: cells, first, last
    real(dp), intent(in) :: weight, state(cells, 5), volume(cells)
    real(dp), intent(inout) :: source(cells, 5)
    real(dp) :: mass
    integer :: c

    !$omp simd private(mass)
    do c = first, last
      mass = weight*volume(c)*state(c, 1)
      source(c, 1) = source(c, 1) - mass
      source(c, 2) = source(c, 2) - mass*state(c, 2)
      source(c, 3) = source(c, 3) - mass*state(c, 3)
      source(c, 4) = source(c, 4) - mass*state(c, 4)
      source(c, 5) = source(c, 5) - weight*volume(c)*state(c, 5)*(1/(heat_ratio - 1)) &
                     - mass*(state(c, 2)**2 + state(c, 3)**2 + state(c, 4)**2)/2
    end do
  end subroutine subtract_level

  subroutine end_step(self)
    class(time_levels_t), intent(inout) :: self
    integer :: v

    !$omp parallel do
    do v = 1, size(self%past, 2)
      self%past(:, v, 2) = self%past(:, v, 1)
    end do
  end subroutine end_step

  pure function column_names(problem) result(names)
    type(problem_t), intent(in) :: problem
    character(name_length), allocatable :: names(:)

    names = state_names
    if (allocated(problem%closure)) names = [names, problem%closure%variables%name]
    names = [character(name_length) :: names, "volume"]
  end function column_names

  subroutine write_levels(self, file, problem)
    class(time_levels_t), intent(in) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(problem_t), intent(in) :: problem
    character(name_length) :: names(size(self%past, 2))
    integer :: v

    names = column_names(problem)
    do v = 1, size(names)
      call put_cells(file, problem%mesh, group, trim(names(v)), self%past(:, v, 2))
    end do
    call file%put_attribute(group, "step", self%last_step)
  end subroutine write_levels

  subroutine read_levels(self, file, problem, error)
    class(time_levels_t), intent(inout) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(problem_t), intent(inout) :: problem
    type(error_t), allocatable, intent(out) :: error
    character(name_length), allocatable :: names(:)
    integer :: v

    call self%set_up(problem)
    names = column_names(problem)
    do v = 1, size(names)
      call get_cells(file, problem%mesh, group, trim(names(v)), self%past(:, v, 2), error)
      if (allocated(error)) return
    end do
    call file%get_attribute(group, "step", self%last_step, error)
    call problem%mesh%comm%agree(error)
  end subroutine read_levels
end module apexflow_time_levels
