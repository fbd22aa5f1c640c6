"""The wall taps and balance loads of a real test, as spreadsheets and loggers save them."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from apexflow.analysis.measured import LABEL, read_columns
from apexflow.analysis.measured_columns import kind_of, load_warnings
from apexflow.analysis.quantities import quantity_named
from apexflow.arrays import Array
from apexflow.errors import InputError
from apexflow.interference.correction import LOADS, Columns
from apexflow.interference.signature import Walls
from apexflow.text.tabular.headings import Heading, Kind
from apexflow.text.tabular.table import Table, announce, listed
from apexflow.text.tabular.units import Dimension

_LARGEST_CP = 5.0  # beyond it a reading is a logger's code for none
_WHEN = ("time", "alpha")
_AXES = ("x", "y", "z")
_OWN_NAMES = dict.fromkeys(("p", "dp", "pressure"), "pressure") | dict.fromkeys(
    ("tap", "name", "id", "port", "channel", "no", "tapno", "tapid", "tapname", "tapnumber"), LABEL
)
_PRESSURE = Kind((Dimension.PRESSURE,), "Give it as a pressure or as Cp")


@dataclass(frozen=True)
class Readings:
    """One entry for each reading. `when` holds the alpha or time columns that the file has."""

    places: Array  # (tap, 3), in root chords
    tap: NDArray[np.intp]  # the row of `places`
    cp: Array
    when: Columns


@dataclass
class TapFiles:
    """Reads the files of one test, tells the user how, and keeps what it told for the report."""

    accounts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _clocks: list[tuple[Path, Heading]] = field(default_factory=list)

    def read_loads(self, path: Path) -> Columns:
        table = _read(path, (*_WHEN, *LOADS), "alpha,CL,CD,Cm")
        table.require("alpha", "CL", "CD")
        table.warnings += load_warnings(table)
        known = _placed(table, _WHEN)
        for name in ("CL", "CD"):
            if (gaps := known & np.isnan(table.columns[name])).any():
                message = f"{name} is empty, so the corrected loads that depend on it are not numbers."
                table.warnings.append(f"{path}, line {table.lines_where(gaps)}: {message}")
        self._tell(table, table.account())
        return {name: table.columns[name][known] for name in (*_WHEN, *LOADS) if name in table.columns}

    def read_taps(
        self, path: Path, positions: Path | None, walls: Walls, chord: float, dynamic: float | None
    ) -> Readings:
        """Without `positions`, each row is one tap's reading. With it, each is a scan, with a column for each tap."""
        columns = self._scans(path, positions, chord, dynamic) if positions else self._rows(path, chord, dynamic)
        points = np.column_stack([columns[axis] for axis in _AXES]) / chord
        places, tap = np.unique(points, axis=0, return_inverse=True)
        _refuse_strays(positions or path, places, walls)
        cp = np.where(np.abs(columns["cp"]) < _LARGEST_CP, columns["cp"], np.nan)
        return Readings(places, tap.ravel(), cp, {name: columns[name] for name in _WHEN if name in columns})

    def check_clock(self) -> None:
        """An oscillating test's two files must count time alike."""
        given = [(path, heading.unit) for path, heading in self._clocks if heading.unit]
        if len(given) == 2 and not given[0][1].same_as(given[1][1]):
            units = " and ".join(f"{path} in {unit.text}" for path, unit in given)
            raise InputError(f"The times must be on one clock, but are given by {units}. Keep to one unit.")

    def _rows(self, path: Path, chord: float, dynamic: float | None) -> Columns:
        table = _read(path, (*_WHEN, *_AXES, "cp", "pressure"), "alpha,x,y,z,Cp")
        divisors = _lengths(table, chord)
        if "cp" in table.columns:
            table.leave_out("pressure")
        elif "pressure" in table.columns:
            if dynamic is None:
                raise InputError(f"{path} gives pressures, not Cp. Add --dynamic-pressure, in the same unit.")
            table.columns["cp"], divisors["pressure"] = table.columns["pressure"] / dynamic, dynamic
        else:
            table.require(*(name for name in ("cp", "pressure") if name in table.rejected))
            raise InputError(
                f"{path}: there is no column Cp. Add it, or name a file of --positions for a column per tap."
            )
        known = _placed(table, (*_AXES, *_WHEN))
        self._tell(table, table.account(divisors))
        return {name: column[known] for name, column in table.columns.items()}

    def _scans(self, path: Path, positions: Path, chord: float, dynamic: float | None) -> Columns:
        """As if each reading had a row of its own."""
        taps = _read(positions, (LABEL, *_AXES), "tap,x,y,z")
        divisors = _lengths(taps, chord)
        names = [f"tap {_plain(label)}" for label in taps.labels]
        if not names or len(set(names)) < len(names):
            raise InputError(f"{positions}: give each tap a name of its own, in a column headed 'tap'.")
        placed = _placed(taps, _AXES)
        self._tell(taps, taps.account(divisors))

        def named(heading: str) -> str | None:
            if (name := f"tap {_plain(heading)}") in names and _plain(heading):
                return name
            return quantity if (quantity := quantity_named(heading)) in _WHEN else None

        scans = read_columns(path, named, ",".join(["alpha", *taps.labels[:3], "..."]), _kind)
        _check_pressures(scans, names, dynamic)
        if absent := [label for label, name in zip(taps.labels, names, strict=True) if name not in scans.columns]:
            scans.warnings.append(f"{path}: no column gives the readings of the taps {listed(absent)}.")
        known = _placed(scans, _WHEN)
        self._tell(scans, scans.account(dict.fromkeys(names, dynamic) if dynamic else {}))
        empty, count = np.full(len(known), np.nan), int(known.sum())
        columns = {axis: np.repeat(taps.columns[axis][placed], count) for axis in _AXES}
        columns |= {name: np.tile(scans.columns[name][known], placed.sum()) for name in _WHEN if name in scans.columns}
        cp = np.array([scans.columns.get(name, empty)[known] for name in names])[placed]
        return columns | {"cp": cp.ravel() / (dynamic or 1.0)}

    def _tell(self, table: Table, account: str) -> None:
        self._clocks += [(table.path, heading) for heading in table.sources.get("time", ())[:1]]
        self.accounts.append(account)
        self.warnings += table.all_warnings()
        announce(account, table.all_warnings())


