"""The loads of an upwash that varies along a flat wing."""

import numpy as np

from apexflow.geometry.planform import Planform
from apexflow.geometry.vortex_lattice import VortexLattice
from apexflow.grid.model import Array

STRIPS, PANELS = 16, 16


def load_slopes(shape: Planform, mach: float) -> Array:
    """Rows: the normal force, and its moment nose down about x = 0, over the dynamic pressure and the wing's area.

    Columns: for an upwash of one radian, and for one of x radians.
    """
    lattice = VortexLattice(
        lambda y: (shape.leading_edge(y), shape.trailing_edge(y)), shape.semi_span, mach, STRIPS, PANELS
    )
    circulation = lattice.circulation(np.vander(lattice.control_x, 2, increasing=True))
    return np.vander(lattice.load_x, 2, increasing=True).T @ circulation * (4.0 * lattice.width / shape.area)
