"""Planes across the wing."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from apexflow.analysis.planform import Planform
from apexflow.analysis.profiles import polyline
from apexflow.analysis.result import Result
from apexflow.analysis.surface import Surface
from apexflow.analysis.triangles import Picture, Window
from apexflow.analysis.vortex import cross_flow_window
from apexflow.grid.model import Array
from apexflow.report.document import Part, Plot
from apexflow.report.drawing import BODY, INK, colour_bar, colour_limits, image, map_panels
from apexflow.report.maps import in_chords, pixel_shape
from apexflow.report.overlay import Overlay

_STATIONS = (0.3, 0.6, 0.9)  # of the way to the tip
_PLOTS = {
    "velocity": (
        "Streamwise velocity / U",
        "Spectral_r",
        "Streamwise velocity, with arrows for the flow in the plane.",
    ),
    "vorticity": ("Vorticity ωx c / U", "RdBu_r", "Streamwise vorticity; red turns anticlockwise."),
    "total_pressure": ("Total-pressure loss / q", "magma_r", "Loss of total pressure, over the dynamic pressure."),
}


def parts(result: Result, overlay: Overlay) -> Iterator[Part]:
    field, surface, planform = result.field, result.surface, result.planform
    if not (field and surface and planform):
        return
    planes = {}
    for fraction in _STATIONS:
        x = planform.x(fraction * planform.reach)
        if planform.local_semispan(x) > 0:
            window = plane_window(surface, planform, x, result.alpha)
            planes[x] = field.plane("x", x, window, pixel_shape(window, 240))
    for name, (text, colours, caption) in _PLOTS.items() if planes else ():
        values = [_values(plane, name, planform) for plane in planes.values()]
        limits = colour_limits(*values, clipped=0.02 if name == "vorticity" else 0.002)
        if name == "vorticity":
            # The scale is that of the cores, where rotation is nearly solid, and not that of the boundary layers.
            middle = list(planes.values())[len(planes) // 2]
            cores = np.abs(middle["vorticity_x"][middle["q_criterion"] > 0.15 * middle["vorticity_x"] ** 2])
            largest = max(*map(abs, limits), 2.5 * np.median(cores) * planform.root_chord if len(cores) else 0.0)
            limits = -largest, largest
        figure, all_axes = map_panels(len(planes), planes[max(planes)].window)
        for axes, (x, plane), picture in zip(all_axes, planes.items(), values, strict=True):
            window = in_chords(plane.window, planform, "yz")
            shades = image(axes, picture, window, colours, limits)
            wall = (surface.segments("x", x).vector("") - planform.apex) / planform.root_chord
            axes.plot(polyline(wall[..., 1]), polyline(wall[..., 2]), color=INK, linewidth=1.2)
            if name == "velocity":
                _arrows(axes, plane, planform)
            title = f"x / c = {(x - planform.apex[0]) / planform.root_chord:.2f}"
            axes.set(title=title, xlabel="y / c", ylabel="z / c", xlim=window[:2], ylim=window[2:], facecolor=BODY)
        colour_bar(all_axes[-1], shades, text)
        yield Plot(f"cross_flow_{name}", figure, f"{caption} Seen from behind.")


def plane_window(surface: Surface, planform: Planform, x: float, alpha: float) -> Window:
    """Where the vortices can lie, and a little of the windward side."""
    windows = np.array([cross_flow_window(surface, planform, x, side, alpha) for side in planform.sides])
    left, right, bottom, top = windows[:, 0].min(), windows[:, 1].max(), windows[:, 2].min(), windows[:, 3].max()
    semispan = planform.local_semispan(x)
    height = max(top - bottom, 0.6 * semispan)
    if alpha >= 0:
        return left, right, bottom - 0.2 * semispan, bottom + height
    return left, right, top - height, top + 0.2 * semispan


def _values(plane: Picture, name: str, planform: Planform) -> Array:
    if name == "vorticity":
        return plane["vorticity_x"] * planform.root_chord
    return plane["velocity_x" if name == "velocity" else "total_pressure_loss"]


def _arrows(axes: Axes, plane: Picture, planform: Planform) -> None:
    gap = max(plane.values.shape[:2]) // (18 if len(planform.sides) == 1 else 26)
    few = np.s_[gap // 2 :: gap, gap // 2 :: gap]
    places, velocity = (plane.vector("")[few] - planform.apex) / planform.root_chord, plane.vector("velocity")[few]
    inside = np.isfinite(velocity).all(axis=-1)
    fastest = colour_limits(np.hypot(velocity[..., 1], velocity[..., 2]), clipped=0.03)[1]
    scale = fastest * planform.root_chord / (1.3 * gap * plane.spacing[1])
    if inside.any():
        arrows = (*places[inside].T[1:], *velocity[inside].T[1:])
        axes.quiver(*arrows, color=INK, angles="xy", scale_units="xy", scale=scale, width=0.004, pivot="middle")
