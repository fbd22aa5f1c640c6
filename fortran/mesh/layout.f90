!> How the grid is shared out among ranks and threads. Every rank holds the whole layout, which is small.
module apexflow_layout
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input
  use apexflow_settings, only: settings_t, patch_t
  use apexflow_communicator, only: communicator_t
  use apexflow_partition, only: cell_range_t, partition_blocks
  use apexflow_grid_file, only: read_grid_points
  use apexflow_regions, only: oriented_range_t, region_t, find_regions
  implicit none (type, external)
  private
  public :: plan_layout

  integer, parameter :: most_halvings = 2, fewest_cells_across = 4
  real(dp), parameter :: line_cut_cost = 1000
  !> A cut across the rows shortens the vectors. With many parts, shunning it would leave slices that are mostly border.
  real(dp), parameter :: row_cut_cost = 2.5_dp
  integer, parameter :: few_parts = 2

  type, extends(oriented_range_t), public :: planned_subdomain_t
    integer :: rank = 0
    logical :: stacked = .false. !< its lines go on from the subdomain before it
  end type planned_subdomain_t

  type, public :: layout_t
    character(:), allocatable :: grid_file
    integer :: dimensions = 3
    logical :: conical = .false. !< one plane of cells, with the axes of three dimensions
    integer :: halvings = 0 !< how often every other grid line can be dropped
    integer :: step(3) = 1 !< points of the file per cell
    integer, allocatable :: points(:, :) !< of the file's blocks
    integer, allocatable :: cells(:, :)
    type(patch_t), allocatable :: patches(:)
    type(planned_subdomain_t), allocatable :: subdomains(:)
  contains
    procedure :: planar, coarsened, subdomain_of
  end type layout_t

