"""Neutral map files: NASA Langley's lists of block sizes, boundary conditions and joins."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from apexflow.catalog import BODY_WALLS, BOUNDARY_TYPES
from apexflow.errors import ApexflowWarning, InputError
from apexflow.formats.boundary_names import UNKNOWN, plain_name, type_named
from apexflow.formats.neutral_map_lines import MAP_FACES, Entry, MapRange, at_line, parse_map
from apexflow.grid.complete import check_range
from apexflow.grid.connect import donor_points
from apexflow.grid.connect_faces import Numbers
from apexflow.grid.model import FACES, Array, Boundary, Grid, Index, SourcedBoundary
from apexflow.text.encoding import decode, read_bytes

FACE_NUMBERS = {face: number for number, (face, _, _) in MAP_FACES.items()}
WRITTEN_NAMES = {kind.name: kind.neutral_map for kind in BOUNDARY_TYPES if kind.neutral_map}
# NASA's hemisphere-cylinder generator writes the swap flag as the four bytes of a Fortran logical.
RAW_FLAG = re.compile(rb"(?<= )(\0{4}|\x01\0{3})(?=\r?\n)")
ROTATED = re.compile(r"periodic\w*\d(deg|degrees?)")  # as periodic_1deg, on the sides of NASA's axisymmetric grids
AXISYMMETRIC = (
    "so the flow is axisymmetric, but a 2-D grid is solved as plane flow. Give the 3-D form of the grid, a thin wedge."
)


def read_map(path: str | Path, grid: Grid) -> list[Boundary]:
    """The map's ranges, in the indices of `grid`. The maps of a grid's 2-D and two-plane forms serve each other."""
    boundaries: list[Boundary] = []
    notes: dict[str, int] = {}
    text = decode(RAW_FLAG.sub(b"", read_bytes(path)), path)
    try:
        directions, entries = parse_map(text, [list(block.shape[:3]) for block in grid.blocks])
        for entry in entries:
            for part in entry.ranges:
                with at_line(entry.line):
                    placed = _place(entry, part, directions[part.block - 1], grid, f"{path}, line {entry.line}")
                if placed:
                    boundaries.append(placed)
                    notes.setdefault(_note(entry, placed), entry.line)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    for note, line in notes.items():
        if note:
            warnings.warn(f"{path}, line {line}: {note}", ApexflowWarning, stacklevel=2)
    return boundaries


def write_map(path: str | Path, grid: Grid) -> None:
    """Write the kinds of a complete grid's conditions, and its joins, each from one side."""
    lines = ["# Neutral Map File", "# Block  IDIM  JDIM  KDIM", f"{len(grid.blocks):7d}"]
    lines += [_columns([number, *block.shape[:3]]) for number, block in enumerate(grid.blocks, 1)]
    lines.append(
        f"{'# Type':21}"
        + _columns([name for n in "12" for name in (f"B{n}", f"F{n}", "S1", "E1", "S2", "E2")])
        + "   Swap"
    )
    for boundary in grid.boundaries:
        name = WRITTEN_NAMES.get(boundary.type, boundary.type)
        lines.append(f"{name!r:21}" + _columns(_entry(boundary.block, boundary.face, boundary.first, boundary.last)))
    for join in grid.joins:
        _, other = donor_points(join)
        start, end = other[:, 0, 0, 0] + 1, other[:, -1, -1, -1] + 1
        through = join.transform[FACES.index(join.face) // 2]
        donor_face = FACES[2 * abs(through) - 2 + (join.face.endswith("max") != (through > 0))]
        if (join.block, join.face, join.first) < (join.donor, donor_face, tuple(np.minimum(start, end))):
            primary, donor_primary = (MAP_FACES[FACE_NUMBERS[face]][1] for face in (join.face, donor_face))
            swap = "false" if abs(join.transform[primary]) - 1 == donor_primary else "true"
            sides = _entry(join.block, join.face, join.first, join.last) + _entry(join.donor, donor_face, start, end)
            lines.append(f"{'one-to-one'!r:21}" + _columns([*sides, swap]))
    Path(path).write_text("\n".join([*lines, ""]), encoding="utf-8")


def _entry(block: int, face: str, first: Index | Numbers, last: Index | Numbers) -> list[int]:
    _, primary, secondary = MAP_FACES[FACE_NUMBERS[face]]
    return [block, FACE_NUMBERS[face], first[primary], last[primary], first[secondary], last[secondary]]


def _columns(entries: Sequence[object]) -> str:
    return "".join(f" {entry!s:>6}" for entry in entries)


def _place(entry: Entry, part: MapRange, directions: list[int], grid: Grid, source: str) -> Boundary | None:
    """The range on the grid; None if it lies on the plane of a 2-D grid."""
    block, name = grid.blocks[part.block - 1], entry.name[:40]
    normal, end = divmod(FACES.index(part.face), 2)
    rotated = ROTATED.fullmatch(plain_name(name))
    if block.shape[directions[normal]] == 1:
        if rotated:
            raise InputError(f"{name!r} marks the side of a wedge, {AXISYMMETRIC}")
        return None
    first, last = [0] * 3, [0] * 3
    for axis, target in enumerate(directions):
        span = part.spans[axis]
        if part.size[axis] != block.shape[target]:
            if span != (1, part.size[axis]):
                raise InputError(f"expected {'ijk'[axis]} = [1, {part.size[axis]}], found {list(span)}.")
            span = (block.shape[target] if end else 1,) * 2 if axis == normal else (1, block.shape[target])
        first[target], last[target] = span
    kind = type_named(name) or f"{UNKNOWN}{name!r} ({source})"
    face = FACES[2 * directions[normal] + end]
    boundary = SourcedBoundary(
        part.block, face, (first[0], first[1], first[2]), (last[0], last[1], last[2]), kind, source=source
    )
    check_range(grid, boundary)
    points = block[tuple(slice(start - 1, stop) for start, stop in zip(first, last, strict=True))].reshape(-1, 3)
    if kind == "collapsed" and 1 in block.shape[:3] and _is_an_axis(points, block):
        raise InputError(f"{name!r} marks an axis, {AXISYMMETRIC}")
    if rotated and block.shape[directions[normal]] == 2 and _is_flat(points):
        return replace(boundary, type="symmetry")
    return boundary


def _note(entry: Entry, boundary: Boundary) -> str:
    if boundary.type == "symmetry" and ROTATED.fullmatch(plain_name(entry.name)):
        return "the periodic sides of the wedge are taken as symmetry planes, which holds for flow without swirl."
    if boundary.type in BODY_WALLS and not entry.carries_loads:
        return "the map leaves this wall out of the forces, but Apexflow's loads are those of all walls."
    return ""


def _is_an_axis(points: Array, block: Array) -> bool:
    """Whether an edge of a 2-D block is a line along x, not a point."""
    length, *widths = np.ptp(points, axis=0)
    return bool(length > 1e-3 * np.ptp(block[..., 0]) and max(widths) < 1e-3 * length)


def _is_flat(points: Array) -> bool:
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(extents[2] <= 1e-4 * extents[1])
