/* What belongs to the process of apexflow-solve, and so must stay out of the Python extension. */
#define _GNU_SOURCE
#include <link.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

const char *apexflow_processor_problem(void);

static volatile sig_atomic_t caught = 0;

/* Runs before any tuned code does. */
__attribute__((constructor)) static void check_processor(void) {
  const char *problem = apexflow_processor_problem();
  if (!problem) return;
  fprintf(stderr, "error: %s\n", problem);
  _exit(1);
}

static int refuse_second_mpi(struct dl_phdr_info *library, size_t size, void *data) {
  const char **first = data, *name = library->dlpi_name;
  (void)size;
  if (!strstr(name, "/libmpi.so") && !strstr(name, "/libmpich.so")) return 0;
  if (*first) {
    fprintf(stderr, "error: Two MPI libraries are loaded: %s and %s. Build Apexflow again with a serial HDF5, "
                    "or with one that was built for the same MPI.\n", *first, name);
    _exit(1);
  }
  *first = name;
  return 0;
}

/* A parallel HDF5 brings its own MPI, and calls that are shared between two crash. */
__attribute__((constructor)) static void check_libraries(void) {
  const char *first = NULL;
  dl_iterate_phdr(refuse_second_mpi, &first);
}

/* By default a waiting thread spins for milliseconds, and so keeps the one it waits for off a busy core. OpenMP has read
   its settings before any code of ours runs, so the program starts again with a shorter spin, as in run/native.py. */
__attribute__((constructor)) static void shorten_spins(int count, char **arguments) {
  if (count < 1 || getenv("GOMP_SPINCOUNT") || getenv("OMP_WAIT_POLICY")) return;
  if (setenv("GOMP_SPINCOUNT", "10000", 1) == 0) execv((const char *)getauxval(AT_EXECFN), arguments);
}

static void remember(int number) {
  if (!caught) caught = number;
}

void apexflow_catch_signals(void) {
  struct sigaction action = {.sa_handler = remember, .sa_flags = SA_RESTART}, hang_up;
  sigemptyset(&action.sa_mask);
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
  sigaction(SIGUSR1, &action, NULL); /* the one that mpirun passes on without killing the ranks */
  sigaction(SIGXCPU, &action, NULL);
  sigaction(SIGHUP, NULL, &hang_up);
  if (hang_up.sa_handler != SIG_IGN) sigaction(SIGHUP, &action, NULL); /* nohup keeps its meaning */
  signal(SIGPIPE, SIG_IGN); /* a closed pipe costs only the progress lines */
  signal(SIGXFSZ, SIG_IGN); /* a file-size limit is then a failed write, with a message */
}

int apexflow_caught_signal(void) { return caught; }
