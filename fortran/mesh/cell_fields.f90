!> Moves a field between the mesh's addresses and a file in the user's block layout.
module apexflow_cell_fields
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, text
  use apexflow_hdf5_file, only: hdf5_file_t, hyperslab_t
  use apexflow_mesh, only: mesh_t, subdomain_t
  implicit none (type, external)
  private
  public :: put_cells, get_cells, subdomain_values

  character(*), parameter, public :: coordinate_names(3) = ["x", "y", "z"]

contains

  pure function subdomain_values(subdomain, field) result(values)
    type(subdomain_t), intent(in) :: subdomain
    real(dp), intent(in) :: field(:)
    real(dp) :: values(subdomain%first(1):subdomain%last(1), subdomain%first(2):subdomain%last(2), &
                       subdomain%first(3):subdomain%last(3))
    integer :: j, k, row

    do k = subdomain%first(3), subdomain%last(3)
      do j = subdomain%first(2), subdomain%last(2)
        row = subdomain%address([subdomain%first(1), j, k])
        values(:, j, k) = field(row:row + size(values, 1) - 1)
      end do
    end do
  end function subdomain_values

  !> Writes group/N/name for every block N. Collective.
  subroutine put_cells(file, mesh, group, name, field, single)
    type(hdf5_file_t), intent(inout) :: file
    type(mesh_t), intent(in) :: mesh
    character(*), intent(in) :: group, name
    real(dp), intent(in) :: field(:)
    logical, intent(in), optional :: single !< stores 32 bits
    type(hyperslab_t), allocatable :: parts(:)
    integer :: block, b, n

    do block = 1, size(mesh%layout%cells, 2)
      allocate (parts(count(mesh%subdomains%block == block)))
      n = 0
      do b = 1, size(mesh%subdomains)
        if (mesh%subdomains(b)%block /= block) cycle
        n = n + 1
        parts(n)%first = mesh%subdomains(b)%first
        parts(n)%values = subdomain_values(mesh%subdomains(b), field)
      end do
      call file%put_hyperslabs(group//"/"//text(block)//"/"//name, mesh%layout%cells(:, block), parts, single)
      deallocate (parts)
    end do
  end subroutine put_cells

  !> Reads group/N/name. Where the file's grid is coarser, its values are repeated. Collective.
  subroutine get_cells(file, mesh, group, name, field, error)
    type(hdf5_file_t), intent(inout) :: file
    type(mesh_t), intent(in) :: mesh
    character(*), intent(in) :: group, name
    real(dp), intent(inout) :: field(:)
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: values(:, :, :)
    integer :: stored(3), low(3), high(3), at(3), b, i, j, k

    do b = 1, size(mesh%subdomains)
      associate (subdomain => mesh%subdomains(b), cells => mesh%layout%cells(:, mesh%subdomains(b)%block), &
                 path => group//"/"//text(mesh%subdomains(b)%block)//"/"//name)
        call file%get_shape(path, stored, error)
        if (allocated(error)) exit
        if (any(stored < 1 .or. modulo(cells, max(stored, 1)) /= 0)) call file%refuse_shape(path, stored, error)
        if (allocated(error)) exit
        low = (subdomain%first - 1)/(cells/stored) + 1
        high = (subdomain%last - 1)/(cells/stored) + 1
        allocate (values(low(1):high(1), low(2):high(2), low(3):high(3)))
        call file%get_hyperslab(path, low, values, error)
        if (allocated(error)) exit
        do k = subdomain%first(3), subdomain%last(3)
          do j = subdomain%first(2), subdomain%last(2)
            do i = subdomain%first(1), subdomain%last(1)
              at = ([i, j, k] - 1)/(cells/stored) + 1
              field(subdomain%address([i, j, k])) = values(at(1), at(2), at(3))
            end do
          end do
        end do
        deallocate (values)
      end associate
    end do
    call mesh%comm%agree(error)
  end subroutine get_cells
end module apexflow_cell_fields