contains

  subroutine plan_layout(settings, points, comm, threads, layout, error)
    type(settings_t), intent(in) :: settings
    integer, intent(in) :: points(:, :), threads
    type(communicator_t), intent(in) :: comm
    type(layout_t), intent(out) :: layout
    type(error_t), allocatable, intent(out) :: error
    type(region_t), allocatable :: regions(:)
    integer :: lines(size(points, 2)), b

    layout%grid_file = settings%grid_file
    layout%points = points
    layout%cells = max(points - 1, 1)
    layout%patches = settings%patches
    layout%dimensions = merge(2, 3, all(points(3, :) == 1))
    layout%conical = settings%conical
    if (layout%conical .and. layout%dimensions == 3) then
      call fail(error, bad_input, settings%deck_file//": conical flow needs a grid of one plane, at x = 1")
      return
    end if
    lines = 0
    do b = comm%rank + 1, size(lines), comm%size
      call choose_line(layout, b, lines(b), error)
      if (allocated(error)) exit
    end do
    call comm%agree(error)
    if (allocated(error)) return
    call comm%max(lines)
    regions = find_regions(layout%cells, layout%patches, lines)
    layout%halvings = count_halvings(layout, regions)
    call decompose(layout, regions, comm%size, threads)
  end subroutine plan_layout

  !> Implicit lines run where the spacing is finest, which in a viscous grid is away from the wall.
  subroutine choose_line(layout, block, line, error)
    type(layout_t), intent(in) :: layout
    integer, intent(in) :: block
    integer, intent(out) :: line
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: xyz(:, :, :, :), spacing(:, :, :), finest(:, :)
    real(dp) :: score(3)
    integer :: step(3), last(3), d

    line = 1
    score = huge(score)
    do d = 1, layout%dimensions
      step = max(1, layout%cells(:, block)/8)
      step(d) = 1
      last = 1 + step*((layout%points(:, block) - 1)/step)
      call read_grid_points(layout%grid_file, layout%points, block, [1, 1, 1], last, step, xyz, error)
      if (allocated(error)) return
      spacing = norm2(cshift(xyz, 1, dim=d) - xyz, dim=4)
      finest = minval(spacing, dim=d, mask=spacing > 1.0e-12_dp*maxval(spacing))
      associate (valid => finest < huge(score))
        if (any(valid)) score(d) = sum(log(finest), mask=valid)/count(valid)
      end associate
    end do
    line = minloc(score, dim=1)
  end subroutine choose_line

  pure integer function count_halvings(layout, regions) result(halvings)
    type(layout_t), intent(in) :: layout
    type(region_t), intent(in) :: regions(:)
    integer :: n, factor
    logical :: fits

    do halvings = most_halvings, 1, -1
      factor = 2**halvings
      associate (d => layout%dimensions)
        fits = all(layout%cells(:d, :) >= factor*fewest_cells_across)
        do n = 1, size(layout%patches)
          associate (patch => layout%patches(n))
            fits = fits .and. all(modulo([patch%first, patch%last, patch%donor_first] - 1, factor) == 0)
          end associate
        end do
        do n = 1, size(regions)
          associate (range => regions(n)%ranges(1))
            fits = fits .and. all(modulo([range%first(:d) - 1, range%last(:d)], factor) == 0)
          end associate
        end do
      end associate
      if (fits) return
    end do
  end function count_halvings

  subroutine decompose(layout, regions, ranks, threads)
    type(layout_t), intent(inout) :: layout
    type(region_t), intent(in) :: regions(:)
    integer, intent(in) :: ranks, threads
    type(cell_range_t), allocatable :: ranges(:)
    type(oriented_range_t) :: range
    integer :: sizes(3, size(regions)), offset(3), n, m, total
    real(dp) :: cut_cost(3, size(regions))
    logical :: stacked

    do n = 1, size(regions)
      sizes(:, n) = regions(n)%ranges(1)%extent()
      offset = regions(n)%ranges(2)%extent()
      if (regions(n)%count == 2) sizes(3, n) = sizes(3, n) + offset(3)
      cut_cost(:, n) = [merge(row_cut_cost, 1.0_dp, ranks*threads <= few_parts), 1.0_dp, line_cut_cost]
    end do
    call partition_blocks(sizes, ranks*threads, 2**layout%halvings, cut_cost, ranges)
    allocate (layout%subdomains(2*size(ranges)))
    total = 0
    do n = 1, size(ranges)
      offset = 0
      stacked = .false.
      do m = 1, regions(ranges(n)%block)%count
        associate (whole => regions(ranges(n)%block)%ranges(m))
          range = whole%clipped(ranges(n)%first - offset, ranges(n)%last - offset)
          offset = [0, 0, 1]*whole%extent()
        end associate
        if (any(range%last < range%first)) cycle
        total = total + 1
        layout%subdomains(total)%oriented_range_t = range
        layout%subdomains(total)%rank = ranges(n)%part/threads
        layout%subdomains(total)%stacked = stacked
        stacked = .true.
      end do
    end do
    layout%subdomains = layout%subdomains(:total)
  end subroutine decompose

  !> Whether the flow is two-dimensional, in x and y.
  pure logical function planar(self)
    class(layout_t), intent(in) :: self

    planar = self%dimensions == 2 .and. .not. self%conical
  end function planar

  !> The same layout with every other grid line dropped.
  function coarsened(self) result(coarse)
    class(layout_t), intent(in) :: self
    type(layout_t) :: coarse
    integer :: n

    coarse = self
    coarse%halvings = self%halvings - 1
    coarse%step(:self%dimensions) = 2*self%step(:self%dimensions)
    coarse%cells = (self%cells + 1)/2
    do n = 1, size(self%patches)
      coarse%patches(n)%first = (self%patches(n)%first + 1)/2
      coarse%patches(n)%last = (self%patches(n)%last + 1)/2
      coarse%patches(n)%donor_first = (self%patches(n)%donor_first + 1)/2
    end do
    do n = 1, size(self%subdomains)
      coarse%subdomains(n)%first = (self%subdomains(n)%first + 1)/2
      coarse%subdomains(n)%last = (self%subdomains(n)%last + 1)/2
    end do
  end function coarsened

  !> The subdomain that holds a cell. Neighbouring cells mostly have the same one, so the search starts at a guess.
  pure integer function subdomain_of(self, block, cell, guess) result(n)
    class(layout_t), intent(in) :: self
    integer, intent(in) :: block, cell(3), guess
    integer :: tried

    do tried = 0, size(self%subdomains) - 1
      n = modulo(guess - 1 + tried, size(self%subdomains)) + 1
      if (self%subdomains(n)%block /= block) cycle
      if (all(cell >= self%subdomains(n)%first .and. cell <= self%subdomains(n)%last)) return
    end do
    n = 0
  end function subdomain_of
end module apexflow_layout
