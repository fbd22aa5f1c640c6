"""The leading-edge suction analogy of Polhamus (NASA TN D-3767), with its constants from a vortex lattice."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from apexflow.geometry.vortex_lattice import VortexLattice
from apexflow.grid.model import Array

_STRIPS, _PANELS = 32, 8


@dataclass(frozen=True)
class SuctionAnalogy:
    """Lift and drag of a thin wing whose flow separates along a sharp leading edge. Angles are in degrees."""

    potential: float  # Kp
    vortex: float  # Kv

    def potential_lift(self, alpha: ArrayLike) -> Array:
        angle = np.radians(alpha)
        return np.asarray(self.potential * np.sin(angle) * np.cos(angle) ** 2)

    def lift(self, alpha: ArrayLike) -> Array:
        angle = np.radians(alpha)
        return np.asarray(self.potential_lift(alpha) + self.vortex * np.cos(angle) * np.sin(angle) * abs(np.sin(angle)))

    def drag(self, alpha: ArrayLike) -> Array:
        """With no suction left at the edge, the force is normal to the wing."""
        return np.asarray(self.lift(alpha) * np.tan(np.radians(alpha)))


def delta_analogy(sweep: float, mach: float = 0.0) -> SuctionAnalogy:
    """The analogy for a pure delta wing."""
    span = np.array([0.0, 1 / np.tan(np.radians(sweep))])
    return suction_analogy(span, np.array([0.0, 1.0]), np.ones(2), mach)


def suction_analogy(y: Array, leading: Array, trailing: Array, mach: float = 0.0) -> SuctionAnalogy:
    """The analogy, on the planform's own area, for a subsonic wing whose edges are given from root to tip."""
    lattice = VortexLattice(
        lambda places: (np.interp(places, y, leading), np.interp(places, y, trailing)), y[-1], mach, _STRIPS, _PANELS
    )
    sides, middles, width = lattice.sides, lattice.middles, lattice.width
    circulation = lattice.circulation(np.ones(_STRIPS * _PANELS)).reshape(_STRIPS, _PANELS).sum(axis=1)
    half_area = float(np.trapezoid(trailing - leading, y))
    lift_slope = 2 * circulation.sum() * width / half_area
    shed = -np.diff(circulation, append=0.0)
    far_downwash = (shed * (1 / (sides[1:] - middles[:, None]) + 1 / (sides[1:] + middles[:, None]))).sum(axis=1)
    induced_drag = (circulation * far_downwash).sum() / (2 * np.pi) * width / half_area
    cosine_of_sweep = y[-1] / np.hypot(y[-1], leading[-1] - leading[0])
    return SuctionAnalogy(float(lift_slope), float((lift_slope - induced_drag) / cosine_of_sweep))
