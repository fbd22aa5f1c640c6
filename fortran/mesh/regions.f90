!> Groups the grid into regions of whole implicit lines.
!>
!> The two sides of a wake cut are tied as tightly as neighbours in a boundary layer, so a line must not end there.
!> A block that is joined to itself is therefore folded: one region holds both halves, with lines that cross the cut.
module apexflow_regions
  use apexflow_settings, only: patch_t
  use apexflow_patches, only: normal_of, outward_of, donor_cell
  implicit none (type, external)
  private
  public :: find_regions

  !> A range of cells. Region direction n, of which the third is the line, runs along or against block direction axis(n).
  type, public :: oriented_range_t
    integer :: block = 0, first(3) = 1, last(3) = 0, axis(3) = [1, 2, 3]
  contains
    procedure :: extent, clipped
  end type oriented_range_t

  type, public :: region_t
    integer :: count = 1
    type(oriented_range_t) :: ranges(2) !< the lines of the first go on in the second
  end type region_t

contains

  !> Cells along the region's directions.
  pure function extent(self)
    class(oriented_range_t), intent(in) :: self
    integer :: extent(3)

    extent = self%last(abs(self%axis)) - self%first(abs(self%axis)) + 1
  end function extent

  !> The part of a range between two indices along the region's directions.
  pure function clipped(self, low, high) result(part)
    class(oriented_range_t), intent(in) :: self
    integer, intent(in) :: low(3), high(3)
    type(oriented_range_t) :: part
    integer :: n, d, from(3), to(3)

    part = oriented_range_t(self%block, self%first, self%last, self%axis)
    from = max(low, 1)
    to = min(high, self%extent())
    do n = 1, 3
      d = abs(self%axis(n))
      part%first(d) = merge(self%first(d) + from(n) - 1, self%last(d) - to(n) + 1, self%axis(n) > 0)
      part%last(d) = part%first(d) + to(n) - from(n)
    end do
  end function clipped

  function find_regions(cells, patches, lines) result(regions)
    integer, intent(in) :: cells(:, :)
    type(patch_t), intent(in) :: patches(:)
    integer, intent(in) :: lines(:) !< the line direction of each block
    type(region_t), allocatable :: regions(:)
    type(patch_t), allocatable :: joins(:)
    type(oriented_range_t) :: whole
    logical :: taken(size(lines))
    integer :: b, face

    allocate (regions(0))
    taken = .false.
    do b = 1, size(lines)
      whole = oriented_range_t(b, [1, 1, 1], cells(:, b), [pack([1, 2, 3], [1, 2, 3] /= lines(b)), lines(b)])
      do face = 2*lines(b) - 1, 2*lines(b)
        joins = pack(patches, patches%block == b .and. patches%face == face .and. patches%type == "join")
        if (taken(b) .or. size(joins) == 0) cycle
        if (all(joins%donor == b)) then
          call fold(whole, joins, regions, taken(b))
        else if (all(joins%donor == joins(1)%donor) .and. joins(1)%donor > b) then
          if (taken(joins(1)%donor) .or. abs(joins(1)%transform(lines(b))) /= lines(joins(1)%donor)) cycle
          if (.not. faces_match(whole, joins, cells(:, joins(1)%donor))) cycle
          regions = [regions, stacked(whole, joins(1), cells(lines(joins(1)%donor), joins(1)%donor))]
          taken([b, joins(1)%donor]) = .true.
        end if
      end do
      if (.not. taken(b)) regions = [regions, region_t(1, [whole, oriented_range_t()])]
    end do
  end function find_regions

  !> Folds a block about each index at which its joins reflect it, if all of them do. Where that is the middle of a cell,
  !> as on a C grid with an odd number of cells on its wall, the line of that cell is a region of its own.
  subroutine fold(whole, joins, regions, folded)
    type(oriented_range_t), intent(in) :: whole
    type(patch_t), intent(in) :: joins(:)
    type(region_t), allocatable, intent(inout) :: regions(:)
    logical, intent(out) :: folded
    type(oriented_range_t) :: part
    integer :: creases(size(joins)), half_length(size(joins)), odd(size(joins)), reflection(3), line, d, other, n, done

    line = whole%axis(3)
    d = merge(whole%axis(1), whole%axis(2), joins(1)%transform(whole%axis(1)) < 0)
    other = 6 - line - d
    reflection([line, d, other]) = [-line, -d, other]
    creases = (joins%first(d) + joins%donor_first(d))/2
    odd = modulo(joins%first(d) + joins%donor_first(d), 2)
    do n = 1, size(joins)
      half_length(n) = min(creases(n) - 1, whole%last(d) + 1 - creases(n) - odd(n), &
                           minval((abs(creases - creases(n)) - maxval(odd))/2, mask=creases /= creases(n)))
      folded = all(joins(n)%transform == reflection .or. whole%last == 1) &
               .and. joins(n)%first(other) == joins(n)%donor_first(other) &
               .and. all(odd == odd(n) .or. creases /= creases(n)) &
               .and. joins(n)%first(d) >= creases(n) - half_length(n) .and. joins(n)%last(d) <= creases(n) + odd(n) + half_length(n)
      if (.not. folded) return
    end do

    part = whole
    done = 0
    do while (done < whole%last(d))
      n = minloc(creases, dim=1, mask=creases > done + 1)
      part%first(d) = done + 1
      part%last(d) = whole%last(d)
      if (n > 0) part%last(d) = creases(n) - half_length(n) - 1
      if (part%last(d) > done) regions = [regions, region_t(1, [part, oriented_range_t()])]
      if (n == 0) exit
      part%first(d) = creases(n) - half_length(n)
      part%last(d) = creases(n) - 1
      regions = [regions, stacked(part, joins(n), whole%last(line))]
      part%first(d) = creases(n)
      part%last(d) = creases(n)
      if (odd(n) == 1) regions = [regions, region_t(1, [part, oriented_range_t()])]
      done = creases(n) + odd(n) + half_length(n) - 1
    end do
  end subroutine fold

  !> Whether the joins are all parts of one map of the whole face onto the donor's whole face.
  pure logical function faces_match(whole, joins, donor_cells)
    type(oriented_range_t), intent(in) :: whole
    type(patch_t), intent(in) :: joins(:)
    integer, intent(in) :: donor_cells(3)
    type(region_t) :: region
    integer :: n

    region = stacked(whole, joins(1), donor_cells(abs(joins(1)%transform(whole%axis(3)))))
    faces_match = all(region%ranges(2)%first == 1 .and. region%ranges(2)%last == donor_cells)
    do n = 2, size(joins)
      faces_match = faces_match .and. all(joins(n)%transform == joins(1)%transform) &
                    .and. all(donor_cell(joins(n), whole%first) == donor_cell(joins(1), whole%first))
    end do
  end function faces_match

  !> A range, with its lines turned towards a join, and the range of the given depth that lies beyond the join.
  pure function stacked(near, join, depth) result(region)
    type(oriented_range_t), intent(in) :: near
    type(patch_t), intent(in) :: join
    integer, intent(in) :: depth
    type(region_t) :: region
    type(oriented_range_t) :: far
    integer :: low(3), high(3), line

    line = normal_of(join%face)
    region%count = 2
    region%ranges(1) = near
    region%ranges(1)%axis(3) = outward_of(join%face)*line
    low = near%first
    high = near%last
    low(line) = merge(near%last(line) + 1, 1 - depth, outward_of(join%face) > 0)
    high(line) = low(line) + depth - 1
    far%block = join%donor
    far%first = max(1, min(donor_cell(join, low), donor_cell(join, high)))
    far%last = far%first + abs(donor_cell(join, high) - donor_cell(join, low))
    far%axis = sign(1, region%ranges(1)%axis)*join%transform(abs(near%axis))
    region%ranges(2) = far
  end function stacked
end module apexflow_regions
