"""The look of every figure. Panels are placed by hand, because matplotlib's layout engines double the drawing time."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

from apexflow.analysis.quantities import label
from apexflow.analysis.triangles import Window
from apexflow.grid.model import Array

COLOURS = ("#1763a6", "#d95f02", "#1b9e77", "#7d54b2", "#c2185b", "#8c6d31", "#17a2b8", "#666666")
INK, BODY = "#1c2733", "#c9d0d8"
WIDTH = 10.5  # inches
_LEFT, _BELOW, _ABOVE, _GAP, _BAR = 0.82, 0.52, 0.32, 0.15, 0.95
_STYLE: dict[Any, Any] = {
    "axes.edgecolor": "#8793a0",
    "axes.formatter.limits": (-3, 6),  # longer tick labels would run into the axis label
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "figure.dpi": 120,
    "font.size": 9,
    "grid.color": "#e6eaef",
    "legend.edgecolor": "none",
    "legend.fontsize": 8,
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "text.parse_math": False,  # a dollar sign in a user's file name is not a formula
}


@contextmanager
def style() -> Iterator[None]:
    """The house style, whatever the user's own matplotlib settings are."""
    with matplotlib.rc_context(), np.errstate(all="ignore"):
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


def panels(
    count: int, columns: int | None = None, aspect: float = 0.75, *, bar: bool = False, tallest: float = 4.2
) -> tuple[Figure, list[Axes]]:
    """A figure of panels whose height is `aspect` times their width, with room for a colour bar if asked."""
    columns = columns or count
    rows = -(-count // columns)
    room = (WIDTH - _BAR * bar) / columns - _LEFT - _GAP
    height = min(room * aspect, tallest)
    width = height / aspect
    margin = columns * (room - width) / 2
    tall = rows * (height + _BELOW + _ABOVE)
    figure, all_axes = Figure((WIDTH, tall)), []
    for number in range(count):
        row, column = divmod(number, columns)
        left = margin + column * (width + _LEFT + _GAP) + _LEFT
        bottom = (rows - 1 - row) * (height + _BELOW + _ABOVE) + _BELOW
        axes = figure.add_axes((left / WIDTH, bottom / tall, width / WIDTH, height / tall))
        axes.locator_params(nbins=5)
        axes.xaxis.set_label_coords(0.5, -0.28 / height)
        axes.yaxis.set_label_coords(-0.63 / width, 0.5)
        all_axes.append(axes)
    return figure, all_axes


def map_panels(count: int, window: Window, *, bar: bool = True) -> tuple[Figure, list[Axes]]:
    """A row of panels in the shape of a window, within reason."""
    return panels(count, aspect=float(np.clip((window[3] - window[2]) / (window[1] - window[0]), 0.2, 3)), bar=bar)


def finish(axes: Axes, x: str, y: str, title: str = "") -> None:
    """Label a line plot with two names of QUANTITIES. Suction is up."""
    axes.set(xlabel=label(x), ylabel=label(y), title=title)
    axes.grid(visible=True)
    axes.set_axisbelow(True)
    if y == "cp":
        axes.yaxis.set_inverted(True)


def legend(axes: Axes, place: Literal["best", "upper left", "lower left"] = "best") -> None:
    """A legend of all that has a label."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc=place)


def image(axes: Axes, values: Array, window: Window, colours: str, limits: tuple[float, float]) -> AxesImage:
    """A picture, to scale."""
    scale = matplotlib.colormaps[colours].resampled(32)
    return axes.imshow(
        values, scale, vmin=limits[0], vmax=limits[1], extent=window, origin="lower", interpolation="nearest"
    )


def colour_bar(beside: Axes, shades: ScalarMappable, text: str) -> None:
    bounds, figure = beside.get_position(), beside.figure
    place = figure.add_axes((bounds.x1 + 0.15 / WIDTH, bounds.y0, 0.13 / WIDTH, bounds.height))
    figure.colorbar(shades, place, label=text, ticks=MaxNLocator(5), extend="both")


def colour_limits(*arrays: Array, clipped: float = 0.005) -> tuple[float, float]:
    """A range that leaves out a fraction of the values at each end, so that one spike does not set the scale."""
    values = np.concatenate([array[np.isfinite(array)] for array in arrays])
    low, high = np.quantile(values, [clipped, 1 - clipped]) if len(values) else (0.0, 1.0)
    least = 0.01 * max(abs(low), abs(high), 0.1)
    return float(low), float(max(high, low + least))
