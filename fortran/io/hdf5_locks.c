/* Turns off the file locks of HDF5, in the way that the library at hand allows. */
#define _DEFAULT_SOURCE
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

/* Null before HDF5 1.10.7, and in 1.12.0. Those read the environment whenever they open a file. */
extern int H5Pset_file_locking(int64_t access, bool use_locks, bool ignore_when_disabled) __attribute__((weak));

void apexflow_hdf5_use_no_locks(int64_t access) {
  if (H5Pset_file_locking)
    H5Pset_file_locking(access, false, false);
  else
    setenv("HDF5_USE_FILE_LOCKING", "FALSE", 0);
}
