!> An HDF5 file that all ranks fill through rank 0, a hyperslab at a time, and that each rank reads for itself.
!> `create`, `put_hyperslabs`, `commit` and `open` are collective. The other puts take the value of rank 0.
module apexflow_hdf5_file
  use, intrinsic :: iso_c_binding, only: c_loc, c_null_char, c_ptr
  use apexflow_communicator, only: communicator_t
  use apexflow_errors, only: bad_input, error_t, fail, text
  use apexflow_files, only: draft_of, fail_to_write, file_exists, last_system_error, publish_draft, remove_file
  use apexflow_hdf5_calls, only: close_dataset, close_file, create_dataset, create_file, dataset_shape, hid_t, &
                                 integer_data, link_exists, measure_attribute, open_dataset, open_file, read_attribute, &
                                 read_slab, real_data, scalar, string_data, write_attribute, write_slab
  use apexflow_kinds, only: dp
  implicit none (type, external)
  private

  !> Part of a 3-D dataset, whose first value has the index `first` there, from 1.
  type, public :: hyperslab_t
    integer :: first(3) = 1
    real(dp), allocatable :: values(:, :, :)
  end type hyperslab_t

  type, public :: hdf5_file_t
    private
    character(:), allocatable :: path
    type(communicator_t) :: comm
    integer(hid_t) :: id = -1
    type(error_t), allocatable :: failure !< the first one in writing, kept for `commit`
  contains
    procedure :: create, put_array, put_hyperslabs, commit
    generic :: put_attribute => put_integer, put_integers, put_real, put_string
    procedure :: open => open_to_read, has, get_shape, get_array, get_hyperslab, refuse_shape, close => close_reader
    generic :: get_attribute => get_integer, get_integers, get_real, get_string
    procedure, private :: put_integer, put_integers, put_real, put_string, get_integer, get_integers, get_real, get_string
  end type hdf5_file_t

