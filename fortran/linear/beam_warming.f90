!> The approximate factorization of Beam and Warming (1978), as Kandil and Salman use it:
!>
!>   (M + L_i) inverse(M) (M + L_j) inverse(M) (M + L_k) x = -residual.
!>
!> M holds the time terms. Each L is block tridiagonal: central flux Jacobians, second-order dissipation and diffusion.
!> The factors would take 900 bytes a cell, so they are formed anew each time that they are applied.
module apexflow_beam_warming
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_gas, only: heat_ratio
  use apexflow_mesh, only: mesh_t, subdomain_t
  use apexflow_geometry, only: measure_all_areas
  use apexflow_flow, only: flow_t
  use apexflow_packing, only: area_scale
  use apexflow_linear_system, only: linear_system_t
  use apexflow_flow_solver, only: flow_solver_t
  use apexflow_block_tridiagonal, only: eliminate, substitute
  implicit none (type, external)
  private

  !> Columns of `cells` after density and velocity.
  integer, parameter :: sound_squared = 5, diffusion = 6, volume = 7, width = 7

  type, extends(flow_solver_t), public :: beam_warming_t
    private
    real(sp) :: cut_off = 1 !< of the low-Mach preconditioning
    real(dp), allocatable :: area(:, :, :) !< measured once, unless the grid moves
    real(sp), allocatable :: cells(:, :)
    real(sp), allocatable :: mass(:, :) !< M, for pressure and for the other unknowns
    real(sp), allocatable :: x(:, :)
    !> Of each ghost by its cell: for pressure, and for velocity along the face and through it. It is 0 beyond a join,
    !> where lines end.
    real(sp), allocatable :: ghost_jacobian(:, :)
  contains
    procedure, nopass :: usual_cfl
    procedure :: update, apply
  end type beam_warming_t

