"""The flow of a vortex particle run."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from apexflow.analysis.particles import ParticleSolution
from apexflow.analysis.planform import SIDES
from apexflow.analysis.quantities import label
from apexflow.analysis.result import Result
from apexflow.grid.model import Array
from apexflow.grid.panels import Edge
from apexflow.report.curves import core_plot
from apexflow.report.document import Part, Plot
from apexflow.report.drawing import BODY, COLOURS, INK, colour_bar, colour_limits, legend, panels
from apexflow.report.overlay import Overlay

_PLANES = (0.3, 0.6, 0.9)  # fractions of the wing's length
_BEYOND = 1.3  # how far the pictures reach, in wing lengths


def pressure(result: Result, overlay: Overlay) -> Iterator[Part]:
    if not (solution := result.particles):
        return
    corners = solution.corners[..., :2]
    (x0, y0), (x1, y1) = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    figure, all_axes = panels(2, aspect=float(np.clip((y1 - y0) / (x1 - x0), 0.3, 2)), bar=True)
    limits = colour_limits(solution.cp_upper, solution.cp_lower, clipped=0.02)
    for axes, title, cp in zip(all_axes, ("Upper", "Lower"), (solution.cp_upper, solution.cp_lower), strict=True):
        shades = PolyCollection(list(corners), array=cp, cmap="Spectral", clim=limits, edgecolors="face")
        axes.add_collection(shades)
        axes.set(xlim=(x0, x1), ylim=(y0, y1), xlabel=label("x"), ylabel=label("y"), title=f"{title} surface")
    colour_bar(all_axes[-1], shades, label("cp"))
    yield Plot("surface_cp", figure, "Pressure coefficient on each panel.")


def lines(result: Result, overlay: Overlay) -> Iterator[Part]:
    if not (solution := result.particles):
        return
    sheets = {
        f"{edge.name.lower()} edge": solution.lines[solution.line_edge == edge]
        for edge in (Edge.TRAILING, Edge.SIDE, Edge.LEADING)
    }
    caption = "Emission lines: each joins the particles that left one point of an edge."
    yield _views("emission_lines", solution, sheets, caption)

    planform = solution.planform
    span = np.linspace(0.1, 1.0, 10) * planform.semispan
    reach = 0.04 * planform.length
    front = np.column_stack([np.interp(span, planform.span, planform.leading) - reach, span, np.zeros_like(span)])
    seeds = np.concatenate([front * (1, SIDES[side], 1) for side in planform.sides])
    paths = {"": solution.streamlines(seeds, (_BEYOND + 0.1) * planform.length)}
    yield _views("streamlines", solution, paths, "Streamlines that start just ahead of the leading edge.")


def vortex(result: Result, overlay: Overlay) -> Iterator[Part]:
    if result.vortex and result.vortex.cores:
        yield from core_plot({"": result}, overlay)
        yield (
            "The position and the circulation come from the emission lines. The particles are smoothed over their "
            "cores, so the velocity and the pressure are means over a wide core, not the extremes that a probe finds."
        )


def cross_flow(result: Result, overlay: Overlay) -> Iterator[Part]:
    if not (solution := result.particles):
        return
    planform = solution.planform
    figure, all_axes = panels(len(_PLANES), aspect=0.9 if solution.half else 0.5, bar=True)
    planes = []
    for fraction in _PLANES:
        x = fraction * planform.length
        width = 1.3 * planform.local_semispan(x)
        y = np.linspace(0, width, 26) if solution.half else np.linspace(-width, width, 45)
        z = np.sort(np.copysign(1, solution.onset[0, 2]) * np.linspace(-0.25, 0.7, 22)) * width
        planes.append(
            (x, y, z, solution.velocity(np.stack(np.meshgrid([x], z, y, indexing="ij"), -1)[0][..., [0, 2, 1]]))
        )
    speeds = [np.linalg.norm(velocity, axis=-1) for *_, velocity in planes]
    levels = MaxNLocator(18).tick_values(*colour_limits(*speeds, clipped=0.01))
    shades = ScalarMappable(Normalize(levels[0], levels[-1]), "Spectral_r")
    for axes, (x, y, z, velocity), speed in zip(all_axes, planes, speeds, strict=True):
        axes.contourf(y, z, speed, levels, cmap=shades.cmap, norm=shades.norm, extend="both")
        if np.abs(velocity[..., 1:]).max() > 0:
            axes.quiver(y[::2], z[::2], velocity[::2, ::2, 1], velocity[::2, ::2, 2], color=INK, width=0.004)
        on_wing = (planform.leading <= x) & (planform.trailing >= x)
        for side in planform.sides:
            axes.plot(SIDES[side] * planform.span[on_wing], 0 * planform.span[on_wing], color=INK, linewidth=3)
        axes.set(xlabel=label("y"), ylabel=label("z"), title=f"x / c = {x:.2f}")
    colour_bar(all_axes[-1], shades, "Speed / U")
    yield Plot("cross_flow", figure, "Speed, and the direction of the flow, in planes across the wing.")


def _views(name: str, solution: ParticleSolution, curves: dict[str, Array], caption: str) -> Plot:
    """Curves [curve, point, 3] from above and from the side."""
    figure, (above, beside) = panels(2, aspect=0.6)
    above.add_collection(PolyCollection(list(solution.corners[..., :2]), facecolors=BODY, edgecolors="white", lw=0.4))
    front, back = solution.corners[..., 0].min(), solution.corners[..., 0].max()
    end = front + _BEYOND * (back - front)
    beside.plot([front, back], [0, 0], color=INK, linewidth=3)
    for (text, group), colour in zip(curves.items(), COLOURS, strict=False):
        for number, curve in enumerate(group):
            shown = curve[: 1 + np.argmax(np.append(curve[:, 0] > end, True))]
            _draw(above, shown[:, :2], colour, text if number == 0 else "")
            _draw(beside, shown[:, ::2], colour, "")
    above.set(xlim=(front - 0.05, end), xlabel=label("x"), ylabel=label("y"), title="From above")
    beside.set(xlim=(front - 0.05, end), xlabel=label("x"), ylabel=label("z"), title="From the side")
    legend(above, "upper left")
    return Plot(name, figure, caption)


def _draw(axes: Axes, points: Array, colour: str, text: str) -> None:
    axes.plot(points[:, 0], points[:, 1], color=colour, linewidth=0.8, label=text)