contains

  subroutine create(self, path, comm)
    class(hdf5_file_t), intent(out) :: self
    character(*), intent(in) :: path
    type(communicator_t), intent(in) :: comm
    logical :: ok

    self%path = path
    self%comm = comm
    if (comm%rank /= 0) return
    call create_file(draft_of(path), self%id, ok)
    call note(self, ok)
  end subroutine create

  !> Gives the file its name, or leaves the earlier file of that name as it was.
  subroutine commit(self, error)
    class(hdf5_file_t), intent(inout) :: self
    type(error_t), allocatable, intent(out) :: error
    logical :: ok

    if (self%comm%rank == 0) then
      call close_file(self%id, ok)
      call note(self, ok)
      call move_alloc(self%failure, error)
      if (allocated(error)) then
        call remove_file(draft_of(self%path))
      else
        call publish_draft(self%path, error)
      end if
    end if
    call self%comm%agree(error)
  end subroutine commit

  subroutine note(self, ok)
    type(hdf5_file_t), intent(inout) :: self
    logical, intent(in) :: ok
    integer :: number

    number = last_system_error()
    if (.not. (ok .or. allocated(self%failure))) call fail_to_write(self%failure, self%path, number)
  end subroutine note

  pure logical function writes(self)
    type(hdf5_file_t), intent(in) :: self

    writes = self%comm%rank == 0 .and. .not. allocated(self%failure)
  end function writes

  subroutine put(self, group, name, data, count, address)
    type(hdf5_file_t), intent(inout) :: self
    character(*), intent(in) :: group, name
    integer, intent(in) :: data, count
    type(c_ptr), intent(in) :: address
    logical :: ok

    if (.not. writes(self)) return
    call write_attribute(self%id, trim(group), trim(name), data, count, address, ok)
    call note(self, ok)
  end subroutine put

  subroutine put_integer(self, group, name, value)
    class(hdf5_file_t), intent(inout) :: self
    character(*), intent(in) :: group, name
    integer, target, intent(in) :: value

    call put(self, group, name, integer_data, scalar, c_loc(value))
  end subroutine put_integer

  subroutine put_integers(self, group, name, value)
    class(hdf5_file_t), intent(inout) :: self
    character(*), intent(in) :: group, name
    integer, contiguous, target, intent(in) :: value(:)

    call put(self, group, name, integer_data, size(value), c_loc(value))
  end subroutine put_integers

  subroutine put_real(self, group, name, value)
    class(hdf5_file_t), intent(inout) :: self
    character(*), intent(in) :: group, name
    real(dp), target, intent(in) :: value

    call put(self, group, name, real_data, scalar, c_loc(value))
  end subroutine put_real

  subroutine put_string(self, group, name, value)
    class(hdf5_file_t), intent(inout) :: self
    character(*), intent(in) :: group, name, value
    character(len_trim(value) + 1), target :: ended

    ended = trim(value)//c_null_char
    call put(self, group, name, string_data, len(ended), c_loc(ended))
  end subroutine put_string

  subroutine put_array(self, name, values)
    class(hdf5_file_t), intent(inout) :: self
    character(*), intent(in) :: name
    real(dp), intent(in) :: values(:)
    integer(hid_t) :: dataset
    logical :: ok(3)

    if (.not. writes(self)) return
    call create_dataset(self%id, trim(name), shape(values), dataset, ok(1))
    call write_slab(dataset, [1], shape(values), values, ok(2))
    call close_dataset(dataset, ok(3))
    call note(self, all(ok))
  end subroutine put_array

  subroutine put_hyperslabs(self, name, shape, hyperslabs, single)
    class(hdf5_file_t), intent(inout) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: shape(3) !< of the dataset
    type(hyperslab_t), intent(in) :: hyperslabs(:) !< this rank's, if any
    logical, intent(in), optional :: single !< stores 32 bits
    real(dp), allocatable :: labels(:), values(:, :, :)
    integer(hid_t) :: dataset
    integer :: n, d, label(7)
    logical :: ok

    call self%comm%gather_all(real([(self%comm%rank, hyperslabs(n)%first, (size(hyperslabs(n)%values, d), d=1, 3), n=1, &
                                     size(hyperslabs))], dp), labels)
    if (self%comm%rank /= 0) then
      do n = 1, size(hyperslabs)
        call self%comm%send_to(0, hyperslabs(n)%values)
      end do
      return
    end if
    dataset = -1
    ok = .true.
    if (writes(self)) call create_dataset(self%id, trim(name), shape, dataset, ok, single)
    call note(self, ok)
    ! Hyperslabs are received even after a failure, or their senders would wait for ever.
    do n = 1, size(labels)/7
      label = nint(labels(7*n - 6:7*n))
      if (label(1) == 0) then
        if (writes(self)) call write_slab(dataset, label(2:4), label(5:7), hyperslabs(n)%values, ok)
      else
        allocate (values(label(5), label(6), label(7)))
        call self%comm%receive_from(label(1), values)
        if (writes(self)) call write_slab(dataset, label(2:4), label(5:7), values, ok)
        deallocate (values)
      end if
      call note(self, ok)
    end do
    if (dataset >= 0) call close_dataset(dataset, ok)
    call note(self, ok)
  end subroutine put_hyperslabs

  subroutine open_to_read(self, path, comm, error)
    class(hdf5_file_t), intent(out) :: self
    character(*), intent(in) :: path
    type(communicator_t), intent(in) :: comm
    type(error_t), allocatable, intent(out) :: error
    logical :: ok

    self%path = path
    self%comm = comm
    if (file_exists(path)) then
      call open_file(path, self%id, ok)
      if (.not. ok) call fail(error, bad_input, path//" cannot be opened: it is damaged, cut short or no HDF5 file")
    else
      call fail(error, bad_input, path//": no such file")
    end if
    call comm%agree(error)
    if (allocated(error)) call self%close()
  end subroutine open_to_read

  subroutine close_reader(self)
    class(hdf5_file_t), intent(inout) :: self
    logical :: ok

    call close_file(self%id, ok)
  end subroutine close_reader

  !> Whether there is a dataset or group of this name.
  logical function has(self, name)
    class(hdf5_file_t), intent(in) :: self
    character(*), intent(in) :: name

    has = link_exists(self%id, trim(name))
  end function has

  subroutine refuse(self, name, error)
    type(hdf5_file_t), intent(in) :: self
    character(*), intent(in) :: name
    type(error_t), allocatable, intent(out) :: error

    call fail(error, bad_input, self%path//" is damaged or no Apexflow solution: "//trim(name)//" cannot be read")
  end subroutine refuse

  subroutine get(self, group, name, data, room, address, error)
    type(hdf5_file_t), intent(in) :: self
    character(*), intent(in) :: group, name
    integer, intent(in) :: data, room !< the count of values, or the length of one string
    type(c_ptr), intent(in) :: address
    type(error_t), allocatable, intent(out) :: error
    integer :: count, bytes_each
    logical :: ok

    call measure_attribute(self%id, trim(group), trim(name), count, bytes_each)
    ok = count == merge(1, room, data == string_data)
    if (ok) call read_attribute(self%id, trim(group), trim(name), data, room, address, ok)
    if (.not. ok) call refuse(self, "the attribute "//name, error)
  end subroutine get

  subroutine get_integer(self, group, name, value, error)
    class(hdf5_file_t), intent(in) :: self
    character(*), intent(in) :: group, name
    integer, target, intent(out) :: value
    type(error_t), allocatable, intent(out) :: error

    call get(self, group, name, integer_data, 1, c_loc(value), error)
  end subroutine get_integer

  subroutine get_integers(self, group, name, value, error)
    class(hdf5_file_t), intent(in) :: self
    character(*), intent(in) :: group, name
    integer, allocatable, target, intent(out) :: value(:)
    type(error_t), allocatable, intent(out) :: error
    integer :: count, bytes_each

    call measure_attribute(self%id, trim(group), trim(name), count, bytes_each)
    allocate (value(max(count, 1)))
    call get(self, group, name, integer_data, size(value), c_loc(value), error)
  end subroutine get_integers

  subroutine get_real(self, group, name, value, error)
    class(hdf5_file_t), intent(in) :: self
    character(*), intent(in) :: group, name
    real(dp), target, intent(out) :: value
    type(error_t), allocatable, intent(out) :: error

    call get(self, group, name, real_data, 1, c_loc(value), error)
  end subroutine get_real

  subroutine get_string(self, group, name, value, error)
    class(hdf5_file_t), intent(in) :: self
    character(*), intent(in) :: group, name
    character(:), allocatable, intent(out) :: value
    type(error_t), allocatable, intent(out) :: error
    character(4096), target :: buffer

    buffer = c_null_char
    call get(self, group, name, string_data, len(buffer) - 1, c_loc(buffer), error)
    value = buffer(:index(buffer, c_null_char) - 1)
  end subroutine get_string

  subroutine get_shape(self, name, shape, error)
    class(hdf5_file_t), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(out) :: shape(:) !< as many sizes as the dataset has directions
    type(error_t), allocatable, intent(out) :: error
    integer(hid_t) :: dataset
    logical :: ok(3)

    call open_dataset(self%id, trim(name), dataset, ok(1))
    call dataset_shape(dataset, shape, ok(2))
    call close_dataset(dataset, ok(3))
    if (.not. all(ok)) call refuse(self, name, error)
  end subroutine get_shape

  subroutine get_array(self, name, values, error)
    class(hdf5_file_t), intent(in) :: self
    character(*), intent(in) :: name
    real(dp), allocatable, intent(out) :: values(:)
    type(error_t), allocatable, intent(out) :: error
    integer :: length(1)

    call self%get_shape(name, length, error)
    allocate (values(length(1)))
    if (.not. allocated(error)) call get_slab(self, name, [1], length, values, error)
  end subroutine get_array

  !> Fills the array from the dataset, starting at the index `first`.
  subroutine get_hyperslab(self, name, first, values, error)
    class(hdf5_file_t), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: first(3)
    real(dp), intent(out) :: values(:, :, :)
    type(error_t), allocatable, intent(out) :: error
    integer :: sizes(3)

    call self%get_shape(name, sizes, error)
    if (allocated(error)) return
    if (any(first < 1 .or. first + shape(values) - 1 > sizes)) then
      call self%refuse_shape(name, sizes, error)
    else
      call get_slab(self, name, first, shape(values), values, error)
    end if
  end subroutine get_hyperslab

  subroutine refuse_shape(self, name, sizes, error)
    class(hdf5_file_t), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: sizes(3)
    type(error_t), allocatable, intent(out) :: error

    call fail(error, bad_input, self%path//" is of another grid: "//trim(name)//" has "//text(sizes)//" values")
  end subroutine refuse_shape

  subroutine get_slab(self, name, first, counts, values, error)
    type(hdf5_file_t), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: first(:), counts(:)
    real(dp), intent(out) :: values(product(counts))
    type(error_t), allocatable, intent(out) :: error
    integer(hid_t) :: dataset
    logical :: ok(3)

    call open_dataset(self%id, trim(name), dataset, ok(1))
    call read_slab(dataset, first, counts, values, ok(2))
    call close_dataset(dataset, ok(3))
    if (.not. all(ok)) call refuse(self, name, error)
  end subroutine get_slab
end module apexflow_hdf5_file
