!> MacCormack's (1969) predictor and corrector for the H method, with local time steps.
!>
!> The scheme is one-sided, so the two halves of each block are differenced as mirror images: the predictor looks towards
!> the middle. The upper and lower sides of a wing are then treated alike, whichever index runs round it.
module apexflow_maccormack
  use apexflow_kinds, only: sp, dp, chunk
  use apexflow_gas, only: heat_ratio
  use apexflow_mesh, only: mesh_t, subdomain_t
  use apexflow_geometry, only: measure_all_areas
  use apexflow_flow, only: flow_t
  use apexflow_boundary_condition, only: boundary_t
  use apexflow_h_kernels, only: set_steps, add_one_sided, add_face_fluxes, advance
  use apexflow_h_boundaries, only: fill_ghost, add_boundary_flux
  implicit none (type, external)
  private

  type, public :: maccormack_t
    real(dp) :: enthalpy = 0 !< total
    real(dp), allocatable :: area(:, :, :), predicted(:, :)
    real(dp), allocatable :: residual(:, :) !< net outflow of mass and momentum
    real(dp), allocatable :: steps(:) !< local time steps over volumes
    real(dp), allocatable :: cross_section(:) !< the largest cross-section that a sound wave meets in a cell; 0 in ghosts
    !> (address, direction): 1 where the predictor looks forward and 0 where backward; 1/2 on a seam, -1 on a boundary.
    real(sp), allocatable :: cell_sides(:, :), face_sides(:, :)
  contains
    procedure :: set_up, fill_ghosts, evaluate, update
  end type maccormack_t

