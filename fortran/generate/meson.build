# The Python that runs meson. With -S it sees no installed package, so the scripts cannot come to need one.
bare_python = [import('python').find_installation(), '-B', '-E', '-S']

from_keys = {
  'output': '@BASENAME@',
  'depfile': '@BASENAME@.d',
  'command': [bare_python, files('settings.py'), '@INPUT@', '@OUTPUT@', '@DEPFILE@'],
  'depend_files': files('declarations.py'),
}

catalog = files('../../pydriver/apexflow/catalog.py')
catalog_script = files('catalog.py')
