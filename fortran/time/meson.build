core_sources += files(
  'time_levels.f90',
)
