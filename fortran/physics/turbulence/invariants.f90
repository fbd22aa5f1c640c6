!> Scalars of the velocity gradient, for a pencil of cells.
module apexflow_invariants
  use apexflow_kinds, only: dp, chunk
  use apexflow_mesh, only: pencil_t
  use apexflow_flow, only: flow_t
  implicit none (type, external)
  private
  public :: strain_squared, vorticity_squared, dilatation, stretching

contains

  !> 2 S_ij S_ij
  pure subroutine strain_squared(flow, pencil, squared)
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out) :: squared(chunk)

    associate (g => flow%gradient, a => pencil%in_window, b => pencil%in_window + pencil%count - 1)
      squared(:pencil%count) = 2*(g(a:b, 1, 1)**2 + g(a:b, 2, 2)**2 + g(a:b, 3, 3)**2) + (g(a:b, 1, 2) + g(a:b, 2, 1))**2 &
                               + (g(a:b, 1, 3) + g(a:b, 3, 1))**2 + (g(a:b, 2, 3) + g(a:b, 3, 2))**2
    end associate
  end subroutine strain_squared

  !> 2 W_ij W_ij
  pure subroutine vorticity_squared(flow, pencil, squared)
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out) :: squared(chunk)

    associate (g => flow%gradient, a => pencil%in_window, b => pencil%in_window + pencil%count - 1)
      squared(:pencil%count) = (g(a:b, 1, 2) - g(a:b, 2, 1))**2 + (g(a:b, 1, 3) - g(a:b, 3, 1))**2 &
                               + (g(a:b, 2, 3) - g(a:b, 3, 2))**2
    end associate
  end subroutine vorticity_squared

  pure subroutine dilatation(flow, pencil, divergence)
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out) :: divergence(chunk)

    associate (g => flow%gradient, a => pencil%in_window, b => pencil%in_window + pencil%count - 1)
      divergence(:pencil%count) = g(a:b, 1, 1) + g(a:b, 2, 2) + g(a:b, 3, 3)
    end associate
  end subroutine dilatation

  !> |W_ij W_jk (S_ki - S_mm delta_ki/2)|, which vanishes in plane flow. It is a quarter of |vorticity.S.vorticity|.
  pure subroutine stretching(flow, pencil, rate)
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out) :: rate(chunk)
    real(dp) :: x, y, z
    integer :: n, c

    associate (g => flow%gradient)
      do n = 1, pencil%count
        c = pencil%in_window + n - 1
        x = g(c, 2, 3) - g(c, 3, 2)
        y = g(c, 3, 1) - g(c, 1, 3)
        z = g(c, 1, 2) - g(c, 2, 1)
        rate(n) = abs(x*(x*g(c, 1, 1) + y*(g(c, 1, 2) + g(c, 2, 1))) + y*(y*g(c, 2, 2) + z*(g(c, 2, 3) + g(c, 3, 2))) &
                      + z*(z*g(c, 3, 3) + x*(g(c, 1, 3) + g(c, 3, 1))))/4
      end do
    end associate
  end subroutine stretching
end module apexflow_invariants
