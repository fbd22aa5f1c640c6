"""The lines of a neutral map file, as NASA's tools and Construct2D write them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile

from apexflow.errors import InputError
from apexflow.formats.boundary_names import plain_name, type_named
from apexflow.grid.complete import JOINED

# Each face number with the directions of its two ranges.
Numbering = dict[int, tuple[str, int, int]]
MAP_FACES: Numbering = {
    1: ("kmin", 0, 1),
    2: ("kmax", 0, 1),
    3: ("imin", 1, 2),
    4: ("imax", 1, 2),
    5: ("jmin", 2, 0),
    6: ("jmax", 2, 0),
}
CONSTRUCT2D_FACES: Numbering = {1: ("imin", 1, 2), 2: ("imax", 1, 2), 3: ("jmin", 0, 2), 4: ("jmax", 0, 2)}

QUOTES = "'\"\u2018\u2019\u201c\u201d"
WORD = re.compile(rf"[{QUOTES}]+([^{QUOTES}]+)[{QUOTES}]+|([^\s,;\\]+)")
INTEGER = re.compile(r"\+?[0-9]{1,10}(\.0*)?")
FLAGS = {"true": True, "t": True, "false": False, "f": False}
REFUSED = {"patched": "a patched", "patch": "a patched", "overset": "an overset", "chimera": "an overset"}

Size = list[int]
Row = tuple[int, list[str]]  # a line's number and its words


@dataclass(frozen=True)
class MapRange:
    """In the map's own directions."""

    block: int
    size: Size  # of the block
    face: str
    spans: list[tuple[int, int]]


@dataclass(frozen=True)
class Entry:
    line: int
    name: str
    ranges: list[MapRange]
    carries_loads: bool


@dataclass(frozen=True)
class _Fields:
    """An entry whose face numbers have no meaning yet."""

    line: int
    name: str
    sides: list[list[int]]  # block, face, and first and last in two directions
    flag: bool


def parse_map(text: str, shapes: list[Size]) -> tuple[list[list[int]], list[Entry]]:
    """For each block the grid's direction that stands for each of the map's, and the entries."""
    rows, count = list(_rows(text)) or [(1, [])], len(shapes)
    with at_line(rows[0][0]):
        (stated,) = _integers(rows[0][1], 1, "the number of blocks")
        if stated != count:
            raise InputError(f"the map has {stated} blocks and the grid has {count}. Give this grid's map.")
        if len(rows) <= count:
            raise InputError(f"expected the sizes of {count} blocks, found {len(rows) - 1}. The file is truncated.")
    sizes, directions = [], []
    for (line, size), shape in zip(_sizes(rows[1 : count + 1], shapes), shapes, strict=True):
        with at_line(line):
            directions.append(_directions(size, shape))
        sizes.append(size)
    listed = []
    for line, words in rows[count + 1 :]:
        with at_line(line):
            listed.append(_fields(line, words, count))
    listed = [fields for fields in listed if plain_name(fields.name) != "unprocessed"]
    numbering = _numbering(listed, sizes, "construct2d" in text.lower())
    entries = []
    for fields in listed:
        with at_line(fields.line):
            ranges = [_range(side, sizes, numbering) for side in fields.sides]
        entries.append(Entry(fields.line, fields.name, ranges, fields.flag))
    return directions, entries


