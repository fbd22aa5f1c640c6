"""Divides a k-omega iteration among its kernels with Linux's perf, and sets each beside the limits of one core.

Run it on a quiet machine. The samples of a short run are taken from those of a longer one, which leaves out the start.
"""

import argparse
import re
import subprocess
import timeit
from collections import Counter
from pathlib import Path

import numpy as np
from iteration_cost import iterations, prepared

from apexflow.run.native import executable
from apexflow.run.ranks import mpirun_environment

CELLS, SHORT, LONG, RATE, REPEATS = [48, 48, 56], 10, 70, 4000, 5
# The modules of each kernel, and for a cell its operations and the bytes that no earlier kernel leaves in cache. Both
# are counted from the source, to about a fifth. An operation in single precision counts as a half.
KERNELS = {
    "Inviscid residual": ("muscl|weno|roe|flow_terms|residual|geometry_MOD_(?!measure_centres)", 1050, 80),
    "Gradients and viscous fluxes": ("gradients|viscous|geometry", 700, 20),
    "Turbulence residual": ("turbulence_terms|k_omega|wilcox1988|invariants", 250, 25),
    "Packing for the implicit step": ("packing", 0, 140),
    "Implicit step of the flow": (
        "flow_operator|flow_solver|face_coefficients|line_|multigrid|coarsening|tile_exchange|fetch_lines",
        1250,
        900,
    ),
    "Implicit step of the closure": ("turbulence_solver", 100, 300),
    "Anderson acceleration and update": ("anderson|step_limits|update|fetch_rows", 80, 300),
}
WENO_OPERATIONS = 2700


def limits() -> tuple[float, float]:
    """Operations a second in a product of matrices, and bytes a second in a sum of arrays that no cache holds."""
    matrix, (first, second) = np.ones((1000, 1000)), np.ones((2, 40_000_000))
    product = min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=5))
    stream = min(timeit.repeat(lambda: np.add(first, second, out=first), number=1, repeat=5))
    return 2e9 / product, 3 * first.nbytes / stream


def samples(folder: Path, settings: dict) -> Counter:
    record = ["perf", "record", "-q", "-e", "cpu-clock", "-F", str(RATE), "-o", folder / "perf.data"]
    deck = prepared(folder, settings | {"grid.cells": CELLS})
    subprocess.run([*record, executable(), deck], env=mpirun_environment(1), capture_output=True, check=True)
    report = ["perf", "report", "-i", folder / "perf.data", "--stdio", "-F", "sample,sym"]
    lines, found = subprocess.run(report, capture_output=True, text=True, check=True).stdout, Counter()
    for count, symbol in re.findall(r"(?m)^ *(\d+) +\[.\] (\S+)", lines):
        owners = (name for name, kernel in KERNELS.items() if re.match(f"_*(apexflow_)?({kernel[0]})", symbol))
        found[next(owners, "Ghost cells, halos, loads and the rest")] += int(count)
    return found


def nanoseconds(folder: Path, settings: dict) -> dict[str, float]:
    """The median of the repeats."""
    rounds = [[samples(folder, settings | iterations(count)) for count in (SHORT, LONG)] for _ in range(REPEATS)]
    each = 1e9 / (RATE * (LONG - SHORT) * np.prod(CELLS))
    return {name: each * np.median([long[name] - short[name] for short, long in rounds]) for name in rounds[0][1]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("runs/kernel_costs"))
    folder = parser.parse_args().output
    arithmetic, bandwidth = limits()
    print(f"Limits: {arithmetic / 1e9:.0f} GFLOP/s (set OPENBLAS_NUM_THREADS=1) and {bandwidth / 1e9:.0f} GB/s.\n")
    spent = nanoseconds(folder, {})
    rows = [(name, spent.pop(name), *counts) for name, (_, *counts) in KERNELS.items()]
    with_weno = nanoseconds(folder, {"numerics.reconstruction": "weno5"})[rows[0][0]]
    rows.insert(1, ("The same with WENO5", with_weno, WENO_OPERATIONS, rows[0][3]))
    print("| Kernel | ns per cell | Limit by arithmetic | Limit by bandwidth | Time over the larger limit |")
    print("|---" * 5 + "|")
    for name, taken, operations, moved in rows:
        least = 1e9 * operations / arithmetic, 1e9 * moved / bandwidth
        print(f"| {name} | {taken:.0f} | {least[0]:.0f} | {least[1]:.0f} | {taken / max(least):.1f} |")
    for name, taken in spent.items():
        print(f"| {name} | {taken:.0f} | | | |")


if __name__ == "__main__":
    main()
