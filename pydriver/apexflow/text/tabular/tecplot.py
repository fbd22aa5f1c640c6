"""The records of a Tecplot ASCII file: its VARIABLES are a header, and each ZONE is a series."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from apexflow.text.tabular.lines import Line, refusal

_VARIABLES = re.compile(r"\s*variables\s*=", re.I)
_ZONE = re.compile(r"\s*zone(\s*$|[\s,]+[a-z]+\s*=)", re.I)
_MORE_OF_ZONE = re.compile(r"[\s,]*([a-z]+\s*=|auxdata\b)", re.I)
_NAMES_ONLY = re.compile(r'([\s,]*"[^"]*[a-z][^"]*")+[\s,]*', re.I)
_NOT_ROWS = re.compile(
    r"\b(f|datapacking)\s*=\s*(fe\w*|block)|\bzonetype\s*=\s*fe|\b(varsharelist|passivevarlist)", re.I
)


def whole_records(lines: Iterable[Line]) -> Iterator[Line]:
    """The lines, with each record that runs over several of them joined into one."""
    record: Line | None = None
    for line in lines:
        if record and (_NAMES_ONLY.fullmatch if _VARIABLES.match(record.text) else _goes_on_with_zone)(line.text):
            record = record._replace(text=f"{record.text} {line.text}")
            continue
        if record:
            yield record
        record = line if _VARIABLES.match(line.text) or _ZONE.match(line.text) else None
        if not record:
            yield line
    if record:
        yield record


def _goes_on_with_zone(text: str) -> bool:
    return bool(_MORE_OF_ZONE.match(text)) and not _VARIABLES.match(text)


def variables(line: Line) -> list[str] | None:
    if not (start := _VARIABLES.match(line.text)):
        return None
    names = re.findall(r""""([^"]*)"|'([^']*)'|([^\s,]+)""", line.text[start.end() :])
    return ["".join(name).strip() for name in names]


def zone_title(line: Line, path: str | Path) -> str | None:
    """None unless the line starts a zone."""
    if not _ZONE.match(line.text):
        return None
    if _NOT_ROWS.search(re.sub(r'"[^"]*"', "", line.text)):
        raise refusal(path, line, "this zone does not hold a whole point in each row. Save it ordered, as POINT.")
    title = re.search(r'\bt\s*=\s*(?:"([^"]*)"|([^\s,]+))', line.text, re.I)
    return (title[1] or title[2] or "").strip(" ,") if title else ""
