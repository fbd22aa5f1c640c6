executable('probe', 'probe.f90', dependencies: core, link_language: 'fortran')
