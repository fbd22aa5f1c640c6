"""The walls of a run as triangles that carry pressure and the direction of the surface flow."""

from itertools import pairwise

import numpy as np

from apexflow.analysis.dual_grid import dual_nodes, extruded, has_friction, wall_cells, with_boundary_nodes
from apexflow.analysis.triangles import Picture, Samples, Window, cut, gather, rasterize, split_quadrilaterals
from apexflow.formats.solution import Solution, WallSolution
from apexflow.grid.model import FACES, Array

NAMES = ("x", "y", "z", "normal_x", "normal_y", "normal_z", "flow_x", "flow_y", "flow_z", "cp", "y_plus")
SHARP_TURN = 75.0  # degrees between the normals on either side of a sharp edge
MID_PLANE = 1e-3  # z at which a 2-D case is cut, clear of the nodes at 0


class Surface:
    """The body. `flow` is the skin-friction coefficient, or on slip walls the velocity over the free stream's.

    Beside no-slip walls, slip walls are taken for the flow's bounds and left out; so is a flat wall at the root.
    """

    def __init__(self, solution: Solution) -> None:
        self.has_friction = any(map(has_friction, solution.walls))
        walls = [wall for wall in solution.walls if has_friction(wall) == self.has_friction]
        patches = [patch for wall in walls for patch in _patches(solution, wall)]
        patches = [patch for patch in patches if solution.is_planar or not _is_side_wall(solution, patch)] or patches
        self.triangles = gather(NAMES, [split_quadrilaterals(patch) for patch in patches])
        self.faces = Samples(NAMES, np.concatenate([patch[1:-1, 1:-1].reshape(-1, len(NAMES)) for patch in patches]))
        self._facing = self.triangles["normal_y" if solution.is_planar else "normal_z"].mean(axis=1)
        self._halves = {up: self.triangles.select((self._facing > 0) == (up > 0)) for up in (1, -1)}

    def bounds(self, name: str) -> tuple[float, float]:
        return float(self.triangles[name].min()), float(self.triangles[name].max())

    def segments(self, axis: str, position: float) -> Samples:
        """The segments, shaped (segment, end, value), of the cut normal to x, y or z."""
        return cut(self.triangles, axis, position)

    def section(self, axis: str, position: float, facing: int) -> Samples:
        """Points of the upper (facing 1) or lower (-1) surface on a cut: by y on a cut normal to x, else by x."""
        points = Samples(NAMES, cut(self._halves[facing], axis, position).values.reshape(-1, len(NAMES)))
        along = points["y" if axis == "x" else "x"]
        order = np.argsort(along)
        is_new = np.diff(along[order], prepend=-np.inf) > 1e-10 * np.abs(along).max(initial=0.0)
        return points.select(order[is_new])

    def view(self, facing: int, window: Window, shape: tuple[int, int]) -> Picture:
        """The surface seen along z, from above (facing 1) or below (-1), with x across and y up."""
        half = self._halves[facing]
        return rasterize(half, half["x"], half["y"], window, shape, nearness=facing * half["z"])


def _patches(solution: Solution, wall: WallSolution) -> list[Array]:
    """A wall as dual grids shaped (m, n, value), split at sharp edges so that nothing is interpolated round them."""
    axis, block = FACES.index(wall.face) // 2, solution.blocks[wall.block - 1]
    layer = wall_cells(wall)
    points = (extruded(wall.points) if solution.is_planar else wall.points).squeeze(axis)
    normal = np.cross(points[1:, 1:] - points[:-1, :-1], points[:-1, 1:] - points[1:, :-1])
    normal /= np.maximum(np.linalg.norm(normal, axis=-1, keepdims=True), 1e-300)
    into_flow = block.centers[layer] - dual_nodes(points)[1:-1, 1:-1]
    normal *= 1.0 if np.sign((normal * into_flow).sum(axis=-1)).sum() >= 0 else -1.0

    def columns(*names: str) -> Array:
        blank = np.zeros(wall.fields["cp"].shape)
        return np.stack([wall.fields.get(name, blank).squeeze(axis) for name in names], axis=-1)

    if has_friction(wall):
        flow = columns("cf_x", "cf_y", "cf_z")
    else:
        flow = block.velocity[layer] / solution.attributes["mach"]
        flow = flow - normal * (flow * normal).sum(axis=-1, keepdims=True)
    values = np.concatenate([normal, flow, columns("cp", "y_plus")], axis=-1)
    return [
        np.concatenate([dual_nodes(points[a : b + 1, c : d + 1]), with_boundary_nodes(values[a:b, c:d])], axis=-1)
        for a, b in _smooth_ranges(normal)
        for c, d in _smooth_ranges(normal.swapaxes(0, 1))
    ]


def _smooth_ranges(normal: Array) -> list[tuple[int, int]]:
    """The ranges of the first index between the grid lines along which the wall folds."""
    folds = np.median((normal[1:] * normal[:-1]).sum(axis=-1), axis=1) < np.cos(np.radians(SHARP_TURN))
    return list(pairwise([0, *(np.flatnonzero(folds) + 1).tolist(), len(normal)]))


def _is_side_wall(solution: Solution, patch: Array) -> bool:
    """Whether a patch is a plane of constant y that bounds the whole grid."""
    if np.abs(patch[..., NAMES.index("normal_y")]).min() < 0.9999:
        return False
    low = min(block.points[..., 1].min() for block in solution.blocks)
    high = max(block.points[..., 1].max() for block in solution.blocks)
    return bool(min(patch[0, 0, 1] - low, high - patch[0, 0, 1]) < 1e-6 * (high - low))
