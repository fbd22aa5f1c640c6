"""Animations of the planes in a run's snapshots."""

import io
from collections.abc import Iterator

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial import Delaunay, KDTree, QhullError

from apexflow.analysis.profiles import polyline
from apexflow.analysis.result import Result
from apexflow.analysis.triangles import Window
from apexflow.analysis.unsteady import Plane, read_snapshot, snapshot_paths
from apexflow.grid.model import Array
from apexflow.report.document import Plot
from apexflow.report.drawing import BODY, INK, colour_bar, colour_limits, image, map_panels
from apexflow.report.maps import pixel_shape
from apexflow.report.sections.cross_flow import plane_window
from apexflow.report.sections.flow_field import surroundings

MOST_FRAMES, MOST_PLANES = 48, 3


class Animation(Plot):
    """A GIF, whose frames share the colours of the first."""

    kind = "gif"

    def __init__(self, name: str, frames: list[Image.Image], caption: str) -> None:
        self.name, self.caption = name, caption
        palette = frames[0].quantize(128)
        first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
        content = io.BytesIO()
        first.save(content, "GIF", save_all=True, append_images=rest, duration=120, loop=0)
        self.png = content.getvalue()


def animations(result: Result) -> Iterator[Plot]:
    """The vorticity through the first planes, over the last snapshots."""
    snapshots = [read_snapshot(path) for path in snapshot_paths(result.folder)[-MOST_FRAMES:]]
    if not snapshots or not result.field:
        return
    for number, last in enumerate(snapshots[-1].planes[:MOST_PLANES], 1):
        series = {
            snapshot.time: plane
            for snapshot in snapshots
            for plane in snapshot.planes
            if (plane.axis, plane.position) == (last.axis, last.position)
        }
        try:
            frames = _frames(result, series, last)
        except QhullError:
            continue  # a plane one cell wide has no area to show
        place = "" if result.solution and result.solution.is_planar else f" {last.axis} = {last.position:.4g}"
        yield Animation(
            f"animation_{number}", frames, f"Vorticity through the plane{place}, over {len(frames)} snapshots."
        )


def _frames(result: Result, series: dict[float, Plane], last: Plane) -> list[Image.Image]:
    across, up = (other for other in "xyz" if other != last.axis)
    window = _window(result, last)
    pictures = list(_pictures(list(series.values()), across, up, window))
    limit = max(map(abs, colour_limits(*pictures, clipped=0.02)))
    figure, (axes,) = map_panels(1, window)
    figure.set_dpi(90)
    shades = image(axes, pictures[0], window, "RdBu_r", (-limit, limit))
    if result.surface:
        wall = result.surface.segments(last.axis, last.position)
        axes.plot(polyline(wall[across]), polyline(wall[up]), color=INK, linewidth=1.2)
    assert result.field is not None
    solid = np.isnan(result.field.plane(last.axis, last.position, window, pictures[0].shape)["cp"])
    pictures = [np.where(solid, np.nan, picture) for picture in pictures]
    axes.set(xlabel=across, ylabel=up, xlim=window[:2], ylim=window[2:], facecolor=BODY)
    colour_bar(axes, shades, f"Vorticity ω{last.axis}, U / grid length")
    frames = []
    for time, picture in zip(series, pictures, strict=True):
        shades.set_data(picture)
        axes.set_title(f"time {time:.4g}")
        frames.append(_drawn(figure))
    return frames


def _drawn(figure: Figure) -> Image.Image:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]


def _window(result: Result, plane: Plane) -> Window:
    surface, planform = result.surface, result.planform
    if plane.axis == "x" and surface and planform and planform.local_semispan(plane.position) > 0:
        return plane_window(surface, planform, plane.position, result.alpha)
    across, up = (other for other in "xyz" if other != plane.axis)
    if plane.axis == "x" or not result.field:
        first, second = plane.values[across], plane.values[up]
        return first.min(), first.max(), second.min(), second.max()
    return surroundings(result.field, surface.triangles if surface else None, up, behind=12)


def _pictures(planes: list[Plane], across: str, up: str, window: Window) -> Iterator[Array]:
    """Linear over triangles between the samples, which are found anew only if the samples have moved."""
    rows, columns = pixel_shape(window, 420)
    pixels = np.stack(np.meshgrid(np.linspace(*window[:2], columns), np.linspace(*window[2:], rows)), axis=-1)
    known = np.empty(0)
    for plane in planes:
        points = np.stack([plane.values[across], plane.values[up]], axis=-1)
        if not np.array_equal(points, known):
            known, mesh = points, Delaunay(points)
            found = mesh.find_simplex(pixels)
            barycentric = np.einsum("...mn,...n", mesh.transform[found, :2], pixels - mesh.transform[found, 2])
            weights = np.concatenate([barycentric, 1 - barycentric.sum(axis=-1, keepdims=True)], axis=-1)
            nearest = KDTree(points).query(pixels[found < 0])[1]  # for the half cell outside the outermost centres
        vorticity = plane.values[f"vorticity_{plane.axis}"]
        values = (vorticity[mesh.simplices[found]] * weights).sum(axis=-1)
        values[found < 0] = vorticity[nearest]
        yield values