contains

  !> Beyond it the error of the factorization slows convergence.
  pure real(dp) function usual_cfl()
    usual_cfl = 3
  end function usual_cfl

  subroutine update(self, system, mesh, flow, cfl)
    class(beam_warming_t), intent(inout) :: self
    type(linear_system_t), intent(inout) :: system
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    real(dp), intent(in) :: cfl
    integer :: n

    if (.not. allocated(self%x)) call set_up(self, system, mesh)
    if (allocated(mesh%grid_flux) .or. .not. allocated(self%area)) call measure_all_areas(mesh, self%area)
    self%cut_off = real(flow%stream%cut_off, sp)
    !$omp parallel do schedule(dynamic)
    do n = 1, size(mesh%subdomains)
      call set_cells(self, mesh, mesh%subdomains(n), flow, real(cfl, sp))
    end do
  end subroutine update

  subroutine apply(self, system, mesh)
    class(beam_warming_t), intent(inout) :: self
    type(linear_system_t), intent(inout) :: system
    type(mesh_t), intent(in) :: mesh
    integer :: n, d, l

    !$omp parallel private(d, l)
    !$omp do
    do n = 1, size(system%tiling%slot)
      if (system%tiling%place(n) == 0) cycle
      associate (slot => system%tiling%slot(n))
        do l = 1, lanes
          if (system%cells(l, area_scale, slot) > 0) self%x(system%tiling%address(l, n), :) = system%levels(1)%x(l, :, slot)
        end do
      end associate
    end do
    !$omp do schedule(dynamic)
    do n = 1, size(mesh%subdomains)
      ! The finest direction comes last, so that no later factor roughens the change along it.
      do d = 1, 3
        if (abs(mesh%subdomains(n)%axis(d)) > mesh%dimensions) cycle
        call solve_factor(self, mesh, mesh%subdomains(n), abs(mesh%subdomains(n)%axis(d)), self%cut_off, last=d == 3)
      end do
    end do
    !$omp do
    do n = 1, size(system%tiling%slot)
      if (system%tiling%place(n) == 0) cycle
      associate (slot => system%tiling%slot(n))
        do l = 1, lanes
          system%levels(1)%x(l, :, slot) = self%x(system%tiling%address(l, n), :)
        end do
      end associate
    end do
    !$omp end parallel
  end subroutine apply

  !> The ghost of an inflow is held fixed, since its speed would couple the factors.
  subroutine set_up(self, system, mesh)
    type(beam_warming_t), intent(inout) :: self
    type(linear_system_t), intent(in) :: system
    type(mesh_t), intent(in) :: mesh
    integer :: n

    allocate (self%cells(mesh%size, width), self%mass(mesh%size, 2), self%x(mesh%size, 5), self%ghost_jacobian(mesh%size, 3), &
              source=0.0_sp)
    do n = 1, size(system%edges)
      associate (face => mesh%boundary(system%boundary%items(n)), jacobian => system%edges(n)%jacobian)
        if (jacobian%couples_speed()) cycle
        self%ghost_jacobian(face%cell + face%outward, :) = [jacobian%pressure, jacobian%tangential_velocity, &
                                                            jacobian%normal_velocity]
      end associate
    end do
  end subroutine set_up

  !> One stiff direction brings no error of factorization, so the local time step leaves the stiffest out.
  pure subroutine set_cells(self, mesh, subdomain, flow, cfl)
    type(beam_warming_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    type(subdomain_t), intent(in) :: subdomain
    type(flow_t), intent(in) :: flow
    real(sp), intent(in) :: cfl
    real(sp) :: s(3), squared, radius, rate
    integer :: c, d

    associate (first => subdomain%span(1), last => subdomain%span(2), q => self%cells, total => self%mass(:, 1), &
               most => self%mass(:, 2), cut_off => real(flow%stream%cut_off, sp))
      q(first:last, :4) = real(flow%state(first:last, :4), sp)
      q(first:last, sound_squared) = real(heat_ratio*flow%state(first:last, 5)/flow%state(first:last, 1), sp)
      q(first:last, volume) = real(mesh%volume(first:last), sp)
      if (flow%viscous) q(first:last, diffusion) = real(1.4_dp*(flow%viscosity(first:last) + flow%eddy_viscosity(first:last)), sp)
      self%mass(first:last, :) = 0
      do d = 1, mesh%dimensions
        !$omp simd private(s, squared, radius)
        do c = subdomain%origin, subdomain%address(subdomain%last)
          s(1) = real(self%area(c, 1, d) + self%area(c + subdomain%stride(d), 1, d), sp)/2
          s(2) = real(self%area(c, 2, d) + self%area(c + subdomain%stride(d), 2, d), sp)/2
          s(3) = real(self%area(c, 3, d) + self%area(c + subdomain%stride(d), 3, d), sp)/2
          squared = min(1.0_sp, max(cut_off, (q(c, 2)**2 + q(c, 3)**2 + q(c, 4)**2)/q(c, sound_squared)))
          radius = fastest(q(c, 2)*s(1) + q(c, 3)*s(2) + q(c, 4)*s(3), q(c, sound_squared)*(s(1)**2 + s(2)**2 + s(3)**2), squared)
          total(c) = total(c) + radius
          most(c) = max(most(c), radius)
        end do
      end do
      do c = subdomain%origin, subdomain%address(subdomain%last)
        squared = min(1.0_sp, max(cut_off, (q(c, 2)**2 + q(c, 3)**2 + q(c, 4)**2)/q(c, sound_squared)))
        rate = max(total(c) - most(c), 1.0e-5_sp*most(c))/cfl
        rate = rate + max(2*steep_pressure_rate(self, mesh%dimensions, subdomain%stride, c) &
                          - real(flow%bdf_coefficient, sp)*q(c, volume), 0.0_sp)
        self%mass(c, 1) = (rate/squared + real(flow%bdf_coefficient, sp)*q(c, volume))/(q(c, 1)*q(c, sound_squared))
        self%mass(c, 2) = (rate + real(flow%bdf_coefficient, sp)*q(c, volume))*q(c, 1)
      end do
    end associate
  end subroutine set_cells

  !> Volume over the time in which the pressure gradient would bring a cell to the speed of sound, as in apexflow_flow_operator.
  pure real(sp) function steep_pressure_rate(self, dimensions, stride, c) result(rate)
    type(beam_warming_t), intent(in) :: self
    integer, intent(in) :: dimensions, stride(3), c
    real(sp) :: force(3), own
    integer :: d

    force = 0
    associate (q => self%cells)
      own = q(c, 1)*q(c, sound_squared)
      do d = 1, dimensions
        force = force + real(self%area(c + stride(d), :, d), sp)*(q(c + stride(d), 1)*q(c + stride(d), sound_squared) - own) &
                + real(self%area(c, :, d), sp)*(own - q(c - stride(d), 1)*q(c - stride(d), sound_squared))
      end do
      rate = sqrt(sum(force**2)*q(c, sound_squared))/(2*own)
    end associate
  end function steep_pressure_rate

  !> The fastest wave of the preconditioned equations, as in the flux.
  elemental real(sp) function fastest(speed, sound_squared, mach_squared)
    real(sp), intent(in) :: speed, sound_squared, mach_squared

    fastest = (1 + mach_squared)*abs(speed)/2 + sqrt(((1 - mach_squared)*speed/2)**2 + mach_squared*sound_squared)
  end function fastest

  !> Inverts one factor. Unless it is the last, the result is multiplied by M for the next.
  pure subroutine solve_factor(self, mesh, subdomain, direction, cut_off, last)
    type(beam_warming_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    type(subdomain_t), intent(in) :: subdomain
    integer, intent(in) :: direction
    real(sp), intent(in) :: cut_off
    logical, intent(in) :: last
    real(sp) :: rows(lanes, 5, 6, 0:subdomain%last(direction) - subdomain%first(direction) + 1), normal(lanes, 3)
    real(sp), dimension(lanes, 5, 5) :: lower, next_lower, pivot, unused
    integer :: extent(3), across(2), starts(lanes), c(lanes), line(lanes), lines, start, k, l, v

    extent = subdomain%last - subdomain%first + 1
    across = [merge(2, 1, direction == 1), merge(2, 3, direction == 3)]
    lines = product(extent(across))
    rows(:, :, :, 0) = 0
    associate (stride => subdomain%stride(direction), length => extent(direction))
      do start = 0, lines - 1, lanes
        line = min(start + [(l, l=0, lanes - 1)], lines - 1)
        starts = subdomain%origin + modulo(line, extent(across(1)))*subdomain%stride(across(1)) &
                 + line/extent(across(1))*subdomain%stride(across(2))
        call couple(self, mesh, starts, direction, stride, cut_off, unused, next_lower, normal)
        do k = 1, length
          c = starts + (k - 1)*stride
          lower = next_lower
          pivot = -lower
          if (k == 1) call add_ghost(self, c - stride, normal, lower, pivot)
          call couple(self, mesh, c + stride, direction, stride, cut_off, rows(:, :, :5, k), next_lower, normal)
          pivot = pivot - rows(:, :, :5, k)
          if (k == length) call add_ghost(self, c + stride, normal, rows(:, :, :5, k), pivot)
          do v = 1, 5
            do l = 1, lanes
              pivot(l, v, v) = pivot(l, v, v) + self%mass(c(l), min(v, 2))
              rows(l, v, 6, k) = self%x(c(l), v)
            end do
          end do
          call eliminate(lower, pivot, rows(:, :, :, k - 1), rows(:, :, :, k))
        end do
        call substitute(length, rows(:, :, :, 1:))
        do k = 1, length
          c = starts + (k - 1)*stride
          do v = 1, 5
            do l = 1, lanes
              self%x(c(l), v) = rows(l, v, 6, k)*merge(1.0_sp, self%mass(c(l), min(v, 2)), last)
            end do
          end do
        end do
      end do
    end associate
  end subroutine solve_factor

  !> What a jump across each face does to the cell below it and to the cell above: (A - D)/2 and (-A - D)/2, for the flux
  !> Jacobian A and the dissipation D. Sound is damped at the fastest speed, shear and entropy at their own.
  pure subroutine couple(self, mesh, faces, direction, stride, cut_off, upper, lower, normal)
    type(beam_warming_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    integer, intent(in) :: faces(lanes), direction, stride
    real(sp), intent(in) :: cut_off
    real(sp), intent(out) :: upper(lanes, 5, 5), lower(lanes, 5, 5), normal(lanes, 3)
    real(sp) :: q(lanes, width), jump(lanes, 3), s(lanes, 3)
    real(sp), dimension(lanes) :: area, speed, squared, radius, viscous, shear
    integer :: i, j, l

    do i = 1, width
      do l = 1, lanes
        q(l, i) = (self%cells(faces(l), i) + self%cells(faces(l) - stride, i))/2
      end do
    end do
    do i = 1, 3
      do l = 1, lanes
        jump(l, i) = self%cells(faces(l), 1 + i) - q(l, 1 + i)
        s(l, i) = real(self%area(faces(l), i, direction), sp)/2
      end do
    end do
    area = sqrt(s(:, 1)**2 + s(:, 2)**2 + s(:, 3)**2)
    speed = q(:, 2)*s(:, 1) + q(:, 3)*s(:, 2) + q(:, 4)*s(:, 3)
    if (allocated(mesh%grid_flux)) speed = speed - real(mesh%grid_flux(faces, direction), sp)/2
    squared = min(1.0_sp, max(cut_off, (q(:, 2)**2 + q(:, 3)**2 + q(:, 4)**2)/q(:, sound_squared)))
    radius = fastest(speed, q(:, sound_squared)*area**2, squared)
    viscous = 4*area**2*abs(q(:, diffusion))/q(:, volume)
    shear = q(:, 1)*(abs(speed) + abs(jump(:, 1)*s(:, 1) + jump(:, 2)*s(:, 2) + jump(:, 3)*s(:, 3))) + viscous
    upper = 0
    do i = 1, 3
      normal(:, i) = s(:, i)/max(area, tiny(area))
      upper(:, 1, 1 + i) = s(:, i)
      upper(:, 1 + i, 1) = s(:, i)
    end do
    lower = -upper
    do j = 1, 3
      do i = 1, 3
        upper(:, 1 + i, 1 + j) = -q(:, 1)*(radius - abs(speed))*normal(:, i)*normal(:, j)
        lower(:, 1 + i, 1 + j) = upper(:, 1 + i, 1 + j)
      end do
    end do
    do i = 2, 5
      upper(:, i, i) = upper(:, i, i) + q(:, 1)*speed - shear
      lower(:, i, i) = lower(:, i, i) - q(:, 1)*speed - shear
    end do
    radius = radius/squared + real(heat_ratio - 1, sp)*viscous/q(:, 1)
    upper(:, 1, 1) = (speed - radius)/(q(:, 1)*q(:, sound_squared))
    lower(:, 1, 1) = (-speed - radius)/(q(:, 1)*q(:, sound_squared))
  end subroutine couple

  !> Moves the coupling with a ghost into the pivot of its cell.
  pure subroutine add_ghost(self, ghosts, normal, coupling, pivot)
    type(beam_warming_t), intent(in) :: self
    integer, intent(in) :: ghosts(lanes)
    real(sp), intent(in) :: normal(lanes, 3), coupling(lanes, 5, 5)
    real(sp), intent(inout) :: pivot(lanes, 5, 5)
    real(sp) :: jacobian(lanes, 3), through(lanes)
    integer :: i, j

    jacobian = self%ghost_jacobian(ghosts, :)
    do i = 1, 5
      through = (jacobian(:, 3) - jacobian(:, 2))*(coupling(:, i, 2)*normal(:, 1) + coupling(:, i, 3)*normal(:, 2) &
                                           + coupling(:, i, 4)*normal(:, 3))
      pivot(:, i, 1) = pivot(:, i, 1) + jacobian(:, 1)*coupling(:, i, 1)
      pivot(:, i, 5) = pivot(:, i, 5) + jacobian(:, 1)*coupling(:, i, 5)
      do j = 1, 3
        pivot(:, i, 1 + j) = pivot(:, i, 1 + j) + jacobian(:, 2)*coupling(:, i, 1 + j) + through*normal(:, j)
      end do
    end do
  end subroutine add_ghost
end module apexflow_beam_warming
