!> The keys of each group of the deck, and the values that they may take.
module apexflow_deck_groups
  use apexflow_kinds, only: dp
  use apexflow_deck_motion, only: read_motion, read_flaps, read_deformation
  use apexflow_deck_values, only: get_positive, need_positive, get_not_negative
  use apexflow_namelist, only: group_t
  use apexflow_settings, only: flow_settings_t, model_settings_t, name_length, numerics_settings_t, &
                               output_settings_t, particle_settings_t, patch_t, reference_settings_t, settings_t, &
                               solve_settings_t, time_settings_t
  implicit none (type, external)
  private
  public :: read_settings_group, read_boundary, read_join

  character(*), parameter, public :: group_names = &
    "deck, flow, model, numerics, solve, reference, output, time, motion, flaps, deformation, particles, boundary, join"
  character(4), parameter, public :: face_names(6) = ["imin", "imax", "jmin", "jmax", "kmin", "kmax"]

contains

  !> A new group takes a line here, a routine below and its name in `group_names`.
  subroutine read_settings_group(group, settings, known)
    type(group_t), intent(inout) :: group
    type(settings_t), intent(inout) :: settings
    logical, intent(out) :: known

    known = .true.
    select case (group%name)
    case ("deck")
      call read_files(group, settings)
    case ("flow")
      call read_flow(group, settings%flow)
    case ("model")
      call read_model(group, settings%model)
    case ("numerics")
      call read_numerics(group, settings%numerics)
    case ("solve")
      call read_solve(group, settings%solve)
    case ("reference")
      call read_reference(group, settings%reference)
    case ("output")
      call read_output(group, settings%output)
    case ("time")
      call read_time(group, settings%time)
    case ("motion")
      call read_motion(group, settings%motion)
    case ("flaps")
      call read_flaps(group, settings%flaps)
    case ("deformation")
      call read_deformation(group, settings%deformation)
    case ("particles")
      call read_particles(group, settings%particles)
    case default
      known = .false.
    end select
  end subroutine read_settings_group

  subroutine read_files(group, settings)
    type(group_t), intent(inout) :: group
    type(settings_t), intent(inout) :: settings
    integer :: format_version

    format_version = 1
    call group%get("format_version", format_version)
    call group%require(format_version == 1, "format_version", "is not known to this release, which reads version 1")
    call group%get_text("grid_file", settings%grid_file)
    call group%require(settings%grid_file /= "", "grid_file", "must name a file")
    call group%get("conical", settings%conical)
  end subroutine read_files

  subroutine read_flow(group, flow)
    type(group_t), intent(inout) :: group
    type(flow_settings_t), intent(inout) :: flow

    call need_positive(group, "mach", flow%mach)
    call group%get("alpha", flow%alpha)
    call group%require(abs(flow%alpha) <= 180, "alpha", "must lie between -180 and 180 degrees")
    call group%get("beta", flow%beta)
    call group%require(abs(flow%beta) <= 90, "beta", "must lie between -90 and 90 degrees")
    call get_positive(group, "reynolds", flow%reynolds)
    call get_positive(group, "temperature", flow%temperature)
  end subroutine read_flow

  subroutine read_model(group, model)
    type(group_t), intent(inout) :: group
    type(model_settings_t), intent(inout) :: model

    call group%get("method", model%method)
    call group%get("equations", model%equations)
    call group%get("turbulence", model%turbulence)
    model%vortex_stretching = model%turbulence == "wilcox2006"
    call group%get("vortex_stretching", model%vortex_stretching)
    call group%get("rotation_correction", model%rotation_correction)
    call group%get("production", model%production)
    call group%require(any(model%production == [character(12) :: "vorticity", "strain", "kato-launder"]), "production", &
                       "must be vorticity, strain or kato-launder")
    call get_not_negative(group, "production_limit", model%production_limit)
    call get_not_negative(group, "turbulence_intensity", model%turbulence_intensity)
    call get_not_negative(group, "eddy_viscosity_ratio", model%eddy_viscosity_ratio)
    call read_pans(group, model)
  end subroutine read_model

  subroutine read_pans(group, model)
    type(group_t), intent(inout) :: group
    type(model_settings_t), intent(inout) :: model

    associate (pans => model%pans)
      call get_not_negative(group, "pans_fk", pans%fk)
      call get_positive(group, "pans_fe", pans%fe)
      call group%get("pans_transport", pans%transport)
      call group%get("pans_follows_grid", pans%follows_grid)
      call group%require(pans%transport == "zero" .or. pans%transport == "maximum", "pans_transport", "must be zero or maximum")
      call group%require(pans%fe <= 1, "pans_fe", "must not be above 1")
      call group%require(pans%fk <= pans%fe, "pans_fk", "must not be above pans_fe")
      call group%require(pans%fk > 0 .or. pans%fe >= 1, "pans_fe", "needs pans_fk")
      call group%require(.not. pans%follows_grid .or. (pans%fk > 0 .and. pans%fe >= 1), "pans_follows_grid", &
                         "needs pans_fk, its least value, and pans_fe = 1")
      call group%require(pans%fk <= 0 .or. (model%equations /= "euler" .and. (model%turbulence == "sst" &
                         .or. model%turbulence(:6) == "wilcox")), "pans_fk", "needs viscous flow with a Wilcox closure or sst")
    end associate
  end subroutine read_pans

  subroutine read_numerics(group, numerics)
    type(group_t), intent(inout) :: group
    type(numerics_settings_t), intent(inout) :: numerics

    call group%get("flux", numerics%flux)
    call group%get("reconstruction", numerics%reconstruction)
    call group%require(numerics%flux /= "central" .or. numerics%reconstruction == "muscl", "reconstruction", &
                       "is for the Roe flux: leave it out with flux = 'central'")
    call group%get("implicit", numerics%implicit)
    call group%get("limiter", numerics%limiter)
    call get_not_negative(group, "cfl", numerics%cfl)
  end subroutine read_numerics

  subroutine read_solve(group, solve)
    type(group_t), intent(inout) :: group
    type(solve_settings_t), intent(inout) :: solve

    call group%get("max_iterations", solve%max_iterations)
    call group%require(solve%max_iterations >= 0, "max_iterations", "must not be negative")
    call get_not_negative(group, "load_tolerance", solve%load_tolerance)
    call get_not_negative(group, "residual_drop", solve%residual_drop)
    call get_not_negative(group, "wall_time", solve%wall_time)
    call group%get("restart", solve%restart)
    call group%get_text("start_from", solve%start_from)
    call group%get_text("source", solve%source)
  end subroutine read_solve

  subroutine read_reference(group, reference)
    type(group_t), intent(inout) :: group
    type(reference_settings_t), intent(inout) :: reference

    call get_positive(group, "area", reference%area)
    call get_positive(group, "chord", reference%chord)
    call get_positive(group, "span", reference%span)
    call group%get("moment_center", reference%moment_center)
    call group%get("half_model", reference%half_model)
  end subroutine read_reference

  subroutine read_output(group, output)
    type(group_t), intent(inout) :: group
    type(output_settings_t), intent(inout) :: output
    real(dp), allocatable :: positions(:)
    integer :: d

    call group%get("checkpoint_every", output%checkpoint_every)
    call group%require(output%checkpoint_every >= 0, "checkpoint_every", "must not be negative")
    call group%get("average_from", output%average_from)
    call group%require(output%average_from >= 0 .or. .not. group%has("average_from"), "average_from", "must not be negative")
    call group%get_list("probes", output%probes)
    call group%require(modulo(size(output%probes), 3) == 0, "probes", "takes x, y and z for each probe")
    call group%get("snapshot_every", output%snapshot_every)
    call group%require(output%snapshot_every >= 0, "snapshot_every", "must not be negative")
    do d = 1, 3
      call group%get_list("planes_"//achar(iachar("w") + d), positions)
      output%planes = [output%planes, positions]
      output%plane_axes = [output%plane_axes, spread(d, 1, size(positions))]
    end do
  end subroutine read_output

  subroutine read_time(group, time)
    type(group_t), intent(inout) :: group
    type(time_settings_t), intent(inout) :: time

    call get_not_negative(group, "step", time%step)
    call group%get("steps", time%steps)
    call group%require(time%steps >= 0, "steps", "must not be negative")
    call get_not_negative(group, "tolerance", time%tolerance)
    call group%require(time%tolerance < 1, "tolerance", "must be below 1")
    call group%get("max_subiterations", time%max_subiterations)
    call group%require(time%max_subiterations >= 1, "max_subiterations", "must be at least 1")
    call group%get("steady_iterations", time%steady_iterations)
    call group%require(time%steady_iterations >= 0, "steady_iterations", "must not be negative")
    call group%get("disturbance", time%disturbance)
    call group%require(abs(time%disturbance) <= 1, "disturbance", "must lie between -1 and 1")
  end subroutine read_time

  subroutine read_particles(group, particles)
    type(group_t), intent(inout) :: group
    type(particle_settings_t), intent(inout) :: particles

    call need_positive(group, "longest_step", particles%longest_step)
    call get_positive(group, "core_growth", particles%core_growth)
  end subroutine read_particles

  subroutine read_boundary(group, patch)
    type(group_t), intent(inout) :: group
    type(patch_t), intent(out) :: patch

    call read_place(group, patch)
    call group%need("type")
    call group%get("type", patch%type)
    call group%require(patch%type /= "join", "type", "is no boundary type: write a &join group")
    call get_not_negative(group, "temperature", patch%temperature)
    call get_not_negative(group, "pressure_ratio", patch%pressure_ratio)
    call get_not_negative(group, "temperature_ratio", patch%temperature_ratio)
  end subroutine read_boundary

  subroutine read_join(group, patch)
    type(group_t), intent(inout) :: group
    type(patch_t), intent(out) :: patch
    integer :: d

    call read_place(group, patch)
    patch%type = "join"
    call group%need("donor")
    call group%get("donor", patch%donor)
    call group%need("donor_first")
    call group%get("donor_first", patch%donor_first)
    call group%get("transform", patch%transform)
    call group%require(all([(any(abs(patch%transform) == d), d=1, 3)]), "transform", &
                       "must hold each of 1, 2 and 3 once, with either sign")
    call group%get("shift", patch%shift)
  end subroutine read_join

  subroutine read_place(group, patch)
    type(group_t), intent(inout) :: group
    type(patch_t), intent(inout) :: patch
    character(name_length) :: face

    call group%need("block")
    call group%get("block", patch%block)
    face = ""
    call group%need("face")
    call group%get("face", face)
    patch%face = findloc(face_names == face, .true., 1)
    call group%require(patch%face > 0, "face", "must be imin, imax, jmin, jmax, kmin or kmax")
    call group%need("first")
    call group%get("first", patch%first)
    call group%need("last")
    call group%get("last", patch%last)
    call group%require(all(patch%first <= patch%last), "last", "must not lie before first")
  end subroutine read_place
end module apexflow_deck_groups
