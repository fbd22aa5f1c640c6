!> Reads solver.nml. See docs/reference/run-folder.md.
module apexflow_deck
  use apexflow_communicator, only: communicator_t
  use apexflow_deck_groups, only: group_names, read_boundary, read_join, read_settings_group
  use apexflow_deck_motion, only: read_motion_table
  use apexflow_errors, only: bad_input, error_t, fail
  use apexflow_files, only: file_exists, folder_of, path_from
  use apexflow_namelist, only: group_t, read_group
  use apexflow_namelist_scanner, only: excerpt, scanner_t
  use apexflow_settings, only: patch_t, settings_t
  use apexflow_text_file, only: is_utf8, read_text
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
    settings%grid_file = "grid.x"
    settings%solve%start_from = ""
    settings%solve%source = ""
    allocate (settings%output%probes(0), settings%output%planes(0), settings%output%plane_axes(0))
    call read_groups(scanner, settings, error)
    if (allocated(error)) return
    call resolve(path, "&deck grid_file", settings%grid_file, error)
    call resolve(path, "&solve start_from", settings%solve%start_from, error)
    call resolve(path, "&solve source", settings%solve%source, error)
    if (allocated(settings%motion%file)) call resolve(path, "&motion file", settings%motion%file, error)
    call comm%agree(error)
    if (allocated(error)) return
    if (.not. allocated(settings%motion%center)) settings%motion%center = settings%reference%moment_center
    call check_together(settings, error)
    if (allocated(error) .or. settings%motion%type /= "table") return
    call read_motion_table(settings%motion%file, comm, settings%motion%table, error)
  end subroutine read_deck

  !> Makes a path of the deck open from the working directory.
  subroutine resolve(deck, key, path, error)
    character(*), intent(in) :: deck, key
    character(:), allocatable, intent(inout) :: path
    type(error_t), allocatable, intent(inout) :: error
    logical :: readable

    if (path == "" .or. allocated(error)) return
    readable = is_utf8(path)
    path = path_from(folder_of(deck), path)
    if (readable) return
    if (.not. file_exists(path)) call fail(error, bad_input, deck//": "//key//" names no file, and its accents are not in "// &
                                           "UTF-8. Save the deck as UTF-8")
  end subroutine resolve

  subroutine read_groups(scanner, settings, error)
    type(scanner_t), intent(inout) :: scanner
    type(settings_t), intent(inout) :: settings
    type(error_t), allocatable, intent(out) :: error
    type(patch_t), allocatable :: patches(:)
    type(group_t) :: group
    character(:), allocatable :: seen
    integer :: count
    logical :: known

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
        call read_settings_group(group, settings, known)
        if (.not. known) then
          call scanner%refuse(group%line, "there is no group &"//excerpt(group%name)//". The groups are "//group_names, error)
        else if (index(seen, " "//group%name//" ") > 0) then
          call scanner%refuse(group%line, "&"//group%name//" is given twice: put its keys in one group", error)
        end if
        if (allocated(error)) return
        seen = seen//group%name//" "
      end if
      call group%finish(error)
      if (allocated(error)) return
    end do
    patches = patches(:count)
    settings%patches = [pack(patches, patches%type /= "join"), pack(patches, patches%type == "join")]
  end subroutine read_groups

  !> Rules that span groups.
  subroutine check_together(settings, error)
    type(settings_t), intent(in) :: settings
    type(error_t), allocatable, intent(out) :: error

    if (settings%flow%mach <= 0) then
      call fail(error, bad_input, settings%deck_file//" gives no Mach number: add &flow mach = ... /")
    else if (settings%reference%half_model .and. abs(settings%flow%beta) > 0) then
      call fail(error, bad_input, settings%deck_file//": a half model cannot have sideslip. Set &flow beta = 0, "// &
                "or use a grid of the whole wing")
    else if (settings%in_tunnel() .and. (settings%deforms() .or. all(settings%motion%type /= ["     ", "pitch", "table"]))) then
      call fail(error, bad_input, settings%deck_file//": between tunnel walls a wing can only pitch")
    else if (settings%reference%half_model .and. settings%motion%type == "roll") then
      call fail(error, bad_input, settings%deck_file//": a half model cannot roll. Use a grid of the whole wing")
    else if (settings%model%pans%fk > 0 .and. settings%motion%type == "" .and. settings%time%steps == 0 &
             .and. .not. settings%deforms()) then
      call fail(error, bad_input, settings%deck_file//": PANS resolves eddies in time. Add &time, or leave out pans_fk")
    else if (max(settings%motion%reduced_frequency, settings%motion%duration) <= 0 .and. settings%time%step > 0 &
             .and. settings%time%steps == 0) then
      call fail(error, bad_input, settings%deck_file//": &time gives a step, but not how many. Add steps = ...")
    else if (settings%model%method == "vortex-particles" .and. (settings%deforms() .or. settings%motion%shape /= "sine" &
             .or. all(settings%motion%type /= [character(5) :: "", "pitch", "roll"]))) then
      call fail(error, bad_input, settings%deck_file//": vortex particles can only swing a rigid wing, in pitch or roll")
    end if
  end subroutine check_together
end module apexflow_deck
