"""Distributions of points along a line."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from apexflow.grid.model import Array

# Of the first cell centre. Above it a closure that is integrated to the wall gives the wrong friction.
LARGEST_Y_PLUS = 2.5


def turbulent_spacing(reynolds: float, y_plus: float) -> float:
    """The cell height that puts its centre at `y_plus` on a flat plate, a tenth of a chord behind the edge.

    The friction is Prandtl's one-seventh power law, as in White, Viscous Fluid Flow.
    """
    friction = 0.027 / (0.1 * reynolds) ** (1.0 / 7.0)
    return 2.0 * y_plus / (reynolds * math.sqrt(0.5 * friction))


def laminar_spacing(reynolds: float, cells: int) -> float:
    """A fiftieth of the Blasius thickness at the trailing edge with 56 cells, and finer in step with the cells."""
    return 5.0 / math.sqrt(reynolds) / 50.0 * 56.0 / cells


def fraction_of_cells(cells: int, fraction: float) -> int:
    """About that fraction of the cells, on the largest multiple that lets multigrid halve both parts."""
    wanted = cells * fraction
    for multiple in (8, 4, 2):
        count = multiple * round(wanted / multiple)
        if cells % multiple == 0 and 0 < count < cells and abs(count - wanted) <= 0.35 * min(wanted, cells - wanted):
            return count
    return max(round(wanted), 1)


def two_sided(cells: int, first: float, last: float) -> Array:
    """From 0 to 1, with end cells about `first` and `last` times the mean (Vinokur 1983); their product is below 1."""
    strength = brentq(lambda value: math.sinh(value) / value - 1.0 / math.sqrt(first * last), 1.0e-6, 50.0)
    even = 0.5 + 0.5 * np.tanh(strength * np.linspace(-0.5, 0.5, cells + 1)) / math.tanh(0.5 * strength)
    even[0], even[-1] = 0.0, 1.0
    bias = math.sqrt(last / first)
    return even / (even + bias * (1.0 - even))


def opening(cells: int, neighbour: float, length: float) -> Array:
    """From 0 to `length`, starting from a cell of size `neighbour`; it grows gently at first, where the flow is."""
    growth = (np.arange(1, cells + 1) / cells) ** 1.25
    rate = brentq(lambda value: neighbour * np.exp(value * growth).sum() - length, -200.0, 200.0)
    points = np.concatenate([[0.0], np.cumsum(np.exp(rate * growth))])
    return length * points / points[-1]


def away_from_wall(cells: int, first: ArrayLike, height: ArrayLike, outer: ArrayLike, weight: float) -> Array:
    """Distances from 0 to `outer`, one row for each `first`, `height` and `outer`.

    Cells grow geometrically from `first`, but more slowly round `height`, where the vortex lies. That band takes as
    many extra cells as `weight` factors of e in distance do. No first cell is larger than an even spread would give.
    """
    first, height, outer = (array.reshape(-1, 1) for array in np.broadcast_arrays(first, height, outer))

    def count(distance: Array, scale: Array) -> Array:
        return np.log1p(distance / scale) + weight * distance / np.hypot(distance, height)

    # Beyond cells * first the first cell shrinks again, and rows that cannot reach it would jump to another shape.
    low, high = np.log(1.0e-6 * first), np.log(np.minimum(outer, cells * first))
    for _ in range(48):
        scale = np.exp(0.5 * (low + high))
        too_fine = cells * count(first, scale) > count(outer, scale)
        low, high = np.where(too_fine, np.log(scale), low), np.where(too_fine, high, np.log(scale))
    wanted = count(outer, scale) * np.arange(1, cells + 1) / cells
    low, high = np.log(1.0e-6 * first) + 0.0 * wanted, np.log(outer) + 0.0 * wanted
    for _ in range(48):
        middle = 0.5 * (low + high)
        short = count(np.exp(middle), scale) < wanted
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.hstack([np.zeros_like(outer), np.exp(high[:, :-1]), outer])


def spread(distances: Array, off_wing: Array) -> Array:
    """Opens rows of `away_from_wall` that lie `off_wing` ahead of the wall or behind it.

    The lines fan out at a small angle, which frees the thin cells without shearing the outer ones.
    """
    outer = distances[:, -1:]
    fan = 0.3 * (off_wing**2 / (off_wing + 0.05))[:, None]
    even = fan / (1.0 + fan / outer) * np.linspace(0.0, 1.0, distances.shape[1])
    return distances + even * (1.0 - distances / outer)
