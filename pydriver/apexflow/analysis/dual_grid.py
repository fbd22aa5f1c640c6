"""The dual grid, whose nodes are the cell centres and the centres of the boundary faces.

Interpolating on it keeps the cell values, and so the peaks in a vortex core, which averaging to the points would not.
"""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from apexflow.formats.solution import Solution, WallSolution
from apexflow.grid.model import FACES, Array


def extruded(points: Array) -> Array:
    """A 2-D grid as one layer of cells, from z = -1/2 to 1/2."""
    return np.concatenate([points - [0, 0, 0.5], points + np.array([0, 0, 0.5])], axis=2)


def dual_nodes(points: Array) -> Array:
    """The places of the nodes, for a block or a patch of points: one more than the points in each direction."""
    for axis in range(points.ndim - 1):
        along = np.moveaxis(points, axis, 0)
        points = np.moveaxis(np.concatenate([along[:1], 0.5 * (along[1:] + along[:-1]), along[-1:]]), 0, axis)
    return points


def with_boundary_nodes(values: Array) -> Array:
    """Cell values, shaped (..., value), repeated on the boundary nodes."""
    return np.pad(values, [(1, 1)] * (values.ndim - 1) + [(0, 0)], mode="edge")


def wall_cells(wall: WallSolution) -> tuple[Any, ...]:
    """The index of the layer of cells that touches a wall, with the direction through the wall dropped."""
    axis, is_max = divmod(FACES.index(wall.face), 2)
    ranges: list[Any] = [slice(low - 1, max(high - 1, low)) for low, high in zip(wall.first, wall.last, strict=True)]
    ranges[axis] = -is_max
    return tuple(ranges)


def has_friction(wall: WallSolution) -> bool:
    return any(np.any(wall.fields.get(f"cf_{axis}", 0.0)) for axis in "xyz")


def primitives_on_dual_grid(solution: Solution) -> list[tuple[Array, Array]]:
    """For each block the positions of the nodes, and velocity (three columns), pressure and density there."""
    dual_blocks = []
    for block in solution.blocks:
        cells = [block.fields[name] for name in ("velocity_x", "velocity_y", "velocity_z", "pressure", "density")]
        points = extruded(block.points) if solution.is_planar else block.points
        dual_blocks.append((dual_nodes(points), with_boundary_nodes(np.stack(cells, axis=-1))))
    _interpolate_at_joins(solution, dual_blocks)
    for wall in filter(has_friction, solution.walls):
        state = dual_blocks[wall.block - 1][1]
        nodes = [_nodes_of(cells, size) for cells, size in zip(wall_cells(wall), state.shape, strict=False)]
        state[(*nodes, slice(3))] = 0.0
    return dual_blocks


def _nodes_of(cells: slice | int, size: int) -> slice | int:
    """The nodes over a range of cells, with the boundary node where the range reaches it."""
    if isinstance(cells, int):
        return cells
    return slice(cells.start + 1 if cells.start else 0, size if cells.stop == size - 2 else cells.stop + 1)


def _interpolate_at_joins(solution: Solution, dual_blocks: list[tuple[Array, Array]]) -> None:
    """Give faces that coincide, and are not the two sides of a thin wall, one value between those of their cells."""
    sides, centres, depths, sizes, open_faces = [], [], [], [], []
    for number, (positions, state) in enumerate(dual_blocks, start=1):
        for face in FACES[: 4 if solution.is_planar else 6]:
            axis, is_max = divmod(FACES.index(face), 2)
            layers = np.moveaxis(positions, axis, 0)[:: -1 if is_max else 1]
            sides.append(np.moveaxis(state, axis, 0)[-is_max])
            centre = layers[0, 1:-1, 1:-1]
            neighbours = np.stack([layers[1, 1:-1, 1:-1], layers[0, 2:, 1:-1], layers[0, 1:-1, 2:]])
            distances = np.linalg.norm(neighbours - centre, axis=-1)
            is_open = np.ones(centre.shape[:2], bool)
            for wall in solution.walls:
                if (wall.block, wall.face) == (number, face):
                    is_open[tuple(cells for cells in wall_cells(wall) if isinstance(cells, slice))] = False
            centres.append(centre[is_open])
            depths.append(distances[0][is_open])
            sizes.append(distances[1:].min(axis=0)[is_open])
            open_faces.append(is_open)
    centre, depth = np.concatenate(centres), np.concatenate(depths)
    if len(centre) < 2:
        return
    values = np.concatenate([side[1:-1, 1:-1][is_open] for side, is_open in zip(sides, open_faces, strict=True)])
    gaps, nearest = KDTree(centre).query(centre, k=2)
    other = np.where(nearest[:, 0] == np.arange(len(centre)), nearest[:, 1], nearest[:, 0])
    joined = np.flatnonzero(gaps[:, 1] < 0.05 * np.concatenate(sizes))
    fraction = depth[joined] / (depth[joined] + depth[other[joined]])
    values[joined] += fraction[:, None] * (values[other[joined]] - values[joined])
    parts = np.split(values, np.cumsum([len(part) for part in centres])[:-1])
    for side, is_open, part in zip(sides, open_faces, parts, strict=True):
        side[1:-1, 1:-1][is_open] = part
    for side in sides:
        side[...] = with_boundary_nodes(side[1:-1, 1:-1])


def gradient(positions: Array, values: Array) -> Array:
    """d values[m] / d x[n] in each cell, as [..., m, n]. It is exact for a linear field."""

    def differences(nodes: Array) -> list[Array]:
        return [
            nodes[2:, 1:-1, 1:-1] - nodes[:-2, 1:-1, 1:-1],
            nodes[1:-1, 2:, 1:-1] - nodes[1:-1, :-2, 1:-1],
            nodes[1:-1, 1:-1, 2:] - nodes[1:-1, 1:-1, :-2],
        ]

    a, b, c = differences(positions)
    duals = np.stack([np.cross(b, c), np.cross(c, a), np.cross(a, b)], axis=-2)
    volume = (a * duals[..., 0, :]).sum(axis=-1)
    return np.asarray(np.stack(differences(values), axis=-1) @ duals / volume[..., None, None])
