!> Closures by name.
module apexflow_closures
  use apexflow_errors, only: error_t, fail, bad_input
  use apexflow_settings, only: settings_t
  use apexflow_closure, only: closure_t
  use apexflow_baldwin_lomax, only: baldwin_lomax_t
  use apexflow_spalart_allmaras, only: spalart_allmaras_t
  use apexflow_sst, only: sst_t
  use apexflow_wilcox1988, only: wilcox1988_t
  use apexflow_wilcox1998, only: new_wilcox1998
  use apexflow_wilcox2006, only: new_wilcox2006
  implicit none (type, external)
  private
  public :: new_closure

contains

  !> Laminar flow leaves the closure unallocated.
  subroutine new_closure(settings, closure, error)
    type(settings_t), intent(in) :: settings
    class(closure_t), allocatable, intent(out) :: closure
    type(error_t), allocatable, intent(out) :: error

    select case (settings%model%turbulence)
    case ("laminar")
      continue
    case ("baldwin-lomax")
      allocate (baldwin_lomax_t :: closure)
    case ("sa")
      allocate (spalart_allmaras_t :: closure)
    case ("wilcox1988")
      allocate (wilcox1988_t :: closure)
    case ("wilcox1998")
      allocate (closure, source=new_wilcox1998())
    case ("wilcox2006")
      allocate (closure, source=new_wilcox2006())
    case ("sst")
      allocate (sst_t :: closure)
    case default
      call fail(error, bad_input, settings%deck_file//": &model turbulence = '"//trim(settings%model%turbulence) &
                //"' is unknown. Use laminar, baldwin-lomax, sa, wilcox1988, wilcox1998, wilcox2006 or sst.")
    end select
  end subroutine new_closure
end module apexflow_closures
