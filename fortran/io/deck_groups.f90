!> The groups of the deck that repeat: &boundary and &join.
module apexflow_deck_groups
  use apexflow_deck_keys, only: boundary_types, read_boundary_values
  use apexflow_namelist, only: group_t
  use apexflow_settings, only: name_length, patch_t
  implicit none (type, external)
  private
  public :: read_boundary, read_join

  character(4), parameter, public :: face_names(6) = ["imin", "imax", "jmin", "jmax", "kmin", "kmax"]

contains

  subroutine read_boundary(group, patch)
    type(group_t), intent(inout) :: group
    type(patch_t), intent(out) :: patch

    call read_place(group, patch)
    call group%need("type")
    call group%get("type", patch%type)
    call group%require(patch%type /= "join", "type", "is no boundary type: write a &join group")
    call group%check_choice("type", patch%type, boundary_types)
    call read_boundary_values(group, patch)
  end subroutine read_boundary

  subroutine read_join(group, patch)
    type(group_t), intent(inout) :: group
    type(patch_t), intent(out) :: patch
    integer :: d

    call read_place(group, patch)
    patch%type = "join"
    call group%need("donor")
    call group%get("donor", patch%donor)
    call group%need("donor_first")
    call group%get("donor_first", patch%donor_first)
    call group%get("transform", patch%transform)
    call group%require(all([(any(abs(patch%transform) == d), d=1, 3)]), "transform", &
                       "must hold each of 1, 2 and 3 once, with either sign")
    call group%get("shift", patch%shift)
  end subroutine read_join

  subroutine read_place(group, patch)
    type(group_t), intent(inout) :: group
    type(patch_t), intent(inout) :: patch
    character(name_length) :: face

    call group%need("block")
    call group%get("block", patch%block)
    face = ""
    call group%need("face")
    call group%get("face", face)
    patch%face = findloc(face_names == face, .true., 1)
    call group%check_choice("face", face, face_names)
    call group%need("first")
    call group%get("first", patch%first)
    call group%need("last")
    call group%get("last", patch%last)
    call group%require(all(patch%first <= patch%last), "last", "must not lie before first")
  end subroutine read_place
end module apexflow_deck_groups
