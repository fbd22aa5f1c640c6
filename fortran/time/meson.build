core_sources += files(
  'disturbance.f90',
  'dual_time.f90',
  'time_levels.f90',
)
