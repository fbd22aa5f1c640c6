"""A row of units, as against a note."""

import re
from pathlib import Path

from apexflow.text.tabular.header import Header, has_wide_gaps
from apexflow.text.tabular.lines import Line, Token, refusal
from apexflow.text.tabular.numbers import is_missing
from apexflow.text.tabular.units import Dimension, Unit, unit_of

_CAPTION = re.compile(r"(units?|einheit(en)?|unités?):?", re.I)


def units_in(line: Line, header: Header, path: str | Path, expected: bool = True) -> dict[int, Unit] | None:
    """The unit under each heading; None if the line is a note. A rule, or a row of dashes, gives no units.

    Units are `expected` between a header and its rows. Elsewhere, most of the line must be units.
    """
    if all(is_missing(word.strip(":=+_")) for word in line.words()) or line.text.strip() == "%":
        return {}
    cells = [cell for cell in line.uncommented().cells(header.separator) if cell]
    if not expected and 2 * sum(unit_of(cell) is not None for cell in cells) <= len(cells):
        return None
    # A leading % is a unit if the row then has a cell for each heading, and a comment mark if not.
    versions = [line.uncommented()]
    if line.text.lstrip().startswith("%"):
        versions.insert(len(line.cells(header.separator)) > len(header.headings), line)
    for version in versions:
        spaced = header.separator == " " or header.separator not in version.text
        units = _between_spaces(version, header, path) if spaced else _between_separators(version, header)
        if units:
            return units
    return None


def _between_separators(line: Line, header: Header) -> dict[int, Unit]:
    cells = line.cells(header.separator)
    return {place: unit for place, cell in enumerate(cells) if place in header.named and (unit := unit_of(cell))}


def _between_spaces(line: Line, header: Header, path: str | Path) -> dict[int, Unit]:
    tokens: list[Token] = []
    words = [token._replace(text=token.text.rstrip(",")) for token in line.tokens() if token.text not in ("()", "[]")]
    count = len(header.headings)
    if words and _CAPTION.fullmatch(words[0].text) and (len(words) != count or 0 in header.named):
        del words[0]
    for word in words:  # N m and % chord are one unit each, unless the row needs them to be two
        if (
            tokens
            and len(words) != count
            and word.start - tokens[-1].end == 1
            and unit_of(tokens[-1].joined(word).text)
        ):
            tokens[-1] = tokens[-1].joined(word)
        else:
            tokens.append(word)
    units = [unit_of(token.text) for token in tokens]
    known = [unit for unit in units if unit]
    if not known or (2 * len(known) <= len(tokens) and not (len(tokens) == count and has_wide_gaps(tokens))):
        return {}
    if not units[0] and 0 in header.named and not has_wide_gaps(tokens):  # Angles in deg
        return {}
    if len(tokens) == count:
        return {place: unit for place, unit in enumerate(units) if unit and place in header.named}
    under = [[place for place, span in enumerate(header.spans) if span.overlaps(token)] for token in tokens]
    places = [found[0] for found in under if len(found) == 1]
    edges = all(
        token.start == header.spans[place].start or token.end == header.spans[place].end or has_wide_gaps(header.spans)
        for token, place in zip(tokens, places, strict=False)
    )
    if len(set(places)) == len(tokens) and edges:
        return {place: unit for place, unit in zip(places, units, strict=True) if unit and place in header.named}
    if all(unit.factor == 1 and unit.dimension in (Dimension.NONE, Dimension.ANGLE) for unit in known):
        return {}
    raise refusal(path, line, "cannot tell which columns these units belong to. Put each in its heading, in brackets.")
