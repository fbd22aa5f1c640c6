"""A user's table of a motion."""

import re
from pathlib import Path

import numpy as np

from apexflow.errors import InputError
from apexflow.grid.model import Array
from apexflow.text.encoding import read_text

COLUMNS = ("time", "pitch", "roll", "yaw", "x", "y", "z")


def read_motion_table(path: Path) -> dict[str, Array]:
    """Every one of COLUMNS; those that the file leaves out are zero. Titles above the header are passed over."""
    text = read_text(path).replace("−", "-").casefold()
    lines = [(number, line) for number, line in enumerate(text.splitlines(), start=1) if line.strip(" \t,;")]
    comments = {number for number, line in lines if line.lstrip().startswith("# ")}
    # A comment counts only for want of another header, as where numpy or gnuplot wrote the file.
    headers = [(number not in comments, number, line) for number, line in lines if re.search(r"\btime\b", line)]
    _, start, header = max(headers, default=(False, 0, ""))
    lines = [(number, line) for number, line in lines if number > start and number not in comments]
    header = re.sub(r" *[(\[]\s*deg\w*\s*[)\]]", "", header.lstrip("# "))
    separator = next((mark for mark in ";\t," if mark in header.strip()), None)
    names = _cells(header, separator)
    strays = [name for name in names if name not in COLUMNS or names.count(name) > 1]
    if strays or "time" not in names or len(names) < 2:
        raise InputError(
            f"{path}: {f'cannot use the heading {strays[0][:40]!r}; ' if strays else ''}a row must name the columns, "
            f"each once: time and any of {', '.join(COLUMNS[1:])}. Angles are in degrees, and time is in grid lengths "
            "over the free-stream speed."
        )
    rows = [_numbers(_cells(line, separator), len(names), f"{path}, line {number}") for number, line in lines]
    table = dict.fromkeys(COLUMNS, np.zeros(len(rows))) | dict(zip(names, np.transpose(rows), strict=False))
    if len(rows) < 2 or table["time"][0] < 0 or np.any(np.diff(table["time"]) <= 0):
        raise InputError(f"{path}: give two rows or more, with times that rise from 0 or later.")
    return table


def _cells(line: str, separator: str | None) -> list[str]:
    return [cell.strip().strip("\"'") for cell in line.strip().rstrip(",;").split(separator)]


def _numbers(cells: list[str], count: int, place: str) -> list[float]:
    try:
        numbers = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        numbers = []
    if len(numbers) != count or not np.isfinite(numbers).all():
        raise InputError(f"{place}: expected {count} numbers, one under each heading, found {' '.join(cells)[:60]!r}.")
    return numbers
