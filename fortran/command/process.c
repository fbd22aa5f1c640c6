/* What belongs to the process of apexflow-solve, and so must stay out of the Python extension. */
#define _GNU_SOURCE
#include <link.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <time.h>
#include <unistd.h>

const char *apexflow_processor_problem(void);

static volatile sig_atomic_t caught = 0;
static int mpirun = 0; /* the outermost process of that name among those that started this one */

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

typedef struct {
  char state; /* 'X' if there is no such process */
  int parent, is_mpirun;
} process_t;

static process_t describe(int pid) {
  process_t process = {'X', 0, 0};
  char path[32], line[128] = "";
  snprintf(path, sizeof path, "/proc/%d/stat", pid);
  FILE *file = fopen(path, "r");
  if (!file) return process;
  char *name_end = fgets(line, sizeof line, file) ? strrchr(line, ')') : NULL;
  fclose(file);
  if (name_end && sscanf(name_end, ") %c %d", &process.state, &process.parent) == 2)
    process.is_mpirun = strstr(line, " (mpirun) ") != NULL;
  return process;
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
  for (int pid = getppid(); pid > 1; pid = describe(pid).parent)
    if (describe(pid).is_mpirun) mpirun = pid;
}

/* Intel's mpirun is a shell script that dies of a signal and passes nothing on, so its death counts as a hang-up. */
int apexflow_caught_signal(void) {
  static time_t looked_at = 0;
  if (mpirun && time(NULL) != looked_at) {
    looked_at = time(NULL);
    if (strchr("XZ", describe(mpirun).state)) remember(SIGHUP);
  }
  return caught;
}
