core_sources += files(
  'checkpoint.f90',
  'resources.f90',
  'summary.f90',
)
