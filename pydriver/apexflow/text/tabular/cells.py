"""Puts each cell of a row under its heading, or refuses the row."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from apexflow.text.tabular.header import REMARKS, Header, has_wide_gaps
from apexflow.text.tabular.lines import Line, Token, refusal
from apexflow.text.tabular.numbers import is_missing, is_number, is_value

Placed = dict[int, Token]
_LEADING_DIGITS = re.compile(r"[+-]?\d{1,3}")
_THREE_DIGITS = re.compile(r"\d{3}([.,]\d*)?")


def cells_of(header: Header, rows: Sequence[Line], numeric: set[int], path: str | Path) -> list[list[str]]:
    """A cell for each heading, but for those at the end that a row leaves off. `numeric` are the columns to be read."""
    separator = "," if header.declared else header.separator
    spaced = [row for row in rows if is_spaced(header, row)]
    delimited = {row: row.cells(separator) for row in rows if not is_spaced(header, row)}
    _check_delimited(header, delimited, numeric, path)
    layout = _SpacedRows(header, spaced, numeric)
    return [delimited[row] if row in delimited else layout.cells(row, path) for row in rows]


def is_spaced(header: Header, row: Line) -> bool:
    """Numbers may stand between spaces under any header, as numpy and Tecplot write them."""
    if header.declared:
        return "," not in row.text or not all(map(is_number, row.cells(",")))
    return header.separator == " " or (header.separator not in row.text and row.looks_like_data())


def _check_delimited(header: Header, rows: dict[Line, list[str]], numeric: set[int], path: str | Path) -> None:
    count = len(header.headings)
    shortest = min([count, *map(len, rows.values())])
    for row, cells in rows.items():
        if any(map(is_number, cells[count:])) or (header.declared and len(cells) != count):
            raise refusal(path, row, _miscount(len(cells), count, header.separator))
        unheaded = [cell for cell, heading in zip(cells, header.headings, strict=False) if not heading.text]
        if len(cells) < count and max(numeric) >= len(cells) and any(map(is_number, unheaded)):
            raise refusal(path, row, "a number stands under no heading. Put one separator between each two columns.")
        if header.separator == "," and _is_split_at_a_comma(row, cells, count, shortest, numeric):
            raise refusal(
                path,
                row,
                "a comma inside a number seems to have split it in two. Put such numbers in quotation marks, or "
                "separate the columns with semicolons.",
            )


def _is_split_at_a_comma(row: Line, cells: list[str], count: int, shortest: int, numeric: set[int]) -> bool:
    """The extra cell does not show in the count if it spills into a last column that other rows leave off."""
    spills = len(cells) > shortest and shortest not in numeric and is_number(cells[min(len(cells), count) - 1])
    for place, (before, after) in enumerate(pairwise(cells[: max(numeric) + 2])):
        if _LEADING_DIGITS.fullmatch(before) and f"{before},{after}" in row.text:
            if {place, place + 1} <= numeric and re.fullmatch(r"0\d\d(\.\d*)?", after) and len(cells) > shortest:
                return True
            if spills and count - 1 not in numeric and _THREE_DIGITS.fullmatch(after):
                return True
    return False


def _miscount(values: int, headings: int, separator: str) -> str:
    if values < headings:
        cure = "Line the columns up under their headings, or write - in each empty cell."
    elif separator == ",":
        cure = "If the numbers have decimal commas or thousands separators, separate the columns with semicolons."
    else:
        cure = "Give each column a heading."
    return f"{values} value{'s' * (values != 1)} under {headings} headings. {cure}"


class _SpacedRows:
    """Rows with spaces between their cells. An empty cell leaves no trace in them, unless the columns are aligned."""

    def __init__(self, header: Header, rows: Sequence[Line], numeric: set[int]) -> None:
        self._header, self._numeric, self._count = header, numeric, len(header.headings)
        self._tokens = {row: _without_comment(row.tokens()) for row in rows}

    def cells(self, row: Line, path: str | Path) -> list[str]:
        tokens = self._tokens[row]
        in_order = self._in_order(tokens)
        if in_order and self._is_full(tokens) and not _may_hold_thousands(tokens):
            return in_order
        by_position = self._by_position(row)
        if in_order and by_position and any(in_order[place] != by_position[place] for place in self._numeric):
            raise refusal(
                path,
                row,
                "by their order its values belong to other columns than by their places. Write - in each empty cell, "
                "or separate the columns with semicolons.",
            )
        if cells := in_order or by_position:
            return cells
        cells = [token.text for token in tokens]
        if len(cells) == self._count and not all(is_value(cells[place]) for place in self._numeric):
            return cells  # the cell that is no number is named later
        if len(cells) >= self._count and not is_value(cells[-1]):
            raise refusal(path, row, "cannot tell which column each value belongs to. Write - in each empty cell.")
        raise refusal(path, row, _miscount(len(tokens), self._count, " "))

    def _is_full(self, tokens: list[Token]) -> bool:
        return len(tokens) == self._count and all(is_value(token.text) for token in tokens)

    def _in_order(self, tokens: list[Token]) -> list[str] | None:
        """Only remarks may be left off the end of a row, or added to it."""
        cells = [token.text for token in tokens]
        if len(cells) <= max(self._numeric) or not all(is_value(cells[place]) for place in self._numeric):
            return None
        present = set(range(len(cells)))
        if any(cells[place].isalpha() and not is_missing(cells[place]) for place in self._figures & present):
            return None  # the remark has moved up, so a cell before it is empty
        if _may_hold_thousands(tokens) and any(is_number(cells[place]) for place in self._remarks & present):
            return None  # a number with a space in it has pushed the last one into the remarks
        if len(cells) < self._count:
            return cells if set(range(len(cells), self._count)) <= self._remarks else None
        extra = cells[self._count - 1 :]
        return cells if len(extra) == 1 or not all(map(is_value, extra[:2])) else None

    @cached_property
    def _figures(self) -> set[int]:
        """The columns between those that are read and the remarks, but for those that a full row shows to be text."""
        places = range(max(self._numeric) + 1, self._count - 1)
        rows = [tokens for tokens in self._tokens.values() if len(tokens) >= self._count - 1]
        shown = any(len(tokens) >= self._count and _starts_a_cell(tokens, self._count - 1) for tokens in rows)
        return {place for place in places if not shown or any(is_number(tokens[place].text) for tokens in rows)}

    @cached_property
    def _remarks(self) -> set[int]:
        """The columns of text."""
        found = {place for place, heading in enumerate(self._header.headings) if REMARKS.fullmatch(heading.text)}
        for tokens in self._tokens.values():
            if len(tokens) >= self._count:
                found |= {place for place, token in enumerate(tokens) if not is_value(token.text)}
        return found

    def _by_position(self, row: Line) -> list[str] | None:
        if not self._aligned:
            return None
        placed = self._aligned[row]
        return [placed[place].text if place in placed else "" for place in range(self._count)]

    @cached_property
    def _aligned(self) -> dict[Line, Placed] | None:
        """Every row's cells by their places; None unless the whole block is aligned.

        The columns are where the headings are, or else where the values of the full rows are, if that is near them.
        """
        headings = self._header.spans
        full = [tokens for tokens in self._tokens.values() if self._is_full(tokens)]
        extents = [
            Token("", min(token.start for token in column), max(token.end for token in column))
            for column in zip(*full, strict=True)
        ]
        limits = zip(headings, [0, *(span.end for span in extents)], [span.start for span in extents[1:]], strict=False)
        near = all(start < heading.end and heading.start < end for heading, start, end in limits)
        for spans in (headings, extents if near and has_wide_gaps(headings) else ()):
            if not spans or any(before.end > after.start for before, after in pairwise(spans)):
                continue
            placed = {row: found for row, tokens in self._tokens.items() if (found := self._place(tokens, spans))}
            if len(placed) < len(self._tokens) or not all(map(self._agrees, placed.items())):
                continue
            columns = {place: [row[place] for row in placed.values() if place in row] for place in self._numeric}
            if all(_are_aligned(cells, headings[place], len(full)) for place, cells in columns.items()):
                return placed
        return None

    def _agrees(self, item: tuple[Line, Placed]) -> bool:
        """A full row shows where the columns really are."""
        tokens, placed = self._tokens[item[0]], item[1]
        return not self._is_full(tokens) or _may_hold_thousands(tokens) or self._numeric <= set(placed)

    def _place(self, tokens: list[Token], spans: Sequence[Token]) -> Placed | None:
        """The cells up to the last column that is read; None if one of them is under no heading, or under two."""
        placed: Placed = {}
        last = max(self._header.named)
        phrases = _phrases(tokens, spans)
        if len(phrases) > self._count and all(is_value(token.text) for token in phrases):
            return None
        for token in phrases:
            under = [place for place, span in enumerate(spans) if span.overlaps(token)]
            beyond = token.start >= spans[last].end
            if beyond and (under or last in placed or not is_value(token.text)):
                return placed if last < self._count - 1 or not is_value(token.text) else None
            if len(under) != 1 or under[0] in placed:
                return None
            placed[under[0]] = token
        return placed


def _phrases(tokens: list[Token], spans: Sequence[Token]) -> list[Token]:
    """With the words of a remark joined, and the groups of digits of one number."""
    phrases = tokens[:1]
    for before, token in pairwise(tokens):
        own = any(span.overlaps(token) and not span.overlaps(phrases[-1]) for span in spans)
        shared = any(span.overlaps(token) and span.overlaps(phrases[-1]) for span in spans)
        grouped = _are_groups(before, token) and (shared or not own or not any(span.overlaps(before) for span in spans))
        if token.start - before.end == 1 and (grouped or not (own or is_value(phrases[-1].text))):
            phrases[-1] = phrases[-1].joined(token)
        else:
            phrases.append(token)
    return phrases


def _starts_a_cell(tokens: list[Token], index: int) -> bool:
    """Among wide gaps, a single space is within a cell."""
    return not has_wide_gaps(tokens) or tokens[index].start - tokens[index - 1].end > 1


def _are_groups(before: Token, after: Token) -> bool:
    adjacent = after.start - before.end == 1
    return adjacent and bool(_LEADING_DIGITS.fullmatch(before.text) and _THREE_DIGITS.fullmatch(after.text))


def _may_hold_thousands(tokens: list[Token]) -> bool:
    return has_wide_gaps(tokens) and any(_are_groups(*pair) for pair in pairwise(tokens))


def _without_comment(tokens: list[Token]) -> list[Token]:
    for index, token in enumerate(tokens):
        if token.text in ("#", "!", "//") or (re.match(r"[#!][a-z]", token.text, re.I) and not is_missing(token.text)):
            return tokens[:index]
    return tokens


def _are_aligned(cells: list[Token], heading: Token, full_rows: int) -> bool:
    """Where few rows show the layout, the heading must keep to it too."""
    numbers = [_edges(cell) for cell in cells if is_number(cell.text)]
    if not numbers or not (shared := set.intersection(*numbers)):
        return not numbers
    return full_rows > 1 or len(numbers) > 2 or bool(shared & _edges(heading))


def _edges(token: Token) -> set[tuple[str, int]]:
    """Columns are flush left (perhaps with room for a sign), flush right, centred, or aligned on the decimals."""
    digits = re.match(r"[+-]?\d*", token.text)
    assert digits
    return {
        ("left", token.start),
        ("left", token.start + token.text.startswith(("-", "+"))),
        ("right", token.end),
        ("middle", token.start + token.end),
        ("middle", token.start + token.end + 1),
        ("mark", token.start + digits.end()),
    }
