!> Finds what lies beyond each face of each subdomain: a donor cell or a boundary condition.
module apexflow_connectivity
  use apexflow_boundary_traits, only: boundary_traits_t
  use apexflow_halo, only: halo_t, key_length
  use apexflow_patches, only: normal_of, outward_of, pass_through, find_patch
  use apexflow_mesh, only: mesh_t, boundary_face_t, link_t
  implicit none (type, external)
  private
  public :: connect

contains

  subroutine connect(mesh, traits)
    type(mesh_t), intent(inout) :: mesh
    type(boundary_traits_t), intent(in) :: traits(:) !< of each patch
    integer :: b, face, d, i, j, k, low(3), high(3), faces, links, patch, guess

    mesh%traits = traits
    faces = 0
    do b = 1, size(mesh%subdomains)
      high = mesh%subdomains(b)%last - mesh%subdomains(b)%first + 1
      faces = faces + 2*sum(product(high)/high(:mesh%dimensions))
    end do
    allocate (mesh%boundary(faces), mesh%links(faces))
    faces = 0
    links = 0
    guess = 1
    do b = 1, size(mesh%subdomains)
      mesh%subdomains(b)%boundary(1) = faces + 1
      do face = 1, 2*mesh%dimensions
        d = normal_of(face)
        low = mesh%subdomains(b)%first
        high = mesh%subdomains(b)%last
        if (outward_of(face) > 0) low(d) = high(d)
        high(d) = low(d)
        do k = low(3), high(3)
          do j = low(2), high(2)
            do i = low(1), high(1)
              mesh%links(links + 1) = link_t(b, face, [i, j, k])
              call look_beyond(mesh, mesh%links(links + 1), 1, guess, patch)
              if (patch == 0) then
                links = links + 1
              else
                faces = faces + 1
                mesh%boundary(faces) = boundary_face(mesh, mesh%links(links + 1), patch)
              end if
            end do
          end do
        end do
      end do
      mesh%subdomains(b)%boundary(2) = faces
    end do
    mesh%boundary = mesh%boundary(:faces)
    mesh%links = mesh%links(:links)
    do i = 1, faces
      if (mesh%boundary(i)%is%no_slip) mesh%solid(mesh%boundary(i)%face, mesh%boundary(i)%direction) = 1
    end do
    patch = 0
    call plan_halo(mesh, mesh%ghosts, mesh%halo, patch)
    call plan_halo(mesh, 1, mesh%near_halo, patch)
    call mesh%comm%max(patch)
    mesh%relays_ghosts = patch > 0
  end subroutine connect

  !> Sets the donor of the cell that is `depth` steps through a face, and gives the boundary patch, if any, that is in
  !> the way. The donor is then a ghost of that boundary.
  subroutine look_beyond(mesh, link, depth, guess, patch)
    type(mesh_t), intent(in) :: mesh
    type(link_t), intent(inout) :: link
    integer, intent(in) :: depth
    integer, intent(inout) :: guess
    integer, intent(out) :: patch
    integer :: block, cell(3), face, d, step

    block = mesh%subdomains(link%subdomain)%block
    cell = link%cell
    face = link%face
    patch = 0
    do step = 1, depth
      d = normal_of(face)
      cell(d) = cell(d) + outward_of(face)
      if (cell(d) >= 1 .and. cell(d) <= mesh%layout%cells(d, block)) cycle
      patch = find_patch(mesh%layout%patches, block, face, cell)
      associate (join => mesh%layout%patches(patch))
        if (join%type /= "join") then
          cell(d) = cell(d) - outward_of(face)
          exit
        end if
        call pass_through(join, block, cell, face)
      end associate
      patch = 0
    end do
    guess = mesh%layout%subdomain_of(block, cell, guess)
    link%donor = guess
    link%donor_cell = cell
    if (patch > 0) link%donor_cell(d) = cell(d) + (depth - step + 1)*outward_of(face)
  end subroutine look_beyond

  pure function boundary_face(mesh, link, patch) result(face)
    type(mesh_t), intent(in) :: mesh
    type(link_t), intent(in) :: link
    integer, intent(in) :: patch
    type(boundary_face_t) :: face

    face%subdomain = link%subdomain
    face%patch = patch
    face%is = mesh%traits(patch)
    face%direction = normal_of(link%face)
    face%cell = mesh%subdomains(link%subdomain)%address(link%cell)
    face%outward = outward_of(link%face)*mesh%subdomains(link%subdomain)%stride(face%direction)
    face%face = face%cell + max(face%outward, 0)
  end function boundary_face

  subroutine plan_halo(mesh, layers, halo, relayed)
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: layers
    type(halo_t), intent(out) :: halo
    integer, intent(inout) :: relayed !< raised above 0 if a donor is a ghost
    integer, allocatable :: targets(:), keys(:, :), asked(:, :)
    type(link_t) :: link
    integer :: n, layer, entry, guess, patch

    allocate (targets(layers*size(mesh%links)), keys(key_length, layers*size(mesh%links)))
    entry = 0
    guess = 1
    do n = 1, size(mesh%links)
      do layer = 1, layers
        link = mesh%links(n)
        call look_beyond(mesh, link, layer, guess, patch)
        relayed = max(relayed, patch)
        entry = entry + 1
        associate (subdomain => mesh%subdomains(link%subdomain))
          targets(entry) = subdomain%address(link%cell) + layer*outward_of(link%face)*subdomain%stride(normal_of(link%face))
        end associate
        keys(:, entry) = [link%donor, link%donor_cell]
      end do
    end do
    call halo%request(mesh%comm, targets, mesh%layout%subdomains(keys(1, :))%rank, keys, asked)
    call halo%answer(mesh%addresses_of(asked))
  end subroutine plan_halo
end module apexflow_connectivity
