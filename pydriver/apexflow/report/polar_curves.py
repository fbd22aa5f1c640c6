"""Plots of loads and vortex positions over a sweep."""

from collections.abc import Iterator, Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from apexflow.analysis.polar import Polar
from apexflow.analysis.polhamus import SuctionAnalogy
from apexflow.report.document import Plot
from apexflow.report.drawing import COLOURS, finish, legend, panels
from apexflow.report.overlay import Overlay


def polar_plots(polars: Mapping[str, Polar], overlay: Overlay, analogy: SuctionAnalogy | None = None) -> Iterator[Plot]:
    """The polars must share their variable."""
    variable = next(iter(polars.values())).variable
    drag = ("CD", "CL") if variable == "alpha" else (variable, "CN")
    groups = {
        "lift": ([(variable, "CL"), (variable, "Cm")], "Lift and pitching moment."),
        "drag": ([(variable, "CD"), drag, (variable, "lift_to_drag")], "Drag, and lift over drag."),
        "vortex": ([(variable, "breakdown_x"), (variable, "onset_x")], "Vortex positions, where they lie on the wing."),
    }
    lateral = [
        (variable, name) for name in ("CY", "Croll", "Cyaw") if variable == "beta" or overlay.has(variable, name)
    ]
    lateral += [(variable, "CN")] * (variable == "alpha" and overlay.has(variable, "CN"))
    groups["other_loads"] = lateral, "The other forces and moments."
    unsettled = any("unconverged" in polar.status for polar in polars.values())
    for name, (pairs, caption) in groups.items():
        pairs = [(x, y) for x, y in pairs if overlay.has(x, y) or any(_has(polar, x, y) for polar in polars.values())]
        if not pairs:
            continue
        figure, all_axes = panels(len(pairs), aspect=0.85, tallest=3.6)
        for axes, (x, y) in zip(all_axes, pairs, strict=True):
            for (text, polar), colour in zip(polars.items(), cycle(COLOURS)):
                if _has(polar, x, y):
                    _draw(axes, polar, x, y, text, colour)
            if analogy and variable == "alpha":
                _draw_analogy(
                    axes, analogy, np.concatenate([polar.columns["alpha"] for polar in polars.values()]), x, y
                )
            overlay.draw(axes, x, y)
            finish(axes, x, y)
            if axes is all_axes[0] or overlay.has(x, y):
                legend(axes)
        suffix = "" if variable == "alpha" else f"_{variable}"
        note = " A cross marks an unconverged point." * unsettled
        yield Plot(f"polar_{name}{suffix}", figure, caption + note)


def _has(polar: Polar, *names: str) -> bool:
    return all(name in polar.columns and np.isfinite(polar.columns[name]).any() for name in names)


def _draw(axes: Axes, polar: Polar, x: str, y: str, text: str, colour: str) -> None:
    across, up = polar.columns[x], polar.columns[y]
    axes.plot(across, up, "o-", color=colour, label=text)
    unsettled = np.array(polar.status) == "unconverged"
    axes.plot(across[unsettled], up[unsettled], "x", color=colour, markersize=10)


def _draw_analogy(axes: Axes, analogy: SuctionAnalogy, angles: np.ndarray, x: str, y: str) -> None:
    alpha = np.linspace(min(np.nanmin(angles), 0), np.nanmax(angles), 60)
    curves = {"alpha": alpha, "CL": analogy.lift(alpha), "CD": analogy.drag(alpha)}
    if x in curves and y in curves:
        axes.plot(curves[x], curves[y], "--", color="#666666", linewidth=1.2, label="Polhamus suction analogy")
    if (x, y) == ("alpha", "CL"):
        axes.plot(alpha, analogy.potential_lift(alpha), ":", color="#666666", linewidth=1.2, label="its potential part")
