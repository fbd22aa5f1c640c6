"""Times Apexflow beside CFL3D, on one core, until CL and CD stay within 0.1% of their converged values.

    python tests/benchmarks/time_to_loads.py DATA CFL3D [--cases delta75 euler k-omega naca0012]

Each code first runs long, to find its own converged loads and the iteration from which it stays near them. It is then
run for just so many iterations, and the user CPU time of that whole process counts: start-up, coarse grids and the
final solution file included. The long runs of CFL3D are kept in the output folder and used again.
"""

import argparse
import hashlib
import json
import os
import resource
import subprocess
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

import benchmark_cfl3d as cfl3d
import numpy as np
from benchmark_cases import NAMES, Benchmark, PeerSettings, benchmark

import apexflow
from apexflow.grid.model import Grid
from apexflow.run.meshing import build_grid
from apexflow.run.native import executable

TOLERANCE = 1e-3
TRIAL_CYCLES = 5

Run = Callable[[int], tuple[np.ndarray, float]]  # iterations -> CL and CD of each, and the seconds taken


class RunFailed(Exception):
    pass


@dataclass
class Timing:
    code: str
    seconds: float
    iterations: int
    CL: float
    CD: float
    drift: float  # of the loads over the last fifth of the long run

    @property
    def converged(self) -> bool:
        return self.drift < TOLERANCE / 4


def user_seconds(command: list[str | Path], folder: Path, stdin: str = "") -> float:
    """Runs a command on one core."""
    core = {max(os.sched_getaffinity(0))}
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    with (folder / "log.txt").open("w") as log:
        done = subprocess.run(
            command,
            cwd=folder,
            input=stdin.encode(),
            stdout=log,
            stderr=log,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
            preexec_fn=lambda: os.sched_setaffinity(0, core),
        )
    if done.returncode:
        raise RunFailed(f"it ended with status {done.returncode}; see {folder}")
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before


def run_apexflow(case: apexflow.Case, folder: Path, iterations: int, tolerance: float = 0) -> tuple[np.ndarray, float]:
    limits = {"solve.max_iterations": iterations, "solve.load_tolerance": tolerance}
    deck = apexflow.prepare(case.with_settings(limits), folder, overwrite=True)
    seconds = user_seconds([executable(), deck], folder)
    history = np.genfromtxt(folder / "history.csv", delimiter=",", names=True, ndmin=1)
    return np.column_stack([history["CL"], history["CD"]]), seconds


def run_peer(
    program: Path, case: apexflow.Case, grid: Grid, settings: PeerSettings, folder: Path, cycles: int
) -> tuple[np.ndarray, float]:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "cfl3d.res").write_text("")
    cfl3d.write_grid(folder / "grid.bin", grid)
    deck = cfl3d.deck(case, grid, settings, cycles)
    (folder / "cfl3d.inp").write_text(deck)  # some builds read this file, and others their standard input
    seconds = user_seconds([program], folder, deck)
    loads = cfl3d.read_loads(folder, settings)
    if len(loads) != cycles or not np.isfinite(loads).all():
        raise RunFailed(f"it stopped early; see cfl3d.error in {folder}")
    return loads, seconds


def long_peer_run(run: Run, cycles: int, inputs: bytes, output: Path) -> np.ndarray:
    kept = output / f"cfl3d-{hashlib.sha256(inputs).hexdigest()[:16]}.npy"
    if not kept.exists():
        np.save(kept, run(cycles)[0])
    return np.load(kept)


def iterations_to_settle(loads: np.ndarray) -> int:
    """From which on the loads stay within the tolerance of their last values."""
    outside = np.flatnonzero(np.abs(loads / loads[-1] - 1).max(axis=1) > TOLERANCE)
    return int(outside[-1]) + 2 if len(outside) else 1


