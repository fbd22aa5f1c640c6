"""A picture of a user's grid in its own axes, with its conditions, its bare faces and its folded cells marked."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from apexflow.catalog import BODY_WALLS
from apexflow.errors import InputError
from apexflow.grid.connect_faces import Mask, describe_range
from apexflow.grid.model import Array, Boundary, Grid, Join

BARE, FOLDED, JOIN = "needs a condition", "folded cell", "join"
COLOURS = {
    BARE: "#e8112d",
    FOLDED: "#b000d0",
    JOIN: "#2e9e4f",
    "wall": "#111111",
    "slip-wall": "#8c564b",
    "symmetry": "#c9a400",
    "farfield": "#2f7ed8",
    "inflow": "#00a8a8",
    "outflow": "#3d3d99",
}
OTHER_COLOUR, LINE_COLOUR = "#777777", "#aab6c3"
CLOSE_UPS = 9  # of bare ranges; the first view has them all
MOST_LINES = 24  # each way on a face in 3-D
MOST_MARKS = 2000  # of folded cells
EDGES = [(axis, a, b) for axis in range(3) for a in (0, -1) for b in (0, -1)]
CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T
# Rows are rightward and upward, as seen from ahead, to port and above.
OBLIQUE = np.array([[0.819, -0.574, 0.0], [0.242, 0.346, 0.906]])


@dataclass(frozen=True)
class Scene:
    """All is projected onto the page already."""

    projection: Array
    flat: bool
    lines: list[Array]  # every grid line in 2-D, and the edges of the blocks in 3-D
    patches: list[tuple[str, Array]]  # each a kind and a sheet of points
    bare: list[Array]
    folded: Array  # centres


def draw_marked(grid: Grid, bare: list[Boundary] | None, folded: list[Mask], span: int | None, path: Path) -> Path:
    """The whole grid, then close-ups. `bare` is None if the search for bare faces failed.

    `span` is the coordinate that a 2-D grid does not depend on.
    """
    needs = "not known" if bare is None else len(bare)
    bare = bare or []
    scene = _scene(grid, bare, folded, span)
    every = range(len(bare))
    nearby = every if scene.flat else []  # in 3-D, far faces would tint a close-up
    views: list[tuple[str, Array, Sequence[int]]] = [("Whole grid", np.concatenate(scene.lines), every)]
    if walls := [sheet.reshape(-1, 2) for kind, sheet in scene.patches if kind in BODY_WALLS]:
        views.append(("Walls", np.concatenate(walls), nearby))
    if first := _round_first_fold(grid, folded):
        views.append((first[0], first[1] @ scene.projection.T, nearby))
    for number, (patch, sheet) in enumerate(zip(bare[:CLOSE_UPS], scene.bare, strict=False)):
        title = f"{number + 1}: block {patch.block}, {describe_range(patch.face, patch.first, patch.last)}"
        views.append((title, sheet, [number]))
    columns = len(views) if len(views) < 4 else 2 if len(views) == 4 else 3
    rows = -(-len(views) // columns)
    side = 9.0 if columns == 1 else 5.5
    figure = Figure(figsize=(side * columns, side * rows + 0.8), layout="constrained")
    for place, (title, points, chosen) in enumerate(views, 1):
        panel = figure.add_subplot(rows, columns, place)
        _draw_scene(panel, scene, chosen)
        _frame(panel, scene, title, points.reshape(-1, 2))
    if first:
        _draw_fold(figure.axes[1 + bool(walls)], scene, first[1])
    count = sum(int(mask.sum()) for mask in folded)
    more = f" (the first {CLOSE_UPS} in close-up)" * (len(bare) > CLOSE_UPS)
    figure.suptitle(f"Cells: {grid.cells:,}     Folded: {count:,}     Ranges that need a condition: {needs}{more}")
    kinds = [*[BARE] * bool(bare), *[FOLDED] * bool(count), *dict.fromkeys(kind for kind, _ in scene.patches)]
    if kinds:
        handles = [Line2D([], [], color=COLOURS.get(kind, OTHER_COLOUR), linewidth=3) for kind in kinds]
        figure.legend(handles, kinds, loc="outside lower center", ncols=min(len(kinds), 6), frameon=False)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=110)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another place.") from error
    return path


def _scene(grid: Grid, bare: list[Boundary], folded: list[Mask], span: int | None) -> Scene:
    projection = OBLIQUE if span is None else np.delete(np.eye(3), span, axis=0)

    def sheet(points: Array) -> Array:
        return np.take(points, 0, axis=int(np.argmin(points.shape[:3]))) @ projection.T

    def of(patch: Boundary | Join) -> Array:
        ends = zip(patch.first, patch.last, strict=True)
        return sheet(grid.blocks[patch.block - 1][tuple(slice(first - 1, last) for first, last in ends)])

    lines = []
    for block in grid.blocks:
        if span is not None or 1 in block.shape[:3]:
            lines += _lines(sheet(block), 400)
        else:
            lines += [np.moveaxis(block, axis, 2)[a, b] @ projection.T for axis, a, b in EDGES]
    patches = [(patch.type, of(patch)) for patch in grid.boundaries if patch not in bare]
    patches += [(JOIN, of(join)) for join in grid.joins]
    if span is not None:
        patches = [(kind, points) for kind, points in patches if min(points.shape[:2]) == 1 or _is_edge_on(points)]
    centres = [np.empty((0, 3))]
    for block, mask in zip(grid.blocks, folded, strict=False):
        cells = np.argwhere(mask)[:: int(mask.sum()) // MOST_MARKS + 1]
        corners = np.minimum(cells[:, None] + CORNERS, np.array(block.shape[:3]) - 1)
        centres.append(block[tuple(corners.T)].mean(axis=0))
    return Scene(
        projection, span is not None, lines, patches, list(map(of, bare)), np.concatenate(centres) @ projection.T
    )


def _is_edge_on(sheet: Array) -> bool:
    """Whether a face of a grid of two planes is part of its perimeter, and not one of the planes."""
    sizes = [np.ptp(sheet, axis=axis).max() for axis in (0, 1)]
    return bool(min(sizes) <= 1e-3 * max(sizes))


def _round_first_fold(grid: Grid, folded: list[Mask]) -> tuple[str, Array] | None:
    """A title, and the points of the cells round the first folded one."""
    for number, (block, mask) in enumerate(zip(grid.blocks, folded, strict=False), 1):
        if mask.any():
            cell = np.unravel_index(mask.argmax(), mask.shape)
            near = block[tuple(slice(max(int(index) - 2, 0), index + 4) for index in cell)]
            return f"First folded cell: block {number}, {tuple(int(index) + 1 for index in cell)}", near
    return None


def _thinned(sheet: Array, most: int) -> tuple[np.ndarray, np.ndarray]:
    along, across = (np.unique(np.linspace(0, size - 1, most).round().astype(int)) for size in sheet.shape[:2])
    return along, across


def _lines(sheet: Array, most: int) -> list[Array]:
    along, across = _thinned(sheet, most)
    return [*sheet[along], *sheet.swapaxes(0, 1)[across]]


def _draw_scene(panel: Axes, scene: Scene, chosen: Sequence[int]) -> None:
    """With the chosen bare ranges."""
    panel.add_collection(LineCollection(scene.lines, colors=LINE_COLOUR, linewidths=0.3 if scene.flat else 0.9))
    for kind, sheet in scene.patches:
        meshed = kind in BODY_WALLS and not scene.flat
        lines, width = _lines(sheet, MOST_LINES if meshed else 2), 1.8 if scene.flat else 0.4 if meshed else 1.0
        panel.add_collection(LineCollection(lines, colors=COLOURS.get(kind, OTHER_COLOUR), linewidths=width))
    for number in chosen:
        _draw_bare(panel, scene.bare[number], number + 1, scene.flat, meshed=len(chosen) == 1)
    panel.plot(*scene.folded.T, "x", color=COLOURS[FOLDED], markersize=7, markeredgewidth=1.8, zorder=5)


def _draw_bare(panel: Axes, sheet: Array, number: int, flat: bool, meshed: bool) -> None:
    colour = COLOURS[BARE]
    panel.add_collection(LineCollection(_lines(sheet, 2), colors=colour, linewidths=2.6 if flat else 1.6, zorder=3))
    if not flat:
        coarse = sheet[np.ix_(*_thinned(sheet, 2 * MOST_LINES))]
        cells = np.stack([coarse[:-1, :-1], coarse[1:, :-1], coarse[1:, 1:], coarse[:-1, 1:]], axis=2).reshape(-1, 4, 2)
        panel.add_collection(PolyCollection(list(cells), facecolors=colour, alpha=0.12, linewidths=0))
        if meshed:
            panel.add_collection(LineCollection(_lines(sheet, MOST_LINES), colors=colour, linewidths=0.4))
    if number <= 99:
        points = sheet.reshape(-1, 2)
        x, y = points[np.linalg.norm(points - 0.5 * (points.min(axis=0) + points.max(axis=0)), axis=1).argmin()]
        badge = {"boxstyle": "circle", "facecolor": "white", "edgecolor": colour}
        arrow = {"arrowstyle": "-", "color": colour}
        offset = 20 * np.cos(2.4 * number), 20 * np.sin(2.4 * number)  # ranges that coincide get badges apart
        style: dict[str, Any] = {"color": colour, "ha": "center", "va": "center", "bbox": badge, "zorder": 6}
        panel.annotate(str(number), (x, y), offset, textcoords="offset points", arrowprops=arrow, **style)


def _draw_fold(panel: Axes, scene: Scene, points: Array) -> None:
    page = points @ scene.projection.T
    lines = [line for axis in range(3) for plane in np.moveaxis(page, axis, 2) for line in plane]
    panel.add_collection(LineCollection(lines, colors="#3b5b7c", linewidths=0.6))


def _frame(panel: Axes, scene: Scene, title: str, points: Array) -> None:
    centre, reach = 0.5 * (points.min(axis=0) + points.max(axis=0)), 0.58 * float(np.ptp(points, axis=0).max()) or 1.0
    panel.set(xlim=(centre[0] - reach, centre[0] + reach), ylim=(centre[1] - reach, centre[1] + reach), aspect="equal")
    panel.set_title(title, fontsize=11)
    if scene.flat:
        panel.set(xlabel="x", ylabel="xyz"[int(scene.projection[1].argmax())])
        return
    panel.set(xticks=[], yticks=[], xlabel=f"the view is {2 * reach:.3g} wide")
    for name, direction in zip("xyz", scene.projection.T, strict=True):
        arrow = {"arrowstyle": "<-", "shrinkA": 0, "shrinkB": 0}
        tip = 0.09 + 0.1 * direction[0], 0.03 + 0.1 * direction[1]
        panel.annotate(name, (0.09, 0.03), tip, xycoords="axes fraction", ha="center", va="center", arrowprops=arrow)
