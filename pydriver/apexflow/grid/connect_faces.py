"""The cell faces on the outside of a grid's blocks, as flat arrays that can be searched and compared."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from apexflow.grid.model import FACES, Array, Grid, Index

Mask = NDArray[np.bool_]
Numbers = NDArray[np.intp]
Rectangle = tuple[int, int, int, int]  # cells from 0: first along, first across, end along, end across


@dataclass(frozen=True)
class Side:
    """One face of one block. `numbers` says where its cell faces lie in the arrays of `OuterFaces`."""

    block: int
    face: str
    layer: int  # its point index along `axis`
    numbers: Numbers
    planar: bool

    @property
    def axis(self) -> int:
        return FACES.index(self.face) // 2

    @property
    def tangents(self) -> list[int]:
        return [axis for axis in range(3) if axis != self.axis]

    def point(self, along: int, across: int) -> Index:
        """The block's index, from 1, of a point of this side counted from 0."""
        index = [along + 1, across + 1]
        index.insert(self.axis, self.layer)
        return (index[0], index[1], 1 if self.planar else index[2])

    def within(self, first: Index, last: Index) -> Numbers:
        along, across = self.tangents
        rows = self.numbers[first[along] - 1 : last[along] - 1]
        return rows if self.planar else rows[:, first[across] - 1 : last[across] - 1]


class OuterFaces:
    """Every outer cell face. A 2-D grid is given a depth, so that one search serves both kinds."""

    def __init__(self, grid: Grid) -> None:
        self.sides: list[Side] = []
        corners, behind, count = [], [], 0
        planar = grid.is_planar
        for number, block in enumerate(grid.blocks, 1):
            points = _with_depth(block, grid.blocks[0]) if planar else block
            for index, face in enumerate(FACES[: 4 if planar else 6]):
                layers = np.moveaxis(points, index // 2, 0)
                outer, inner = (layers[-1], layers[-2]) if index % 2 else (layers[0], layers[1])
                corners.append(_corners(outer))
                behind.append(_corners(inner))
                numbers = count + np.arange(len(corners[-1])).reshape(outer.shape[0] - 1, -1)
                self.sides.append(Side(number, face, len(layers) if index % 2 else 1, numbers, planar))
                count += numbers.size
        self._by_name = {(side.block, side.face): side for side in self.sides}
        self.corners, inner_corners = np.concatenate(corners), np.concatenate(behind)
        self.centers = self.corners.mean(axis=(1, 2))
        self.inward = (inner_corners - self.corners).mean(axis=(1, 2))
        self.along, self.across = _edges(self.corners)
        self.normals = np.cross(self.along, self.across)
        self.areas = np.linalg.norm(self.normals, axis=1)
        self.areas_behind = np.linalg.norm(np.cross(*_edges(inner_corners)), axis=1)
        self.side_of = np.repeat(np.arange(len(self.sides)), [side.numbers.size for side in self.sides])
        self.cell_of = np.concatenate([np.indices(side.numbers.shape).reshape(2, -1).T for side in self.sides])

    def __len__(self) -> int:
        return len(self.centers)

    def side(self, block: int, face: str) -> Side:
        return self._by_name[block, face]

    def ranges(self, chosen: Mask) -> Iterator[tuple[Side, Index, Index]]:
        """The chosen cell faces as ranges of points."""
        for index in np.unique(self.side_of[chosen]):
            side = self.sides[index]
            for rectangle in rectangles(chosen[side.numbers]):
                yield side, side.point(*rectangle[:2]), side.point(*rectangle[2:])

    def place(self, number: int) -> str:
        """Where a cell face is, in words."""
        side = self.sides[self.side_of[number]]
        i, j, k = side.point(*self.cell_of[number].tolist())
        x, y, z = self.corners[number, 0, 0] + 0.0
        return f"block {side.block}, face {side.face}, index ({i}, {j}, {k}), x, y, z = ({x:.6g}, {y:.6g}, {z:.6g})"


def rectangles(mask: Mask) -> Iterator[Rectangle]:
    """Cover the true cells with few rectangles, none overlapping."""
    left = mask.copy()
    while left.any():
        row, column = divmod(int(left.argmax()), left.shape[1])
        end_column = column + _run(left[row, column:])
        end_row = row + _run(np.all(left[row:, column:end_column], axis=1))
        left[row:end_row, column:end_column] = False
        yield row, column, end_row, end_column


def describe_range(face: str, first: Index, last: Index) -> str:
    """A range as a [[boundary]] table gives it."""
    spans = [f"{name} = [{a}, {b}]" for name, a, b in zip("ijk", first, last, strict=True) if a != b]
    return ", ".join([f"face {face}", *spans])


def _run(flags: Mask) -> int:
    return len(flags) if flags.all() else int(flags.argmin())


def _with_depth(block: Array, reference: Array) -> Array:
    depth = float(np.ptp(reference[..., :2], axis=(0, 1, 2)).max()) or 1.0
    return np.concatenate([block, block + np.array([0.0, 0.0, depth])], axis=2)


def _corners(sheet: Array) -> Array:
    pairs = [sheet[:-1, :-1], sheet[:-1, 1:], sheet[1:, :-1], sheet[1:, 1:]]
    return np.stack(pairs, axis=2).reshape(-1, 2, 2, 3)


def _edges(corners: Array) -> tuple[Array, Array]:
    return (corners[:, 1] - corners[:, 0]).mean(axis=1), (corners[:, :, 1] - corners[:, :, 0]).mean(axis=1)
