"""Balance and message sizes of a 4.5M-cell wing on many ranks, from the solver's partitioner, and a projected scaling.

It needs the probe program of the bounds-checked build, which the tests make.
"""

import argparse
import subprocess
from pathlib import Path

import numpy as np

REGION = (256, 92, 192)  # 256 x 184 x 96 cells, folded at the wake cut as in fortran/mesh/regions.f90
CUT_COST, GRANULE = (1, 1, 1000), 4  # as in fortran/mesh/layout.f90
# For each face between ranks: two layers of the state; gradients; the closure's five fields; the implicit exchanges.
FACE_BYTES = 8 * (10 + 12 + 5) + 4 * (2 + 5 * 5)
EXCHANGES, REDUCTIONS = 20, 7  # in an iteration, rounded up
LATENCY, BANDWIDTH = 2e-6, 1e9  # assumed: seconds for a message, and bytes a second for each rank


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("probe", type=Path, nargs="?", default=Path("build/checked/tests/system/core_io/probe"))
    parser.add_argument("--cost", type=float, default=0.3e-6, help="seconds for a cell and iteration on one core")
    options = parser.parse_args()
    print("| Ranks | Fullest rank over the mean | Most sent by a rank, kB | Projected ms an iteration | Efficiency |")
    for ranks in (8, 64, 512):
        question = "\n".join(map(str, (1, ranks, GRANULE, *CUT_COST, *REGION))) + "\n"
        answer = subprocess.run(
            [options.probe, "partition"], input=question, capture_output=True, text=True, check=True
        )
        subdomains = np.array(answer.stdout.split(), int).reshape(-1, 8)
        first, last, owner = subdomains[:, 1:4], subdomains[:, 4:7], subdomains[:, 7]
        sizes = last - first + 1
        inner_sides = (first > 1).astype(int) + (last < REGION)
        cells = np.bincount(owner, sizes.prod(axis=1))
        faces = np.bincount(owner, (inner_sides * sizes.prod(axis=1, keepdims=True) // sizes).sum(axis=1))
        # A face between ranks is also charged as half a cell, for the work on its ghosts.
        work = options.cost * (cells + faces / 2) + FACE_BYTES * faces / BANDWIDTH
        seconds = work.max() + LATENCY * (6 * EXCHANGES + REDUCTIONS * np.log2(ranks))
        figures = f"{cells.max() / cells.mean() - 1:.1%} | {FACE_BYTES * faces.max() / 1e3:.0f} | {1e3 * seconds:.0f}"
        print(f"| {ranks} | {figures} | {options.cost * cells.mean() / seconds:.0%} |")


if __name__ == "__main__":
    main()
