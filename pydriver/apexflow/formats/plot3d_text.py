"""PLOT3D as text, in all the ways that Fortran writes and reads a list of numbers."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from apexflow.errors import InputError
from apexflow.formats.plot3d_layout import LONGEST_HEADER, Header, Layout, headers, longest, misfit
from apexflow.formats.source import CHUNK_SIZE, Content
from apexflow.grid.model import Array
from apexflow.text.encoding import decode, encoding_of

SPELLING = bytes.maketrans(b",\r\x1aDdQqE", b" \n eeeee")
COMMENT = re.compile(rb"[#!][^\n]*")
# Fixed-width fields may touch, and Fortran drops the E of a three-digit exponent.
FIELD = re.compile(rb"([+-]?(?:\d+\.\d*|\.\d+))(?:e([+-]?\d+)|([+-]\d{3})(?![\d.]))?")
CUT_NUMBER = re.compile(rb"(?<=\s)(?:\d+\*[+-]?\.?|[+-]\.?|\.|[+-]?[\d.*]+e[+-]?)\Z")
# Along a grid line some coordinate changes at every point, so repeat counts cannot shorten a real grid by more.
MOST_VALUES_PER_WORD = 8
MOST_CHARACTERS_PER_NUMBER = 256  # on average, with spaces and comments


def is_text(content: Content) -> bool:
    head = bytes(content[:256])
    return encoding_of(head) != "utf-8" or not re.search(rb"[\x00-\x08]", head)


def read_text_values(content: Content) -> tuple[Layout, list[Array]]:
    """The layout, and for each block its coordinates and any iblank as rows."""
    if encoding_of(bytes(content[:256])) != "utf-8":
        content = decode(bytes(content), "the file").encode()
    parts = [_numbers(chunk, line) for chunk, line in _chunks(content)]
    words = sum(len(values) for values, _ in parts)
    length = sum(len(values) if counts is None else int(counts.sum(dtype=float)) for values, counts in parts)
    if length > MOST_VALUES_PER_WORD * words + 1000:
        raise InputError(f"repeat counts turn {words:,} numbers into {length:,}, which no grid has. Check the file.")
    values = np.concatenate([values if counts is None else np.repeat(values, counts) for values, counts in parts])
    layouts = _layouts(content, values)
    layout = next((layout for layout in layouts if layout.length == length), None)
    if layout is None:
        raise misfit(layouts, length, "numbers")
    rows = layout.header.dimensions + layout.blanked
    ends = np.cumsum([rows * np.prod(size) for size in layout.header.sizes])
    return layout, [block.reshape(rows, -1) for block in np.split(values[layout.header.length :], ends[:-1])]


def check_text_stream(file: io.BufferedIOBase, head: bytes, most: int) -> None:
    """Count the numbers of a file that starts with `head`, keeping none, and refuse it unless some layout fills it."""
    layouts: list[Layout] = []
    count = limit = 0
    for chunk, line, characters in _streamed_chunks(file, encoding_of(head[:256])):
        if not layouts:
            layouts = _first_layouts(chunk)
            limit = longest(layouts, MOST_VALUES_PER_WORD * most // 2, "numbers")
        count += _count(chunk, line)
        if count > limit:
            raise misfit(layouts, count, "numbers", whole=False)
        if characters > MOST_CHARACTERS_PER_NUMBER * count + CHUNK_SIZE:
            raise InputError(
                f"the header gives {layouts[0].header}, but {characters:,} characters hold only {count:,} numbers. "
                "The file is too long for its header, or is not a grid."
            )
    if all(layout.length != count for layout in layouts):
        raise misfit(layouts, count, "numbers")


def _streamed_chunks(file: io.BufferedIOBase, encoding: str) -> Iterator[tuple[bytes, int, int]]:
    """As `_chunks`, also of a text that is one long line, with the number of characters so far."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), translate=True)
    rest, line, characters, ended = b"", 1, 0, False
    while not ended:
        ended = not (raw := file.read(CHUNK_SIZE))
        text = decoder.decode(raw, ended).replace("\xa0", " ").encode("ascii", "replace").translate(SPELLING)
        characters += len(text)
        chunk = rest + text
        start = chunk.rfind(b"\n") + 1
        if ended:
            chunk, rest = chunk[:-64] + CUT_NUMBER.sub(b"", chunk[-64:]), b""
        elif comment := COMMENT.search(chunk, start):
            chunk, rest = chunk[: comment.start()], b"#"
        else:
            end = max(start, chunk.rfind(b" ") + 1, chunk.rfind(b"\t") + 1) or len(chunk)
            chunk, rest = chunk[:end], chunk[end:]
        yield COMMENT.sub(b"", chunk), line, characters
        line += chunk.count(b"\n")


