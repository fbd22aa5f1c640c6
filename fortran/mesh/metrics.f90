!> Reads the grid's points, and sets the geometry that a mesh stores: its volumes, and what lies on its boundaries.
module apexflow_metrics
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input, text
  use apexflow_grid_file, only: read_grid_points
  use apexflow_patches, only: normal_of, outward_of, find_patch
  use apexflow_mesh, only: mesh_t, subdomain_t, points_t, boundary_face_t
  use apexflow_geometry, only: areas_t, measure_areas, measure_centres, measure_volumes
  implicit none (type, external)
  private
  public :: read_points, measure, boundary_corners, cross

  real(dp), parameter, public :: slice = 1.0_dp/256 !< the depth in x of the cells of a conical grid

contains

  subroutine read_points(mesh, points, error, other_file)
    type(mesh_t), intent(in) :: mesh
    type(points_t), allocatable, intent(out) :: points(:)
    type(error_t), allocatable, intent(out) :: error
    character(*), intent(in), optional :: other_file !< with the blocks of the mesh's own
    character(:), allocatable :: path
    real(dp), allocatable :: xyz(:, :, :, :)
    integer :: b

    path = mesh%layout%grid_file
    if (present(other_file)) path = other_file
    allocate (points(size(mesh%subdomains)))
    do b = 1, size(mesh%subdomains)
      associate (layout => mesh%layout, low => mesh%subdomains(b)%first, high => mesh%subdomains(b)%last, &
                 block => mesh%subdomains(b)%block)
        call read_grid_points(path, layout%points, block, (low - 1)*layout%step + 1, &
                              min(high*layout%step + 1, layout%points(:, block)), layout%step, xyz, error)
        if (allocated(error)) exit
        allocate (points(b)%xyz(low(1):high(1) + 1, low(2):high(2) + 1, low(3):high(3) + 1, 3))
      end associate
      if (mesh%dimensions == 3) then
        points(b)%xyz(:, :, :, :) = xyz
      else if (mesh%layout%conical) then
        points(b)%xyz(:, :, 1, :) = (1 - slice/2)*xyz(:, :, 1, :)
        points(b)%xyz(:, :, 2, :) = (1 + slice/2)*xyz(:, :, 1, :)
      else
        points(b)%xyz(:, :, :, :2) = spread(xyz(:, :, 1, :2), 3, 2)
        points(b)%xyz(:, :, 1, 3) = -0.5_dp
        points(b)%xyz(:, :, 2, 3) = 0.5_dp
      end if
    end do
    call mesh%comm%agree(error)
  end subroutine read_points

  !> Sets all the geometry of a connected mesh. A grid that deforms calls it again.
  subroutine measure(mesh, error)
    type(mesh_t), intent(inout) :: mesh
    type(error_t), allocatable, intent(out) :: error
    integer :: votes(size(mesh%layout%cells, 2)), subdomain_votes(size(mesh%subdomains)), b
    real(dp), allocatable :: volume(:), centres(:, :)

    call move_alloc(mesh%volume, volume)
    allocate (centres(mesh%size, 3))
    !$omp parallel do schedule(dynamic)
    do b = 1, size(mesh%subdomains)
      call measure_subdomain(mesh, mesh%subdomains(b), volume, centres, subdomain_votes(b))
    end do
    call move_alloc(volume, mesh%volume)
    ! A block is left-handed if most of its volumes come out negative.
    votes = [(sum(subdomain_votes, mask=mesh%subdomains%block == b), b=1, size(votes))]
    call mesh%comm%sum(votes)
    do b = 1, size(mesh%subdomains)
      if (votes(mesh%subdomains(b)%block) < 0) then
        associate (first => mesh%subdomains(b)%span(1), last => mesh%subdomains(b)%span(2))
          mesh%subdomains(b)%handedness = -mesh%subdomains(b)%handedness
          mesh%volume(first:last) = -mesh%volume(first:last)
        end associate
      end if
      if (.not. allocated(error)) call check_volumes(mesh, mesh%subdomains(b), error)
    end do
    call mesh%comm%agree(error)
    if (allocated(error)) return
    mesh%volume = abs(mesh%volume)
    call measure_ghosts(mesh, centres)
  end subroutine measure

  pure function cross(a, b)
    real(dp), intent(in) :: a(3), b(3)
    real(dp) :: cross(3)

    cross = [a(2)*b(3) - a(3)*b(2), a(3)*b(1) - a(1)*b(3), a(1)*b(2) - a(2)*b(1)]
  end function cross

  !> The corners of the low face of a cell, in order round the face.
  pure function face_corners(points, cell, direction) result(corners)
    type(points_t), intent(in) :: points
    integer, intent(in) :: cell(3), direction
    real(dp) :: corners(3, 4)
    integer, parameter :: along(3, 3) = reshape([0, 1, 0, 0, 0, 1, 1, 0, 0], [3, 3])
    integer, parameter :: across(3, 3) = reshape([0, 0, 1, 1, 0, 0, 0, 1, 0], [3, 3])
    integer :: n, at(3)

    do n = 1, 4
      at = cell + merge(1, 0, n == 2 .or. n == 3)*along(:, direction) + merge(1, 0, n >= 3)*across(:, direction)
      corners(:, n) = points%xyz(at(1), at(2), at(3), :)
    end do
  end function face_corners

  pure function boundary_corners(mesh, points, face) result(corners)
    type(mesh_t), intent(in) :: mesh
    type(points_t), intent(in) :: points(:)
    type(boundary_face_t), intent(in) :: face
    real(dp) :: corners(3, 4)
    integer :: cell(3)

    cell = mesh%subdomains(face%subdomain)%index_of(face%cell)
    if (face%outward > 0) cell(face%direction) = cell(face%direction) + 1
    corners = face_corners(points(face%subdomain), cell, face%direction)
  end function boundary_corners

  pure subroutine measure_subdomain(mesh, subdomain, volume, centres, vote)
    type(mesh_t), intent(in) :: mesh
    type(subdomain_t), intent(in) :: subdomain
    real(dp), contiguous, intent(inout) :: volume(:), centres(:, :)
    integer, intent(out) :: vote
    type(areas_t) :: areas
    integer :: r, row

    vote = 0
    do r = 1, size(subdomain%cell_pencils)
      associate (pencil => subdomain%cell_pencils(r))
        call measure_areas(mesh, pencil, areas)
        call measure_volumes(mesh, pencil, areas, volume(pencil%first:))
        call measure_centres(mesh, pencil, pencil%first, centres)
        do row = pencil%first, pencil%first + pencil%count - 1, subdomain%stride(2)
          vote = vote + 2*count(volume(row:row + pencil%length - 1) > 0) - pencil%length
        end do
      end associate
    end do
  end subroutine measure_subdomain

  subroutine check_volumes(mesh, subdomain, error)
    type(mesh_t), intent(in) :: mesh
    type(subdomain_t), intent(in) :: subdomain
    type(error_t), allocatable, intent(out) :: error
    integer :: j, k, c, row

    do k = subdomain%first(3), subdomain%last(3)
      do j = subdomain%first(2), subdomain%last(2)
        row = subdomain%address([subdomain%first(1), j, k])
        do c = row, row + subdomain%last(1) - subdomain%first(1)
          if (mesh%volume(c) > 0) cycle
          call fail(error, bad_input, mesh%layout%grid_file//": zero or negative volume ("//text(mesh%volume(c)) &
                    //") in "//mesh%place(c)//". Unfold the grid there.")
          return
        end do
      end do
    end do
  end subroutine check_volumes

  subroutine measure_ghosts(mesh, centres)
    type(mesh_t), intent(inout) :: mesh
    real(dp), intent(inout) :: centres(mesh%size, 3)
    real(dp) :: corners(3, 4)
    integer :: n, d

    call mesh%near_halo%exchange(mesh%size, 1, mesh%volume)
    call mesh%near_halo%exchange(mesh%size, 3, centres)
    do n = 1, size(mesh%links)
      associate (link => mesh%links(n), subdomain => mesh%subdomains(mesh%links(n)%subdomain))
        d = normal_of(link%face)
        link%centre = centres(subdomain%address(link%cell) + outward_of(link%face)*subdomain%stride(d), :)
        if (link%cell(d) /= merge(mesh%layout%cells(d, subdomain%block), 1, outward_of(link%face) > 0)) cycle
        link%centre = link%centre &
                      + mesh%layout%patches(find_patch(mesh%layout%patches, subdomain%block, link%face, link%cell))%shift
      end associate
    end do
    do n = 1, size(mesh%boundary)
      associate (face => mesh%boundary(n))
        corners = boundary_corners(mesh, mesh%points, face)
        face%centre = sum(corners, dim=2)/4
        face%normal = sign(1, face%outward)*mesh%subdomains(face%subdomain)%handedness*cross(corners(:, 3) - corners(:, 1), &
            corners(:, 4) - corners(:, 2))/2
        face%area = norm2(face%normal)
        face%normal = face%normal/max(face%area, tiny(1.0_dp))
        mesh%volume(face%cell + face%outward) = mesh%volume(face%cell)
      end associate
    end do
  end subroutine measure_ghosts
end module apexflow_metrics
