"""The C-O grid of a swept wing: half a C grid, carried along the span and turned about the tip."""

from dataclasses import replace

import numpy as np

from apexflow.arrays import Points
from apexflow.geometry.sections import Section
from apexflow.geometry.surface import root_section
from apexflow.geometry.wing import Wing
from apexflow.grid import spacing
from apexflow.grid.airfoil import c_plane, split_chord
from apexflow.grid.metrics import cell_volumes
from apexflow.grid.model import Array, Grid, Index
from apexflow.grid.patches import boundary, branch_cut

NOSE_ROWS = 8
LEAST_VOLUME_RATIO = 0.2  # that camber may leave to a cell in those rows, before the nose of the tip is levelled


def co_grid(wing: Wing, cells: Index, wing_cells: int | None, wall_spacing: float, far_field: float) -> Grid:
    """Half the wing. i runs aft from the leading edge, j from the upper root round the tip to the lower, k outwards.

    The outermost sections lean outwards until the last lies flat. That rounds the tip, and adds half its thickness
    to the span.
    """
    shape, section = wing.shape, root_section(wing)
    along, wake = split_chord(cells[0], wing_cells, wake_fraction=0.3 if cells[0] <= 64 else 0.2)
    side = cells[1] // 2
    inboard = side - max(round(0.2 * side), 2)
    symmetric = replace(section, camber=np.zeros_like)
    plane = c_plane(symmetric, along, wake, cells[2], wall_spacing, far_field, weight=3.0)[cells[0] :]
    plane[0] = plane[0].real
    span = shape.semi_span * spacing.two_sided(side, 0.9, min(0.05 / shape.semi_span, 0.1))
    sheets = _tapered(plane, shape.chord(span))
    distance = np.abs(sheets - sheets[..., :1])
    height = sheets.imag[..., :1]
    lean, tilt = _angles(span, inboard, height, distance)
    x = sheets.real + shape.leading_edge(span)[:, None]
    y = span[:, None] + height * np.sin(lean) + (sheets.imag - height) * np.sin(tilt)
    z = height * np.cos(lean) + (sheets.imag - height) * np.cos(tilt)
    z[:, -1] = 0.0

    def block(camber: Array, rows: int | None = None) -> Array:
        """`camber` is shaped (i, j), in local chords."""
        lift = (camber * shape.chord(span))[:rows, :, None] / (1.0 + distance[:rows] ** 2)
        upper, lower = (np.stack([x[:rows], y[:rows], lift + sign * z[:rows]], axis=-1) for sign in (1.0, -1.0))
        return np.concatenate([upper, lower[:, -2::-1]], axis=1)

    def margin(camber: Array) -> float:
        return _least_volume_ratio(block(camber, NOSE_ROWS))

    stations = np.minimum(plane[:, :1].real, 1.0)
    camber = section.camber(stations)
    if camber.any() and margin(camber) < LEAST_VOLUME_RATIO:
        levelled = (_levelled(section, stations, length, lean.T) for length in stations[2:6, 0])
        camber = max(camber, *levelled, key=margin)
    return _with_patches(block(camber), along)


def _least_volume_ratio(block: Array) -> float:
    """The least volume of a cell over that without camber, which moves volume between the cell and its mirror image."""
    volumes = cell_volumes(block)
    return float((2.0 * volumes / np.abs(volumes + volumes[:, ::-1])).min())


def _levelled(section: Section, stations: Array, length: float, lean: Array) -> Array:
    """The camber, with its slope over this length of the nose shrinking as the height of a leaning section does.

    At the tip the sections lie flat, so a steep mean line there would turn the foremost cells of one side over.
    """
    level = section.camber(stations + 0.5 * length * np.maximum(1.0 - stations / length, 0.0) ** 2)
    return level + (section.camber(stations) - level) * np.cos(lean)


def _tapered(plane: Points, chords: Array) -> Points:
    """The plane at each station, shaped (i, j, k): scaled to the chord near the wing and not at all far from it."""
    beyond = np.maximum(np.abs(plane - 0.5) - 0.6, 0.0)[:, None] ** 2
    chord = chords[:, None]
    return plane[:, None] * chord + (plane[:, None] - 0.5) * (1.0 - chord) * beyond / (beyond + 4.0)


def _angles(span: Array, inboard: int, height: Array, distance: Array) -> tuple[Array, Array]:
    """From the vertical: how far each section leans, and how far the lines that leave it do.

    A line starts along the wall's normal and fans out round the tip. Far away, all share the quarter turn.
    """
    side = len(span) - 1
    index, y = np.arange(side + 1)[:, None], span[:, None]
    lean = 0.5 * np.pi * np.maximum(index - inboard, 0.0) / (side - inboard)
    rate = height * np.gradient(lean, axis=0)
    normal = np.arctan2(rate * np.sin(lean), np.gradient(y, axis=0) + rate * np.cos(lean))
    tilt = normal + (lean - normal) * distance / (distance + 2.0 * (span[-1] - np.minimum(y, span[-2])))
    tilt += (0.5 * np.pi * (index / side) ** 2 - tilt) * distance / (distance + 0.5 * span[-1])
    tilt[:, -1] = 0.5 * np.pi
    return lean, tilt


def _with_patches(block: Array, along: int) -> Grid:
    end = block.shape[0] - 1
    boundaries = [
        boundary(block, "kmin", "wall", i=(0, along)),
        *(boundary(block, face, "symmetry") for face in ("jmin", "jmax")),
        *(boundary(block, face, "farfield") for face in ("imax", "kmax")),
    ]
    return Grid([block], boundaries, branch_cut(block, "kmin", i=(along, end)) + branch_cut(block, "imin"))
