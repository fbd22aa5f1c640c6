core_sources += files(
  'attitude.f90',
  'free_roll.f90',
  'grid_motion.f90',
  'kinematics.f90',
  'modes.f90',
  'motion_columns.f90',
  'moving_wing.f90',
  'prescribed.f90',
  'swept_volumes.f90',
)
