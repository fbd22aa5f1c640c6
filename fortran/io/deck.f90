!> Reads solver.nml. See docs/reference/run-folder.md.
module apexflow_deck
  use apexflow_communicator, only: communicator_t
  use apexflow_deck_groups, only: read_boundary, read_join
  use apexflow_deck_keys, only: allocate_defaults, group_names, read_keys
  use apexflow_deck_rules, only: check_group, check_together
  use apexflow_errors, only: error_t
  use apexflow_files, only: folder_of, is_folder
  use apexflow_motion_table, only: read_motion_table
  use apexflow_namelist, only: group_t, listed, read_group
  use apexflow_namelist_scanner, only: excerpt, scanner_t
  use apexflow_settings, only: patch_t, settings_t
  use apexflow_text_file, only: read_text
  implicit none (type, external)
  private
  public :: read_deck

contains

  !> Collective: rank 0 reads the file, and every rank parses the same text.
  subroutine read_deck(path, comm, settings, error)
    character(*), intent(in) :: path
    type(communicator_t), intent(in) :: comm
    type(settings_t), intent(out) :: settings
    type(error_t), allocatable, intent(out) :: error
    type(scanner_t) :: scanner

    scanner%path = path
    if (comm%rank == 0) call read_text(path, scanner%content, error)
    call comm%agree(error)
    if (allocated(error)) return
    call comm%broadcast(scanner%content)

    settings%deck_file = path
    settings%folder = folder_of(path)
    call allocate_defaults(settings)
    call read_groups(scanner, settings, error)
    call comm%agree(error)
    if (allocated(error)) return
    call complete(settings)
    call check_together(settings, error)
    if (allocated(error) .or. settings%motion%type /= "table") return
    call read_motion_table(settings%motion%file, comm, settings%motion%table, error)
  end subroutine read_deck

  !> What follows from the keys of all groups.
  subroutine complete(settings)
    type(settings_t), intent(inout) :: settings

    if (is_folder(settings%solve%start_from)) settings%solve%start_from = settings%solve%start_from//"/solution.h5"
    if (.not. allocated(settings%motion%center)) settings%motion%center = settings%reference%moment_center
    associate (x => settings%output%planes_x, y => settings%output%planes_y, z => settings%output%planes_z)
      settings%output%planes = [x, y, z]
      settings%output%plane_axes = [spread(1, 1, size(x)), spread(2, 1, size(y)), spread(3, 1, size(z))]
    end associate
  end subroutine complete

  subroutine read_groups(scanner, settings, error)
    type(scanner_t), intent(inout) :: scanner
    type(settings_t), intent(inout) :: settings
    type(error_t), allocatable, intent(out) :: error
    type(patch_t), allocatable :: patches(:)
    type(group_t) :: group
    character(:), allocatable :: seen
    integer :: count

    allocate (patches(16))
    count = 0
    seen = " "
    do
      call read_group(scanner, group, error)
      if (allocated(error)) return
      if (group%name == "") exit
      if (group%name == "boundary" .or. group%name == "join") then
        if (count == size(patches)) patches = [patches, patches]
        count = count + 1
        if (group%name == "boundary") call read_boundary(group, patches(count))
        if (group%name == "join") call read_join(group, patches(count))
      else
        if (all(group%name /= group_names)) then
          call scanner%refuse(group%line, "there is no group &"//excerpt(group%name)//". The groups are "// &
                              listed(group_names, "and"), error)
        else if (index(seen, " "//group%name//" ") > 0) then
          call scanner%refuse(group%line, "&"//group%name//" is given twice: put its keys in one group", error)
        end if
        if (allocated(error)) return
        seen = seen//group%name//" "
        call read_keys(group, settings)
        call check_group(group, settings)
      end if
      call group%finish(error)
      if (allocated(error)) return
    end do
    patches = patches(:count)
    settings%patches = [pack(patches, patches%type /= "join"), pack(patches, patches%type == "join")]
  end subroutine read_groups
end module apexflow_deck
