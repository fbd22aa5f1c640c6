!> The volumes that moving faces sweep. Round a cell they add up to its change of volume exactly, which is the
!> geometric conservation law (Thomas and Lombard 1979), so no motion of the grid disturbs a uniform stream.
module apexflow_swept_volumes
  use apexflow_kinds, only: dp
  use apexflow_mesh, only: mesh_t, subdomain_t, points_t
  implicit none (type, external)
  private
  public :: measure_swept_volumes, measure_moments, find_crushed_cell

  !> Bilinear faces, middle + a*along + b*across + a*b*twist for a and b within a half of 0, as (i, j, component).
  type :: sheet_t
    real(dp), allocatable, dimension(:, :, :) :: middle, along, across, twist
  end type sheet_t

contains

  !> The faces across direction d in plane k of a subdomain's points.
  pure type(sheet_t) function sheet(xyz, d, k)
    real(dp), intent(in) :: xyz(:, :, :, :)
    integer, intent(in) :: d, k
    integer :: a(3), b(3), n(3)

    a = merge(1, 0, [3, 1, 2] == d)
    b = merge(1, 0, [2, 3, 1] == d)
    n = shape(xyz(:, :, :, 1)) - a - b
    associate (first => xyz(:n(1), :n(2), k, :), second => xyz(1 + a(1):n(1) + a(1), 1 + a(2):n(2) + a(2), k + a(3), :), &
               third => xyz(1 + a(1) + b(1):, 1 + a(2) + b(2):, k + a(3) + b(3), :), &
               fourth => xyz(1 + b(1):n(1) + b(1), 1 + b(2):n(2) + b(2), k + b(3), :))
      sheet%middle = (first + third + (second + fourth))/4
      sheet%along = ((second - first) + (third - fourth))/2
      sheet%across = ((fourth - first) + (third - second))/2
      sheet%twist = (third - fourth) - (second - first)
    end associate
  end function sheet

  pure function crossed(a, b)
    real(dp), contiguous, intent(in) :: a(:, :, :), b(:, :, :)
    real(dp) :: crossed(size(a, 1), size(a, 2), 3)

    crossed(:, :, 1) = a(:, :, 2)*b(:, :, 3) - a(:, :, 3)*b(:, :, 2)
    crossed(:, :, 2) = a(:, :, 3)*b(:, :, 1) - a(:, :, 1)*b(:, :, 3)
    crossed(:, :, 3) = a(:, :, 1)*b(:, :, 2) - a(:, :, 2)*b(:, :, 1)
  end function crossed

  pure function triple(a, b, c)
    real(dp), contiguous, intent(in) :: a(:, :, :), b(:, :, :), c(:, :, :)
    real(dp) :: triple(size(a, 1), size(a, 2))

    triple = a(:, :, 1)*(b(:, :, 2)*c(:, :, 3) - b(:, :, 3)*c(:, :, 2)) &
             + a(:, :, 2)*(b(:, :, 3)*c(:, :, 1) - b(:, :, 1)*c(:, :, 3)) &
             + a(:, :, 3)*(b(:, :, 1)*c(:, :, 2) - b(:, :, 2)*c(:, :, 1))
  end function triple

  !> The volume of the trilinear cell that each face passes through, from the face half way and from its move.
  pure function between(mean, move) result(volumes)
    type(sheet_t), intent(in) :: mean, move
    real(dp) :: volumes(size(mean%middle, 1), size(mean%middle, 2))

    volumes = triple(move%middle, mean%along, mean%across) &
              + (triple(move%middle, move%along, move%across) + triple(move%along, mean%along, mean%twist) &
                 + triple(move%across, mean%twist, mean%across))/12
  end function between

  pure subroutine put_plane(subdomain, k, values, field)
    type(subdomain_t), intent(in) :: subdomain
    integer, intent(in) :: k !< from 1
    real(dp), intent(in) :: values(:, :)
    real(dp), intent(inout) :: field(:)
    integer :: j, row

    do j = 1, size(values, 2)
      row = subdomain%address(subdomain%first + [0, j - 1, k - 1])
      field(row:row + size(values, 1) - 1) = values(:, j)
    end do
  end subroutine put_plane

  !> As the points go straight from their old places to the new.
  subroutine measure_swept_volumes(mesh, old, new, swept)
    type(mesh_t), intent(in) :: mesh
    type(points_t), intent(in) :: old(:), new(:)
    real(dp), intent(inout) :: swept(:, :) !< (face, direction)
    integer :: b

    !$omp parallel do schedule(dynamic)
    do b = 1, size(mesh%subdomains)
      call measure_subdomain_volumes(mesh%subdomains(b), (old(b)%xyz + new(b)%xyz)/2, new(b)%xyz - old(b)%xyz, swept)
    end do
  end subroutine measure_swept_volumes

  pure subroutine measure_subdomain_volumes(subdomain, mean, move, swept)
    type(subdomain_t), intent(in) :: subdomain
    real(dp), intent(in) :: mean(:, :, :, :), move(:, :, :, :)
    real(dp), intent(inout) :: swept(:, :)
    integer :: d, k

    do d = 1, size(swept, 2)
      do k = 1, size(mean, 3) - merge(0, 1, d == 3)
        call put_plane(subdomain, k, subdomain%handedness*between(sheet(mean, d, k), sheet(move, d, k)), swept(:, d))
      end do
    end do
  end subroutine measure_subdomain_volumes

  !> The integral of (r - center) x dS over each face: its product with an angular velocity is the grid flux.
  subroutine measure_moments(mesh, center, moments)
    type(mesh_t), intent(in) :: mesh
    real(dp), intent(in) :: center(3)
    real(dp), intent(inout) :: moments(:, :, :) !< (face, component, direction)
    integer :: b

    !$omp parallel do schedule(dynamic)
    do b = 1, size(mesh%subdomains)
      call measure_subdomain_moments(mesh%subdomains(b), mesh%points(b)%xyz, center, moments)
    end do
  end subroutine measure_moments

  pure subroutine measure_subdomain_moments(subdomain, xyz, center, moments)
    type(subdomain_t), intent(in) :: subdomain
    real(dp), intent(in) :: xyz(:, :, :, :), center(3)
    real(dp), intent(inout) :: moments(:, :, :)
    type(sheet_t) :: faces
    real(dp), allocatable :: values(:, :, :)
    integer :: d, k, n

    do d = 1, size(moments, 3)
      do k = 1, size(xyz, 3) - merge(0, 1, d == 3)
        faces = sheet(xyz, d, k)
        do n = 1, 3
          faces%middle(:, :, n) = faces%middle(:, :, n) - center(n)
        end do
        values = subdomain%handedness*(crossed(faces%middle, crossed(faces%along, faces%across)) &
                                       + (crossed(faces%along, crossed(faces%along, faces%twist)) &
                                          + crossed(faces%across, crossed(faces%twist, faces%across)))/12)
        do n = 1, 3
          call put_plane(subdomain, k, values(:, :, n), moments(:, n, d))
        end do
      end do
    end do
  end subroutine measure_subdomain_moments

  !> The address of a cell that the swept volumes would leave with less than its least volume; 0 if there is none.
  pure integer function find_crushed_cell(mesh, swept, least) result(c)
    type(mesh_t), intent(in) :: mesh
    real(dp), intent(in) :: swept(:, :), least(:)
    real(dp) :: volume
    integer :: b, j, k, d, row

    do b = 1, size(mesh%subdomains)
      associate (subdomain => mesh%subdomains(b))
        do k = subdomain%first(3), subdomain%last(3)
          do j = subdomain%first(2), subdomain%last(2)
            row = subdomain%address([subdomain%first(1), j, k])
            do c = row, row + subdomain%last(1) - subdomain%first(1)
              volume = mesh%volume(c)
              do d = 1, mesh%dimensions
                volume = volume + swept(c + subdomain%stride(d), d) - swept(c, d)
              end do
              if (.not. volume > least(c)) return
            end do
          end do
        end do
      end associate
    end do
    c = 0
  end function find_crushed_cell
end module apexflow_swept_volumes
