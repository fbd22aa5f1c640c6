!> The HDF5 library calls behind `hdf5_file_t`, on one rank. A failed call leaves an invalid identifier, which the
!> calls after it refuse, so each routine need only collect the statuses.
module apexflow_hdf5_calls
  use, intrinsic :: iso_c_binding, only: c_int64_t, c_loc, c_ptr
  use hdf5, only: h5aclose_f, h5acreate_by_name_f, h5aget_space_f, h5aget_type_f, h5aopen_by_name_f, h5aread_f, &
                  h5awrite_f, h5dclose_f, h5dcreate_f, h5dget_space_f, h5dont_atexit_f, h5dopen_f, h5dread_f, &
                  h5dwrite_f, h5eset_auto_f, H5F_ACC_RDONLY_F, H5F_ACC_TRUNC_F, h5fclose_f, &
                  h5fcreate_f, h5fopen_f, h5gclose_f, h5gcreate_f, h5iis_valid_f, h5lexists_f, h5open_f, &
                  H5P_DATASET_CREATE_F, H5P_FILE_ACCESS_F, h5pclose_f, h5pcreate_f, h5pset_cache_f, h5pset_chunk_f, &
                  h5pset_fletcher32_f, h5pset_libver_bounds_f, H5S_SCALAR_F, H5S_SELECT_SET_F, h5sclose_f, &
                  h5screate_f, h5screate_simple_f, h5sget_simple_extent_dims_f, h5sget_simple_extent_ndims_f, &
                  h5sget_simple_extent_npoints_f, h5sselect_hyperslab_f, H5T_C_S1, H5T_NATIVE_DOUBLE, H5T_NATIVE_REAL, &
                  H5T_NATIVE_INTEGER, H5T_STR_NULLPAD_F, h5tclose_f, h5tcopy_f, h5tget_size_f, h5tset_size_f, &
                  h5tset_strpad_f, hid_t, hsize_t, size_t
  use apexflow_kinds, only: dp
  implicit none (type, external)
  private
  public :: hid_t, create_file, open_file, close_file, link_exists, write_attribute, measure_attribute, read_attribute
  public :: create_dataset, open_dataset, close_dataset, dataset_shape, write_slab, read_slab

  integer, parameter, public :: integer_data = 1, real_data = 2, string_data = 3
  integer, parameter, public :: scalar = -1 !< as the count of an attribute's values
  integer, parameter :: format_1_10 = 2 !< H5F_LIBVER_V110, which Fortran lacks before HDF5 1.10.7

  interface
    !> Some cluster file systems refuse locks. None is needed, since a file takes its name only when it is whole.
    subroutine use_no_locks(access) bind(c, name="apexflow_hdf5_use_no_locks")
      import :: c_int64_t
      implicit none (type, external)
      integer(c_int64_t), value :: access
    end subroutine use_no_locks
  end interface