def read_loads(path: Path) -> Columns:
    return TapFiles().read_loads(path)


def read_taps(path: Path, positions: Path | None, walls: Walls, chord: float, dynamic: float | None) -> Readings:
    return TapFiles().read_taps(path, positions, walls, chord, dynamic)


def _read(path: Path, wanted: tuple[str, ...], example: str) -> Table:
    def named(heading: str) -> str | None:
        name = quantity_named(heading) or _OWN_NAMES.get(_plain(heading))
        return name if name in wanted else None

    return read_columns(path, named, example, _kind)


def _kind(name: str) -> Kind:
    return _PRESSURE if name == "pressure" or name.startswith("tap ") else kind_of(name)


def _plain(heading: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[\s_#\"']|\.(?!\d)", "", heading.casefold())


def _lengths(table: Table, chord: float) -> dict[str, float]:
    """What x, y and z are divided by. One --chord serves all three, so they must be in one unit."""
    table.require(*_AXES)
    headings = [heading for axis in _AXES for heading in table.sources[axis]]
    units = [heading.unit for heading in headings if heading.unit and heading.unit.dimension is Dimension.LENGTH]
    ratios = [
        len(_plain(heading.name)) > 1 or bool(heading.unit and heading.unit.dimension is not Dimension.LENGTH)
        for heading in headings
    ]
    mixed = any(ratios) and not all(ratios) and (bool(units) or chord != 1)
    if mixed or not all(unit.same_as(units[0]) for unit in units):
        given = ", ".join(dict.fromkeys(heading.described() for heading in headings))
        raise InputError(f"{table.path}: x, y and z must be in one unit, that of --chord, but are {given}.")
    return dict.fromkeys(_AXES, chord) if chord != 1 else {}


def _check_pressures(scans: Table, names: list[str], dynamic: float | None) -> None:
    headings = [heading for name in names for heading in scans.sources.get(name, ())]
    given = [(h, h.unit) for h in headings if h.unit and h.unit.dimension is Dimension.PRESSURE]
    if given and dynamic is None:
        raise InputError(f"{scans.path} gives pressures, not Cp. Add --dynamic-pressure, in {given[0][1].text}.")
    if others := [heading for heading, unit in given if not unit.same_as(given[0][1])]:
        pair = f"{given[0][0].described()} and {others[0].described()}"
        raise InputError(
            f"{scans.path}: the taps must be in one unit, that of --dynamic-pressure, but there are {pair}."
        )


def _placed(table: Table, names: tuple[str, ...]) -> NDArray[np.bool_]:
    """The rows that have a number in each of these columns. The others cannot be used, and the user is told."""
    known = np.ones(len(table.lines), bool)
    for name in (name for name in names if name in table.columns):
        missing = np.isnan(table.columns[name])
        if missing.all():
            raise InputError(f"{table.path}: no row gives its {name}. Fill that column in.")
        if missing.any():
            table.warnings.append(
                f"{table.path}: {name} is missing for {missing.sum()} of {len(missing)} rows, which are left out "
                f"(line {table.lines_where(missing)})."
            )
        known &= ~missing
    if not known.any():
        raise InputError(f"{table.path}: no row gives all of {', '.join(n for n in names if n in table.columns)}.")
    return known


def _refuse_strays(path: Path, places: Array, walls: Walls) -> None:
    reach = np.abs(2.0 * places[:, 1:] / (walls.width, walls.height)).max(axis=1, initial=0.0)
    if len(strays := places[np.abs(reach - 1.0) > 0.05]):
        raise InputError(
            f"{path}: the tap at {place_of(strays[0])} root chords is not on a wall of a tunnel {walls.width:g} wide "
            f"and {walls.height:g} high. Measure y and z from its axis, and give --chord if they are in another unit."
        )


def place_of(tap: Array) -> str:
    return "(x, y, z) = ({:.4g}, {:.4g}, {:.4g})".format(*tap)
