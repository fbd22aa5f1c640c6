!> The algebraic closure of Baldwin and Lomax (1978), with the cut-off of Degani and Schiff (1986).
!> The grid line from each wall face gives that face its scales, and each cell takes those of the nearest face.
module apexflow_baldwin_lomax
  use apexflow_kinds, only: dp, chunk
  use apexflow_errors, only: error_t
  use apexflow_settings, only: settings_t
  use apexflow_gas, only: free_stream_t, heat_ratio, pressure
  use apexflow_mesh, only: mesh_t, pencil_t
  use apexflow_flow, only: flow_t
  use apexflow_wall_distance, only: measure_wall_distance
  use apexflow_gradients, only: set_gradients
  use apexflow_closure, only: closure_t
  use apexflow_invariants, only: vorticity_squared
  use apexflow_vector_math, only: take_decay
  use apexflow_wall_lines, only: wall_lines_t
  implicit none (type, external)
  private

  real(dp), parameter :: kappa = 0.4_dp, a_plus = 26, clauser = 0.0168_dp, c_cp = 1.6_dp, c_kleb = 0.3_dp, c_wake = 0.25_dp
  !> The search fades out as F falls through this range of its peak so far. A sudden end would never converge.
  real(dp), parameter :: cut_off(2) = [0.9_dp, 0.8_dp]
  !> It cannot end before the speed has risen through this range of the outer flow's, so that the small peak of a
  !> sublayer or of reversed flow is not taken for that of the boundary layer.
  real(dp), parameter :: outer_part(2) = [0.5_dp, 0.7_dp]
  !> Beyond an edge the outer layer widens at this slope, enough to hold a wake that leaves the wing's plane.
  real(dp), parameter :: spreading = 0.2_dp
  real(dp), parameter :: small = 1.0e-30_dp
  !> The scales of a face: y+/A+ over y, the kinematic outer viscosity, and the height of the peak of F.
  integer, parameter :: damping = 1, outer = 2, peak = 3, scale_count = 3

  type, extends(closure_t), public :: baldwin_lomax_t
    type(wall_lines_t) :: lines
    integer, allocatable :: nearest(:)
    real(dp), allocatable :: height(:), beyond(:) !< of a cell over its face's plane, and past its edge
    real(dp), allocatable :: line_distance(:)
    real(dp), allocatable :: samples(:, :) !< vorticity and velocity, in the cells and then along the lines
    real(dp), allocatable :: own_scales(:), scales(:) !< of this rank's faces, and of all
  contains
    procedure :: set_up, update_nonlocal_terms, eddy_viscosity
  end type baldwin_lomax_t

