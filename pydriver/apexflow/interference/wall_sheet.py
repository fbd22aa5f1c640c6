"""The interference of solid walls, from their pressure alone (Ashill and Weeks 1982).

By Green's theorem the re-simulated flow is that of a doublet sheet on the walls, as strong as the potential there, plus
that of the sources which make them transpire. A solid wall has no such sources: its interference is the sheet's field.
"""

import numpy as np

from apexflow.grid.model import Array
from apexflow.interference.signature import Complex, Signature


def interference_velocity(signature: Signature, points: Array) -> Complex:
    """What the walls add to the free-air flow, as (term, point, component)."""
    walls, scale = signature.walls, np.array([signature.stretch, 1.0, 1.0])
    corners = np.empty((len(walls.edges), len(walls.perimeter), 3))
    corners[..., 0], corners[..., 1:] = walls.edges[:, None], walls.perimeter
    corners[-1, :, 0] += 1.0e3 * (walls.edges[-1] - walls.middle)  # the sheet trails on, like the wing's wake
    velocities = []
    for point in points:
        arms = (corners - point) * scale
        along, around = _segment(arms[:-1], arms[1:]), _segment(arms[:, :-1], arms[:, 1:])
        rings = np.diff(around, axis=0) - np.diff(along, axis=1)
        velocities.append(np.tensordot(signature.potential, rings, 2) * scale)
    return np.stack(velocities, axis=1)


def _segment(start: Array, end: Array) -> Array:
    """Biot and Savart's velocity at the origin, of a straight vortex of unit strength."""
    first, second = np.linalg.norm(start, axis=-1), np.linalg.norm(end, axis=-1)
    strength = (first + second) / (4.0 * np.pi * first * second * (first * second + np.sum(start * end, axis=-1)))
    return np.cross(start, end) * strength[..., None]
