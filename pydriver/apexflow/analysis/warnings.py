"""What a reader should know before trusting a run."""

from collections.abc import Iterator

import numpy as np

from apexflow.analysis.convergence import convergence_advice
from apexflow.analysis.records import GRID_RECORD, read_json
from apexflow.analysis.result import LOADS, Result
from apexflow.analysis.time_findings import time_warnings
from apexflow.grid.spacing import LARGEST_Y_PLUS

_SETTLING_FRACTION = 0.2  # of the history


def load_scatter(result: Result) -> dict[str, tuple[float, float]]:
    """The mean and half the range of each load at the end of the run: the solver's figures where it gives them."""
    mean, spread = result.summary.get("load_mean") or {}, result.summary.get("load_spread") or {}
    scatter = {}
    for name in LOADS:
        column = result.history.get(name, np.empty(0))
        tail = column[int((1 - _SETTLING_FRACTION) * len(column)) :]
        if mean.get(name) is not None and spread.get(name) is not None:
            scatter[name] = mean[name], spread[name]
        elif len(tail) > 1 and np.isfinite(tail).all():
            scatter[name] = float(tail.mean()), float(np.ptp(tail)) / 2
    return scatter


def y_plus_figures(result: Result) -> dict[str, float]:
    """Figures of y+ over the wall's faces; none without friction."""
    if not result.surface or not result.surface.has_friction:
        return {}
    median, most, largest = np.quantile(result.surface.faces["y_plus"], [0.5, 0.95, 1.0])
    return {"median": float(median), "percentile_95": float(most), "largest": float(largest)}


def grid_warnings(result: Result) -> list[str]:
    """Those that were given as the grid was made."""
    return list(map(str, read_json(result.folder / GRID_RECORD).get("warnings") or ()))


def run_warnings(result: Result) -> list[str]:
    found = [*_about_status(result), *map(str, result.summary.get("warnings") or ()), *_about_flow(result)]
    found += [*grid_warnings(result), *time_warnings(result)]
    found += map(str, (result.summary.get("tunnel") or {}).get("warnings") or ())
    return list(dict.fromkeys(found))


def _about_status(result: Result) -> Iterator[str]:
    if result.status == "diverged":
        shown = " The flow shown is that of the last checkpoint." if result.solution else ""
        yield f"The run diverged, so it has no result.{shown}"
    elif result.status == "unconverged":
        text = "The run did not converge."
        if "CL" in (scatter := load_scatter(result)):
            text += " Over its last iterations CL has a mean of {:.4f} and a spread of {:.2g}.".format(*scatter["CL"])
        yield f"{text} {convergence_advice(result)}"
    elif result.status in ("interrupted", "unfinished"):
        yield "The run has not reached its end, so the loads are not final. A restart takes it on."
    if result.summary.get("message") and result.status not in ("converged", "finished"):
        yield str(result.summary["message"])


def _about_flow(result: Result) -> Iterator[str]:
    if result.status == "diverged":
        return
    y_plus = y_plus_figures(result).get("percentile_95", 0.0)
    if y_plus > LARGEST_Y_PLUS and result.conditions.get("turbulence", "laminar") != "laminar":
        yield (
            f"y+ is above {y_plus:.1f} on a twentieth of the wall's faces, and the closure needs about 1: "
            "friction and separation will be off. Use a smaller wall spacing."
        )
    if result.vortex and result.vortex.breakdown_x is not None and "time" not in result.history:
        yield (
            f"The vortex breaks down over the wing, at x/c {result.vortex.breakdown_x:.2f}. The real flow behind that "
            "is unsteady, so a steady solution gives its position and the loads only roughly. "
            "Check them by a run in time."
        )
