"""The O-H grid of deltas and diamonds: cross-flow planes stacked from far ahead to far behind."""

import numpy as np

from apexflow.errors import InputError
from apexflow.geometry.planform import Planform
from apexflow.geometry.surface import surface_heights
from apexflow.geometry.wing import Wing
from apexflow.grid import spacing
from apexflow.grid.crossflow import cambered, crossflow_plane, span_fractions, wrap_angles
from apexflow.grid.model import Array, Grid, Index
from apexflow.grid.patches import boundary, branch_cut

VORTEX_WEIGHT = 4.0


def oh_grid(wing: Wing, cells: Index, wing_cells: int | None, wall_spacing: float, far_field: float) -> Grid:
    """Half the wing. i runs aft, j from the upper root round the edge to the lower root, and k outwards."""
    counts = split(cells[0], wing_cells)
    stations = plane_stations(wing.shape, counts, far_field, far_field)
    distances = wall_distances(wing.shape, stations, cells[2], wall_spacing, far_field)
    return with_patches(stack_planes(wing, counts, stations, wrap_angles(cells[1]), distances), counts)


def plane_stations(shape: Planform, counts: Index, upstream: float, downstream: float) -> Array:
    """The x of each plane, out to these distances from the apex and from the trailing edge."""
    ahead, along, behind = counts
    on_wing = _wing_stations(shape, along)
    return np.concatenate(
        [
            -spacing.opening(ahead, on_wing[1], upstream)[:0:-1],
            on_wing,
            1.0 + spacing.opening(behind, 1.0 - on_wing[-2], downstream)[1:],
        ]
    )


def stack_planes(wing: Wing, counts: Index, stations: Array, angles: Array, distances: Array) -> Array:
    """`distances` from the wall has a row for each plane, or for each line of each plane."""
    apex, along, _ = counts
    on_wing = stations[apex : apex + along + 1]
    nearest = np.clip(np.arange(len(stations)) - apex, 0, along)
    x, y, camber, half_thickness = (values[nearest] for values in _wall(wing, on_wing, angles))
    block = np.empty((len(stations), len(angles), distances.shape[-1], 3))
    block[..., 0] = (x + (stations - on_wing[nearest])[:, None])[..., None]
    upper = slice(len(angles) // 2 + 1)
    for i, plane in enumerate(block):
        contour = np.column_stack([y[i], np.sign(angles) * half_thickness[i]])
        # The apex leans as the plane behind it does, or its lines would enter a drooped wing.
        row = max(i, apex + 1)
        rise = camber[row, upper] - (camber[row, 0] if i < row else 0.0)
        plane[..., 1:] = cambered(crossflow_plane(contour, angles, distances[i]), y[row, upper], rise)
    return block


def with_patches(block: Array, counts: Index, outer: tuple[str, str, str] = ("farfield",) * 3) -> Grid:
    """`outer` holds the boundary types ahead, behind and all round."""
    apex, tail = counts[0], counts[0] + counts[1]
    boundaries = [
        boundary(block, "kmin", "collapsed", i=(0, apex)),
        boundary(block, "kmin", "wall", i=(apex, tail)),
        *(boundary(block, face, "symmetry") for face in ("jmin", "jmax")),
        *(boundary(block, face, kind) for face, kind in zip(("imin", "imax", "kmax"), outer, strict=True)),
    ]
    return Grid([block], boundaries, branch_cut(block, "kmin", i=(tail, sum(counts))))


def split(cells: int, wing_cells: int | None) -> Index:
    """The cells ahead of the wing, along it and behind it."""
    ahead = spacing.fraction_of_cells(cells, 0.16)
    along = wing_cells or cells - ahead - spacing.fraction_of_cells(cells, 0.27)
    if cells - along < 4:
        raise InputError(f"[grid] wing_cells = {along} leaves too few of the {cells} cells; use {cells - 4} at most.")
    if wing_cells:
        ahead = max(spacing.fraction_of_cells(cells - along, 0.38), 2)
    return ahead, along, cells - ahead - along


def _wing_stations(shape: Planform, cells: int) -> Array:
    """Where the planes cut the root chord. One passes through the front corner of a cropped tip."""
    stations = spacing.two_sided(cells, 0.35, 0.3)
    corner = float(shape.leading_edge(shape.semi_span) / shape.trailing_edge(shape.semi_span))
    if corner > 1.0 - 0.3 * (1.0 - stations[-2]):
        return stations
    nearest = stations[np.clip(np.abs(stations - corner).argmin(), 1, cells - 1)]
    return np.interp(stations, [0.0, nearest, 1.0], [0.0, corner, 1.0])


def _wall(wing: Wing, stations: Array, angles: Array) -> tuple[Array, ...]:
    """The wall's x, y, camber and half-thickness at each station and angle; the rows follow a swept trailing edge."""
    shape = wing.shape
    edge = np.minimum(stations / (shape.slope - stations * shape.trailing_slope), shape.semi_span)
    edge[-1] = shape.semi_span
    y = edge[:, None] * span_fractions(angles, _nose_radius(wing))
    x = stations[:, None] * shape.trailing_edge(y)
    camber, half_thickness = surface_heights(wing, x, y)
    half_thickness[[0, -1]] = 0.0
    return x, y, camber, half_thickness


def _nose_radius(wing: Wing) -> float:
    """In a cross-flow plane well along the leading edge, over the local semi-span; 0 for a sharp edge."""
    span = 0.8 * wing.shape.semi_span
    inside = span * np.array([1.0e-5, 1.0e-3])
    near, far = surface_heights(wing, wing.shape.leading_edge([span, span]), span - inside)[1]
    return float(near**2 / (2.0 * inside[0] * span)) if near > 0.04 * far else 0.0


def wall_distances(shape: Planform, stations: Array, cells: int, wall_spacing: float, outer: float) -> Array:
    """Conical over the wing, so that the vortex has as many cells near the apex as at the trailing edge."""
    # The core lies about 0.12 x above a 70 degree wing at 20 degrees, and lower on one with less sweep.
    height = 0.19 * (2.75 / max(shape.slope, 2.75)) ** 0.25 * min(shape.slope / 2.75, 1.0) ** 0.25
    on_wing = np.clip(stations, 0.0, 1.0)
    heights = height * np.hypot(on_wing, 0.06)
    first = np.minimum(wall_spacing, 1.5 * height * np.hypot(on_wing, 0.25) / cells)
    distances = spacing.away_from_wall(cells, first, heights, outer, VORTEX_WEIGHT)
    return spacing.spread(distances, np.abs(stations - on_wing))
