!> Assembles the first-order operator of the flow equations: upwind waves about the present flow, and diffusion.
module apexflow_flow_operator
  use apexflow_kinds, only: sp, lanes
  use apexflow_cache, only: prefetch
  use apexflow_gas, only: heat_ratio
  use apexflow_flow, only: flow_t
  use apexflow_tiling, only: face_line_t
  use apexflow_face_coefficients, only: store_waves, add_damping, face_size, wave_size, high_pressure, low_pressure, high_shear, &
                                        low_shear, cross_damping, normal_damping
  use apexflow_line_kernels, only: block_size
  use apexflow_packing, only: cell_size, sound_squared, cell_volume, diffusion
  use apexflow_linear_system, only: linear_system_t, edge_t
  implicit none (type, external)
  private
  public :: assemble_line

  integer, parameter :: batch = 3 !< slots

contains

  !> The faces that line (a, b) meets, and the blocks E of its cells. Its right-hand side must be in the operator's variables.
  pure subroutine assemble_line(system, slab, a, b, flow, cfl)
    type(linear_system_t), intent(inout) :: system
    integer, intent(in) :: slab, a, b
    type(flow_t), intent(in) :: flow
    real(sp), intent(in) :: cfl
    type(face_line_t) :: met(5)
    real(sp) :: grid_flux(lanes, batch), drift(lanes, batch), waves(lanes, wave_size, batch)
    integer :: n, s, first, count

    grid_flux = 0
    drift = 0
    associate (tile => system%tiling%levels(1)%tiles(slab), level => system%levels(1), cells => system%cells, &
               faces => system%levels(1)%faces, across => system%tiling%dimensions)
      met = tile%faces_met(a, b, system%tiling%dimensions)
      do n = 1, size(met)
        associate (d => met(n)%direction)
          do first = met(n)%first, met(n)%last, batch
            count = min(batch, met(n)%last - first + 1)
            if (d == across) call prefetch(cells(1, 1, first), cell_size*tile%stride(2), count*cell_size)
            if (allocated(system%grid_flux)) grid_flux(:, :count) = system%grid_flux(:lanes, first:first + count - 1, d)
            do s = 1, merge(count, 0, allocated(flow%shock_damping))
              drift(:, s) = shock_damping(first + s - 1) + shock_damping(first + s - 1 - tile%stride(d))
            end do
            call linearize(count, cells(:, :, first - tile%stride(d):), cells(:, :, first:), faces(:, :, first:, d), grid_flux, &
                           drift, real(flow%stream%cut_off, sp), waves)
            call prefetch(faces(1, 1, first, d), face_size*tile%stride(2), count*face_size)
            do s = 1, count
              call store_waves(waves(:, :, s), faces(:, :, first + s - 1, d))
            end do
          end do
        end associate
      end do
      do s = met(1)%first, met(1)%last - 1
        call set_time_term(cells(:, :, s), faces(:, :, s, 2), faces(:, :, s + tile%stride(2), 2), faces(:, :, s, across), &
                           faces(:, :, s + tile%stride(across), across), (across - 1)/(2*cfl), real(flow%bdf_coefficient, sp), &
                           level%x(:, :, s), level%pivots(:, :, s))
        call damp_steep_pressure(size(cells, 3), across, s, tile%stride, cells, faces, real(flow%bdf_coefficient, sp), &
                                 level%pivots(:, :, s))
      end do
      n = tile%line_number(a, b)
      call add_boundaries(system%edges(system%boundary%start(n):system%boundary%start(n + 1) - 1), size(cells, 3), cells, &
                          flow, cfl, level%pivots)
    end associate
  contains
    pure function shock_damping(slot)
      integer, intent(in) :: slot
      real(sp) :: shock_damping(lanes)

      shock_damping = real(flow%shock_damping(system%tiling%address(:lanes, system%tiling%entry(slot))), sp)
    end function shock_damping
  end subroutine assemble_line

  !> The same waves as in the Roe flux, about the mean of two cells. The roots and divisions follow one from another,
  !> and in short loops the processor overlaps those of several slots.
  pure subroutine linearize(count, low, high, half, grid_flux, drift, cut_off, waves)
    integer, intent(in) :: count
    real(sp), intent(in) :: low(lanes, cell_size, count), high(lanes, cell_size, count), grid_flux(lanes, count), cut_off
    real(sp), intent(in) :: half(lanes, face_size, count) !< it starts with half the area vector
    real(sp), intent(in) :: drift(lanes, count) !< what strong shocks add to the speed of the shear and entropy waves
    real(sp), intent(out) :: waves(lanes, wave_size, count)
    real(sp), parameter :: least_area = sqrt(tiny(1.0_sp))
    real(sp), dimension(lanes, batch) :: area, inverse, rho, sound, compressibility, viscous, speed, squared, wave, scale
    real(sp) :: u, v, w, mean, fast, slow, odd, even, shear, stiff, rise, jump
    integer :: l, k

    do k = 1, count
      !$omp simd private(u)
      do l = 1, lanes
        u = half(l, 1, k)**2 + half(l, 2, k)**2 + half(l, 3, k)**2
        area(l, k) = sqrt(u)
        inverse(l, k) = 1/max(area(l, k), least_area)
        rho(l, k) = (low(l, 1, k) + high(l, 1, k))/2
        sound(l, k) = (low(l, sound_squared, k) + high(l, sound_squared, k))/2
        compressibility(l, k) = 1/(rho(l, k)*sound(l, k))
        viscous(l, k) = 4*u*abs(low(l, diffusion, k) + high(l, diffusion, k))/(low(l, cell_volume, k) + high(l, cell_volume, k))
      end do
    end do
    do k = 1, count
      !$omp simd private(u, v, w)
      do l = 1, lanes
        u = low(l, 2, k) + high(l, 2, k)
        v = low(l, 3, k) + high(l, 3, k)
        w = low(l, 4, k) + high(l, 4, k)
        speed(l, k) = (u*half(l, 1, k) + v*half(l, 2, k) + w*half(l, 3, k) - grid_flux(l, k))*(inverse(l, k)/2)
        squared(l, k) = min(1.0_sp, max(cut_off, (u**2 + v**2 + w**2)*(rho(l, k)*compressibility(l, k)/4)))
        wave(l, k) = sqrt(((1 - squared(l, k))*speed(l, k)/2)**2 + squared(l, k)*sound(l, k))
        scale(l, k) = 1/(wave(l, k)*squared(l, k))
      end do
    end do
    do k = 1, count
      !$omp simd private(mean, fast, slow, odd, even, shear, stiff, u, rise, jump)
      do l = 1, lanes
        mean = (1 + squared(l, k))*speed(l, k)/2
        fast = max(abs(mean + wave(l, k)), 0.2_sp*wave(l, k))
        slow = max(abs(mean - wave(l, k)), 0.2_sp*wave(l, k))
        odd = (fast - slow)*(scale(l, k)*squared(l, k)/2)
        rise = high(l, 1, k)*high(l, sound_squared, k) - low(l, 1, k)*low(l, sound_squared, k)
        jump = abs((high(l, 2, k) - low(l, 2, k))*half(l, 1, k) + (high(l, 3, k) - low(l, 3, k))*half(l, 2, k) &
                   + (high(l, 4, k) - low(l, 4, k))*half(l, 3, k))
        ! The last term is that of the flux in a strong shock, and as much again for its derivative.
        even = (fast + slow)/2 - odd*mean + 2*jump*inverse(l, k)*min((rise*compressibility(l, k)/2)**2, 1.0_sp)
        stiff = even*(scale(l, k)*wave(l, k))
        ! Jumps drive mass through the face too. Left out, that would convect explicitly across very thin cells.
        shear = area(l, k)*(abs(speed(l, k)) + drift(l, k) + real(1/heat_ratio, sp)*stiff*compressibility(l, k)*abs(rise)) + jump
        stiff = area(l, k)*(stiff + odd*speed(l, k)) + real(heat_ratio - 1, sp)*viscous(l, k)*sound(l, k)*compressibility(l, k)
        u = area(l, k)*speed(l, k)
        waves(l, high_pressure, k) = (u - stiff)*compressibility(l, k)
        waves(l, low_pressure, k) = (-u - stiff)*compressibility(l, k)
        waves(l, high_shear, k) = rho(l, k)*(u - shear) - viscous(l, k)
        waves(l, low_shear, k) = rho(l, k)*(-u - shear) - viscous(l, k)
        waves(l, cross_damping, k) = odd
        waves(l, normal_damping, k) = (area(l, k)*inverse(l, k))*inverse(l, k)*rho(l, k)*(even + odd*speed(l, k) - abs(speed(l, k)))
      end do
    end do
  end subroutine linearize

  !> The local time step is set by the directions across the line, so that thin cells do not hold the flow back.
  !> A cell's residual of mass is added as well, which steadies a rough start and vanishes with the residual.
  pure subroutine set_time_term(cell, west, east, south, north, rate, bdf_coefficient, residual, block)
    real(sp), intent(in) :: cell(lanes, cell_size), rate, bdf_coefficient, residual(lanes, 5)
    real(sp), intent(in), dimension(lanes, face_size) :: west, east, south, north
    real(sp), intent(out) :: block(lanes, block_size)
    real(sp) :: damping(lanes, 2), mass
    integer :: l, n

    damping = 0
    call add_damping(west, east, damping)
    call add_damping(south, north, damping)
    !$omp simd private(mass, n)
    do l = 1, lanes
      block(l, 1) = rate*damping(l, 1) + bdf_coefficient*cell(l, cell_volume)/(cell(l, 1)*cell(l, sound_squared))
      mass = rate*damping(l, 2) + bdf_coefficient*cell(l, cell_volume)*cell(l, 1) + abs(cell(l, 1)*residual(l, 1)) &
             + abs(residual(l, 5))
      !GCC$ unroll 16
      do n = 2, block_size
        block(l, n) = merge(mass, 0.0_sp, modulo(n, 5) == 1 .or. n == block_size)
      end do
    end do
  end subroutine set_time_term

  !> The operator leaves out the force of the pressure gradient on a change of density. Where pressure changes severalfold
  !> from cell to cell, as behind a supersonic edge, the step would be tens of times too long. So the time step there is
  !> cut to that in which the gradient would bring the flow to the speed of sound.
  pure subroutine damp_steep_pressure(slots, dimensions, s, stride, cells, faces, bdf_coefficient, block)
    integer, intent(in) :: slots, dimensions, s, stride(3)
    real(sp), intent(in) :: cells(lanes, cell_size, slots), faces(lanes, face_size, slots, dimensions), bdf_coefficient
    real(sp), intent(inout) :: block(lanes, block_size)
    real(sp), parameter :: factor = 1.5_sp/real(heat_ratio, sp), gentle = 0.4_sp !< below this relative change it fades
    real(sp), dimension(lanes) :: own, above, below, steepest, mass
    real(sp) :: force(lanes, 3)
    integer :: d, x

    own = cells(:, 1, s)*cells(:, sound_squared, s)
    force = 0
    steepest = 0
    do d = 1, dimensions
      above = cells(:, 1, s + stride(d))*cells(:, sound_squared, s + stride(d)) - own
      below = own - cells(:, 1, s - stride(d))*cells(:, sound_squared, s - stride(d))
      steepest = max(steepest, abs(above), abs(below))
      do x = 1, 3
        force(:, x) = force(:, x) + faces(:, x, s + stride(d), d)*above + faces(:, x, s, d)*below
      end do
    end do
    mass = factor*sqrt((force(:, 1)**2 + force(:, 2)**2 + force(:, 3)**2)/cells(:, sound_squared, s)) &
           *steepest/(steepest + gentle*own)
    mass = max(mass - bdf_coefficient*cells(:, cell_volume, s)*cells(:, 1, s), 0.0_sp)
    block(:, 1) = block(:, 1) + mass/(own*cells(:, 1, s))
    do x = 6, 16, 5
      block(:, x) = block(:, x) + mass
    end do
    block(:, block_size) = block(:, block_size) + mass
  end subroutine damp_steep_pressure

  !> Boundary faces go through the same kernel as the others, a lane each.
  pure subroutine add_boundaries(edges, slots, cells, flow, cfl, blocks)
    type(edge_t), intent(in) :: edges(:)
    integer, intent(in) :: slots
    real(sp), intent(in) :: cells(lanes, cell_size, slots), cfl
    type(flow_t), intent(in) :: flow
    real(sp), intent(inout) :: blocks(lanes, block_size, slots)
    real(sp), parameter :: no_drift(lanes) = 0
    real(sp) :: inside(lanes, cell_size), half(lanes, face_size), waves(lanes, wave_size), grid_flux(lanes)
    integer :: before, l

    do before = 0, size(edges) - 1, lanes
      do l = 1, lanes
        associate (edge => edges(min(before + l, size(edges))))
          inside(l, :) = cells(edge%lane, :, edge%slot)
          half(l, :3) = edge%normal*edge%area/2
          grid_flux(l) = edge%area*merge(dot_product(inside(l, 2:4), edge%normal), edge%speed, edge%impermeable)
        end associate
      end do
      call linearize(1, inside, inside, half, grid_flux, no_drift, real(flow%stream%cut_off, sp), waves)
      do l = 1, min(lanes, size(edges) - before)
        associate (edge => edges(before + l))
          call add_boundary(edge, waves(l, :), merge(0.0_sp, 1/cfl, edge%direction == 1), blocks(edge%lane, :, edge%slot))
          if (edge%jacobian%couples_speed()) then
            call add_inflow(edge, real(flow%stream%drag_axis, sp), inside(l, :), waves(l, :), blocks(edge%lane, :, edge%slot))
          end if
        end associate
      end do
    end do
  end subroutine add_boundaries

  !> Adds N (B - I), where the ghost's change is B times the cell's, and the face's part in the time step.
  pure subroutine add_boundary(edge, face, rate, block)
    type(edge_t), intent(in) :: edge
    real(sp), intent(in) :: face(:), rate
    real(sp), intent(inout) :: block(:)
    real(sp) :: jump(4) !< B - I: for pressure, for velocity along the face and through it, and for entropy
    real(sp) :: cross, normal, time_term
    integer :: j

    jump = [edge%jacobian%pressure, edge%jacobian%tangential_velocity, edge%jacobian%normal_velocity, edge%jacobian%entropy] - 1
    cross = edge%area/2*(1 - face(cross_damping))
    normal = edge%area**2/4*face(normal_damping)
    time_term = rate*(normal - (face(high_shear) + face(low_shear))/2)
    block(1) = block(1) + jump(1)*face(high_pressure) - rate*(face(high_pressure) + face(low_pressure))/2
    block(2:4) = block(2:4) + jump(1)*cross*edge%normal
    do j = 1, 3
      block(4*j + 1) = block(4*j + 1) + jump(3)*cross*edge%normal(j)
      block(4*j + 2:4*j + 4) = block(4*j + 2:4*j + 4) &
                               + ((jump(3) - jump(2))*face(high_shear) - jump(3)*normal)*edge%normal(j)*edge%normal
      block(5*j + 1) = block(5*j + 1) + jump(2)*face(high_shear) + time_term
    end do
    block(block_size) = block(block_size) + jump(4)*face(high_shear) + time_term
  end subroutine add_boundary

  !> The part of B by which the ghost of an inflow follows the cell along the stream.
  pure subroutine add_inflow(edge, stream_axis, cell, face, block)
    type(edge_t), intent(in) :: edge
    real(sp), intent(in) :: stream_axis(3), cell(:), face(:)
    real(sp), intent(inout) :: block(:)
    integer :: j

    block(:4) = block(:4) + edge%jacobian%speed_by_pressure*coupled(0.0_sp)
    if (edge%jacobian%keeps_total_pressure .and. sum(cell(2:4)**2) < cell(sound_squared)) then
      do j = 1, 3
        block(4*j + 1:4*j + 4) = block(4*j + 1:4*j + 4) + stream_axis(j)*coupled(-cell(1)*dot_product(cell(2:4), stream_axis))
      end do
    end if
  contains
    !> N times this change of pressure with a unit change of speed.
    pure function coupled(pressure)
      real(sp), intent(in) :: pressure
      real(sp) :: coupled(4)

      associate (cross => edge%area/2*(1 - face(cross_damping)), along => dot_product(edge%normal, stream_axis))
        coupled(1) = face(high_pressure)*pressure + cross*along
        coupled(2:) = face(high_shear)*stream_axis + (cross*pressure - edge%area**2/4*face(normal_damping)*along)*edge%normal
      end associate
    end function coupled
  end subroutine add_inflow
end module apexflow_flow_operator
