"""Runs on several MPI ranks: by starting mpirun, or as one of the ranks of a communicator."""

import ctypes
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from apexflow.errors import ApexflowError, InputError
from apexflow.run.native import ERRORS, executable
from apexflow.run.progress import Progress
from apexflow.run.signals import STOP_SIGNALS, StopRequest

Value = TypeVar("Value")

# What MPI leaves in the environment of a process that has started it; mpirun fails silently if it finds these.
_INHERITED = re.compile(r"PMIX_|PMI_|OMPI_(APP|ARGV|COMM|COMMAND|FIRST|NUM|UNIVERSE)|OMPI_MCA_(ess|orte|pmix)|ORTE_")
_PR_SET_PDEATHSIG = 1
_SECONDS_BETWEEN_REQUESTS = 1.0


def check_counts(threads: int | None, ranks: int = 1) -> None:
    if ranks < 1 or (threads is not None and threads < 1):
        raise InputError("The numbers of threads and ranks must be 1 or more.")


def on_first_rank(comm: Any, work: Callable[[], Value]) -> Value:
    """Does the work once. Every rank gets its value or its exception, so none is left waiting."""
    if comm is None or comm.size == 1:
        return work()
    outcome: Any = None
    if comm.rank == 0:
        try:
            outcome = work()
        except BaseException as error:
            plain = isinstance(error, ApexflowError | OSError)
            comm.bcast(error if plain else ApexflowError(f"The first rank failed: {error!r}"))
            raise
    outcome = comm.bcast(outcome)
    if isinstance(outcome, BaseException):
        raise outcome
    return outcome


def mpirun_command(ranks: int) -> list[str]:
    launcher = shutil.which("mpirun")
    if launcher is None:
        raise InputError("--ranks needs mpirun, which is not on the PATH. Install Open MPI, or use --threads.")
    version = subprocess.run([launcher, "--version"], capture_output=True, text=True, check=False).stdout
    # Left to itself, Open MPI pins all the threads of a rank to one core.
    options = ["--bind-to", "none", "--oversubscribe", "--quiet"] if re.search("Open ?(MPI|RTE)", version) else []
    return [launcher, *options, "-n", str(ranks)]


def mpirun_environment(threads: int | None) -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not _INHERITED.match(name)}
    root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    # A rank that waits gives way, in case the cores are fewer than Open MPI counts or are busy with other work.
    courtesy = {"OMPI_MCA_mpi_yield_when_idle": "1"}
    return courtesy | kept | root | ({"OMP_NUM_THREADS": str(threads)} if threads else {})


def solve_on_ranks(command: list[str], deck: Path, threads: int | None, progress: Progress, stop: StopRequest) -> None:
    """Runs the executable under mpirun until it ends, and raises what it reports."""
    with tempfile.TemporaryFile("w+", errors="replace") as messages:
        process = subprocess.Popen(
            [*command, str(executable()), str(deck.absolute())],
            env=mpirun_environment(threads),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=messages,
            start_new_session=True,  # Ctrl-C must reach us alone: mpirun answers it by killing the ranks
            preexec_fn=_launcher_set_up(),
        )
        try:
            _follow(process, progress, stop)
        finally:
            if process.poll() is None:
                process.send_signal(signal.SIGINT)
                process.wait()
        messages.seek(0)
        message = messages.read().strip().removeprefix("error: ")
    if process.returncode in ERRORS:
        raise ERRORS[process.returncode](message)
    if process.returncode - 128 in STOP_SIGNALS:
        stop.signal = stop.signal or process.returncode - 128
    elif process.returncode and not (stop.signal and process.returncode == -signal.SIGUSR1):
        raise ApexflowError(f"The solver ended with status {process.returncode}. {message}".strip())


def _follow(process: "subprocess.Popen[bytes]", progress: Progress, stop: StopRequest) -> None:
    """The request to stop is repeated, since mpirun drops it while it has no ranks; earlier still, it dies of it."""
    due = 0.0
    while True:
        if stop.signal and time.monotonic() >= due:
            process.send_signal(signal.SIGUSR1)
            due = time.monotonic() + _SECONDS_BETWEEN_REQUESTS
        try:
            process.wait(0.1)
            return
        except subprocess.TimeoutExpired:
            progress.update()


def _launcher_set_up() -> Callable[[], None]:
    """What mpirun's process does before it becomes mpirun."""
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None

    def set_up() -> None:
        # A scheduler sends SIGTERM to every process of a job, and mpirun would not wait for the ranks' checkpoint.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        if prctl:  # or killing the command would leave the ranks running in its folder
            prctl(_PR_SET_PDEATHSIG, signal.SIGINT)

    return set_up
