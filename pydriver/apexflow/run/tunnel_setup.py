"""The grids of a case with a [tunnel]: between the walls, in motion, and with the walls taken away."""

from dataclasses import dataclass, field

import numpy as np

from apexflow.case.schema import Case
from apexflow.case.tunnel_placing import pitch_range, pivot_of, section_of
from apexflow.errors import InputError
from apexflow.grid import oh
from apexflow.grid.generate import first_spacing, warn_of_section
from apexflow.grid.metrics import cell_volumes
from apexflow.grid.model import Array, Grid
from apexflow.grid.patches import mirrored
from apexflow.grid.tunnel import TunnelGrid, pitched

PITCH_MODES = ("pitch-sine.x", "pitch-cosine.x")
LEAST_GAP = 0.05  # between the wing and a wall, in root chords


@dataclass
class DeformingGrid(Grid):
    """A grid in free air that follows the pitch by its modes."""

    modes: dict[str, list[Array]] = field(default_factory=dict)


def tunnel_grid(case: Case) -> Grid:
    """Refuses a wing that comes too near the walls at any time."""
    assert case.wing is not None
    warn_of_section(case.wing)
    pitches = np.unique(np.append(np.linspace(*pitch_range(case), 7), 0.0))
    for pitch in pitches:
        _refuse_contact(case, pitch)
    maker = _maker(case)
    grid, (sine, cosine) = maker.grid(), maker.modes(pivot_of(case))
    for pitch in pitches:
        block = grid.blocks[0] + np.sin(np.radians(pitch)) * sine + (1.0 - np.cos(np.radians(pitch))) * cosine
        if len(folded := np.argwhere(~(cell_volumes(block) > 0.0))):
            raise InputError(
                f"At {case.flow.alpha + pitch:.4g} degrees the grid in the tunnel folds, in cell "
                f"{tuple((folded[0] + 1).tolist())}: the wing leaves it too little room. Use a smaller angle, a "
                "larger [tunnel], or a tunnel.center nearer the middle of the wing."
            )
    return grid if case.half else mirrored(grid)


def free_air_grid(case: Case) -> Grid:
    """Of a case in a tunnel. Its cells also deform as they do there, so that the errors of the two grids cancel."""
    assert case.wing is not None
    half = _maker(case).without_walls(case.grid.far_field_for(case.wing))
    grid = half if case.half else mirrored(half)
    return DeformingGrid(grid.blocks, grid.boundaries, grid.joins, pitch_modes(case, grid)) if case.motion else grid


def pitch_modes(case: Case, grid: Grid) -> dict[str, list[Array]]:
    """The grid plus one unit of each mode, by the name of its file.

    The grid may be the case's own, coarsened, or have more layers beyond the walls, which stay where they are.
    """
    modes = {}
    for name, mode in zip(PITCH_MODES, _maker(case).modes(pivot_of(case)), strict=True):
        step = (len(mode) - 1) // (len(grid.blocks[0]) - 1)
        moved, shift = grid.blocks[0].copy(), mode[::step, ::step, ::step]
        moved[:, :, : shift.shape[2]] += shift
        modes[name] = [moved] if case.half else mirrored(Grid([moved])).blocks
    return modes


def _maker(case: Case) -> TunnelGrid:
    assert case.wing is not None
    cells, model = case.grid.cells_for(case.wing), case.model
    ahead, along, behind = oh.split(cells[0], case.grid.wing_cells)
    # A named size gets more planes off the wing, where the walls' signature must be resolved.
    extra = 0 if case.grid.cells else ahead
    first = first_spacing(case.grid, cells[2], case.flow.reynolds, model.viscous, model.turbulent)
    steepest = max(abs(case.flow.alpha + pitch) for pitch in pitch_range(case))
    counts = (ahead + extra, along, behind + extra)
    return TunnelGrid(case.wing, section_of(case), counts, cells, first, case.flow.alpha, steepest)


def _refuse_contact(case: Case, pitch: float) -> None:
    assert case.wing is not None
    section, outline = section_of(case), case.wing.outline(half=True)
    corners = np.column_stack([outline, np.zeros(len(outline))])
    corners = pitched(pitched(corners, pitch, pivot_of(case)), case.flow.alpha, section.center) - section.center
    for key, size, needed in zip(("width", "height"), (section.width, section.height), corners.T[1:], strict=True):
        least = 2.0 * (np.abs(needed).max() + LEAST_GAP)
        if size < least:
            raise InputError(
                f"tunnel.{key} = {size:g} is too small: at {case.flow.alpha + pitch:.4g} degrees the wing needs "
                f"{least:.3g} or more. It is the whole {key}, in root chords."
            )
