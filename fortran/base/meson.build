core_sources += files(
  'cache.c', 'cache.f90', 'clock.f90', 'errors.f90', 'files.f90', 'kinds.f90', 'limits.c', 'settings.f90',
  'strings.f90', 'system.c',
)
core_sources += configure_file(
  input: 'version.f90.in', output: 'version.f90', configuration: {'VERSION': meson.project_version()},
)
