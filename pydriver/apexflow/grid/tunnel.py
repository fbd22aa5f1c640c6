"""The O-H grid in a closed rectangular test section, and how it follows a wing that pitches.

The grid is built round the wing at zero incidence. Pitch then moves each point by `sin(angle)` times one field and
`1 - cos(angle)` times another. On the wing the two make an exact rotation, and on the tunnel's walls they vanish.
"""

from dataclasses import dataclass

import numpy as np

from apexflow.geometry.wing import Wing
from apexflow.grid import oh
from apexflow.grid.crossflow import wrap_angles
from apexflow.grid.model import Array, Grid, Index

Point = tuple[float, float, float]

RIGID_LAYER = 0.06  # about how far from the wing its cells turn with it
EXTRA_LAYERS = 8  # between the walls and the far field, once the walls are taken away


@dataclass(frozen=True)
class Section:
    """In root chords. `center` is the point of the wing that lies on the tunnel's axis."""

    width: float
    height: float
    center: Point

    @property
    def reach(self) -> float:
        """From the wing to the inlet and to the outlet, by which the walls' signature has died out."""
        return max(4.0, 1.5 * max(self.width, self.height))


def pitched(points: Array, alpha: float, center: Point) -> Array:
    """Turned nose up by `alpha` degrees. This takes the wing's axes to the tunnel's, and `-alpha` takes them back."""
    sine, cosine = np.sin(np.radians(alpha)), np.cos(np.radians(alpha))
    return center + (points - center) @ np.array([[cosine, 0.0, -sine], [0.0, 1.0, 0.0], [sine, 0.0, cosine]])


class TunnelGrid:
    """Half the wing at `alpha` degrees. Like every generated grid it lies in the wing's axes, so the walls slope."""

    def __init__(
        self, wing: Wing, section: Section, counts: Index, cells: Index, first: float, alpha: float, steepest: float
    ) -> None:
        """`counts` are the cells ahead of the wing, along it and behind it, and `first` is the wall spacing.

        `steepest` is the largest incidence that the wing will reach.
        """
        self._section, self._alpha, self._counts = section, alpha, counts
        self._stations = oh.plane_stations(wing.shape, counts, section.reach, section.reach)
        self._level = _level_block(wing, section, counts, self._stations, cells, first)
        sine, cosine = self._fields(section.center)
        self._rest = self._level + np.sin(np.radians(alpha)) * sine + (1 - np.cos(np.radians(alpha))) * cosine
        # The points on the walls lie opposite the wing at its steepest, when the cells have the least room to lean.
        self._rest[..., 0] -= (1 - np.cos(np.radians(steepest))) * (self._moment_arms(section.center) + cosine)[..., 0]

    def grid(self) -> Grid:
        block = self._in_wing_axes(self._rest)
        return oh.with_patches(block, self._counts, ("riemann-inflow", "outflow", "tunnel-wall"))

    def modes(self, pivot: Point) -> tuple[Array, Array]:
        """The shifts of the points for each unit of `sin(pitch)` and of `1 - cos(pitch)`, with pitch from `alpha`."""
        first, second = self._fields(pivot)
        sine, cosine = np.sin(np.radians(self._alpha)), np.cos(np.radians(self._alpha))
        origin = (0.0, 0.0, 0.0)
        return (
            pitched(cosine * first + sine * second, -self._alpha, origin),
            pitched(cosine * second - sine * first, -self._alpha, origin),
        )

    def without_walls(self, far_field: float) -> Grid:
        """The same cells with more round them, so that errors of the grid cancel between tunnel and free air."""
        axis = np.array([0.0, 0.0, self._section.center[2]])
        wall, last = self._rest[:, :, -1:], self._rest[:, :, -1:] - self._rest[:, :, -2:-1]
        spoke = (wall - axis) * (0.0, 1.0, 1.0)
        radius = np.linalg.norm(spoke, axis=-1, keepdims=True)
        step = np.linalg.norm(last[..., 1:], axis=-1, keepdims=True).mean(axis=0) / radius
        rise = np.log(max(far_field, 3.0 * radius.max()) / radius)
        even = np.linspace(0.0, 1.0, EXTRA_LAYERS + 1)[1:, None]
        start = np.minimum(EXTRA_LAYERS * step, rise)
        outer = wall + spoke * np.expm1(even * (start + (rise - start) * even))
        return oh.with_patches(self._in_wing_axes(np.concatenate([self._rest, outer], axis=2)), self._counts)

    def _in_wing_axes(self, block: Array) -> Array:
        turned = pitched(block, -self._alpha, self._section.center)
        # Without the round-off of turning there and back, a flat wing is exactly flat.
        on_wing = slice(self._counts[0], self._counts[0] + self._counts[1] + 1)
        turned[on_wing, :, 0] = self._level[on_wing, :, 0]
        return turned

    def _moment_arms(self, pivot: Point) -> Array:
        """From the pivot to the root of each line. Off the wing they level out, so the wake turns with the stream."""
        roots, stations = self._level[:, :, :1], self._stations[:, None, None]
        off_wing = stations - np.clip(stations, 0.0, 1.0)
        arms = roots - pivot
        arms[..., 0] += 0.05 * np.tanh(off_wing / 0.05) - off_wing
        return arms * self._decay()

    def _decay(self) -> Array:
        """1 over the wing, and 0 at the inlet and the outlet."""
        off_wing = self._stations - np.clip(self._stations, 0.0, 1.0)
        return (np.cos(0.5 * np.pi * off_wing / self._section.reach) ** 2)[:, None, None, None]

    def _fields(self, pivot: Point) -> tuple[Array, Array]:
        """Those of `sin(angle)` and `1 - cos(angle)`, in the tunnel's axes."""
        offsets = self._level - self._level[:, :, :1]
        distance = np.linalg.norm(offsets, axis=-1)
        outside_layer = np.hypot(distance, RIGID_LAYER) - RIGID_LAYER
        weight = 1.0 - outside_layer / outside_layer[..., -1:]
        arms, height = self._moment_arms(pivot), offsets[..., 2] * self._decay()[..., 0]
        leaning = arms[..., 2] + height / (1.0 + outside_layer / 0.2)
        shortening = arms[..., 2] + height * 2.0 * RIGID_LAYER / (outside_layer + distance + 2.0 * RIGID_LAYER)
        along, zero = arms[..., 0], np.zeros_like(weight)
        return (
            np.stack([weight * leaning, zero, -weight * along], axis=-1),
            np.stack([((1.0 - weight) ** 3 - 1.0) * along, zero, -weight * shortening], axis=-1),
        )


