"""Separation and attachment lines on the lee side of a wing.

Each is a line of the surface flow onto which its neighbours converge, or from which they part. They are found where the
flow across rays from the apex changes sign, and then moved until the flow across the line itself is zero.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from apexflow.analysis.planform import SIDES, Planform
from apexflow.analysis.surface import SHARP_TURN, Surface
from apexflow.analysis.triangles import Samples
from apexflow.grid.model import Array

ORDERS = ("primary", "secondary", "tertiary")
_STATIONS = 50
_LEAST_STATIONS = 4
_INNERMOST = 0.5  # of the local semispan; outboard flow that ends short of it belongs to no leading-edge vortex
_LEAST_ANGLE = 0.02  # radians by which the flow must turn outboard to count


@dataclass(frozen=True)
class Line:
    """Lengths are in root chords from the apex. `angle` is between the line and the root chord in plan, in degrees."""

    order: str  # primary, secondary or tertiary
    kind: str  # separation or attachment
    x: Array
    y: Array
    span_fraction: float  # the median of y over the local semispan
    angle: float

    @property
    def name(self) -> str:
        return f"{self.order}_{self.kind}"


@dataclass(frozen=True)
class Separation:
    """The lines of one side, by names such as `secondary_separation`."""

    lines: dict[str, Line]
    edge: str  # sharp or round
    onset_x: float | None  # x/c where separation starts on a round edge; None if it is attached, or sharp

    def as_dict(self) -> dict[str, Any]:
        keys = ("angle", "span_fraction", "x", "y")
        lines = {name: {key: getattr(line, key) for key in keys} for name, line in self.lines.items()}
        return {"edge": self.edge, "onset_x": self.onset_x, "lines": lines}


class _Cut(NamedTuple):
    """The lee surface at a station, from the root outwards, mirrored to the upper starboard side."""

    x: float  # behind the apex
    y: Array
    z: Array
    normal: Array
    flow: Array
    is_sharp: bool

    def cross_flow(self, slope: Array | float) -> Array:
        """The sine of the angle by which the flow points outboard of lines of the given dy/dx."""
        across = np.cross(self.normal, np.stack(np.broadcast_arrays(1.0, slope, self.z / self.x), axis=1))
        sizes = np.linalg.norm(across, axis=1) * np.linalg.norm(self.flow, axis=1)
        return np.asarray((across * self.flow).sum(axis=1) / np.maximum(sizes, 1e-300))


def find_separation(
    surface: Surface, planform: Planform, alpha: float, breakdown_x: float | None = None
) -> dict[str, Separation]:
    """The lines of each side, as far aft as the planform's `reach`. They bend at breakdown, so angles end there."""
    sides = {side: _find_on_side(surface, planform, side, alpha, breakdown_x) for side in planform.sides}
    attached = [side.lines for side in sides.values() if "primary_attachment" in side.lines]
    on_root = [lines for lines in attached if lines["primary_attachment"].span_fraction == 0]
    if len(attached) == 2 and len(on_root) == 1:  # in sideslip the flow crosses the root from the other side's line
        del on_root[0]["primary_attachment"]
    return sides


def _find_on_side(
    surface: Surface, planform: Planform, side: str, alpha: float, breakdown_x: float | None
) -> Separation:
    step = planform.reach * planform.root_chord / _STATIONS

    def cut_at(x: float) -> _Cut | None:
        # A wing whose tip lies ahead of its apex has no station with rays from the apex.
        return _cut(surface, planform, planform.apex[0] + x, side, alpha) if x > 0 else None

    cuts = [cut for number in range(1, _STATIONS) if (cut := cut_at((number + 0.01) * step))]
    is_sharp = sum(cut.is_sharp for cut in cuts) > 0.85 * len(cuts)  # a coarse grid sharpens part of a round edge
    found: dict[tuple[str, str], list[tuple[_Cut, float]]] = {}
    for cut in cuts:
        for key, y in _classify(cut, is_sharp).items():
            found.setdefault(key, []).append((cut, y))
    lines = {}
    for key in product(ORDERS, ("separation", "attachment")):
        points = _longest_chain(found.get(key, []), step)
        if len(points) >= _LEAST_STATIONS:
            line = _line(*key, points, SIDES[side], planform.root_chord, breakdown_x)
            lines[line.name] = line
    if is_sharp or "primary_separation" not in lines:
        return Separation(lines, "sharp" if is_sharp else "round", None)
    onset = float(lines["primary_separation"].x[0]) * planform.root_chord
    for fraction in (0.5, 0.25, 0.125):  # between the last attached station and the first separated one
        if (ahead := cut_at(onset - fraction * step)) and _classify(ahead, is_sharp):
            onset = ahead.x
    return Separation(lines, "round", onset / planform.root_chord)


