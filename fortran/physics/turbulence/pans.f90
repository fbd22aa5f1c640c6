!> The filter of partially averaged Navier-Stokes (Girimaji 2006): the ratios fk and fe of the unresolved turbulent
!> energy and dissipation to the total ones. Both are 1, which is the parent closure, until `start`.
module apexflow_pans
  use apexflow_kinds, only: dp
  use apexflow_settings, only: pans_settings_t, name_length
  use apexflow_mesh, only: mesh_t
  use apexflow_geometry, only: areas_t, measure_areas, mean_areas
  use apexflow_flow, only: flow_t
  implicit none (type, external)
  private
  public :: new_pans

  character(*), parameter, public :: ratio_names(2) = [character(name_length) :: "fk", "fe"]
  real(dp), parameter, public :: beta_star = 0.09_dp !< dissipation over k*omega

  type, public :: pans_t
    type(pans_settings_t) :: settings
    real(dp), allocatable :: ratios(:, :) !< (cell, fk or fe)
  contains
    procedure :: start, unresolved, suits_settings
  end type pans_t

contains

  pure type(pans_t) function new_pans(settings, mesh) result(pans)
    type(pans_settings_t), intent(in) :: settings
    type(mesh_t), intent(in) :: mesh

    pans%settings = settings
    allocate (pans%ratios(mesh%size, 2), source=1.0_dp)
  end function new_pans

  !> The unresolved k and omega of a cell, over the whole ones.
  pure function unresolved(self, cell) result(factors)
    class(pans_t), intent(in) :: self
    integer, intent(in) :: cell
    real(dp) :: factors(2)

    factors = [self%ratios(cell, 1), self%ratios(cell, 2)/self%ratios(cell, 1)]
  end function unresolved

  !> Whether `start` could have given the present ratios. Those of ghosts stay 1.
  pure logical function suits_settings(self)
    class(pans_t), intent(in) :: self
    real(dp) :: excess(2)

    excess = minval(self%ratios, dim=1) - [self%settings%fk, self%settings%fe]
    if (self%settings%follows_grid) excess(1) = min(excess(1), 0.0_dp)
    suits_settings = all(abs(excess) < epsilon(excess))
  end function suits_settings

  !> Takes k and omega from the present ratios to those of the settings. The caller fills the ghosts.
  subroutine start(self, mesh, flow)
    class(pans_t), intent(inout) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(inout) :: flow
    real(dp) :: before(2), whole(2), fk, mean(3, 3)
    type(areas_t) :: areas
    integer :: b, r, c, row

    do b = 1, size(mesh%subdomains)
      do r = 1, size(mesh%subdomains(b)%cell_pencils)
        associate (pencil => mesh%subdomains(b)%cell_pencils(r))
          call measure_areas(mesh, pencil, areas)
          do row = pencil%first, pencil%first + pencil%count - 1, pencil%stride(2)
            do c = row, row + pencil%length - 1
              before = self%unresolved(c)
              whole = flow%turbulence(c, :2)/before
              fk = self%settings%fk
              if (self%settings%follows_grid) then
                mean = mean_areas(pencil, areas, c - pencil%first + 1)
                fk = max(fk, supported_fk(mesh%volume(c)/minval(norm2(mean(:, :mesh%dimensions), dim=1)), whole(1), whole(2)))
              end if
              self%ratios(c, :) = [fk, self%settings%fe]
              flow%turbulence(c, :2) = flow%turbulence(c, :2)*(self%unresolved(c)/before)
            end do
          end do
        end associate
      end do
    end do
  end subroutine start

  !> 3 (longest side of the cell/length of the turbulence)**(2/3), after Girimaji and Abdol-Hamid (2005).
  pure real(dp) function supported_fk(side, k, omega) result(fk)
    real(dp), intent(in) :: side, k, omega

    fk = min(3*(side*beta_star*omega/sqrt(k))**(2.0_dp/3), 1.0_dp)
  end function supported_fk
end module apexflow_pans
