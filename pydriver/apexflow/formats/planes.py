"""2-D cases stored as 3-D files: one or two planes, in any index direction, in x-y or x-z."""

from dataclasses import dataclass, replace

import numpy as np

from apexflow.catalog import BOUNDARY_TYPES, names
from apexflow.errors import InputError
from apexflow.formats.requests import BoundaryRequest, overlay, resolve
from apexflow.grid.complete import JOINED
from apexflow.grid.model import FACES, Array, Boundary, Grid, Index, Join

FLAT = 1e-6  # of a block's extent; a little above the rounding of 32-bit reals
SIDE_TYPES = (*names(kind for kind in BOUNDARY_TYPES if kind.keeps_planar), "periodic", JOINED)


@dataclass(frozen=True)
class Planes:
    span: int  # the coordinate that does not matter: 1 for y, 2 for z
    thin: list[int]  # the index direction that runs along it, in each block
    count: int
    depth: float  # from one plane to the other


def find_planes(grid: Grid) -> Planes | None:
    """How the grid is 2-D, or None if it is not."""
    for count in (1, 2):
        for span in (2, 1):
            thin = [axis for block in grid.blocks if (axis := _thin_direction(block, span, count)) is not None]
            if len(thin) < len(grid.blocks):
                continue
            heights = [block[..., span] for block in grid.blocks]
            levels = np.array([[height.min(), height.max()] for height in heights])
            sides = [side for side in grid.boundaries if FACES.index(side.face) // 2 == thin[side.block - 1]]
            level = count == 1 or np.ptp(levels, axis=0).max() <= 1e-3 * np.ptp(levels)
            if level and all(side.type in SIDE_TYPES for side in sides):
                return Planes(span, thin, count, float(np.ptp(levels)))
    if grid.is_planar:
        raise InputError("expected a volume grid or a flat 2-D grid in x-y or x-z, found a surface grid.")
    return None


def close_sides(grid: Grid, planes: Planes) -> Grid:
    """A two-plane grid with the planes taken care of, so that the rest is searched in the file's own indices."""
    faces = [(block, FACES[2 * axis + end]) for block, axis in enumerate(planes.thin, 1) for end in (0, 1)]
    sides = [resolve(BoundaryRequest(block, face, "symmetry"), grid) for block, face in faces]
    return replace(grid, boundaries=overlay(grid.boundaries, sides))


def flatten(grid: Grid, planes: Planes) -> Grid:
    """The grid as a run folder has it: the two directions that remain become i and j, in x-y."""
    blocks = []
    for block, axis in zip(grid.blocks, planes.thin, strict=True):
        sheet = np.moveaxis(block, axis, 2)[:, :, :1]
        blocks.append(np.stack([sheet[..., 0], sheet[..., 3 - planes.span], np.zeros(sheet.shape[:3])], axis=-1))
    boundaries = [_flatten_boundary(boundary, planes.thin[boundary.block - 1]) for boundary in grid.boundaries]
    return Grid(blocks, [kept for kept in boundaries if kept], [_flatten_join(join, planes) for join in grid.joins])


def _flatten_boundary(boundary: Boundary, thin: int) -> Boundary | None:
    """The range without the direction `thin`; None if it lies on one of the planes."""
    if FACES.index(boundary.face) // 2 == thin:
        return None
    face, first, last = _face(boundary.face, thin), _without(boundary.first, thin), _without(boundary.last, thin)
    return replace(boundary, face=face, first=first, last=last)


def _flatten_join(join: Join, planes: Planes) -> Join:
    own, other = planes.thin[join.block - 1], planes.thin[join.donor - 1]
    along, across, _ = (entry - int(np.sign(entry)) * (abs(entry) > other) for entry in _without(join.transform, own))
    return Join(
        join.block,
        _face(join.face, own),
        _without(join.first, own),
        _without(join.last, own),
        join.donor,
        _without(join.donor_first, other),
        (along, across, 3),
        (join.shift[0], join.shift[3 - planes.span], 0.0),
    )


def _without(index: Index, thin: int) -> Index:
    first, second = (entry for axis, entry in enumerate(index) if axis != thin)
    return first, second, 1


def _face(face: str, thin: int) -> str:
    index = FACES.index(face)
    return FACES[index - 2 * (index // 2 > thin)]


def _thin_direction(block: Array, span: int, count: int) -> int | None:
    for axis in (2, 1, 0):
        if block.shape[axis] == count:
            sheets = np.moveaxis(block, axis, 0)
            offsets = np.abs(sheets[-1] - sheets[0])
            tolerance = FLAT * float(np.ptp(sheets[0], axis=(0, 1)).max())
            if count == 2:
                tolerance = min(tolerance, 1e-3 * float(offsets[..., span].min()))
            flat = np.ptp(sheets[..., span], axis=(1, 2)).max() <= tolerance
            if flat and offsets[..., [0, 3 - span]].max() <= tolerance:
                return axis
    return None
