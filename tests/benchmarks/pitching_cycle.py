"""Times one cycle of the pitching NACA 0012 beside CFL3D, on one core, at equal error in the loop.

    python tests/benchmarks/pitching_cycle.py DATA CFL3D

Each code starts from its own steady flow, which is not timed. Its error is the RMS difference in CL, over that first
cycle, from its own loop with short steps and converged sub-iterations. The user CPU time of the whole process counts.
Apexflow runs on its defaults. CFL3D's time at that error is interpolated between its best settings on either side.
CFL3D's steady flow and converged loop are kept in the output folder and used again.
"""

import argparse
import hashlib
import json
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import benchmark_cfl3d as cfl3d
import numpy as np
from scipy.interpolate import CubicSpline
from time_to_loads import RunFailed, user_seconds

import apexflow
from apexflow.run.meshing import build_grid
from apexflow.run.native import executable

CASE = Path(__file__).parents[1] / "validation" / "pitching_naca0012.toml"
PERIOD = 1 / 0.01547  # in chords over the speed of sound
PHASES = np.linspace(0.05, 1.0, 191)  # after the starting transient
STEADY_CYCLES = 800


@dataclass(frozen=True)
class Stepping:
    """What is changed in CFL3D's own deck for the case, whose values these are."""

    steps: int = 162
    subiterations: int = 6
    cfl: float = 10  # of the pseudo-time
    levels: int = 3
    cycle: str = "W"
    turbulence_sweeps: int = 1

    def __str__(self) -> str:
        multigrid = f"{self.cycle}{self.levels}"
        return f"{self.steps} x {self.subiterations}, {multigrid}, CFL {self.cfl:g}, SA x {self.turbulence_sweeps}"


CONVERGED = {"motion.steps_per_cycle": 400, "time.tolerance": 0.02}
PEER_CONVERGED = Stepping(400, 12, turbulence_sweeps=3)
PEER_TRIALS = (
    Stepping(64, 8, 60, cycle="V", turbulence_sweeps=5),
    Stepping(128, 10, 60, cycle="V", turbulence_sweeps=5),
)


def own_loop(case: apexflow.Case, folder: Path) -> tuple[np.ndarray, float]:
    seconds = user_seconds([executable(), apexflow.prepare(case, folder, overwrite=True)], folder)
    lift = np.genfromtxt(folder / "history.csv", delimiter=",", names=True)["CL"]
    return CubicSpline(np.arange(1, len(lift) + 1) / len(lift), lift)(PHASES), seconds


def peer_deck(published: str, stepping: Stepping | None) -> str:
    """None gives the steady start. Nothing is plotted or printed, so that no time goes into it."""
    lines = published.splitlines()

    def row(heading: str) -> int:
        return next(number for number, line in enumerate(lines) if heading in line) + 1

    for heading in ("PLOT3D OUTPUT", "PRINT OUT"):
        del lines[row(heading) + 1]
    if stepping is None:
        rows = {"IREST": "-5 0 0 1 0 10", "NTSTEP": "-1 0 0 99999 0 1 1 1", "NCYC": f"{STEADY_CYCLES} 3 0 0"}
        del lines[row("TRANSLATION") - 1 :]
    else:
        rows = {
            "IREST": f"{PERIOD / stepping.steps} 1 0 1 1 {stepping.cfl}",
            "NTSTEP": f"-1 0 0 99999 0 1 {stepping.steps + 1} -2",
            "NGAM": f"1 {int(stepping.levels > 1)} 0 0 {' VW'.index(stepping.cycle)}",
            "NCYC": f"{stepping.subiterations} {stepping.levels} 0 0",
        }
        lines[row("restart.bin") : row("restart.bin")] = [">", f"nsubturb {stepping.turbulence_sweeps}", "<"]
    for heading, values in rows.items():
        lines[row(heading)] = values
    return "\n".join(lines) + "\n"


def run_peer(options: argparse.Namespace, stepping: Stepping | None, folder: Path) -> float:
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(options.output / "n0012_257.bin", folder)
    if stepping:
        shutil.copy(options.output / "cfl3d steady" / "restart.bin", folder)
    deck = peer_deck((options.data / "n0012_pitch.inp").read_text(), stepping)
    (folder / "cfl3d.inp").write_text(deck)
    (folder / "cfl3d.res").write_text("")
    seconds = user_seconds([options.cfl3d], folder, deck)
    if len((folder / "cfl3d.res").read_text().splitlines()) < STEADY_CYCLES + (stepping.steps if stepping else 0):
        raise RunFailed(f"CFL3D stopped early; see cfl3d.error in {folder}")
    return seconds


