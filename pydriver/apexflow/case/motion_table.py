"""A user's table of a motion."""

import difflib
import re
from pathlib import Path

import numpy as np

from apexflow.arrays import Array
from apexflow.errors import InputError
from apexflow.text.tabular.headings import ANGLE, Kind, Vocabulary
from apexflow.text.tabular.lines import refusal
from apexflow.text.tabular.reader import read_table
from apexflow.text.tabular.table import Table, announce

COLUMNS = ("time", "pitch", "roll", "yaw", "x", "y", "z")
_SPELLINGS = {name: name for name in COLUMNS} | {"t": "time"} | {f"{name}angle": name for name in COLUMNS[1:4]}
# Words for a motion that would be lost if their columns were only left out.
_OTHER_WORDS = re.compile(r"alpha|α|aoa|angle|beta|theta|θ|phi|φ|psi|ψ|heave|plunge|surge|sway|(d|shift)?[xyz](/c)?|h")
_KINDS = {
    "time": Kind(
        (), "A motion's time is in grid lengths over the free-stream speed: multiply by U / L, and drop the unit"
    ),
    **dict.fromkeys(COLUMNS[1:4], ANGLE),
    **dict.fromkeys("xyz", Kind((), "Give it in grid lengths, and drop the unit")),
}
_ADVICE = (
    f"A row must name the columns, each once: time and any of {', '.join(COLUMNS[1:])}. Angles are in degrees, and "
    "time is in grid lengths over the free-stream speed."
)


def read_motion_table(path: Path, aloud: bool = False) -> dict[str, Array]:
    """Every one of COLUMNS; those that the file leaves out are zero. `aloud` tells the user how it was read."""
    table = read_table(path, Vocabulary(lambda name: _SPELLINGS.get(_plain(name)), _KINDS.__getitem__, _ADVICE))
    table.require("time", *table.rejected)
    if table.rejected:  # in one table of several
        raise InputError(next(iter(table.rejected.values())))
    strays = [heading for heading, has_numbers in table.unused.items() if has_numbers]
    for heading in strays:
        name = _plain(re.sub(r"[(\[].*", "", heading))
        if _OTHER_WORDS.fullmatch(name) or difflib.get_close_matches(name, COLUMNS, cutoff=0.75):
            raise InputError(f"{path}: cannot use the heading {heading[:40]!r}. {_ADVICE}")
    _check_rows(table)
    if aloud:
        unused = [f"{path}: the numbers under {heading!r} do not move the wing." for heading in strays]
        announce(table.account(), table.all_warnings() + unused)
    return dict.fromkeys(COLUMNS, np.zeros(len(table.lines))) | table.columns


def _plain(name: str) -> str:
    return re.sub(r"[\s_]", "", name.casefold())


def _check_rows(table: Table) -> None:
    for name, column in table.columns.items():
        if len(empty := np.flatnonzero(np.isnan(column))):
            raise refusal(table.path, table.lines[empty[0]], f"there is no number for {name}. Fill it in.")
    time = table.columns["time"]
    if len(wrong := np.flatnonzero(np.append(time[0] < 0, np.diff(time) <= 0))) or len(time) < 2:
        line = table.lines[wrong[0] if len(wrong) else 0]
        raise refusal(table.path, line, "give two rows or more, with times that rise from 0 or later.")
