project(
  'apexflow', 'c', 'fortran',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'warning_level=1'],
)

fortran = meson.get_compiler('fortran')
assert(fortran.get_id() != 'gcc' or fortran.version().version_compare('>=12'),
       'gfortran 12 or newer is needed. Load its module and set FC, or see environment.yml')

tuning = []
if get_option('cpu') != 'portable'
  tuning = fortran.first_supported_argument('-march=' + get_option('cpu'), '-mcpu=' + get_option('cpu'))
  assert(tuning.length() > 0, 'The compiler knows no processor named ' + get_option('cpu'))
endif
# Without -fno-trapping-math, loops that hold `merge` or `if` are not vectorized.
tuning += fortran.get_supported_arguments(
  '-mprefer-vector-width=512', '-fno-trapping-math', '-fno-math-errno', '-fno-semantic-interposition',
)
# The kernels for one slot keep their vectors in registers only if they are inlined.
tuning += fortran.get_supported_arguments('-finline-limit=2000')
# gfortran takes the descriptor of every unallocated array for an uninitialized value.
quiet = fortran.get_supported_arguments('-Wno-maybe-uninitialized', '-Wno-uninitialized')
# A type that extends another need not use every argument of their interface.
quiet += fortran.get_supported_arguments('-Wno-unused-dummy-argument')
add_project_arguments(tuning, quiet, fortran.get_supported_arguments('-ffree-line-length-none'), language: 'fortran')
add_project_link_arguments(quiet, language: 'fortran')
if fortran.has_link_argument('-Wl,--wrap=apexflow')
  add_project_arguments('-DAPEXFLOW_WRAP_MALLOC', language: 'c')
  add_project_link_arguments('-Wl,--wrap=malloc', language: 'fortran')
endif
if get_option('checks')
  add_project_arguments('-g', '-fcheck=all,no-array-temps', '-finit-real=snan', language: 'fortran')
endif

advice = 'is missing. On Debian or Ubuntu: apt install gfortran libopenmpi-dev libhdf5-openmpi-dev pkg-config. Without root, see environment.yml'
mpi = dependency('mpi', language: 'fortran', required: false)
assert(mpi.found(), 'MPI ' + advice)
# The HDF5 of a loaded module or an active environment goes before the system's, which meson might otherwise take.
hdf5 = dependency('', required: false)
foreach name : ['h5fc', 'h5pfc']
  wrapper = find_program(name, required: false)
  if not hdf5.found() and wrapper.found() and wrapper.full_path() not in ['/usr/bin' / name, '/bin' / name]
    described = run_command(wrapper, '-showconfig', check: false).stdout().split('HDF5 Version:')
    if described.length() > 1
      release = described[1].split()[0].split('-')[0]
      hdf5 = dependency('hdf5', language: 'fortran', version: ['>=1.10.5', '==' + release], required: false)
    endif
  endif
endforeach
if not hdf5.found()
  hdf5 = dependency('hdf5', language: 'fortran', version: '>=1.10.5', required: false)
endif
assert(hdf5.found(), 'HDF5 1.10.5 or newer with its Fortran interface ' + advice)
libraries = [mpi, hdf5, dependency('openmp', language: 'fortran')]

subdir('fortran')

executable(
  'apexflow-solve', command_sources,
  dependencies: core, link_with: processor_check, link_language: 'fortran', install: true,
)

if get_option('python')
  python = import('python').find_installation(pure: false)
  package = python.get_install_dir() / 'apexflow'
  subdir('pydriver')
  install_subdir('cases', install_dir: package, install_tag: 'python-runtime')
  install_subdir('grids', install_dir: package, install_tag: 'python-runtime')
endif

if get_option('checks')
  subdir('tests/system/core_io')
endif
