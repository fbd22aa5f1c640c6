"""The ways in which a wall can deform, as displacements of its points."""

import numpy as np

from apexflow.arrays import Array
from apexflow.errors import InputError

Line = tuple[tuple[float, float], tuple[float, float]]
BEAM_ROOT = 1.8751040687  # the first root of cos(b) cosh(b) = -1


def flap_modes(points: Array, hinge: Line, antisymmetric: bool) -> tuple[Array, Array]:
    """The displacements that go with sin(angle) and with 1 - cos(angle), for all that lies outboard of the hinge."""
    start, end = np.array(hinge)
    outward = np.array([start[1] - end[1], end[0] - start[0]]) / np.linalg.norm(end - start)
    outward *= np.sign(outward[1] - outward[0]) or 1.0  # to the side and the front
    side = np.where(points[:, 1] < 0, -1.0, 1.0)
    distance = (np.column_stack([points[:, 0], np.abs(points[:, 1])]) - start) @ outward
    directions = np.column_stack([np.full_like(side, outward[0]), side * outward[1], np.zeros_like(side)])
    sine, cosine = _turned(distance, directions, points, 2)
    return sine * (side[:, None] if antisymmetric else 1.0), cosine


def nose_flap_modes(points: Array, hinge: float) -> tuple[Array, Array]:
    """The same for the part of an airfoil ahead of x = `hinge`."""
    return _turned(hinge - points[:, 0], np.array([-1.0, 0.0, 0.0]), points, 1)


def _turned(distance: Array, outward: Array, points: Array, up: int) -> tuple[Array, Array]:
    """Within a thickness of the hinge the skin stretches, so that it does not tear."""
    if not (distance > 0).any() or (distance > 0).all():
        raise InputError("[flaps]: the hinge does not cross the wing. Give it in the x and y of the grid.")
    distance = np.maximum(distance, 0.0)[:, None]
    heights = points[distance[:, 0] > 0, up]
    height = points[:, [up]] - 0.5 * (heights.min() + heights.max())
    fraction = np.minimum(distance / np.maximum(2.0 * np.abs(height), 1.0e-300), 1.0)
    height = height * fraction**2 * (3.0 - 2.0 * fraction)
    upward = np.eye(3)[up]
    return height * outward - distance * upward, -distance * outward - height * upward


def bending_mode(points: Array) -> Array:
    """The first mode of a uniform beam that is clamped at y = 0; the tips rise by 1."""
    along = BEAM_ROOT * np.abs(points[:, 1]) / np.abs(points[:, 1]).max()
    ratio = (np.cosh(BEAM_ROOT) + np.cos(BEAM_ROOT)) / (np.sinh(BEAM_ROOT) + np.sin(BEAM_ROOT))
    return np.outer(0.5 * (np.cosh(along) - np.cos(along) - ratio * (np.sinh(along) - np.sin(along))), [0.0, 0.0, 1.0])


def thickness_mode(points: Array, up: int) -> Array:
    """It doubles every height above and below the plane of the chord."""
    return points * np.eye(3)[up]
