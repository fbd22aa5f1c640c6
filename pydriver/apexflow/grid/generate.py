"""From a wing and its flow conditions to a complete grid."""

import math
import warnings

import numpy as np

from apexflow.errors import ApexflowWarning, InputError
from apexflow.geometry.surface import section_warnings
from apexflow.geometry.wing import Wing
from apexflow.grid import spacing
from apexflow.grid.airfoil import airfoil_grid
from apexflow.grid.co import co_grid
from apexflow.grid.conical import both_sides, conical_grid
from apexflow.grid.metrics import cell_volumes
from apexflow.grid.model import Grid
from apexflow.grid.oh import oh_grid
from apexflow.grid.options import GridOptions
from apexflow.grid.patches import mirrored

GENERATORS = {"o-h": oh_grid, "c-o": co_grid, "c": airfoil_grid, "conical": conical_grid}


def generate_grid(
    wing: Wing,
    options: GridOptions,
    *,
    reynolds: float | None = None,
    mach: float | None = None,
    alpha: float | None = None,
    viscous: bool = True,
    turbulent: bool = True,
    half: bool = True,
) -> Grid:
    """The grid with all its boundaries and joins.

    It is the same at every `mach` and `alpha`, so that each point of a polar can start from the last.
    """
    topology = options.topology_for(wing)
    cells = options.cells_for(wing)
    normal_cells = cells[1] if cells[2] == 1 else cells[2]
    first = first_spacing(options, normal_cells, reynolds, viscous, turbulent)
    warn_of_section(wing)
    grid = GENERATORS[topology](wing, cells, options.wing_cells, first, options.far_field_for(wing))
    _refuse_folds(grid)
    if grid.is_conical and not half:
        return both_sides(grid)
    return grid if half or grid.is_planar else mirrored(grid)


def warn_of_section(wing: Wing) -> None:
    for warning in section_warnings(wing):
        warnings.warn(warning, ApexflowWarning, stacklevel=1)


def first_spacing(options: GridOptions, cells: int, reynolds: float | None, viscous: bool, turbulent: bool) -> float:
    """Infinite where the wall sets no limit, which leaves the choice to the generator."""
    if options.wall_spacing is not None:
        return options.wall_spacing
    if not viscous:
        return math.inf
    if reynolds is None or not reynolds > 0.0:
        raise InputError("A viscous grid needs a positive [flow] reynolds, or [grid] wall_spacing.")
    laminar = spacing.laminar_spacing(reynolds, cells)
    first = spacing.turbulent_spacing(reynolds, options.y_plus) if turbulent else laminar
    # At a low Reynolds number the layer is laminar whatever the closure.
    return min(first, laminar * max(options.y_plus, 1.0)) if reynolds < 5.0e5 else first


def _refuse_folds(grid: Grid) -> None:
    (block,) = grid.blocks
    folded = np.argwhere(~(cell_volumes(block) > 0.0))
    if len(folded):
        i, j, k = folded[0]
        x, y, z = block[i, j, k]
        raise InputError(
            f"The grid for this wing folds at cell ({i + 1}, {j + 1}, {k + 1}), near x = {x:.4g}, y = {y:.4g}, "
            f"z = {z:.4g}. Use more [grid] cells, or a thinner or less cambered [wing] section."
        )
