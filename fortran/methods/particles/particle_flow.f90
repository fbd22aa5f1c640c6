!> One time step of Rehbach's vortex particle method (see Manie, Neron and Schmitt), in the wing's axes.
!> Lengths are in root chords, and speeds in free-stream speeds.
module apexflow_particle_flow
  use apexflow_kinds, only: dp
  use apexflow_lattice, only: lattice_t
  use apexflow_metrics, only: cross
  use apexflow_vortex_segments, only: vortex_segments_t, thin_core
  use apexflow_wake, only: wake_t, overlap
  implicit none (type, external)
  private

  !> A smoothed wing leaks, so a marker is kept this many of its core radii away from it.
  real(dp), parameter :: clearance = 0.5_dp
  !> The least speed at which a marker leaves its edge, over the onset flow's upwash there.
  !> A sheet that folded straight back over its own panel would undo the Kutta condition.
  real(dp), parameter :: least_outflow = 0.5_dp

  !> The flow that the wing would meet if it did not disturb it.
  type, public :: onset_t
    real(dp) :: stream(3) = [1, 0, 0], rotation(3) = 0, center(3) = 0
  contains
    procedure :: velocity_at
  end type onset_t

  type, public :: particle_flow_t
    type(lattice_t) :: lattice
    type(wake_t) :: wake
    type(onset_t) :: onset
    real(dp) :: time_step = 0
    real(dp), allocatable :: doublet(:) !< of each panel
    real(dp), allocatable :: doublet_change(:, :) !< (panel, 2), over the last step and the one before
    real(dp), allocatable :: circulation(:) !< of each vortex of the lattice
    type(vortex_segments_t) :: segments
  contains
    procedure :: start, advance, doublet_rate, gather
  end type particle_flow_t

contains

  pure subroutine velocity_at(self, points, velocity)
    class(onset_t), intent(in) :: self
    real(dp), intent(in) :: points(:, :)
    real(dp), intent(out) :: velocity(:, :)
    integer :: n

    do n = 1, size(points, 2)
      velocity(:, n) = self%stream - cross(self%rotation, points(:, n) - self%center)
    end do
  end subroutine velocity_at

  !> An impulsive start. The lattice must be complete and the wake reserved.
  subroutine start(self, onset)
    class(particle_flow_t), intent(inout) :: self
    type(onset_t), intent(in) :: onset

    allocate (self%doublet(size(self%lattice%area)), self%doublet_change(size(self%lattice%area), 2), source=0.0_dp)
    allocate (self%circulation(size(self%lattice%vortices)))
    call self%segments%reserve(size(self%circulation) + 2*(size(self%wake%strip) + size(self%wake%doublet)), self%lattice%half)
    self%onset = onset
    call solve_doublets(self)
  end subroutine start

  !> `onset` is that of the end of the step.
  subroutine advance(self, onset)
    class(particle_flow_t), intent(inout) :: self
    type(onset_t), intent(in) :: onset

    call self%gather(for_wing=.false.)
    call self%wake%emit(self%lattice, self%doublet)
    call convect(self, size(self%wake%lines)*self%wake%rows, self%wake%markers, self%wake%velocity)
    self%onset = onset
    self%doublet_change(:, 2) = self%doublet_change(:, 1)
    self%doublet_change(:, 1) = self%doublet
    call solve_doublets(self)
    self%doublet_change(:, 1) = self%doublet - self%doublet_change(:, 1)
  end subroutine advance

  !> By second-order backward differences.
  pure function doublet_rate(self)
    class(particle_flow_t), intent(in) :: self
    real(dp) :: doublet_rate(size(self%doublet))

    doublet_rate = (1.5_dp*self%doublet_change(:, 1) - 0.5_dp*self%doublet_change(:, 2))/self%time_step
  end function doublet_rate

  !> Fills `segments` with all the vorticity, smoothed as the wing or as the wake sees it.
  subroutine gather(self, for_wing)
    class(particle_flow_t), intent(inout) :: self
    logical, intent(in) :: for_wing
    integer :: n

    associate (vortices => self%lattice%vortices, chain => self%lattice%chain, circulation => self%circulation)
      do n = 1, size(vortices)
        circulation(n) = self%doublet(vortices(n)%right)
        if (vortices(n)%left > 0) circulation(n) = circulation(n) - self%doublet(vortices(n)%left)
      end do
      do n = 1, size(chain)
        if (chain(n)%vortex > 0) circulation(chain(n)%vortex) = circulation(chain(n)%vortex) - self%wake%strip(n)
      end do
      self%segments%count = 0
      do n = 1, size(vortices)
        call self%segments%add(vortices(n)%tail, vortices(n)%head, circulation(n), &
                               merge(thin_core, overlap*vortices(n)%width, for_wing))
      end do
    end associate
    call self%wake%add_segments(self%lattice, for_wing, self%segments)
  end subroutine gather

  !> Second-order Adams-Bashforth. A marker's first step is Euler's, in the plane of the wing, as a sheet leaves a sharp edge.
  subroutine convect(self, count, markers, earlier)
    type(particle_flow_t), intent(inout) :: self
    integer, intent(in) :: count
    real(dp), intent(inout) :: markers(3, count), earlier(3, count)
    real(dp) :: velocity(3, count), upwash(size(self%wake%lines)), side, height
    integer :: n, line, row, lines

    lines = size(self%wake%lines)
    call self%onset%velocity_at(markers, velocity)
    upwash = velocity(3, :lines)
    call self%segments%induce_quickly(markers, velocity)
    velocity(3, :lines) = 0
    do line = 1, lines
      associate (outward => self%wake%lines(line)%outward)
        velocity(:, line) = velocity(:, line) &
                            + max(0.0_dp, least_outflow*abs(upwash(line)) - dot_product(velocity(:, line), outward))*outward
      end associate
    end do
    earlier(:, :lines) = velocity(:, :lines)
    self%wake%age = self%wake%age + self%time_step
    do row = 1, self%wake%rows
      do line = 1, lines
        n = line + lines*(row - 1)
        side = sign(1.0_dp, merge(markers(3, n), upwash(line), abs(markers(3, n)) > 0))
        markers(:, n) = markers(:, n) + self%time_step*(1.5_dp*velocity(:, n) - 0.5_dp*earlier(:, n))
        if (self%lattice%half) markers(2, n) = abs(markers(2, n))
        height = clearance*self%wake%core(line, row, self%wake%age(row))
        if (side*markers(3, n) >= height) cycle
        if (self%lattice%covers(markers(:, n))) markers(3, n) = side*height
      end do
    end do
    earlier = velocity
  end subroutine convect

  !> Finds the doublet strengths that let no flow through the control points.
  subroutine solve_doublets(self)
    type(particle_flow_t), intent(inout) :: self
    real(dp) :: velocity(3, size(self%doublet))

    self%doublet = 0
    call self%gather(for_wing=.true.)
    call self%onset%velocity_at(self%lattice%controls, velocity)
    call self%segments%induce(self%lattice%controls, velocity)
    self%doublet = matmul(self%lattice%inverse, velocity(3, :))
  end subroutine solve_doublets
end module apexflow_particle_flow
