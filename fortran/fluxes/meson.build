core_sources += files(
  'central.f90',
  'characteristic.f90',
  'conical.f90',
  'gradients.f90',
  'muscl.f90',
  'residual.f90',
  'roe.f90',
  'viscous.f90',
  'weno.f90',
)
