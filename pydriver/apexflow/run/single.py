"""One run, from the case to its report."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from signal import SIGHUP
from typing import TYPE_CHECKING, Any

from apexflow.case.schema import Case
from apexflow.errors import ApexflowWarning, InputError
from apexflow.grid.model import Grid
from apexflow.run import folder as files
from apexflow.run.communicator import check_communicator
from apexflow.run.launcher import mpirun_has_died
from apexflow.run.prepare import prepared
from apexflow.run.progress import Progress
from apexflow.run.ranks import check_counts, mpirun_command, on_first_rank, solve_on_ranks
from apexflow.run.signals import Interrupted, stop_requests
from apexflow.run.solver import Solver

if TYPE_CHECKING:
    from apexflow.analysis.result import Result

Control = Callable[[dict[str, float]], float]


@dataclass(frozen=True)
class Launch:
    """Where a run is solved, and what it shows."""

    comm: Any = None
    threads: int | None = None
    ranks: int = 1
    report: bool = True
    progress: bool = False
    control: Control | None = None


def run(
    case: Case,
    folder: str | Path,
    *,
    comm: Any = None,
    threads: int | None = None,
    ranks: int = 1,
    restart: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
    control: Control | None = None,
) -> "Result":
    """Solves the case in `folder`, analyses the solution and writes report.html.

    With `comm`, an mpi4py communicator, each of its ranks makes this call. With `ranks`, mpirun is started here.
    `control` is given the newest row of the history before each step, and returns the flap angle in degrees.
    """
    from apexflow.analysis.result import Result

    launch = Launch(comm, threads, ranks, report, progress, control)
    solve(case, Path(folder), launch, restart=restart, overwrite=overwrite)
    return Result.load(Path(folder))


def solve(
    case: Case, folder: Path, launch: Launch, *, restart: bool, overwrite: bool, grid: Grid | None = None
) -> dict[str, Any]:
    """Does the work of `run`, on the given grid if there is one, and returns the summary."""
    comm, signal = launch.comm, 0
    if comm is not None:
        check_communicator(comm)
    if launch.ranks != 1 and comm is not None:
        raise InputError("This run is already on MPI ranks, so it cannot start more; leave out --ranks.")
    if bool(launch.control) != bool(case.flaps and case.flaps.law == "callback"):
        raise InputError('[flaps] law = "callback" and apexflow.run(..., control=function) go together; give both.')
    if launch.control and launch.ranks != 1:
        raise InputError("A control function runs in Python, so give comm= in place of ranks=.")
    progress = Progress(folder / files.HISTORY, launch.progress and (comm is None or comm.rank == 0))
    if launch.ranks == 1:
        solver = Solver(
            case, folder, comm=comm, threads=launch.threads, restart=restart, overwrite=overwrite, grid=grid
        )
        with stop_requests() as stop, progress, solver:
            while not solver.done and not (signal := _agreed(comm, stop.signal)):
                if launch.control:
                    solver.set_flaps(launch.control(solver.row))
                solver.advance(1)
                progress.update()
                if comm is not None and mpirun_has_died():
                    stop.signal = stop.signal or SIGHUP
            solver.close(interrupted=bool(signal))
    else:
        check_counts(launch.threads, launch.ranks)
        command = mpirun_command(launch.ranks)
        with (
            prepared(case, folder, restart=restart, overwrite=overwrite, local_fraction=_local_fraction(), grid=grid),
            stop_requests() as stop,
            progress,
        ):
            solve_on_ranks(command, folder / files.DECK, launch.threads, progress, stop)
    on_first_rank(comm, lambda: files.remove_report(folder))
    # A signal that came as the run was ending still counts, or a sweep would go on to its next point.
    if signal := _agreed(comm, stop.signal):
        kept = f", with a checkpoint in {folder}. Go on with --restart" if (folder / files.SOLUTION).exists() else ""
        raise Interrupted(signal, f"Interrupted{kept}.")
    if case.tunnel and case.tunnel.free_air:
        _solve_in_free_air(case, folder, replace(launch, report=False), restart=restart, overwrite=overwrite)
    return on_first_rank(comm, lambda: _conclude(folder, launch.report))


def _solve_in_free_air(case: Case, folder: Path, launch: Launch, *, restart: bool, overwrite: bool) -> None:
    from apexflow.run.free_air import free_air_runs

    for free, grid, place, resume in free_air_runs(case, folder, launch.comm, restart):
        if launch.progress and (launch.comm is None or launch.comm.rank == 0):
            print(f"{place}:", flush=True)
        afresh = (restart or overwrite) and not resume
        solve(free, place, launch, restart=resume, overwrite=afresh, grid=grid)


def _agreed(comm: Any, signal: int) -> int:
    return signal if comm is None else max(comm.allgather(signal))


def _local_fraction() -> float:
    return 1 / int(os.environ.get("SLURM_JOB_NUM_NODES", "1"))


def _conclude(folder: Path, report: bool) -> dict[str, Any]:
    from apexflow.analysis.convergence import convergence_advice
    from apexflow.analysis.result import Result
    from apexflow.analysis.summary import analyse

    summary = files.read_json(folder / files.SUMMARY)
    if summary.get("status") == "interrupted":
        message = f"The wall time ran out, with a checkpoint in {folder}. Go on with --restart."
        warnings.warn(message, ApexflowWarning, stacklevel=2)
        return summary
    result = Result.load(folder)
    if summary.get("status") == "unconverged":
        warnings.warn(_unconverged(folder, summary) + convergence_advice(result), ApexflowWarning, stacklevel=2)
    for warning in summary.get("warnings") or ():
        warnings.warn(warning, ApexflowWarning, stacklevel=2)
    summary = analyse(result)
    for warning in (summary.get("tunnel") or {}).get("warnings") or ():
        warnings.warn(warning, ApexflowWarning, stacklevel=2)
    if report:
        from apexflow.report.page import write_report

        write_report(result)
    return summary


def _unconverged(folder: Path, summary: dict[str, Any]) -> str:
    mean, spread = summary.get("load_mean") or {}, summary.get("load_spread") or {}
    shown = [name for name in ("CL", "CD", "Cm") if mean.get(name) is not None and spread.get(name) is not None]
    loads = ", ".join(f"{name} {mean[name]:.4f} (spread {spread[name]:.2g})" for name in shown)
    means = f"Over the last of them the mean loads are {loads}. " if loads else ""
    return f"{folder} is unconverged after {summary['iterations']} iterations. {means}"
