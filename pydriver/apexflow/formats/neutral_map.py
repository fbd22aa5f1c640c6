"""Neutral map files: NASA Langley's lists of block sizes, boundary conditions and joins."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from apexflow.errors import InputError
from apexflow.formats.boundary_names import UNKNOWN, plain_name, type_named
from apexflow.formats.planes import flatten_boundary
from apexflow.grid.complete import JOINED, check_range
from apexflow.grid.connect import donor_points
from apexflow.grid.connect_faces import Numbers
from apexflow.grid.model import FACES, Boundary, Grid, Index
from apexflow.text.encoding import read_text

# Each face number with the directions of its two ranges.
MAP_FACES = {
    1: ("kmin", 0, 1),
    2: ("kmax", 0, 1),
    3: ("imin", 1, 2),
    4: ("imax", 1, 2),
    5: ("jmin", 2, 0),
    6: ("jmax", 2, 0),
}
FACE_NUMBERS = {face: number for number, (face, _, _) in MAP_FACES.items()}
WRITTEN_NAMES = {
    "wall": "viscous_solid",
    "slip-wall": "tangency",
    "farfield": "farfield_riem",
    "inflow": "subsonic_inflow_pt",
    "outflow": "back_pressure",
    "riemann-inflow": "farfield_riem",
    "tunnel-wall": "tangency",
    "extrapolate": "farfield_extr",
}
QUOTES = "'\"\u2018\u2019\u201c\u201d"
WORD = re.compile(rf"[{QUOTES}]+([^{QUOTES}]+)[{QUOTES}]+|([^\s,;\\]+)")
REFUSED = {"patched": "a patched", "patch": "a patched", "overset": "an overset", "chimera": "an overset"}

Row = tuple[int, list[str]]


def read_map(path: str | Path, grid: Grid) -> list[Boundary]:
    """The map's ranges, in the indices of `grid`. The map of a two-plane grid also serves its 2-D form."""
    rows = list(_rows(read_text(path)))
    line = rows[0][0] if rows else 1
    try:
        (count,) = _integers(rows[0][1] if rows else [], 1, "the number of blocks")
        if count != len(grid.blocks):
            raise InputError(f"the map has {count} blocks and the grid has {len(grid.blocks)}. Give this grid's map.")
        if len(rows) <= count:
            raise InputError(f"expected the sizes of {count} blocks, found {len(rows) - 1}. The file is truncated.")
        table = []
        for line, words in rows[1 : count + 1]:  # noqa: B007 (the handler names the line)
            table.append(_integers(words, 4, "a block's number and its three sizes"))
        if sorted(row[0] for row in table) == list(range(1, count + 1)):
            table.sort()  # otherwise the order counts: some published maps number every block 1
        sizes = [row[1:] for row in table]
        thin = []
        for (line, _), size, block in zip(rows[1:], sizes, grid.blocks, strict=False):  # noqa: B007
            thin.append(_missing_direction(size, list(block.shape[:3])))
        boundaries = []
        for line, words in rows[count + 1 :]:
            for boundary in _ranges(words, sizes, f"{path}, line {line}"):
                axis = thin[boundary.block - 1]
                if kept := boundary if axis is None else flatten_boundary(boundary, axis):
                    check_range(grid, kept)
                    boundaries.append(kept)
    except InputError as error:
        raise InputError(f"{path}, line {line}: {error}") from None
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


def _rows(text: str) -> Iterator[Row]:
    for line, content in enumerate(text.split("\n"), 1):
        words = [quoted or bare for quoted, bare in WORD.findall(re.split("[#!]", content)[0])]
        if words:
            yield line, words


def _integers(words: list[str], count: int, meaning: str) -> list[int]:
    if len(words) != count or not all(re.fullmatch(r"\+?[0-9]{1,10}(\.0*)?", word) for word in words):
        raise InputError(f"expected {meaning}, found {' '.join(words)[:60]!r}.")
    return [int(float(word)) for word in words]


def _missing_direction(size: list[int], actual: list[int]) -> int | None:
    """The direction that the map has and a 2-D grid lacks."""
    for axis in range(3):
        if size[axis] <= 2 and [*size[:axis], *size[axis + 1 :], 1] == actual:
            return axis
    if size != actual:
        stated, found = ("x".join(map(str, entries)) for entries in (size, actual))
        raise InputError(f"the map gives a block of {stated} points where the grid has {found}. Give this grid's map.")
    return None


def _ranges(words: list[str], sizes: list[list[int]], origin: str) -> list[Boundary]:
    name = words[0]
    if plain_name(name) in REFUSED:
        raise InputError(f"this is {REFUSED[plain_name(name)]} grid. Apexflow needs blocks that meet point to point.")
    if plain_name(name) == "unprocessed":
        return []
    kind = type_named(name) or f"{UNKNOWN}{name[:40]!r} ({origin})"
    if kind == JOINED or (kind == "periodic" and len(words) > 7):
        # The swap flag is not needed: the points themselves show how the two ranges lie.
        numbers = _integers(words[1:13], 12, f"block, face and two ranges for each side of {name[:40]!r}")
        return [_range(numbers[:6], sizes, kind), _range(numbers[6:], sizes, kind)]
    return [_range(_integers(words[1:], 6, f"block, face and two ranges after {name[:40]!r}"), sizes, kind)]


def _range(numbers: list[int], sizes: list[list[int]], kind: str) -> Boundary:
    block, face_number = numbers[:2]
    if not 1 <= block <= len(sizes) or face_number not in MAP_FACES:
        raise InputError(
            f"expected a block from 1 to {len(sizes)} and a face from 1 to 6, found {block} {face_number}."
        )
    face, primary, secondary = MAP_FACES[face_number]
    spans = [[1, 1] if face.endswith("min") else [size, size] for size in sizes[block - 1]]
    spans[primary], spans[secondary] = sorted(numbers[2:4]), sorted(numbers[4:6])
    i, j, k = spans
    return Boundary(block, face, (i[0], j[0], k[0]), (i[1], j[1], k[1]), kind)
