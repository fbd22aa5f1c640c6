"""Forces and moments."""

from collections.abc import Iterator, Mapping
from dataclasses import astuple

import numpy as np

from apexflow.analysis.result import LOADS, Result
from apexflow.analysis.warnings import load_scatter
from apexflow.report.document import Part, Plot, Table, shown
from apexflow.report.drawing import finish, legend, panels
from apexflow.report.overlay import Overlay


def parts(result: Result, overlay: Overlay) -> Iterator[Part]:
    if result.status == "diverged":
        return
    rows = [["At the end", *(round(value, 9) for value in astuple(result.loads))]]
    is_steady = result.status != "finished" and "subiterations" not in result.history and not result.case.get("motion")
    if is_steady and result.status != "converged" and (scatter := load_scatter(result)):
        for number, text in enumerate(("Mean of the last iterations", "Half their range (no error bar)")):
            rows.append([text, *(round(scatter[name][number], 9) if name in scatter else None for name in LOADS)])
    reference = "; ".join(f"{name.replace('_', ' ')} {shown(value)}" for name, value in result.reference.items())
    signs = "Cm is positive nose up, Croll starboard wing down and Cyaw nose to starboard."
    yield Table(["", *LOADS], rows, f"{signs} Reference: {reference}." if reference else signs)
    yield from measured_loads_plot({"this run": result}, overlay)


def measured_loads_plot(runs: Mapping[str, Result], overlay: Overlay) -> Iterator[Plot]:
    """Runs as points among whatever was measured against the angle of attack."""
    names = [name for name in (*LOADS, "breakdown_x") if overlay.has("alpha", name)]
    if not names or not runs:
        return
    figure, all_axes = panels(len(names), min(len(names), 3), tallest=3.0)
    for axes, name in zip(all_axes, names, strict=True):
        overlay.draw(axes, "alpha", name)
        for text, run in runs.items():
            value = getattr(run.loads if name in LOADS else run.vortex, name, None)
            axes.plot(run.alpha, np.nan if value is None else value, "o", markersize=8, label=text)
        finish(axes, "alpha", name)
        legend(axes)
    yield Plot("loads", figure, "Computed and measured values against the angle of attack.")