def _first_layouts(chunk: bytes) -> list[Layout]:
    start = chunk[: len(chunk) - len(b"".join(chunk.split(None, LONGEST_HEADER)[LONGEST_HEADER:]))]
    values, counts = _numbers(start, 1)
    if counts is not None:
        values = np.repeat(
            values, np.diff(np.minimum(np.cumsum(counts, dtype=float), LONGEST_HEADER), prepend=0).astype(int)
        )
    return _layouts(start, values)


def _count(chunk: bytes, first_line: int) -> int:
    """How many numbers there are. Words are counted unread, unless repeat counts or fields that touch make more."""
    codes = np.frombuffer(b" " + chunk, np.uint8)
    before, here = codes[:-1], codes[1:]
    touching = ((here == ord("-")) | (here == ord("+"))) & (before > ord(" ")) & (before != ord("e"))
    if b"*" not in chunk and not touching.any():
        return int(np.count_nonzero((before <= ord(" ")) & (here > ord(" "))))
    values, counts = _numbers(chunk, first_line)
    return len(values) if counts is None else int(counts.sum(dtype=float))


def _layouts(content: Content, values: Array) -> list[Layout]:
    layouts = [Layout(header, blanked) for header in _headers(content, values) for blanked in (False, True)]
    if not layouts:
        found = " ".join(f"{value:g}" for value in values[:4]) or "no numbers"
        raise InputError(f"expected a PLOT3D header (a block count, then each block's size), found {found}.")
    return layouts


def _chunks(content: Content) -> Iterator[tuple[bytes, int]]:
    """The text in plain spelling, a few megabytes at a time, with the line on which each chunk starts."""
    start, line = 0, 1
    while start < len(content):
        end = content.find(b"\n", start + CHUNK_SIZE) + 1 or len(content)
        chunk = bytes(content[start:end]).replace(b"\r\n", b"\n").translate(SPELLING)
        if end == len(content):  # a file cut in mid-number is reported by its length, like any other cut
            chunk = chunk[:-64] + CUT_NUMBER.sub(b"", chunk[-64:])
        yield (COMMENT.sub(b"", chunk) if b"#" in chunk or b"!" in chunk else chunk), line
        start, line = end, line + chunk.count(b"\n")


def _numbers(chunk: bytes, first_line: int) -> tuple[Array, np.ndarray | None]:
    """The numbers as written, and their repeat counts if there are any."""
    if b"*" not in chunk and b"_" not in chunk:
        try:
            return np.array(chunk.split(), float), None
        except ValueError:
            pass
    values, counts = [], []
    for line, text in enumerate(chunk.split(b"\n"), first_line):
        for word in text.split():
            count, _, number = word.rpartition(b"*")
            try:
                if b"_" in word or (b"*" in word and not (count.isdigit() and len(count) < 19)):
                    raise ValueError
                for value in _fields(number):
                    values.append(value)
                    counts.append(int(count or 1))
            except ValueError:
                found = word[:30].decode(errors="replace")
                raise InputError(f"line {line}: expected a number of a PLOT3D grid, found {found!r}.") from None
    return np.array(values, float), np.array(counts, np.int64)


def _fields(word: bytes) -> list[float]:
    try:
        return [float(word)]
    except ValueError:
        values, start = [], 0
        while (field := FIELD.match(word, start)) and (start == 0 or field[0][:1] in b"+-"):
            values.append(float(field[1] + b"e" + (field[2] or field[3] or b"0")))
            start = field.end()
        if not values or start < len(word):
            raise
        return values


def _headers(content: Content, values: Array) -> list[Header]:
    """The possible headers; only those that end with a line, if any does. A block count has a line to itself."""
    possible = list(headers([int(value) for value in takewhile(float.is_integer, values[:LONGEST_HEADER].tolist())]))
    ends, most = [0], max((header.length for header in possible), default=0)
    chunk, _ = next(_chunks(content), (b"", 1))
    for line in re.finditer(rb"\S[^\n]*", chunk):
        if ends[-1] >= most:
            break
        ends.append(ends[-1] + sum(int(word.rpartition(b"*")[0] or 1) for word in line[0].split()))
    whole_lines = [header for header in possible if header.length in ends]
    return sorted(whole_lines, key=lambda header: header.counted != (ends[1] == 1)) or possible
