"""The user's [[boundary]] tables, laid over the conditions that came with a grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from apexflow.catalog import CASE_FILE_BOUNDARIES
from apexflow.errors import InputError
from apexflow.grid.complete import check_range
from apexflow.grid.connect_faces import rectangles
from apexflow.grid.model import FACES, Boundary, Grid

TYPES = (*CASE_FILE_BOUNDARIES, "collapsed")


@dataclass(frozen=True)
class BoundaryRequest:
    """A [[boundary]] table. Blocks, faces and ranges are those of the user's file; a range left out means all."""

    block: int
    face: str
    type: str
    i: Sequence[int] | None = None
    j: Sequence[int] | None = None
    k: Sequence[int] | None = None
    temperature: float | None = None
    pressure_ratio: float | None = None
    temperature_ratio: float | None = None


def resolve(request: BoundaryRequest, grid: Grid) -> Boundary:
    """The request with its ranges filled in and checked."""
    if request.type not in TYPES:
        raise InputError(f"unknown type {request.type!r}: the types are {', '.join(TYPES)}.")
    shape = grid.blocks[request.block - 1].shape if 1 <= request.block <= len(grid.blocks) else (1, 1, 1)
    spans = []
    for name, size, given in zip("ijk", shape, (request.i, request.j, request.k), strict=False):
        whole = {f"{name}min": (1, 1), f"{name}max": (size, size)}.get(request.face, (1, size))
        spans.append(sorted(given or whole))
    i, j, k = spans
    values = {name: value for name, value in vars(request).items() if name not in ("i", "j", "k")}
    boundary = Boundary(first=(i[0], j[0], k[0]), last=(i[-1], j[-1], k[-1]), **values)
    check_range(grid, boundary)
    return boundary


def overlay(under: Sequence[Boundary], over: Sequence[Boundary]) -> list[Boundary]:
    """`over`, after the parts of `under` that it leaves uncovered."""
    return [*uncovered(under, over), *over]


def uncovered(under: Sequence[Boundary], over: Sequence[Boundary]) -> list[Boundary]:
    return [part for boundary in under for part in _uncovered(boundary, over)]


def _uncovered(boundary: Boundary, over: Sequence[Boundary]) -> list[Boundary]:
    covers = [cover for cover in over if (cover.block, cover.face) == (boundary.block, boundary.face)]
    if not covers:
        return [boundary]
    axes = [axis for axis in range(3) if axis != FACES.index(boundary.face) // 2]
    left = np.zeros([boundary.last[axis] for axis in axes], bool)
    for patch in (boundary, *covers):
        cells = tuple(slice(patch.first[axis] - 1, max(patch.last[axis] - 1, 1)) for axis in axes)
        left[cells] = patch is boundary
    parts = []
    for rectangle in rectangles(left):
        first, last = list(boundary.first), list(boundary.last)
        for axis, start, end in zip(axes, rectangle[:2], rectangle[2:], strict=True):
            first[axis], last[axis] = start + 1, min(end + 1, last[axis])
        parts.append(replace(boundary, first=(first[0], first[1], first[2]), last=(last[0], last[1], last[2])))
    return parts
