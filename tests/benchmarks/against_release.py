"""Times the solver beside another build of it, on one core: to loads within 0.1%, and to a deep fall of the residual.

    python tests/benchmarks/against_release.py DATA EXECUTABLE [--cases k-omega weno5 ...]

EXECUTABLE is the other build's apexflow-solve. Both solve the same run folder, and each is held to its own last loads.
The times are those of the history, with the set-up and the coarse grids.
"""

import argparse
import json
import subprocess
from pathlib import Path

import numpy as np
from benchmark_cases import NAMES, benchmark
from time_to_loads import iterations_to_settle

import apexflow
from apexflow.run.native import executable

SST = {"flow.alpha": 15.0, "model.turbulence": "sst"}
# The 70 degree delta with other settings: those of this build, and those with which the other one gets furthest.
DEEP = {
    "muscl": (SST, SST | {"solve.residual_drop": 8}),
    "weno5": (SST | {"numerics.reconstruction": "weno5"}, None),
    "medium": (SST | {"grid.size": "medium"}, SST | {"grid.size": "medium", "solve.max_iterations": 900}),
}


def measure(program: Path, case: apexflow.Case, folder: Path) -> str:
    deck = apexflow.prepare(case, folder, overwrite=True)
    subprocess.run([program, deck, "--threads", "1"], check=True, capture_output=True)
    rows = np.genfromtxt(folder / "history.csv", delimiter=",", names=True)
    summary = json.loads((folder / "summary.json").read_text())
    near = rows["seconds"][iterations_to_settle(np.column_stack([rows["CL"], rows["CD"]])) - 1]
    work = summary.get("residual_evaluations", summary["iterations"])
    ending = f"{rows['seconds'][-1]:8.2f} {work:11} {summary['residual_drop']:6.1f}"
    return f"{near:9.2f} {ending} {summary['CL']:8.5f} {summary['CD']:8.5f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="holds delta75_laminar/ and naca0012/, with NASA's grids")
    parser.add_argument("other", type=Path, help="the apexflow-solve of another build")
    parser.add_argument("--cases", nargs="+", choices=[*NAMES, *DEEP], default=[*NAMES, *DEEP])
    parser.add_argument("--output", type=Path, default=Path("runs/benchmark"))
    options = parser.parse_args()
    if not options.other.is_file():
        parser.error(f"{options.other} is not an executable")
    print(f"{'case':9} {'build':6} {'to 0.1%':>9} {'to end':>8} {'evaluations':>11} {'orders':>6} {'CL':>8} {'CD':>8}")
    for name in options.cases:
        case = benchmark("k-omega" if name in DEEP else name, options.data.resolve()).case
        if name in DEEP:
            case = case.with_settings({"solve.load_tolerance": 0})
        builds = {"this": executable(), "other": options.other.resolve()}
        for (build, program), settings in zip(builds.items(), DEEP.get(name, ({}, {})), strict=True):
            if settings is not None:
                figures = measure(program, case.with_settings(settings), options.output / name / build)
                print(f"{name:9} {build:6} {figures}", flush=True)


if __name__ == "__main__":
    main()
