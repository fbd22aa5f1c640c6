"""A sweep, as its polar.csv tells it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from apexflow.analysis.polhamus import SuctionAnalogy, suction_analogy
from apexflow.analysis.records import as_columns, read_json, read_rows
from apexflow.analysis.result import LOADS, Result
from apexflow.errors import InputError
from apexflow.grid.model import Array
from apexflow.statuses import COMPLETE

VARIABLES = ("alpha", "beta", "mach")
_NO_DRAG = 1e-7  # what the iteration leaves on an inviscid wing with no lift
_LEAST_SWEEP = 45.0  # degrees; below it no stable leading-edge vortex forms


@dataclass(frozen=True)
class Polar:
    """`columns` are in the order of `variable`, with NaN where a point has no result."""

    folder: Path
    variable: str
    columns: dict[str, Array]
    status: list[str]
    example: Result | None  # one of the points, for the wing and the conditions

    @property
    def conditions(self) -> dict[str, object]:
        """What all the points share."""
        shared = dict(self.example.conditions) if self.example else {}
        return {name: value for name, value in shared.items() if name != self.variable}


def read_polar(folder: str | Path) -> Polar:
    folder = Path(folder)
    path = folder / "polar.csv"
    if not path.is_file():
        raise InputError(f"{folder} holds no polar.csv. Give the folder of a sweep.")
    rows = read_rows(path)
    columns = as_columns(rows)
    known = [name for name in VARIABLES if name in columns]
    if not known or "CL" not in columns:
        raise InputError(f"{path}: expected rows under a header with alpha and CL. Run the sweep again to rewrite it.")
    variable = max(known, key=lambda name: len(set(columns[name][np.isfinite(columns[name])])))
    rows = [rows[number] for number in np.argsort(columns[variable])]
    columns, status = as_columns(rows), [row.get("status", "finished").strip() for row in rows]
    for name in set(LOADS) & set(columns):
        columns[name][~np.isin(status, COMPLETE)] = np.nan
    if "CD" in columns:
        columns["lift_to_drag"] = columns["CL"] / np.where(np.abs(columns["CD"]) < _NO_DRAG, np.nan, columns["CD"])
    summaries = [read_json(folder / row["folder"] / "summary.json") if row.get("folder") else {} for row in rows]
    columns["onset_x"] = np.array([(summary.get("separation") or {}).get("onset_x") for summary in summaries], float)
    named = [folder / row["folder"] for row in rows if row.get("folder") and row.get("status") in COMPLETE]
    runs = [run for run in named or sorted(folder.iterdir()) if (run / "summary.json").is_file()]
    return Polar(folder, variable, columns, status, Result.load(runs[0]) if runs else None)


def analogy_for(result: Result) -> SuctionAnalogy | None:
    """The suction analogy on the run's reference area; None unless it is a subsonic wing swept 45 degrees or more."""
    planform, mach = result.planform, result.conditions.get("mach", 0.0)
    if not planform or planform.sweep < _LEAST_SWEEP - 0.5 or mach >= 1:
        return None
    analogy = suction_analogy(planform.span, planform.leading, planform.trailing, mach)
    area = planform.area * len(planform.sides) / 2
    area_ratio = area / (result.reference.get("area") or area)
    return SuctionAnalogy(analogy.potential * area_ratio, analogy.vortex * area_ratio)
