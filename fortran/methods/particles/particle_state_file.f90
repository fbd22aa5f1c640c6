!> The vortex particles' part of solution.h5, which is both the result and the checkpoint. See docs/theory/vortex-particles.md.
module apexflow_particle_state_file
  use apexflow_kinds, only: dp
  use apexflow_errors, only: error_t, fail, bad_input, text
  use apexflow_files, only: write_file
  use apexflow_hdf5_file, only: hdf5_file_t, hyperslab_t
  use apexflow_particle_flow, only: particle_flow_t
  use apexflow_particle_loads, only: find_pressures
  use apexflow_strings, only: newline
  implicit none (type, external)
  private
  public :: write_flow, read_flow, write_flow_description

contains

  !> Collective. Every rank holds the same flow, and the one that `writes` gives it.
  subroutine write_flow(flow, file, writes)
    type(particle_flow_t), intent(inout) :: flow
    type(hdf5_file_t), intent(inout) :: file
    logical, intent(in) :: writes
    real(dp) :: upper(size(flow%doublet)), lower(size(flow%doublet))
    integer :: n

    call find_pressures(flow, upper, lower)
    call put_points("/panels/corners", flow%lattice%corners)
    call file%put_attribute("/panels", "half", merge(1, 0, flow%lattice%half))
    call file%put_array("/panels/cp_upper", upper)
    call file%put_array("/panels/cp_lower", lower)
    call file%put_array("/panels/doublet", flow%doublet)
    call file%put_array("/panels/onset", [flow%onset%stream, flow%onset%rotation, flow%onset%center])

    call flow%gather(for_wing=.false.)
    associate (segments => flow%segments, count => flow%segments%count, wake => flow%wake, rows => flow%wake%rows)
      call put_points("/particles/ends", reshape([(segments%tail(:, n), segments%head(:, n), n=1, count)], [3, 2, count]))
      call file%put_array("/particles/circulation", segments%circulation(:count))
      call file%put_array("/particles/core", segments%core(:count))
      call put_points("/wake/markers", wake%markers(:, :, :rows))
      call put_points("/wake/origins", reshape([(flow%lattice%chain(wake%lines(n)%first)%point, n=1, size(wake%lines))], &
                                               [3, size(wake%lines), 1]))
      call file%put_array("/wake/edge", real(wake%lines%edge, dp))
      call file%put_array("/wake/age", wake%age(:rows))
      call file%put_array("/wake/doublet", [wake%doublet(:, :rows)])
      call file%put_attribute("/wake", "time_step", flow%time_step)
      call file%put_array("/restart/strip", wake%strip)
      call file%put_array("/restart/doublet_change", [flow%doublet_change])
      call file%put_array("/restart/marker_velocity", [wake%velocity(:, :, :rows)])
    end associate
  contains
    subroutine put_points(name, points)
      character(*), intent(in) :: name
      real(dp), intent(in) :: points(:, :, :)
      type(hyperslab_t), allocatable :: hyperslabs(:)

      allocate (hyperslabs(merge(1, 0, writes .and. size(points) > 0)))
      if (size(hyperslabs) > 0) hyperslabs(1)%values = points
      call file%put_hyperslabs(name, shape(points), hyperslabs)
    end subroutine put_points
  end subroutine write_flow

  !> The flow must have been started, on the lattice and with the time step of the run that wrote the file.
  subroutine read_flow(flow, file, error)
    type(particle_flow_t), intent(inout) :: flow
    type(hdf5_file_t), intent(inout) :: file
    type(error_t), allocatable, intent(out) :: error
    real(dp) :: time_step
    integer :: sizes(3)

    if (.not. file%has("/wake/markers")) then
      call refuse("it is not of vortex particles")
      return
    end if
    call file%get_shape("/wake/markers", sizes, error)
    if (.not. allocated(error)) call file%get_attribute("/wake", "time_step", time_step, error)
    if (allocated(error)) return
    if (abs(time_step - flow%time_step) > 1.0e-12_dp*time_step) then
      call refuse("its time step is "//text(time_step)//", not "//text(flow%time_step))
    else if (any(sizes(:2) /= [3, size(flow%wake%lines)]) .or. sizes(3) > size(flow%wake%age)) then
      call refuse("it has other emission lines")
    end if
    if (allocated(error)) return
    flow%wake%rows = sizes(3)
    call get("/panels/doublet", size(flow%doublet), flow%doublet)
    call get("/restart/doublet_change", size(flow%doublet_change), flow%doublet_change)
    call get("/restart/strip", size(flow%wake%strip), flow%wake%strip)
    if (sizes(3) == 0) return
    call get("/wake/age", sizes(3), flow%wake%age)
    call get("/wake/doublet", product(sizes(2:)), flow%wake%doublet)
    call get("/restart/marker_velocity", product(sizes), flow%wake%velocity)
    if (.not. allocated(error)) call file%get_hyperslab("/wake/markers", [1, 1, 1], flow%wake%markers(:, :, :sizes(3)), error)
  contains
    subroutine get(name, length, values)
      character(*), intent(in) :: name
      integer, intent(in) :: length
      real(dp), intent(inout) :: values(length)
      real(dp), allocatable :: found(:)

      if (.not. allocated(error)) call file%get_array(name, found, error)
      if (allocated(error)) return
      if (size(found) == length) then
        values = found
      else
        call refuse("it has other panels")
      end if
    end subroutine get

    subroutine refuse(cause)
      character(*), intent(in) :: cause

      call fail(error, bad_input, "Cannot restart from solution.h5: "//cause//". Restore the case, or use a new folder")
    end subroutine refuse
  end subroutine read_flow

  !> solution.xmf, through which ParaView shows the panels and the particles. It follows `write_flow`.
  subroutine write_flow_description(flow, folder, error)
    type(particle_flow_t), intent(in) :: flow
    character(*), intent(in) :: folder
    type(error_t), allocatable, intent(out) :: error
    character(:), allocatable :: xml

    xml = grid("panels", "Quadrilateral", "corners", 4, size(flow%doublet), [character(8) :: "cp_upper", "cp_lower", "doublet"])
    if (flow%segments%count > 0) then
      xml = xml//grid("particles", "Polyline", "ends", 2, flow%segments%count, [character(11) :: "circulation", "core"])
    end if
    call write_file(folder//"/solution.xmf", '<?xml version="1.0"?>'//newline//'<Xdmf Version="2.0"><Domain>'//newline// &
                    xml//"</Domain></Xdmf>"//newline, error)
  end subroutine write_flow_description

  pure function grid(name, topology, points, nodes, cells, fields) result(xml)
    character(*), intent(in) :: name, topology, points, fields(:)
    integer, intent(in) :: nodes, cells
    character(:), allocatable :: xml
    character(8*nodes*cells) :: connections
    integer :: n

    write (connections, "(*(i0, 1x))") [(n, n=0, nodes*cells - 1)]
    xml = '<Grid Name="'//name//'">'//newline//'<Topology TopologyType="'//topology//'" NodesPerElement="'//text(nodes)// &
          '" NumberOfElements="'//text(cells)//'"><DataItem NumberType="Int" Dimensions="'//text(cells)//" "//text(nodes)// &
          '">'//trim(connections)//"</DataItem></Topology>"//newline// &
          '<Geometry GeometryType="XYZ">'//item(points, text(cells)//" "//text(nodes)//" 3")//"</Geometry>"//newline
    do n = 1, size(fields)
      xml = xml//'<Attribute Name="'//trim(fields(n))//'" Center="Cell">'//item(trim(fields(n)), text(cells))// &
            "</Attribute>"//newline
    end do
    xml = xml//"</Grid>"//newline
  contains
    pure function item(dataset, sizes)
      character(*), intent(in) :: dataset, sizes
      character(:), allocatable :: item

      item = '<DataItem Dimensions="'//sizes//'" Precision="8" Format="HDF">solution.h5:/'//name//"/"//dataset//"</DataItem>"
    end function item
  end function grid
end module apexflow_particle_state_file
