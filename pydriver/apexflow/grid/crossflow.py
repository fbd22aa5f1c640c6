"""Cross-flow planes from a modified Joukowski transformation.

The transformation y + iz = s cosh(rho + i theta) wraps a slit of semi-span s in hyperbolas of constant theta. Two
changes make it a viscous grid for any section. Points lie at given distances from the wall, not at given rho, which
would collapse the cells at the edge. And each line leaves the true surface along its normal, then turns towards theta
as the hyperbola does.
"""

import numpy as np

from apexflow.grid.model import Array


def wrap_angles(cells: int) -> Array:
    """Theta from the top (pi/2) round the starboard edge to the bottom; closest where the vortex lies."""
    even = np.linspace(0.0, 1.0, cells // 2 + 1)
    upper = 0.5 * np.pi * (even + 0.2 * np.sin(2.0 * np.pi * even) / (2.0 * np.pi))
    return np.concatenate([upper[::-1], -upper[1:]])


def span_fractions(angles: Array, nose_radius: float = 0.0) -> Array:
    """Where the lines meet the wall, as y over the semi-span.

    They close up on a round edge of that radius, over the semi-span, until 24 cells a side turn some 15 degrees each.
    """
    theta = np.abs(angles)
    if nose_radius > 0.0:
        squeeze = 1.0 - np.clip(3.0 * np.sqrt(nose_radius), 0.12, 1.0)
        theta = theta * (1.0 - squeeze * np.cos(theta) * np.exp(-((theta / 0.65) ** 1.75)))
    return np.sin(0.5 * np.pi - theta)


def crossflow_plane(contour: Array, angles: Array, distances: Array) -> Array:
    """The (y, z) of half a plane, shaped (round, outward, 2).

    `contour` holds the wall's (y, z) at each of `angles`; it may be a slit or a single point. `distances` from the wall
    are one row for all lines, or a row for each, as an outer boundary that is not round needs.
    """
    distances = np.broadcast_to(distances, (len(angles), distances.shape[-1]))
    direction = np.broadcast_to(angles[:, None], distances.shape)
    if contour[:, 0].max() > 0.0:
        normal = _normal_angles(contour)[:, None]
        direction = normal + (direction - normal) * _turning(contour, angles, distances)
    plane = contour[:, None] + distances[..., None] * np.stack([np.cos(direction), np.sin(direction)], axis=-1)
    plane[[0, -1], :, 0] = 0.0
    return plane


def cambered(plane: Array, span: Array, camber: Array) -> Array:
    """Shears a plane in z, which keeps its areas, so that the wall rises by `camber` at each y of `span`."""
    if not camber.any():
        return plane
    y = plane[..., 0]
    distance = np.linalg.norm(plane - plane[:, :1], axis=-1)
    # Further out the cells are too wide to follow the shear, so each line carries its own rise, and then the mean.
    local = np.interp(y, span, camber)
    slope = (camber[-1] - camber[-2]) / (span[-1] - span[-2])
    local += slope * np.maximum(y - span[-1], 0.0)
    reach = 0.1 * span[-1]
    rise = local[:, :1] + (local - local[:, :1]) / (1.0 + distance / reach)
    rise += (camber.mean() - rise) * distance / (distance + span[-1] + 4.0 * np.ptp(camber))
    return np.stack([y, plane[..., 1] + rise], axis=-1)


def _normal_angles(contour: Array) -> Array:
    step = np.diff(contour, axis=0)
    sides = np.arctan2(step[:, 0], -step[:, 1])
    return np.concatenate([[0.5 * np.pi], 0.5 * (sides[1:] + sides[:-1]), [-0.5 * np.pi]])


def _turning(contour: Array, angles: Array, distances: Array) -> Array:
    """How far the chord of each hyperbola has turned from the wall's normal (0) to its asymptote (1)."""
    edge = len(angles) // 2
    theta = np.clip(np.abs(angles), angles[edge - 1], 0.5 * np.pi - 1.0e-6)[:, None]
    sine_squared = np.sin(theta) ** 2
    # A thick section keeps its lines normal for longer, as if it were a wider slit.
    half_thickness = 0.5 * np.abs(contour[:, 1] - contour[::-1, 1])
    half_thickness[edge] = half_thickness[edge - 1]
    reach = distances / (contour[edge, 0] + 0.5 * half_thickness[:, None] / sine_squared)
    cosh_less_one = reach**2 / (sine_squared + np.hypot(sine_squared, reach))
    return np.arctan(np.sqrt(cosh_less_one / (cosh_less_one + 2.0)) / np.tan(theta)) / (0.5 * np.pi - theta)
