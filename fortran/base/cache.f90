!> Hints about memory and the processor's cache.
module apexflow_cache
  use, intrinsic :: iso_c_binding, only: c_bool, c_double, c_float, c_int, c_size_t
  implicit none (type, external)
  private
  public :: prefetch, prefetch_rows, align_arrays, release_pages, release_heap

  integer, parameter, public :: ahead = 3 !< slots

  interface
    !> Starts to fetch `count` vectors of lanes, from `skipped` vectors after `start`. They may lie beyond its array.
    !> The processor does not foresee a walk through many such arrays at once.
    pure subroutine prefetch(start, skipped, count) bind(c, name="apexflow_fetch_lines")
      import :: c_float, c_int
      implicit none (type, external)
      real(c_float), intent(in) :: start
      integer(c_int), value, intent(in) :: skipped, count
    end subroutine prefetch

    !> The same for `count` rows of a matrix, from row `first` on.
    pure subroutine prefetch_rows(matrix, rows, columns, first, count) bind(c, name="apexflow_fetch_rows")
      import :: c_double, c_int
      implicit none (type, external)
      integer(c_int), value, intent(in) :: rows, columns, first, count
      real(c_double), intent(in) :: matrix(rows, columns)
    end subroutine prefetch_rows

    !> While this is on, the large arrays that this thread allocates start at a cache line.
    subroutine align_arrays(on) bind(c, name="apexflow_align_arrays")
      import :: c_bool
      implicit none (type, external)
      logical(c_bool), value, intent(in) :: on
    end subroutine align_arrays

    !> Gives the memory of an array back to the system until it is next touched. Its values stay, or become zeros.
    subroutine release_pages(values, count) bind(c, name="apexflow_release_pages")
      import :: c_float, c_size_t
      implicit none (type, external)
      integer(c_size_t), value, intent(in) :: count
      real(c_float), intent(inout) :: values(count)
    end subroutine release_pages

    !> The same for all that has been deallocated.
    subroutine release_heap() bind(c, name="apexflow_release_heap")
      implicit none (type, external)
    end subroutine release_heap
  end interface
end module apexflow_cache
