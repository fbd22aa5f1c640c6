!> A hash of the settings that bear on the converged loads, by which a restart knows whether it solves the same problem.
module apexflow_fingerprint
  use, intrinsic :: iso_fortran_env, only: int64
  use apexflow_deck_keys, only: describe_boundary, describe_settings
  use apexflow_errors, only: error_t
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_kinds, only: dp
  use apexflow_settings, only: settings_t
  use apexflow_strings, only: decimal_text, newline
  implicit none (type, external)
  private
  public :: put_fingerprint, same_fingerprint

contains

  subroutine put_fingerprint(file, settings)
    type(hdf5_file_t), intent(inout) :: file
    type(settings_t), intent(in) :: settings

    call file%put_attribute("/restart", "settings_hash", settings_hash(settings))
  end subroutine put_fingerprint

  logical function same_fingerprint(file, settings) result(same)
    type(hdf5_file_t), intent(inout) :: file
    type(settings_t), intent(in) :: settings
    type(error_t), allocatable :: missing
    integer :: stored

    call file%get_attribute("/restart", "settings_hash", stored, missing)
    if (.not. allocated(missing)) then
      same = stored == settings_hash(settings)
      return
    end if
    same = has_only_first_keys(settings)
    call file%get_attribute("/restart", "fingerprint", stored, missing)
    if (.not. allocated(missing)) same = same .and. stored == first_fingerprint(settings)
  end function same_fingerprint

  pure integer function settings_hash(settings) result(hash)
    type(settings_t), intent(in) :: settings
    integer :: n

    hash = hashed(0, describe_settings(settings))
    do n = 1, count(settings%patches%type /= "join")
      hash = hashed(hash, describe_boundary(settings%patches(n)))
    end do
  end function settings_hash

  pure integer function hashed(before, words)
    integer, intent(in) :: before
    character(*), intent(in) :: words
    integer :: n

    hashed = before
    do n = 1, len(words)
      hashed = int(modulo(257_int64*hashed + ichar(words(n:n)), int(huge(hashed), int64)))
    end do
  end function hashed

  ! The rest serves only the files of release 0.1.0. It is part of their format, so no new key belongs in it.

  !> A steady run of that release cannot have had a key that came later.
  pure logical function has_only_first_keys(settings) result(only_first)
    type(settings_t), intent(in) :: settings
    character(*), parameter :: first_keys(*) = [character(27) :: &
      "deck.conical=", "flow.mach=", "flow.alpha=", "flow.beta=", "flow.reynolds=", "flow.temperature=", "model.method=", &
      "model.equations=", "model.turbulence=", "model.vortex_stretching=", "model.rotation_correction=", "model.production=", &
      "model.production_limit=", "model.turbulence_intensity=", "model.eddy_viscosity_ratio=", "numerics.flux=", &
      "numerics.reconstruction=", "numerics.limiter=", "solve.source=", "particles.core_growth=", "reference.area=", &
      "reference.chord=", "reference.span=", "reference.moment_center=", "reference.half_model=", &
      "model.pans_", "motion.", "flaps.", "deformation."]
    character(:), allocatable :: lines
    integer :: n

    lines = describe_settings(settings)
    only_first = .true.
    do while (only_first .and. len(lines) > 0)
      only_first = any([(index(lines, trim(first_keys(n))) == 1, n=1, size(first_keys))])
      lines = lines(index(lines, newline) + 1:)
    end do
  end function has_only_first_keys

  pure integer function first_fingerprint(settings) result(hash)
    type(settings_t), intent(in) :: settings
    integer :: n

    associate (model => settings%model, numerics => settings%numerics, reference => settings%reference)
      hash = hashed(0, words_of(model%method(:32)//model%production(:32)//numerics%flux(:32)//numerics%reconstruction, &
                                [merge(1.0_dp, 0.0_dp, [model%vortex_stretching, model%rotation_correction, numerics%limiter, &
                                                        reference%half_model, settings%solve%source /= ""]), &
                                 model%production_limit, model%turbulence_intensity, model%eddy_viscosity_ratio, reference%area, &
                                 reference%chord, reference%span, reference%moment_center, settings%particles%core_growth]))
    end associate
    do n = 1, count(settings%patches%type /= "join")
      associate (patch => settings%patches(n))
        hash = hashed(hash, words_of(patch%type, [real([patch%first, patch%last], dp), patch%temperature, &
                                                  patch%pressure_ratio, patch%temperature_ratio]))
      end associate
    end do
  end function first_fingerprint

  pure function words_of(names, numbers) result(words)
    character(*), intent(in) :: names
    real(dp), intent(in) :: numbers(:)
    character(:), allocatable :: words
    integer :: n

    words = trim(names)
    do n = 1, size(numbers)
      words = words//" "//decimal_text(numbers(n), 10)
    end do
  end function words_of
end module apexflow_fingerprint
