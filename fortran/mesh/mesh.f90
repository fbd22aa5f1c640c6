!> This rank's cells. All its subdomains lie, with their ghost layers, one after another in flat arrays.
!> A face has the address of the cell on its high side, and its area vector points that way.
!>
!> Fields that only the residual needs, such as gradients, are held for just three planes of each subdomain at a time: its
!> window. They stay in cache, and take little memory.
module apexflow_mesh
  use, intrinsic :: iso_fortran_env, only: int8
  use apexflow_kinds, only: dp, chunk
  use apexflow_errors, only: text
  use apexflow_communicator, only: communicator_t
  use apexflow_halo, only: halo_t
  use apexflow_boundary_traits, only: boundary_traits_t
  use apexflow_layout, only: layout_t, planned_subdomain_t
  implicit none (type, external)
  private
  public :: allocate_mesh

  integer, parameter :: longest_part = chunk - 8 !< of a row in one pencil, which must also hold the face at its end

  !> Consecutive addresses for one call of a kernel: some whole rows of a plane, or a part of one row.
  !> A pencil passes over the ghosts between rows, whose faces have no area and whose results are never used.
  type, public :: pencil_t
    integer :: first = 1, count = 0
    integer :: direction = 0 !< of the faces; 0 for cells
    integer :: stride(3) = 0
    integer :: in_window = 1, low_in_window = 1 !< in the window: the first cell, and the cell on the low side of its face
    integer :: subdomain = 0, cell(3) = 0 !< the first, by its index in the block
    integer :: rows = 1, length = 1 !< cells in each
    integer :: area_stride(3) = 0 !< among the areas of the cells: from a low face to the high one
    integer :: skipped = 0 !< among those areas, before the first of a pencil of faces
  end type pencil_t

  !> The corners of a subdomain's cells, (i, j, k, component), indexed as in the user's block. A 2-D grid has two planes.
  type, public :: points_t
    real(dp), allocatable :: xyz(:, :, :, :)
  end type points_t

  type, extends(planned_subdomain_t), public :: subdomain_t
    integer :: origin = 0 !< address of the first cell
    integer :: stride(3) = 0
    integer :: span(2) = 0 !< first and last address, ghosts included
    integer :: boundary(2) = [1, 0] !< first and last of its boundary faces
    integer :: window(2) = 0 !< first place and length of its window
    integer :: handedness = 1 !< of its block
    integer :: number = 0 !< among this rank's subdomains
    integer :: rows = 1, parts = 1 !< in a pencil, and of a row
    type(pencil_t), allocatable :: cell_pencils(:), face_pencils(:)
    integer, allocatable :: face_start(:) !< the first of the pencils of faces that go with each pencil of cells
  contains
    procedure :: address, index_of, plane_of, in_window, pencil_of, pencil_at
  end type subdomain_t

  !> A cell face with a boundary condition.
  type, public :: boundary_face_t
    integer :: cell = 0, face = 0 !< addresses
    integer :: outward = 0 !< from the cell to its first ghost
    integer :: direction = 0, subdomain = 0, patch = 0
    type(boundary_traits_t) :: is
    real(dp) :: normal(3) = 0 !< unit, out of the flow
    real(dp) :: area = 0, centre(3) = 0
    real(dp) :: velocity(3) = 0 !< of a moving wall
  end type boundary_face_t

  !> A cell face with another subdomain, or another part of the same subdomain, beyond it.
  type, public :: link_t
    integer :: subdomain = 0, face = 0, cell(3) = 0, donor = 0, donor_cell(3) = 0
    real(dp) :: centre(3) = 0 !< of the cell beyond
  end type link_t

  type, public :: mesh_t
    type(communicator_t) :: comm
    type(layout_t) :: layout
    integer :: dimensions = 3, ghosts = 2
    integer :: size = 0, window_size = 0 !< addresses, and places in all windows
    type(subdomain_t), allocatable :: subdomains(:)
    integer, allocatable :: local_number(:) !< 0 where another rank holds it
    type(points_t), allocatable :: points(:) !< of each subdomain
    real(dp), allocatable :: volume(:)
    real(dp), allocatable :: grid_flux(:, :) !< (face, direction): volume swept in unit time; only on a moving grid
    integer(int8), allocatable :: solid(:, :) !< (face, direction): 1 on a no-slip wall
    type(boundary_traits_t), allocatable :: traits(:) !< of each patch
    type(boundary_face_t), allocatable :: boundary(:)
    type(link_t), allocatable :: links(:)
    type(halo_t) :: halo !< all ghost layers
    logical :: relays_ghosts = .false. !< some subdomain is so thin that its neighbour sees the ghosts beyond it
    type(halo_t) :: near_halo !< the first layer
  contains
    procedure :: addresses_of, subdomain_at, centre_of, place
  end type mesh_t

