"""Tells the points of a section file from its title, labels and notes."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from apexflow.arrays import Array
from apexflow.errors import InputError
from apexflow.text.encoding import read_text

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
BRACKETED = re.compile(r"\((\d*\.?\d+)\)")
NO_ORDINATE = re.compile(r"\.{2,}|-{2,}|\N{HORIZONTAL ELLIPSIS}+")  # as in NACA's tables
LONGEST_NOTE = 3  # lines of two numbers; more may be another section
MOST_LABELS = 40  # lines of text among the numbers at which the points may end


@dataclass(frozen=True)
class Line:
    """`values` holds the number in each field, or None."""

    number: int
    text: str
    fields: list[str]
    values: list[float | None]

    @property
    def is_row(self) -> bool:
        return len(self.values) > 1 and None not in self.values


def read_lines(path: Path) -> list[Line]:
    """Those that hold anything but a comment or a station with no ordinate."""
    text = read_text(path)
    # A spreadsheet puts negative numbers in brackets. A table with minus signs means something else by them.
    brackets_negate = len(BRACKETED.findall(text)) >= len(re.findall(r"(?<![\w.])-\d*\.\d*[1-9]", text))
    lines = []
    for number, line in enumerate(text.splitlines(), start=1):
        fields = _fields(line, brackets_negate)
        values = [float(field) if NUMBER.fullmatch(field) and np.isfinite(float(field)) else None for field in fields]
        if fields and not (len(fields) == 2 and NO_ORDINATE.fullmatch(fields[1])):
            lines.append(Line(number, line.strip(), fields, values))
    return lines


def extents(lines: list[Line]) -> list[slice]:
    """The stretches of lines that may hold the points, with only notes outside them. The last holds every row."""
    rows = [index for index, line in enumerate(lines) if line.is_row]
    if not rows:
        return [slice(0, 0)]
    breaks = [(before, after) for before, after in pairwise(rows) if after > before + 1][:MOST_LABELS]
    starts = [after for before, after in breaks if rows.index(before) < LONGEST_NOTE][::-1]
    width = len(lines[rows[len(rows) // 8]].values)
    alike = [index for index in rows if len(lines[index].values) == width]
    # After an empty line too, if it is the only one near the end.
    breaks += [pair for pair in pairwise(rows[-LONGEST_NOTE - 1 :]) if np.ptp([lines[i].number for i in pair]) > 1][:1]
    stops = sorted({before + 1 for before, _ in breaks if sum(index > before for index in alike) <= LONGEST_NOTE})
    return [slice(start, stop) for stop in (*stops, rows[-1] + 1) for start in (*starts, rows[0]) if start < stop]


def points_in(path: Path, lines: list[Line], extent: slice) -> tuple[Array, list[int]]:
    """The (x, z) rows and their line numbers. Text may label the surfaces, but not stand in place of a number."""
    for line in lines[extent]:
        if not line.is_row and (line.values[0] is not None or (len(line.values) == 2 and line.values[1] is not None)):
            raise _damaged(path, line)
    rows = [line for line in lines[extent] if line.is_row]
    if len(rows) > 1 and len(rows[0].values) == 4 and len(rows[1].values) == 2:  # the domain line of ISES and MSES
        rows = rows[1:]
    for row in rows:
        if len(row.values) != len(rows[0].values) or len(row.values) > 3:
            raise InputError(
                f"{path}, line {row.number}: found {len(row.values)} numbers. Give x and z on every line; "
                "with decimal commas, part them by a space or a semicolon."
            )
    table = np.array([row.values for row in rows], dtype=float).reshape(len(rows), -1 if rows else 2)
    if len(rows) > 2:
        if extent.start > 0 and _continues(lines[extent.start - 1], table[2::-1, 0]):
            raise _damaged(path, lines[extent.start - 1])
        for line in lines[extent.stop : extent.stop + 1]:
            if _continues(line, table[-3:, 0]) or _has_mistyped_x(line):
                raise _damaged(path, line)
    points, numbers = _two_columns(path, table) if table.shape[1] == 3 else table, [row.number for row in rows]
    if len(points) <= 3 or not _is_count_line(points):
        return points, numbers
    if points[0].sum() != len(points) - 1:
        raise InputError(
            f"{path}, line {numbers[0]}: announces {points[0, 0]:g} + {points[0, 1]:g} points, "
            f"but {len(points) - 1} follow. Correct the counts or restore the missing points."
        )
    return points[1:], numbers[1:]


def refuse_unread_side(path: Path, lines: list[Line]) -> None:
    """For a file that seems to hold one side alone. Several notes that begin with a number may be the other."""
    notes = [line for line in lines if not line.is_row and line.values[0] is not None]
    if len(notes) > 1:
        raise _damaged(path, notes[0])


def _continues(line: Line, column: Array) -> bool:
    """Whether the line begins with what could be the column's next value, so that it is a point and not a note."""
    step, value = column[-1] - column[-2], line.values[0]
    return value is not None and 0.0 < (value - column[-1]) * step <= 2.0 * step**2 and abs(step) < np.ptp(column)


def _has_mistyped_x(line: Line) -> bool:
    is_pair = len(line.values) == 2 and line.values[0] is None and line.values[1] is not None
    return is_pair and bool(re.fullmatch(r"[\d.]*.[\d.]*", line.fields[0])) and "." in line.fields[0]


def _damaged(path: Path, line: Line) -> InputError:
    return InputError(f"{path}, line {line.number}: expected x and z, found {line.text[:60]!r}. Keep just those two.")


def _fields(line: str, brackets_negate: bool) -> list[str]:
    line = re.split(r"[#!]", line)[0].replace("\N{MINUS SIGN}", "-").strip().lower()
    line = BRACKETED.sub(r"-\1", line) if brackets_negate else line
    quoted_apart = re.search(r"[\"'],|,[\"']", line)
    line = re.sub(r"[\"'],[\"']?|,[\"']", ";", line) if quoted_apart else line
    line = re.sub(r"[\"'()]", " ", line).strip(" \t,")
    fields = [field for field in re.split(r"[\s;|]+", line) if field]
    decimal_comma = len(fields) > 1 and "." not in line and all(re.fullmatch(r"[^,]+(,[^,]+)?", f) for f in fields)
    line = line.replace(",", "." if decimal_comma else " ")
    return [re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", field) for field in re.split(r"[\s;|]+", line) if field]


def _two_columns(path: Path, table: Array) -> Array:
    """Drops a row number, the constant coordinate of a curve from a CAD program, or a slope."""
    steps = np.diff(table, axis=0)
    varying = steps.any(axis=0)
    if np.all(steps[:, 0] == 1.0):
        return table[:, 1:]
    if varying.sum() == 2:
        return table[:, varying]
    if np.median(np.abs(table[1:, 2] * steps[:, 0] - steps[:, 1])) < 0.3 * np.median(np.abs(steps[:, 1])):
        return table[:, :2]
    raise InputError(f"{path}: has three columns, and it is not clear which are x and z. Keep only those two.")


def _is_count_line(points: Array) -> bool:
    first, rest = points[0], points[1:]
    whole = bool(np.all(first == np.round(first)) and first.min() >= 2)
    return whole and rest[0, 0] < rest[:, 0].min() + 0.02 * np.ptp(rest[:, 0])
