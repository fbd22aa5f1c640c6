!> Follows the two leading-edge vortices through one cross-flow plane, at every step.
!> A core is the centroid of the swirling strength (Zhou, Adrian, Balachandar and Kendall 1999) near it.
module apexflow_vortex_cores
  use apexflow_kinds, only: dp
  use apexflow_settings, only: name_length
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_geometry, only: areas_t, measure_areas
  use apexflow_gradients, only: velocity_gradient
  use apexflow_flow, only: flow_t
  use apexflow_attitude, only: pose_t
  implicit none (type, external)
  private

  character(*), parameter, public :: core_names(6) = [character(name_length) :: "right_circulation", "right_y", "right_z", &
                                                      "left_circulation", "left_y", "left_z"]
  !> In semi-spans: the windows that close in on a core, and the one that its circulation is taken in.
  real(dp), parameter :: windows(4) = [1.5_dp, 0.7_dp, 0.4_dp, 0.4_dp], extent = 0.6_dp

  type, public :: vortex_cores_t
    real(dp) :: x = 0, semi_span = 0 !< of the plane; no span where it cuts no wall
    integer, allocatable, private :: cells(:)
    real(dp), allocatable, private :: lengths(:)
  contains
    procedure :: set_up, locate
  end type vortex_cores_t

contains

  !> Collective.
  subroutine set_up(self, mesh, station)
    class(vortex_cores_t), intent(out) :: self
    type(mesh_t), intent(in) :: mesh
    real(dp), intent(in) :: station !< as a fraction of the wall's length
    real(dp) :: ends(2), lengths(mesh%size)
    logical :: walls(size(mesh%boundary))
    integer :: b, i, j, k, n

    walls = mesh%boundary%is%loaded
    ends = [maxval(-mesh%boundary%centre(1), mask=walls), maxval(mesh%boundary%centre(1), mask=walls)]
    call mesh%comm%max(ends)
    self%x = station*ends(2) - (1 - station)*ends(1)
    lengths = 0
    do b = 1, size(mesh%subdomains)
      associate (subdomain => mesh%subdomains(b), xyz => mesh%points(b)%xyz)
        do k = subdomain%first(3), subdomain%last(3)
          do j = subdomain%first(2), subdomain%last(2)
            do i = subdomain%first(1), subdomain%last(1)
              ends = [minval(xyz(i:i + 1, j:j + 1, k:k + 1, 1)), maxval(xyz(i:i + 1, j:j + 1, k:k + 1, 1))]
              if (ends(1) <= self%x .and. self%x < ends(2)) lengths(subdomain%address([i, j, k])) = ends(2) - ends(1)
            end do
          end do
        end do
      end associate
    end do
    self%cells = pack([(n, n=1, mesh%size)], lengths > 0)
    self%lengths = lengths(self%cells)
    self%semi_span = max(maxval(abs(mesh%boundary%centre(2)), mask=walls .and. lengths(mesh%boundary%cell) > 0), 0.0_dp)
    call mesh%comm%max(self%semi_span)
  end subroutine set_up

  !> In the order of core_names, over the free-stream speed and the semi-span. Collective.
  function locate(self, mesh, flow, pose) result(values)
    class(vortex_cores_t), intent(in) :: self
    type(mesh_t), intent(in) :: mesh
    type(flow_t), intent(in) :: flow
    type(pose_t), intent(in) :: pose !< of the wing in the grid's axes
    real(dp) :: values(size(core_names))
    real(dp), dimension(size(self%cells)) :: y, z, circulation, swirl, weights
    real(dp) :: gradient(3, 3), place(3), sums(3), core(2)
    type(pencil_t) :: pencil
    type(areas_t) :: areas
    integer :: n, side

    do n = 1, size(self%cells)
      associate (subdomain => mesh%subdomains(mesh%subdomain_at(self%cells(n))))
        pencil = subdomain%pencil_of(subdomain%index_of(self%cells(n)), 1, 1)
      end associate
      call measure_areas(mesh, pencil, areas)
      gradient = mesh%volume(pencil%first)*velocity_gradient(mesh, flow, pencil, areas)
      gradient = matmul(transpose(pose%axes), matmul(gradient, pose%axes))/(self%lengths(n)*self%semi_span*flow%stream%mach)
      circulation(n) = gradient(3, 2) - gradient(2, 3)
      swirl(n) = sqrt(max(-gradient(3, 2)*gradient(2, 3) - (gradient(2, 2) - gradient(3, 3))**2/4, 0.0_dp))
      place = pose%moved_back(mesh%centre_of(pencil%subdomain, pencil%cell))/self%semi_span
      y(n) = place(2)
      z(n) = place(3)
    end do
    do side = 1, -1, -2
      core = [0.7_dp*side, 0.0_dp]
      do n = 1, size(windows)
        weights = merge(swirl, 0.0_dp, side*circulation > 0)*window(windows(n))
        sums = [sum(weights), sum(weights*y), sum(weights*z)]
        call mesh%comm%sum(sums)
        if (sums(1) > 0) core = sums(2:)/sums(1)
      end do
      sums(1) = sum(max(side*circulation, 0.0_dp)*window(extent))
      call mesh%comm%sum(sums(1))
      n = merge(0, 3, side > 0)
      values(n + 1:n + 3) = [sums(1), core]
    end do
  contains
    pure function window(radius)
      real(dp), intent(in) :: radius
      real(dp) :: window(size(y))

      window = exp(-min((((y - core(1))**2 + (z - core(2))**2)/radius**2)**2, 50.0_dp))
    end function window
  end function locate
end module apexflow_vortex_cores
