/* The POSIX calls that Fortran lacks. Each returns errno, or 0 on success. */
#define _DEFAULT_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

int apexflow_open(const char *path, int append, int *descriptor) {
  *descriptor = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | (append ? O_APPEND : O_TRUNC), 0666);
  return *descriptor < 0 ? errno : 0;
}

int apexflow_write(int descriptor, const char *bytes, size_t count) {
  while (count > 0) {
    ssize_t written = write(descriptor, bytes, count);
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) return errno;
    bytes += written;
    count -= (size_t)written;
  }
  return 0;
}

int apexflow_close(int descriptor) { return close(descriptor) ? errno : 0; }

int apexflow_remove(const char *path) { return unlink(path) ? errno : 0; }

int apexflow_make_folder(const char *path) { return mkdir(path, 0777) ? errno : 0; }

/* The data reach the disk before the name does, so a crash leaves the old file or the new one. */
int apexflow_replace(const char *draft, const char *path) {
  int descriptor = open(draft, O_WRONLY | O_CLOEXEC);
  if (descriptor < 0) return errno;
  int status = fsync(descriptor) && errno != EINVAL ? errno : 0;
  close(descriptor);
  if (status) return status;
  return rename(draft, path) ? errno : 0;
}

/* Whether the draft could grow to so many bytes, within the disk, the quota and the limit on files, and take its name. */
int apexflow_reserve(const char *draft, const char *path, int64_t bytes) {
  struct stat earlier;
  if (stat(path, &earlier) == 0 && S_ISDIR(earlier.st_mode)) return EISDIR;
  if (bytes <= 0) return 0;
  int descriptor = open(draft, O_RDWR | O_CLOEXEC);
  if (descriptor < 0) return errno;
  int status = posix_fallocate(descriptor, 0, bytes);
  if (close(descriptor) && !status) status = errno; /* NFS tells of a full quota only now */
  return status == ENOSPC || status == EDQUOT || status == EFBIG ? status : 0;
}

/* A file system without locks, as on some clusters, counts as free. */
int apexflow_is_held(int descriptor) { return flock(descriptor, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK; }

int apexflow_last_error(void) {
  int number = errno;
  errno = 0;
  return number;
}

void apexflow_describe(int number, char *text, size_t length) { snprintf(text, length, "%s", strerror(number)); }
