"""Richardson extrapolation over three grids that halve in spacing.

The uncertainty is Roache's grid convergence index, as in Celik et al., J. Fluids Eng. 130, 078001 (2008).
"""

import math
from dataclasses import dataclass

FORMAL_ORDER = 2.0
ASYMPTOTIC_ORDERS = (0.5, 4.0)
SAFETY_FACTOR = 1.25


@dataclass(frozen=True)
class Estimate:
    """One load on three grids. Outside the asymptotic range it has no extrapolated value and no uncertainty."""

    values: tuple[float, float, float]  # coarse to fine
    verdict: str
    order: float | None = None
    extrapolated: float | None = None
    uncertainty: float | None = None

    @property
    def asymptotic(self) -> bool:
        return self.extrapolated is not None


def extrapolate(coarse: float, medium: float, fine: float, noise: float = 0.0) -> Estimate:
    """`noise` is how far the values may be from their iterative convergence."""
    values = (coarse, medium, fine)
    first, second = medium - coarse, fine - medium
    floor = max(noise, 1e-12)
    if abs(first) <= floor and abs(second) <= floor:
        return Estimate(values, "the grids agree to within the iteration error", None, fine, floor)
    if first * second <= 0:
        return Estimate(values, "not in the asymptotic range: the changes do not keep their sign")
    order = math.log2(first / second)
    if order <= 0:
        return Estimate(values, "not in the asymptotic range: the changes do not shrink", order)
    if not ASYMPTOTIC_ORDERS[0] <= order <= ASYMPTOTIC_ORDERS[1]:
        return Estimate(values, f"not in the asymptotic range: the observed order is {order:.2f}", order)
    # An order above the scheme's own is luck, and would understate the error.
    error = second / (2 ** min(order, FORMAL_ORDER) - 1)
    uncertainty = SAFETY_FACTOR * abs(error) + noise
    return Estimate(values, f"observed order {order:.2f}", order, fine + error, uncertainty)
