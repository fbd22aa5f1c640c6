# The compilers and libraries that Apexflow needs, for a machine where you are not root. See docs/guide/install.md.
name: apexflow
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - c-compiler
  - fortran-compiler
  - gfortran>=12
  - make
  - pkg-config
  - openmpi
  - mpi4py>=4
  - hdf5>=1.10.5
  - zlib  # the compiler wrapper of HDF5 links it
  - cgns
