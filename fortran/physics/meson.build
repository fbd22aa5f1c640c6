core_sources += files(
  'flow.f90',
  'gas.f90',
  'gradients.f90',
  'turbulence/closure.f90',
  'turbulence/invariants.f90',
  'turbulence/k_omega.f90',
  'turbulence/pans.f90',
  'turbulence/rotation.f90',
  'turbulence/vector_math.f90',
  'turbulence/wall_lines.f90',
)
