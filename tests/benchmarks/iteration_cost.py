"""Measures one k-omega iteration on the 70 degree delta: beside CFL3D's, by grid size, and on two cores.

Run it on a quiet machine. Apexflow's seconds are those of history.csv, so set-up and output are left out.
"""

import argparse
import os
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from benchmark_cases import turbulent_delta
from time_to_loads import iterations_to_settle, run_peer

import apexflow
from apexflow.run.meshing import build_grid
from apexflow.run.native import executable
from apexflow.run.ranks import mpirun_command, mpirun_environment

BENCH = turbulent_delta(Path())
PANS = {"model.pans.fk": 0.5, "numerics.reconstruction": "weno5", "time.step": 0.01, "time.steady_iterations": 20}
MEDIUM, LARGE = [64, 80, 80], [144, 160, 176]
# Far from breakdown, so that the finest grid too has a steady flow whose iterations can be counted.
STEADY = {"flow.alpha": 12.0, "solve.max_iterations": 200, "solve.load_tolerance": 1e-4}


@dataclass
class Cost:
    seconds: float  # for an iteration or a sub-iteration
    start: float  # seconds before the first
    memory: int  # peak bytes
    history: np.ndarray


def iterations(count: int) -> dict:
    return {"solve.max_iterations": count, "solve.load_tolerance": 0}


def prepared(folder: Path, settings: dict) -> Path:
    return apexflow.prepare(BENCH.case.with_settings(settings), folder, overwrite=True)


def start(deck: Path, threads: int = 1, ranks: int = 1) -> subprocess.Popen:
    command = [*(mpirun_command(ranks) if ranks > 1 else []), executable(), deck]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, env=mpirun_environment(threads), stdout=quiet, stderr=quiet)


def finish(process: subprocess.Popen, deck: Path) -> Cost:
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        raise SystemExit(f"The run in {deck.parent} failed.")
    history = np.genfromtxt(deck.parent / "history.csv", delimiter=",", names=True)
    counts = history["subiterations"][1:] if "subiterations" in history.dtype.names else 1
    each = float(np.median(np.diff(history["seconds"]) / counts))
    return Cost(each, history["seconds"][0] - each, 1024 * usage.ru_maxrss, history)


def cost(folder: Path, settings: dict, **launch: int) -> Cost:
    deck = prepared(folder, settings)
    return finish(start(deck, **launch), deck)


def beside_peer(options: argparse.Namespace) -> None:
    """The least of the repeats counts. CFL3D's cost is the difference of two runs, which leaves out its set-up."""
    grid = build_grid(BENCH.case)
    cells = np.prod(np.subtract(grid.blocks[0].shape[:3], 1))

    def peer(levels: int) -> float:
        settings = replace(BENCH.peer_settings[0], cfl=0.5, levels=levels, start_cycles=())  # survives a cold start
        runs = [run_peer(options.cfl3d, BENCH.case, grid, settings, options.output / "cfl3d", n) for n in (2, 14)]
        return (runs[1][1] - runs[0][1]) / 12

    jobs = {
        "Apexflow, an iteration": lambda: cost(options.output / "first", iterations(20)).seconds,
        "Apexflow, PANS with WENO5": lambda: cost(options.output / "first", PANS | {"time.steps": 8}).seconds,
    }
    if options.cfl3d:
        jobs |= {"CFL3D, one grid": lambda: peer(1), "CFL3D, W-cycle": lambda: peer(4)}
    least = np.min([[job() for job in jobs.values()] for _ in range(options.repeats)], axis=0)
    for name, seconds in zip(jobs, least, strict=True):
        print(f"{name}: {1e6 * seconds / cells:.2f} µs a cell", flush=True)


def sizes(options: argparse.Namespace) -> None:
    for cells in [MEDIUM, LARGE][: 1 + options.large]:
        found, count = cost(options.output / f"cells-{cells[0]}", STEADY | {"grid.cells": cells}), np.prod(cells)
        settled = iterations_to_settle(np.column_stack([found.history["CL"], found.history["CD"]]))
        print(
            f"{count:9,} cells: {1e6 * found.seconds / count:.2f} µs and {found.memory / count:.0f} bytes a cell, "
            f"start {found.start:.1f} s, within 0.1% after {settled} of {len(found.history)} iterations",
            flush=True,
        )


def two_cores(options: argparse.Namespace) -> None:
    """The three ways take turns, and the least time of each counts."""
    settings, rounds = iterations(20) | {"grid.cells": MEDIUM}, []
    for _ in range(options.repeats):
        decks = [prepared(options.output / name, settings) for name in ("first", "second")]
        pair = [(start(deck), deck) for deck in decks]
        separate = 1 / sum(1 / finish(*run).seconds for run in pair)
        shared = [cost(options.output / "first", settings, **{way: 2}).seconds for way in ("threads", "ranks")]
        rounds.append([separate, *shared])
    separate, *shared = np.min(rounds, axis=0)
    for way, seconds in zip(("threads", "ranks"), shared, strict=True):
        print(f"Two {way}: {separate / seconds:.0%} of the throughput of two separate runs", flush=True)


PARTS = {part.__name__: part for part in (beside_peer, sizes, two_cores)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("runs/iteration_cost"))
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--cfl3d", type=lambda text: Path(text).resolve(), help="a sequential executable to time too")
    parser.add_argument("--large", action="store_true", help="also four million cells, which need 4 GB")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    for name in options.parts:
        PARTS[name](options)


if __name__ == "__main__":
    main()
