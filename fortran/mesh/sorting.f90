!> Sorts items into numbered bins, and keeps their order within each.
module apexflow_sorting
  implicit none (type, external)
  private
  public :: sorted_into_bins

  type, public :: bins_t
    integer, allocatable :: items(:)
    integer, allocatable :: start(:) !< of each bin in `items`, and of the one after the last
  end type bins_t

contains

  !> `bin` holds the bin of each item, from `first` to `last`.
  pure function sorted_into_bins(bin, first, last) result(bins)
    integer, intent(in) :: bin(:), first, last
    type(bins_t) :: bins
    integer, allocatable :: next(:)
    integer :: n

    allocate (bins%start(first:last + 1), source=0)
    do n = 1, size(bin)
      bins%start(bin(n) + 1) = bins%start(bin(n) + 1) + 1
    end do
    bins%start(first) = 1
    do n = first, last
      bins%start(n + 1) = bins%start(n + 1) + bins%start(n)
    end do
    next = bins%start
    allocate (bins%items(size(bin)))
    do n = 1, size(bin)
      bins%items(next(bin(n))) = n
      next(bin(n)) = next(bin(n)) + 1
    end do
  end function sorted_into_bins
end module apexflow_sorting
