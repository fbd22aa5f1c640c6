!> Hints for the processor's cache. They change no result.
module apexflow_cache
  use, intrinsic :: iso_c_binding, only: c_bool, c_float, c_int
  implicit none (type, external)
  private
  public :: prefetch, align_arrays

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

    !> While this is on, the large arrays that this thread allocates start at a cache line.
    subroutine align_arrays(on) bind(c, name="apexflow_align_arrays")
      import :: c_bool
      implicit none (type, external)
      logical(c_bool), value, intent(in) :: on
    end subroutine align_arrays
  end interface
end module apexflow_cache
