!> Numbers of a deck's group that have a sign to keep.
module apexflow_deck_values
  use apexflow_kinds, only: dp
  use apexflow_namelist, only: group_t
  implicit none (type, external)
  private
  public :: get_positive, need_positive, get_not_negative

contains

  subroutine get_positive(group, key, value)
    type(group_t), intent(inout) :: group
    character(*), intent(in) :: key
    real(dp), intent(inout) :: value

    call group%get(key, value)
    call group%require(value > 0, key, "must be above 0")
  end subroutine get_positive

  subroutine need_positive(group, key, value)
    type(group_t), intent(inout) :: group
    character(*), intent(in) :: key
    real(dp), intent(inout) :: value

    call group%need(key)
    call get_positive(group, key, value)
  end subroutine need_positive

  subroutine get_not_negative(group, key, value)
    type(group_t), intent(inout) :: group
    character(*), intent(in) :: key
    real(dp), intent(inout) :: value

    call group%get(key, value)
    call group%require(value >= 0, key, "must not be negative")
  end subroutine get_not_negative
end module apexflow_deck_values
