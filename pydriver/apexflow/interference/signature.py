"""The pressure on a tunnel's walls, on a lattice of panels.

The axes are the tunnel's: x runs with the stream, and y and z start on its axis. Speeds are over that of the stream.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline, PchipInterpolator

from apexflow.grid.model import Array

Complex = NDArray[np.complex128]

PANELS_ALONG, PANELS_ACROSS = 96, 16  # the second across the shorter side
# A faster flow round the walls is that of a wake which touches them, and there the potential means nothing.
FASTEST_AROUND = 0.1


@dataclass(frozen=True)
class Walls:
    """A closed rectangular section, with its panels closest round x = `middle`."""

    width: float
    height: float
    middle: float = 0.5

    @cached_property
    def counts(self) -> tuple[int, int]:
        """The panels across the ceiling, and up a side."""
        size = max(min(self.width, self.height), max(self.width, self.height) / 3.0) / PANELS_ACROSS
        return 2 * round(0.5 * self.width / size), 2 * round(0.5 * self.height / size)

    @cached_property
    def edges(self) -> Array:
        """The x between the rings of panels."""
        scale = 0.5 * min(self.width, self.height)
        end = np.arcsinh(6.0 * max(self.width, self.height) / scale)
        return self.middle + scale * np.sinh(np.linspace(-end, end, PANELS_ALONG + 1))

    @property
    def stations(self) -> Array:
        return 0.5 * (self.edges[1:] + self.edges[:-1])

    @cached_property
    def perimeter(self) -> Array:
        """The y and z of a ring's corners: along the ceiling to starboard, down, along the floor, up to the first."""
        corners = 0.5 * np.array([(-1, 1), (1, 1), (1, -1), (-1, -1), (-1, 1)]) * (self.width, self.height)
        sides = [np.linspace(corners[n], corners[n + 1], self.counts[n % 2], endpoint=False) for n in range(4)]
        return np.vstack([*sides, corners[:1]])

    @property
    def middles(self) -> Array:
        """The y and z of a ring's panels."""
        return 0.5 * (self.perimeter[1:] + self.perimeter[:-1])

    def round_from_top(self, points: Array) -> Array:
        """How far round the walls the given y and z lie, from the middle of the ceiling, on either side."""
        y, z = np.abs(points[..., 0]), points[..., 1]
        on_side = y / self.width > np.abs(z) / self.height
        return np.where(on_side, 0.5 * (self.width + self.height) - z, np.where(z > 0, y, self.width + self.height - y))


@dataclass(frozen=True)
class Signature:
    """A Fourier series in time, in which term n is the factor of exp(i n frequency t). Only its real part counts."""

    walls: Walls
    cp: Complex  # (term, ring, panel), less that far upstream
    mach: float = 0.0
    frequency: float = 0.0
    upstream_cp: Complex | float = 0.0  # of each term
    upstream_speed: Complex | float = 0.0  # less that of the stream

    @property
    def stretch(self) -> float:
        """Prandtl and Glauert's factor on x."""
        return float(1.0 / np.sqrt(1.0 - self.mach**2))

    def phases(self, times: Array) -> Complex:
        """(time, term)"""
        return np.exp(1j * self.frequency * np.outer(times, np.arange(len(self.cp))))

    @cached_property
    def potential(self) -> Complex:
        """Of the disturbance on each panel, from Bernoulli's equation along the wall: dphi/dt + dphi/dx = -Cp / 2."""
        speed = self._mean_speed()
        forcing = -0.5 * self.cp / speed
        forcing[0] = speed - 1.0
        rates = self.frequency * np.arange(len(self.cp))[:, None]
        potential, at_edge = np.empty_like(forcing), np.zeros_like(forcing[:, 0])
        for ring, length in enumerate(np.diff(self.walls.edges)):
            turn = np.exp(-0.25j * rates * length)
            gain = 0.5 * length * np.sinc(0.25 * rates * length / np.pi) * turn * forcing[:, ring]
            potential[:, ring] = turn**2 * at_edge + gain
            at_edge = turn**2 * potential[:, ring] + gain
        return potential

    def _mean_speed(self) -> Array:
        """Along the tunnel, by Bernoulli's equation in full.

        The flow round the walls is taken from the potential without it. A second pass would blow up in the wake.
        """
        squared = np.maximum(1.0 - self.cp[0].real, 0.01)
        gains = (np.sqrt(squared) - 1.0) * np.diff(self.walls.edges)[:, None]
        potential = np.cumsum(gains, axis=0) - 0.5 * gains
        widths = np.linalg.norm(np.diff(self.walls.perimeter, axis=0), axis=1)
        around = (np.roll(potential, -1, axis=1) - np.roll(potential, 1, axis=1)) / (2.0 * widths)
        return np.sqrt(np.maximum(squared - np.minimum(around**2, FASTEST_AROUND**2), 0.01))


def signature_of_faces(walls: Walls, corners: Array, cp: Complex, mach: float, frequency: float) -> Signature:
    """From the solver's faces on the starboard half of the walls, `cp` as (term, along, round from the ceiling).

    The integral along each row of faces is kept, since that is what the lift sets.
    """
    around = walls.round_from_top(0.5 * (corners[0, 1:, 1:] + corners[0, :-1, 1:]))
    widths = np.linalg.norm(np.diff(corners[0, :, 1:], axis=0), axis=-1)
    upstream, downstream = (np.average(cp[:, end], axis=-1, weights=widths) for end in (0, -1))
    rows = []
    for edges, row in zip(0.5 * (corners[:, 1:, 0] + corners[:, :-1, 0]).T, np.moveaxis(cp, 2, 0), strict=True):
        sums = np.pad(np.cumsum((row - upstream[:, None]) * np.diff(edges), axis=1), ((0, 0), (1, 0)))
        inside = np.clip(walls.edges, edges[0], edges[-1])
        real, imaginary = PchipInterpolator(edges, [sums.real, sums.imag], axis=2)(inside)
        beyond = np.outer(downstream - upstream, np.maximum(walls.edges - edges[-1], 0.0))
        rows.append(np.diff(real + 1j * imaginary + beyond) / np.diff(walls.edges))
    # Mirrored in the plane of symmetry, at the ceiling and at the floor.
    around = np.concatenate([-around[1::-1], around, 2.0 * (walls.width + walls.height) - around[:-3:-1]])
    spline = CubicSpline(around, np.stack([*rows[1::-1], *rows, *rows[:-3:-1]], axis=-1), axis=-1)
    # The inlet keeps the incoming Riemann invariant, which ties its speed to its pressure.
    return Signature(
        walls, spline(walls.round_from_top(walls.middles)), mach, frequency, upstream, -0.5 * mach * upstream
    )
