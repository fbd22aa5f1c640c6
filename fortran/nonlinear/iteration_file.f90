!> Keeps the state of the iteration in the checkpoint, so that a restart follows the unbroken run. All is collective.
module apexflow_iteration_file
  use, intrinsic :: iso_fortran_env, only: int16
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_errors, only: error_t, text
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_mesh, only: mesh_t
  use apexflow_cell_fields, only: put_cells, get_cells
  use apexflow_anderson, only: depth, shortened, widened
  use apexflow_defect_correction, only: defect_correction_t
  implicit none (type, external)
  private
  public :: write_control, write_anderson, read_iteration

  character(*), parameter :: group = "/restart/blend" !< Anderson's steps; format version 1 has this name for them

contains

  subroutine write_control(file, cfl, residual, turbulence_residual)
    type(hdf5_file_t), intent(inout) :: file
    real(dp), intent(in) :: cfl, residual, turbulence_residual

    call file%put_array("/restart/control", [cfl, residual, turbulence_residual])
  end subroutine write_control

  subroutine read_iteration(file, mesh, iteration, error)
    type(hdf5_file_t), intent(inout) :: file
    type(mesh_t), intent(in) :: mesh
    type(defect_correction_t), intent(inout) :: iteration
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: control(:)

    call file%get_array("/restart/control", control, error)
    call mesh%comm%agree(error)
    if (allocated(error)) return
    iteration%cfl%now = min(control(1), iteration%cfl%largest)
    iteration%residual = control(2)
    iteration%turbulence_residual = control(3)
    call read_anderson(file, mesh, iteration, error)
  end subroutine read_iteration

  subroutine write_anderson(file, mesh, iteration)
    type(hdf5_file_t), intent(inout) :: file
    type(mesh_t), intent(in) :: mesh
    type(defect_correction_t), intent(in) :: iteration

    associate (anderson => iteration%anderson)
      call file%put_array(group//"/control", [real([anderson%count, size(anderson%states, 2)], dp), &
                                              pack(anderson%products, .true.)])
      call write_steps("correction", anderson%corrections(:, :, :, :min(anderson%count, depth)))
      call write_steps("state", anderson%states(:, :, :, :min(anderson%count, depth)))
    end associate
  contains
    subroutine write_steps(name, steps)
      character(*), intent(in) :: name
      integer(int16), intent(in) :: steps(:, :, :, :)
      real(dp) :: field(mesh%size)
      integer :: m, v, n, l

      do m = 1, size(steps, 4)
        do v = 1, size(steps, 2)
          associate (tiling => iteration%preconditioner%system%tiling)
            do n = 1, size(tiling%place)
              do l = 1, merge(lanes, 0, tiling%place(n) > 0)
                field(tiling%address(l, n)) = widened(steps(l, v, tiling%place(n), m))
              end do
            end do
          end associate
          call put_cells(file, mesh, group, name//"_"//text(m)//"_"//text(v), field, single=.true.)
        end do
      end do
    end subroutine write_steps
  end subroutine write_anderson

  !> A file without these steps, or with another number of them or of their variables, starts the acceleration anew.
  subroutine read_anderson(file, mesh, iteration, error)
    type(hdf5_file_t), intent(inout) :: file
    type(mesh_t), intent(in) :: mesh
    type(defect_correction_t), intent(inout) :: iteration
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: control(:)

    if (.not. file%has(group//"/control")) return
    call file%get_array(group//"/control", control, error)
    call mesh%comm%agree(error)
    if (allocated(error)) return
    associate (anderson => iteration%anderson)
      if (size(control) /= 2 + depth**2 .or. nint(control(2)) /= size(anderson%states, 2)) return
      anderson%count = nint(control(1))
      anderson%products = reshape(control(3:), [depth, depth])
      call read_steps("correction", anderson%corrections(:, :, :, :min(anderson%count, depth)))
      call read_steps("state", anderson%states(:, :, :, :min(anderson%count, depth)))
    end associate
  contains
    subroutine read_steps(name, steps)
      character(*), intent(in) :: name
      integer(int16), intent(out) :: steps(:, :, :, :)
      real(dp) :: field(mesh%size)
      integer :: m, v, n

      field = 0
      do m = 1, size(steps, 4)
        do v = 1, size(steps, 2)
          if (.not. allocated(error)) call get_cells(file, mesh, group, name//"_"//text(m)//"_"//text(v), field, error)
          associate (tiling => iteration%preconditioner%system%tiling)
            do n = 1, size(tiling%place)
              if (tiling%place(n) > 0) steps(:, v, tiling%place(n), m) = shortened(real(field(tiling%address(:, n)), sp))
            end do
          end associate
        end do
      end do
    end subroutine read_steps
  end subroutine read_anderson
end module apexflow_iteration_file
