"""Find point-matched joins from the geometry alone.

A tree search pairs a few cell faces. Each pair proposes a map between the indices of two sides, and the map is then
tried on all their faces. Gaps are measured in each cell's own directions, so a wall spacing of 1e-7 beside a cell
length of 100 needs no tolerance from the user.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from apexflow.grid.connect_faces import Mask, Numbers, OuterFaces, Rectangle, Side, rectangles
from apexflow.grid.model import Array, Join

TOLERANCE = 0.02  # of the cell's size in each of its directions
NEIGHBOURS = 4
SAMPLE = 400  # cell faces on which a periodic shift is tried
NO_SHIFT = np.zeros(3)


@dataclass(frozen=True)
class Orientation:
    """How a donor side lies against this one: directions swapped or not, and the sense of each."""

    swap: bool
    signs: tuple[int, int]

    def corners(self, donor: Array) -> Array:
        return (donor.swapaxes(1, 2) if self.swap else donor)[:, :: self.signs[0], :: self.signs[1]]

    def order(self, cells: Numbers) -> Numbers:
        return cells[..., ::-1] if self.swap else cells


ORIENTATIONS = [Orientation(swap, (along, across)) for swap, along, across in product((False, True), (1, -1), (1, -1))]


def find_joins(faces: OuterFaces, free: Mask, shift: Array = NO_SHIFT) -> list[Join]:
    """Join the free faces that lie `shift` beyond other free faces, and take both out of `free`."""
    joins: list[Join] = []
    for own, other, number, *offset in _proposals(faces, np.flatnonzero(free), shift).tolist():
        side, donor, orientation = faces.sides[own], faces.sides[other], ORIENTATIONS[number]
        numbers = side.numbers[free[side.numbers]]
        cells = orientation.order(faces.cell_of[numbers] * orientation.signs + offset)
        inside = np.all((cells >= 0) & (cells < donor.numbers.shape), axis=1)
        numbers, partners = numbers[inside], donor.numbers[cells[inside, 0], cells[inside, 1]]
        keep = free[partners] & ((numbers < partners) | shift.any())
        numbers, partners = numbers[keep], partners[keep]
        keep = coincide(faces, numbers, partners, orientation, shift)
        free[numbers[keep]] = free[partners[keep]] = False
        matched = np.zeros(side.numbers.shape, bool)
        matched[tuple(faces.cell_of[numbers[keep]].T)] = True
        for rectangle in rectangles(matched):
            join = _join(side, donor, orientation, offset, rectangle, shift)
            joins += [join, _from_donor(join, donor.face)]
    return joins


def facing_nothing(faces: OuterFaces) -> Mask:
    """The faces that lie against no other, whatever their conditions."""
    alone = faces.areas > 0
    find_joins(faces, alone)
    return alone


def find_periodic_joins(faces: OuterFaces, free: Mask) -> list[Join]:
    """Pair the free faces by translations, the one that pairs most faces first."""
    joins: list[Join] = []
    while free.any():
        numbers = np.flatnonzero(free)
        tree = KDTree(faces.centers[numbers])
        sample = np.random.default_rng(0).permutation(numbers)[:SAMPLE]
        shifts = _corner_shifts(faces, free)
        scores = [len(_near(faces, sample, numbers, tree, shift)[0]) for shift in shifts]
        for best in np.argsort(scores, kind="stable")[::-1]:
            if found := find_joins(faces, free, shifts[best]):
                joins += found
                break
        else:
            break
    return joins


def coincide(faces: OuterFaces, numbers: Numbers, partners: Numbers, orientation: Orientation, shift: Array) -> Mask:
    """Whether each face has the corners of its partner, with their two cells on opposite sides."""
    gaps = faces.corners[numbers] - orientation.corners(faces.corners[partners]) - shift
    return _small(faces, numbers, gaps.reshape(-1, 4, 3)) & _opposed(faces, numbers, partners)


def _small(faces: OuterFaces, numbers: Numbers, gaps: Array) -> Mask:
    along, across, inward = faces.along[numbers], faces.across[numbers], faces.inward[numbers]
    duals = np.stack([np.cross(across, inward), np.cross(inward, along), faces.normals[numbers]], axis=2)
    volumes = np.abs(np.einsum("nd,nd->n", faces.normals[numbers], inward))
    lengths = np.linalg.norm(along, axis=1) + np.linalg.norm(across, axis=1)
    in_cell = np.abs(gaps @ duals).max(axis=(1, 2), initial=0) <= TOLERANCE * volumes
    return np.asarray(in_cell & (np.abs(gaps).max(axis=(1, 2), initial=0) <= TOLERANCE * lengths))


def _opposed(faces: OuterFaces, numbers: Numbers, partners: Numbers) -> Mask:
    own, other = (np.einsum("nd,nd->n", faces.normals[numbers], faces.inward[cells]) for cells in (numbers, partners))
    return np.asarray((np.sign(own) * np.sign(other) <= 0) & (numbers != partners))


def _near(faces: OuterFaces, numbers: Numbers, pool: Numbers, tree: KDTree, shift: Array) -> tuple[Numbers, Numbers]:
    """Pairs of faces whose centres meet."""
    count = min(NEIGHBOURS, len(pool))
    partners = pool[np.ravel(tree.query(faces.centers[numbers] - shift, count)[1])]
    numbers = np.repeat(numbers, count)
    keep = _opposed(faces, numbers, partners)
    numbers, partners = numbers[keep], partners[keep]
    keep = _small(faces, numbers, (faces.centers[numbers] - faces.centers[partners] - shift)[:, None])
    return numbers[keep], partners[keep]


def _proposals(faces: OuterFaces, pool: Numbers, shift: Array) -> Numbers:
    """Rows of side, donor side, orientation and two index offsets, the best supported first."""
    if len(pool) < 2:
        return np.empty((0, 5), np.intp)
    numbers, partners = _near(faces, pool, pool, KDTree(faces.centers[pool]), shift)
    if not shift.any():
        numbers, partners = np.minimum(numbers, partners), np.maximum(numbers, partners)
    rows = []
    for number, orientation in enumerate(ORIENTATIONS):
        keep = coincide(faces, numbers, partners, orientation, shift)
        own, other = numbers[keep], partners[keep]
        numbers, partners = numbers[~keep], partners[~keep]
        offsets = orientation.order(faces.cell_of[other]) - faces.cell_of[own] * orientation.signs
        rows.append(np.column_stack([faces.side_of[own], faces.side_of[other], np.full(len(own), number), offsets]))
    maps, votes = np.unique(np.concatenate(rows), axis=0, return_counts=True)
    return maps[np.argsort(-votes, kind="stable")]


def _corner_shifts(faces: OuterFaces, free: Mask) -> Array:
    """The translations that take a corner face of one free range onto that of another."""
    corners = np.unique([side.within(a, b)[[0, 0, -1, -1], [0, -1, 0, -1]] for side, a, b in faces.ranges(free)])
    numbers, partners = (corners[index] for index in np.tril_indices(len(corners), -1))
    alike = np.abs(faces.areas[numbers] - faces.areas[partners]) <= 4 * TOLERANCE * faces.areas[numbers]
    keep = alike & _opposed(faces, numbers, partners)
    numbers, partners = numbers[keep], partners[keep]
    shifts = faces.centers[numbers] - faces.centers[partners]
    fits = [coincide(faces, numbers, partners, orientation, shifts[:, None, None]) for orientation in ORIENTATIONS]
    shifts = shifts[np.any(fits, axis=0)]
    size = float(np.ptp(faces.centers, axis=0).max())
    shifts[np.abs(shifts) < 1e-14 * size] = 0.0
    return shifts[np.unique(np.round(shifts / size, 10) + 0.0, axis=0, return_index=True)[1]]


def _join(
    side: Side, donor: Side, orientation: Orientation, offset: list[int], rectangle: Rectangle, shift: Array
) -> Join:
    # A cell that runs backwards starts at its donor's second point.
    start = [
        sign * cell + base + (sign < 0)
        for sign, cell, base in zip(orientation.signs, rectangle[:2], offset, strict=True)
    ]
    transform = [0, 0, 0]
    transform[side.axis] = (donor.axis + 1) * (-1 if side.face[1:] == donor.face[1:] else 1)
    targets = donor.tangents[::-1] if orientation.swap else donor.tangents
    for axis, target, sign in zip(side.tangents, targets, orientation.signs, strict=True):
        transform[axis] = sign * (target + 1)
    return Join(
        side.block,
        side.face,
        side.point(*rectangle[:2]),
        side.point(*rectangle[2:]),
        donor.block,
        donor.point(*(start[::-1] if orientation.swap else start)),
        (transform[0], transform[1], transform[2]),
        (float(shift[0]), float(shift[1]), float(shift[2])),
    )


def donor_points(join: Join) -> tuple[Numbers, Numbers]:
    """The indices, from 0, of the points of a join and of the donor's same points, each shaped (3, ni, nj, nk)."""
    steps = np.indices(tuple(np.subtract(join.last, join.first) + 1))
    turned = np.empty_like(steps)
    for axis, entry in enumerate(join.transform):
        turned[abs(entry) - 1] = np.sign(entry) * steps[axis]
    first, donor_first = (np.reshape(index, (3, 1, 1, 1)) - 1 for index in (join.first, join.donor_first))
    return first + steps, donor_first + turned


def _from_donor(join: Join, face: str) -> Join:
    """The same join, written from its other side."""
    first, last, start, transform = [0] * 3, [0] * 3, [0] * 3, [0] * 3
    for axis, entry in enumerate(join.transform):
        target, sign = abs(entry) - 1, 1 if entry > 0 else -1
        ends = join.donor_first[target], join.donor_first[target] + sign * (join.last[axis] - join.first[axis])
        first[target], last[target] = sorted(ends)
        start[axis] = join.first[axis] if sign > 0 else join.last[axis]
        transform[target] = sign * (axis + 1)
    low, high, origin, turned = ((a, b, c) for a, b, c in (first, last, start, transform))
    x, y, z = (0.0 - part for part in join.shift)
    return Join(join.donor, face, low, high, join.block, origin, turned, (x, y, z))
