!> A plane of symmetry. Its ghosts are those of a slip wall, and its traits make it a mirror.
module apexflow_symmetry
  use apexflow_slip_wall, only: slip_wall_t
  implicit none (type, external)
  private

  type, extends(slip_wall_t), public :: symmetry_t
  end type symmetry_t
end module apexflow_symmetry
