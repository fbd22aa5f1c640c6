core_sources += files(
  'boundaries/open_boundaries.f90',
  'flow_terms.f90',
  'fluxes/central.f90',
  'fluxes/conical.f90',
  'fluxes/roe.f90',
  'fluxes/viscous.f90',
  'ghosts.f90',
  'reconstructions/characteristic.f90',
  'reconstructions/muscl.f90',
  'reconstructions/weno.f90',
  'residual_pass.f90',
  'turbulence_terms.f90',
)
