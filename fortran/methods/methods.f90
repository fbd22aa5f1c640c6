!> Solution methods by name.
module apexflow_methods
  use apexflow_errors, only: error_t, fail, bad_input
  use apexflow_settings, only: settings_t
  use apexflow_method, only: method_t
  use apexflow_steady, only: steady_t
  use apexflow_unsteady, only: unsteady_t
  use apexflow_h_method, only: h_method_t
  use apexflow_particle_method, only: particle_method_t
  implicit none (type, external)
  private
  public :: new_method

contains

  subroutine new_method(settings, method, error)
    type(settings_t), intent(in) :: settings
    class(method_t), allocatable, intent(out) :: method
    type(error_t), allocatable, intent(out) :: error

    select case (settings%model%method)
    case ("finite-volume")
      if (settings%time%steps > 0 .or. settings%moves()) then
        allocate (unsteady_t :: method)
      else
        allocate (steady_t :: method)
      end if
    case ("vortex-particles")
      allocate (particle_method_t :: method)
    case ("h-method")
      allocate (h_method_t :: method)
    case default
      call fail(error, bad_input, settings%deck_file//": &model method = '"//trim(settings%model%method) &
                //"' is unknown. Use finite-volume, vortex-particles or h-method.")
    end select
  end subroutine new_method
end module apexflow_methods
