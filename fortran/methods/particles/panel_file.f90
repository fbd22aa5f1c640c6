!> Reads the lifting surface from the panel file of a run folder.
module apexflow_panel_file
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input, text
  use apexflow_lattice, only: lattice_t, bound, trailing_edge
  use, intrinsic :: ieee_arithmetic, only: ieee_is_finite
  implicit none (type, external)
  private
  public :: read_panels

  integer, parameter :: most_panels = 4000, message_length = 256

contains

  subroutine read_panels(path, lattice, error)
    character(*), intent(in) :: path
    type(lattice_t), intent(out) :: lattice
    type(error_t), allocatable, intent(out) :: error
    character(message_length) :: message
    integer :: unit, status

    open (newunit=unit, file=path, status="old", action="read", iostat=status, iomsg=message)
    if (status == 0) then
      call read_tables(unit, lattice, message)
      close (unit)
    end if
    if (len_trim(message) == 0) message = flaw(lattice)
    if (len_trim(message) == 0) then
      call lattice%complete()
      if (.not. all(ieee_is_finite(lattice%inverse))) message = "its panels overlap or have no area"
    end if
    if (len_trim(message) > 0) call fail(error, bad_input, path//": "//trim(message)//". Write it again with apexflow prepare.")
  end subroutine read_panels

  subroutine read_tables(unit, lattice, message)
    integer, intent(in) :: unit
    type(lattice_t), intent(inout) :: lattice
    character(message_length), intent(out) :: message
    integer :: panels, vortices, links, n, status

    message = ""
    panels = 0
    vortices = 0
    links = 0
    read (unit, *, iostat=status, iomsg=message) panels, vortices, links, lattice%half
    if (status /= 0) return
    if (panels < 1 .or. panels > most_panels .or. links < 2 .or. links > vortices .or. vortices > 4*panels) then
      message = "the counts "//text([panels, vortices, links])//" are not those of a wing of at most " &
                //text(most_panels)//" panels"
      return
    end if
    allocate (lattice%corners(3, 4, panels), lattice%controls(3, panels), source=0.0_dp)
    allocate (lattice%vortices(vortices), lattice%chain(links))
    associate (vortex => lattice%vortices, link => lattice%chain)
      read (unit, *, iostat=status, iomsg=message) &
        (lattice%corners(:2, :, n), lattice%controls(:2, n), n=1, panels), &
        (vortex(n)%tail(:2), vortex(n)%head(:2), vortex(n)%right, vortex(n)%left, vortex(n)%edge, vortex(n)%right_fraction, &
         n=1, vortices), &
        (link(n)%point(:2), link(n)%vortex, link(n)%emits, n=1, links)
      if (status /= 0) message = "it is cut short or damaged ("//trim(message)//")"
    end associate
  end subroutine read_tables

  !> Empty for a lattice whose indices are all safe to follow.
  pure function flaw(lattice)
    type(lattice_t), intent(in) :: lattice
    character(:), allocatable :: flaw

    flaw = ""
    associate (vortex => lattice%vortices, link => lattice%chain)
      if (any(vortex%right < 1 .or. vortex%left < 0 .or. max(vortex%right, vortex%left) > size(lattice%controls, 2))) then
        flaw = "a vortex names a panel that is not there"
      end if
      if (any(vortex%edge < bound .or. vortex%edge > trailing_edge)) flaw = "a vortex names an unknown edge"
      if (any(link%vortex < 0 .or. link%vortex > size(vortex))) flaw = "a link names a vortex that is not there"
      if (.not. link(1)%emits .or. any(link%vortex + cshift(link%vortex, 1) == 0)) flaw = "the chain of edges is broken"
    end associate
  end function flaw
end module apexflow_panel_file
