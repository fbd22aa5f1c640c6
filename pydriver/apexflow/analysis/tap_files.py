"""The wall taps and balance loads of a real test, as spreadsheets and loggers save them."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from apexflow.analysis.measured import LABEL, read_measured
from apexflow.analysis.quantities import quantity_named
from apexflow.errors import ApexflowWarning, InputError
from apexflow.grid.model import Array
from apexflow.interference.correction import LOADS, Columns
from apexflow.interference.signature import Walls

_LARGEST_CP = 5.0  # beyond it a reading is a logger's code for none
_OWN_NAMES = {"p": "pressure", "dp": "pressure", "pressure": "pressure"} | dict.fromkeys(
    ("tap", "name", "id", "port", "channel", "no", "tapno", "tapid", "tapname", "tapnumber"), LABEL
)


@dataclass(frozen=True)
class Readings:
    """One entry for each reading. `when` holds the alpha or time columns that the file has."""

    places: Array  # (tap, 3), in root chords
    tap: NDArray[np.intp]  # the row of `places`
    cp: Array
    when: Columns


def read_loads(path: Path) -> Columns:
    columns = read_measured(path, _named, "alpha,CL,CD,Cm").columns
    _require(path, columns, "alpha", "CL", "CD")
    columns = {name: columns[name] for name in ("time", "alpha", *LOADS) if name in columns}
    known = _placed(path, {name: columns[name] for name in ("time", "alpha") if name in columns})
    return {name: column[known] for name, column in columns.items()}


def read_taps(path: Path, positions: Path | None, walls: Walls, chord: float, dynamic: float | None) -> Readings:
    """Without `positions`, each row is one tap's reading. With it, each row is a scan, with a column for each tap."""
    columns = _scans(path, positions) if positions else read_measured(path, _named, "alpha,x,y,z,Cp").columns
    _require(path, columns, "x", "y", "z")
    if "cp" not in columns and "pressure" in columns and dynamic is None:
        raise InputError(f"{path} gives pressures, not Cp. Add --dynamic-pressure, in the same unit.")
    columns.setdefault("cp", columns.get("pressure", np.empty(0)))
    if not len(columns["cp"]):
        raise InputError(f"{path}: there is no column Cp. Add it, or name a file of --positions for a column per tap.")
    cp = columns["cp"] / ((dynamic or 1.0) if positions or columns["cp"] is columns.get("pressure") else 1.0)
    when: Columns = {name: columns[name] for name in ("time", "alpha") if name in columns}
    points = np.column_stack([columns[axis] for axis in "xyz"]) / chord
    known = _placed(positions or path, {axis: columns[axis] for axis in "xyz"}) & _placed(path, when)
    places, tap = np.unique(points[known], axis=0, return_inverse=True)
    _refuse_strays(positions or path, places, walls)
    cp = np.where(np.abs(cp) < _LARGEST_CP, cp, np.nan)[known]
    return Readings(places, tap.ravel(), cp, {name: column[known] for name, column in when.items()})


def _placed(path: Path, columns: Columns) -> NDArray[np.bool_]:
    """The readings that have a number in each of these columns. The others cannot be used, and the user is told."""
    for name, column in columns.items():
        if (missing := int(np.isnan(column).sum())) == len(column):
            raise InputError(f"{path}: no row gives its {name}. Fill that column in.")
        if missing:
            message = f"{path}: {name} is missing for {missing} of {len(column)} readings, which are left out."
            warnings.warn(message, ApexflowWarning, stacklevel=2)
    return np.asarray(np.isfinite(list(columns.values())).all(axis=0))


def _plain(heading: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[\s_#.\"']", "", heading.casefold())


def _named(heading: str) -> str | None:
    return quantity_named(heading) or _OWN_NAMES.get(_plain(heading))


def _require(path: Path, columns: Columns, *names: str) -> None:
    if missing := [name for name in names if name not in columns]:
        raise InputError(f"{path}: there is no column {' or '.join(missing)}. It needs {', '.join(names)}.")


def _scans(path: Path, positions: Path) -> Columns:
    """As if each reading had a row of its own."""
    table = read_measured(positions, _named, "tap,x,y,z")
    _require(positions, table.columns, "x", "y", "z")
    names = [f"tap {_plain(label)}" for label in table.labels]
    if not names or len(set(names)) < len(names):
        raise InputError(f"{positions}: give each tap a name of its own, in a column headed 'tap'.")

    def named(heading: str) -> str | None:
        return name if (name := f"tap {_plain(heading)}") in names and _plain(heading) else quantity_named(heading)

    scans = read_measured(path, named, ",".join(["alpha", *table.labels[:3], "..."])).columns
    count = len(next(iter(scans.values())))
    columns = {axis: np.repeat(table.columns[axis], count) for axis in "xyz"}
    columns |= {name: np.tile(scans[name], len(names)) for name in ("time", "alpha") if name in scans}
    return columns | {"cp": np.concatenate([scans.get(name, np.full(count, np.nan)) for name in names])}


def _refuse_strays(path: Path, places: Array, walls: Walls) -> None:
    reach = np.abs(2.0 * places[:, 1:] / (walls.width, walls.height)).max(axis=1, initial=0.0)
    if len(strays := places[np.abs(reach - 1.0) > 0.05]):
        raise InputError(
            f"{path}: the tap at {place_of(strays[0])} root chords is not on a wall of a tunnel {walls.width:g} wide "
            f"and {walls.height:g} high. Measure y and z from its axis, and give --chord if they are in another unit."
        )


def place_of(tap: Array) -> str:
    return "(x, y, z) = ({:.4g}, {:.4g}, {:.4g})".format(*tap)
