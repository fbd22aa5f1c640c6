"""Why a steady run has not converged, from the last half of its history."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from apexflow.analysis.result import Result
from apexflow.grid.model import Array

Behaviour = Literal["drifting", "stalled", "oscillating"]

_FEWEST_ITERATIONS = 20  # to tell a swing from a transient
_FALLING = 2.0  # the factor by which a residual that still falls does so from one quarter of the run to the next
_NOTICEABLE = 1e-3  # a change of a load, over the whole force
_FEWEST_CROSSINGS = 4  # of its trend, by a load that swings

_ADVICE: dict[Behaviour, str] = {
    "drifting": "It is still drifting, so the loads may end far from these. Raise solve.max_iterations and --restart.",
    "stalled": "It has stalled: the loads hardly move, but the residual does not fall, so they may yet change. "
    "Go on with --restart, or try another numerics.cfl or a better grid.",
    "oscillating": "It is oscillating, so the flow may have no steady state. Solve it in time, with a [time] table.",
}


def behaviour(history: Mapping[str, Array]) -> Behaviour:
    names = [name for name in ("CL", "CD", "CY", "Cm") if name in history]
    if "residual" not in history or not names or len(history["residual"]) < _FEWEST_ITERATIONS:
        return "drifting"
    first = len(history["residual"]) // 2
    loads = np.array([history[name][first:] for name in names]).T
    earlier, later = map(np.median, np.array_split(history["residual"][first:], 2))
    if not np.isfinite(loads).all() or earlier > _FALLING * later:
        return "drifting"
    load = loads[:, np.ptp(loads, axis=0).argmax()]
    if np.ptp(load) <= _NOTICEABLE * np.linalg.norm(loads.mean(axis=0)):
        return "stalled"
    trend = np.polyval(np.polyfit(np.arange(len(load)), load, 1), np.arange(len(load)))
    crossings = np.count_nonzero(np.diff(load > trend))
    return "oscillating" if crossings >= _FEWEST_CROSSINGS and np.ptp(trend) < np.ptp(load - trend) else "drifting"


def convergence_advice(result: Result) -> str:
    """For an unconverged run, after its mean loads and their spread."""
    found = behaviour(result.history)
    text = f"The spread is not an error bar. {_ADVICE[found]}"
    if found == "oscillating" and result.vortex and result.vortex.breakdown_x is not None:
        text += f" The likely cause is the vortex breakdown at x/c {result.vortex.breakdown_x:.2f}."
    return text