@contextmanager
def at_line(line: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None


def _rows(text: str) -> Iterator[Row]:
    for line, content in enumerate(text.split("\n"), 1):
        words = [quoted or bare for quoted, bare in WORD.findall(re.split("[#!]", content)[0])]
        if words:
            yield line, words


def _integers(words: list[str], count: int, meaning: str) -> list[int]:
    if len(words) != count or not all(map(INTEGER.fullmatch, words)):
        raise InputError(f"expected {meaning}, found {' '.join(words)[:60]!r}.")
    return [int(float(word)) for word in words]


def _sizes(rows: list[Row], shapes: list[Size]) -> list[tuple[int, Size]]:
    """Each block's line and size, in the grid's order."""
    table = []
    for place, ((line, words), shape) in enumerate(zip(rows, shapes, strict=True), 1):
        with at_line(line):
            numbers = _integers(words, 3 if len(words) == 3 else 4, "a block's number and its three sizes")
        if len(numbers) == 3:  # the block's number is left out, or KDIM is
            numbers = [*numbers, 1] if [*numbers, 1] == [place, *shape] else [place, *numbers]
        table.append((numbers[0], line, numbers[1:]))
    if sorted(row[0] for row in table) == list(range(1, len(rows) + 1)):
        table.sort()  # otherwise the order counts: some published maps number every block 1
    return [row[1:] for row in table]


def _directions(size: Size, shape: Size) -> list[int]:
    """The sizes may differ where one has a single plane, and the other one or two in any direction."""
    if size == shape:
        return [0, 1, 2]
    for own in range(3):
        for other in (own, 2, 1, 0):
            rest = [axis for axis in range(3) if axis != other]
            planes = sorted([size[own], shape[other]])
            if planes in ([1, 1], [1, 2]) and size[:own] + size[own + 1 :] == [shape[axis] for axis in rest]:
                return [*rest[:own], other, *rest[own:]]
    stated, found = ("x".join(map(str, entries)) for entries in (size, shape))
    raise InputError(f"the map gives a block of {stated} points where the grid has {found}. Give this grid's map.")


def _fields(line: int, words: list[str], blocks: int) -> _Fields:
    length = 1 + len(list(takewhile(lambda word: word[0].isalpha(), words[1:])))
    name, rest = " ".join(words[:length]), words[length:]
    kind, shown = type_named(name), repr(name[:40])
    if plain_name(name) in REFUSED:
        raise InputError(f"this is {REFUSED[plain_name(name)]} grid. Apexflow needs blocks that meet point to point.")
    if kind == JOINED or (kind in ("periodic", None) and len(rest) >= 12):
        # The swap flag is not needed: the points themselves show how the two ranges lie.
        numbers, extra = _integers(rest[:12], 12, f"block, face and two ranges for each side of {shown}"), rest[13:]
    else:
        numbers, extra = _integers(rest[:6], 6, f"block, face and two ranges after {shown}"), rest[6:]
    flag = FLAGS.get(extra[0].strip(".").lower()) if len(extra) == 1 else None
    is_direction = kind == "collapsed" and len(extra) == 1 and re.fullmatch(r"[12](\.0*)?", extra[0])
    if kind and extra and flag is None and not is_direction:
        raise InputError(
            f"expected nothing more after the ranges of {shown}, found {' '.join(extra)[:60]!r}. "
            "Start a remark with #, and give values in a [[boundary]] table."
        )
    sides = [numbers[start : start + 6] for start in range(0, len(numbers), 6)]
    for block, face, *_ in sides:
        if not 1 <= block <= blocks or face not in MAP_FACES:
            raise InputError(f"expected a block from 1 to {blocks} and a face from 1 to 6, found {block} {face}.")
    return _Fields(line, name, sides, flag is not False)


def _numbering(listed: list[_Fields], sizes: list[Size], signed: bool) -> Numbering:
    """Construct2D numbers the four edges of a 2-D block, where NASA numbers six faces."""
    sides = [side for fields in listed for side in fields.sides]
    if not sides or any(size[2] > 1 for size in sizes):
        return MAP_FACES
    for _, face, *spans in sides:
        if face not in (3, 4):
            return CONSTRUCT2D_FACES if face < 3 and spans[2:] == [1, 1] else MAP_FACES
    if signed:
        return CONSTRUCT2D_FACES
    # Faces 3 and 4 run along j for NASA, and along i for Construct2D.
    reaches = [(max(side[2:4]), sizes[side[0] - 1]) for side in sides]
    fitting = [axis for axis in (0, 1) if all(reach <= size[axis] for reach, size in reaches)]
    if len(fitting) == 2:
        fitting = [axis for axis in fitting if any(reach == size[axis] for reach, size in reaches)] or fitting
    if len(fitting) == 2:
        raise InputError(
            f"line {listed[0].line}: faces 3 and 4 of a 2-D map are imin and imax for NASA, but jmin and jmax for "
            "Construct2D, and both fit. List the other faces too, or give these in [[boundary]] tables."
        )
    return CONSTRUCT2D_FACES if fitting == [0] else MAP_FACES


def _range(side: list[int], sizes: list[Size], numbering: Numbering) -> MapRange:
    block, number = side[:2]
    if number not in numbering:
        raise InputError(f"expected a face from 1 to 4, as this 2-D map has Construct2D's numbers, found {number}.")
    size, (face, primary, secondary) = sizes[block - 1], numbering[number]
    if numbering is MAP_FACES and number < 3 and size[2] == 1 < size[1] and side[4:] == [1, 1]:
        raise InputError(f"face {number} is numbered as by Construct2D, but earlier faces as by NASA. Keep to one way.")
    spans = [(1, 1) if face.endswith("min") else (points, points) for points in size]
    spans[primary], spans[secondary] = (min(side[2:4]), max(side[2:4])), (min(side[4:]), max(side[4:]))
    return MapRange(block, size, face, spans)
