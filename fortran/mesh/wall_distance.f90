!> The distance from each cell centre to the nearest no-slip face of the whole grid.
module apexflow_wall_distance
  use apexflow_kinds, only: dp
  use apexflow_mesh, only: mesh_t
  use apexflow_metrics, only: boundary_corners
  use apexflow_face_tree, only: face_tree_t, quad_t
  implicit none (type, external)
  private
  public :: wall_faces, measure_wall_distance

  real(dp), parameter, public :: no_wall = 1.0e30_dp !< the distance of ghosts, and in a grid without walls

contains

  !> Places in mesh%boundary.
  pure function wall_faces(mesh) result(faces)
    type(mesh_t), intent(in) :: mesh
    integer, allocatable :: faces(:)
    integer :: n

    faces = pack([(n, n=1, size(mesh%boundary))], mesh%boundary%is%no_slip .and. mesh%boundary%area > 0)
  end function wall_faces

  !> Collective.
  subroutine measure_wall_distance(mesh, distance, nearest, height)
    type(mesh_t), intent(in) :: mesh
    real(dp), allocatable, intent(out) :: distance(:)
    integer, allocatable, intent(out), optional :: nearest(:) !< among the wall_faces of all ranks in turn; 0 for none
    real(dp), allocatable, intent(out), optional :: height(:) !< the part of the distance along that face's normal
    type(face_tree_t) :: tree
    real(dp) :: offset(3)
    integer :: b, j, k, c, row, face

    allocate (distance(mesh%size), source=no_wall)
    if (present(nearest)) allocate (nearest(mesh%size), source=0)
    if (present(height)) allocate (height(mesh%size), source=no_wall)
    call tree%build(gather_walls(mesh))
    if (size(tree%faces) == 0) return
    do b = 1, size(mesh%subdomains)
      !$omp parallel do collapse(2) schedule(dynamic) private(c, row, face, offset)
      do k = mesh%subdomains(b)%first(3), mesh%subdomains(b)%last(3)
        do j = mesh%subdomains(b)%first(2), mesh%subdomains(b)%last(2)
          row = mesh%subdomains(b)%address([mesh%subdomains(b)%first(1), j, k])
          face = 1
          do c = row, row + mesh%subdomains(b)%last(1) - mesh%subdomains(b)%first(1)
            call tree%find_nearest(mesh%centre_of(b, [mesh%subdomains(b)%first(1) + c - row, j, k]), face, offset)
            distance(c) = norm2(offset)
            if (present(nearest)) nearest(c) = face
            if (present(height)) height(c) = abs(dot_product(offset, tree%faces(face)%normal))
          end do
        end do
      end do
    end do
  end subroutine measure_wall_distance

  function gather_walls(mesh) result(quads)
    type(mesh_t), intent(in) :: mesh
    type(quad_t), allocatable :: quads(:)
    integer, parameter :: width = 18
    real(dp), allocatable :: own(:), whole(:)
    integer, allocatable :: faces(:)
    integer :: n

    allocate (faces, source=wall_faces(mesh))
    allocate (own(width*size(faces)))
    do n = 1, size(faces)
      associate (face => mesh%boundary(faces(n)))
        own(width*(n - 1) + 1:width*n) = [boundary_corners(mesh, mesh%points, face), face%centre, -face%normal]
      end associate
    end do
    call mesh%comm%gather_all(own, whole)
    allocate (quads(size(whole)/width))
    do n = 1, size(quads)
      associate (values => whole(width*(n - 1) + 1:width*n))
        quads(n) = quad_t(reshape(values(:12), [3, 4]), values(13:15), values(16:))
      end associate
    end do
  end function gather_walls
end module apexflow_wall_distance
