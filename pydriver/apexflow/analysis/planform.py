"""The outline of a wing, measured on its walls, so that a user's grid needs no description."""

from dataclasses import dataclass

import numpy as np

from apexflow.analysis.surface import Surface
from apexflow.grid.model import Array

SIDES = {"starboard": 1, "port": -1}
_CUTS = 41


@dataclass(frozen=True)
class Planform:
    """Lengths are in grid units. The edges are given at distances `span` from the root, on the first of `sides`."""

    apex: tuple[float, float, float]
    root_chord: float
    semispan: float
    sides: tuple[str, ...]
    span: Array
    leading: Array
    trailing: Array

    @property
    def sweep(self) -> float:
        """Of the leading edge, in degrees, short of a rounded tip."""
        last = int(0.9 * (len(self.span) - 1))
        return float(np.degrees(np.arctan2(self.leading[last] - self.leading[0], self.span[last])))

    @property
    def area(self) -> float:
        """Of both sides."""
        return 2 * float(np.trapezoid(self.trailing - self.leading, self.span))

    @property
    def length(self) -> float:
        """From the apex to the last of the trailing edge, in root chords."""
        return float(self.chords(self.trailing.max()))

    @property
    def reach(self) -> float:
        """x/c of the tip's leading edge, or of the root's trailing edge if that is farther and the tip goes as far."""
        return float(self.chords(max(self.leading.max(), min(self.trailing[0], self.trailing[-1]))))

    def x(self, chords: float) -> float:
        """The x of a station given as x/c."""
        return self.apex[0] + chords * self.root_chord

    def y(self, side: str, share: float) -> float:
        """The y at a fraction of the semispan. The argument keeps its released name."""
        return self.apex[1] + SIDES[side] * share * self.semispan

    def chords(self, x: Array) -> Array:
        """x/c: the distance behind the apex in root chords."""
        return (x - self.apex[0]) / self.root_chord

    def local_semispan(self, x: float) -> float:
        """How far out the leading edge has come by x."""
        reached = np.maximum.accumulate(self.leading)
        return float(np.interp(x, reached, self.span))

    def trailing_edge(self, y: float) -> float:
        return float(np.interp(abs(y - self.apex[1]), self.span, self.trailing))


def measure_planform(surface: Surface, grid_span: tuple[float, float], reference_span: float) -> Planform | None:
    """The planform, or None if the body has no free tip, as in a duct or on a wing that spans the grid."""
    low, high = surface.bounds("y")
    tolerance = 1e-4 * (high - low)
    free = {"starboard": grid_span[1] - high > tolerance, "port": low - grid_span[0] > tolerance}
    sides = tuple(side for side in SIDES if free[side])
    if not sides or tolerance <= 0:
        return None
    root = (low + high) / 2 if len(sides) == 2 else low if free["starboard"] else high
    span = np.linspace(0, (high - low) / len(sides), _CUTS)
    nudged = np.clip(span, 1e-7 * span[-1], (1 - 1e-7) * span[-1])
    cuts = [surface.segments("y", root + SIDES[sides[0]] * distance) for distance in nudged]
    found = [len(cut) > 0 for cut in cuts]
    if not found[0] or sum(found) < 3:
        return None
    leading = np.array([cut["x"].min() for cut in cuts if len(cut)])
    trailing = np.array([cut["x"].max() for cut in cuts if len(cut)])
    if trailing[0] <= leading[0]:
        return None
    apex = (float(leading[0]), root, float(cuts[0]["z"].flat[cuts[0]["x"].argmin()]))
    # By custom the span leaves out a rounded tip.
    semispan = reference_span / 2 if 0.96 < reference_span / 2 / span[-1] < 1 else float(span[-1])
    return Planform(apex, float(trailing[0] - leading[0]), semispan, sides, span[found], leading, trailing)
