"""The lines of a table, and their cells."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from apexflow.errors import InputError
from apexflow.text.encoding import read_text
from apexflow.text.tabular.numbers import SHEET_ERROR, is_number

SEPARATORS = (";", "\t", ",", "|", " ")
_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "‑": "-", "\u200b": "", "\f": " "} | {chr(0xFEE0 + code): chr(code) for code in range(43, 58)}
)
_COMMENT = re.compile(rf"""\s*"?(?!{SHEET_ERROR}(?:["\s,;|]|$)(?![a-z]))(#+|%+|!|//)""", re.I)
_TOKEN = re.compile(r'"[^"]*"|\([^()]*\)(?!\S)|\[[^\[\]]*\](?!\S)|(?:[^\s(\[]|\([^()]*\)|\[[^\[\]]*\]|[(\[])+')
_OPEN_QUOTE = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')
_LONGEST_CELL = 20  # lines
_LONGEST_LINE = 100_000


class Line(NamedTuple):
    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.text))

    def uncommented(self) -> "Line":
        """With spaces for its comment mark, so that the rest keeps its place."""
        mark = _COMMENT.match(self.text)
        return self._replace(text=self.text.replace(mark[2], " " * len(mark[2]), 1)) if mark else self

    def cells(self, separator: str) -> list[str]:
        if separator == " ":
            return [token.text for token in self.tokens()]
        cells = self.text.split(separator)
        if '"' in self.text:
            cells = next(csv.reader([self.text], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]

    def tokens(self) -> list["Token"]:
        """The parts between spaces. Quotation marks and brackets hold theirs together."""
        found = _TOKEN.finditer(self.text.expandtabs())
        return [Token(match[0].strip('"'), match.start(), match.end()) for match in found]

    def words(self) -> list[str]:
        """The parts between separators of any kind."""
        return re.findall(r'[^\s,;|"]+', self.text)

    def looks_like_data(self) -> bool:
        words = self.words()
        count = sum(map(is_number, words))
        return count >= 2 and (2 * count > len(words) or (is_number(words[0]) and is_number(words[1])))


class Token(NamedTuple):
    text: str
    start: int
    end: int

    def joined(self, other: "Token") -> "Token":
        return Token(f"{self.text} {other.text}", self.start, other.end)

    def overlaps(self, other: "Token") -> bool:
        return self.start < other.end and other.start < self.end


def refusal(path: str | Path, line: Line | int, message: str) -> InputError:
    return InputError(f"{path}, line {line if isinstance(line, int) else line.number}: {message}")


def read_lines(path: str | Path) -> Iterator[Line]:
    """Those that hold something. A quoted cell may go on over several, but it never swallows a row of numbers."""
    texts = read_text(path).translate(_PLAIN).split("\n")
    if too_long := [number for number, text in enumerate(texts, start=1) if len(text) > _LONGEST_LINE]:
        raise refusal(path, too_long[0], "this is too long for a row of a table. Check that this is the right file.")
    first = 0
    while first < len(texts):
        text, last = texts[first], first
        while text.count('"') % 2 and _OPEN_QUOTE.search(text) and (end := _end_of_cell(texts, last, first)):
            text, last = " ".join([text, *texts[last + 1 : end + 1]]), end
        if text.strip(' \t,;|"'):
            yield Line(first + 1, text[:_LONGEST_LINE])
        first = last + 1


def _end_of_cell(texts: list[str], last: int, first: int) -> int | None:
    for index in range(last + 1, min(first + _LONGEST_CELL, len(texts))):
        inside, quote, _ = texts[index].replace('""', "").partition('"')
        if Line(0, inside).looks_like_data() or (quote and not inside and texts[index].count('"') % 2 == 0):
            return None
        if quote:
            return index
    return None
