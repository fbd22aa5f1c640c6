"""Which outer cell faces the indices of a CGNS condition stand for.

`FaceCenter`, `EdgeCenter` and `CellCenter` do not say which way a face looks. Index 1 is then both a min face and a
first cell, so a row of faces along an edge of a block fits the two sides that meet there. In a block one cell thick,
every row does.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from apexflow.errors import InputError
from apexflow.formats.boundary_names import UNKNOWN
from apexflow.formats.cgns_library import CELL_CENTER, VERTEX
from apexflow.formats.requests import uncovered
from apexflow.grid.connect_faces import Mask, Numbers, rectangles
from apexflow.grid.model import FACES, Boundary

FACE_CENTERS = {5: 0, 6: 1, 7: 2}  # IFaceCenter, JFaceCenter and KFaceCenter, with their directions

Size = list[int]  # points in three directions


@dataclass(frozen=True)
class PointSet:
    indices: Numbers  # from 0, in three columns; a range has two rows
    is_range: bool
    location: int
    normal: tuple[int, ...] = (0, 0, 0)  # InwardNormalIndex

    @cached_property
    def occurrences(self) -> Numbers:
        """How often each index is listed. Twice means the faces of both sides that meet there."""
        _, place, counts = np.unique(self.indices, axis=0, return_inverse=True, return_counts=True)
        return np.asarray(counts[place.ravel()])


@dataclass(frozen=True)
class Reading:
    ranges: list[Boundary]
    ambiguous: list[Boundary]  # the parts of them whose indices also stand for faces of another of its sides

    @cached_property
    def certain(self) -> list[Boundary]:
        return uncovered(self.ranges, self.ambiguous)

    def yielding_to(self, taken: list[Boundary]) -> list[Boundary]:
        """The ranges without the ambiguous faces that a join or another condition has."""
        return uncovered(self.ranges, uncovered(self.ambiguous, uncovered(self.ambiguous, taken)))


@dataclass
class Condition:
    label: str  # for messages
    readings: list[Reading]


def readings_of(points: PointSet, block: int, size: Size, kind: str) -> list[Reading]:
    """Every set of ranges that the indices can mean."""
    if not len(points.indices) or np.any((points.indices < 0) | (points.indices >= size)):
        raise InputError(f"expected boundary indices within {size}, found others.")
    sides = [side for side in range(6) if size[side // 2] > 1]
    if points.location in FACE_CENTERS:
        sides = [side for side in sides if side // 2 == FACE_CENTERS[points.location]]
    elif named := [side for side in sides if points.normal[side // 2] == (-1 if side % 2 else 1)]:
        sides = named if _on_side(points, size, named[0]).all() else sides
    if points.location == VERTEX or points.location in FACE_CENTERS:
        choices = [_without_perimeter(points, size, sides)]
    else:
        choices = _choices(points, size, sides)
    readings = [_reading(points, block, size, choice, kind) for choice in choices]
    return [reading for reading in readings if reading.ranges]


def resolve_conditions(conditions: list[Condition], joined: list[Boundary], size: Size) -> list[Boundary]:
    """One reading of each condition. Where none can be told from another, the user must cover them all."""
    chosen: list[Reading] = []
    taken, left = list(joined), list(conditions)
    while left:
        for condition in left:
            if len(condition.readings) > 1:
                free = [each for each in condition.readings if uncovered(each.certain, taken) == each.certain]
                condition.readings = free or condition.readings
        if plain := [condition for condition in left if len(condition.readings) <= 1]:
            readings = [reading for condition in plain for reading in condition.readings]
            chosen += readings
            taken += [part for reading in readings for part in reading.certain]
            left = [condition for condition in left if len(condition.readings) > 1]
        elif not any([_prefer_perimeter(condition, size) for condition in left]):  # noqa: C419 (each must be visited)
            break
    resolved = [part for reading in chosen for part in reading.yielding_to(taken)]
    for condition in left:
        parts = [part for reading in condition.readings for part in reading.ranges]
        if sum(other.readings == condition.readings for other in left) < len(condition.readings):
            faces = " and ".join(dict.fromkeys(part.face for part in parts))
            parts = [replace(part, type=f"{UNKNOWN}{condition.label} on one of {faces}") for part in parts]
        resolved += [part for part in parts if part not in resolved]
    return resolved


def _reading(points: PointSet, block: int, size: Size, sides: list[int], kind: str) -> Reading:
    by_side = {side: ranges for side in sides if (ranges := list(_ranges(points, block, size, side, kind)))}
    ranges = [part for parts in by_side.values() for part in parts]
    if points.is_range or len(by_side) < 2:
        return Reading(ranges, [])
    fits, listed = (_on_side, 1) if points.location == VERTEX else (_fits_side, points.occurrences)
    meanings = np.sum([fits(points, size, side) for side in by_side], axis=0)
    shared = replace(points, indices=points.indices[meanings > listed])
    return Reading(ranges, [part for side in by_side for part in _ranges(shared, block, size, side, kind)])


def _prefer_perimeter(condition: Condition, size: Size) -> bool:
    """A row that spans a block one cell thick is likelier than a strip along the edge of its plane."""
    perimeter = [
        each for each in condition.readings if all(size[FACES.index(part.face) // 2] > 2 for part in each.ranges)
    ]
    narrowed = 0 < len(perimeter) < len(condition.readings)
    condition.readings = perimeter or condition.readings
    return narrowed


def _on_side(points: PointSet, size: Size, side: int) -> Mask:
    axis, end = divmod(side, 2)
    index, last = points.indices[:, axis], size[axis] - 1
    if not end:
        return np.asarray(index == 0)
    return np.asarray(index >= last - (points.location == CELL_CENTER))


def _fits_side(points: PointSet, size: Size, side: int) -> Mask:
    """Whether each index is that of a cell face on the side."""
    beyond = points.indices >= np.maximum(np.array(size) - 1, 1)  # an index that no cell has
    return np.asarray(_on_side(points, size, side) & ~np.delete(beyond, side // 2, axis=1).any(axis=1))


def _without_perimeter(points: PointSet, size: Size, sides: list[int]) -> list[int]:
    """The points of both planes of a block one cell thick are all its points, but do not mean its perimeter."""
    whole = not points.is_range and size.count(2) == 1 and len(np.unique(points.indices, axis=0)) == np.prod(size)
    return [side for side in sides if size[side // 2] == 2] if whole else sides


def _choices(points: PointSet, size: Size, sides: list[int]) -> list[list[int]]:
    """The sides that hold all the faces alone, and for a list those that hold them together."""
    held = {side: _fits_side(points, size, side) for side in sides}
    choices = [[side] for side in sides if held[side].all()]
    if points.is_range:  # some writers give the points of a face for its centres
        return choices or [[side] for side in sides if _on_side(points, size, side).all()]
    perimeter = [side for side in sides if size[side // 2] > 2]
    if (
        perimeter
        and not any(choice[0] in perimeter for choice in choices)
        and np.any([held[side] for side in perimeter], axis=0).all()
    ):
        return [*choices, _needed(points, held, perimeter)]
    return choices or [_needed(points, held, sides)]


def _needed(points: PointSet, held: dict[int, Mask], sides: list[int]) -> list[int]:
    """The sides that some index can only stand for."""
    count = np.sum([held[side] for side in sides], axis=0)
    return [side for side in sides if (held[side] & (count <= points.occurrences)).any()]


def _ranges(points: PointSet, block: int, size: Size, side: int, kind: str) -> Iterator[Boundary]:
    axis, end = divmod(side, 2)
    along, across = (other for other in range(3) if other != axis)
    on, indices = _on_side(points, size, side), points.indices
    marked = np.zeros((size[along], size[across]), bool)
    if points.is_range:
        lowest, highest = indices.min(axis=0), indices.max(axis=0)
        marked[lowest[along] : highest[along] + 1, lowest[across] : highest[across] + 1] = on.all()
    else:
        marked[indices[on, along], indices[on, across]] = True
    for direction in (0, 1):
        if marked.shape[direction] > 1:
            first, second = np.delete(marked, -1, direction), np.delete(marked, 0, direction)
            marked = first & second if points.location == VERTEX else first
    for rectangle in rectangles(marked):
        start, stop = [size[axis] if end else 1] * 3, [size[axis] if end else 1] * 3
        start[along], start[across] = rectangle[0] + 1, rectangle[1] + 1
        stop[along], stop[across] = min(rectangle[2] + 1, size[along]), min(rectangle[3] + 1, size[across])
        yield Boundary(block, FACES[side], (start[0], start[1], start[2]), (stop[0], stop[1], stop[2]), kind)
