core_sources += files(
  'beam_warming.f90',
  'block_tridiagonal.f90',
  'coarsening.f90',
  'face_coefficients.f90',
  'flow_operator.f90',
  'line_kernels.f90',
  'linear_system.f90',
  'multigrid.f90',
  'packing.f90',
  'tile_exchange.f90',
  'tiling.f90',
  'turbulence_solver.f90',
)
