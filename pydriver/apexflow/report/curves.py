"""Line plots that the report of a run shares with the comparison of runs. Each takes results by name."""

from collections.abc import Callable, Iterator, Mapping
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from apexflow.analysis.planform import SIDES, Planform
from apexflow.analysis.profiles import chordwise, profile, spanwise
from apexflow.analysis.quantities import label
from apexflow.analysis.result import Result
from apexflow.analysis.surface import Surface
from apexflow.grid.model import Array
from apexflow.report.document import Plot
from apexflow.report.drawing import COLOURS, finish, legend, panels
from apexflow.report.overlay import Overlay

Runs = Mapping[str, Result]
_SURFACES = {1: ("upper", "-"), -1: ("lower", "--")}
_MOST_STATIONS = 12


class _Cuts(NamedTuple):
    take: Callable[[Surface, Planform, float, int], tuple[Array, Array]]
    station: str
    along: str
    defaults: list[float]
    axis_label: str
    direction: str


_CUTS = {
    "spanwise_cp": _Cuts(spanwise, "x", "span_fraction", [0.3, 0.6, 0.9], "y / local semispan", "across the span"),
    "sectional_cp": _Cuts(chordwise, "span_fraction", "x", [0.2, 0.5, 0.8], "x / local chord", "along the chord"),
}


def _colour(runs: Runs, name: str) -> str:
    """The same in each plot, whichever runs it leaves out."""
    return COLOURS[list(runs).index(name) % len(COLOURS)]


def history_plot(runs: Runs) -> Iterator[Plot]:
    histories = {name: run.history for name, run in runs.items() if "iteration" in run.history}
    names = [name for name in ("residual", "CL", "CD") if any(name in history for history in histories.values())]
    if not names:
        return
    in_time = all("time" in history for history in histories.values())
    figure, all_axes = panels(len(names), aspect=0.85, tallest=2.6)
    for axes, name in zip(all_axes, names, strict=True):
        for run, history in histories.items():
            columns = {run: name}
            if name == "residual" and len(runs) == 1:
                columns = {"flow": name, "turbulence": "residual_turbulence"}
            for text, column in columns.items():
                values = history.get(column, history["iteration"] * np.nan)
                values = np.log10(values) if name == "residual" else np.where(np.abs(values) < 1e30, values, np.nan)
                if np.isfinite(values).any():
                    colour = _colour(runs, run) if column == name else COLOURS[1]
                    marker = "o" if len(values) < 3 else ""
                    axes.plot(history["iteration"], values, color=colour, marker=marker, label=text)
        finish(axes, "iteration", name)
        if in_time:
            axes.set_xlabel("Time step")
    if names[0] == "residual":
        all_axes[0].set_ylabel("Residual, log10")
        if len(runs) == 1 and (start := _free_stream_residual(*runs.values())) is not None:
            all_axes[0].axhline(start, color=COLOURS[0], linestyle=":", linewidth=1.2, label="free stream")
            all_axes[0].autoscale(axis="y")
    if len(all_axes[0].lines) > 1:
        legend(all_axes[0])
    step = "time step" if in_time else "iteration on the finest grid"
    yield Plot("convergence", figure, f"The residual and the loads at each {step}.")


def _free_stream_residual(run: Result) -> float | None:
    """The logarithm from which a steady run counts its drop."""
    last, drop = run.summary.get("residual"), run.summary.get("residual_drop")
    return float(np.log10(last) + drop) if last and drop is not None and "time" not in run.history else None


def pressure_plots(runs: Runs, overlay: Overlay) -> Iterator[Plot]:
    if any(run.surface and run.planform for run in runs.values()):
        for name, cuts in _CUTS.items():
            caption = f"Pressure {cuts.direction}; the lower surface is dashed."
            yield Plot(name, pressure_figure(name, runs, overlay), caption)


