/* What Fortran cannot say about memory: where an array starts, what is wanted next, and what is not. */
#define _DEFAULT_SOURCE
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

enum { cache_line = 64, large = 4096 };

/* Only for arrays that last: aligned blocks that come and go would fragment the heap. */
static _Thread_local bool aligning;

void apexflow_align_arrays(bool on) { aligning = on; }

/* The whole pages among `count` values. */
void apexflow_release_pages(float *values, size_t count) {
  uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE);
  uintptr_t first = ((uintptr_t)values + page - 1) / page * page, end = (uintptr_t)(values + count) / page * page;
  if (end > first) madvise((void *)first, end - first, MADV_DONTNEED);
}

void apexflow_release_heap(void) {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

#ifdef APEXFLOW_WRAP_MALLOC
void *__real_malloc(size_t bytes);

/* The linker sends the core's own allocations here. A vector of lanes then fills one cache line, not half of two. */
__attribute__((visibility("hidden"))) void *__wrap_malloc(size_t bytes) {
  void *memory = NULL;
  if (!aligning || bytes < large) return __real_malloc(bytes);
  if (posix_memalign(&memory, cache_line, bytes)) return NULL;
  apexflow_release_pages(memory, bytes / sizeof(float)); /* the heap may hand out pages that are in use no more */
  return memory;
}
#endif

/* Starts to fetch cache lines. Those beyond the end of an array do no harm. */
void apexflow_fetch_lines(const char *start, int skipped, int lines) {
  const char *line = start + (long)skipped * cache_line;
  for (; lines >= 3; lines -= 3, line += 3 * cache_line)
    for (int n = 0; n < 3; n++) __builtin_prefetch(line + n * cache_line);
  if (lines > 0) __builtin_prefetch(line);
  if (lines > 1) __builtin_prefetch(line + cache_line);
}

/* The same for `count` rows, from row `first` on, of the columns of a Fortran matrix. */
void apexflow_fetch_rows(const double *matrix, int rows, int columns, int first, int count) {
  for (long column = 0; column < columns; column++)
    for (int n = 0; n < count; n += cache_line / sizeof(double)) __builtin_prefetch(matrix + column * rows + first - 1 + n);
}
