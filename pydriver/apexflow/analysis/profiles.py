"""Wall values along cuts, in the coordinates in which they are usually measured."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from apexflow.analysis.planform import Planform
from apexflow.analysis.result import Result
from apexflow.analysis.surface import MID_PLANE, Surface
from apexflow.grid.model import Array


@dataclass(frozen=True)
class Profile:
    """`cp`, and with friction `cf` and `y_plus`, along the walls; a NaN in `x` parts one segment from the next."""

    x: Array
    curves: dict[str, Array]
    is_in_chords: bool  # for a body clear of the grid's ends; otherwise x is in grid units
    faces_down: NDArray[np.bool_] | bool = False  # at each x


def spanwise(surface: Surface, planform: Planform, chords: float, facing: int) -> tuple[Array, Array]:
    """y over the local semispan, and Cp, at a station x/c of the upper (facing 1) or lower (-1) surface."""
    points = surface.section("x", planform.x(chords - 1e-7), facing)
    y = points["y"] - planform.apex[1]
    return (y if len(planform.sides) == 2 else np.abs(y)) / np.abs(y).max(initial=1e-300), points["cp"]


def chordwise(surface: Surface, planform: Planform, fraction: float, facing: int) -> tuple[Array, Array]:
    """x over the local chord, and Cp, at a fraction of the semispan; a negative fraction is on the port side."""
    side = "port" if fraction < 0 and "port" in planform.sides else planform.sides[0]
    y = planform.y(side, max(abs(fraction) - 1e-7, 1e-7))
    points, outline = surface.section("y", y, facing), surface.segments("y", y)["x"]
    return ((points["x"] - outline.min()) / np.ptp(outline) if len(points) else points["x"]), points["cp"]


def middle_plane(result: Result) -> tuple[str, float]:
    """The axis and the position of the plane that stands for a case with no planform."""
    if result.solution and result.solution.is_planar:
        return "z", MID_PLANE
    body = result.surface or result.field
    low, high = body.bounds("y") if body else (0.0, 0.0)
    return "y", low + 0.5001 * (high - low)


def profile(result: Result) -> Profile | None:
    """The walls of a 2-D case, or of a 3-D one where its middle plane cuts them."""
    if not result.surface or not result.field:
        return None
    axis, position = middle_plane(result)
    segments = result.surface.segments(axis, position)
    if not len(segments):
        return None
    (first, last), ends = result.surface.bounds("x"), result.field.bounds("x")
    is_in_chords = last > first and min(first - ends[0], ends[1] - last) > 1e-3 * (last - first)
    x = (segments["x"] - first) / (last - first) if is_in_chords else segments["x"]
    curves = {"cp": segments["cp"]}
    if result.surface.has_friction:
        curves["cf"] = np.linalg.norm(segments.vector("flow"), axis=-1) * np.sign(segments["flow_x"])
        curves["y_plus"] = segments["y_plus"]
    faces_down = np.repeat(segments["normal_y" if axis == "z" else "normal_z"].mean(axis=1) < -1e-9, 3)
    return Profile(polyline(x), {name: polyline(values) for name, values in curves.items()}, is_in_chords, faces_down)


def polyline(ends: Array) -> Array:
    """The ends of segments as one line to plot, with NaN between them."""
    return np.pad(ends, [(0, 0), (0, 1)], constant_values=np.nan).ravel()