def pressure_figure(kind: str, runs: Runs, overlay: Overlay) -> Figure:
    """`spanwise_cp` or `sectional_cp`, at the stations of the measured data if there are any."""
    cuts = _CUTS[kind]
    wings = {name: (run.surface, run.planform) for name, run in runs.items() if run.surface and run.planform}
    scale = min(1.0, *(planform.reach for _, planform in wings.values())) if cuts.station == "x" else 1.0
    defaults = [round(scale * fraction, 2) for fraction in cuts.defaults]
    stations = overlay.stations(cuts.station, cuts.along)[:_MOST_STATIONS] or defaults
    figure, all_axes = panels(len(stations), 2 if len(stations) == 4 else min(len(stations), 3), 0.85, tallest=2.8)
    for axes, station in zip(all_axes, stations, strict=True):
        for name, wing in wings.items():
            colour = _colour(runs, name)
            for facing, (surface, dashes) in _SURFACES.items():
                text = surface if len(runs) == 1 else name if facing > 0 else None
                axes.plot(*cuts.take(*wing, station, facing), dashes, color=colour, label=text)
        overlay.draw(axes, cuts.along, "cp", (cuts.station, station))
        finish(axes, cuts.along, "cp", f"{label(cuts.station)} = {station:g}")
        axes.set_xlabel(cuts.axis_label)
    legend(all_axes[0])
    return figure


def profile_plot(runs: Runs, overlay: Overlay) -> Iterator[Plot]:
    """For a 2-D case, and for a body with no tip."""
    profiles = {name: found for name, run in runs.items() if not run.planform and (found := profile(run))}
    if not profiles:
        return
    names = ["cp", "cf", "y_plus"] if any("cf" in found.curves for found in profiles.values()) else ["cp"]
    figure, all_axes = panels(len(names), aspect=0.9 if len(names) > 1 else 0.6, tallest=3.6)
    for axes, name in zip(all_axes, names, strict=True):
        for run, found in profiles.items():
            colour = _colour(runs, run)
            if name in found.curves:
                # Dashes would not show on such short segments.
                lower, upper = (np.where(found.faces_down == down, found.x, np.nan) for down in (True, False))
                axes.plot(lower, found.curves[name], color=0.55 + 0.45 * np.array(to_rgb(colour)))
                axes.plot(upper, found.curves[name], color=colour, label=run if len(runs) > 1 else None)
        overlay.draw(axes, "x", name)
        finish(axes, "x", name)
        if not all(found.is_in_chords for found in profiles.values()):
            axes.set_xlabel("x, grid units")
        legend(axes)
    two_sided = any(np.any(found.faces_down) for found in profiles.values())
    caption = "Values along the wall." + " A surface that faces down is paler." * two_sided
    caption += " Friction is positive where the flow runs aft." * (len(names) > 1)
    yield Plot("wall", figure, caption)


def core_plot(runs: Runs, overlay: Overlay) -> Iterator[Plot]:
    cores = {
        side if len(runs) == 1 else name if len(run.vortex.cores) == 1 else f"{name}, {side}": (name, side, core)
        for name, run in runs.items()
        if run.vortex
        for side, core in run.vortex.cores.items()
    }
    if not cores:
        return
    names = ("y", "z", "cp", "axial_velocity", "circulation", "total_pressure_loss")
    figure, all_axes = panels(len(names), 3, aspect=0.65)
    for axes, name in zip(all_axes, names, strict=True):
        for (text, (run, side, core)), own in zip(cores.items(), cycle(COLOURS)):
            colour = own if len(runs) == 1 else _colour(runs, run)
            values = getattr(core, name) * (SIDES[side] if name == "y" else 1)
            axes.plot(core.x, values, "-" if side == "starboard" else "--", color=colour, label=text)
            if core.breakdown_x is not None:
                axes.axvline(core.breakdown_x, color=colour, linestyle=":", linewidth=1.2)
        overlay.draw(axes, "x", "core_cp" if name == "cp" else name)
        finish(axes, "x", name)
        if name == "y" or overlay.has("x", name):
            legend(axes)
    all_axes[0].set_ylabel("Distance from the root / c")
    all_axes[1].set_ylabel("Height above the apex / c")
    caption = "The core of the primary vortex. Circulation includes the feeding sheet."
    broken = any(core.breakdown_x is not None for *_, core in cores.values())
    yield Plot("vortex_core", figure, caption + " A dotted line marks breakdown." * broken)
