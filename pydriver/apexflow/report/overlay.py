"""Measured data laid over plots: a table goes on every plot whose two axes it has columns for."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from apexflow.analysis.measured import Measured, Sources, read_sources
from apexflow.report.drawing import INK

# Columns that tell series apart, with how near a value must be to count as the run's own.
_CONDITIONS = {"sweep": 1.0, "mach": 0.02, "alpha": 0.5, "beta": 0.5}
_MOST_SERIES = 8


class Overlay:
    """`conditions` are the run's: of a table that holds several wings or angles, only the matching rows are shown."""

    def __init__(self, sources: Sources, conditions: Mapping[str, Any]) -> None:
        self._tables = read_sources(sources)
        self._conditions = conditions
        self._shown: set[int] = set()

    def has(self, *names: str) -> bool:
        return any(set(names) <= set(table.columns) for table in self._tables)

    def stations(self, station: str, along: str) -> list[float]:
        """The values of `station` at which Cp was measured along `along`."""
        found: set[float] = set()
        for table in self._tables:
            if _station_column(table) == station and along in table.columns:
                found |= {float(value) for value in table.columns[station] if np.isfinite(value)}
        return sorted(found)

    def draw(self, axes: Axes, x: str, y: str, station: tuple[str, float] | None = None) -> None:
        markers = cycle("os^Dv<>p")
        for number, table in enumerate(self._tables):
            columns = dict(table.columns)
            if "CL" in columns and "CD" in columns:
                columns.setdefault("lift_to_drag", columns["CL"] / columns["CD"])
            if x not in columns or y not in columns or (station and _station_column(table) != station[0]):
                continue
            rows = np.isfinite(columns[x]) & np.isfinite(columns[y])
            if station:
                rows &= np.isclose(columns[station[0]], station[1])
            for suffix, series in self._series(table, rows, (x, y)):
                text = f"{table.name.lstrip('_')}{suffix}"
                axes.plot(
                    columns[x][series], columns[y][series], next(markers), color=INK, mfc="none", mew=0.9, label=text
                )
                self._shown.add(number)

    def accounts(self) -> list[str]:
        """How each table was read."""
        return [table.account for table in self._tables if table.account]

    def warnings(self) -> list[str]:
        """Those of the reading, and one for each table that no plot has taken."""
        return [warning for table in self._tables for warning in table.warnings] + [
            f"The measured data {table.name} fit no plot of this report. Its columns were read as "
            + ", ".join(table.columns)
            + (f"; these were not understood: {', '.join(table.unused)}." if table.unused else ".")
            for number, table in enumerate(self._tables)
            if number not in self._shown
        ]

    def _series(
        self, table: Measured, rows: NDArray[np.bool_], plotted: tuple[str, str]
    ) -> Iterator[tuple[str, NDArray[np.bool_]]]:
        foreign = []
        for name, tolerance in _CONDITIONS.items():
            own = self._conditions.get(name)
            if name in table.columns and name not in plotted and own is not None:
                matching = rows & (np.abs(table.columns[name] - own) <= tolerance)
                rows = matching if matching.any() else rows
                foreign += [] if matching.any() else [name]
        values = np.unique(table.columns[foreign[0]][rows]) if foreign else np.empty(0)
        if 0 < len(values) <= _MOST_SERIES and np.isfinite(values).all():
            for value in values:
                yield f", {foreign[0]} {value:g}", rows & (table.columns[foreign[0]] == value)
        elif 1 < len(zones := dict.fromkeys(np.array(table.zones)[rows] if table.zones else ())) <= _MOST_SERIES:
            for zone in zones:
                yield f", {zone[:40]}", rows & (np.array(table.zones) == zone)
        elif rows.any():
            yield "", rows


def _station_column(table: Measured) -> str | None:
    """Of x and the span fraction, the one that is held while the other runs."""
    if not {"x", "span_fraction", "cp"} <= set(table.columns):
        return None
    return min(("x", "span_fraction"), key=lambda name: len(np.unique(table.columns[name])))
