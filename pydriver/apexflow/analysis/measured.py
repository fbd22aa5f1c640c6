"""A user's measured data, from a table as spreadsheets save it."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from apexflow.analysis.quantities import QUANTITIES, quantity_named
from apexflow.errors import InputError
from apexflow.grid.model import Array
from apexflow.text.encoding import read_text

_SEPARATORS = (";", "\t", ",", "|", " ")
_SHEET_ERROR = r"#(n/a|[a-z/0]+[!?])$"
_MISSING = re.compile(
    rf"|-+|—|n/?a|nan|null|none|[+-]?inf|dead|err(or)?|over(flow|range)|{_SHEET_ERROR}", re.IGNORECASE
)
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.\u00a0\u202f])\d{3}(\1\d{3})*(?!\1)[,.]\d+")
_COMMENT = re.compile(rf"(?!{_SHEET_ERROR})#|%|!|//", re.IGNORECASE)
_LONGEST_TITLE = 200  # rows

Row = tuple[int, list[str]]  # with its line number
Namer = Callable[[str], str | None]
LABEL = "label"  # what a namer calls a column that is kept as text


@dataclass(frozen=True)
class Measured:
    """Columns by the names in QUANTITIES, with NaN for an empty cell. `unused` holds the other headings."""

    name: str
    columns: dict[str, Array]
    unused: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()


def read_measured(path: str | Path, named: Namer = quantity_named, example: str = "") -> Measured:
    """Read a table whose header names at least two quantities. Titles, notes and empty rows are passed over.

    A table of other things gives its own names to the headings, and an `example` of a header.
    """
    text = read_text(path).replace("−", "-").replace("–", "-")
    separator, start = _find_header(text, path, named, example)
    try:
        (_, header), *rows = list(_rows(text, separator))[start:]
    except csv.Error as error:
        raise InputError(f"{path}: cannot be read as a table ({error}). Check its quotation marks.") from None
    places = _places(header, path, named)
    label = places.pop(LABEL, None)
    rows = [(line, cells) for line, cells in rows if any(cells) and not _COMMENT.match(cells[0])]
    units = rows[0][1] if rows and not _holds_numbers(rows[0][1], places) else []
    rows = [row for row in rows if _holds_numbers(row[1], places)]
    values = [_values(row, header, places, path) for row in rows]
    if not values:
        raise InputError(f"{path}: there are no rows of numbers under the header. Add the data.")
    columns = {
        name: column * _scale(header[place], "".join(units[place : place + 1]))
        for (name, place), column in zip(places.items(), np.array(values).T, strict=True)
    }
    unused = tuple(heading for place, heading in enumerate(header) if heading and place not in places.values())
    labels = () if label is None else tuple("".join(cells[label : label + 1]) for _, cells in rows)
    return Measured(Path(path).stem, columns, unused, labels)


def _rows(text: str, separator: str) -> Iterator[Row]:
    if separator == " ":  # a unit in brackets stays with its name, and a comment mark is no column
        lines = (re.sub(r"\s+(?=[(\[]\D)|^\s*#\s*(?=[^\d\s.+-])", "", line) for line in text.split("\n"))
        yield from ((number, line.split()) for number, line in enumerate(lines, start=1))
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        yield reader.line_num, [cell.strip() for cell in cells]


def _find_header(text: str, path: str | Path, named: Namer, example: str) -> tuple[str, int]:
    """The separator, and the row above the first numbers that names the most quantities."""
    best = (1, "", 0)
    for separator in _SEPARATORS:
        candidate, places = (1, "", 0), dict[str, int]()
        try:
            for number, (_, cells) in zip(range(_LONGEST_TITLE), _rows(text, separator), strict=False):
                names = {name: place for place, cell in enumerate(cells) if (name := named(cell[:80]))}
                numbers = any(_parse(cell) is not None and not named(cell[:80]) for cell in cells)
                if len(names) >= max(candidate[0], 2) and not numbers and any(_parse(cell) is None for cell in cells):
                    candidate, places = (len(names), separator, number), names
                elif places and _holds_numbers(cells, places):
                    break
        except csv.Error:
            pass  # not this separator, or reported with the rows
        best = max(best, candidate, key=lambda found: found[0])
    if not best[1] and example:
        raise InputError(f"{path}: found no header. Start the table with a row such as '{example}'.")
    if not best[1]:
        raise InputError(
            f"{path}: found no header that names two quantities. Start the table with a row such as 'alpha,CL' or "
            f"'x/c,eta,Cp'. The names are {', '.join(QUANTITIES)}."
        )
    return best[1:]


def _places(header: list[str], path: str | Path, named: Namer) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, heading in enumerate(header):
        if name := named(heading[:80]):
            if name in places:
                raise InputError(
                    f"{path}: the columns '{header[places[name]]}' and '{heading}' both mean {name}. "
                    "Rename one, or give each its own file."
                )
            places[name] = place
    return places


def _holds_numbers(cells: list[str], places: dict[str, int]) -> bool:
    return any(_parse(cells[place]) is not None for place in places.values() if place < len(cells))


def _values(row: Row, header: list[str], places: dict[str, int], path: str | Path) -> list[float]:
    line, cells = row
    if any(_parse(cell) is not None for cell in cells[len(header) :]):
        raise InputError(
            f"{path}, line {line}: {len(cells)} values under {len(header)} headings. "
            "If the numbers have decimal commas, separate the columns with semicolons."
        )
    values = []
    for place in places.values():
        cell = cells[place] if place < len(cells) else ""
        value = math.nan if _MISSING.fullmatch(cell) else _parse(cell)
        if value is None:
            raise InputError(
                f"{path}, line {line}: '{cell[:40]}' under '{header[place]}' is not a number. Correct it or empty it."
            )
        values.append(value)
    return values


def _parse(cell: str) -> float | None:
    """A comma is a decimal mark, unless a decimal point follows the thousands that it sets off."""
    text = re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", cell[:60].casefold()).strip("'\"=° \u200b")
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    scale = 1.0
    if text.startswith("(") and text.endswith(")"):
        text, scale = text[1:-1], -1.0
    if text.endswith("%"):
        text, scale = text[:-1].strip(), scale / 100
    return scale * float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def _scale(heading: str, unit: str) -> float:
    """The factor that a heading such as `alpha (rad)`, `x/c (%)` or `-Cp` asks for."""
    words = f"{heading} {unit}".casefold()
    sign = -1.0 if heading.startswith("-") else 1.0
    return sign * (math.degrees(1) if re.search(r"(?<![a-z])rad", words) else 0.01 if "%" in words[1:] else 1.0)
