"""Release 0.1.0 kept no record of a grid's origin, so for its run folders that is told from the points themselves."""

from pathlib import Path

import numpy as np

from apexflow.arrays import Array
from apexflow.case.schema import Case
from apexflow.case.warnings import boundary_points
from apexflow.formats.deck_patches import read_patches
from apexflow.formats.plot3d import read_grid
from apexflow.formats.solution import read_solution
from apexflow.geometry.section_file import read_surfaces
from apexflow.geometry.sections import from_surfaces
from apexflow.geometry.surface import reshaped
from apexflow.grid.model import Grid
from apexflow.run import folder as files
from apexflow.run.motion_setup import DEFORMATION_MODE, FLAP_MODES, has_fixed_flaps
from apexflow.run.tunnel_setup import PITCH_MODES

TOLERANCE = 1.0e-10  # in root chords; round-off, with room to spare
CONE_STATION = 0.5  # of that release's conical grids


def stored_grid(folder: Path) -> Grid:
    return Grid(read_grid(folder / files.GRID), *read_patches(folder / files.DECK))


def matches_solution(folder: Path) -> bool:
    """Whether grid.x holds the checkpoint's points, but for the wing's motion and some amount of each mode."""
    solution, rest = read_solution(folder, unfolded=False), read_grid(folder / files.GRID)
    if [block.shape for block in rest] != [block.points.shape for block in solution.blocks]:
        return False
    paths = (folder / name for name in (*FLAP_MODES, DEFORMATION_MODE, *PITCH_MODES))
    modes = [_flat(read_grid(path)) for path in paths if path.exists()]
    points = _flat(rest)
    # A grid that follows a pitch by its modes stays in fixed axes.
    views = (solution, solution.in_wing_axes())
    shift = np.column_stack([_flat([block.points for block in view.blocks]) - points for view in views])
    if shifts := [mode - points for mode in modes if mode.shape == points.shape]:
        basis = np.column_stack(shifts)
        shift -= basis @ np.linalg.lstsq(basis, shift, rcond=None)[0]
    return bool(np.abs(shift).max(axis=0).min() <= TOLERANCE)


def lies_on_section(case: Case, folder: Path) -> bool:
    """Whether the wall lies on the spline that release 0.1.0 put through the case's section file."""
    wing = case.wing
    assert wing is not None and wing.section_file is not None
    section = reshaped(from_surfaces(*read_surfaces(wing.section_file).from_one_nose()), wing)
    grid, shape, topology = stored_grid(folder), wing.shape, case.grid.topology_for(wing)
    walls = [boundary_points(grid, patch) for patch in grid.boundaries if patch.type == "wall"]
    x, y, z = np.concatenate([np.empty((0, 3)), *walls]).T * (CONE_STATION if topology == "conical" else 1.0)
    y, z = (np.zeros_like(y), y) if topology == "c" else (np.abs(y), z)
    chord = shape.chord(y)
    along = (x - shape.leading_edge(y)) / np.maximum(chord, TOLERANCE)
    # Away from the edges, a rounded tip and fixed flaps.
    is_flapped = has_fixed_flaps(case)
    plain = (along > 1.0e-5) & (along < 1.0 - 1.0e-5)
    plain &= y <= (0.0 if topology == "c-o" or is_flapped else 0.5 * shape.semi_span)
    if case.flaps and is_flapped and topology == "c":
        hinge = case.flaps.hinge_line[0][0] if case.flaps.hinge_line else case.flaps.hinge
        plain &= x > hinge + 0.5 * section.thickness
    along, chord, z = along[plain], chord[plain], z[plain]
    gap = np.abs(z - chord * section.camber(along)) - chord * section.half_thickness(along)
    return bool(plain.any() and np.abs(gap).max() <= TOLERANCE)


def _flat(blocks: list[Array]) -> Array:
    return np.concatenate([block.ravel() for block in blocks])
