core_sources += files(
  'cache.c', 'cache.f90', 'clock.f90', 'errors.f90', 'files.f90', 'kinds.f90', 'limits.c',
  'strings.f90', 'system.c',
)
core_sources += configure_file(
  input: 'version.f90.in', output: 'version.f90', configuration: {'VERSION': meson.project_version()},
)
core_sources += custom_target(input: 'settings.f90.in', kwargs: from_keys)
