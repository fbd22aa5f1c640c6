executable('probe', 'probe.f90', dependencies: core, link_language: 'fortran')
executable('residual-probe', 'residual_probe.f90', dependencies: core, link_language: 'fortran')