contains

  !> The address of a cell, by its index in the user's block.
  pure integer function address(self, cell)
    class(subdomain_t), intent(in) :: self
    integer, intent(in) :: cell(3)

    address = self%origin + sum((cell - self%first)*self%stride)
  end function address

  !> The inverse of address, for cells that are no ghosts.
  pure function index_of(self, at) result(cell)
    class(subdomain_t), intent(in) :: self
    integer, intent(in) :: at
    integer :: cell(3), rest, d

    rest = at - self%origin
    do d = 3, 1, -1
      cell(d) = self%first(d) + rest/self%stride(d)
      rest = modulo(rest, self%stride(d))
    end do
  end function index_of

  !> The index k of an address, ghosts included.
  elemental integer function plane_of(self, at)
    class(subdomain_t), intent(in) :: self
    integer, intent(in) :: at

    plane_of = self%first(3) + (at - self%span(1))/self%stride(3) - (self%origin - self%span(1))/self%stride(3)
  end function plane_of

  !> The place of an address in the window.
  elemental integer function in_window(self, at)
    class(subdomain_t), intent(in) :: self
    integer, intent(in) :: at

    in_window = self%window(1) + modulo(at - self%span(1), self%window(2))
  end function in_window

  !> Of cells from the given one on.
  pure type(pencil_t) function pencil_of(self, cell, rows, length) result(pencil)
    class(subdomain_t), intent(in) :: self
    integer, intent(in) :: cell(3), rows, length

    pencil = pencil_t(self%address(cell), (rows - 1)*self%stride(2) + length, 0, self%stride, self%in_window(self%address(cell)), &
                      1, self%number, cell, rows, length, [1, min(self%stride(2), chunk), chunk])
  end function pencil_of

  !> The number of the pencil that holds a cell.
  pure integer function pencil_at(self, cell)
    class(subdomain_t), intent(in) :: self
    integer, intent(in) :: cell(3)

    associate (at => cell - self%first, groups => (self%last(2) - self%first(2))/self%rows + 1)
      pencil_at = (at(3)*groups + at(2)/self%rows)*self%parts + at(1)/longest_part + 1
    end associate
  end function pencil_at

  pure integer function subdomain_at(self, at)
    class(mesh_t), intent(in) :: self
    integer, intent(in) :: at

    do subdomain_at = 1, size(self%subdomains) - 1
      if (self%subdomains(subdomain_at)%span(2) >= at) return
    end do
  end function subdomain_at

  !> Of a cell that is given by its index in the block.
  pure function centre_of(self, subdomain, cell) result(centre)
    class(mesh_t), intent(in) :: self
    integer, intent(in) :: subdomain, cell(3)
    real(dp) :: centre(3)
    integer :: v

    do v = 1, 3
      centre(v) = sum(self%points(subdomain)%xyz(cell(1):cell(1) + 1, cell(2):cell(2) + 1, cell(3):cell(3) + 1, v))/8
    end do
  end function centre_of

  !> Of cells of this rank, each named by its subdomain and its i, j, k.
  pure function addresses_of(self, keys) result(addresses)
    class(mesh_t), intent(in) :: self
    integer, intent(in) :: keys(:, :)
    integer :: addresses(size(keys, 2)), n

    do n = 1, size(keys, 2)
      addresses(n) = self%subdomains(self%local_number(keys(1, n)))%address(keys(2:, n))
    end do
  end function addresses_of

  !> Where a cell is, in the user's terms.
  function place(self, at) result(words)
    class(mesh_t), intent(in) :: self
    integer, intent(in) :: at
    character(:), allocatable :: words

    associate (subdomain => self%subdomains(self%subdomain_at(at)))
      words = "block "//text(subdomain%block)//", cell (i, j, k) = "//text((subdomain%index_of(at) - 1)*self%layout%step + 1) &
              //", at (x, y, z) = "//text(self%centre_of(subdomain%number, subdomain%index_of(at)))
    end associate
  end function place

  subroutine allocate_mesh(layout, comm, ghosts, mesh)
    type(layout_t), intent(in) :: layout
    type(communicator_t), intent(in) :: comm
    integer, intent(in) :: ghosts
    type(mesh_t), intent(out) :: mesh
    integer :: layers(3), padded(3), n, b

    mesh%comm = comm
    mesh%layout = layout
    mesh%dimensions = layout%dimensions
    mesh%ghosts = ghosts
    layers = merge(ghosts, 0, [1, 2, 3] <= mesh%dimensions)
    allocate (mesh%subdomains(count(layout%subdomains%rank == comm%rank)))
    allocate (mesh%local_number(size(layout%subdomains)), source=0)
    b = 0
    do n = 1, size(layout%subdomains)
      if (layout%subdomains(n)%rank /= comm%rank) cycle
      b = b + 1
      mesh%local_number(n) = b
      associate (subdomain => mesh%subdomains(b))
        subdomain%planned_subdomain_t = layout%subdomains(n)
        subdomain%number = b
        padded = subdomain%last - subdomain%first + 1 + 2*layers
        ! Rows start at whole vectors, whose loads then cross no cache line.
        padded(1) = padded(1) + modulo(-padded(1), 4)
        subdomain%stride = [1, padded(1), padded(1)*padded(2)]
        subdomain%span = aligned(mesh%size, layers, subdomain%stride) + [1, product(padded)]
        subdomain%origin = subdomain%span(1) + sum(layers*subdomain%stride)
        mesh%size = subdomain%span(2)
        subdomain%window = [aligned(mesh%window_size, layers, subdomain%stride) + 1, subdomain%stride(3)*min(padded(3), 3)]
        mesh%window_size = sum(subdomain%window) - 1
        call list_pencils(subdomain, mesh%dimensions)
      end associate
    end do
    ! Columns a power of two apart would share their cache sets.
    mesh%size = 512*(mesh%size/512 + 1) + 24
    mesh%window_size = 512*(mesh%window_size/512 + 1) + 24
    allocate (mesh%solid(mesh%size, mesh%dimensions), source=0_int8)
    allocate (mesh%volume(mesh%size), source=1.0_dp)
  end subroutine allocate_mesh

  !> At least `used` addresses, after which the first cell of a subdomain starts a cache line.
  pure integer function aligned(used, layers, stride)
    integer, intent(in) :: used, layers(3), stride(3)

    aligned = used + modulo(-used - sum(layers*stride), 8)
  end function aligned

  !> A pencil of cells has its low faces, and its high ones where the subdomain ends.
  subroutine list_pencils(subdomain, dimensions)
    type(subdomain_t), intent(inout) :: subdomain
    integer, intent(in) :: dimensions
    type(pencil_t) :: pencil
    integer :: i, j, k, d, r, faces

    subdomain%parts = (subdomain%last(1) - subdomain%first(1))/longest_part + 1
    subdomain%rows = max(chunk/subdomain%stride(2), 1)
    r = subdomain%pencil_at(subdomain%last)
    allocate (subdomain%cell_pencils(r), subdomain%face_start(r + 1), subdomain%face_pencils(5*r))
    r = 0
    faces = 0
    do k = subdomain%first(3), subdomain%last(3)
      do j = subdomain%first(2), subdomain%last(2), subdomain%rows
        do i = subdomain%first(1), subdomain%last(1), longest_part
          pencil = subdomain%pencil_of([i, j, k], min(subdomain%rows, subdomain%last(2) - j + 1), &
                                       min(longest_part, subdomain%last(1) - i + 1))
          r = r + 1
          subdomain%cell_pencils(r) = pencil
          subdomain%face_start(r) = faces + 1
          do d = 1, dimensions
            call add(d, 0, 0, pencil%count + merge(1, 0, d == 1 .and. i + pencil%length > subdomain%last(1)))
          end do
          if (j + pencil%rows > subdomain%last(2)) call add(2, pencil%rows*subdomain%stride(2), pencil%rows*pencil%area_stride(2), &
                                                            pencil%length)
          if (dimensions == 3 .and. k == subdomain%last(3)) call add(3, subdomain%stride(3), pencil%area_stride(3), pencil%count)
        end do
      end do
    end do
    subdomain%face_start(r + 1) = faces + 1
    subdomain%face_pencils = subdomain%face_pencils(:faces)
  contains
    subroutine add(direction, offset, skipped, count)
      integer, intent(in) :: direction, offset, skipped, count

      faces = faces + 1
      subdomain%face_pencils(faces) = pencil_t(pencil%first + offset, count, direction, subdomain%stride, &
                                               subdomain%in_window(pencil%first + offset), subdomain%in_window(pencil%first &
          + offset - subdomain%stride(direction)), subdomain%number, skipped=skipped)
    end subroutine add
  end subroutine list_pencils
end module apexflow_mesh
