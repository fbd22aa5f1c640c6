!> A face of no area, as on the axis of a grid. No flux crosses it, so its ghosts serve only the reconstruction.
module apexflow_collapsed
  use apexflow_extrapolate, only: extrapolate_t
  implicit none (type, external)
  private

  type, extends(extrapolate_t), public :: collapsed_t
  end type collapsed_t
end module apexflow_collapsed
