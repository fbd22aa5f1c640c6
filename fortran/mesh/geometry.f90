!> Areas, centres and volumes from the points, a pencil at a time. The faces of every cell close exactly.
!> Areas and centres are not stored: working them out costs no more than fetching them would.
module apexflow_geometry
  use apexflow_kinds, only: dp, chunk
  use apexflow_mesh, only: mesh_t, pencil_t
  implicit none (type, external)
  private
  public :: measure_areas, measure_centres, measure_volumes, measure_surfaces, measure_all_areas, mean_areas, describe_faces

  !> The area vectors round a pencil of cells. Pencils of one subdomain leave the same gaps between their rows, where they are zero.
  type, public :: areas_t
    real(dp) :: vector(2*chunk + 8, 3, 3) = 0 !< (face, component, direction); see `rise` in pencil_t
  end type areas_t

  !> A pencil of faces.
  type, public :: faces_t
    real(dp) :: vector(chunk, 3), normal(chunk, 3), area(chunk)
    real(dp) :: scale(chunk) !< one over the mean volume of the two cells
    real(dp) :: conductance(chunk) !< area over distance
  end type faces_t

contains

  !> The place of a pencil's first point among those of its subdomain, and the strides there.
  pure subroutine find_points(mesh, pencil, first, stride)
    type(mesh_t), intent(in) :: mesh
    type(pencil_t), intent(in) :: pencil
    integer, intent(out) :: first, stride(4)

    associate (subdomain => mesh%subdomains(pencil%subdomain))
      stride(1) = 1
      stride(2) = subdomain%last(1) - subdomain%first(1) + 2
      stride(3) = stride(2)*(subdomain%last(2) - subdomain%first(2) + 2)
      stride(4) = stride(3)*(subdomain%last(3) - subdomain%first(3) + 2)
      first = 1 + sum((pencil%cell - subdomain%first)*stride(:3))
    end associate
  end subroutine find_points

  pure subroutine measure_areas(mesh, pencil, areas)
    type(mesh_t), intent(in) :: mesh
    type(pencil_t), intent(in) :: pencil
    type(areas_t), intent(inout) :: areas
    integer :: first, s(4), row, at, to

    call find_points(mesh, pencil, first, s)
    associate (xyz => mesh%points(pencil%subdomain)%xyz, half => mesh%subdomains(pencil%subdomain)%handedness/2.0_dp)
      do row = 0, pencil%rows
        at = first + row*s(2)
        to = 1 + row*pencil%area_stride(2)
        call cross_diagonals(s(4), xyz, at, s(3), s(1), pencil%length, half, to, areas%vector(:, :, 2))
        if (row == pencil%rows) exit
        call cross_diagonals(s(4), xyz, at, s(2), s(3), pencil%length + 1, half, to, areas%vector(:, :, 1))
        if (mesh%dimensions == 2) cycle
        call cross_diagonals(s(4), xyz, at, s(1), s(2), pencil%length, half, to, areas%vector(:, :, 3))
        call cross_diagonals(s(4), xyz, at + s(3), s(1), s(2), pencil%length, half, to + pencil%area_stride(3), &
                             areas%vector(:, :, 3))
      end do
    end associate
  end subroutine measure_areas

  pure subroutine cross_diagonals(points, xyz, first, along, across, count, factor, to, vector)
    integer, intent(in) :: points, first, along, across, count, to
    real(dp), intent(in) :: xyz(points, 3), factor
    real(dp), intent(inout) :: vector(2*chunk + 8, 3)
    real(dp) :: a(3), b(3)
    integer :: n, p

    do n = 0, count - 1
      p = first + n
      a = xyz(p + along + across, :) - xyz(p, :)
      b = xyz(p + across, :) - xyz(p + along, :)
      vector(to + n, 1) = factor*(a(2)*b(3) - a(3)*b(2))
      vector(to + n, 2) = factor*(a(3)*b(1) - a(1)*b(3))
      vector(to + n, 3) = factor*(a(1)*b(2) - a(2)*b(1))
    end do
  end subroutine cross_diagonals

  !> Into `centres`, from its row `to` on.
  pure subroutine measure_centres(mesh, pencil, to, centres)
    type(mesh_t), intent(in) :: mesh
    type(pencil_t), intent(in) :: pencil
    integer, intent(in) :: to
    real(dp), contiguous, intent(inout) :: centres(:, :)
    integer :: first, s(4), row, v

    call find_points(mesh, pencil, first, s)
    do v = 1, 3
      do row = 0, pencil%rows - 1
        call average_corners(3*s(4), mesh%points(pencil%subdomain)%xyz, first + row*s(2) + (v - 1)*s(4), s(2), s(3), &
                             pencil%length, centres(to + row*pencil%stride(2):, v))
      end do
    end do
  end subroutine measure_centres

  pure subroutine average_corners(points, x, first, j, k, count, centre)
    integer, intent(in) :: points, first, j, k, count
    real(dp), intent(in) :: x(points)
    real(dp), intent(out) :: centre(count)
    integer :: p

    do p = first, first + count - 1
      centre(p - first + 1) = ((x(p) + x(p + j + 1) + (x(p + 1) + x(p + j))) &
                               + (x(p + k) + x(p + k + j + 1) + (x(p + k + 1) + x(p + k + j))))/8
    end do
  end subroutine average_corners

  !> From the areas of the pencil, and so with their handedness.
  pure subroutine measure_volumes(mesh, pencil, areas, volume)
    type(mesh_t), intent(in) :: mesh
    type(pencil_t), intent(in) :: pencil
    type(areas_t), intent(inout) :: areas
    real(dp), intent(inout) :: volume(pencil%count)
    integer :: first, s(4), row, at, to, d, v

    call find_points(mesh, pencil, first, s)
    associate (xyz => mesh%points(pencil%subdomain)%xyz, half => mesh%subdomains(pencil%subdomain)%handedness/2.0_dp)
      do row = 0, pencil%rows - 1
        at = first + row*s(2)
        to = 1 + row*pencil%area_stride(2)
        ! A 2-D grid has no faces in k, but its cells have ends.
        do d = 0, merge(1, -1, mesh%dimensions == 2)
          call cross_diagonals(s(4), xyz, at + d*s(3), s(1), s(2), pencil%length, half, to + d*pencil%area_stride(3), &
                               areas%vector(:, :, 3))
        end do
        volume(to:to + pencil%length - 1) = 0
        do d = 1, 3
          do v = 1, 3
            call add_reach(3*s(4), xyz, at + (v - 1)*s(4), s(d), s(modulo(d, 3) + 1), s(modulo(d + 1, 3) + 1), pencil%length, &
                           areas%vector(to:, v, d), areas%vector(to + pencil%area_stride(d):, v, d), volume(to:))
          end do
        end do
      end do
    end associate
  end subroutine measure_volumes

  !> One component of the mean area vector times the step between the middles of the two faces, over three.
  pure subroutine add_reach(points, x, first, step, a, b, count, low, high, volume)
    integer, intent(in) :: points, first, step, a, b, count
    real(dp), intent(in) :: x(points), low(count), high(count)
    real(dp), intent(inout) :: volume(count)
    integer :: n, p

    do n = 1, count
      p = first + n - 1
      volume(n) = volume(n) + (low(n) + high(n))*(1.0_dp/24)*((x(p + step) - x(p)) + (x(p + step + a + b) - x(p + a + b)) &
                                                              + ((x(p + step + a) - x(p + a)) + (x(p + step + b) - x(p + b))))
    end do
  end subroutine add_reach

  !> Of a pencil of cells, taking each two opposite faces as twice their mean.
  pure subroutine measure_surfaces(pencil, dimensions, areas, surface)
    type(pencil_t), intent(in) :: pencil
    integer, intent(in) :: dimensions
    type(areas_t), intent(in) :: areas
    real(dp), intent(out) :: surface(pencil%count)
    integer :: n, d

    surface = 0
    do d = 1, dimensions
      do n = 1, pencil%count
        surface(n) = surface(n) + sqrt(sum((areas%vector(n, :, d) + areas%vector(n + pencil%area_stride(d), :, d))**2))
      end do
    end do
  end subroutine measure_surfaces

  !> (face, component, direction), for the methods that look at them out of order.
  subroutine measure_all_areas(mesh, vector)
    type(mesh_t), intent(in) :: mesh
    real(dp), allocatable, intent(inout) :: vector(:, :, :)
    type(areas_t), allocatable :: areas
    integer :: b, r, n

    if (.not. allocated(vector)) allocate (vector(mesh%size, 3, mesh%dimensions), source=0.0_dp)
    !$omp parallel do schedule(dynamic) private(areas, r, n)
    do b = 1, size(mesh%subdomains)
      allocate (areas)
      associate (subdomain => mesh%subdomains(b))
        do r = 1, size(subdomain%cell_pencils)
          call measure_areas(mesh, subdomain%cell_pencils(r), areas)
          do n = subdomain%face_start(r), subdomain%face_start(r + 1) - 1
            associate (pencil => subdomain%face_pencils(n))
              vector(pencil%first:pencil%first + pencil%count - 1, :, pencil%direction) = areas%vector(pencil%skipped &
                  + 1:pencil%skipped + pencil%count, :, pencil%direction)
            end associate
          end do
        end do
      end associate
      deallocate (areas)
    end do
  end subroutine measure_all_areas

  !> (component, direction): of the two faces of cell n of a pencil.
  pure function mean_areas(pencil, areas, n) result(mean)
    type(pencil_t), intent(in) :: pencil
    type(areas_t), intent(in) :: areas
    integer, intent(in) :: n
    real(dp) :: mean(3, 3)
    integer :: d

    do d = 1, 3
      mean(:, d) = (areas%vector(n, :, d) + areas%vector(n + pencil%area_stride(d), :, d))/2
    end do
  end function mean_areas

  !> From their area vectors, whose columns are `rows` apart.
  pure subroutine describe_faces(pencil, rows, vector, volume, faces)
    type(pencil_t), intent(in) :: pencil
    integer, intent(in) :: rows
    real(dp), intent(in) :: vector(rows, 3)
    real(dp), contiguous, intent(in) :: volume(:)
    type(faces_t), intent(out) :: faces
    real(dp), parameter :: least_area = 1.0e-100_dp
    real(dp) :: squared, mean, area, inverse
    integer :: n, c, stride

    stride = pencil%stride(pencil%direction)
    do n = 1, pencil%count
      c = pencil%first + n - 1
      faces%vector(n, :) = vector(pencil%skipped + n, :)
      squared = faces%vector(n, 1)**2 + faces%vector(n, 2)**2 + faces%vector(n, 3)**2
      faces%area(n) = sqrt(squared)
      area = max(faces%area(n), least_area)
      mean = (volume(c) + volume(c - stride))/2
      inverse = 1/(area*mean)
      faces%normal(n, :) = faces%vector(n, :)*(inverse*mean)
      faces%scale(n) = inverse*area
      faces%conductance(n) = faces%scale(n)*squared
    end do
  end subroutine describe_faces
end module apexflow_geometry