def measure(code: str, loads: np.ndarray, run: Run, repeats: int) -> Timing:
    """`loads` is the long run's history. The least of the repeats counts, since noise only ever adds time."""
    miss, iterations = np.abs(loads / loads[-1] - 1).max(axis=1), iterations_to_settle(loads)
    seconds = []
    for _ in range(repeats):
        again, time = run(iterations)
        if np.abs(again[-1] / loads[-1] - 1).max() > TOLERANCE:
            raise RunFailed("the timed run did not repeat the long one")
        seconds.append(time)
    return Timing(code, min(seconds), iterations, *loads[-1].tolist(), float(miss[4 * len(miss) // 5 :].max()))


def time_apexflow(bench: Benchmark, folder: Path, options: argparse.Namespace) -> Timing:
    run = partial(run_apexflow, bench.case, folder / "apexflow")
    loads, _ = run(TRIAL_CYCLES if options.trial else bench.cycles, tolerance=1e-6)
    return measure("Apexflow", loads, run, options.repeats)


def time_peer(bench: Benchmark, settings: PeerSettings, folder: Path, options: argparse.Namespace) -> Timing:
    cycles, grid = bench.cycles, build_grid(bench.case)
    if options.trial:
        cycles, settings = TRIAL_CYCLES, replace(settings, start_cycles=(TRIAL_CYCLES,) * len(settings.start_cycles))
    run = partial(run_peer, options.cfl3d, bench.case, grid, settings, folder / f"cfl3d {settings.name}")
    deck = cfl3d.deck(bench.case, grid, settings, cycles)
    inputs = deck.encode() + grid.blocks[0].tobytes() + options.cfl3d.read_bytes()
    return measure(f"CFL3D, {settings.name}", long_peer_run(run, cycles, inputs, folder), run, options.repeats)


def compare(name: str, options: argparse.Namespace) -> dict:
    bench, folder = benchmark(name, options.data), options.output / name
    folder.mkdir(parents=True, exist_ok=True)
    jobs = {"Apexflow": partial(time_apexflow, bench)}
    jobs |= {f"CFL3D, {settings.name}": partial(time_peer, bench, settings) for settings in bench.peer_settings}
    timings, failures = {}, []
    for code, job in jobs.items():
        try:
            timing = timings[code] = job(folder, options)
        except (RunFailed, apexflow.ApexflowError) as error:
            failures.append(f"{code}: {error}")
            print(f"{name:9} {code:24} failed: {error}", flush=True)
            continue
        warning = "" if timing.converged else f"  not converged: still moving by {timing.drift:.2%}"
        figures = f"{timing.seconds:8.2f} {timing.iterations:10} {timing.CL:9.5f} {timing.CD:9.5f}"
        print(f"{name:9} {code:24} {figures}{warning}", flush=True)
    valid = {code: timing.seconds for code, timing in timings.items() if timing.converged and not options.trial}
    own = valid.pop("Apexflow", None)
    ratio = min(valid.values()) / own if own and valid else None
    if ratio:
        print(f"{name:9} CFL3D's best time is {ratio:.1f} times Apexflow's", flush=True)
    return {"timings": [asdict(timing) for timing in timings.values()], "ratio": ratio, "failures": failures}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="holds delta75_laminar/ and naca0012/, with NASA's grids")
    parser.add_argument("cfl3d", type=Path, help="a sequential CFL3D executable in double precision")
    parser.add_argument("--cases", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--output", type=Path, default=Path("runs/benchmark"))
    parser.add_argument("--repeats", type=int, default=1, help="of each timed run; the least counts")
    parser.add_argument("--trial", action="store_true", help="a few cycles each, to see that everything runs")
    options = parser.parse_args()
    if not options.data.is_dir():
        parser.error(f"{options.data} is not a folder")
    if not (options.cfl3d.is_file() and os.access(options.cfl3d, os.X_OK)):
        parser.error(f"{options.cfl3d} is not an executable")
    if options.repeats < 1:
        parser.error("--repeats must be 1 or more")
    options.data, options.cfl3d, options.output = (p.resolve() for p in (options.data, options.cfl3d, options.output))
    print(f"{'case':9} {'code':24} {'seconds':>8} {'iterations':>10} {'CL':>9} {'CD':>9}")
    results = {name: compare(name, options) for name in options.cases}
    (options.output / "timings.json").write_text(json.dumps(results, indent=2) + "\n")
    return int(any(result["failures"] for result in results.values()))


if __name__ == "__main__":
    sys.exit(main())
