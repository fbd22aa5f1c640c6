"""A table as it was read, and the account of it that the user is given."""

import logging
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from apexflow.errors import ApexflowWarning, InputError
from apexflow.text.tabular.headings import Heading

LOG = logging.getLogger("apexflow.tables")
_MOST_LISTED = 12


@dataclass
class Table:
    """`columns` are by quantity, with NaN for an empty cell; `lines`, `zones` and `labels` are by row."""

    path: Path
    columns: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    zones: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    sources: dict[str, list[Heading]] = field(default_factory=dict)  # the headings of each quantity
    unused: dict[str, bool] = field(default_factory=dict)  # each other heading, and whether it has numbers under it
    rejected: dict[str, str] = field(default_factory=dict)  # why a quantity's column could not be used
    notes: list[int] = field(default_factory=list)  # the lines of text among the rows
    warnings: list[str] = field(default_factory=list)

    def require(self, *names: str) -> None:
        missing = [name for name in names if name not in self.columns]
        if reasons := [self.rejected[name] for name in missing if name in self.rejected]:
            raise InputError(reasons[0])
        if missing:
            others = f" These headings are not known: {listed(list(map(repr, self.unused)))}." if self.unused else ""
            raise InputError(
                f"{self.path}: there is no column {' or '.join(missing)}. It needs {', '.join(names)}.{others}"
            )

    def lines_where(self, rows: NDArray[np.bool_]) -> str:
        return listed([str(line) for line, chosen in zip(self.lines, rows, strict=True) if chosen])

    def leave_out(self, *names: str) -> None:
        for name in names:
            self.columns.pop(name, None)
            self.unused |= {heading.text: True for heading in self.sources.pop(name, ())}

    def all_warnings(self) -> list[str]:
        reasons = [f"{reason} The column is left out." for reason in self.rejected.values()]
        return list(dict.fromkeys(reasons + self.warnings))

    def account(self, divisors: Mapping[str, float] | None = None) -> str:
        """Which columns were used, with what scaling, and what was left out. The caller applies the `divisors`."""
        divisors, used = divisors or {}, list[str]()
        for name, headings in self.sources.items():
            texts = list(dict.fromkeys(heading.described() for heading in headings))
            source = "" if texts == [repr(name)] else f" from {' and '.join(texts)}"
            used.append(name + source + (f" / {divisors[name]:g}" if name in divisors else ""))
        factors = {heading.factor for headings in self.sources.values() for heading in headings}
        parts = [
            f"{self.path}: read {len(self.lines)} row{'s' * (len(self.lines) != 1)}",
            f"Used{'' if divisors or factors != {1} else ', with no scaling'}: {', '.join(used)}",
            f"Left out: {', '.join(map(repr, self.unused)) or 'no column'}",
        ]
        if self.notes:
            parts.append(f"Skipped as text: line {listed(list(map(str, self.notes)))}")
        return ". ".join(parts) + "."


def announce(account: str, messages: Sequence[str]) -> None:
    """The account goes to the log, which the commands print."""
    LOG.info("%s", account)
    for message in messages:
        warnings.warn(message, ApexflowWarning, stacklevel=3)


def listed(texts: Sequence[str]) -> str:
    more = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
