"""The primary vortex: its core, a slice along it, and its shape."""

from collections.abc import Iterator

import numpy as np

from apexflow.analysis.field import Field
from apexflow.analysis.planform import Planform
from apexflow.analysis.profiles import polyline
from apexflow.analysis.result import Result
from apexflow.analysis.surface import Surface
from apexflow.analysis.triangles import Samples, cut
from apexflow.analysis.vortex import Core
from apexflow.report.curves import core_plot
from apexflow.report.document import Part, Plot, Table, shown
from apexflow.report.drawing import BODY, INK, colour_bar, colour_limits, image, map_panels
from apexflow.report.maps import in_chords, pixel_shape
from apexflow.report.overlay import Overlay
from apexflow.report.scene import q_criterion_plot

_BREAKDOWN = "Breakdown is where the flow in the core first stops. x is from the apex, and c is the root chord."


def parts(result: Result, overlay: Overlay) -> Iterator[Part]:
    field, surface, planform, vortex = result.field, result.surface, result.planform, result.vortex
    if not (field and surface and planform and vortex):
        return
    if not vortex.cores:
        yield "No vortex was found over the wing."
        return
    headings = ["Side", "Found at x / c", "Breakdown x / c", "Greatest axial velocity / U", "Least Cp"]
    yield Table(headings, [_row(side, core) for side, core in vortex.cores.items()], _BREAKDOWN)
    yield from core_plot({"": result}, overlay)
    for side, core in vortex.cores.items():
        yield _slice(field, surface, planform, side, core)
    yield from q_criterion_plot(field, surface, planform, result.alpha)


def _row(side: str, core: Core) -> list[str]:
    breakdown = "none over the wing" if core.breakdown_x is None else f"{core.breakdown_x:.2f}"
    extent = f"{core.x[0]:.2f} to {core.x[-1]:.2f}"
    return [side.capitalize(), extent, breakdown, f"{core.axial_velocity.max():.2f}", shown(round(core.cp.min(), 2))]


def _slice(field: Field, surface: Surface, planform: Planform, side: str, core: Core) -> Plot:
    end = max(min(1.2 * planform.length, (field.bounds("x")[1] - planform.apex[0]) / planform.root_chord), core.x[-1])
    slope = (core.y[-1] - core.y[0]) / (core.x[-1] - core.x[0])
    smooth = np.polyval(np.polyfit(core.x, core.y, min(3, len(core.x) // 4)), core.x)
    x = planform.apex[0] + planform.root_chord * np.array([0.0, *core.x, end + 0.01])
    ends = smooth[0] - slope * core.x[0], smooth[-1] + slope * (end + 0.01 - core.x[-1])
    y = planform.apex[1] + planform.root_chord * np.array([ends[0], *smooth, ends[1]])
    reach = max(2.0 * np.abs(core.z).max(), 0.2 * end)
    low, high = sorted(np.sign(core.z.mean() or 1) * np.array([-0.25 * reach, reach]))
    bottom, top = planform.apex[2] + planform.root_chord * np.array([low, high])
    window = (x[0], planform.x(end), bottom, top)
    picture = field.vertical_cut(x, y, window, pixel_shape(window, 800))
    scaled = in_chords(window, planform, "xz")
    figure, (axes,) = map_panels(1, scaled)
    speed = picture["velocity_x"]
    shades = image(axes, speed, scaled, "Spectral_r", colour_limits(speed, clipped=0.001))
    if (speed < 0).any():
        axes.contour(speed, [0.0], extent=scaled, origin="lower", colors="white", linewidths=1.0)
    wall = surface.triangles
    wall = Samples(wall.names, wall.values.copy())
    wall["y"][...] -= np.interp(wall["x"], x, y)
    outline = (cut(wall, "y", 0.0).vector("") - planform.apex) / planform.root_chord
    axes.plot(polyline(outline[..., 0]), polyline(outline[..., 2]), color=INK)
    axes.plot(core.x, core.z, ":", color=INK, linewidth=1.0)
    axes.set(xlabel="x / c", ylabel="z / c", xlim=scaled[:2], ylim=scaled[2:], facecolor=BODY)
    colour_bar(axes, shades, "Streamwise velocity / U")
    caption = f"An upright slice along the {side} core, which is dotted."
    return Plot(
        f"core_slice_{side}", figure, caption + " A white line encloses reversed flow." * bool((speed < 0).any())
    )