contains

  subroutine set_up(self, mesh, flow)
    class(maccormack_t), intent(out) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    integer :: n

    self%enthalpy = 1/(heat_ratio - 1) + flow%stream%mach**2/2
    call measure_all_areas(mesh, self%area)
    self%predicted = flow%state(:, :5)
    allocate (self%steps(mesh%size), self%cross_section(mesh%size), self%residual(mesh%size, 4), source=0.0_dp)
    allocate (self%cell_sides(mesh%size, mesh%dimensions), self%face_sides(mesh%size, mesh%dimensions), source=0.5_sp)
    do n = 1, size(mesh%subdomains)
      call measure_subdomain(self, mesh, mesh%subdomains(n))
    end do
    do n = 1, size(mesh%boundary)
      self%face_sides(mesh%boundary(n)%face, mesh%boundary(n)%direction) = -1
    end do
  end subroutine set_up

  pure subroutine measure_subdomain(self, mesh, subdomain)
    type(maccormack_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    type(subdomain_t), intent(in) :: subdomain
    real(dp) :: areas(3, 3)
    integer :: i, j, k, c, d, cell(3)

    areas = 0
    do k = subdomain%first(3), subdomain%last(3)
      do j = subdomain%first(2), subdomain%last(2)
        do i = subdomain%first(1), subdomain%last(1)
          cell = [i, j, k]
          c = subdomain%address(cell)
          do d = 1, mesh%dimensions
            associate (cells => mesh%layout%cells(d, subdomain%block), high => c + subdomain%stride(d))
              self%cell_sides(c, d) = side(2*cell(d) - 1, 2*cells)
              self%face_sides(c, d) = side(2*cell(d) - 2, 2*cells)
              self%face_sides(high, d) = side(2*cell(d), 2*cells)
              areas(:, d) = (self%area(c, :, d) + self%area(high, :, d))/2
              ! A wedge with one collapsed face empties through the other.
              areas(:, d) = areas(:, d)*max(norm2(self%area(c, :, d)), norm2(self%area(high, :, d))) &
                            /max(norm2(areas(:, d)), tiny(1.0_dp))
            end associate
          end do
          self%cross_section(c) = sqrt(sum(abs(matmul(transpose(areas), areas))))
        end do
      end do
    end do
  end subroutine measure_subdomain

  !> At a place along a block, in half cells. Both ends are seams, so that two blocks agree on the flux between them.
  pure real(sp) function side(place, length)
    integer, intent(in) :: place, length

    side = merge(1.0_sp, 0.0_sp, 2*place < length)
    if (modulo(2*place, length) == 0) side = 0.5_sp
  end function side

  subroutine fill_ghosts(self, mesh, boundaries, flow)
    class(maccormack_t), intent(in) :: self
    type(mesh_t), intent(inout) :: mesh
    type(boundary_t), intent(in) :: boundaries(:)
    type(flow_t), intent(inout) :: flow
    integer :: n

    call mesh%halo%exchange(mesh%size, 5, flow%state)
    !$omp parallel do
    do n = 1, size(mesh%boundary)
      call fill_ghost(mesh, boundaries(mesh%boundary(n)%patch), mesh%boundary(n), flow%stream, self%enthalpy, flow%state)
    end do
  end subroutine fill_ghosts

  !> Takes the predictor, and leaves the net outflow of the whole step in the residual.
  subroutine evaluate(self, mesh, flow, cfl)
    class(maccormack_t), intent(inout) :: self
    type(mesh_t), intent(inout) :: mesh
    type(flow_t), intent(in) :: flow
    real(dp), intent(in) :: cfl
    integer :: b, n

    !$omp parallel do schedule(dynamic)
    do b = 1, size(mesh%subdomains)
      call predict(self, mesh, mesh%subdomains(b), flow, cfl)
    end do
    call mesh%near_halo%exchange(mesh%size, 5, self%predicted)
    !$omp parallel do schedule(dynamic) private(n)
    do b = 1, size(mesh%subdomains)
      self%residual(mesh%subdomains(b)%span(1):mesh%subdomains(b)%span(2), :4) = 0
      do n = 1, size(mesh%subdomains(b)%face_pencils)
        associate (pencil => mesh%subdomains(b)%face_pencils(n), d => mesh%subdomains(b)%face_pencils(n)%direction)
          call add_face_fluxes(mesh%size, pencil%first, pencil%count, pencil%stride(d), flow%state, self%predicted, &
                               self%area(:, :, d), self%face_sides(:, d), self%residual)
        end associate
      end do
      do n = mesh%subdomains(b)%boundary(1), mesh%subdomains(b)%boundary(2)
        call add_boundary_flux(mesh%size, mesh%boundary(n), flow%state, self%residual)
      end do
    end do
  end subroutine evaluate

  pure subroutine predict(self, mesh, subdomain, flow, cfl)
    type(maccormack_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    type(subdomain_t), intent(in) :: subdomain
    type(flow_t), intent(in) :: flow
    real(dp), intent(in) :: cfl
    real(dp) :: outflow(chunk, 4), next(chunk, 5)
    integer :: r, d

    do r = 1, size(subdomain%cell_pencils)
      associate (first => subdomain%cell_pencils(r)%first, count => subdomain%cell_pencils(r)%count)
        call set_steps(mesh%size, mesh%dimensions, first, count, subdomain%stride, flow%state, self%area, self%cross_section, cfl, &
                       self%steps)
        outflow = 0
        do d = 1, mesh%dimensions
          call add_one_sided(mesh%size, first, count, subdomain%stride(d), flow%state, self%area(:, :, d), self%cell_sides(:, d), &
                             outflow)
        end do
        call advance(mesh%size, first, count, flow%state, self%steps, outflow, self%enthalpy, next)
        self%predicted(first:first + count - 1, :) = next(:count, :)
      end associate
    end do
  end subroutine predict

  !> Completes the step that `evaluate` began.
  subroutine update(self, mesh, boundaries, flow)
    class(maccormack_t), intent(in) :: self
    type(mesh_t), intent(inout) :: mesh
    type(boundary_t), intent(in) :: boundaries(:)
    type(flow_t), intent(inout) :: flow
    real(dp) :: outflow(chunk, 4), next(chunk, 5)
    integer :: b, r

    !$omp parallel do schedule(dynamic) private(r, outflow, next)
    do b = 1, size(mesh%subdomains)
      do r = 1, size(mesh%subdomains(b)%cell_pencils)
        associate (first => mesh%subdomains(b)%cell_pencils(r)%first, count => mesh%subdomains(b)%cell_pencils(r)%count)
          outflow(:count, :) = self%residual(first:first + count - 1, :4)
          call advance(mesh%size, first, count, flow%state, self%steps, outflow, self%enthalpy, next)
          flow%state(first:first + count - 1, :5) = next(:count, :)
        end associate
      end do
    end do
    call self%fill_ghosts(mesh, boundaries, flow)
  end subroutine update
end module apexflow_maccormack
