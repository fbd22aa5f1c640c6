!> Copies of fields along the grid lines that leave this rank's wall faces, through any blocks and ranks.
module apexflow_wall_lines
  use apexflow_halo, only: halo_t, key_length
  use apexflow_layout, only: layout_t
  use apexflow_patches, only: normal_of, outward_of, pass_through, find_patch
  use apexflow_mesh, only: mesh_t, boundary_face_t
  use apexflow_wall_distance, only: wall_faces
  implicit none (type, external)
  private

  !> A field that goes with it has `size` addresses: those of the mesh, then the lines one after another.
  type, public :: wall_lines_t
    integer :: size = 0
    integer, allocatable :: faces(:) !< places in mesh%boundary
    integer, allocatable :: first(:), last(:) !< addresses of each line
    type(halo_t) :: halo !< its exchange fills the lines
  contains
    procedure :: set_up
  end type wall_lines_t

contains

  !> Collective.
  subroutine set_up(self, mesh)
    class(wall_lines_t), intent(out) :: self
    type(mesh_t), intent(in) :: mesh
    integer, allocatable :: keys(:, :), asked(:, :)
    integer :: n, count

    self%faces = wall_faces(mesh)
    allocate (self%first(size(self%faces)), self%last(size(self%faces)), keys(key_length, mesh%size))
    count = 0
    do n = 1, size(self%faces)
      self%first(n) = mesh%size + count + 1
      call follow(mesh, mesh%boundary(self%faces(n)), keys, count)
      self%last(n) = mesh%size + count
    end do
    self%size = mesh%size + count
    call self%halo%request(mesh%comm, [(mesh%size + n, n=1, count)], mesh%layout%subdomains(keys(1, :count))%rank, &
                           keys(:, :count), asked)
    call self%halo%answer(mesh%addresses_of(asked))
  end subroutine set_up

  !> Appends the cells from a wall face to the next boundary.
  pure subroutine follow(mesh, wall, keys, count)
    type(mesh_t), intent(in) :: mesh
    type(boundary_face_t), intent(in) :: wall
    integer, allocatable, intent(inout) :: keys(:, :)
    integer, intent(inout) :: count
    integer :: block, cell(3), towards, owner

    block = mesh%subdomains(wall%subdomain)%block
    cell = mesh%subdomains(wall%subdomain)%index_of(wall%cell)
    towards = 2*wall%direction - merge(1, 0, wall%outward > 0)
    owner = 1
    do while (block > 0)
      if (count == size(keys, 2)) keys = reshape(keys, [key_length, 2*count], pad=[0])
      count = count + 1
      owner = mesh%layout%subdomain_of(block, cell, owner)
      keys(:, count) = [owner, cell]
      call advance(mesh%layout, block, cell, towards)
    end do
  end subroutine follow

  !> One cell towards a face of the block. Beyond a boundary the block is 0.
  pure subroutine advance(layout, block, cell, face)
    type(layout_t), intent(in) :: layout
    integer, intent(inout) :: block, cell(3), face
    integer :: d

    d = normal_of(face)
    cell(d) = cell(d) + outward_of(face)
    if (cell(d) >= 1 .and. cell(d) <= layout%cells(d, block)) return
    associate (patch => layout%patches(find_patch(layout%patches, block, face, cell)))
      block = 0
      if (patch%type == "join") call pass_through(patch, block, cell, face)
    end associate
  end subroutine advance
end module apexflow_wall_lines
