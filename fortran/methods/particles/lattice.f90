!> The lifting surface in the plane z = 0: panels of constant doublet strength, each of which is a ring of vortices.
!> docs/theory/vortex-particles.md describes the file that it comes from.
module apexflow_lattice
  use apexflow_kinds, only: dp
  use apexflow_vortex_segments, only: vortex_segments_t, thin_core
  implicit none (type, external)
  private

  integer, parameter, public :: bound = 0, leading_edge = 1, side_edge = 2, trailing_edge = 3

  !> A side of a ring. Its circulation is the doublet strength on its right minus that on its left, seen from above.
  type, public :: vortex_t
    real(dp) :: tail(3) = 0, head(3) = 0
    integer :: right = 0, left = 0 !< panels; left is 0 on an edge of the wing
    integer :: edge = bound !< the edge whose sheet it feeds
    real(dp) :: right_fraction = 1 !< of its load that the right panel takes
    real(dp) :: width = 0 !< of its panels, across it
  end type vortex_t

  !> The edges that shed are one closed chain, clockwise from above. A link runs from its point to that of the next.
  type, public :: link_t
    real(dp) :: point(3) = 0
    integer :: vortex = 0 !< 0 where the chain crosses a stretch that does not shed
    logical :: emits = .true. !< an emission line starts at the point; otherwise its neighbours carry its vorticity
  end type link_t

  type, public :: lattice_t
    logical :: half = .false.
    real(dp), allocatable :: corners(:, :, :) !< (3, 4, panel)
    real(dp), allocatable :: controls(:, :) !< (3, panel), where no flow may pass
    real(dp), allocatable :: area(:)
    type(vortex_t), allocatable :: vortices(:)
    type(link_t), allocatable :: chain(:)
    real(dp), allocatable :: inverse(:, :) !< doublet strengths per unit of upwash
  contains
    procedure :: complete, covers
  end type lattice_t

contains

  !> Derives the areas, the widths and the inverse of the influence matrix.
  subroutine complete(self)
    class(lattice_t), intent(inout) :: self
    type(vortex_segments_t) :: segment
    real(dp), allocatable :: velocity(:, :)
    integer :: n

    associate (a => self%corners(:, 3, :) - self%corners(:, 1, :), b => self%corners(:, 4, :) - self%corners(:, 2, :))
      self%area = abs(a(1, :)*b(2, :) - a(2, :)*b(1, :))/2
    end associate
    allocate (self%inverse(size(self%area), size(self%area)), velocity(3, size(self%area)), source=0.0_dp)
    call segment%reserve(1, self%half)
    do n = 1, size(self%vortices)
      associate (vortex => self%vortices(n))
        vortex%width = (self%area(vortex%right) + self%area(merge(vortex%left, vortex%right, vortex%left > 0))) &
                       /(2*norm2(vortex%head - vortex%tail))
        segment%count = 0
        call segment%add(vortex%tail, vortex%head, 1.0_dp, thin_core)
        velocity = 0
        call segment%induce(self%controls, velocity)
        self%inverse(:, vortex%right) = self%inverse(:, vortex%right) - velocity(3, :)
        if (vortex%left > 0) self%inverse(:, vortex%left) = self%inverse(:, vortex%left) + velocity(3, :)
      end associate
    end do
    call invert(self%inverse)
  end subroutine complete

  !> Gauss-Jordan in place. Rings in one plane give a diagonally dominant matrix, which needs no pivoting.
  subroutine invert(matrix)
    real(dp), contiguous, intent(inout) :: matrix(:, :)
    real(dp) :: column(size(matrix, 1)), factor
    integer :: k, n

    do k = 1, size(matrix, 2)
      column = matrix(:, k)
      matrix(:, k) = 0
      matrix(k, k) = 1
      do n = 1, size(matrix, 2)
        factor = matrix(k, n)/column(k)
        matrix(:, n) = matrix(:, n) - factor*column
        matrix(k, n) = factor
      end do
    end do
  end subroutine invert

  !> Whether a point lies straight above or below the rings, by counting the edges upstream of it.
  pure logical function covers(self, point)
    class(lattice_t), intent(in) :: self
    real(dp), intent(in) :: point(3)
    integer :: n

    covers = .false.
    do n = 1, size(self%vortices)
      associate (a => self%vortices(n)%tail, b => self%vortices(n)%head)
        if (self%vortices(n)%left > 0 .or. ((a(2) > point(2)) .eqv. (b(2) > point(2)))) cycle
        if (a(1) + (b(1) - a(1))*(point(2) - a(2))/(b(2) - a(2)) < point(1)) covers = .not. covers
      end associate
    end do
  end function covers
end module apexflow_lattice
