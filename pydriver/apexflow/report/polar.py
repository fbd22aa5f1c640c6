"""The report of a sweep."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from apexflow.analysis.measured import Sources
from apexflow.analysis.polar import Polar, analogy_for, read_polar
from apexflow.analysis.polhamus import SuctionAnalogy
from apexflow.report.document import Page, Part, Table, write_page
from apexflow.report.drawing import style
from apexflow.report.overlay import Overlay
from apexflow.report.polar_curves import polar_plots
from apexflow.report.tunnel_curves import correction_plots
from apexflow.report.wording import describe, matching_conditions, name_of
from apexflow.statuses import COMPLETE


def write_polar_report(folder: str | Path, measured: Sources = ()) -> Path:
    """Write report.html and figures/ from the folder's polar.csv. `measured` names tables to lay over the plots."""
    polar = read_polar(folder)
    conditions = matching_conditions(polar.example) if polar.example else {}
    overlay = Overlay(measured, conditions | {polar.variable: None})
    analogy = analogy_for(polar.example) if polar.example and polar.variable == "alpha" else None
    with style():
        plots: list[Part] = list(polar_plots({"Apexflow": polar}, overlay, analogy))
        in_tunnel = polar.variable == "alpha" and "corrected_CL" in polar.columns
        walls: list[Part] = list(correction_plots(polar.columns, overlay, loop=False)) if in_tunnel else []
    if analogy:
        plots.append(
            f"The suction analogy (Polhamus, NASA TN D-3767) has Kp = {analogy.potential:.3f} and Kv = "
            f"{analogy.vortex:.3f}, from a vortex lattice on this planform. It holds for a thin wing with a sharp "
            "leading edge, until the vortex breaks down."
        )
    counts = Counter(polar.status)
    page = Page(
        name_of(polar.folder),
        " · ".join(filter(None, [f"Sweep over {polar.variable}", describe(polar.conditions)])),
        "converged" if set(counts) == {"converged"} else "",
        {
            "Polar": plots,
            "Wind tunnel": walls,
            "Points": [_table(polar, analogy)],
            "Measured data": [*overlay.accounts()],
        },
        _headlines(polar) | {f"Points {status}": count for status, count in counts.items()},
        polar_warnings(polar) + overlay.warnings(),
    )
    return write_page(page, polar.folder / "report.html")


def polar_warnings(polar: Polar) -> list[str]:
    warnings = []
    for status in sorted(set(polar.status) - {"converged", "finished"}):
        values = ", ".join(f"{value:g}" for value in polar.columns[polar.variable][np.array(polar.status) == status])
        effect = "the loads there are not settled" if status in COMPLETE else "there are no loads to show"
        warnings.append(f"At {polar.variable} = {values} the status is {status}: {effect}.")
    return warnings


def _headlines(polar: Polar) -> dict[str, Any]:
    names = {"CL": "Greatest CL", "lift_to_drag": "Greatest CL / CD"}
    columns = {text: polar.columns.get(name, np.empty(0)) for name, text in names.items()}
    return {text: float(np.nanmax(column)) for text, column in columns.items() if np.isfinite(column).any()}


def _table(polar: Polar, analogy: SuctionAnalogy | None) -> Table:
    lateral = ["CY", "Croll", "Cyaw"] if polar.variable == "beta" else []
    names = [polar.variable, "CL", "CD", "Cm", *lateral, "breakdown_x", "onset_x", "iterations"]
    columns: dict[str, Any] = {
        name: polar.columns[name].round(9) for name in names if np.isfinite(polar.columns.get(name, np.nan)).any()
    }
    if analogy:
        columns["CL of the analogy"] = analogy.lift(polar.columns["alpha"])
    columns["status"] = polar.status
    headings = {"breakdown_x": "breakdown x / c", "onset_x": "separation onset x / c"}
    return Table([headings.get(name, name) for name in columns], list(zip(*columns.values(), strict=True)))
