core_sources += files(
  'anderson.f90',
  'defect_correction.f90',
  'grid_sequencing.f90',
  'iteration_file.f90',
  'load_convergence.f90',
  'runaway.f90',
  'solution_reader.f90',
  'step_limits.f90',
  'update.f90',
)
