"""PLOT3D as raw binary or Fortran records, in either byte order."""

import io
from bisect import bisect_right
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Literal

import numpy as np

from apexflow.errors import InputError
from apexflow.formats.plot3d_layout import LONGEST_HEADER, Layout, headers, longest, misfit
from apexflow.formats.source import Content, skip
from apexflow.grid.model import Array

Order = Literal["little", "big"]
ORDERS: tuple[Order, ...] = ("little", "big")


@dataclass
class Stream:
    """A file's data with any record marks left out."""

    content: Content
    order: Order
    mark: int = 0  # the width of a record mark
    places: list[int] = field(default_factory=list)  # where each unbroken chunk starts in the file
    starts: list[int] = field(default_factory=lambda: [0])  # and in the stream, then the stream's length
    records: list[int] = field(default_factory=list)  # where each record ends in the stream
    damage: str = ""

    def add(self, place: int, length: int) -> None:
        self.places.append(place)
        self.starts.append(self.starts[-1] + length)

    def read(self, start: int, count: int, kind: str, width: int) -> np.ndarray:
        chunks, end = [], min(start + count * width, self.starts[-1] - (self.starts[-1] - start) % width)
        while start < end:
            chunk = bisect_right(self.starts, start) - 1
            place, length = self.places[chunk] + start - self.starts[chunk], min(end, self.starts[chunk + 1]) - start
            chunks.append(memoryview(self.content)[place : place + length])
            start += length
        data = chunks[0] if len(chunks) == 1 else b"".join(chunks)
        return np.frombuffer(data, f"{'<' if self.order == 'little' else '>'}{kind}{width}")


def read_binary_values(content: Content) -> tuple[Layout, list[Array], str]:
    """The layout, for each block its coordinates and any iblank as rows, and the form in words."""
    candidates = _candidates(content)
    for stream, layouts in candidates:
        for layout in layouts:
            if layout.length == stream.starts[-1] and not stream.damage:
                blocks = _blocks(stream, layout)
                if not _holds_integers(blocks[0][: layout.header.dimensions], layout.real):
                    form = f"{'Fortran records' if stream.records else 'raw binary'}, {stream.order}-endian"
                    return layout, blocks, form
    stream, layouts = min(candidates, key=lambda pair: min(layout.length for layout in pair[1]))
    if stream.damage:
        raise InputError(f"the header gives {layouts[0].header}, but {stream.damage}. Copy the file again.")
    raise misfit(layouts, stream.starts[-1], "bytes of data" if stream.records else "bytes")


def check_binary_stream(file: io.BufferedIOBase, head: bytes, most: int) -> None:
    """Read through a file that starts with `head`, keeping nothing, and refuse it unless some layout fills it."""
    faults = []
    for stream, layouts in sorted(_candidates(head), key=lambda pair: min(layout.length for layout in pair[1])):
        unit = "bytes of data" if stream.mark else "bytes"
        file.seek(0)
        try:
            limit = longest(layouts, most, unit)
            length = _skip_records(file, stream, layouts[0], limit) if stream.mark else skip(file, limit + 1)
            if all(layout.length != length for layout in layouts):
                raise misfit(layouts, length, unit, whole=length <= limit)
        except InputError as fault:
            faults.append(fault)
        else:
            return
    raise faults[0]


def _candidates(content: Content) -> list[tuple[Stream, list[Layout]]]:
    """Each way to read the file that starts with a header."""
    marked = [_records(content, order, width) for width, order in product((4, 8), ORDERS)]
    streams = [stream for stream in marked if stream.records]
    streams += [Stream(content, order, 0, [0], [0, len(content)]) for order in ORDERS]
    candidates = [(stream, layouts) for stream in streams if (layouts := _layouts(stream))]
    if not candidates:
        raise InputError(
            "expected a PLOT3D or CGNS grid, found binary data with no header of either "
            f"(it starts with the bytes {bytes(content[:12]).hex(' ')})."
        )
    return [(stream, layouts) for stream, layouts in candidates if stream.records] or candidates


