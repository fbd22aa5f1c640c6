core_sources += files(
  'conditions.f90',
  'connectivity.f90',
  'donors.f90',
  'face_tree.f90',
  'geometry.f90',
  'layout.f90',
  'mesh.f90',
  'metrics.f90',
  'patches.f90',
  'regions.f90',
  'sorting.f90',
  'wall_distance.f90',
)
