# Each folder adds its files to `core_sources`; meson finds the order from the `use` statements.
core_sources = []
subdir('generate')
subdir('base')
subdir('parallel')
subdir('io')
subdir('mesh')
subdir('physics')
subdir('discretization')
subdir('linear')
subdir('nonlinear')
subdir('time')
subdir('motion')
subdir('monitors')
subdir('methods')
subdir('run')
core_sources += files('solver.f90')

core = declare_dependency(
  link_with: static_library('apexflow', core_sources, dependencies: libraries, pic: true),
  dependencies: libraries,
)
# Compiled with the tuning flags, to learn which instructions they allow.
processor_check = static_library('processor', 'base/processor.c', c_args: [tuning, '-fno-lto'], pic: true)

subdir('command')
command_sources += files('main.f90')
api_source = files('api.f90')
