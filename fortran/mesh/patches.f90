!> Index arithmetic on the patches of block faces.
module apexflow_patches
  use apexflow_settings, only: patch_t
  implicit none (type, external)
  private
  public :: normal_of, outward_of, donor_cell, pass_through, find_patch

contains

  elemental integer function normal_of(face)
    integer, intent(in) :: face

    normal_of = (face + 1)/2
  end function normal_of

  !> +1 on a max face, -1 on a min face.
  elemental integer function outward_of(face)
    integer, intent(in) :: face

    outward_of = 1 - 2*modulo(face, 2)
  end function outward_of

  !> The donor's index of a cell, which may lie anywhere in this block's index space.
  pure function donor_cell(join, cell) result(donor)
    type(patch_t), intent(in) :: join
    integer, intent(in) :: cell(3)
    integer :: donor(3), d, e

    do d = 1, 3
      e = abs(join%transform(d))
      if (join%transform(d) > 0) then
        donor(e) = join%donor_first(e) + cell(d) - join%first(d)
      else
        donor(e) = join%donor_first(e) - (cell(d) - join%first(d)) - 1
      end if
    end do
  end function donor_cell

  !> Takes a cell just beyond a join, and the face that it heads for, into the donor's block.
  pure subroutine pass_through(join, block, cell, face)
    type(patch_t), intent(in) :: join
    integer, intent(out) :: block
    integer, intent(inout) :: cell(3), face
    integer :: along

    along = join%transform(normal_of(face))*outward_of(face)
    block = join%donor
    cell = max(1, donor_cell(join, cell))
    face = 2*abs(along) - merge(0, 1, along > 0)
  end subroutine pass_through

  !> Whether the patch lies over this cell, seen along the normal of its face.
  pure logical function covers(patch, cell)
    type(patch_t), intent(in) :: patch
    integer, intent(in) :: cell(3)

    covers = all(patch%first == patch%last .or. (cell >= patch%first .and. cell < patch%last))
  end function covers

  pure integer function find_patch(patches, block, face, cell) result(n)
    type(patch_t), intent(in) :: patches(:)
    integer, intent(in) :: block, face, cell(3)

    do n = 1, size(patches)
      if (patches(n)%block /= block .or. patches(n)%face /= face) cycle
      if (covers(patches(n), cell)) return
    end do
    n = 0
  end function find_patch
end module apexflow_patches
