"""Give every outer cell face of a grid exactly one condition or join."""

from dataclasses import fields, replace

import numpy as np

from apexflow.errors import InputError
from apexflow.grid.complete_diagnosis import explain_bare, explain_unpaired
from apexflow.grid.connect import facing_nothing, find_joins, find_periodic_joins
from apexflow.grid.connect_faces import Mask, Numbers, OuterFaces, describe_range
from apexflow.grid.model import FACES, Boundary, Grid, Join, SourcedBoundary

# A face's area over that of the face behind it, below which it has collapsed:
COLLAPSED = 1e-4  # where nothing is given
COLLAPSED_ANYWAY = 1e-10  # under another condition, which would have no normal to work with
COLLAPSED_AS_STATED = 0.05

JOINED = "join"  # the type of a range that a file says is joined; its partner comes from the geometry


def complete_grid(grid: Grid) -> Grid:
    """The grid with its joins, periodic pairs and collapsed faces found. A face with a condition is never joined."""
    found, faces, bare = _search(grid)
    if bare.any():
        raise InputError(explain_bare(grid, faces, bare))
    return found


def survey_grid(grid: Grid) -> tuple[Grid, list[Boundary]]:
    """What can be found of a grid, and the ranges that still need a condition."""
    found, faces, bare = _search(grid)
    return found, [Boundary(side.block, side.face, first, last, "bare") for side, first, last in faces.ranges(bare)]


def check_range(grid: Grid, patch: Boundary | Join) -> None:
    """Refuse a range that is not a part of its block's face."""
    if not 1 <= patch.block <= len(grid.blocks):
        raise InputError(f"block {patch.block} does not exist: the grid has blocks 1 to {len(grid.blocks)}.")
    shape = grid.blocks[patch.block - 1].shape[:3]
    names = [face for index, face in enumerate(FACES) if shape[index // 2] > 1]
    if patch.face not in names:
        raise InputError(f"block {patch.block} has no face {patch.face!r}: its faces are {', '.join(names)}.")
    for name, size, first, last in zip("ijk", shape, patch.first, patch.last, strict=True):
        if name == patch.face[0]:
            layer = 1 if patch.face.endswith("min") else size
            good, expected = first == last == layer, f"{name} = {layer}"
        else:
            good = 1 <= first < last <= size or first == last == size == 1
            expected = f"two different points from 1 to {size}"
        if not good:
            raise InputError(
                f"block {patch.block}, face {patch.face}: expected {expected}, found {name} = [{first}, {last}]."
            )


def _search(grid: Grid) -> tuple[Grid, OuterFaces, Mask]:
    _check_blocks(grid)
    faces = OuterFaces(grid)
    owners = _owners(grid, faces)
    kinds = np.array([*(boundary.type for boundary in grid.boundaries), *("given" for _ in grid.joins), "free"])
    free, stated, periodic, given, said_collapsed = (
        (kinds == kind)[owners] for kind in ("free", JOINED, "periodic", "given", "collapsed")
    )
    if (wide := said_collapsed & (faces.areas > COLLAPSED_AS_STATED * faces.areas_behind)).any():
        cell = int(wide.argmax())
        raise InputError(
            f"a face given as collapsed{_source(grid.boundaries[owners[cell]])} has an area, at {faces.place(cell)}. "
            "Give it another condition."
        )
    limits = np.where(free | stated, COLLAPSED, COLLAPSED_ANYWAY)
    collapsed = (faces.areas <= limits * faces.areas_behind) & ~given & ~said_collapsed

    pool = (free | stated | periodic) & ~collapsed
    joins = [*grid.joins, *find_joins(faces, pool)]
    if (pool & stated).any():  # a condition on one side of a listed join leaves the other side bare
        free = free | (pool & stated & ~facing_nothing(faces))
    unpaired = pool & ~free
    joins += find_periodic_joins(faces, unpaired)
    if unpaired.any():
        source = _source(grid.boundaries[owners[unpaired.argmax()]])
        raise InputError(explain_unpaired(faces, unpaired, periodic, source))

    boundaries = []
    for number, boundary in enumerate(grid.boundaries):
        if boundary.type not in (JOINED, "periodic"):
            kept = faces.ranges((owners == number) & ~collapsed)
            boundaries += [replace(_plain(boundary), first=first, last=last) for _, first, last in kept]
    boundaries += [Boundary(side.block, side.face, a, b, "collapsed") for side, a, b in faces.ranges(collapsed)]
    return replace(grid, boundaries=boundaries, joins=joins), faces, pool & free


def _check_blocks(grid: Grid) -> None:
    if not grid.blocks:
        raise InputError("the grid has no blocks.")
    directions = 2 if grid.is_planar else 3
    for number, block in enumerate(grid.blocks, 1):
        if min(block.shape[:directions]) < 2:
            size = "x".join(map(str, block.shape[:3]))
            raise InputError(
                f"block {number} has {size} points and so no cells. Give a volume grid, or a flat 2-D one."
            )


def _owners(grid: Grid, faces: OuterFaces) -> Numbers:
    """For each cell face its place among the boundaries and then the joins, or -1."""
    patches: list[Boundary | Join] = [*grid.boundaries, *grid.joins]
    labels = [getattr(patch, "type", JOINED) for patch in patches]
    owners = np.full(len(faces), -1, np.intp)
    for number, patch in enumerate(patches):
        check_range(grid, patch)
        numbers = faces.side(patch.block, patch.face).within(patch.first, patch.last).ravel()
        for other in np.unique(owners[numbers]):
            earlier = patches[other]
            if other >= 0 and not _agree(earlier, patch):
                raise InputError(
                    f"two conditions overlap at {faces.place(numbers[owners[numbers] == other][0])}: "
                    f"{labels[other]} on {describe_range(earlier.face, earlier.first, earlier.last)}"
                    f"{_source(earlier)} and "
                    f"{labels[number]} on {describe_range(patch.face, patch.first, patch.last)}{_source(patch)}. "
                    "Ranges may share an end point, but no cell."
                )
        owners[numbers] = number
    return owners


def _agree(one: Boundary | Join, other: Boundary | Join) -> bool:
    """Whether the two differ only in their ranges."""
    one, other = (_plain(patch) if isinstance(patch, Boundary) else patch for patch in (one, other))
    return replace(one, first=other.first, last=other.last) == other


def _plain(boundary: Boundary) -> Boundary:
    return Boundary(*(getattr(boundary, entry.name) for entry in fields(Boundary)))


def _source(patch: Boundary | Join) -> str:
    return f" ({patch.source})" if isinstance(patch, SourcedBoundary) else ""
