"""Figures that say how good a grid is."""

from dataclasses import dataclass

import numpy as np

from apexflow.catalog import BODY_WALLS
from apexflow.grid.connect_faces import Mask
from apexflow.grid.metrics import cell_volumes, faces, in_block_order, solid
from apexflow.grid.model import FACES, Array, Boundary, Grid

TINY = 1.0e-300


@dataclass(frozen=True)
class Statistics:
    """A figure over many cells: the median, the value that 99% stay under, and the worst with its place."""

    median: float
    most: float
    worst: float
    place: str

    def text(self, unit: str = "") -> str:
        median, most, worst = (f"{value:.3g}{unit}" for value in (self.median, self.most, self.worst))
        return f"median {median}, 99% under {most}, worst {worst} in {self.place}"


@dataclass(frozen=True)
class Quality:
    """Skew is the angle between a grid line and the normal of the faces that it crosses, in degrees.

    Stretching is the ratio of neighbouring cells' lengths. Each cell counts with its worst direction.
    """

    blocks: int
    cells: int
    folded_cells: int
    first_folded: str | None
    smallest_volume: float
    largest_volume: float
    skew: Statistics
    stretching: Statistics
    aspect_ratio: Statistics
    wall_skew: Statistics | None
    wall_spacing: tuple[float, float] | None

    def rows(self) -> list[tuple[str, str]]:
        """Labels and values, ready to print."""
        rows = [
            ("Cells", f"{self.cells:,} in {self.blocks} block{'s' * (self.blocks > 1)}"),
            ("Folded cells", f"{self.folded_cells}, the first in {self.first_folded}" if self.folded_cells else "none"),
            ("Volume", f"{self.smallest_volume:.3g} to {self.largest_volume:.3g}"),
            ("Skew", self.skew.text("°")),
            ("Stretching", self.stretching.text()),
            ("Aspect ratio", self.aspect_ratio.text()),
        ]
        if self.wall_skew and self.wall_spacing:
            rows.append(("Skew at the wall", self.wall_skew.text("°")))
            rows.append(("Wall spacing", "{:.3g} to {:.3g}".format(*self.wall_spacing)))
        return rows


def measure(grid: Grid) -> Quality:
    """Works on any grid; a left-handed block does not count as folded."""
    volumes, skews, stretchings, aspects, wall_skews, heights = [], [], [], [], [], []
    for number, block in enumerate(grid.blocks, start=1):
        volume = _right_handed_volumes(block)
        volumes.append(volume)
        directions = range(2 if grid.is_planar else 3)
        lengths, cosines, ratios = zip(*(_along(solid(block), direction) for direction in directions), strict=True)
        skews.append(np.degrees(np.arccos(np.min(cosines, axis=0))))
        stretchings.append(np.max(ratios, axis=0))
        aspects.append(np.max(lengths, axis=0) / np.min(lengths, axis=0))
        wall_skews.append(np.full(volume.shape, np.nan))
        for patch in grid.boundaries:
            if patch.block == number and patch.type in BODY_WALLS:
                direction, cells = _cells_on(patch)
                wall_skews[-1][cells] = np.degrees(np.arccos(cosines[direction][cells]))
                heights.append((lengths[direction] * cosines[direction])[cells])
    folded = [~(volume > 0.0) for volume in volumes]
    count = sum(int(mask.sum()) for mask in folded)
    return Quality(
        blocks=len(grid.blocks),
        cells=grid.cells,
        folded_cells=count,
        first_folded=first_place(grid, folded),
        smallest_volume=min(float(volume.min()) for volume in volumes),
        largest_volume=max(float(volume.max()) for volume in volumes),
        skew=_statistics(grid, skews),
        stretching=_statistics(grid, stretchings),
        aspect_ratio=_statistics(grid, aspects),
        wall_skew=_statistics(grid, wall_skews) if heights else None,
        wall_spacing=(min(float(h.min()) for h in heights), max(float(h.max()) for h in heights)) if heights else None,
    )


def folded_cells(block: Array) -> Mask:
    """The cells that the solver refuses: those of no volume, or of the other hand than most of their block."""
    return ~(_right_handed_volumes(block) > 0.0)


def first_place(grid: Grid, chosen: list[Mask]) -> str | None:
    """Where the first of the chosen cells is, in words."""
    number = next((number for number, mask in enumerate(chosen) if mask.any()), None)
    return None if number is None else _place(grid, number, chosen[number])


def _right_handed_volumes(block: Array) -> Array:
    volumes = cell_volumes(block)
    return volumes if np.count_nonzero(volumes < 0.0) <= np.count_nonzero(volumes > 0.0) else -volumes


def _along(block: Array, direction: int) -> tuple[Array, ...]:
    """Each cell's length, cosine of skew, and stretching in one direction."""
    centres, areas = faces(block, direction)
    line, normal = centres[1:] - centres[:-1], areas[1:] + areas[:-1]
    length = np.maximum(np.linalg.norm(line, axis=-1), 1.0e-30)
    cosine = np.abs(np.einsum("...i,...i", line, normal)) / np.maximum(length * np.linalg.norm(normal, axis=-1), TINY)
    ratio = np.ones_like(length)
    ratio[1:] = np.maximum(length[1:] / length[:-1], length[:-1] / length[1:])
    return tuple(in_block_order(values, direction) for values in (length, np.minimum(cosine, 1.0), ratio))


def _cells_on(patch: Boundary) -> tuple[int, tuple[slice, ...]]:
    direction, end = divmod(FACES.index(patch.face), 2)
    cells = [slice(first - 1, max(last - 1, first)) for first, last in zip(patch.first, patch.last, strict=True)]
    cells[direction] = slice(-1, None) if end else slice(0, 1)
    return direction, tuple(cells)


def _statistics(grid: Grid, blocks: list[Array]) -> Statistics:
    """Cells that hold NaN do not count."""
    filled = [np.nan_to_num(values, nan=-1.0) for values in blocks]
    number = int(np.argmax([values.max() for values in filled]))
    median, most, worst = np.nanpercentile(np.concatenate([values.ravel() for values in blocks]), [50, 99, 100])
    return Statistics(float(median), float(most), float(worst), _place(grid, number, filled[number]))


def _place(grid: Grid, number: int, values: Array | Mask) -> str:
    """Of the largest value in a block, which counts from 0."""
    i, j, k = np.unravel_index(values.argmax(), values.shape)
    x, y, z = grid.blocks[number][i : i + 2, j : j + 2, k : k + 2].mean(axis=(0, 1, 2))
    return f"block {number + 1}, cell ({i + 1}, {j + 1}, {k + 1}) at ({x:.3g}, {y:.3g}, {z:.3g})"