def _line(
    order: str, kind: str, points: list[tuple[_Cut, float]], sign: int, chord: float, breakdown_x: float | None
) -> Line:
    cuts, y = [cut for cut, _ in points], np.array([y for _, y in points])
    x = np.array([cut.x for cut in cuts])
    count = int((x < (breakdown_x or np.inf) * chord).sum())
    ahead = slice(count if count >= 2 * _LEAST_STATIONS else None)
    if np.median(y) == 0:  # on the root chord
        y = 0 * y
    elif (order, kind) != ("primary", "separation"):
        y[ahead] = _settle(cuts[ahead], y[ahead], kind)
    fraction = float(np.median(y / [cut.y[-1] for cut in cuts]))
    angle = float(np.degrees(np.arctan(np.polyfit(x[ahead], y[ahead], 1)[0])))
    return Line(order, kind, x / chord, sign * y / chord, fraction, angle)


def _cut(surface: Surface, planform: Planform, x: float, side: str, alpha: float) -> _Cut | None:
    lee, sign = (1 if alpha >= 0 else -1), SIDES[side]

    def outwards(facing: int) -> Samples:
        points = surface.section("x", x, facing).select(slice(None, None, sign))
        return points.select(sign * (points["y"] - planform.apex[1]) >= 0)

    # Short of the first face centre the flow is only a copy, whose angle to the rays means nothing.
    upper, lower = outwards(lee).select(slice(2, None)), outwards(-lee)
    if len(upper) < 4:
        return None
    is_sharp = not len(lower) or _turn(upper.vector("normal")[-1], lower.vector("normal")[-1]) > SHARP_TURN
    mirror = np.array([1, sign, lee])
    _, y, z = ((upper.vector("") - planform.apex) * mirror).T
    return _Cut(x - planform.apex[0], y, z, upper.vector("normal") * mirror, upper.vector("flow") * mirror, is_sharp)


def _turn(first: Array, second: Array) -> float:
    return float(np.degrees(np.arctan2(np.linalg.norm(np.cross(first, second)), first @ second)))


def _zeros(y: Array, cross_flow: Array, kind: str) -> Array:
    """Where the flow changes from outboard to inboard (separation), or the other way (attachment)."""
    signed = cross_flow if kind == "separation" else -cross_flow
    at = np.flatnonzero((signed[:-1] > 0) & (signed[1:] <= 0))
    return np.asarray(y[at] + (y[at + 1] - y[at]) * signed[at] / (signed[at] - signed[at + 1]))


def _outboard_bands(cut: _Cut) -> list[tuple[float, float]]:
    """The stretches, each from an attachment to a separation, in which the flow runs outboard of the rays."""
    cross_flow = cut.cross_flow(cut.y / cut.x)
    root = 0.0 if cut.y[0] < 0.25 * cut.y[-1] else cut.y[0]  # behind the root's trailing edge, a cut starts farther out
    starts = [root] * int(cross_flow[0] > 0) + list(_zeros(cut.y, cross_flow, "attachment"))
    ends = [*_zeros(cut.y, cross_flow, "separation"), cut.y[-1]]
    return [
        (start, end)
        for start, end in zip(starts, ends, strict=False)
        if cross_flow[(cut.y >= start) & (cut.y <= end)].max(initial=0.0) > _LEAST_ANGLE
    ]


def _classify(cut: _Cut, is_sharp: bool) -> dict[tuple[str, str], float]:
    """Name the lines. From the root they run A1, S2, A3, S3, A2, S1: each vortex lies under the one before."""
    bands, edge = _outboard_bands(cut), cut.y[-1]
    if not bands or bands[-1][1] < _INNERMOST * edge:
        return {}
    places = [place for band in bands for place in band]
    if is_sharp and places[-1] < edge:
        # The flow leaves a sharp edge whether or not the grid resolves the last thin band beside it.
        places += [edge, edge] if places[-1] < 0.97 * edge else []
        places[-1] = edge
    named = {("primary", "attachment"): places[0], ("primary", "separation"): places[-1]}
    if len(places) >= 4:
        named["secondary", "separation"] = places[1]
        if places[-2] < edge:
            named["secondary", "attachment"] = places[-2]
    if len(places) >= 6:
        named["tertiary", "attachment"], named["tertiary", "separation"] = places[2:4]
    return named


def _longest_chain(points: list[tuple[_Cut, float]], step: float) -> list[tuple[_Cut, float]]:
    """The longest stretch with no gap of more than two stations and no jump sideways."""
    chains: list[list[tuple[_Cut, float]]] = []
    for cut, y in points:
        for chain in sorted(chains, key=len, reverse=True):
            last, last_y = chain[-1]
            if cut.x - last.x < 3.5 * step and abs(y / cut.y[-1] - last_y / last.y[-1]) < 0.12:
                chain.append((cut, y))
                break
        else:
            chains.append([(cut, y)])
    return max(chains, key=len, default=[])


def _settle(cuts: list[_Cut], y: Array, kind: str) -> Array:
    """Move a line to where the flow runs along it, which matters where it is not a ray."""
    x, y = np.array([cut.x for cut in cuts]), y.copy()
    for _ in range(4):
        slopes = Polynomial.fit(x, y, 2 if len(x) >= 20 else 1).deriv()(x)
        for number, (cut, slope) in enumerate(zip(cuts, slopes, strict=True)):
            moves = _zeros(cut.y, cut.cross_flow(slope), kind) - y[number]
            if len(moves) and np.abs(moves).min() < 0.1 * cut.y[-1]:
                y[number] += moves[np.abs(moves).argmin()]
    return y