def _level_block(wing: Wing, section: Section, counts: Index, stations: Array, cells: Index, first: float) -> Array:
    """At zero incidence. Its outer points lie on the walls, at the same y and z in every plane."""
    angles = wrap_angles(cells[1])
    perimeter = _perimeter(section, angles)
    nearest = 0.5 * min(section.height, section.width)
    # Drawn in from further out, so that the last cells are small enough to give the pressure on the walls.
    wide = 3.0 * nearest
    distances = oh.wall_distances(wing.shape, stations, cells[2], first, wide)
    distances = (distances / (1.0 + distances * (1.0 / nearest - 1.0 / wide)))[:, None]
    roots = oh.stack_planes(wing, counts, stations, angles, np.zeros((len(stations), 1)))
    lengths = np.linalg.norm(perimeter[:, None] - roots[..., 1:], axis=-1)
    fraction = distances / nearest
    distances = distances * (lengths / nearest) ** fraction
    block = oh.stack_planes(wing, counts, stations, angles, distances)
    walls = np.concatenate(np.broadcast_arrays(stations[:, None, None], perimeter), axis=-1)[..., [0, 2, 3]]
    block += (walls - block[:, :, -1])[:, :, None] * ((distances / lengths) ** 1.5)[..., None]
    return block


def _perimeter(section: Section, angles: Array) -> Array:
    """The y and z where each line meets the walls. A line ends in each corner, on the coarser grids too."""
    quarter = len(angles) // 2
    width, height = 0.5 * section.width, 0.5 * section.height
    multiple = next(step for step in (4, 2, 1) if quarter % step == 0 and quarter >= 3 * step)
    diagonal = np.arctan2(height, width)
    corner = int(np.clip(round(np.abs(angles[:quarter] - diagonal).argmin() / multiple), 1, quarter // multiple - 1))
    corner *= multiple
    rays = np.interp(angles[: quarter + 1], [0.0, angles[corner], 0.5 * np.pi], [0.0, diagonal, 0.5 * np.pi])
    top = np.column_stack([height * np.tan(0.5 * np.pi - rays[:corner]), np.full(corner, height)])
    side = np.column_stack([np.full(quarter + 1 - corner, width), width * np.tan(rays[corner:])])
    upper = np.vstack([top, side])
    upper[0, 0], upper[corner] = 0.0, (width, height)
    return np.vstack([upper, upper[-2::-1] * (1.0, -1.0)]) + np.array([0.0, section.center[2]])
