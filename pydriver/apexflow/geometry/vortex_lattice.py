"""A lattice of horseshoe vortices on a flat, symmetric wing (Falkner 1943)."""

from collections.abc import Callable

import numpy as np

from apexflow.arrays import Array


class VortexLattice:
    """Its panels are listed strip by strip, from the root to the starboard tip. `edges` gives their x at any y."""

    def __init__(
        self, edges: Callable[[Array], tuple[Array, Array]], semi_span: float, mach: float, strips: int, panels: int
    ) -> None:
        # Strips stop a quarter of a width short of the tip, which removes the first-order error (Hough 1973).
        self.sides = np.arange(strips + 1) * semi_span / (strips + 0.25)
        self.middles, self.width = (self.sides[1:] + self.sides[:-1]) / 2, float(self.sides[1])

        def panel_line(places: Array, fraction: float) -> Array:
            front, back = edges(places)
            return np.asarray(front[:, None] + np.outer(back - front, np.arange(panels) + fraction) / panels)

        bound = panel_line(self.sides, 0.25)
        self.load_x, self.control_x = (bound[1:] + bound[:-1]).ravel() / 2, panel_line(self.middles, 0.75).ravel()
        stretch = 1 / np.sqrt(1 - mach**2)  # Prandtl and Glauert
        from_inner, from_outer = (stretch * (self.control_x[:, None] - x.ravel()) for x in (bound[:-1], bound[1:]))
        y = np.repeat(self.middles, panels)[:, None]
        inner, outer = np.repeat(self.sides[:-1], panels), np.repeat(self.sides[1:], panels)
        self._upwash = _horseshoe(from_inner, y - inner, from_outer, y - outer)
        self._upwash += _horseshoe(from_outer, y + outer, from_inner, y + inner)

    def circulation(self, upwash: Array) -> Array:
        """Of each panel, for the stream's upwash at the control points; that may have a column for each case."""
        return np.asarray(np.linalg.solve(self._upwash, -upwash), float)


def _horseshoe(x1: Array, y1: Array, x2: Array, y2: Array) -> Array:
    """Upwash of a unit horseshoe vortex in its own plane, at offsets from its left and right corners."""
    r1, r2 = np.hypot(x1, y1), np.hypot(x2, y2)
    bound = (x1 * y2 - x2 * y1) * (r1 + r2) / (r1 * r2 * (r1 * r2 + x1 * x2 + y1 * y2))
    return np.asarray((bound - (1 + x1 / r1) / y1 + (1 + x2 / r2) / y2) / (4 * np.pi))
