"""From the blocks of a file to its columns of numbers."""

import math
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from apexflow.errors import InputError
from apexflow.text.tabular.blocks import Block, no_header, read_blocks
from apexflow.text.tabular.cells import cells_of
from apexflow.text.tabular.headings import Heading, Kind, Vocabulary
from apexflow.text.tabular.lines import Line, refusal
from apexflow.text.tabular.numbers import Number, decimal_marks, is_missing, is_number, parse, settle
from apexflow.text.tabular.table import Table, listed
from apexflow.text.tabular.units import Dimension, unit_of

_KEPT_AS_GIVEN = (Dimension.LENGTH, Dimension.TIME, Dimension.PRESSURE)
_RADIANS = re.compile(r"(?<!per )(?<!/)\b(in )?rad(ian)?s?\b(?!/)", re.I)


@dataclass
class _Column:
    """One column of one block. `first` is the count of the rows in the blocks before it."""

    heading: Heading
    kind: Kind
    block: Block
    first: int
    cells: list[str]
    numbers: list[Number | None] = field(init=False)

    def __post_init__(self) -> None:
        self.numbers = [parse(cell) for cell in self.cells]

    @property
    def small(self) -> bool:
        """Counts and milliradians do reach a thousand."""
        return self.kind.small and abs(self.heading.factor) >= 0.01


def read_table(path: str | Path, vocabulary: Vocabulary) -> Table:
    """Every column that the vocabulary names. What could be read in two ways is refused, with its line."""
    blocks, notes = read_blocks(path, vocabulary)
    table = Table(Path(path))
    columns: dict[str, list[_Column]] = {}
    remarks = "\n".join(note.text for note in notes)
    for block in blocks:
        for name, column in _columns_of(block, vocabulary, table, remarks).items():
            _check_degrees(column, notes, table)
            columns.setdefault(name, []).append(column)
        table.lines += [row.number for row in block.rows]
        table.zones += [block.zone] * len(block.rows)
    _fill(table, columns)
    if len(table.sources) < 2:
        raise InputError(next(iter(table.rejected.values()))) if table.rejected else no_header(path, vocabulary)
    _account_for_notes(table, notes, blocks[0])
    return table


def _columns_of(block: Block, vocabulary: Vocabulary, table: Table, notes: str) -> dict[str, _Column]:
    header, path = block.header, table.path
    headings = [_with_unit(block, place, path) for place in range(len(header.headings))]
    kinds = {place: vocabulary.kind(name) for place, name in header.named.items()}
    reasons = {place: _wrong_unit(headings[place], kind) for place, kind in kinds.items()}
    numeric = {place for place, kind in kinds.items() if not kind.text and not reasons[place]}
    rows = cells_of(header, block.rows, numeric or set(kinds) or {0}, path)
    chosen: dict[str, _Column] = {}
    rivals: dict[str, _Column] = {}
    columns = []
    for place, heading in enumerate(headings):
        cells = [row[place] if place < len(row) else "" for row in rows]
        kind = kinds.get(place, Kind((), ""))
        columns.append(column := _Column(heading, kind, block, len(table.lines), cells))
        if not (name := heading.quantity):
            continue
        line, reason = header.line, reasons[place]
        if not kind.text and not reason:
            line, reason = _ambiguity(column, headings, vocabulary, notes)
        if reason:
            table.rejected.setdefault(name, str(refusal(path, line, reason)))
        elif name not in chosen or heading.rank < chosen[name].heading.rank:
            chosen[name] = column
            rivals.pop(name, None)
        elif heading.rank == chosen[name].heading.rank:
            rivals[name] = column
    for name, rival in rivals.items():
        message = f"the columns '{chosen[name].heading.text}' and '{rival.heading.text}' both mean {name}."
        raise refusal(path, header.line, f"{message} Rename one, or give each its own file.")
    for place, column in enumerate(columns):
        if not any(column is used for used in chosen.values()) and (column.heading.text or any(column.cells)):
            table.unused[column.heading.text or f"column {place + 1}"] = any(column.numbers)
    if any(cell for row in rows for cell in row[len(headings) :]) and (
        header.separator != " " or headings[-1].quantity
    ):
        table.unused["the text after the last column"] = False
    last = max((place for place, column in enumerate(columns) if any(column is c for c in chosen.values())), default=0)
    if short := [str(line.number) for line, row in zip(block.rows, rows, strict=True) if len(row) <= last]:
        table.warnings.append(
            f"{path}, line {listed(short)}: there are fewer cells than headings. The last columns are taken as empty."
        )
    return chosen


def _with_unit(block: Block, place: int, path: Path) -> Heading:
    heading, below = block.header.headings[place], block.units.get(place)
    if below is None or (heading.unit and below.dimension is Dimension.NONE):
        return heading
    if heading.unit and heading.unit.dimension is not Dimension.NONE:
        if heading.unit.same_as(below) or heading.unit.factor == below.factor != 1:
            return heading
        raise refusal(path, block.header.line, f"'{heading.text}' has '{below.text}' in the row of units. Keep one.")
    return heading._replace(unit=below)


def _wrong_unit(heading: Heading, kind: Kind) -> str:
    unit = heading.unit
    if kind.text or unit is None or unit.dimension in (Dimension.NONE, *kind.dimensions):
        return ""
    if unit.dimension is Dimension.MULTIPLIER:
        return f"'{heading.text}' has the scale {unit.text}, which may multiply or divide. Give the plain values."
    return f"'{heading.text}' has the unit {unit.text}, so it cannot be {heading.quantity}. {kind.cure}."


