core_sources += files(
  'boundary_condition.f90',
  'flow_terms.f90',
  'flux.f90',
  'fluxes/conical.f90',
  'fluxes/viscous.f90',
  'ghosts.f90',
  'point_vortex.f90',
  'problem.f90',
  'reconstruction.f90',
  'reconstructions/characteristic.f90',
  'reconstructions/koren.f90',
  'reconstructions/limiters.f90',
  'reconstructions/shock_sensor.f90',
  'reconstructions/weno.f90',
  'residual.f90',
  'residual_pass.f90',
  'strong_shocks.f90',
  'turbulence_terms.f90',
)

# Each line of the catalog brings its own file, and a case in the module that looks it up by name.
core_sources += files(run_command(bare_python, catalog_script, catalog, check: true).stdout().split())
core_sources += configure_file(input: catalog, output: 'catalog.f90', command: [bare_python, catalog_script, '@INPUT@', '@OUTPUT@'])
