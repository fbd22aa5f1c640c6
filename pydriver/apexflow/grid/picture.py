"""A picture of a grid."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from apexflow.catalog import BODY_WALLS
from apexflow.errors import InputError
from apexflow.grid.model import Array, Grid

LINE_COLOUR, WALL_COLOUR = "#3b5b7c", "#c0392b"
View = tuple[Array, float]  # the centre, and half the width


def draw(grid: Grid, path: str | Path) -> Path:
    """Four views, from the whole domain down to an edge of the wall. The suffix of `path` picks the format."""
    walls = [
        grid.blocks[patch.block - 1][tuple(slice(a - 1, b) for a, b in zip(patch.first, patch.last, strict=True))]
        for patch in grid.boundaries
        if patch.type in BODY_WALLS
    ]
    figure = Figure(figsize=(13, 11), layout="constrained")
    panels = list(figure.subplots(2, 2).flat)
    body = np.concatenate([points.reshape(-1, 3) for points in walls or grid.blocks])
    (_draw_planar if grid.is_planar else _draw_solid)(panels, grid, [_sheet(wall) for wall in walls], body)
    sizes = [" x ".join(str(size - 1) for size in block.shape[:3] if size > 1) for block in grid.blocks]
    figure.suptitle(f"{grid.cells:,} cells: " + (", ".join(sizes) if len(sizes) < 5 else f"{len(sizes)} blocks"))
    try:
        figure.savefig(path, dpi=120)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another place.") from error
    return Path(path)


def _draw_planar(panels: list[Axes], grid: Grid, walls: list[Array], body: Array) -> None:
    axes = (1, 2) if grid.is_conical else (0, 1)
    ends = ("Port side", "Starboard edge") if grid.is_conical else ("Front", "Back")
    centre, reach = _view(body, axes)
    views = {
        "Whole grid": None,
        "Near the wall": (centre, 1.8 * reach),
        ends[0]: (body[body[:, axes[0]].argmin()], 0.12 * reach),
        ends[1]: (body[body[:, axes[0]].argmax()], 0.12 * reach),
    }
    for panel, (title, view) in zip(panels, views.items(), strict=True):
        _panel(panel, title, [_sheet(block) for block in grid.blocks], axes, view)
        _lines(panel, walls, axes, WALL_COLOUR, 1.2)


def _draw_solid(panels: list[Axes], grid: Grid, walls: list[Array], body: Array) -> None:
    root = _sheets_across(grid, 1, float(np.abs(body[:, 1]).min()), body)
    _panel(panels[0], "Whole grid at the root", root, (0, 2), None)
    centre, reach = _view(body[np.abs(body[:, 1]) <= np.abs(body[:, 1]).min() + 0.02 * np.ptp(body[:, 1])], (0, 2))
    _panel(panels[1], "Root", root, (0, 2), (centre, 1.5 * reach))
    _panel(panels[2], "Wall from above", [], (0, 1), _view(body, (0, 1)))
    _lines(panels[2], walls, (0, 1), WALL_COLOUR, 0.35)
    across = _sheets_across(grid, 0, float(centre[0] + 0.4 * reach), body)
    middle, half_span = _view(body, (1, 2))
    _panel(panels[3], "Grid surface across the flow, from behind", across, (1, 2), (middle, 1.6 * half_span))


def _sheets_across(grid: Grid, axis: int, position: float, body: Array) -> list[Array]:
    """From each block, the index surface most nearly across `axis` that passes `position` close to the wall."""
    target = np.median(body, axis=0)
    target[1] = np.abs(body[:, 1]).min()
    target[axis] = position
    sheets = []
    for block in grid.blocks:
        distance = np.linalg.norm((block - target) * np.where(np.arange(3) == axis, 1.0e3, 1.0), axis=-1)
        if not block[..., axis].min() - 1.0e-9 <= position <= block[..., axis].max() + 1.0e-9:
            continue
        if axis == 0:
            distance = np.linalg.norm(block - target, axis=-1)
        nearest = np.unravel_index(distance.argmin(), distance.shape)
        candidates = [np.take(block, nearest[direction], axis=direction) for direction in range(3)]
        direction = int(np.argmax([_facing(sheet, axis) for sheet in candidates]))
        sheets.append(candidates[direction])
        # An O grid meets the plane of symmetry twice.
        other = np.take(block, -1 - nearest[direction], axis=direction)
        if np.allclose(other[..., axis], position):
            sheets.append(other)
    return sheets


def _facing(sheet: Array, axis: int) -> float:
    """How squarely the cells of a surface face along `axis`, from 0 to 1."""
    areas = np.cross(sheet[1:, 1:] - sheet[:-1, :-1], sheet[:-1, 1:] - sheet[1:, :-1])
    return float(np.mean(np.abs(areas[..., axis]) / np.maximum(np.linalg.norm(areas, axis=-1), 1.0e-300)))


def _sheet(points: Array) -> Array:
    return np.take(points, 0, axis=int(np.argmin(points.shape[:3])))


def _view(points: Array, axes: tuple[int, int]) -> View:
    return 0.5 * (points.min(axis=0) + points.max(axis=0)), 0.55 * float(np.ptp(points[:, axes], axis=0).max()) or 1.0


def _lines(panel: Axes, sheets: list[Array], axes: tuple[int, int], colour: str, width: float) -> None:
    lines = [line for sheet in sheets for rows in (sheet, sheet.swapaxes(0, 1)) for line in rows[..., axes]]
    panel.add_collection(LineCollection(lines, colors=colour, linewidths=width))


def _panel(panel: Axes, title: str, sheets: list[Array], axes: tuple[int, int], view: View | None) -> None:
    _lines(panel, sheets, axes, LINE_COLOUR, 0.3)
    panel.set(title=title, xlabel="xyz"[axes[0]], ylabel="xyz"[axes[1]], aspect="equal")
    if view is None:
        panel.autoscale_view()
    else:
        centre, reach = view
        panel.set_xlim(centre[axes[0]] - reach, centre[axes[0]] + reach)
        panel.set_ylim(centre[axes[1]] - reach, centre[axes[1]] + reach)
