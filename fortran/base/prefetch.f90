!> The processor does not foresee a walk through many arrays of lanes at once, so the line kernels ask ahead.
module apexflow_prefetch
  use, intrinsic :: iso_c_binding, only: c_float, c_int
  implicit none (type, external)
  private
  public :: prefetch

  integer, parameter, public :: ahead = 3 !< slots

  interface
    !> Starts to fetch `count` vectors of lanes, from `skipped` vectors after `start`. They may lie beyond its array.
    pure subroutine prefetch(start, skipped, count) bind(c, name="apexflow_fetch_lines")
      import :: c_float, c_int
      implicit none (type, external)
      real(c_float), intent(in) :: start
      integer(c_int), value, intent(in) :: skipped, count
    end subroutine prefetch
  end interface
end module apexflow_prefetch
