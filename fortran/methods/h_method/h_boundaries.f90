!> The boundaries of the H method, from the compatibility relations of its four equations.
!>
!> Along a normal, with k = (gamma - 1)/gamma, the acoustic waves run at (1 - k/2) u +- a, where a^2 = (k u/2)^2 + p/rho,
!> and carry dp + rho (k u/2 +- a) du.
module apexflow_h_boundaries
  use apexflow_kinds, only: dp
  use apexflow_gas, only: free_stream_t
  use apexflow_boundary_condition, only: boundary_t
  use apexflow_mesh, only: mesh_t, boundary_face_t
  use apexflow_h_kernels, only: bernoulli, coldest
  implicit none (type, external)
  private
  public :: fill_ghost, add_boundary_flux

contains

  !> An open boundary's ghost holds the state on the face. At a wall that is the mean of the ghost and its cell.
  pure subroutine fill_ghost(mesh, boundary, face, stream, enthalpy, q)
    type(mesh_t), intent(in) :: mesh
    type(boundary_t), intent(in) :: boundary
    type(boundary_face_t), intent(in) :: face
    type(free_stream_t), intent(in) :: stream
    real(dp), intent(in) :: enthalpy
    real(dp), intent(inout) :: q(mesh%size, 5)
    real(dp) :: state(5)

    state = q(face%cell, :)
    if (face%is%impermeable) then
      if (mesh%layout%cells(face%direction, mesh%subdomains(face%subdomain)%block) > 1) then
        associate (next => face%cell - face%outward)
          state = state + mesh%volume(face%cell)/(mesh%volume(face%cell) + mesh%volume(next))*(state - q(next, :))
        end associate
      end if
      q(face%cell + face%outward, :) = slip_ghost(q(face%cell, :), state, face%normal)
      return
    end if
    if (boundary%condition%non_reflecting) then
      state = far_field_state(state, face%normal, stream%state(:5))
    else
      state = boundary%condition%ghost_state(face, state, stream)
    end if
    state(1) = state(5)/(bernoulli*max(enthalpy - sum(state(2:4)**2)/2, coldest*enthalpy))
    q(face%cell + face%outward, :) = state
  end subroutine fill_ghost

  !> The wave that runs into the wall turns what is left of the normal velocity there into pressure.
  pure function slip_ghost(cell, extrapolated, normal) result(ghost)
    real(dp), intent(in) :: cell(5), extrapolated(5), normal(3)
    real(dp) :: ghost(5), speed

    speed = dot_product(extrapolated(2:4), normal)
    ghost(1) = max(2*extrapolated(1) - cell(1), cell(1)/10)
    ghost(2:4) = 2*(extrapolated(2:4) - speed*normal) - cell(2:4)
    ghost(5) = max(2*(extrapolated(5) + sqrt(cell(1)*cell(5))*speed) - cell(5), cell(5)/10)
  end function slip_ghost

  !> Outgoing waves pass, and none comes back (Hedstrom 1979). The incoming wave keeps the free stream's value and not
  !> its first one, so that the steady flow does not depend on the start.
  pure function far_field_state(inside, normal, free) result(state)
    real(dp), intent(in) :: inside(5), normal(3), free(5)
    real(dp) :: state(5), speed, drift, wave, change

    speed = dot_product(inside(2:4), normal)
    drift = bernoulli*speed/2
    wave = sqrt(drift**2 + inside(5)/inside(1))
    state = merge(inside, free, speed > 0)
    if (abs(speed - drift) >= wave) return
    change = ((wave - drift)*(dot_product(free(2:4), normal) - speed) - (free(5) - inside(5))/inside(1))/(2*wave)
    state(2:4) = state(2:4) + (speed + change - dot_product(state(2:4), normal))*normal
    state(5) = max(inside(5) - inside(1)*(wave + drift)*change, inside(5)/10)
  end function far_field_state

  pure subroutine add_boundary_flux(cells, face, q, residual)
    integer, intent(in) :: cells
    type(boundary_face_t), intent(in) :: face
    real(dp), intent(in) :: q(cells, 5)
    real(dp), intent(inout) :: residual(cells, 4)
    real(dp) :: mass, force

    associate (c => face%cell, ghost => face%cell + face%outward)
      if (face%is%impermeable) then
        mass = 0
        force = face%area*(q(c, 5) + q(ghost, 5))/2
      else
        mass = face%area*q(ghost, 1)*dot_product(q(ghost, 2:4), face%normal)
        force = face%area*q(ghost, 5)
      end if
      residual(c, 1) = residual(c, 1) + mass
      residual(c, 2:4) = residual(c, 2:4) + mass*q(ghost, 2:4) + force*face%normal
    end associate
  end subroutine add_boundary_flux
end module apexflow_h_boundaries
