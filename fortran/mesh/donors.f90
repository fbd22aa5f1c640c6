!> Carries values that are held in windows from the cells beside a link to the ghosts beyond it.
module apexflow_donors
  use apexflow_kinds, only: dp
  use apexflow_halo, only: halo_t, key_length
  use apexflow_mesh, only: mesh_t, pencil_t
  implicit none (type, external)
  private

  !> The cells of one subdomain that some link looks at.
  type, public :: subdomain_donors_t
    type(pencil_t), allocatable :: pencils(:)
    integer, allocatable :: row(:) !< of the first cell of each pencil, in `values`
  end type subdomain_donors_t

  type, public :: donors_t
    type(subdomain_donors_t), allocatable :: subdomains(:)
    real(dp), allocatable :: values(:, :) !< a row for each of the mesh's links, and then one for each donor
    type(halo_t), private :: halo
  contains
    procedure :: set_up, exchange
  end type donors_t

contains

  !> Collective.
  subroutine set_up(self, mesh, width)
    class(donors_t), intent(out) :: self
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: width
    integer, allocatable :: keys(:, :), asked(:, :), addresses(:), row(:)
    integer :: n, rows

    allocate (keys(key_length, size(mesh%links)))
    do n = 1, size(mesh%links)
      keys(:, n) = [mesh%links(n)%donor, mesh%links(n)%donor_cell]
    end do
    call self%halo%request(mesh%comm, [(n, n=1, size(mesh%links))], mesh%layout%subdomains(keys(1, :))%rank, keys, asked)
    addresses = mesh%addresses_of(asked)
    allocate (row(0:mesh%size), source=0)
    do n = 1, size(addresses)
      row(addresses(n)) = 1
    end do
    rows = size(mesh%links)
    allocate (self%subdomains(size(mesh%subdomains)))
    do n = 1, size(mesh%subdomains)
      call number_donors(mesh, n, row, rows, self%subdomains(n))
    end do
    call self%halo%answer(row(addresses))
    allocate (self%values(rows, width), source=0.0_dp)
  end subroutine set_up

  !> On entry `row` is 1 at the donors. Ghosts lie between the rows of a subdomain, so no pencil leaves its row.
  pure subroutine number_donors(mesh, b, row, rows, donors)
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: b
    integer, intent(inout) :: row(0:), rows
    type(subdomain_donors_t), intent(out) :: donors
    integer :: c, pencils

    associate (subdomain => mesh%subdomains(b))
      allocate (donors%pencils(count(row(subdomain%span(1):subdomain%span(2)) > 0)))
      pencils = 0
      do c = subdomain%span(1), subdomain%span(2)
        if (row(c) == 0) cycle
        rows = rows + 1
        row(c) = rows
        if (row(c - 1) > 0) then
          if (subdomain%pencil_at(subdomain%index_of(c)) == subdomain%pencil_at(donors%pencils(pencils)%cell)) then
            donors%pencils(pencils) = subdomain%pencil_of(donors%pencils(pencils)%cell, 1, donors%pencils(pencils)%count + 1)
            cycle
          end if
        end if
        pencils = pencils + 1
        donors%pencils(pencils) = subdomain%pencil_of(subdomain%index_of(c), 1, 1)
      end do
    end associate
    donors%pencils = donors%pencils(:pencils)
    donors%row = row(donors%pencils%first)
  end subroutine number_donors

  !> Collective.
  subroutine exchange(self)
    class(donors_t), intent(inout) :: self

    if (size(self%values, 2) > 0) call self%halo%exchange(size(self%values, 1), size(self%values, 2), self%values)
  end subroutine exchange
end module apexflow_donors