def peer_loop(options: argparse.Namespace, stepping: Stepping) -> tuple[np.ndarray, float]:
    """CFL3D moves its clock on after a step, so its first row is at time 0, and a cycle takes one step more."""
    folder = options.output / f"cfl3d {stepping}"
    seconds = run_peer(options, stepping, folder) * stepping.steps / (stepping.steps + 1)
    lift = np.loadtxt(folder / "cfl3d.res", skiprows=5 + STEADY_CYCLES)[:, 2]
    return CubicSpline(np.linspace(0.0, 1.0, len(lift)), lift)(PHASES), seconds


def converged_peer_loop(options: argparse.Namespace, case: apexflow.Case) -> np.ndarray:
    program = hashlib.sha256(options.cfl3d.read_bytes()).hexdigest()[:16]
    kept = options.output / f"cfl3d {program} {PEER_CONVERGED}.npy"
    if not kept.exists():
        cfl3d.write_grid(options.output / "n0012_257.bin", build_grid(case))
        run_peer(options, None, options.output / "cfl3d steady")
        np.save(kept, peer_loop(options, PEER_CONVERGED)[0])
    return np.load(kept)


def measured(code: str, loop: np.ndarray, seconds: float, converged: np.ndarray) -> dict:
    error, largest = float(np.sqrt(np.mean((loop - converged) ** 2))), float(np.abs(loop - converged).max())
    print(f"{code:42} {seconds:8.1f} {error:9.5f} {largest:9.5f}", flush=True)
    return {"code": code, "seconds": seconds, "error": error, "largest": largest}


def seconds_at(error: float, trials: list[dict]) -> tuple[float, str]:
    """Along the trials that no quicker one betters; a bound if they all lie on one side of the error."""
    best: list[dict] = []
    for trial in sorted(trials, key=lambda trial: trial["seconds"]):
        if not best or trial["error"] < best[-1]["error"]:
            best.append(trial)
    errors, seconds = np.log([[trial["error"], trial["seconds"]] for trial in reversed(best)]).T
    bound = "more than " if np.log(error) < errors[0] else "less than " if np.log(error) > errors[-1] else ""
    return float(np.exp(np.interp(np.log(error), errors, seconds))), bound


def compare(options: argparse.Namespace) -> dict:
    case = apexflow.Case.load(CASE, {"grid.file": options.data / "n0012_257.fmt.gz", "motion.cycles": 1})
    steady = options.output / "steady"
    apexflow.run(case.with_settings({"motion": None}), steady, threads=1, overwrite=True, report=False)
    case = case.with_settings({"solve.start_from": steady})
    converged = own_loop(case.with_settings(CONVERGED), options.output / "converged")[0]
    peer_converged = converged_peer_loop(options, case)
    apart = float(np.abs(converged - peer_converged).max())
    print(f"The two converged loops differ in CL by at most {apart:.4f}.")
    print(f"{'code, steps x sub-iterations':42} {'seconds':>8} {'error':>9} {'largest':>9}")
    own = measured("Apexflow", *own_loop(case, options.output / "defaults"), converged)
    trials = [measured(f"CFL3D, {trial}", *peer_loop(options, trial), peer_converged) for trial in PEER_TRIALS]
    seconds, bound = seconds_at(own["error"], trials)
    ratio = seconds / own["seconds"]
    print(f"At equal error CFL3D takes {bound}{ratio:.1f} times as long.")
    return {"apexflow": own, "cfl3d": trials, "ratio": ratio, "bound": bound.strip(), "converged_loops_differ": apart}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="holds pitching_naca0012/, with CFL3D's grid and deck")
    parser.add_argument("cfl3d", type=Path, help="a sequential CFL3D executable in double precision")
    parser.add_argument("--output", type=Path, default=Path("runs/benchmark/pitching"))
    options = parser.parse_args()
    options.data = options.data.resolve() / "pitching_naca0012"
    options.cfl3d, options.output = options.cfl3d.resolve(), options.output.resolve()
    if not options.data.is_dir():
        parser.error(f"{options.data} is not a folder")
    if not shutil.which(options.cfl3d):
        parser.error(f"{options.cfl3d} is not an executable")
    try:
        result = compare(options)
    except RunFailed as error:
        parser.exit(1, f"A run failed: {error}\n")
    (options.output / "timings.json").write_text(json.dumps(result, indent=2) + "\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
