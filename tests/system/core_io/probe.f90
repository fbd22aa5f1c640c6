!> Lets the tests call the core's input, output and parallel modules: `probe TASK`, in the folder to work in.
program probe
  use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
  use, intrinsic :: iso_fortran_env, only: error_unit
  use apexflow_communicator, only: communicator_t, new_communicator
  use apexflow_deck, only: read_deck
  use apexflow_errors, only: diverged, error_t, fail, text
  use apexflow_folder_lock, only: folder_lock_t
  use apexflow_gmres, only: gmres_t
  use apexflow_grid_file, only: read_grid_points, read_grid_sizes
  use apexflow_hdf5_file, only: hyperslab_t, hdf5_file_t
  use apexflow_history, only: history_t
  use apexflow_json_file, only: json_t
  use apexflow_kinds, only: dp, sp
  use apexflow_launch, only: finish_mpi, start_mpi
  use apexflow_partition, only: partition_blocks, cell_range_t
  use apexflow_patch_check, only: check_patches
  use apexflow_settings, only: settings_t
  use apexflow_load_convergence, only: load_convergence_t
  use apexflow_xdmf, only: write_xdmf
  implicit none (type, external)

  type(communicator_t) :: comm
  type(error_t), allocatable :: error
  type(json_t) :: result
  character(32) :: task
  integer :: handle

  call start_mpi(handle)
  comm = new_communicator(handle)
  call get_command_argument(1, task)
  if (task == "deck") call deck()
  if (task == "grid") call grid()
  if (task == "partition") call partition()
  if (task == "messages") call messages()
  if (task == "write") call write_solution()
  if (task == "read") call read_solution()
  if (task == "history") call history()
  if (task == "json") call json()
  if (task == "lock") call lock()
  if (task == "settling") call watch_loads()
  if (task == "converging") call watch_residual()
  if (task == "gmres") call solve_by_gmres()
  if (allocated(error)) then
    call result%add("code", error%code)
    call result%add("error", error%message)
  end if
  ! The partition goes to the standard output, and is also asked for outside the tests' folders.
  if (task /= "partition") call result%write("rank"//text(comm%rank)//".json", error)
  if (allocated(error)) write (error_unit, "(a)") error%message
  call finish_mpi()

contains

  !> Reads a count and so many values of the lift. Gives the first iteration with each verdict, or 0.
  subroutine watch_loads()
    type(load_convergence_t) :: watch
    real(dp) :: lift
    integer :: count, n, settled, oscillating

    settled = 0
    oscillating = 0
    read (*, *) count
    do n = 1, count
      read (*, *) lift
      call watch%add([lift, lift/3, 0.0_dp, lift, 0.0_dp, -lift/10, 0.0_dp])
      if (settled == 0 .and. watch%settled(1.0e-4_dp)) settled = n
      if (oscillating == 0 .and. watch%oscillating(1.0e-4_dp)) oscillating = n
    end do
    call result%add("settled", settled)
    call result%add("oscillating", oscillating)
  end subroutine watch_loads

  !> Reads a count, and so many pairs of lift and residual. Gives the first iteration that has converged, or 0.
  subroutine watch_residual()
    type(load_convergence_t) :: watch
    real(dp) :: lift, residual
    integer :: count, n

    read (*, *) count
    do n = 1, count
      read (*, *) lift, residual
      call watch%add([lift, lift/3, 0.0_dp, lift, 0.0_dp, -lift/10, 0.0_dp], [residual, residual], n)
      if (watch%has_converged(1.0e-4_dp)) exit
    end do
    call result%add("converged", merge(n, 0, n <= count))
  end subroutine watch_residual

  !> Each rank holds a bidiagonal system with the solution x(n) = n. Gives the largest error after each restart.
  subroutine solve_by_gmres()
    integer, parameter :: length = 300
    type(gmres_t) :: gmres
    real(dp) :: x(length), exact(length), errors(12)
    integer :: n

    exact = [(n, n=1, length)]
    x = 0
    call gmres%set_up(length, 20, 3)
    do n = 1, size(errors)
      gmres%vector(:length) = real(times_matrix(exact - x), sp)
      call gmres%start(comm)
      do while (gmres%can_extend())
        gmres%vector(:length) = real(times_matrix(real(gmres%vector(:length), dp)), sp)
        call gmres%extend(comm)
      end do
      call gmres%finish(comm)
      call gmres%get_solution(1.0_dp)
      x = x + gmres%vector(:length)
      errors(n) = maxval(abs(x - exact))
    end do
    call result%add("errors", errors)
  end subroutine solve_by_gmres

  pure function times_matrix(x) result(y)
    real(dp), intent(in) :: x(:)
    real(dp) :: y(size(x))
    integer :: n

    y = [(real(n, dp)/size(x), n=1, size(x))]*(x - eoshift(x, -1)/4) + x/100
  end function times_matrix

  subroutine deck()
    type(settings_t) :: settings
    integer, allocatable :: points(:, :)

    call read_deck("solver.nml", comm, settings, error)
    if (.not. allocated(error)) call read_grid_sizes(settings%grid_file, points, error)
    if (.not. allocated(error)) call check_patches(settings, points, error)
    if (allocated(error)) return
    call result%add("flow", [settings%flow%mach, settings%flow%alpha, settings%flow%reynolds])
    call result%add("turbulence", settings%model%turbulence)
    call result%add("moment_center", settings%reference%moment_center)
    call result%add("half_model", settings%reference%half_model)
    call result%add("start_from", settings%solve%start_from)
    call result%add("faces", real(settings%patches%face, dp))
  end subroutine deck

  subroutine grid()
    integer, allocatable :: points(:, :)
    real(dp), allocatable :: xyz(:, :, :, :)
    integer :: block, first(3), last(3), step(3)

    read (*, *) block, first, last, step
    call read_grid_sizes("grid.x", points, error)
    if (.not. allocated(error)) call read_grid_points("grid.x", points, block, first, last, step, xyz, error)
    if (.not. allocated(error)) call result%add("xyz", pack(xyz, .true.))
  end subroutine grid

  subroutine partition()
    type(cell_range_t), allocatable :: ranges(:)
    integer, allocatable :: cells(:, :)
    real(dp) :: cost(3)
    integer :: blocks, parts, granule

    read (*, *) blocks, parts, granule, cost
    allocate (cells(3, blocks))
    read (*, *) cells
    call partition_blocks(cells, parts, granule, spread(cost, 2, blocks), ranges)
    write (*, "(8(i0,1x))") ranges
  end subroutine partition

  subroutine messages()
    real(dp), allocatable :: gathered(:), doubles(:)
    real(sp) :: singles(comm%size)
    integer, allocatable :: received(:), counts(:), ranks(:), start(:)
    character(:), allocatable :: word
    real(dp) :: sums(2)
    integer :: largest, r

    sums = [1, comm%rank]
    call comm%sum(sums)
    call result%add("sum", sums)
    largest = comm%rank
    call comm%max(largest)
    call result%add("max", largest)
    if (comm%rank == 0) word = "from the first"
    call comm%broadcast(word)
    call result%add("broadcast", word)
    call comm%gather_all(spread(real(comm%rank, dp), 1, comm%rank), gathered)
    call result%add("gather_all", gathered)
    ranks = [(r, r=0, comm%size - 1)]
    call comm%all_to_all([(spread(10*comm%rank + r, 1, r + 1), r=0, comm%size - 1)], ranks + 1, received, counts)
    call result%add("all_to_all", real(received, dp))
    call result%add("count_from_first", counts(0))
    start = [ranks, comm%size]
    allocate (doubles(comm%size))
    call comm%exchange(ranks, real(10*comm%rank + ranks, dp), start, doubles, start)
    call comm%exchange(ranks, real(10*comm%rank + ranks, sp), start, singles, start)
    call result%add("exchange", [doubles, real(singles, dp)])
    if (comm%rank >= comm%size/2) call fail(error, diverged, "rank "//text(comm%rank))
    call comm%agree(error)
  end subroutine messages

  !> Copies grid.x into solution.h5, with a field that is the x of each cell's first corner.
  subroutine write_solution()
    character(7), parameter :: names(4) = [character(7) :: "x", "y", "z", "density"]
    type(hdf5_file_t) :: file
    type(cell_range_t), allocatable :: ranges(:), mine(:)
    type(hyperslab_t), allocatable :: hyperslabs(:)
    real(dp), allocatable :: xyz(:, :, :, :)
    integer, allocatable :: points(:, :), cells(:, :), sizes(:, :)
    integer :: block, n, p, last(3)

    call read_grid_sizes("grid.x", points, error)
    cells = max(points - 1, 1)
    call partition_blocks(cells, comm%size, 1, 1.0_dp + 0*cells, ranges)
    call file%create("solution.h5", comm)
    call file%put_attribute("/", "iteration", 7)
    call file%put_attribute("/", "mach", 0.2_dp)
    call file%put_attribute("/", "turbulence", "sst   ")
    call file%put_attribute("/walls/1", "first", [1, 2, 3])
    call file%put_array("/restart/loads", [0.5_dp, 0.25_dp])
    call file%put_array("/restart/none", [real(dp) ::])
    do block = 1, size(points, 2)
      mine = pack(ranges, ranges%block == block .and. ranges%part == comm%rank)
      do n = 1, 4
        sizes = merge(cells, points, n == 4)
        allocate (hyperslabs(size(mine)))
        do p = 1, size(mine)
          last = min(mine(p)%last + merge(0, 1, n == 4), sizes(:, block))
          call read_grid_points("grid.x", points, block, mine(p)%first, last, [1, 1, 1], xyz, error)
          hyperslabs(p)%first = mine(p)%first
          hyperslabs(p)%values = xyz(:, :, :, mod(n - 1, 3) + 1)
        end do
        call file%put_hyperslabs("/blocks/"//text(block)//"/"//names(n), sizes(:, block), hyperslabs)
        deallocate (hyperslabs)
      end do
    end do
    call file%commit(error)
    if (comm%rank == 0 .and. .not. allocated(error)) call write_xdmf(".", points, names(4:), error)
  end subroutine write_solution

  subroutine read_solution()
    type(hdf5_file_t) :: file
    character(:), allocatable :: turbulence
    integer, allocatable :: first(:)
    real(dp), allocatable :: loads(:), none(:), values(:, :, :)
    real(dp) :: mach
    integer :: iteration, sizes(3)

    call file%open("solution.h5", comm, error)
    if (.not. allocated(error)) call file%get_attribute("/", "iteration", iteration, error)
    if (.not. allocated(error)) call file%get_attribute("/", "mach", mach, error)
    if (.not. allocated(error)) call file%get_attribute("/", "turbulence", turbulence, error)
    if (.not. allocated(error)) call file%get_attribute("/walls/1", "first", first, error)
    if (.not. allocated(error)) call file%get_array("/restart/loads", loads, error)
    if (.not. allocated(error)) call file%get_array("/restart/none", none, error)
    if (.not. allocated(error)) call file%get_shape("/blocks/1/x", sizes, error)
    if (allocated(error)) return
    allocate (values(sizes(1) - 1, sizes(2), sizes(3)))
    call file%get_hyperslab("/blocks/1/x", [2, 1, 1], values, error)
    if (allocated(error)) return
    call result%add("numbers", [real(iteration, dp), mach, real(first, dp), loads, none])
    call result%add("turbulence", turbulence)
    call result%add("x", pack(values, .true.))
    call result%add("has", file%has("/restart/loads") .and. .not. file%has("/nothing/here"))
    call file%close()
  end subroutine read_solution

  subroutine history()
    type(history_t) :: file
    integer :: keep_through

    read (*, *) keep_through
    call file%open("history.csv", ["CL", "CD"], keep_through, error)
    if (.not. allocated(error)) call file%append(keep_through + 1, [0.5_dp, -1.25e-7_dp], error)
    call file%close()
  end subroutine history

  subroutine json()
    real(dp) :: numbers(400)

    read (*, *) numbers
    call result%add("numbers", numbers)
    call result%begin("inner")
    call result%add("nan", ieee_value(1.0_dp, ieee_quiet_nan))
    call result%begin("empty")
    call result%end()
    call result%end()
    call result%add("text", 'a "b"'//achar(92)//achar(10))
  end subroutine json

  subroutine lock()
    type(folder_lock_t) :: first, second

    call first%acquire(".", error)
    call first%release()
    call second%acquire(".", error)
    call result%add("free_again", .not. allocated(error))
    call first%acquire(".", error)
  end subroutine lock
end program probe
