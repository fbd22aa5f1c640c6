"""Section coordinate files: Selig, Lednicer, or the upper surface of a symmetric section."""

import re
from pathlib import Path

import numpy as np

from apexflow.arrays import Array
from apexflow.errors import InputError
from apexflow.geometry.sections import Section, from_surfaces
from apexflow.text.encoding import read_text

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
LAYOUTS = "List x and z from the trailing edge round the nose and back (Selig), or each side from the nose (Lednicer)."


def read_section(path: Path) -> Section:
    """The chord may have any length and position; the section is not rotated."""
    points, lines = _read_points(path)
    if len(points) > 3 and _is_count_line(points):
        if points[0].sum() != len(points) - 1:
            raise InputError(
                f"{path}, line {lines[0]}: announces {points[0, 0]:g} + {points[0, 1]:g} points, "
                f"but {len(points) - 1} follow. Correct the counts or restore the missing points."
            )
        points, lines = points[1:], lines[1:]
    if len(points) < 3 or np.ptp(points[:, 0]) == 0.0:
        raise InputError(f"{path}: found {len(points)} lines of just x and z, which do not make a section. {LAYOUTS}")
    upper, lower = _surfaces(path, points, lines)
    chord = np.ptp(points[:, 0])
    if abs(upper[-1, 0] - lower[-1, 0]) > 0.02 * chord:
        raise InputError(
            f"{path}: one surface ends at x = {upper[-1, 0]:g} and the other at x = {lower[-1, 0]:g}. "
            "The file may be cut short; both must reach the trailing edge."
        )
    x = np.linspace(upper[0, 0], upper[-1, 0], 101)[1:-1]
    gap = np.interp(x, *upper.T) - np.interp(x, *lower.T)
    if gap.sum() < 0.0:
        upper, lower, gap = lower, upper, -gap
    if gap.min() < -1.0e-4 * chord:
        raise InputError(f"{path}: the surfaces cross at x = {x[gap.argmin()]:g}. Check the signs of z there.")
    if not 0.0 < gap.max() <= 0.4 * chord:
        raise InputError(
            f"{path}: the section is {gap.max() / chord:.0%} thick; it must be above 0 and at most 40%. "
            'Give x, then z, in the same unit, or use section = "flat".'
        )
    return from_surfaces(upper, lower)


def _fields(line: str) -> list[str]:
    line = re.split(r"[#!]", line)[0].replace("\N{MINUS SIGN}", "-").strip().lower()
    line = re.sub(r"\((\d*\.?\d+)\)", r"-\1", line)  # as a spreadsheet can show a negative number
    quoted_apart = re.search(r"[\"'],|,[\"']", line)
    line = re.sub(r"[\"'],[\"']?|,[\"']", ";", line) if quoted_apart else line
    line = re.sub(r"[\"'()]", " ", line).strip(" \t,")
    fields = [field for field in re.split(r"[\s;|]+", line) if field]
    decimal_comma = len(fields) > 1 and "." not in line and all(re.fullmatch(r"[^,]+(,[^,]+)?", f) for f in fields)
    line = line.replace(",", "." if decimal_comma else " ")
    return [re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", field) for field in re.split(r"[\s;|]+", line) if field]


def _read_points(path: Path) -> tuple[Array, list[int]]:
    """Text may stand above the points, below them and between the two surfaces, but not in place of a number."""
    rows: list[list[float]] = []
    lines: list[int] = []
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        fields = _fields(line)
        numeric = [bool(NUMBER.fullmatch(field)) and np.isfinite(float(field)) for field in fields]
        if len(fields) > 1 and all(numeric):
            rows.append([float(field) for field in fields])
            lines.append(number)
        elif fields and (rows or "." in fields[0]) and (numeric[0] or (rows and len(fields) == 2 and numeric[1])):
            raise InputError(
                f"{path}, line {number}: expected x and z, found {line.strip()[:60]!r}. Keep just those two."
            )
    if len(rows) > 1 and len(rows[0]) == 4 and len(rows[1]) == 2:  # the domain line of ISES and MSES
        rows, lines = rows[1:], lines[1:]
    for row, number in zip(rows, lines, strict=True):
        if len(row) != len(rows[0]) or len(row) > 3:
            raise InputError(
                f"{path}, line {number}: found {len(row)} numbers. Give x and z on every line; "
                "with decimal commas, part them by a space or a semicolon."
            )
    table = np.array(rows).reshape(len(rows), -1 if rows else 2)
    return (_two_columns(path, table) if table.shape[1] == 3 else table), lines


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


def _surfaces(path: Path, points: Array, lines: list[int]) -> tuple[Array, Array]:
    """The two sides, each from a shared nose with x rising."""
    x, line = points[:, 0], np.array(lines)
    order = np.arange(len(x))
    nose, tail = int(x.argmin()), int(x.argmax())
    chord = np.ptp(x)
    step = np.diff(x)
    if np.all(step >= 0.0) or np.all(step <= 0.0):
        side = points if nose < tail else points[::-1]
        if abs(side[-1, 1] - side[0, 1]) > 0.01 * chord or side[:, 1].min() < side[0, 1] - 1.0e-6 * chord:
            raise InputError(f"{path}: holds one surface only, and not the top of a symmetric section. {LAYOUTS}")
        side = side[np.concatenate([[True], np.diff(side[:, 0]) > 0.0])] - side[0]
        return side, side * (1.0, -1.0)
    if x[0] > x[nose] + 0.5 * chord:
        jump = int(step.argmax())
        restarts = step[jump] > 0.9 * chord  # both sides run from the tail
        sides = [order[jump::-1], order[:jump:-1]] if restarts else [order[nose::-1], order[nose:]]
    else:
        jump = int(step.argmin())
        restarts = step[jump] < -0.9 * chord
        sides = [order[: jump + 1], order[jump + 1 :]] if restarts else [order[: tail + 1], order[: tail - 1 : -1]]
    trimmed = []
    for rows in sides:
        # Points ahead of the foremost one belong to the nose, and those after the last x to a blunt base.
        rows = rows[int(x[rows].argmin()) : int(x[rows].argmax()) + 1]
        back = np.flatnonzero(np.diff(x[rows]) < 0.0)
        if back.size or rows.size < 2:
            place = f", line {line[rows[back[0] + 1]]}" if back.size else ""
            raise InputError(f"{path}{place}: x turns back along a surface. {LAYOUTS}")
        trimmed.append(points[rows][np.concatenate([[True], np.diff(x[rows]) > 0.0])])
    front = points[x == x[nose]].mean(axis=0)
    front[0] = x[nose]
    first, second = (np.vstack([front, side[side[:, 0] > front[0]]]) for side in trimmed)
    return first, second
