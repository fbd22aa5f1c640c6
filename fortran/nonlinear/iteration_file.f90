!> Keeps the steps that the acceleration blends in the checkpoint, so that a restart follows the unbroken run.
module apexflow_iteration_file
  use, intrinsic :: iso_fortran_env, only: int16
  use apexflow_kinds, only: sp, dp, lanes
  use apexflow_errors, only: error_t, text
  use apexflow_hdf5_file, only: hdf5_file_t
  use apexflow_anderson, only: depth, shortened, widened
  use apexflow_defect_correction, only: level_t
  use apexflow_cell_fields, only: put_cells, get_cells
  implicit none (type, external)
  private
  public :: write_blend, read_blend

  character(*), parameter :: group = "/restart/blend"

contains

  subroutine write_blend(file, level)
    type(hdf5_file_t), intent(inout) :: file
    type(level_t), intent(in) :: level

    associate (blend => level%anderson)
      call file%put_array(group//"/control", [real([blend%count, size(blend%states, 2)], dp), pack(blend%products, .true.)])
      call write_steps("correction", blend%corrections(:, :, :, :min(blend%count, depth)))
      call write_steps("state", blend%states(:, :, :, :min(blend%count, depth)))
    end associate
  contains
    subroutine write_steps(name, steps)
      character(*), intent(in) :: name
      integer(int16), intent(in) :: steps(:, :, :, :)
      real(dp) :: field(level%mesh%size)
      integer :: m, v, n, l

      do m = 1, size(steps, 4)
        do v = 1, size(steps, 2)
          associate (tiling => level%implicit%tiling)
            do n = 1, size(tiling%place)
              do l = 1, merge(lanes, 0, tiling%place(n) > 0)
                field(tiling%address(l, n)) = widened(steps(l, v, tiling%place(n), m))
              end do
            end do
          end associate
          call put_cells(file, level%mesh, group, name//"_"//text(m)//"_"//text(v), field, single=.true.)
        end do
      end do
    end subroutine write_steps
  end subroutine write_blend

  !> A file without these steps, or with another number of them or of their variables, starts the blend anew.
  subroutine read_blend(file, level, error)
    type(hdf5_file_t), intent(inout) :: file
    type(level_t), intent(inout) :: level
    type(error_t), allocatable, intent(out) :: error
    real(dp), allocatable :: control(:)

    if (.not. file%has(group//"/control")) return
    call file%get_array(group//"/control", control, error)
    call level%mesh%comm%agree(error)
    if (allocated(error)) return
    associate (blend => level%anderson)
      if (size(control) /= 2 + depth**2 .or. nint(control(2)) /= size(blend%states, 2)) return
      blend%count = nint(control(1))
      blend%products = reshape(control(3:), [depth, depth])
      call read_steps("correction", blend%corrections(:, :, :, :min(blend%count, depth)))
      call read_steps("state", blend%states(:, :, :, :min(blend%count, depth)))
    end associate
  contains
    subroutine read_steps(name, steps)
      character(*), intent(in) :: name
      integer(int16), intent(out) :: steps(:, :, :, :)
      real(dp) :: field(level%mesh%size)
      integer :: m, v, n

      field = 0
      do m = 1, size(steps, 4)
        do v = 1, size(steps, 2)
          if (.not. allocated(error)) call get_cells(file, level%mesh, group, name//"_"//text(m)//"_"//text(v), field, error)
          associate (tiling => level%implicit%tiling)
            do n = 1, size(tiling%place)
              if (tiling%place(n) > 0) steps(:, v, tiling%place(n), m) = shortened(real(field(tiling%address(:, n)), sp))
            end do
          end associate
        end do
      end do
    end subroutine read_steps
  end subroutine read_blend
end module apexflow_iteration_file
