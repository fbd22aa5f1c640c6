!> Means and covariances in time, by West's (1979) weighted updates, which lose no digits to a large mean.
module apexflow_statistics
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t
  use apexflow_settings, only: name_length
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_problem, only: problem_t
  use apexflow_loads, only: wall_names
  use apexflow_cell_fields, only: put_cells, get_cells
  use apexflow_wall_fields, only: put_walls, get_walls
  use apexflow_solution_writer, only: field_names, named_field, values_on_walls
  implicit none (type, external)
  private

  character(*), parameter :: moment_names(8) = [character(name_length) :: "stress_xx", "stress_yy", "stress_zz", "stress_xy", &
                                                "stress_xz", "stress_yz", "density_variance", "pressure_variance"]
  !> The columns of the state whose covariance each moment is.
  integer, parameter :: pairs(2, size(moment_names)) = reshape([2, 2, 3, 3, 4, 4, 2, 3, 2, 4, 3, 4, 1, 1, 5, 5], [2, 8])
  character(*), parameter :: wall_columns(*) = [character(name_length) :: wall_names, "cp_variance"]

  type, public :: statistics_t
    real(dp) :: from = 0, duration = 0 !< of the time that they cover
    real(dp) :: first_middle = 0 !< the middle of their first step
    real(dp), allocatable :: means(:, :), moments(:, :), walls(:, :)
  contains
    procedure :: add, write => write_statistics, read => read_statistics
  end type statistics_t

contains

  subroutine allocate_sums(self, problem)
    type(statistics_t), intent(inout) :: self
    type(problem_t), intent(in) :: problem

    allocate (self%means(problem%mesh%size, size(field_names(problem))), self%moments(problem%mesh%size, size(moment_names)), &
              self%walls(size(problem%mesh%boundary), size(wall_columns)), source=0.0_dp)
  end subroutine allocate_sums

  !> Counts the present flow for the step that ends at `time`.
  subroutine add(self, problem, time, step)
    class(statistics_t), intent(inout) :: self
    type(problem_t), intent(in) :: problem
    real(dp), intent(in) :: time, step
    real(dp), allocatable :: on_walls(:, :)
    real(dp) :: weight
    integer :: b, v

    if (.not. allocated(self%means)) then
      call allocate_sums(self, problem)
      self%from = time - step
      self%first_middle = time - step/2
    end if
    self%duration = self%duration + step
    weight = step/self%duration
    !$omp parallel do schedule(dynamic) private(v)
    do b = 1, size(problem%mesh%subdomains)
      associate (first => problem%mesh%subdomains(b)%span(1), last => problem%mesh%subdomains(b)%span(2), q => problem%flow%state)
        do v = 1, size(moment_names)
          call add_moment(weight, q(first:last, pairs(1, v)), self%means(first:last, pairs(1, v)), &
                          q(first:last, pairs(2, v)), self%means(first:last, pairs(2, v)), self%moments(first:last, v))
        end do
        do v = 1, 5
          call add_mean(weight, q(first:last, v), self%means(first:last, v))
        end do
      end associate
    end do
    do v = 6, size(self%means, 2)
      call add_mean(weight, named_field(problem, v), self%means(:, v))
    end do
    on_walls = values_on_walls(problem)
    call add_moment(weight, on_walls(:, 1), self%walls(:, 1), on_walls(:, 1), self%walls(:, 1), self%walls(:, size(wall_columns)))
    do v = 1, size(wall_names)
      call add_mean(weight, on_walls(:, v), self%walls(:, v))
    end do
  end subroutine add

  pure subroutine add_mean(weight, value, mean)
    real(dp), intent(in) :: weight
    real(dp), contiguous, intent(in) :: value(:)
    real(dp), contiguous, intent(inout) :: mean(:)

    mean = mean + weight*(value - mean)
  end subroutine add_mean

  !> The means must not hold the new values yet.
  pure subroutine add_moment(weight, a, mean_a, b, mean_b, moment)
    real(dp), intent(in) :: weight
    real(dp), contiguous, intent(in) :: a(:), mean_a(:), b(:), mean_b(:)
    real(dp), contiguous, intent(inout) :: moment(:)

    moment = (1 - weight)*(moment + weight*(a - mean_a)*(b - mean_b))
  end subroutine add_moment

  subroutine write_statistics(self, file, problem)
    class(statistics_t), intent(in) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(problem_t), intent(in) :: problem
    character(name_length), allocatable :: names(:)
    integer :: v

    if (.not. allocated(self%means)) return
    names = field_names(problem)
    do v = 1, size(names)
      call put_cells(file, problem%mesh, "/mean/blocks", trim(names(v)), self%means(:, v))
    end do
    do v = 1, size(moment_names)
      call put_cells(file, problem%mesh, "/mean/blocks", trim(moment_names(v)), self%moments(:, v))
    end do
    call put_walls(file, problem%mesh, "/mean/walls", wall_columns, self%walls)
    call file%put_attribute("/mean", "from", self%from)
    call file%put_attribute("/mean", "first_middle", self%first_middle)
    call file%put_attribute("/mean", "duration", self%duration)
  end subroutine write_statistics

  !> Those that began before `earliest` are dropped, so that a restart can cut off a transient.
  subroutine read_statistics(self, file, problem, earliest, error)
    class(statistics_t), intent(out) :: self
    type(hdf5_file_t), intent(inout) :: file
    type(problem_t), intent(in) :: problem
    real(dp), intent(in) :: earliest
    type(error_t), allocatable, intent(out) :: error
    character(name_length), allocatable :: names(:)
    integer :: v

    if (.not. file%has("/mean")) return
    call file%get_attribute("/mean", "from", self%from, error)
    if (.not. allocated(error)) call file%get_attribute("/mean", "first_middle", self%first_middle, error)
    if (.not. allocated(error)) call file%get_attribute("/mean", "duration", self%duration, error)
    if (self%first_middle <= earliest) self%duration = 0
    call problem%mesh%comm%agree(error)
    if (allocated(error) .or. self%duration <= 0) return
    call allocate_sums(self, problem)
    names = field_names(problem)
    do v = 1, size(names)
      if (.not. allocated(error)) call get_cells(file, problem%mesh, "/mean/blocks", trim(names(v)), self%means(:, v), error)
    end do
    do v = 1, size(moment_names)
      if (allocated(error)) return
      call get_cells(file, problem%mesh, "/mean/blocks", trim(moment_names(v)), self%moments(:, v), error)
    end do
    if (.not. allocated(error)) call get_walls(file, problem%mesh, "/mean/walls", wall_columns, self%walls, error)
  end subroutine read_statistics
end module apexflow_statistics
