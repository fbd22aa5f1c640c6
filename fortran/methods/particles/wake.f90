!> The free vortex sheets. A particle is a segment between two markers that move with the flow. It keeps its circulation,
!> so its strength (circulation times length) obeys the Helmholtz equation, and the vorticity stays free of divergence.
!> Row 1 is the youngest. A strip of rings joins it to the edges, with one ring for each link of the chain.
module apexflow_wake
  use apexflow_kinds, only: dp
  use apexflow_lattice, only: lattice_t, leading_edge, trailing_edge
  use apexflow_vortex_segments, only: vortex_segments_t, thin_core
  implicit none (type, external)
  private

  !> A core's radius at birth, in panel widths. From half a width on, the cores of a sheet overlap.
  real(dp), parameter, public :: overlap = 0.5_dp

  type, public :: line_t
    integer :: first = 0, last = 0 !< the links between this emission line and the next
    integer :: previous = 0, next = 0
    integer :: edge = 0, next_edge = 0 !< of the line itself, and of the sheet up to the next line
    real(dp) :: width = 0 !< of the panels that it leaves
    real(dp) :: outward(3) = 0 !< the unit normal of the edge there
  end type line_t

  type, public :: wake_t
    integer :: rows = 0
    integer :: near_rows = 0 !< these are never merged
    real(dp) :: core_growth = 0
    type(line_t), allocatable :: lines(:)
    real(dp), allocatable :: markers(:, :, :) !< (3, line, row)
    real(dp), allocatable :: velocity(:, :, :) !< of each marker, a step ago
    real(dp), allocatable :: age(:)
    real(dp), allocatable :: doublet(:, :) !< (line, row), between this line and row and the next
    real(dp), allocatable :: strip(:) !< the doublet strength beyond each link
  contains
    procedure :: reserve, emit, add_segments, core
  end type wake_t

