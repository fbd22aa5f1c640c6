"""The C-O grid of a swept wing: half a C grid, carried along the span and turned about the tip."""

from dataclasses import replace

import numpy as np

from apexflow.arrays import Points
from apexflow.geometry.surface import root_section
from apexflow.geometry.wing import Wing
from apexflow.grid import spacing
from apexflow.grid.airfoil import c_plane, split_chord
from apexflow.grid.metrics import cell_volumes
from apexflow.grid.model import Array, Grid, Index
from apexflow.grid.patches import boundary, branch_cut

LEAST_SHARE = 0.1  # of its volume that camber may leave to a cell before the grid is sheared
SHEAR_REACHES = (0.003, 0.03, 0.3)  # in chords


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

    def block(camber: Array) -> Array:
        """`camber` is the rise of each point of the plane."""
        lift = camber[:, None] * shape.chord(span)[:, None] / (1.0 + distance**2)
        upper, lower = (np.stack([x, y, lift + sign * z], axis=-1) for sign in (1.0, -1.0))
        return np.concatenate([upper, lower[:, -2::-1]], axis=1)

    camber = section.camber(np.minimum(plane[:, :1].real, 1.0))
    points = block(camber)
    if camber.any() and _least_share(points) < LEAST_SHARE:
        points = max(points, *(block(_sheared(plane, camber, reach)) for reach in SHEAR_REACHES), key=_least_share)
    return _with_patches(points, along)


def _least_share(block: Array) -> float:
    """The least volume of a cell over that without camber, which moves volume between the cell and its mirror image."""
    volumes = cell_volumes(block)
    return float((2.0 * volumes / np.abs(volumes + volumes[:, ::-1])).min())


def _sheared(plane: Points, camber: Array, reach: float) -> Array:
    """Within about `reach` of the wall, a point rises by the camber at its own x, and not at the foot of its line.

    That shear keeps volumes. Without it, a steep mean line folds the cells at the front of the tip, where the sections
    lie flat and have no height of their own.
    """
    stations, rise = plane[:, 0].real, camber[:, 0]
    slope = (rise[2] - rise[0]) / (stations[2] - stations[0])
    local = np.interp(plane.real, stations, rise) + slope * np.minimum(plane.real, 0.0)
    return camber + (local - camber) / (1.0 + np.abs(plane - plane[:, :1]) / reach)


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
