"""The flow in the volume: derived quantities, and cuts through any multi-block grid."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from apexflow.analysis.dual_grid import gradient, primitives_on_dual_grid, with_boundary_nodes
from apexflow.analysis.marching_cubes import CORNERS, corner_views, isosurface
from apexflow.analysis.triangles import Picture, Samples, Window, rasterize
from apexflow.formats.solution import Solution
from apexflow.grid.model import Array

GAMMA = 1.4
NAMES = (
    *("x", "y", "z", "velocity_x", "velocity_y", "velocity_z", "cp", "mach", "total_pressure_loss"),
    *("vorticity_x", "vorticity_y", "vorticity_z", "q_criterion"),
)


class Field:
    """The quantities in NAMES at any place in the flow.

    Velocity is over the free-stream speed, and its derivatives are per unit of grid length. The loss of total pressure
    is over the free stream's dynamic pressure.
    """

    def __init__(self, solution: Solution, extras: Sequence[Mapping[str, Array]] = ()) -> None:
        """`extras` holds more cell values, by name, for each block."""
        self.names = (*NAMES, *(extras[0] if extras else ()))
        with np.errstate(all="ignore"):  # a diverged run may hold any number
            self._blocks = [_derive(*block, solution.attributes["mach"]) for block in primitives_on_dual_grid(solution)]
        for number, cells in enumerate(extras):
            more = with_boundary_nodes(np.stack(list(cells.values()), axis=-1))
            self._blocks[number] = np.concatenate([self._blocks[number], more], axis=-1)
        self._nodes = np.concatenate([block.reshape(-1, len(self.names)) for block in self._blocks])
        starts = np.cumsum([0] + [block[..., 0].size for block in self._blocks])
        firsts, offsets = [], []
        for number, block in enumerate(self._blocks):
            numbers = np.arange(starts[number], starts[number + 1]).reshape(block.shape[:3])
            self._blocks[number] = self._nodes[starts[number] : starts[number + 1]].reshape(block.shape)
            firsts.append(numbers[:-1, :-1, :-1].ravel())
            offsets.append(numbers[tuple(CORNERS.T)] - starts[number])
        self._first_corner, self._offsets = np.concatenate(firsts), np.array(offsets)
        self._block_of = np.repeat(np.arange(len(firsts)), [len(first) for first in firsts])
        self._ranges: dict[str, tuple[Array, Array]] = {}

    def cells(self, name: str, block: int = 1) -> Array:
        """A quantity in the cells of a block, indexed [i, j, k]. Blocks count from 1."""
        return self._blocks[block - 1][1:-1, 1:-1, 1:-1, self.names.index(name)]

    def bounds(self, name: str) -> tuple[float, float]:
        column = self._nodes[:, self.names.index(name)]
        return float(column.min()), float(column.max())

    def isosurface(self, name: str, value: float, **limits: tuple[float, float]) -> Samples:
        """The triangles on which a quantity has a value, in the cells that reach into limits such as x=(0, 1)."""
        corners = self._corners({name: (value, value)}, limits)
        return Samples(
            self.names, isosurface(self._nodes, corners, self._nodes[corners, self.names.index(name)] - value)
        )

    def plane(self, axis: str, position: float, window: Window, shape: tuple[int, int] = (96, 128)) -> Picture:
        """The flow on a plane normal to x, y or z. The window gives the ranges of the other two, in order."""
        across, up = (other for other in "xyz" if other != axis)
        triangles = self.isosurface(axis, position, **{across: window[:2], up: window[2:]})
        return rasterize(triangles, triangles[across], triangles[up], window, shape)

    def vertical_cut(self, x: Array, y: Array, window: Window, shape: tuple[int, int]) -> Picture:
        """The flow on the vertical surface through a path y(x), seen from the side."""
        corners = self._corners({"x": window[:2], "z": window[2:]}, {"y": (y.min(), y.max())})
        height = (self._nodes[:, 1] - np.interp(self._nodes[:, 0], x, y))[corners]
        triangles = Samples(self.names, isosurface(self._nodes, corners, height))
        return rasterize(triangles, triangles["x"], triangles["z"], window, shape)

    level, curtain = isosurface, vertical_cut  # the released names

    def _corners(self, *limit_sets: dict[str, tuple[float, float]]) -> NDArray[np.intp]:
        """The eight nodes of each dual cell that reaches into all the limits."""
        cells = None
        for name, (low, high) in (limit for limits in limit_sets for limit in limits.items()):
            least, greatest = self._range(name)
            if cells is None:
                cells = np.flatnonzero((least <= high) & (greatest >= low))
            else:
                cells = cells[(least[cells] <= high) & (greatest[cells] >= low)]
        return self._first_corner[cells][:, None] + self._offsets[self._block_of[cells]]

    def _range(self, name: str) -> tuple[Array, Array]:
        if name not in self._ranges:
            views = [corner_views(block[..., self.names.index(name)].copy()) for block in self._blocks]
            self._ranges[name] = (
                np.concatenate([np.min(corners, axis=0).ravel() for corners in views]),
                np.concatenate([np.max(corners, axis=0).ravel() for corners in views]),
            )
        return self._ranges[name]


def _derive(positions: Array, state: Array, free_mach: float) -> Array:
    velocity, pressure, density = state[..., :3] / free_mach, state[..., 3], state[..., 4]
    dynamic_pressure = free_mach**2 / 2
    mach = np.sqrt((state[..., :3] ** 2).sum(axis=-1) * density / (GAMMA * pressure))
    loss = _total_pressure(np.array(1 / GAMMA), np.array(free_mach)) - _total_pressure(pressure, mach)
    scalars = np.stack([(pressure - 1 / GAMMA) / dynamic_pressure, mach, loss / dynamic_pressure], axis=-1)
    gradients = gradient(positions, velocity)
    vorticity = gradients[..., (2, 0, 1), (1, 2, 0)] - gradients[..., (1, 2, 0), (2, 0, 1)]
    q_criterion = -0.5 * np.einsum("...mn,...nm", gradients, gradients)  # Hunt, Wray and Moin (1988)
    rotation = with_boundary_nodes(np.concatenate([vorticity, q_criterion[..., None]], axis=-1))
    return np.concatenate([positions, velocity, scalars, rotation], axis=-1)


def _total_pressure(pressure: Array, mach: Array) -> Array:
    return np.asarray(pressure * (1 + (GAMMA - 1) / 2 * mach**2) ** (GAMMA / (GAMMA - 1)))
