"""Bring a 3-D grid into the run folder's axes: x aft, y to starboard, z up."""

from dataclasses import replace

import numpy as np

from apexflow.catalog import BODY_WALLS
from apexflow.grid.connect_faces import OuterFaces
from apexflow.grid.model import Grid

FROM_Y_UP = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]])  # a rotation, so nothing is mirrored


def transformed(grid: Grid, matrix: np.ndarray) -> Grid:
    joins = [replace(join, shift=tuple((matrix @ join.shift + 0.0).tolist())) for join in grid.joins]
    return Grid([block @ matrix.T + 0.0 for block in grid.blocks], grid.boundaries, joins)


def looks_y_up(grid: Grid) -> bool:
    """Whether the walls are a wing in free air whose two surfaces face along y, with any symmetry plane across z."""
    types = {boundary.type for boundary in grid.boundaries}
    if "farfield" not in types or types.isdisjoint(BODY_WALLS) or any(any(join.shift) for join in grid.joins):
        return False
    faces = OuterFaces(grid)
    normals = faces.normals * np.sign(np.einsum("nd,nd->n", faces.normals, faces.inward))[:, None]
    walls, mirrors = np.zeros((2, len(faces)), bool)
    for boundary in grid.boundaries:
        numbers = faces.side(boundary.block, boundary.face).within(boundary.first, boundary.last)
        walls[numbers], mirrors[numbers] = boundary.type in BODY_WALLS, boundary.type == "symmetry"
    _, seen_from_y, seen_from_z = np.abs(normals[walls]).sum(axis=0)
    two_sided = abs(normals[walls, 1].sum()) < 0.1 * seen_from_y
    one_root_plane = abs(normals[mirrors, 2].sum()) >= 0.99 * faces.areas[mirrors].sum()
    return bool(two_sided and one_root_plane and seen_from_y > 2 * seen_from_z)
