"""Plots of wall corrections, for a run, a sweep or a real test."""

from collections.abc import Iterator

import numpy as np

from apexflow.grid.model import Array
from apexflow.interference.correction import LOADS, Columns
from apexflow.interference.signature import Signature
from apexflow.report.document import Plot
from apexflow.report.drawing import COLOURS, finish, legend, panels
from apexflow.report.overlay import Overlay

METHODS = {"": "Correction", "classical_": "Classical images", "resimulated_": "Re-simulation, as it is (Lee)"}
METHODS_NOTE = (
    "The correction is the re-simulated empty tunnel less the field of the flow through its walls, which solid walls "
    "do not have. The classical one knows only the lift and the drag."
)


def correction_plots(columns: Columns, overlay: Overlay, *, loop: bool) -> Iterator[Plot]:
    """`loop` says that the rows go round a cycle. Otherwise they are points of a polar."""
    rows = np.argsort(columns["time" if loop else "alpha"])
    columns = {name: column[np.append(rows, rows[0]) if loop else rows] for name, column in columns.items()}
    marker = "" if loop else "o"
    curves = {"Tunnel": ("alpha", "", "-"), "Corrected": ("corrected_alpha", "corrected_", "-")}
    curves["Free air"] = ("alpha", "free_air_", "--")
    curves["Free air, α + Δα"] = ("corrected_alpha", "free_air_corrected_", ":")
    names = [name for name in LOADS if name in columns]
    figure, all_axes = panels(len(names), aspect=0.95, tallest=3.6)
    for axes, name in zip(all_axes, names, strict=True):
        for text, (angle, prefix, line) in curves.items():
            if prefix + name in columns:
                axes.plot(columns[angle], columns[prefix + name], marker + line, label=text)
        if loop:
            row = int(np.diff(columns["alpha"]).argmax())
            tail, head = zip(columns["alpha"][row : row + 2], columns[name][row : row + 2], strict=True)
            axes.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": COLOURS[0], "mutation_scale": 16})
        overlay.draw(axes, "alpha", name)
        finish(axes, "alpha", name)
    legend(all_axes[0])
    yield Plot(
        "tunnel_loads", figure, "Loads before and after the correction." + " The arrow is on the upstroke." * loop
    )
    figure, all_axes = panels(2, aspect=0.6)
    for axes, name in zip(all_axes, ("delta_alpha", "q_ratio"), strict=True):
        for (prefix, text), line in zip(METHODS.items(), ("-", "--", ":"), strict=True):
            if prefix + name in columns:
                axes.plot(columns["alpha"], columns[prefix + name], marker + line, label=text)
        finish(axes, "alpha", name)
    legend(all_axes[0])
    yield Plot("tunnel_corrections", figure, f"Upwash and dynamic pressure, averaged over the wing. {METHODS_NOTE}")


def signature_plot(signature: Signature, times: dict[str, float]) -> Plot:
    """Along the middle of each wall, at the named instants."""
    walls = signature.walls
    around, shown = (
        walls.round_from_top(walls.middles),
        np.abs(walls.stations - walls.middle) < 0.5 + 1.5 * walls.height,
    )
    half_way = walls.width + walls.height
    figure, all_axes = panels(3, aspect=0.8)
    for axes, (title, place) in zip(
        all_axes, {"Ceiling": 0, "Side wall": half_way / 2, "Floor": half_way}.items(), strict=True
    ):
        nearest = np.isclose(np.abs(around - place), np.abs(around - place).min())
        for text, time in times.items():
            cp: Array = (signature.phases(np.array([time]))[0] @ signature.cp[:, :, nearest].mean(axis=-1)).real
            axes.plot(walls.stations[shown], cp[shown], label=text)
        axes.axvspan(0.0, 1.0, color="#eef1f4", zorder=0)
        axes.sharey(all_axes[0])
        finish(axes, "x", "cp", title)
    legend(all_axes[-1])
    return Plot("tunnel_signature", figure, "The walls' signature: Cp above that far upstream. The band is the wing.")
