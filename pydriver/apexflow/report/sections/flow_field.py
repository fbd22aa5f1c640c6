"""A streamwise plane: the whole of a 2-D case, the middle of a duct, or a section of a wing that may carry shocks."""

from collections.abc import Iterator

import numpy as np

from apexflow.analysis.field import Field
from apexflow.analysis.profiles import middle_plane, polyline
from apexflow.analysis.quantities import label
from apexflow.analysis.result import Result
from apexflow.analysis.triangles import Samples, Window
from apexflow.report.document import Part, Plot
from apexflow.report.drawing import BODY, INK, colour_bar, colour_limits, image, map_panels
from apexflow.report.maps import pixel_shape
from apexflow.report.overlay import Overlay

_WING_STATION = 0.65  # of the semispan


def parts(result: Result, overlay: Overlay) -> Iterator[Part]:
    field, planform = result.field, result.planform
    if not field or (planform and planform.sweep > 45 and result.conditions["mach"] < 0.6):
        return
    axis, position = ("y", planform.y(planform.sides[0], _WING_STATION)) if planform else middle_plane(result)
    up = "y" if axis == "z" else "z"
    wall = result.surface.segments(axis, position) if result.surface else None
    window = surroundings(field, wall, up)
    plane = field.plane(axis, position, window, pixel_shape(window, 800))
    place = "" if axis == "z" else f" on the plane y = {position:.3g}"
    for name, colours in (("mach", "Spectral_r"), ("cp", "Spectral")):
        figure, (axes,) = map_panels(1, window)
        limits = colour_limits(plane[name], clipped=0.0005)
        shades = image(axes, plane[name], window, colours, limits)
        if wall:
            axes.plot(polyline(wall["x"]), polyline(wall[up]), color=INK, linewidth=1.0)
        has_sonic_line = name == "mach" and limits[0] < 1 < limits[1]
        if has_sonic_line:
            axes.contour(plane.across, plane.up, plane[name], [1.0], colors=INK, linewidths=0.7, linestyles="--")
        axes.set(xlabel="x, grid units", ylabel=up, xlim=window[:2], ylim=window[2:], facecolor=BODY)
        colour_bar(axes, shades, label(name))
        yield Plot(f"field_{name}", figure, f"{label(name)}{place}." + " The sonic line is dashed." * has_sonic_line)


def surroundings(field: Field, wall: Samples | None, up: str, behind: float = 1.5) -> Window:
    """The surroundings of the walls, as far as the grid goes."""
    (left, right), (bottom, top) = field.bounds("x"), field.bounds(up)
    if not wall:
        return left, right, bottom, top
    x, height = wall["x"], wall[up]
    margin = 0.35 * max(np.ptp(x), np.ptp(height))
    return (
        max(left, x.min() - margin),
        min(right, x.max() + behind * margin),
        max(bottom, height.min() - margin * max(1, behind / 4)),
        min(top, height.max() + margin * max(1.5, behind / 4)),
    )
