/* What Fortran cannot say about memory: where an array starts, and what is wanted next. */
#define _DEFAULT_SOURCE
#include <stdbool.h>
#include <stdlib.h>

enum { cache_line = 64, large = 4096 };

/* Only for arrays that last: aligned blocks that come and go would fragment the heap. */
static _Thread_local bool aligning;

void apexflow_align_arrays(bool on) { aligning = on; }

#ifdef APEXFLOW_WRAP_MALLOC
void *__real_malloc(size_t bytes);

/* The linker sends the core's own allocations here. A vector of lanes then fills one cache line, not half of two. */
__attribute__((visibility("hidden"))) void *__wrap_malloc(size_t bytes) {
  void *memory = NULL;
  if (!aligning || bytes < large) return __real_malloc(bytes);
  return posix_memalign(&memory, cache_line, bytes) == 0 ? memory : NULL;
}
#endif

/* Starts to fetch cache lines. Those beyond the end of an array do no harm. */
void apexflow_fetch_lines(const char *start, int skipped, int lines) {
  for (int n = skipped; n < skipped + lines; n++) __builtin_prefetch(start + n * cache_line);
}
