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

# A library that a module or an environment offers, through its compiler wrapper, goes before the system's. Left alone,
# meson takes the newer of the two, and has the linker search the system's folders first.
fs = import('fs')
offered = {}
oldest_hdf5 = '>=1.10.5'
foreach name, library : {'mpifort': 'mpi', 'mpif90': 'mpi', 'h5fc': 'hdf5', 'h5pfc': 'hdf5'}
  wrapper = find_program(name, required: false)
  if library in offered or not wrapper.found() or fs.parent(wrapper.full_path()) in ['/usr/bin', '/bin']
    continue
  endif
  if library == 'hdf5'
    release = run_command(wrapper, '-showconfig', check: false).stdout().split('HDF5 Version:')
    assert(release.length() == 1 or release[1].split()[0].version_compare(oldest_hdf5),
           wrapper.full_path() + f' belongs to an HDF5 that is not @oldest_hdf5@. Load a newer one')
  endif
  words = run_command(wrapper, '-show', library == 'hdf5' ? '-shlib' : [], check: false).stdout().replace('"', '').split()
  flags = []
  folders = []
  links = []
  foreach word : words
    if word.startswith('-I') or word == '-fallow-argument-mismatch'
      flags += word
    elif word.startswith('-L') and word.substring(2) not in folders and fs.is_dir(word.substring(2))
      folders += word.substring(2)
      links += [word, '-Wl,-rpath,' + folders[-1]]
    endif
  endforeach
  foreach word : words
    if word.startswith('-l')
      foreach folder : folders
        path = folder / 'lib' + word.substring(2) + '.so'
        word = word.startswith('-l') and fs.exists(path) ? path : word
      endforeach
      links += word
    endif
  endforeach
  call = library == 'mpi' ? 'mpi_init' : 'h5open_f'
  if fortran.links(f'use @library@\ninteger :: status\ncall @call@(status)\nend', args: flags + links, name: name)
    offered += {library: declare_dependency(compile_args: flags, link_args: links)}
  else
    warning(wrapper.full_path(), 'offers a library that this compiler cannot use. Set FC to the one that built it')
  endif
endforeach

advice = 'is missing. On Debian or Ubuntu: apt install gfortran libopenmpi-dev libhdf5-openmpi-dev pkg-config. Without root, see environment.yml'
mpi = 'mpi' in offered ? offered['mpi'] : dependency('mpi', language: 'fortran', method: 'config-tool', required: false)
if not mpi.found() # second, since Debian's file for pkg-config leaves out the Fortran modules
  mpi = dependency('mpi', language: 'fortran', required: false)
endif
assert(mpi.found(), 'MPI ' + advice)
hdf5 = 'hdf5' in offered ? offered['hdf5'] : dependency('hdf5', language: 'fortran', version: oldest_hdf5, required: false)
assert(hdf5.found(), f'HDF5 @oldest_hdf5@ with its Fortran interface ' + advice)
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
