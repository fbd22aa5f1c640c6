"""The loads of an upwash that varies along a flat wing, by a vortex lattice (Falkner 1943)."""

import numpy as np

from apexflow.geometry.planform import Planform
from apexflow.grid.model import Array
from apexflow.interference.wall_sheet import vortex_segment

STRIPS, PANELS = 16, 16


def load_slopes(shape: Planform, mach: float) -> Array:
    """Rows: the normal force, and its moment nose down about x = 0, over the dynamic pressure and the wing's area.

    Columns: for an upwash of one radian, and for one of x radians.
    """
    # Strips stop a quarter of a width short of the tip, which removes the lattice's first-order error (Hough 1973).
    sides = np.arange(STRIPS + 1) * shape.semi_span / (STRIPS + 0.25)

    def points(y: Array, share: float) -> Array:
        x = shape.leading_edge(y)[:, None] + np.outer(shape.chord(y), np.arange(PANELS) + share) / PANELS
        return np.stack(np.broadcast_arrays(x, y[:, None], 0.0), axis=-1).reshape(-1, 3)

    inner, outer, controls = points(sides[:-1], 0.25), points(sides[1:], 0.25), points(sides[1:] - sides[1] / 2, 0.75)
    scale, mirror, aft = np.array([(1.0 / np.sqrt(1.0 - mach**2), 1, 1), (1, -1, 1), (1.0e3 * shape.semi_span, 0, 0)])
    upwash = np.zeros((len(controls), len(controls)))
    for left, right in ((inner, outer), (outer * mirror, inner * mirror)):
        arms = (np.array([left + aft, left, right, right + aft])[:, None] - controls[:, None]) * scale
        upwash += vortex_segment(arms[:-1], arms[1:])[..., 2].sum(axis=0)
    circulation = np.linalg.solve(upwash, -np.vander(controls[:, 0], 2, increasing=True))
    return np.vander(0.5 * (inner + outer)[:, 0], 2, increasing=True).T @ circulation * (4.0 * sides[1] / shape.area)
