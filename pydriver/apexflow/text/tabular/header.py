"""Which line is a header, and how it is split."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from apexflow.text.tabular import tecplot
from apexflow.text.tabular.headings import Heading, Vocabulary
from apexflow.text.tabular.lines import SEPARATORS, Line, Token
from apexflow.text.tabular.numbers import is_number, is_value

REMARKS = re.compile(r"(notes?|remarks?|comments?|bemerkung(en)?|kommentar|remarques?|status|flags?)\W*", re.I)
_NUMBERED = re.compile(r"(run|test|point|scan|tap|port|case) (no\.?|nr\.?|number|id|#)", re.I)
_PROSE = re.compile(r"(?<!\S)(and|of|the|vs\.?|versus|against|at|in|for|with|from|is|are|was|were|to|by)(?!\S)|=", re.I)


@dataclass(frozen=True)
class Header:
    """`spans` are the places of headings that stand between spaces."""

    line: Line
    separator: str
    headings: tuple[Heading, ...]
    spans: tuple[Token, ...] = ()
    declared: bool = False  # by Tecplot's VARIABLES

    @cached_property
    def named(self) -> dict[int, str]:
        return {place: heading.quantity for place, heading in enumerate(self.headings) if heading.quantity}

    @property
    def quantities(self) -> set[str]:
        return set(self.named.values())

    @property
    def is_formal(self) -> bool:
        """It cannot be a sentence that happens to name quantities."""
        others = [heading.text for heading in self.headings if not heading.quantity]
        if self.separator == " ":
            return self.declared or not others or has_wide_gaps(self.spans)
        return not any(map(is_prose, others))


def is_prose(text: str) -> bool:
    return bool(_PROSE.search(text))


def has_wide_gaps(tokens: Sequence[Token]) -> bool:
    return any(after.start - before.end > 1 for before, after in pairwise(tokens))


def headers_in(line: Line, vocabulary: Vocabulary) -> list[Header]:
    """Each way to split the line that names two quantities and holds no stray number."""
    if names := tecplot.variables(line):
        return [Header(line, " ", tuple(map(vocabulary.heading, names)), declared=True)]
    if tecplot.variables(line.uncommented()):
        return []
    splits = [(mark, line.cells(mark), ()) for mark in SEPARATORS[:-1] if mark in line.text]
    found: list[Header] = []
    for separator, cells, spans in [*splits, *_between_spaces(line, vocabulary)]:
        if all(map(is_value, cells)) or any(
            is_number(cell) and not vocabulary.heading(cell).quantity for cell in cells
        ):
            continue
        header = Header(line, separator, tuple(map(vocabulary.heading, cells)), spans)
        sentence = separator == " " and not header.is_formal and any(is_prose(cell) for cell in _unnamed(header))
        delimited = [len(other.quantities) for other in found if other.separator != " " == separator]
        if len(header.quantities) > max([1, *delimited]) and not sentence:
            found.append(header)
    return found


def _unnamed(header: Header) -> list[str]:
    return [heading.text for heading in header.headings if not heading.quantity and " " not in heading.text]


def _between_spaces(line: Line, vocabulary: Vocabulary) -> Iterator[tuple[str, list[str], tuple[Token, ...]]]:
    """A heading may be one word, the words of a known name, or all the words between two wide gaps."""
    words: list[Token] = []
    for token in line.uncommented().tokens():
        if words and token.text.startswith(("(", "[")):
            words[-1] = words[-1].joined(token)
        else:
            words.append(token)
    if len(words) > 4 and {word.text for word in words[1::2]} == {"-"}:  # x - Cf - Tu
        words = words[::2]
    elif any(word.text == "-" and word.start - before.end == 1 for before, word in pairwise(words)):
        return  # in x - Cp, the dash may be a sign or a separator
    words = _joined_names(words, vocabulary, sure=True)
    names = _joined_names(words, vocabulary, sure=False)
    splits = [words, names, _joined_at_single_spaces(names, vocabulary) if has_wide_gaps(words) else names]
    for tokens in dict.fromkeys(map(tuple, splits)):
        yield " ", [token.text for token in tokens], tokens


def _joined_names(words: list[Token], vocabulary: Vocabulary, sure: bool) -> list[Token]:
    """Lift coefficient is surely one name, as Run no is. Whether alpha M is one, only the rows can tell."""
    names, first = [], 0
    while first < len(words):
        name, last, joined = words[first], first, words[first]
        for index in range(first + 1, min(first + 5, len(words))):
            if words[index].start - joined.end > 1:
                break
            joined = joined.joined(words[index])
            heading, word = vocabulary.heading(joined.text), vocabulary.heading(words[index].text)
            letters = len(re.sub(r"\W", "", word.name))
            unchanged = heading.quantity == vocabulary.heading(words[first].text).quantity
            as_unit = unchanged and word.quantity and letters > 1
            known = heading.quantity and not is_number(word.text) and not as_unit and (letters > 2 or not sure)
            if known or _NUMBERED.fullmatch(joined.text):
                name, last = joined, index
        names.append(name)
        first = last + 1
    return names


def _joined_at_single_spaces(words: list[Token], vocabulary: Vocabulary) -> list[Token]:
    joined = words[:1]
    for before, word in pairwise(words):
        apart = all(vocabulary.heading(token.text).quantity for token in (before, word))
        apart = apart or before.text.endswith((")", "]")) or any(p.fullmatch(word.text) for p in (REMARKS, _NUMBERED))
        if word.start - before.end > 1 or apart:
            joined.append(word)
        else:
            joined[-1] = joined[-1].joined(word)
    return joined


def best_header(candidates: Sequence[Header], rows: Sequence[Line]) -> Header:
    """Of the lines above these rows, and the ways to split them, the one that the rows bear out."""

    def merit(header: Header) -> tuple[int, ...]:
        width = max(_width(row, header.separator) for row in rows)
        texts = [heading.text for heading in header.headings]
        fewest = max(place + 1 for place, text in enumerate(texts) if text and not REMARKS.fullmatch(text))
        return (
            header.declared,
            width > 1,
            not any(_straddles(row, header) for row in rows),
            header.separator != " " or any(_stands_under(row, header) for row in rows),
            fewest <= width <= len(texts),
            width <= len(texts),
            header.is_formal,
            not header.line.is_comment,
            len(header.quantities),
            header.line.number,
            -abs(len(texts) - width),
        )

    return max(candidates, key=merit)


def _stands_under(row: Line, header: Header) -> bool:
    """Whether the row's values, taken in order, are aligned with headings that have wide gaps between them."""
    tokens = row.tokens()
    if not has_wide_gaps(header.spans) or len(tokens) <= max(header.named):
        return False
    return all(span.overlaps(token) for span, token in zip(header.spans[: max(header.named) + 1], tokens, strict=False))