contains

  subroutine start_library()
    logical :: started
    integer :: status

    ! The library's exit handler crashes on a file that a full disk kept it from closing.
    call h5dont_atexit_f(status)
    call h5iis_valid_f(H5T_NATIVE_DOUBLE, started, status)
    if (.not. started) call h5open_f(status)
    call h5eset_auto_f(0, status)
  end subroutine start_library

  subroutine create_file(path, file, ok)
    character(*), intent(in) :: path
    integer(hid_t), intent(out) :: file
    logical, intent(out) :: ok
    integer(hid_t) :: access
    integer :: status(5)

    call start_library()
    call h5pcreate_f(H5P_FILE_ACCESS_F, access, status(1))
    call use_no_locks(access)
    ! From the 1.10 format on, all metadata carry checksums.
    call h5pset_libver_bounds_f(access, format_1_10, format_1_10, status(2))
    call h5pset_cache_f(access, 0, 4099_size_t, 2_size_t**25, 1.0, status(3))
    call h5fcreate_f(path, H5F_ACC_TRUNC_F, file, status(4), access_prp=access)
    call h5pclose_f(access, status(5))
    ok = all(status == 0)
  end subroutine create_file

  subroutine open_file(path, file, ok)
    character(*), intent(in) :: path
    integer(hid_t), intent(out) :: file
    logical, intent(out) :: ok
    integer(hid_t) :: access
    integer :: status

    call start_library()
    call h5pcreate_f(H5P_FILE_ACCESS_F, access, status)
    call use_no_locks(access)
    call h5fopen_f(path, H5F_ACC_RDONLY_F, file, status, access_prp=access)
    ! If h5py shares this library and has the file open, it opens again only with locks.
    if (status /= 0) call h5fopen_f(path, H5F_ACC_RDONLY_F, file, status)
    ok = status == 0
    call h5pclose_f(access, status)
  end subroutine open_file

  subroutine close_file(file, ok)
    integer(hid_t), intent(inout) :: file
    logical, intent(out) :: ok
    integer :: status

    status = 0
    if (file >= 0) call h5fclose_f(file, status)
    file = -1
    ok = status == 0
  end subroutine close_file

  logical function link_exists(file, name)
    integer(hid_t), intent(in) :: file
    character(*), intent(in) :: name
    integer :: status

    call h5lexists_f(file, name, link_exists, status)
    if (status /= 0) link_exists = .false.
  end function link_exists

  !> Makes each group whose name ends at a slash of the path.
  subroutine make_groups(file, path)
    integer(hid_t), intent(in) :: file
    character(*), intent(in) :: path
    integer(hid_t) :: group
    integer :: n, status

    do n = 2, len(path)
      if (path(n:n) /= "/" .or. path(n - 1:n - 1) == "/") cycle
      if (link_exists(file, path(:n - 1))) cycle
      call h5gcreate_f(file, path(:n - 1), group, status)
      if (status == 0) call h5gclose_f(group, status)
    end do
  end subroutine make_groups

  !> A type that the caller closes.
  integer(hid_t) function new_type(data, length) result(type)
    integer, intent(in) :: data, length
    integer :: status

    if (data == string_data) then
      call h5tcopy_f(H5T_C_S1, type, status)
      call h5tset_size_f(type, int(length, size_t), status)
      call h5tset_strpad_f(type, H5T_STR_NULLPAD_F, status)
    else
      call h5tcopy_f(merge(H5T_NATIVE_INTEGER, H5T_NATIVE_DOUBLE, data == integer_data), type, status)
    end if
  end function new_type

  subroutine write_attribute(file, group, name, data, count, address, ok)
    integer(hid_t), intent(in) :: file
    character(*), intent(in) :: group, name
    integer, intent(in) :: data, count !< the count of a string is its length
    type(c_ptr), intent(in) :: address
    logical, intent(out) :: ok
    integer(hid_t) :: type, space, attribute
    integer :: status(6)

    call make_groups(file, group//"/")
    type = new_type(data, count)
    if (data == string_data .or. count == scalar) then
      call h5screate_f(H5S_SCALAR_F, space, status(1))
    else
      call h5screate_simple_f(1, [int(count, hsize_t)], space, status(1))
    end if
    call h5acreate_by_name_f(file, "/"//group, name, type, space, attribute, status(2))
    call h5awrite_f(attribute, type, address, status(3))
    call h5aclose_f(attribute, status(4))
    call h5sclose_f(space, status(5))
    call h5tclose_f(type, status(6))
    ok = all(status == 0)
  end subroutine write_attribute

  !> Both results are -1 if there is no such attribute.
  subroutine measure_attribute(file, group, name, count, bytes_each)
    integer(hid_t), intent(in) :: file
    character(*), intent(in) :: group, name
    integer, intent(out) :: count, bytes_each
    integer(hid_t) :: type, space, attribute
    integer(hsize_t) :: values
    integer(size_t) :: bytes
    integer :: status(8)

    call h5aopen_by_name_f(file, "/"//group, name, attribute, status(1))
    call h5aget_space_f(attribute, space, status(2))
    call h5sget_simple_extent_npoints_f(space, values, status(3))
    call h5aget_type_f(attribute, type, status(4))
    call h5tget_size_f(type, bytes, status(5))
    call h5tclose_f(type, status(6))
    call h5sclose_f(space, status(7))
    call h5aclose_f(attribute, status(8))
    count = -1
    bytes_each = -1
    if (any(status([1, 2, 4, 5]) < 0)) return
    count = int(values)
    bytes_each = int(bytes)
  end subroutine measure_attribute

  !> The caller has made room for what `measure_attribute` found.
  subroutine read_attribute(file, group, name, data, length, address, ok)
    integer(hid_t), intent(in) :: file
    character(*), intent(in) :: group, name
    integer, intent(in) :: data, length
    type(c_ptr), value :: address
    logical, intent(out) :: ok
    integer(hid_t) :: type, attribute
    integer :: status(4)

    type = new_type(data, length)
    call h5aopen_by_name_f(file, "/"//group, name, attribute, status(1))
    call h5aread_f(attribute, type, address, status(2))
    call h5aclose_f(attribute, status(3))
    call h5tclose_f(type, status(4))
    ok = all(status == 0)
  end subroutine read_attribute

  !> A dataset of reals, in chunks that each carry a checksum.
  subroutine create_dataset(file, name, shape, dataset, ok, single)
    integer(hid_t), intent(in) :: file
    character(*), intent(in) :: name
    integer, intent(in) :: shape(:)
    integer(hid_t), intent(out) :: dataset
    logical, intent(out) :: ok
    logical, intent(in), optional :: single
    integer(hid_t) :: space, layout, stored
    integer :: status(7), chunks(size(shape))

    stored = H5T_NATIVE_DOUBLE
    if (present(single)) stored = merge(H5T_NATIVE_REAL, stored, single)
    status = 0
    call make_groups(file, name)
    call h5screate_simple_f(size(shape), int(shape, hsize_t), space, status(1))
    call h5pcreate_f(H5P_DATASET_CREATE_F, layout, status(2))
    if (all(shape > 0)) then
      chunks = (shape - 1)/merge(32768, 48, count(shape > 1) == 1) + 1
      call h5pset_chunk_f(layout, size(shape), int((shape - 1)/chunks + 1, hsize_t), status(3))
      call h5pset_fletcher32_f(layout, status(4))
    end if
    call h5dcreate_f(file, name, stored, space, dataset, status(5), dcpl_id=layout)
    call h5pclose_f(layout, status(6))
    call h5sclose_f(space, status(7))
    ok = all(status == 0)
  end subroutine create_dataset

  subroutine open_dataset(file, name, dataset, ok)
    integer(hid_t), intent(in) :: file
    character(*), intent(in) :: name
    integer(hid_t), intent(out) :: dataset
    logical, intent(out) :: ok
    integer :: status

    call h5dopen_f(file, name, dataset, status)
    ok = status == 0
  end subroutine open_dataset

  subroutine close_dataset(dataset, ok)
    integer(hid_t), intent(in) :: dataset
    logical, intent(out) :: ok
    integer :: status

    call h5dclose_f(dataset, status)
    ok = status == 0
  end subroutine close_dataset

  subroutine dataset_shape(dataset, shape, ok)
    integer(hid_t), intent(in) :: dataset
    integer, intent(out) :: shape(:)
    logical, intent(out) :: ok !< false also if the dataset has another rank
    integer(hid_t) :: space
    integer(hsize_t) :: sizes(size(shape)), largest(size(shape))
    integer :: rank, status

    shape = 0
    call h5dget_space_f(dataset, space, status)
    call h5sget_simple_extent_ndims_f(space, rank, status)
    ok = status == 0 .and. rank == size(shape)
    if (ok) call h5sget_simple_extent_dims_f(space, sizes, largest, status)
    if (ok) ok = all(sizes <= huge(1))
    if (ok) shape = int(sizes)
    call h5sclose_f(space, status)
  end subroutine dataset_shape

  subroutine write_slab(dataset, first, counts, values, ok)
    integer(hid_t), intent(in) :: dataset
    integer, intent(in) :: first(:), counts(:)
    real(dp), target, intent(in) :: values(product(counts))
    logical, intent(out) :: ok

    ok = .true.
    if (size(values) > 0) call transfer_slab(dataset, first, counts, c_loc(values), .true., ok)
  end subroutine write_slab

  subroutine read_slab(dataset, first, counts, values, ok)
    integer(hid_t), intent(in) :: dataset
    integer, intent(in) :: first(:), counts(:)
    real(dp), target, intent(out) :: values(product(counts))
    logical, intent(out) :: ok

    ok = .true.
    if (size(values) > 0) call transfer_slab(dataset, first, counts, c_loc(values), .false., ok)
  end subroutine read_slab

  subroutine transfer_slab(dataset, first, counts, address, writing, ok)
    integer(hid_t), intent(in) :: dataset
    integer, intent(in) :: first(:), counts(:)
    type(c_ptr), value :: address
    logical, intent(in) :: writing
    logical, intent(out) :: ok
    integer(hid_t) :: in_file, in_memory
    integer :: status(6)

    call h5dget_space_f(dataset, in_file, status(1))
    call h5sselect_hyperslab_f(in_file, H5S_SELECT_SET_F, int(first - 1, hsize_t), int(counts, hsize_t), status(2))
    call h5screate_simple_f(size(counts), int(counts, hsize_t), in_memory, status(3))
    if (writing) then
      call h5dwrite_f(dataset, H5T_NATIVE_DOUBLE, address, status(4), in_memory, in_file)
    else
      call h5dread_f(dataset, H5T_NATIVE_DOUBLE, address, status(4), in_memory, in_file)
    end if
    call h5sclose_f(in_memory, status(5))
    call h5sclose_f(in_file, status(6))
    ok = all(status == 0)
  end subroutine transfer_slab
end module apexflow_hdf5_calls
