"""Sets corrected tunnel loads beside those of the same wing in free air."""

from typing import Any

import numpy as np

from apexflow.analysis.result import Result
from apexflow.grid.model import Array
from apexflow.interference.correction import LOADS, Columns
from apexflow.statuses import COMPLETE

# Subfolders of the run: at the tunnel's angle, and at the corrected one.
FREE_AIR, FREE_AIR_CORRECTED = "free-air", "free-air-corrected"
CORRECTED_PITCH = "corrected-pitch.csv"  # in the run's own folder


def check_against_free_air(result: Result, columns: Columns) -> tuple[Columns, dict[str, Any]]:
    """More columns, and the entries of the summary; both are empty without the runs in free air.

    A gap is the root mean square of the difference from free air: at the tunnel's angle before the correction, and at
    the corrected angle after it.
    """
    runs = [run for name in (FREE_AIR, FREE_AIR_CORRECTED) if (run := _finished(result, name))]
    # Stored runs of a sine may have no second run, nor the table of its motion.
    single = "time" in columns and not (result.folder / CORRECTED_PITCH).exists()
    if len(runs) < 2 - single:
        return {}, {}
    free: Columns = {}
    check = {}
    for name in LOADS:
        if "time" in columns:
            loops = [np.interp(columns["time"], run.history["time"], run.history[name]) for run in runs]
            same, shifted = loops[0], loops[0] + _along_loop(loops[0], columns) if single else loops[1]
        else:
            same, shifted = (steady_load(run, name) for run in runs)
        free |= {f"free_air_{name}": same, f"free_air_corrected_{name}": shifted}
        before, after = _size(columns[name] - same), _size(columns[f"corrected_{name}"] - shifted)
        removed = 1.0 - after / before if before else None
        check[name] = {"mean": float(same.mean()), "gap_before": before, "gap_after": after, "gap_removed": removed}
    return free, check | {"settled": all(run.status != "unconverged" for run in (result, *runs))}


def steady_load(run: Result, name: str) -> Array:
    """As a column of one row. A run that has not converged gives the mean of its last iterations."""
    return np.array([(run.summary.get("load_mean") or run.summary)[name]])


def _finished(result: Result, name: str) -> Result | None:
    if not result.case["tunnel"]["free_air"] or not (result.folder / name / "summary.json").is_file():
        return None
    run = Result.load(result.folder / name)
    as_long = "time" not in result.history or run.summary.get("iterations") == result.summary.get("iterations")
    return run if as_long and run.status in COMPLETE else None


def _size(difference: Array) -> float:
    return float(np.sqrt(np.mean(difference**2)))


def _along_loop(load: Array, columns: Columns) -> Array:
    """What the load gains from `delta_alpha`, by the parabola through the middle of its loop."""
    alpha = columns["alpha"]
    middle = np.polynomial.Polynomial.fit(alpha, load, 2)
    return middle(columns["corrected_alpha"]) - middle(alpha)