def _skip_records(file: io.BufferedIOBase, stream: Stream, layout: Layout, limit: int) -> int:
    """The length of the data, or a little more than `limit`."""
    total, width = 0, stream.mark
    while total <= limit and (mark := file.read(width)):
        length, unsigned = _size(mark, stream), int.from_bytes(mark, stream.order)
        passed = skip(file, min(length, limit + 1 - total))
        total += passed
        end = file.read(width)
        if passed == length != _size(end, stream) and unsigned >= length + width:
            total += width + skip(file, min(unsigned - length - width, max(limit - total, 0)))  # one of up to 4 GB
            end = file.read(width)
        if total <= limit and (not length or len(end) < width or (end != mark and _size(end, stream) != length)):
            raise InputError(
                f"the header gives {layout.header}, but the file is truncated or damaged in the Fortran record that "
                f"ends after {total:,} bytes of data. Copy the file again."
            )
    return total


def _size(mark: bytes, stream: Stream) -> int:
    return abs(int.from_bytes(mark, stream.order, signed=True))


def _records(content: Content, order: Order, width: int) -> Stream:
    """Follow the record marks. A record over 2 GB comes in parts, each but the last with a negative first mark."""

    def mark(place: int, signed: bool = True) -> int:
        return int.from_bytes(content[place : place + width], order, signed=signed)

    stream, place = Stream(content, order, width), 0
    while place < len(content):
        first = mark(place)
        if first < 0 and mark(place + width + mark(place, signed=False)) == first:
            first = mark(place, signed=False)  # some compilers write one record of up to 4 GB
        length, start = abs(first), place + width
        record = f"Fortran record {len(stream.records) + 1}"
        if start + length + width > len(content):
            found = max(len(content) - start - width, 0)
            stream.damage = f"the file is truncated: expected {length:,} bytes in {record}, found {found:,}"
            break
        if length == 0 or length not in (abs(mark(start + length)), mark(start + length, signed=False)):
            stream.damage = f"{record} is damaged: expected the end mark {length:,}, found {mark(start + length):,}"
            break
        stream.add(start, length)
        if first > 0:
            stream.records.append(stream.starts[-1])
        place = start + length + width
    return stream


def _layouts(stream: Stream) -> list[Layout]:
    layouts = []
    for integer in (4, 8):
        for header in headers(stream.read(0, LONGEST_HEADER, "i", integer).tolist()):
            if stream.records:
                first_record = (1 if header.counted else header.length) * integer
                if header.length * integer not in stream.records or stream.records[0] != first_record:
                    continue
            layouts += [Layout(header, blanked, integer, real) for blanked, real in product((False, True), (8, 4))]
    return layouts


def _blocks(stream: Stream, layout: Layout) -> list[Array]:
    blocks, start = [], layout.header.length * layout.integer
    dimensions, records = layout.header.dimensions, set(stream.records)
    each_point = dimensions * layout.real + layout.blanked * layout.integer
    for size in layout.header.sizes:
        plane = size[0] * size[1]
        # The "planes" form has a record of x, y and z for each k.
        by_planes = all(start + (k + 1) * plane * each_point in records for k in range(size[-1])) and dimensions == 3
        if by_planes and size[2] == 3 and not layout.blanked:
            by_planes = _is_smoother_by_planes(stream.read(start, 9 * plane, "f", layout.real))
        count = plane if by_planes else prod(size)
        block = np.empty((dimensions + layout.blanked, prod(size)))
        for first in range(0, prod(size), count):
            for row in range(len(block)):
                kind, width = ("f", layout.real) if row < dimensions else ("i", layout.integer)
                with np.errstate(invalid="ignore"):
                    block[row, first : first + count] = stream.read(start, count, kind, width)
                start += count * width
        blocks.append(block)
    return blocks


def _holds_integers(coordinates: Array, width: int) -> bool:
    """Whether sizes or iblank have been taken for coordinates: small integers read as reals are subnormal."""
    sample = coordinates[:, :: coordinates.shape[1] // 1000 + 1]
    subnormal = (sample != 0) & (np.abs(sample) < np.finfo(f"f{width}").tiny)
    return bool(subnormal[0, 0] or subnormal.mean() > 0.1)


def _is_smoother_by_planes(values: np.ndarray) -> bool:
    """Three equal records are three planes or x, y and z. Read rightly, k lines are the shorter."""
    sheets = np.nan_to_num(values.astype(float)).clip(-1e100, 1e100).reshape(3, 3, -1)
    return bool(np.abs(np.diff(sheets, axis=0)).sum() < np.abs(np.diff(sheets, axis=1)).sum())