def _straddles(row: Line, header: Header) -> bool:
    """Whether words that were taken for one unknown heading stand over two numbers."""
    numbers = [token for token in row.tokens() if is_number(token.text)]
    return has_wide_gaps(header.spans) and any(
        " " in span.text and not _NUMBERED.fullmatch(span.text) and sum(map(span.overlaps, numbers)) > 1
        for span, heading in zip(header.spans, header.headings, strict=True)
        if not heading.quantity
    )


def _width(row: Line, separator: str) -> int:
    """The count of a row's cells, in which a remark of several words is one."""
    if separator != " ":
        return len(row.cells(separator))
    tokens = _without_remark(row.tokens())
    joints = sum(
        not (is_value(before.text) or is_value(after.text)) and after.start - before.end == 1
        for before, after in pairwise(tokens)
    )
    return (len(tokens) < len(row.tokens())) + len(tokens) - joints


def _without_remark(tokens: list[Token]) -> list[Token]:
    """Less the words at the end of a row, with any numbers that stand singly among them."""
    values = [is_value(token.text) for token in tokens]
    for first in range(2, len(tokens)):
        rest = values[first:]
        wordy = not rest[0] and 2 * sum(rest) < len(rest) and not any(map(all, pairwise(rest)))
        if values[first - 1] and wordy and not has_wide_gaps(tokens[first:]):
            return tokens[:first]
    return tokens
