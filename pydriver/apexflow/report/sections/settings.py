"""What was solved."""

from collections.abc import Iterator

from apexflow.analysis.result import Result
from apexflow.case.in_effect import settings_in_effect
from apexflow.report.document import Part, Table, shown
from apexflow.report.overlay import Overlay


def parts(result: Result, overlay: Overlay) -> Iterator[Part]:
    tables = settings_in_effect(result.case) or {"conditions": result.conditions}
    if planform := result.planform:
        tables["planform in the grid"] = {name: getattr(planform, name) for name in ("root_chord", "semispan", "sweep")}
    rows = [
        [name, "; ".join(f"{key} {shown(value, 6)}" for key, value in table.items())] for name, table in tables.items()
    ]
    if "version" in result.summary:
        rows.append(["version", f"Apexflow {result.summary['version']}"])
    if rows := [row for row in rows if row[1]]:
        yield Table(["Table", "Values"], rows, "The keys that had an effect on this run. case.json holds them all.")