contains

  subroutine reserve(self, lattice, near_rows, far_rows, core_growth)
    class(wake_t), intent(out) :: self
    type(lattice_t), intent(in) :: lattice
    integer, intent(in) :: near_rows, far_rows
    real(dp), intent(in) :: core_growth
    integer :: lines, links, room, n, k, beside(2)

    links = size(lattice%chain)
    lines = count(lattice%chain%emits)
    allocate (self%lines(lines))
    self%lines%first = pack([(k, k=1, links)], lattice%chain%emits)
    self%lines%last = [self%lines(2:)%first - 1, links]
    self%lines%previous = cshift([(n, n=1, lines)], -1)
    self%lines%next = cshift([(n, n=1, lines)], 1)
    do n = 1, lines
      associate (line => self%lines(n))
        beside = lattice%chain([line%first, self%lines(line%previous)%last])%vortex
        if (beside(1) > 0) line%next_edge = lattice%vortices(beside(1))%edge
        beside = merge(beside, maxval(beside), beside > 0)
        line%edge = minval(lattice%vortices(beside)%edge)
        line%width = maxval(lattice%vortices(beside)%width)
        do k = 1, 2
          line%outward = line%outward + lattice%vortices(beside(k))%head - lattice%vortices(beside(k))%tail
        end do
        line%outward = [-line%outward(2), line%outward(1), 0.0_dp]/norm2(line%outward)
      end associate
    end do
    self%near_rows = near_rows
    self%core_growth = core_growth
    room = near_rows + far_rows
    allocate (self%markers(3, lines, room), self%velocity(3, lines, room), source=0.0_dp)
    allocate (self%age(room), self%doublet(lines, room), self%strip(links), source=0.0_dp)
  end subroutine reserve

  !> Cores spread as under an eddy viscosity in proportion to the circulation that the edge has shed (Squire, 1965).
  !> That keeps conical flow conical, and the turning of an old core within reach of the time step.
  pure real(dp) function core(self, line, row, age)
    class(wake_t), intent(in) :: self
    integer, intent(in) :: line, row
    real(dp), intent(in) :: age
    real(dp) :: shed

    associate (it => self%lines(line))
      if (row == 1) then
        shed = max(abs(self%strip(it%first)), abs(self%strip(self%lines(it%previous)%last)))
      else
        shed = max(abs(self%doublet(line, row - 1)), abs(self%doublet(it%previous, row - 1)))
      end if
      core = sqrt((overlap*it%width)**2 + self%core_growth*shed*age)
    end associate
  end function core

  !> Puts a new row on the edges. By the Kutta condition, the sheet that follows it has the strength of the panels there.
  subroutine emit(self, lattice, panel_doublet)
    class(wake_t), intent(inout) :: self
    type(lattice_t), intent(in) :: lattice
    real(dp), intent(in) :: panel_doublet(:)
    integer :: n

    if (self%rows == size(self%age)) call merge_far_rows(self)
    do n = self%rows, 1, -1
      call copy_row(self, n, n + 1)
    end do
    self%rows = self%rows + 1
    self%age(1) = 0
    do n = 1, size(self%lines)
      associate (first => self%lines(n)%first, last => self%lines(n)%last)
        self%markers(:, n, 1) = lattice%chain(first)%point
        self%doublet(n, 1) = sum(self%strip(first:last))/(last - first + 1)
      end associate
    end do
    do n = 1, size(self%strip)
      if (lattice%chain(n)%vortex > 0) self%strip(n) = panel_doublet(lattice%vortices(lattice%chain(n)%vortex)%right)
    end do
  end subroutine emit

  !> Removes the far row whose neighbours are closest in age, for their age. The two rings that become one keep their
  !> impulse, so the wake is never cut off, and the cost of a step is bounded.
  subroutine merge_far_rows(self)
    type(wake_t), intent(inout) :: self
    real(dp) :: weight
    integer :: row, gone

    associate (age => self%age, near => self%near_rows, last => self%rows)
      gone = near + minloc([((age(row + 1) - age(row - 1))/(age(row) - 0.77_dp*age(near)), row=near + 1, last - 1)], 1)
      weight = (age(gone) - age(gone - 1))/(age(gone + 1) - age(gone - 1))
    end associate
    self%doublet(:, gone - 1) = weight*self%doublet(:, gone - 1) + (1 - weight)*self%doublet(:, gone)
    do row = gone + 1, self%rows
      call copy_row(self, row, row - 1)
    end do
    self%rows = self%rows - 1
  end subroutine merge_far_rows

  subroutine copy_row(self, from, to)
    type(wake_t), intent(inout) :: self
    integer, intent(in) :: from, to

    self%markers(:, :, to) = self%markers(:, :, from)
    self%velocity(:, :, to) = self%velocity(:, :, from)
    self%doublet(:, to) = self%doublet(:, from)
    self%age(to) = self%age(from)
  end subroutine copy_row

  !> Adds every particle but those on the edges themselves.
  !> With `for_wing`, the trailing sheet of attached flow is not smoothed: it never comes near a control point.
  subroutine add_segments(self, lattice, for_wing, segments)
    class(wake_t), intent(in) :: self
    type(lattice_t), intent(in) :: lattice
    logical, intent(in) :: for_wing
    type(vortex_segments_t), intent(inout) :: segments
    real(dp) :: from(3), to(3)
    integer :: n, row, k
    logical :: smooth

    if (self%rows == 0) return
    smooth = .not. for_wing .or. any(self%lines%edge == leading_edge)
    do n = 1, size(self%lines)
      associate (line => self%lines(n), markers => self%markers, doublet => self%doublet)
        to = markers(:, n, 1)
        do k = line%first, line%last
          from = to
          to = from + (markers(:, line%next, 1) - from)/(line%last - k + 1)
          call segments%add(lattice%chain(k)%point, from, self%strip(k) - self%strip(modulo(k - 2, size(self%strip)) + 1), &
                            merge(along(n, 1, self%age(1)/2), across(n, 1), k == line%first))
          call segments%add(from, to, self%strip(k) - doublet(n, 1), across(n, 1))
        end do
        do row = 2, self%rows
          call segments%add(markers(:, n, row - 1), markers(:, n, row), doublet(n, row - 1) - doublet(line%previous, row - 1), &
                            along(n, row, (self%age(row - 1) + self%age(row))/2))
          call segments%add(markers(:, n, row), markers(:, line%next, row), doublet(n, row - 1) - doublet(n, row), across(n, row))
        end do
      end associate
    end do
  contains
    pure real(dp) function along(line, row, age)
      integer, intent(in) :: line, row
      real(dp), intent(in) :: age

      along = thin_core
      if (.not. for_wing .or. (smooth .and. row > 1) .or. self%lines(line)%edge /= trailing_edge) along = self%core(line, row, age)
    end function along

    pure real(dp) function across(line, row)
      integer, intent(in) :: line, row

      across = thin_core
      if (.not. for_wing .or. (smooth .and. row > 1) .or. self%lines(line)%next_edge /= trailing_edge) then
        across = max(self%core(line, row, self%age(row)), self%core(self%lines(line)%next, row, self%age(row)))
      end if
    end function across
  end subroutine add_segments
end module apexflow_wake
