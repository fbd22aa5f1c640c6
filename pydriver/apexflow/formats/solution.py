"""The solution.h5 of a run folder, as arrays indexed [i, j, k]. See docs/reference/run-folder.md."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from apexflow.errors import InputError
from apexflow.formats import hdf5
from apexflow.formats import solution_views as views
from apexflow.formats.deck_patches import read_patches
from apexflow.grid.model import FACES, Array, Boundary, Grid, Index

FORMAT_VERSION = 1


@dataclass
class BlockSolution:
    """`points` is (ni, nj, nk, 3). Each field has a value for each cell, and is one cell deep in 2-D."""

    points: Array
    fields: dict[str, Array]

    @property
    def centers(self) -> Array:
        return centers_of(self.points)

    @property
    def velocity(self) -> Array:
        return np.stack([self.fields[f"velocity_{axis}"] for axis in "xyz"], axis=-1)


@dataclass
class WallSolution:
    """A wall patch. Its arrays keep all three indices, and are one point or one face thick."""

    block: int
    face: str
    first: Index
    last: Index
    points: Array
    fields: dict[str, Array]

    @property
    def centers(self) -> Array:
        return centers_of(self.points)


@dataclass
class Solution:
    """`attributes` holds iteration, mach, alpha, beta, reynolds, temperature, equations and turbulence."""

    attributes: dict[str, Any]
    blocks: list[BlockSolution]
    walls: list[WallSolution]
    deck: Path | None = None
    motion: dict[str, Array] = field(default_factory=dict)  # of a moving wing: its axes, its origin and the stream
    conical: bool = False

    @cached_property
    def grid(self) -> Grid:
        """The points with the deck's boundaries and joins; without a deck, with the walls alone."""
        points = [block.points for block in self.blocks]
        if self.deck is not None and self.deck.is_file():
            return (views.unfolded_grid if self.conical else Grid)(points, *read_patches(self.deck))
        return Grid(points, [Boundary(wall.block, wall.face, wall.first, wall.last, "wall") for wall in self.walls])

    @property
    def is_planar(self) -> bool:
        return all(block.points.shape[2] == 1 for block in self.blocks)

    def in_wing_axes(self) -> "Solution":
        """Where the grid has moved with the wing, the same solution with the wing back in its place."""
        axes, origin = self.motion.get("axes", np.eye(3)).reshape(3, 3).T, self.motion.get("origin", np.zeros(3))
        if np.array_equal(axes, np.eye(3)) and not origin.any():
            return self

        def back(part: Any) -> Any:
            return replace(part, points=(part.points - origin) @ axes, fields=views.turned_fields(part.fields, axes))

        motion = {"stream": self.motion["stream"] @ axes}
        return replace(self, blocks=list(map(back, self.blocks)), walls=list(map(back, self.walls)), motion=motion)


def _unfolded(solution: Solution) -> Solution:
    parts: list[BlockSolution | WallSolution] = [*solution.blocks, *solution.walls]
    for part in parts:
        part.points, part.fields = views.unfolded_points(part.points), views.unfolded_fields(part.fields)
    for wall in solution.walls:
        wall.last = (wall.last[0], wall.last[1], wall.points.shape[2])
    return replace(solution, conical=True)


def read_solution(folder: str | Path, mean: bool = False, unfolded: bool = True) -> Solution:
    """Read the solution of a run folder, or a solution file given by its own path; or the mean flow in it.

    The one plane of a conical solution comes as the whole cone, with k along x, unless `unfolded` is false.
    """
    path = Path(folder) if Path(folder).is_file() else Path(folder) / "solution.h5"
    if not path.is_file():
        raise InputError(f"{folder}: there is no solution.h5 here. Give the folder of a run that has written one.")
    try:
        with hdf5.reading(path) as file:
            attributes = {name: _plain(value) for name, value in file.attrs.items()}
            if attributes.get("format_version") != FORMAT_VERSION:
                raise InputError(
                    f"{path}: expected format version {FORMAT_VERSION}, found {attributes.get('format_version')}. "
                    "Read it with the version of Apexflow that wrote it."
                )
            if "panels" in file:
                raise InputError(f"{path}: a run by vortex particles has no grid. ParaView opens its solution.xmf.")
            blocks = [_read_block(group) for group in _numbered(file["blocks"])]
            flow = file["mean"] if mean else file
            if mean:
                attributes |= {name: _plain(value) for name, value in flow.attrs.items()}
                for block, group in zip(blocks, _numbered(flow["blocks"]), strict=True):
                    block.fields = _read_arrays(group)
            walls = [_read_wall(group, blocks) for group in _numbered(flow.get("walls", {}))]
            motion = _read_arrays(file.get("motion", {}))
    except InputError:
        raise
    except (OSError, LookupError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: the file is damaged or is not an Apexflow solution ({error}).") from error
    solution = Solution(attributes, blocks, walls, path.with_name("solver.nml"), motion)
    conical = blocks and solution.is_planar and all(np.allclose(block.points[..., 0], 1.0) for block in blocks)
    return _unfolded(solution) if conical and unfolded else solution


def centers_of(points: Array) -> Array:
    """The mean of each cell's corners. A direction with one point stays as it is."""
    for axis in range(3):
        if points.shape[axis] > 1:
            along = np.moveaxis(points, axis, 0)
            points = np.moveaxis(0.5 * (along[1:] + along[:-1]), 0, axis)
    return points


def _numbered(parent: h5py.Group) -> list[h5py.Group]:
    return [parent[name] for name in sorted(parent, key=int)]


def _read_arrays(group: h5py.Group) -> dict[str, Array]:
    return {
        name: item[()].astype(float, copy=False).T for name, item in group.items() if isinstance(item, h5py.Dataset)
    }


def _read_block(group: h5py.Group) -> BlockSolution:
    fields = _read_arrays(group)
    return BlockSolution(np.stack([fields.pop(axis) for axis in "xyz"], axis=-1), fields)


def _read_wall(group: h5py.Group, blocks: list[BlockSolution]) -> WallSolution:
    block, face, first, last = (_plain(group.attrs[name]) for name in ("block", "face", "first", "last"))
    points = blocks[block - 1].points[tuple(slice(start - 1, end) for start, end in zip(first, last, strict=True))]
    fields = {name: values for name, values in _read_arrays(group).items() if name not in ("x", "y", "z")}
    return WallSolution(block, face if isinstance(face, str) else FACES[face - 1], first, last, points, fields)


def _plain(value: Any) -> Any:
    """An HDF5 attribute as a Python value: Fortran pads strings and may store a scalar as an array of one."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.item() if value.size == 1 else tuple(value.ravel().tolist())
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.strip("\0 ") if isinstance(value, str) else value
