core_sources += files(
  'deck.f90',
  'deck_groups.f90',
  'deck_rules.f90',
  'fingerprint.f90',
  'folder_lock.f90',
  'grid_file.f90',
  'hdf5_calls.f90',
  'hdf5_file.f90',
  'history.f90',
  'json_file.f90',
  'motion_table.f90',
  'namelist.f90',
  'namelist_scanner.f90',
  'patch_check.f90',
  'text_file.f90',
  'xdmf.f90',
)
core_sources += custom_target(input: 'deck_keys.f90.in', kwargs: from_keys)
