"""Shows how a run is going, from its history.csv: a live line on a terminal, plain lines elsewhere."""

import sys
import time
from pathlib import Path
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner

from apexflow.run.launcher import launched_ranks

SECONDS_BETWEEN_LINES = 5.0
_WIDEST_NUMBER = 32
_FORMATS = {"iteration": "5.0f", "residual": ".2e", "CL": "8.5f", "CD": "7.5f", "Cm": "8.5f"}


def newest_row(path: Path) -> dict[str, float]:
    """The last complete row of a history that may be growing; empty if there is none yet."""
    try:
        with path.open("rb") as history:
            header = history.readline()
            two_rows = 2 * _WIDEST_NUMBER * (header.count(b",") + 1)
            history.seek(max(len(header), path.stat().st_size - two_rows))
            row = history.read().split(b"\n")[-2]
        return dict(zip(header.decode().strip().split(","), map(float, row.split(b",")), strict=True))
    except (OSError, IndexError, ValueError):
        return {}


class Progress:
    def __init__(self, history: Path, visible: bool) -> None:
        self._history, self._visible = history, visible
        self._start = time.monotonic()
        self._printed_at, self._printed_row = -SECONDS_BETWEEN_LINES, dict[str, float]()
        self._spinner = Spinner("dots", "Starting on the coarse levels")
        # mpirun gives its ranks a terminal even when its own output goes to a log.
        terminal = visible and sys.stdout.isatty() and launched_ranks() == 1
        self._live = Live(self._spinner, console=Console(), transient=True) if terminal else None

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._live:
            self._live.stop()
            self._live = None
        self.update(final=True)

    def update(self, final: bool = False) -> None:
        seconds = time.monotonic() - self._start
        due = final or self._live or seconds - self._printed_at >= SECONDS_BETWEEN_LINES
        if not self._visible or not due:
            return
        row = newest_row(self._history)
        if not row or row == self._printed_row:
            return
        figures = [f"{name} {row[name]:{form}}" for name, form in _FORMATS.items() if name in row]
        line = "  ".join([*figures, f"{seconds:.0f} s"])
        if self._live:
            self._spinner.update(text=line)
            return
        self._printed_at, self._printed_row = seconds, row
        try:
            print(line, flush=True)
        except OSError:
            self._visible = False  # a closed pipe must not end the run
