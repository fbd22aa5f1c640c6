"""The motion of a wing that is free to roll: its cycles, their energy, and a model of its rolling moment."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from apexflow.grid.model import Array

# The powers of angle and rate in a1 to a12 (Kandil and Salman 1992). Terms that are odd in the rate do work.
POWERS = np.array([(1, 0), (0, 1), (3, 0), (2, 1), (1, 2), (0, 3), (5, 0), (4, 1), (2, 3), (3, 2), (1, 4), (0, 5)])
DAMPS = POWERS[:, 1] % 2 == 1
AT_REST = 0.01  # degrees
SETTLED = 0.01  # the change of amplitude, a cycle, that still counts as a limit cycle


@dataclass(frozen=True)
class Cycle:
    """From one peak of the roll angle to the next. Work is Croll times radians; the bearings' is what they take."""

    start: float
    period: float
    highest: float
    lowest: float
    air_work: float
    bearing_work: float

    @property
    def amplitude(self) -> float:
        return (self.highest - self.lowest) / 2


@dataclass(frozen=True)
class MomentFit:
    """Croll as twelve terms in the angle and its rate, in radians. `misfit` is over its own size."""

    coefficients: Array
    misfit: float
    condition: float

    def restoring(self, angle: Array, rate: Array) -> Array:
        return _terms(angle, rate)[:, ~DAMPS] @ self.coefficients[~DAMPS]

    def damping(self, angle: Array, rate: Array) -> Array:
        return _terms(angle, rate)[:, DAMPS] @ self.coefficients[DAMPS]


def find_cycles(history: Mapping[str, Array], bearing_damping: float) -> list[Cycle]:
    from scipy.interpolate import CubicHermiteSpline, CubicSpline
    from scipy.optimize import brentq

    time, angle, rate = history["time"], history["roll"], history["roll_rate"]
    if len(time) < 4:
        return []
    path = CubicHermiteSpline(time, angle, rate)
    turns = path.derivative().roots(extrapolate=False)
    turns = turns[np.isfinite(turns)]
    air = CubicSpline(time, history["Croll"] * CubicSpline(time, np.radians(angle))(time, 1))
    bearings = CubicSpline(time, bearing_damping * np.radians(rate) ** 2)
    cycles = []
    for start, end in pairwise(turns[path(turns, 2) < 0].tolist()):
        highest = float(path(start) + path(end)) / 2
        trough = min(turns[(turns >= start) & (turns <= end)], key=lambda turn: float(path(turn)))
        # Over a loop that closes in the angle, so that the restoring moment does no work.
        level = float(min(path(start), path(end)))
        loop = (brentq(lambda t, at=level: path(t) - at, peak, trough) for peak in (start, end))
        works = float(air.integrate(*loop)), float(bearings.integrate(start, end))
        cycles.append(Cycle(start, end - start, highest, float(path(trough)), *works))
    return [cycle for cycle in cycles if cycle.amplitude > AT_REST]


def describe_motion(history: Mapping[str, Array], cycles: list[Cycle]) -> str:
    angle, time = history["roll"], history["time"]
    if np.abs(angle).max() > 90:
        return "roll divergence"
    if len(angle) >= 20 and np.ptp(angle[-len(angle) // 8 :]) < 2 * AT_REST < np.ptp(angle):
        return "damped"
    if len(cycles) < 2:
        return "less than two cycles"
    if time[-1] > cycles[-1].start + 3 * cycles[-1].period:
        return "no longer swinging"
    change = cycles[-1].amplitude / cycles[-2].amplitude - 1
    return "limit cycle" if abs(change) < SETTLED else "growing" if change > 0 else "damped"


def fit_moment(angle: Array, rate: Array, moment: Array) -> MomentFit:
    """On a limit cycle alone the rate follows from the angle and the terms cannot be told apart: fit its growth."""
    terms = _terms(angle, rate)
    sizes = np.maximum(np.linalg.norm(terms, axis=0), 1.0e-300)
    scaled, _, _, singular = np.linalg.lstsq(terms / sizes, moment)
    misfit = np.linalg.norm(terms / sizes @ scaled - moment) / max(float(np.linalg.norm(moment)), 1.0e-300)
    return MomentFit(scaled / sizes, float(misfit), float(singular[0] / max(singular[-1], 1.0e-300)))


def uncontrolled(history: Mapping[str, Array]) -> dict[str, Array]:
    """The history until the flaps first move."""
    moves = np.flatnonzero(history.get("flap_rate", ()))
    return {name: column[: moves[0] if len(moves) else None] for name, column in history.items()}


def fit_history(history: Mapping[str, Array]) -> MomentFit | None:
    """None unless the wing has made two cycles on its own, without rolling over."""
    free = uncontrolled(history)
    if len(free["time"]) < 3 * len(POWERS) or len(find_cycles(free, 0.0)) < 2 or np.abs(free["roll"]).max() > 90:
        return None
    return fit_moment(np.radians(free["roll"]), np.radians(free["roll_rate"]), free["Croll"])


def rock_findings(history: Mapping[str, Array], axle: Mapping[str, float]) -> dict[str, Any]:
    """What summary.json says of a free roll. The figures are those of the last whole cycle."""
    cycles = find_cycles(history, axle["damping"])
    findings: dict[str, Any] = {"motion": describe_motion(history, cycles), "cycles": len(cycles)}
    if cycles:
        findings |= {"amplitude": cycles[-1].amplitude} | asdict(cycles[-1])
    if fit := fit_history(history):
        findings["fit"] = asdict(fit)
    return findings


def _terms(angle: Array, rate: Array) -> Array:
    return angle[:, None] ** POWERS[:, 0] * rate[:, None] ** POWERS[:, 1]
