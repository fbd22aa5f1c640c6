core_sources += files(
  'loads.f90',
  'monitors.f90',
  'probes.f90',
  'snapshots.f90',
  'solution_writer.f90',
  'statistics.f90',
  'tunnel_cycles.f90',
  'vortex_cores.f90',
)
