"""A polar: one case over a range of angle of attack, sideslip or Mach number."""

import csv
import io
import warnings
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from apexflow.analysis.measured import Sources, read_sources
from apexflow.case.schema import Case
from apexflow.errors import ApexflowError, ApexflowWarning, InputError
from apexflow.run import folder as files
from apexflow.run.folder import POLAR
from apexflow.run.single import Launch
from apexflow.statuses import COMPLETE
from apexflow.studies.study import Study

MOST_POINTS = 10_000
_COLUMNS = (
    *("alpha", "CL", "CD", "Cm", "status", "beta", "mach", "CY", "CN", "Croll", "Cyaw"),
    *("iterations", "residual_drop", "CL_spread", "breakdown_x", "folder"),
)

Values = str | Iterable[float] | None


def sweep(
    case: Case,
    folder: str | Path,
    *,
    alpha: Values = None,
    beta: Values = None,
    mach: Values = None,
    threads: int | None = None,
    ranks: int = 1,
    restart: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
    measured: Sources = (),
) -> list[dict[str, Any]]:
    """Solves each point from the one before, writes polar.csv and its report, and returns the rows.

    Points that `folder` already holds are kept; `restart` also takes the unconverged ones further.
    """
    folder = Path(folder)
    given = {
        name: values for name, values in {"alpha": alpha, "beta": beta, "mach": mach}.items() if values is not None
    }
    if len(given) != 1:
        raise InputError("A sweep needs exactly one of --alpha, --beta and --mach, such as --alpha 0:20:4.")
    ((variable, values),) = given.items()
    numbers = parse_range(values) if isinstance(values, str) else [float(value) for value in values]
    if not numbers:
        raise InputError(f"The sweep has no values of {variable}.")
    measured = read_sources(measured)  # a bad file should not wait for the end of the sweep
    if variable == "beta" and case.wing and case.grid.half is None:
        case = case.with_settings({"grid.half": False})  # one grid for all points, zero sideslip included
    points = {f"{variable}_{number + 0.0:.12g}": case.with_settings({f"flow.{variable}": number}) for number in numbers}
    with files.claim(folder):
        launch = Launch(None, threads, ranks, False, progress)
        study = Study(case, folder, f"sweep over {variable}", launch, restart=restart, overwrite=overwrite)
        try:
            _solve_points(study, points, folder, variable)
        finally:
            rows = _write_polar(study, folder, variable)
        if report and any(row["status"] in COMPLETE for row in rows):
            from apexflow.report.polar import write_polar_report

            write_polar_report(folder, measured)
    return rows


def parse_range(text: str) -> list[float]:
    """`0:20:4` with both ends included, single values, or several of these between commas."""
    values: list[Decimal] = []
    for part in text.split(","):
        try:
            numbers = [Decimal(number) for number in part.split(":")]
        except InvalidOperation:
            numbers = []
        if len(numbers) not in (1, 3) or not all(number.is_finite() and abs(number) < 1e6 for number in numbers):
            raise InputError(f"'{text}' should be FIRST:LAST:STEP, such as 0:20:4, or a list, such as 0,5,12.")
        values += _steps(*numbers) if len(numbers) == 3 else numbers
    return [float(value) for value in values]


def _steps(first: Decimal, last: Decimal, step: Decimal) -> list[Decimal]:
    if not step or abs(last - first) > MOST_POINTS * abs(step):
        raise InputError(f"A step of {step} from {first} to {last} gives over {MOST_POINTS} points; use a larger one.")
    step = step.copy_sign(last - first)
    values = [first + count * step for count in range(int((last - first) / step) + 1)]
    return values if values[-1] == last else [*values, last]


def _solve_points(study: Study, points: dict[str, Case], folder: Path, variable: str) -> None:
    previous = None
    for number, (name, point) in enumerate(points.items()):
        if number and study.out_of_time:
            message = f"The wall time ran out before {name}. Give the same command again to go on."
            warnings.warn(message, ApexflowWarning, stacklevel=2)
            return
        try:
            study.solve(name, point.flow.model_dump(include={"alpha", "beta", "mach"}), point, previous)
        except ApexflowError as error:
            if isinstance(error, InputError) and number == 0:
                raise  # it is the case that is wrong, not the point
            warnings.warn(f"{name} failed, and the sweep goes on. {error}", ApexflowWarning, stacklevel=2)
        if study.summary(name).get("status") in COMPLETE:
            previous = name
        _write_polar(study, folder, variable)


def _write_polar(study: Study, folder: Path, variable: str) -> list[dict[str, Any]]:
    rows = [_row(name, flow, study.summary(name)) for name, flow in study.runs.items()]
    rows.sort(key=lambda row: row[variable])
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys([*_COLUMNS, *(name for row in rows for name in row)])), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    files.write_text(folder / POLAR, text.getvalue())
    return rows


def _row(name: str, flow: dict[str, float], summary: dict[str, Any]) -> dict[str, Any]:
    row = dict.fromkeys(_COLUMNS) | flow | {"status": summary.get("status", "failed"), "folder": name}
    if row["status"] in COMPLETE:
        row |= {key: summary.get(key) for key in (*files.LOADS, "iterations", "residual_drop")}
        row |= {key: found["mean"] for key, found in (summary.get("averages") or {}).items() if key in files.LOADS}
        row["CL_spread"] = (summary.get("load_spread") or {}).get("CL")
        row["breakdown_x"] = (summary.get("vortex") or {}).get("breakdown_x")
        if (tunnel := summary.get("tunnel") or {}).get("corrected"):
            row |= {key: tunnel[key] for key in ("delta_alpha", "q_ratio")}
            free = tunnel.get("free_air") or {}
            for group in ("corrected", "classical"):
                row |= {f"{group}_{key}": value for key, value in tunnel[group].items()}
            row |= {f"free_air_{key}": free[key]["mean"] for key in files.LOADS if key in free}
    return row
