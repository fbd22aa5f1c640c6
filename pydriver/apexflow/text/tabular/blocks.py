"""Sorts the lines of a file into headers, rows of units, rows of data and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise, takewhile
from pathlib import Path

from apexflow.errors import InputError
from apexflow.text.tabular import tecplot
from apexflow.text.tabular.cells import is_spaced
from apexflow.text.tabular.header import Header, best_header, has_wide_gaps, headers_in, is_prose
from apexflow.text.tabular.headings import Vocabulary
from apexflow.text.tabular.lines import Line, read_lines, refusal
from apexflow.text.tabular.numbers import is_missing, is_number, is_value
from apexflow.text.tabular.unit_rows import units_in
from apexflow.text.tabular.units import Unit

_LONGEST_TITLE = 2000  # lines
_SAMPLE = 30  # lines that decide how a header is split
_DAMAGED = re.compile(r"[+-]?([.,]?|[OolI][.,])\d")
_SUMMARY = re.compile(r'[\s,;|"]*(totals?|sum|mean|average|avg|std|stdev):?[\s,;|"]+[-+\d.]', re.I)
_SYMBOL = re.compile(r"[A-Za-z]|.*([A-Z]{2}|[_/(\[]).*|C[a-z]")
_AS_A_NOTE = "If it is a note, start it with #."


@dataclass
class Block:
    """Rows under one header and one row of units."""

    header: Header
    units: dict[int, Unit] = field(default_factory=dict)
    zone: str = ""
    rows: list[Line] = field(default_factory=list)


def read_blocks(path: str | Path, vocabulary: Vocabulary) -> tuple[list[Block], list[Line]]:
    """The blocks, and the other lines that are neither headers nor units."""
    sorter = _Sorter(path, vocabulary)
    lines = list(tecplot.whole_records(read_lines(path)))
    for index, line in enumerate(lines):
        if index > _LONGEST_TITLE and not sorter.blocks:
            break
        sorter.take(line, lines[index : index + _SAMPLE])
    for block in sorter.blocks:
        while _SUMMARY.match(block.rows[-1].text) and not _SUMMARY.match(block.rows[0].text):
            sorter.notes.append(block.rows.pop())
    if sorter.blocks:
        return sorter.blocks, sorter.notes + [line for line in sorter.waiting if not sorter.is_header(line)]
    if sorter.candidates:
        raise refusal(path, sorter.candidates[-1].line, "there are no rows of numbers under the header. Add the data.")
    raise no_header(path, vocabulary)


def no_header(path: str | Path, vocabulary: Vocabulary) -> InputError:
    return InputError(f"{path}: found no header that names two quantities. {vocabulary.advice}")


class _Sorter:
    """Lines of text wait until a row of numbers follows, since only that shows which of them is the header."""

    def __init__(self, path: str | Path, vocabulary: Vocabulary) -> None:
        self._path, self._vocabulary = path, vocabulary
        self.blocks: list[Block] = []
        self.notes: list[Line] = []
        self.waiting: list[Line] = []
        self.candidates: list[Header] = []

    def is_header(self, line: Line) -> bool:
        return any(header.line == line for header in self.candidates)

    def take(self, line: Line, ahead: Sequence[Line]) -> None:
        current = [block.header for block in self.blocks[-1:]]
        if current and not self.waiting and self._is_plain_data(line, current[0]):
            self.blocks[-1].rows.append(line)
        elif tecplot.zone_title(line, self._path) is not None:
            self.waiting.append(line)
        elif found := headers_in(line, self._vocabulary):
            self.candidates += found
            self.waiting.append(line)
        elif any(self._is_data(line, header) for header in current + self.candidates):
            self._start_rows(line, ahead)
        else:
            self.waiting.append(line)

    def _numeric(self, header: Header) -> list[int]:
        return [place for place, name in header.named.items() if not self._vocabulary.kind(name).text]

    def _is_plain_data(self, line: Line, header: Header) -> bool:
        cells = line.cells(header.separator)
        read = [cells[place] for place in self._numeric(header) if place < len(cells)]
        taps = all(self._vocabulary.heading(cell).quantity for cell in read) if read and read[0].isdigit() else False
        return len(read) > 1 and all(map(is_number, read)) and not taps and not line.is_comment

    def _is_data(self, line: Line, header: Header) -> bool:
        words = line.words()
        if line.is_comment or words == [f"({number + 1})" for number in range(len(words))]:  # numbers of the columns
            return False
        if line.looks_like_data() and is_number(words[0]):
            return not self._is_units(line, header)
        numeric = self._numeric(header)
        if is_spaced(header, line) or header.declared:
            cells = line.cells(" ")
            values = [is_value(cell) for cell in cells]
            numbers = sum(map(is_number, cells))
            if 0 not in numeric and any(values[place] for place in numeric if place < len(cells)):  # after a label
                return numbers > 0 and (numbers > 1 or has_wide_gaps(line.tokens()) or not is_prose(line.text))
            if not numbers or self._is_units(line, header):
                return False
            if values[0]:
                return numbers > 1 or not any(cell.isalpha() and not is_missing(cell) for cell in cells[1:2])
            together = any(is_number(before) and is_number(after) for before, after in pairwise(cells))
            return together or (numbers >= len(numeric) - 1 and len(cells) <= len(header.headings) <= numbers + 1)
        cells = line.cells(header.separator)
        read = [cells[place] for place in numeric if place < len(cells)]
        damaged = sum(bool(_DAMAGED.match(cell)) for cell in read) >= 2
        return (any(map(is_number, read)) or damaged) and not self._is_units(line, header)

    def _is_units(self, line: Line, header: Header) -> bool:
        """Such as deg,1,1, in which 1 is the unit of a ratio."""
        words = line.words()
        numbers = {word for word in words if is_number(word)}
        if not numbers <= {"1", "(1)"} or all(map(is_value, words)):
            return False
        units = units_in(line, header, self._path)
        return units is not None and any(not is_value(unit.text) for unit in units.values())

    def _start_rows(self, line: Line, ahead: Sequence[Line]) -> None:
        before = self.blocks[-1] if self.blocks else None
        header = self._next_header(line, ahead)
        if header is None or not self._is_data(line, header):
            self.waiting.append(line)
            return
        goes_on = before is not None and header is before.header
        block = replace(before, units=dict(before.units), rows=[]) if before and goes_on else Block(header)
        for text in self.waiting:
            below = text.number - header.line.number
            if (title := tecplot.zone_title(text, self._path)) is not None:
                block.zone = title
            elif text == header.line:
                continue
            elif below >= -1 and (found := units_in(text, header, self._path, below > 0 and not goes_on)) is not None:
                block.units |= found
            else:
                if goes_on:
                    self._refuse_foreign_header(text, header)
                self.notes.append(text)
        if before and not goes_on and not block.units:
            block.units = self._carried_units(before, header)
        if not before or (block.header, block.units, block.zone) != (before.header, before.units, before.zone):
            self.blocks.append(block)
        self.blocks[-1].rows.append(line)
        self.waiting, self.candidates = [], []

    def _carried_units(self, before: Block, header: Header) -> dict[int, Unit]:
        """A header that is repeated on each page need not repeat its units. Another header may not mean them."""
        if header.headings == before.header.headings:
            return dict(before.units)
        units = {before.header.named[place]: unit for place, unit in before.units.items()}
        carried = {p: units[name] for p, name in header.named.items() if name in units and not header.headings[p].unit}
        for place, unit in carried.items():
            if unit.factor != 1:
                message = f"'{header.headings[place].text}' may be in {unit.text}, as in the table above, or not."
                raise refusal(self._path, header.line, f"{message} Give this table its own units.")
        return carried

    def _next_header(self, line: Line, ahead: Sequence[Line]) -> Header | None:
        current = self.blocks[-1].header if self.blocks else None
        if not self.candidates:
            return current
        rows = [line, *takewhile(lambda row: not headers_in(row, self._vocabulary), islice(ahead, 1, None))]
        rows = [row for row in rows if row == line or (row.looks_like_data() and not row.is_comment)]
        header = best_header(self.candidates, rows)
        if current is None or header.declared:
            return header
        if header.separator == " " != current.separator and current.separator in line.text and len(line.tokens()) < 2:
            return current  # a note of several words among rows that have separators
        first = self.blocks[0].header
        alike = len(header.quantities & first.quantities) >= 2 and first.named[min(first.named)] in header.quantities
        if header.line.is_comment and not current.line.is_comment:
            if header.named == current.named or not alike or not header.is_formal:
                return current
            raise refusal(self._path, header.line, "this comment may be a header. Take away the # or the whole line.")
        if not (alike or header.is_formal):
            if header.line.is_comment:
                return current
            raise refusal(self._path, header.line, f"this may be a note or the header of another table. {_AS_A_NOTE}")
        return header

    def _refuse_foreign_header(self, line: Line, header: Header) -> None:
        """The rows under an unknown header must not be read by the one before it."""
        cells = [cell for cell in line.cells(header.separator) if cell]
        if line.is_comment or len(cells) < 2 or any(map(is_value, cells[:1])) or "=" in line.text:
            return
        named = sum(self._vocabulary.heading(cell).quantity in header.quantities for cell in cells)
        if header.separator == " ":
            columns = has_wide_gaps(line.tokens()) and not any(map(is_number, cells))
            symbols = named or 2 * sum(bool(_SYMBOL.fullmatch(cell)) for cell in cells) >= len(cells)
            as_wide = len(cells) == len(header.headings) and not any(map(is_number, cells))
            foreign = not is_prose(line.text) and (named > 1 or columns or (symbols and as_wide))
        else:
            names = [self._vocabulary.heading(cell).name for cell in cells]
            hints = len(cells) > 2 or any(self._vocabulary.heading(word).quantity for word in line.words())
            covers = set(header.named) <= {place for place, cell in enumerate(line.cells(header.separator)) if cell}
            foreign = bool(named) or (covers and hints) or not any(" " in name or is_value(name) for name in names)
        if foreign:
            raise refusal(
                self._path,
                line,
                f"this looks like the header of another table, whose columns are not known. Give that table a file of "
                f"its own. {_AS_A_NOTE}",
            )
