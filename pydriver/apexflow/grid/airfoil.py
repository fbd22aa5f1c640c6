"""The C grid round a section: parabolic coordinates, smoothed elliptically, then clustered at the wall."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from apexflow.arrays import Points
from apexflow.errors import InputError
from apexflow.geometry.sections import Section
from apexflow.geometry.surface import root_section
from apexflow.geometry.wing import Wing
from apexflow.grid import spacing
from apexflow.grid.elliptic import smooth
from apexflow.grid.model import Array, Boundary, Grid, Index, Join

LAYERS = 44  # of the elliptic grid, which gives the lines their shape but not their points


def airfoil_grid(wing: Wing, cells: Index, wing_cells: int | None, wall_spacing: float, far_field: float) -> Grid:
    """i runs from the outflow along the lower side, round the nose and back; j runs outwards."""
    around, outward = cells[:2]
    along, wake = split_chord(around // 2, wing_cells, wake_fraction=0.22 if around > 128 else 0.17)
    points = c_plane(root_section(wing), along, wake, outward, wall_spacing, far_field, weight=2.0)
    block = np.stack([points.real, points.imag, np.zeros(points.shape)], axis=-1)[:, :, None]
    last, top = around + 1, outward + 1
    boundaries = [
        Boundary(1, "jmin", (wake + 1, 1, 1), (last - wake, 1, 1), "wall"),
        Boundary(1, "jmax", (1, top, 1), (last, top, 1), "farfield"),
        Boundary(1, "imin", (1, 1, 1), (1, top, 1), "farfield"),
        Boundary(1, "imax", (last, 1, 1), (last, top, 1), "farfield"),
    ]
    joins = [
        Join(1, "jmin", (1, 1, 1), (wake + 1, 1, 1), 1, (last, 1, 1), (-1, -2, 3)),
        Join(1, "jmin", (last - wake, 1, 1), (last, 1, 1), 1, (wake + 1, 1, 1), (-1, -2, 3)),
    ]
    return Grid([block], boundaries, joins)


def split_chord(cells: int, wing_cells: int | None, wake_fraction: float) -> tuple[int, int]:
    """The cells of one side that lie on the section, and those in its wake."""
    along = wing_cells or cells - spacing.fraction_of_cells(cells, wake_fraction)
    if cells - along < 2:
        raise InputError(f"[grid] wing_cells = {along} leaves too few of the {cells} cells; use {cells - 2} at most.")
    return along, cells - along


def chord_stations(section: Section, cells: int) -> Array:
    """From nose to tail; a round nose needs closer x, as its surface runs across the chord."""
    even = np.linspace(0.0, 1.0, cells + 1)
    nose = 0.3 * np.sin(0.5 * np.pi * even) ** 2 + 0.7 * spacing.two_sided(cells, 0.03, 0.3)
    return nose if section.is_round else spacing.two_sided(cells, 0.1, 0.2)


def c_plane(
    section: Section, along: int, wake: int, outward: int, wall_spacing: float, far_field: float, weight: float
) -> Points:
    """The points as x + iy, shaped (2 (along + wake) + 1, outward + 1). `weight` draws cells towards the section."""
    x = chord_stations(section, along)
    behind = spacing.opening(wake, 1.0 - x[-2], 1.05 * far_field)[1:]
    mean = np.concatenate([x, 1.0 + behind]) + 1j * np.pad(section.camber(x), (0, wake), mode="edge")
    half = 1j * np.pad(section.half_thickness(x[:-1]), (0, wake + 1))
    half[0] = 0.0
    lines = _lines(section, np.concatenate([(mean - half)[:0:-1], mean + half]), 1.05 * far_field)
    lengths = np.pad(np.cumsum(np.abs(np.diff(lines)), axis=1), ((0, 0), (1, 0)))
    station = np.concatenate([mean.real[:0:-1], mean.real])
    inviscid = (0.06 + 0.24 * np.sqrt(np.minimum(station, 1.0))) / outward
    distances = spacing.away_from_wall(outward, np.minimum(wall_spacing, inviscid), 0.2, lengths[:, -1], weight)
    distances = spacing.spread(distances, 0.5 * np.maximum(station - 1.0, 0.0))
    points = np.array([CubicSpline(*line)(row) for *line, row in zip(lengths, lines, distances, strict=True)])
    points[:, 0] = lines[:, 0]
    return points


def _lines(section: Section, wall: Points, far_field: float) -> Points:
    """The square root about the nose's focus opens section and wake into a shallow bump (Jameson 1974).

    Lines leave the bump along its normal, averaged over a width that grows with height, so that they cannot cross.
    The elliptic equations are solved in that plane, where the nose is not singular; the map back keeps angles.
    """
    nose = len(wall) // 2
    focus = wall[nose] + 0.5 * section.nose_radius * section.is_round
    turned = np.angle(focus - wall)  # zero at the nose
    turned[nose] = 0.0
    side = np.sign(np.arange(len(wall)) - nose)
    turned = np.where((turned * side > 0.5 * np.pi), turned - 2.0 * np.pi * side, turned)
    bump = np.sqrt(np.abs(wall - focus)) * np.exp(0.5j * (turned + np.pi))
    across = np.maximum.accumulate(bump.real) + 1.0e-12 * np.arange(len(wall))
    shape = PchipInterpolator(across, bump.imag)
    top = np.sqrt(far_field)
    rise = top * np.expm1(np.linspace(0.0, 1.0, LAYERS + 1) * np.log(40.0 * top)) / (40.0 * top - 1.0)
    left, right = (shape(np.clip(across[:, None] + sign * rise, across[0], across[-1])) for sign in (-1.0, 1.0))
    # The clustering at the trailing edge is let go with height.
    even = np.linspace(-1.0, 1.0, len(wall))
    stretch = 0.9 + 1.2 * np.log(top)
    even = np.where(even < 0.0, -across[0], across[-1]) * np.sinh(stretch * even) / np.sinh(stretch)
    release = rise**2 / ((rise + 0.4) * (rise + 0.4 * top))
    position = (1.0 - release) * (across[:, None] - 0.5 * (right - left)) + release * even[:, None]
    points = focus + smooth(position + 1j * (0.5 * (left + right) + rise)) ** 2
    points[:, 0] = wall
    return points
