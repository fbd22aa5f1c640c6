"""What the walls of a tunnel do."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from apexflow.analysis.free_air_check import check_against_free_air
from apexflow.analysis.result import Result
from apexflow.analysis.tunnel import TunnelAnalysis, analyse_tunnel, breakdown_over_cycle, cycle_to_cycle
from apexflow.interference.correction import LOADS
from apexflow.report.document import Part, Plot, Table
from apexflow.report.drawing import finish, panels
from apexflow.report.overlay import Overlay
from apexflow.report.tunnel_curves import METHODS, METHODS_NOTE, correction_plots, signature_plot

_PHASES = ("Mean α, rising", "Highest α", "Mean α, falling", "Lowest α")


def parts(result: Result, overlay: Overlay) -> Iterator[Part]:
    analysis = analyse_tunnel(result)
    if analysis is None:
        return
    free_air, check = check_against_free_air(result, analysis.columns)
    columns, frequency = analysis.columns | free_air, analysis.signature.frequency
    means = {name: float(column.mean()) for name, column in columns.items()}
    rows = [
        [text, means[f"{prefix}delta_alpha"], f"{means[f'{prefix}q_ratio']:.4f}"] for prefix, text in METHODS.items()
    ]
    note = "Means over the last cycle." if frequency else METHODS_NOTE
    yield Table(["", "Upwash, degrees", "Dynamic pressure ratio"], rows, note)
    if frequency:
        yield from correction_plots(columns, overlay, loop=True)
    else:
        sets = {"Tunnel": ("", ""), "Corrected": ("corrected_", "corrected_"), "Free air": ("", "free_air_")}
        sets["Free air at the corrected angle"] = ("corrected_", "free_air_corrected_")
        rows = [
            [text, means[f"{angle}alpha"], *(means[prefix + name] for name in LOADS)]
            for text, (angle, prefix) in sets.items()
            if f"{prefix}CL" in means
        ]
        yield Table(["", "α, degrees", *LOADS], rows)
    if check:
        yield _gaps(check)
    times = {text: 0.5 * np.pi * n / frequency for n, text in enumerate(_PHASES)} if frequency else {"": 0.0}
    yield signature_plot(analysis.signature, times)
    if frequency:
        yield _cycle_plot(result, analysis)


def _gaps(check: dict[str, Any]) -> Table:
    rows = []
    for name in LOADS:
        before, after, removed = (check[name][f"gap_{key}"] for key in ("before", "after", "removed"))
        rows.append([name, before, after, removed and f"{removed:.0%}".replace("-", "−")])
    caption = "The RMS difference from free air: at the tunnel's angle before, and at the corrected angle after."
    return Table(["Gap from free air", "Before the correction", "After it", "Fraction removed"], rows, caption)


def _cycle_plot(result: Result, analysis: TunnelAnalysis) -> Plot:
    figure, (settling, breakdown) = panels(2, aspect=0.6)
    cycles, changes = cycle_to_cycle(result.history, 2.0 * np.pi / analysis.signature.frequency)
    settling.plot(cycles, 100.0 * changes, ".-")
    settling.set(xlabel="Cycles", ylabel="Change in CL, % of its range", ylim=(0.0, None))
    settling.grid(visible=True)
    phases = breakdown_over_cycle(result)
    if phases:
        breakdown.plot(*(np.append(phases[name], phases[name][0]) for name in ("alpha", "breakdown_x")), "o-")
        intact = np.isnan(phases["breakdown_x"])
        breakdown.plot(phases["alpha"][intact], np.full(intact.sum(), 1.05), "^", markerfacecolor="none")
    breakdown.set_ylim(0.0, 1.1)
    finish(breakdown, "alpha", "breakdown_x")
    caption = (
        "Left: how far CL is from that a period before. Right: the vortex breakdown at "
        "eight phases of the last cycle; a triangle means none over the wing."
    )
    return Plot("tunnel_cycles", figure, caption)
