"""Loads and probes in time, their spectra, and the snapshots."""

from collections.abc import Iterator

import numpy as np

from apexflow.analysis.quantities import label
from apexflow.analysis.result import LOADS, Result
from apexflow.analysis.time_findings import time_findings
from apexflow.analysis.time_series import peak_frequency, spectrum
from apexflow.analysis.unsteady import averaged_part, averages, probe_count
from apexflow.grid.model import Array
from apexflow.report.document import Part, Plot, Table, shown
from apexflow.report.drawing import INK, finish, legend, panels
from apexflow.report.overlay import Overlay
from apexflow.report.sections.animation import animations

_MOST_PROBES = 8  # in one plot


def parts(result: Result, overlay: Overlay) -> Iterator[Part]:
    history = result.history
    if "subiterations" not in history:
        return
    yield (
        f"{len(history['time']):,} steps reach time {history['time'][-1]:.4g}, with "
        f"{history['subiterations'].mean():.1f} sub-iterations each on average. {_flow_shown(result)}"
    )
    found = time_findings(result).get("averages")
    part = averaged_part(history, result.case) if found else {}
    if result.surface and not result.case.get("motion"):
        yield _loads_plot(history, part, overlay)
    if result.surface and found:
        keys = {"Mean": "mean", "± (95% confidence)": "half_width", "RMS about the mean": "rms"}
        rows = [[text, *(round(found[name][key], 9) for name in LOADS)] for text, key in keys.items()]
        strouhal = (
            f" The lift oscillates at a Strouhal number of {shown(found['strouhal'])}." if found["strouhal"] else ""
        )
        span = f"From time {found['from']:.4g} to {found['to']:.4g}. The interval allows for autocorrelation."
        yield Table(["", *LOADS], rows, span + strouhal)
    if probe_count(history):
        yield from _probes(result, part)
    if part:
        yield from _spectra(result, part)
    yield from animations(result)


def _flow_shown(result: Result) -> str:
    if not (result.shows_mean and result.mean):
        return "The sections below show the flow at the last instant."
    start, duration = result.mean.attributes["from"], result.mean.attributes["duration"]
    return f"The sections below show the mean flow from time {round(start, 9):.4g} to {start + duration:.4g}."


def _loads_plot(history: dict[str, Array], part: dict[str, Array], overlay: Overlay) -> Plot:
    figure, all_axes = panels(3, aspect=0.85, tallest=2.6)
    for axes, name in zip(all_axes, ("CL", "CD", "Cm"), strict=True):
        axes.plot(history["time"], history[name], linewidth=1.0)
        overlay.draw(axes, "time", name)
        if part:
            found, ends = averages(part, (name,))[name], part["time"][[0, -1]]
            axes.fill_between(ends, found.mean - found.half_width, found.mean + found.half_width, color="C1", alpha=0.3)
            axes.plot(ends, [found.mean] * 2, color=INK, linewidth=1.0)
        finish(axes, "time", name)
    return Plot("loads_in_time", figure, "Loads in time." + " The band is the mean's confidence interval." * bool(part))


def _probes(result: Result, part: dict[str, Array]) -> Iterator[Part]:
    history, numbers = result.history, range(1, probe_count(result.history) + 1)
    figure, all_axes = panels(2, aspect=0.55)
    for axes, (name, text) in zip(all_axes, {"velocity_x": "Velocity u / U", "cp": label("cp")}.items(), strict=True):
        for number in numbers[:_MOST_PROBES]:
            axes.plot(history["time"], history[f"probe{number}_{name}"], linewidth=1.0, label=f"probe {number}")
        axes.set(xlabel=label("time"), ylabel=text)
        axes.grid(visible=True)
    legend(all_axes[0])
    yield Plot("probes", figure, "The flow at the probes.")
    places, rows = (result.case.get("output") or {}).get("probes") or [None] * len(numbers), []
    for number, place in zip(numbers if part else (), places, strict=False):
        speed, cp = part[f"probe{number}_velocity_x"], part[f"probe{number}_cp"]
        figures = (speed.mean(), speed.std(), cp.mean(), cp.std())
        rows.append([number, place, *map(float, figures), peak_frequency(part["time"], cp)])
    if rows:
        headings = ["Probe", "Place", "Mean u / U", "RMS", "Mean Cp", "RMS", "Peak frequency of Cp"]
        yield Table(headings, rows, "Frequencies are in free-stream speeds over a grid length.")


def _spectra(result: Result, part: dict[str, Array]) -> Iterator[Plot]:
    numbers = range(1, min(probe_count(part), _MOST_PROBES) + 1)
    groups = {
        "Loads": {name: name for name in ("CL", "CD", "Cm")},
        "Velocity u / U": {f"probe {number}": f"probe{number}_velocity_x" for number in numbers},
        "Pressure Cp": {f"probe {number}": f"probe{number}_cp" for number in numbers},
    }
    groups = {
        title: group for title, group in groups.items() if any(np.ptp(part[name]) > 1e-9 for name in group.values())
    }
    if not groups:
        return
    chord = result.reference.get("chord", 1.0)
    figure, all_axes = panels(len(groups), aspect=0.85, tallest=2.8)
    for axes, (title, group) in zip(all_axes, groups.items(), strict=True):
        for text, name in group.items():
            axes.loglog(*spectrum(part["time"] / chord, part[name]), linewidth=1.0, label=text)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
        axes.set(title=title, xlabel="Strouhal number, on the reference chord")
        axes.grid(visible=True)
        legend(axes, "lower left")
    all_axes[0].set_ylabel("Power density")
    yield Plot("spectra", figure, "Spectra over the time that is averaged, by Welch's method.")
