"""Boundaries and joins of generated grids, whose j runs from the upper root round the tip to the lower root."""

from dataclasses import replace

from apexflow.grid.model import FACES, Array, Boundary, Grid, Index, Join

Range = tuple[int, int]


def boundary(block: Array, face: str, kind: str, i: Range | None = None, j: Range | None = None) -> Boundary:
    """On block 1. Ranges are of points, from 0; one left out is the whole side."""
    ranges = [i or (0, block.shape[0] - 1), j or (0, block.shape[1] - 1), (0, block.shape[2] - 1)]
    direction, end = divmod(FACES.index(face), 2)
    ranges[direction] = (ranges[direction][end],) * 2
    first, last = ((ranges[0][side] + 1, ranges[1][side] + 1, ranges[2][side] + 1) for side in (0, 1))
    return Boundary(1, face, first, last, kind)


def branch_cut(block: Array, face: str, i: Range | None = None) -> list[Join]:
    """Both sides of the cut that joins the upper half of `imin` or `kmin` to the lower."""
    around = block.shape[1] - 1
    transform = (-1, -2, 3) if face == "imin" else (1, -2, -3)
    sides = [boundary(block, face, "", i, j) for j in ((0, around // 2), (around // 2, around))]
    return [Join(1, face, side.first, side.last, 1, _reversed(side.first, around), transform) for side in sides]


def mirrored(half: Grid) -> Grid:
    """The full span: block 2 is the exact image of block 1, with j reversed to keep it right-handed."""
    (block,) = half.blocks
    around = block.shape[1] - 1
    opposite = {"jmin": "jmax", "jmax": "jmin"}

    def ends(patch: Boundary | Join) -> tuple[Index, Index]:
        (i, j, k), (last_i, last_j, last_k) = patch.first, patch.last
        return _reversed((i, last_j, k), around), _reversed((last_i, j, last_k), around)

    full = Grid([block, block[:, ::-1] * (1.0, -1.0, 1.0) + 0.0], joins=list(half.joins))
    for patch in half.boundaries:
        first, last = ends(patch)
        face = opposite.get(patch.face, patch.face)
        if patch.type == "symmetry":
            full.joins.append(Join(1, patch.face, patch.first, patch.last, 2, first, (1, 2, 3)))
            full.joins.append(Join(2, face, first, last, 1, patch.first, (1, 2, 3)))
        else:
            full.boundaries += [patch, replace(patch, block=2, face=face, first=first, last=last)]
    full.boundaries.sort(key=lambda patch: patch.block)
    # A branch cut is its own image.
    full.joins += [replace(join, block=2, donor=2) for join in half.joins]
    return full


def _reversed(point: Index, around: int) -> Index:
    return point[0], around + 2 - point[1], point[2]
