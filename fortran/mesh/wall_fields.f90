!> Moves values on the boundary faces between the mesh and the wall patches of a file.
module apexflow_wall_fields
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, text
  use apexflow_deck_groups, only: face_names
  use apexflow_hdf5_file, only: hdf5_file_t, hyperslab_t
  use apexflow_boundary_traits, only: boundary_traits_t
  use apexflow_mesh, only: mesh_t
  implicit none (type, external)
  private
  public :: put_walls, get_walls

contains

  !> The groups under /tunnel hold a tunnel's walls, and all others the body's.
  elemental logical function is_wall(traits, group)
    type(boundary_traits_t), intent(in) :: traits
    character(*), intent(in) :: group

    is_wall = merge(traits%enclosure, traits%loaded, index(group, "/tunnel") == 1)
  end function is_wall

  !> The faces that a subdomain has on a patch, and where they lie in the patch's array.
  pure subroutine locate(mesh, subdomain, patch, faces, first, counts)
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: subdomain, patch
    integer, allocatable, intent(out) :: faces(:)
    integer, intent(out) :: first(3), counts(3)
    integer :: n, low(3)

    associate (range => mesh%subdomains(subdomain)%boundary, wall => mesh%layout%patches(patch))
      faces = pack([(n, n=range(1), range(2))], mesh%boundary(range(1):range(2))%patch == patch)
      first = 1
      counts = 0
      if (size(faces) == 0) return
      low = mesh%subdomains(subdomain)%index_of(mesh%boundary(faces(1))%cell)
      counts = mesh%subdomains(subdomain)%index_of(mesh%boundary(faces(size(faces)))%cell) - low + 1
      first = merge(1, low - wall%first + 1, wall%first == wall%last)
    end associate
  end subroutine locate

  !> Writes group/N/name for every wall N. Collective.
  subroutine put_walls(file, mesh, group, names, values)
    type(hdf5_file_t), intent(inout) :: file
    type(mesh_t), intent(in) :: mesh
    character(*), intent(in) :: group, names(:)
    real(dp), intent(in) :: values(:, :) !< (boundary face, name)
    type(hyperslab_t) :: parts(size(mesh%subdomains), size(names))
    integer, allocatable :: faces(:)
    integer :: patch, b, v, found, first(3), counts(3)

    do patch = 1, size(mesh%layout%patches)
      if (.not. is_wall(mesh%traits(patch), group)) cycle
      found = 0
      do b = 1, size(mesh%subdomains)
        call locate(mesh, b, patch, faces, first, counts)
        if (size(faces) == 0) cycle
        found = found + 1
        do v = 1, size(names)
          parts(found, v)%first = first
          parts(found, v)%values = reshape(values(faces, v), counts)
        end do
      end do
      associate (wall => mesh%layout%patches(patch), &
                 path => group//"/"//text(count(is_wall(mesh%traits(:patch), group))))
        do v = 1, size(names)
          call file%put_hyperslabs(path//"/"//trim(names(v)), max(wall%last - wall%first, 1), parts(:found, v))
        end do
        call file%put_attribute(path, "block", wall%block)
        call file%put_attribute(path, "face", face_names(wall%face))
        call file%put_attribute(path, "first", wall%first)
        call file%put_attribute(path, "last", wall%last)
      end associate
    end do
  end subroutine put_walls

  !> Collective.
  subroutine get_walls(file, mesh, group, names, values, error)
    type(hdf5_file_t), intent(inout) :: file
    type(mesh_t), intent(in) :: mesh
    character(*), intent(in) :: group, names(:)
    real(dp), intent(inout) :: values(:, :)
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: part(:, :, :)
    integer, allocatable :: faces(:)
    integer :: patch, b, v, first(3), counts(3)

    patches: do patch = 1, size(mesh%layout%patches)
      if (.not. is_wall(mesh%traits(patch), group)) cycle patches
      do b = 1, size(mesh%subdomains)
        call locate(mesh, b, patch, faces, first, counts)
        if (size(faces) == 0) cycle
        allocate (part(counts(1), counts(2), counts(3)))
        do v = 1, size(names)
          call file%get_hyperslab(group//"/"//text(count(is_wall(mesh%traits(:patch), group)))//"/"//trim(names(v)), &
                                  first, part, error)
          if (allocated(error)) exit patches
          values(faces, v) = reshape(part, [size(faces)])
        end do
        deallocate (part)
      end do
    end do patches
    call mesh%comm%agree(error)
  end subroutine get_walls
end module apexflow_wall_fields