def _ambiguity(column: _Column, header: list[Heading], vocabulary: Vocabulary, notes: str) -> tuple[Line, str]:
    """Any reason to leave out a column whose unit is right, and the line that shows it."""
    texts = [(row, cell) for row, cell in zip(column.block.rows, column.cells, strict=True) if not is_missing(cell)]
    if texts and not any(column.numbers):
        return texts[0][0], _not_a_number(texts[0][1], column.heading)
    factor = column.heading.factor
    sizes = [abs(number.value * (0.01 if number.suffix == "%" else factor)) for number in column.numbers if number]
    return column.block.header.line, vocabulary.ambiguity(column.heading, header, sizes, notes)


def _check_degrees(column: _Column, notes: list[Line], table: Table) -> None:
    """Words are never taken for a unit, but where they speak of radians, small angles may well be in them."""
    heading = column.heading
    if Dimension.ANGLE not in column.kind.dimensions or (heading.unit and heading.unit.dimension is Dimension.ANGLE):
        return
    if any(number and (abs(number.value) > math.tau or number.suffix) for number in column.numbers):
        return
    cure = f"End the heading '{heading.text}' in (deg) or (rad)."
    if _RADIANS.search(heading.text):
        raise refusal(table.path, column.block.header.line, f"the heading speaks of radians among other words. {cure}")
    for note in notes:
        if found := _RADIANS.search(note.text):
            if found[1]:
                raise refusal(table.path, note, f"this note speaks of radians, but a note gives no unit. {cure}")
            table.warnings.append(
                f"{table.path}, line {note.number}: this note may speak of radians, but degrees are read. {cure}"
            )


def _not_a_number(cell: str, heading: Heading) -> str:
    return f"'{cell[:40]}' under '{heading.text}' is not a number. Correct it or empty it."


def _fill(table: Table, columns: dict[str, list[_Column]]) -> None:
    numeric = [part for parts in columns.values() for part in parts if not part.kind.text]
    proven = set[str]()
    for part in numeric:
        proven |= decimal_marks(part.numbers) | {n.mark for n in part.numbers if n and n.mark and part.small}
    large = [number for part in numeric if not part.small for number in part.numbers if number]
    among_hundreds = any(not number.mark and 100 <= abs(number.value) < 1000 for number in large)
    for name, parts in columns.items():
        table.sources[name] = [part.heading for part in parts]
        _refuse_mixed_units(parts, table.path)
        if sum(len(part.cells) for part in parts) == len(table.lines):
            table.rejected.pop(name, None)  # another column gives it
        if parts[0].kind.text:
            table.labels = [""] * len(table.lines)
            for part in parts:
                table.labels[part.first : part.first + len(part.cells)] = part.cells
            continue
        table.columns[name] = np.full(len(table.lines), np.nan)
        for part in parts:
            marks = decimal_marks(part.numbers) or proven
            values = [_value(part, row, marks, among_hundreds, table) for row in range(len(part.cells))]
            table.columns[name][part.first : part.first + len(values)] = values
            if any(number and number.suffix == "%" for number in part.numbers) and not part.heading.unit:
                table.sources[name].append(part.heading._replace(unit=unit_of("%")))


def _refuse_mixed_units(parts: list[_Column], path: Path) -> None:
    given = [part for part in parts if part.heading.unit and part.heading.unit.dimension in _KEPT_AS_GIVEN]
    for before, after in pairwise(given):
        assert before.heading.unit and after.heading.unit
        if not before.heading.unit.same_as(after.heading.unit):
            units = f"from {before.heading.unit.text} to {after.heading.unit.text}"
            raise refusal(path, after.block.header.line, f"'{after.heading.text}' changes {units}. Keep to one unit.")


def _value(column: _Column, row: int, marks: set[str], among_hundreds: bool, table: Table) -> float:
    cell, number, heading, line = column.cells[row], column.numbers[row], column.heading, column.block.rows[row]
    if number is None:
        if is_missing(cell):
            return math.nan
        raise refusal(table.path, line, _not_a_number(cell, heading))
    value: float | None = number.value
    if number.grouped is not None and not column.small:
        value = settle(number, marks, column.block.header.separator, among_hundreds)
    if value is None:
        raise refusal(
            table.path,
            line,
            f"'{cell}' under '{heading.text}' may be {number.value:g} or {number.grouped:g}, and nothing in the file "
            "tells which. Leave out the thousands separators, or give the number another decimal place.",
        )
    factor = heading.factor
    if own := unit_of(number.suffix) if number.suffix else None:
        stated = heading.unit if heading.unit and heading.unit.dimension is not Dimension.NONE else own
        if own.dimension not in column.kind.dimensions or stated.factor != own.factor:
            raise refusal(table.path, line, f"the {own.text} of '{cell}' is no unit of '{heading.text}'. Correct it.")
        factor = heading.sign * own.factor
    if not math.isfinite(value * factor):
        raise refusal(table.path, line, _not_a_number(cell, heading))
    return value * factor


def _account_for_notes(table: Table, notes: list[Line], first: Block) -> None:
    table.notes = sorted(n.number for n in notes if n.number > first.header.line.number and not n.is_comment)
    width = len(first.header.headings)
    for note in notes:
        cells = [cell for cell in note.cells(first.header.separator) if cell]
        if len(cells) == width and all(map(is_number, cells)) and note.number < first.header.line.number:
            table.warnings.append(f"{table.path}: there are rows of numbers above the header, which are left out.")
