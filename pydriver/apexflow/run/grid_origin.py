"""Whether the grid in a run folder came from a case as it now stands, told without making that grid again."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from apexflow.analysis.records import GRID_RECORD
from apexflow.case.changes import changes
from apexflow.case.schema import Case
from apexflow.geometry.section_file import read_surfaces
from apexflow.run import folder as files
from apexflow.run import unrecorded_grids

# Of these tables, only the keys that `_shaping_keys` names bear on a grid. Any other table bears on it whole.
_OTHER_TABLES = (
    *("flow", "model", "numerics", "solve", "reference", "output"),
    *("time", "motion", "flaps", "deformation", "particles"),
)


def write_record(case: Case, folder: Path, warnings: Sequence[str] = (), is_given: bool = False) -> None:
    """`is_given` says that the grid was given in place of the case's own."""
    record = {
        "grid": _file_digest(case, folder),
        "section": _section_digest(case),
        "given": is_given,
        "warnings": list(warnings),
    }
    files.write_text(folder / GRID_RECORD, json.dumps(record, indent=2) + "\n")


def read_record(folder: Path) -> dict[str, Any]:
    """Empty for a folder of release 0.1.0."""
    return files.read_json(folder / GRID_RECORD)


def user_changes(case: Case, folder: Path) -> Iterator[str]:
    """In words, the cheapest to find first. If there are none, only a generator can have changed."""
    before, record = files.read_json(folder / files.CASE), read_record(folder)
    if case.wing is None or not before.get("wing"):
        yield "its grid file differs"
        return
    yield from _changed_keys(case, before)
    if (path := _section_file(case)) and (not path.is_file() or has_other_section(case, folder)):
        yield f"the points in {path} have changed"
    if not (record["grid"] == _file_digest(case, folder) if "grid" in record else _is_whole(case, folder)):
        yield f"its {_grid_file(case)} has changed"


def has_other_section(case: Case, folder: Path) -> bool:
    """Whether the case's section file holds other points than it did for this run."""
    if not (path := _section_file(case)) or not path.is_file():
        return False
    record = read_record(folder)
    if "section" in record:
        return bool(record["section"] != _section_digest(case))
    return not unrecorded_grids.lies_on_section(case, folder)


def _is_whole(case: Case, folder: Path) -> bool:
    return not case.by_particles and unrecorded_grids.matches_solution(folder)


def _changed_keys(case: Case, before: Mapping[str, Any]) -> Iterator[str]:
    assert case.wing is not None
    now = case.model_dump(mode="json")
    # As case.json holds them.
    now["grid"]["half"] = case.half and case.wing.planform != "airfoil"
    now["reference"]["moment_center"] = list(
        case.reference.moment_center or case.wing.reference(case.half).moment_center
    )
    if case.wing.section_file and before["wing"].get("section"):
        now["wing"]["section"] = before["wing"]["section"]  # its points count, and not its name
    old, new = _shaping_keys(before), _shaping_keys(now)
    yield from changes(old, new)
    # A key of a later release counts only if it is used.
    for table, keys in case.model_dump(mode="json", exclude_defaults=True).items():
        if table not in _OTHER_TABLES and table not in before:
            yield f"{table} is new"
        elif table not in _OTHER_TABLES and isinstance(keys, dict) and isinstance(before[table], dict):
            yield from (f"{table}.{key} is new" for key in keys if key not in before[table])


def _shaping_keys(tables: Mapping[str, Any]) -> dict[str, Any]:
    def part(table: str, *keys: str) -> dict[str, Any]:
        return {key: value for key, value in (tables.get(table) or {}).items() if key in keys}

    def without(table: str, idle: str) -> dict[str, Any] | None:
        return {key: value for key, value in (tables.get(table) or {}).items() if key != idle} or None

    shaping = {name: table for name, table in tables.items() if name not in _OTHER_TABLES}
    shaping |= {"grid": without("grid", "recipe"), "tunnel": without("tunnel", "free_air")}
    shaping["flow"] = part("flow", "reynolds", *(["alpha"] if tables.get("tunnel") else []))
    model = part("model", "equations", "turbulence")
    shaping["model"] = {"viscous": model.get("equations") != "euler", "laminar": model.get("turbulence") == "laminar"}
    if tables.get("tunnel"):
        shaping |= {"reference": part("reference", "moment_center"), "motion": without("motion", "cycles")}
    is_steady = not (tables.get("time") or tables.get("motion"))
    shaping["flaps"] = (is_steady and part("flaps", "hinge", "hinge_line", "antisymmetric", "mean")) or None
    return shaping


def _grid_file(case: Case) -> str:
    return files.PANELS if case.by_particles else files.GRID


def _file_digest(case: Case, folder: Path) -> str:
    with (folder / _grid_file(case)).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _section_file(case: Case) -> Path | None:
    return case.wing.section_file if case.wing and not case.by_particles else None


def _section_digest(case: Case) -> str | None:
    """Of the points alone, so that a new title or other line ends change nothing."""
    if not (path := _section_file(case)):
        return None
    points = np.unique(read_surfaces(path).points + 0.0, axis=0)
    return hashlib.sha256(points.astype("<f8").tobytes()).hexdigest()