contains

  subroutine set_up(self, settings, stream, mesh, error)
    class(baldwin_lomax_t), intent(inout) :: self
    type(settings_t), intent(in) :: settings
    type(free_stream_t), intent(in) :: stream
    type(mesh_t), intent(inout) :: mesh
    type(error_t), allocatable, intent(out) :: error
    integer :: n, c

    allocate (self%variables(0))
    call measure_wall_distance(mesh, self%distance, self%nearest, self%height)
    self%nearest = max(self%nearest, 1)
    self%beyond = sqrt(max((self%distance - self%height)*(self%distance + self%height), 0.0_dp))
    call self%lines%set_up(mesh)
    allocate (self%samples(self%lines%size, 4), self%line_distance(self%lines%size), source=0.0_dp)
    allocate (self%own_scales(scale_count*size(self%lines%faces)))
    self%line_distance(:mesh%size) = self%distance
    call self%lines%halo%exchange(self%lines%size, 1, self%line_distance)
    ! A line ends where it starts to approach a wall.
    do n = 1, size(self%lines%faces)
      do c = self%lines%first(n), self%lines%last(n) - 1
        if (self%line_distance(c + 1) <= self%line_distance(c)) exit
      end do
      self%lines%last(n) = c
    end do
  end subroutine set_up

  subroutine update_nonlocal_terms(self, mesh, flow)
    class(baldwin_lomax_t), intent(inout) :: self
    type(mesh_t), intent(inout) :: mesh
    type(flow_t), intent(inout) :: flow
    real(dp) :: squared(chunk)
    integer :: n, r, a, b

    if (self%frozen) return
    !$omp parallel do schedule(dynamic) private(r, a, b, squared)
    do n = 1, size(mesh%subdomains)
      do r = 1, size(mesh%subdomains(n)%cell_pencils)
        call set_gradients(mesh, mesh%subdomains(n)%cell_pencils(r), flow)
        call vorticity_squared(flow, mesh%subdomains(n)%cell_pencils(r), squared)
        a = mesh%subdomains(n)%cell_pencils(r)%first
        b = a + mesh%subdomains(n)%cell_pencils(r)%count - 1
        self%samples(a:b, 1) = sqrt(squared(:b - a + 1))
        self%samples(a:b, 2:) = flow%state(a:b, 2:4)
      end do
    end do
    call self%lines%halo%exchange(self%lines%size, 4, self%samples)
    !$omp parallel do private(a, b)
    do n = 1, size(self%lines%faces)
      a = self%lines%first(n)
      b = self%lines%last(n)
      associate (face => mesh%boundary(self%lines%faces(n)))
        self%own_scales(scale_count*(n - 1) + 1:scale_count*n) = &
          line_scales(self%line_distance(a:b), self%samples(a:b, 1), self%samples(a:b, 2), self%samples(a:b, 3), &
                      self%samples(a:b, 4), face%velocity, flow%viscosity(face%cell)/flow%state(face%cell, 1), &
                      inviscid_speed(flow%stream, flow%state(face%cell, pressure)))
      end associate
    end do
    call mesh%comm%gather_all(self%own_scales, self%scales)
  end subroutine update_nonlocal_terms

  pure real(dp) function inviscid_speed(stream, static)
    type(free_stream_t), intent(in) :: stream
    real(dp), intent(in) :: static

    inviscid_speed = sqrt(max(stream%mach**2 + 2/(heat_ratio - 1)*(1 - (heat_ratio*static)**(1 - 1/heat_ratio)), 0.0_dp))
  end function inviscid_speed

  pure function line_scales(y, vorticity, u, v, w, wall_velocity, wall_viscosity, outer_speed) result(scales)
    real(dp), contiguous, intent(in) :: y(:), vorticity(:), u(:), v(:), w(:)
    real(dp), intent(in) :: wall_velocity(3), wall_viscosity, outer_speed
    real(dp) :: scales(scale_count), f(size(y)), speed(size(y)), highest, fastest, edge, fade, weight, total, moment
    integer :: n, last

    ! The largest vorticity is the wall's in attached flow, and does not vanish where the flow separates.
    scales(damping) = sqrt(maxval(vorticity)/wall_viscosity)/a_plus
    f = y*scales(damping)
    call take_decay(f)
    f = y*vorticity*(1 - f)
    speed = sqrt((u - wall_velocity(1))**2 + (v - wall_velocity(2))**2 + (w - wall_velocity(3))**2)
    edge = min(outer_speed, maxval(speed)) + small
    highest = small
    fastest = 0
    fade = 1
    do last = 1, size(y)
      fastest = max(fastest, fade*speed(last))
      fade = min(fade, max((f(last)/highest - cut_off(2))/(cut_off(1) - cut_off(2)), &
                             (outer_part(2) - fastest/edge)/(outer_part(2) - outer_part(1))))
      if (fade <= 0) exit
      f(last) = fade*f(last)
      highest = max(highest, f(last))
    end do
    ! The centroid of a high power of F moves smoothly from cell to cell, as the place of its maximum does not.
    total = 0
    moment = 0
    do n = 1, last - 1
      weight = max(f(n)/highest, 1.0e-3_dp)**32*(y(min(n + 1, size(y))) - y(max(n - 1, 1)))
      total = total + weight
      moment = moment + weight*y(n)
    end do
    scales(peak) = max(moment/max(total, tiny(total)), y(1))
    scales(outer) = clauser*c_cp*scales(peak)*min(highest, c_wake*fastest**2/highest)
  end function line_scales

  pure subroutine eddy_viscosity(self, flow, pencil, viscosity)
    class(baldwin_lomax_t), intent(in) :: self
    type(flow_t), intent(in) :: flow
    type(pencil_t), intent(in) :: pencil
    real(dp), intent(out) :: viscosity(chunk)
    real(dp) :: decay(chunk), ratio(chunk), level(chunk)
    integer :: n, c, face

    viscosity = 0
    if (size(self%scales) == 0) return
    do n = 1, pencil%count
      c = pencil%first + n - 1
      face = scale_count*(self%nearest(c) - 1)
      decay(n) = self%scales(face + damping)
      ratio(n) = self%scales(face + peak)
      level(n) = self%scales(face + outer)
    end do
    associate (a => pencil%first, b => pencil%first + pencil%count - 1, n => pencil%count)
      decay(:n) = decay(:n)*self%distance(a:b)
      call take_decay(decay(:n))
      ratio(:n) = c_kleb*self%height(a:b)/(ratio(:n) + spreading*self%beyond(a:b))
      viscosity(:n) = flow%state(a:b, 1)*min((kappa*self%distance(a:b)*(1 - decay(:n)))**2*self%samples(a:b, 1), &
                                             level(:n)/(1 + 5.5_dp*ratio(:n)**6))
    end associate
  end subroutine eddy_viscosity
end module apexflow_baldwin_lomax
