!> Shares blocks among parts by recursive bisection (Berger and Bokhari 1987), cutting a block only where needed.
module apexflow_partition
  use apexflow_kinds, only: dp
  implicit none (type, external)
  private
  public :: partition_blocks

  !> A range of cells of one block, from 1, ends included.
  type, public :: cell_range_t
    integer :: block = 0, first(3) = 1, last(3) = 1
    integer :: part = 0 !< from 0
  end type cell_range_t

  real(dp), parameter :: allowed_excess = 0.07_dp !< of a part's cells over the mean
  real(dp), parameter :: dearest_cut = 2.5_dp !< over the cheapest; beyond it a stepped cut is better

  type :: rules_t
    integer :: granule, thinnest
    real(dp) :: mean !< cells per part
    real(dp), allocatable :: cut_cost(:, :)
  end type rules_t

  !> The aim of one bisection: no more than `limit` cells per part on either side.
  type :: goal_t
    integer :: parts
    real(dp) :: cells, limit
  end type goal_t

  !> A cut after cell `at`.
  type :: cut_t
    integer :: range = 0, direction = 0, at = 0
    real(dp) :: cost = huge(1.0_dp)
  end type cut_t

contains

  subroutine partition_blocks(cells, parts, granule, cut_cost, ranges)
    integer, intent(in) :: cells(:, :) !< (3, blocks)
    integer, intent(in) :: parts
    integer, intent(in) :: granule !< cuts fall on its multiples; no cut leaves fewer than max(4, granule) cells
    real(dp), intent(in) :: cut_cost(:, :) !< (3, blocks): the weight of a cell face cut across each direction
    type(cell_range_t), allocatable, intent(out) :: ranges(:) !< in order of part; a part of a tiny grid may have none
    integer :: block

    ranges = [(cell_range_t(block, [1, 1, 1], cells(:, block), 0), block=1, size(cells, 2))]
    call bisect(rules_t(max(granule, 1), max(4, granule), sum(volume(ranges))/parts, cut_cost), 0, parts, ranges)
  end subroutine partition_blocks

  recursive subroutine bisect(rules, first_part, parts, ranges)
    type(rules_t), intent(in) :: rules
    integer, intent(in) :: first_part, parts
    type(cell_range_t), allocatable, intent(inout) :: ranges(:)
    type(cell_range_t), allocatable :: left(:)
    type(goal_t) :: goal
    real(dp) :: slack
    integer :: left_parts

    ranges%part = first_part
    if (parts == 1 .or. size(ranges) == 0) return
    goal%parts = parts
    goal%cells = sum(volume(ranges))
    ! The last bisections have the coarsest choice of cuts, so the first ones leave them most of the slack.
    slack = max((1 + allowed_excess)*rules%mean - goal%cells/parts, 0.01_dp*rules%mean)
    goal%limit = goal%cells/parts + slack*max(2.0_dp/parts, 0.1_dp)
    call take_half(rules, goal, ranges, left)
    if (size(left) == 0 .or. size(ranges) == 0) then
      ranges = [left, ranges]
      call bisect(rules, first_part, (parts + 1)/2, ranges)
      return
    end if
    left_parts = parts_for(goal, sum(volume(left)))
    call bisect(rules, first_part, left_parts, left)
    call bisect(rules, first_part + left_parts, parts - left_parts, ranges)
    ranges = [left, ranges]
  end subroutine bisect

  !> Moves about half of the cells to the left: whole ranges first, then by one plane cut or a stepped one.
  subroutine take_half(rules, goal, right, left)
    type(rules_t), intent(in) :: rules
    type(goal_t), intent(in) :: goal
    type(cell_range_t), allocatable, intent(inout) :: right(:)
    type(cell_range_t), allocatable, intent(out) :: left(:)
    type(cut_t) :: cheapest, fitting
    real(dp) :: taken, half
    integer :: n

    allocate (left(0))
    half = goal%cells*(goal%parts/2)/goal%parts
    do
      taken = sum(volume(left))
      do
        n = maxloc(volume(right), 1, mask=taken + volume(right) <= goal%limit*(goal%parts/2))
        if (n == 0 .or. taken >= half) exit
        taken = taken + volume(right(n))
        call move(n, right, left)
      end do
      if (load(goal, taken) <= goal%limit) return
      call find_cuts(rules, goal, right, taken, half, cheapest, fitting)
      if (cheapest%range == 0) exit
      if (fitting%cost/dearest_cut <= cheapest%cost) then
        call split(fitting, right)
        call move(fitting%range, right, left)
        return
      end if
      call split(cheapest, right)
    end do
    n = minloc(volume(right), 1)
    if (n == 0) return
    if (size(left) == 0 .or. load(goal, taken + volume(right(n))) < load(goal, taken)) call move(n, right, left)
  end subroutine take_half

  subroutine find_cuts(rules, goal, ranges, taken, half, cheapest, fitting)
    type(rules_t), intent(in) :: rules
    type(goal_t), intent(in) :: goal
    type(cell_range_t), intent(in) :: ranges(:)
    real(dp), intent(in) :: taken, half
    type(cut_t), intent(out) :: cheapest !< of all cuts, placed to come as near to half as it can from below
    type(cut_t), intent(out) :: fitting !< the best of those that meet the goal
    real(dp) :: area, cost, total, score
    integer :: n, d, at

    do n = 1, size(ranges)
      do d = 1, 3
        associate (first => ranges(n)%first(d), last => ranges(n)%last(d))
          area = volume(ranges(n))/(last - first + 1)
          cost = area*rules%cut_cost(d, ranges(n)%block)
          do at = first - 1 + rules%thinnest, last - rules%thinnest
            if (mod(at, rules%granule) /= 0) cycle
            total = taken + area*(at - first + 1)
            if (cost < cheapest%cost) cheapest = cut_t(n, d, at, cost)
            if (cheapest%range == n .and. cheapest%direction == d .and. total <= half) cheapest%at = at
            if (load(goal, total) > goal%limit) cycle
            score = cost*(1 + 10*(load(goal, total)*goal%parts/goal%cells - 1) + abs(total - half)/goal%cells)
            if (score < fitting%cost) fitting = cut_t(n, d, at, score)
          end do
        end associate
      end do
    end do
  end subroutine find_cuts

  !> The number of parts that suits a side with so many cells.
  pure integer function parts_for(goal, cells)
    type(goal_t), intent(in) :: goal
    real(dp), intent(in) :: cells
    integer :: fewest

    fewest = max(goal%parts/3, 1)
    parts_for = min(max(nint(goal%parts*cells/goal%cells), fewest), goal%parts - fewest)
  end function parts_for

  !> Cells per part on the fuller side.
  pure real(dp) function load(goal, left_cells)
    type(goal_t), intent(in) :: goal
    real(dp), intent(in) :: left_cells
    integer :: parts

    parts = parts_for(goal, left_cells)
    load = max(left_cells/parts, (goal%cells - left_cells)/(goal%parts - parts))
  end function load

  !> The lower side keeps the range's place in the list.
  pure subroutine split(cut, ranges)
    type(cut_t), intent(in) :: cut
    type(cell_range_t), allocatable, intent(inout) :: ranges(:)

    ranges = [ranges, ranges(cut%range)]
    ranges(cut%range)%last(cut%direction) = cut%at
    ranges(size(ranges))%first(cut%direction) = cut%at + 1
  end subroutine split

  pure subroutine move(n, from, to)
    integer, intent(in) :: n
    type(cell_range_t), allocatable, intent(inout) :: from(:), to(:)

    to = [to, from(n)]
    from = [from(:n - 1), from(n + 1:)]
  end subroutine move

  elemental real(dp) function volume(range)
    type(cell_range_t), intent(in) :: range

    volume = product(real(range%last - range%first + 1, dp))
  end function volume
end module apexflow_partition
