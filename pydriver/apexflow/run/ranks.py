"""Runs on several MPI ranks: by starting mpirun, or as one of the ranks of a communicator."""

import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from apexflow.errors import ApexflowError, InputError
from apexflow.run.launched_job import LaunchedJob
from apexflow.run.native import ERRORS, executable
from apexflow.run.progress import Progress
from apexflow.run.signals import STOP_SIGNALS, StopRequest

Value = TypeVar("Value")

# What MPI leaves in the environment of a process that has started it; mpirun fails silently if it finds these.
_INHERITED = re.compile(r"PMIX_|PMI_|OMPI_(APP|ARGV|COMM|COMMAND|FIRST|NUM|UNIVERSE)|OMPI_MCA_(ess|orte|pmix)|ORTE_")
# Up to the next rank's copy of it, or to what the launcher adds: a ruled notice, or a line that begins with [host].
_SOLVER_ERROR = re.compile(r"^error: (.*?)(?=^error: |^[-=]{60}|^\[\S+\] |\Z)", re.MULTILINE | re.DOTALL)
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
        raise InputError("--ranks needs mpirun, which is not on the PATH. Load your MPI's module, or use --threads.")
    version = subprocess.run([launcher, "--version"], capture_output=True, text=True, check=False).stdout
    # Left to itself, Open MPI pins all the threads of a rank to one core.
    options = ["--bind-to", "none", "--oversubscribe"] if re.search("Open ?(MPI|RTE)", version) else []
    return [launcher, *options, "-n", str(ranks)]


def mpirun_environment(threads: int | None) -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not _INHERITED.match(name)}
    root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    # A rank that waits gives way, in case the cores are fewer than Open MPI counts or are busy with other work.
    courtesy = {"OMPI_MCA_mpi_yield_when_idle": "1"}
    unpinned = {"I_MPI_PIN": "off"}  # the solver shares out the cores that it sees, and must see them all
    return courtesy | unpinned | kept | root | ({"OMP_NUM_THREADS": str(threads)} if threads else {})


def solve_on_ranks(command: list[str], deck: Path, threads: int | None, progress: Progress, stop: StopRequest) -> None:
    """Runs the executable under mpirun until it ends, and raises what it reports."""
    solver = executable()
    with (
        tempfile.TemporaryFile("w+", errors="replace") as output,
        tempfile.TemporaryFile("w+", errors="replace") as errors,
    ):
        arguments = [*command, str(solver), str(deck.absolute())]
        job = LaunchedJob(arguments, solver.name, mpirun_environment(threads), output, errors)
        with job.tied_to_this_process():
            _follow(job, progress, stop)
        output.seek(0)
        errors.seek(0)
        _raise_outcome(job.launcher.returncode, output.read(), errors.read(), stop)


def _follow(job: LaunchedJob, progress: Progress, stop: StopRequest) -> None:
    """The request to stop is repeated, since it may come before there is a rank to take it."""
    due = 0.0
    while True:
        if stop.signal and time.monotonic() >= due:
            job.ask_to_stop()
            due = time.monotonic() + _SECONDS_BETWEEN_REQUESTS
        try:
            job.launcher.wait(0.1)
            return
        except subprocess.TimeoutExpired:
            progress.update()


def _raise_outcome(status: int, output: str, errors: str, stop: StopRequest) -> None:
    """Launchers use the statuses 1 to 3 for troubles of their own, so only with the solver's message are they its."""
    if reported := _SOLVER_ERROR.search(errors):
        raise ERRORS.get(status, ApexflowError)(reported[1].strip())
    stopped_by = -status if status < 0 else status - 128
    if stopped_by in STOP_SIGNALS:
        stop.signal = stop.signal or stopped_by
    elif status and not (stop.signal and status == signal.SIGUSR1):  # Hydra's, if the request killed a starting rank
        notice = re.search(r"^={20}.*", output, re.MULTILINE | re.DOTALL)  # Hydra tells of a crash here
        said = f"{errors.strip()}\n{notice[0] if notice else ''}".strip()
        raise ApexflowError(f"The solver ended with status {status}. {said}".strip())
