"""Numbers as they are typed, with a decimal point or a decimal comma, and with or without thousands separators."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

SHEET_ERROR = r"#(n/?[av]|[a-z/0]+[!?]|#{2,})"
_MISSING = re.compile(rf"|-+|—|n/?a|-?nan|null|none|[+-]?inf|dead|err(or)?|over(flow|range)|{SHEET_ERROR}", re.I)
_UNGROUPED = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '’\u202f\u2009])\d{3}(?:\1\d{3})*(?:(?!\1)([,.])\d*)?")
_OTHER = {".": ",", ",": "."}


class Number(NamedTuple):
    """A cell such as 1,000 has two readings: `value` with its mark as the decimal mark, and `grouped` without."""

    value: float
    mark: str = ""  # the decimal mark that the cell shows; none for a whole number
    grouped: float | None = None
    suffix: str = ""  # % or °


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


@lru_cache(maxsize=4096)
def parse(cell: str) -> Number | None:
    if len(cell) > 60:
        return None
    text = re.sub(r"(?<=[\d.,])d(?=[+-]?\d)", "e", cell.casefold()).strip("'\"= ")
    sign = 1.0
    if text.startswith("(") and text.endswith(")"):  # a spreadsheet's negative
        text, sign = text[1:-1], -1.0
    elif text.endswith("-") and text[0].isdigit():  # a printer's
        text, sign = text[:-1], -1.0
    suffix = text[-1] if text.endswith(("%", "°")) else ""
    text = text.removesuffix(suffix).rstrip()
    grouped = _GROUPED.fullmatch(text)
    whole = sign * float(text.replace(grouped[1], "").replace(",", ".")) if grouped else None
    if _UNGROUPED.fullmatch(text):
        value = sign * float(text.replace(",", "."))
        mark = "," if "," in text else "." if "." in text else ""
        return Number(value, mark, whole, suffix) if math.isfinite(value) else None
    if grouped and whole is not None:
        return Number(whole, grouped[2] or _OTHER.get(grouped[1], ""), None, suffix)
    return None


def is_number(cell: str) -> bool:
    return parse(cell) is not None


def is_value(cell: str) -> bool:
    """A number, or a mark that stands for none."""
    return is_number(cell) or is_missing(cell)


def decimal_marks(numbers: Iterable[Number | None]) -> set[str]:
    """The marks that these numbers prove to be decimal."""
    return {number.mark for number in numbers if number and number.mark and number.grouped is None}


def settle(number: Number, proven: set[str], separator: str, among_hundreds: bool) -> float | None:
    """The value of a cell with two readings, from the `proven` decimal marks; None if nothing tells which is meant.

    With no proof, the separator's own convention holds, unless whole numbers in the hundreds speak for thousands.
    """
    if proven:
        return None if len(proven) > 1 else number.value if number.mark in proven else number.grouped
    if number.mark == "." and separator not in ";\t":
        return number.value
    usual = "," if separator == ";" else "."
    return number.value if number.mark == usual and not among_hundreds else None
