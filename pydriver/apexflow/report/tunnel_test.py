"""The report of a real test's wall corrections."""

from pathlib import Path

import numpy as np

from apexflow.analysis.tap_files import TapFiles
from apexflow.analysis.tunnel_test import TunnelTest
from apexflow.interference.correction import Columns
from apexflow.report.document import Page, Part, Plot, Table, write_page
from apexflow.report.drawing import COLOURS, finish, legend, panels, style
from apexflow.report.overlay import Overlay
from apexflow.report.tunnel_curves import correction_plots, signature_plot
from apexflow.report.wording import name_of

_MOST_ROWS = 60


def write_test_report(test: TunnelTest, columns: Columns, folder: Path, tables: TapFiles | None = None) -> Path:
    tables = tables or TapFiles()
    alpha = max(test.fits, key=abs)
    signature, walls = test.fits[alpha][1].signature, test.model.walls
    with style():
        sections: dict[str, list[Part]] = {
            "Corrections": [*correction_plots(columns, Overlay((), {}), loop=signature.frequency > 0)],
            "Walls": [_taps_plot(test, alpha)],
        }
        if not signature.frequency:
            sections["Walls"].append(signature_plot(signature, {f"α = {alpha:.4g}°": 0.0}))
    names = [name for name in columns if not name.startswith(("resimulated", "curvature"))]
    forms = {"time": ".15g", "q_ratio": ".4f", "classical_q_ratio": ".4f"}  # four digits would hide their changes
    rows = [
        [format(value, forms[name]) if name in forms else value for name, value in zip(names, row, strict=True)]
        for row in np.column_stack([columns[name] for name in names])[:_MOST_ROWS].tolist()
    ]
    headings = [name.replace("_", " ") for name in names]
    sections["Points"] = [Table(headings, rows, "Angles are in degrees. corrected.csv holds every row and column.")]
    sections["Files"] = [*tables.accounts]
    subtitle = f"Wall corrections · Mach {test.mach:g} · tunnel {walls.width:g} by {walls.height:g} root chords"
    return write_page(
        Page(name_of(folder), subtitle, "", sections, {}, tables.warnings + test.warnings), folder / "report.html"
    )


def _taps_plot(test: TunnelTest, alpha: float) -> Plot:
    cp, fit = test.fits[alpha]
    x = test.readings.places[:, 0]
    figure, (axes,) = panels(1, aspect=0.4)
    axes.plot(x[fit.live], cp[0, fit.live].real, "o", markerfacecolor="none", markersize=7, label="Measured")
    axes.plot(x, fit.fitted[0].real, "+", label="Fitted")
    if not fit.live.all():
        axes.plot(x[~fit.live], fit.fitted[0, ~fit.live].real, "x", color=COLOURS[4], markersize=9, label="Left out")
    finish(axes, "x", "cp")
    legend(axes)
    return Plot(
        "tunnel_taps", figure, f"The mean Cp of every tap at α = {alpha:.4g}°, and the fit that fills the walls."
    )
