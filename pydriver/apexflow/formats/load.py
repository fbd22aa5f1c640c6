"""A user's grid file, from whatever form it has to a complete grid in the run folder's axes."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from apexflow.catalog import BODY_WALLS
from apexflow.errors import ApexflowWarning, InputError
from apexflow.formats.axes import FROM_Y_UP, looks_y_up, transformed
from apexflow.formats.boundary_names import UNKNOWN
from apexflow.formats.grid_file import map_beside, naming, read_grid_file, resolve_all, with_map
from apexflow.formats.inspection import inspect_grid
from apexflow.formats.planes import Planes, close_sides, find_planes, flatten
from apexflow.formats.requests import TYPES, BoundaryRequest, overlay
from apexflow.grid.complete import complete_grid
from apexflow.grid.connect_faces import describe_range
from apexflow.grid.model import Boundary, Grid

__all__ = ["BoundaryRequest", "inspect_grid", "load_grid"]


def load_grid(
    path: str | Path,
    map_path: str | Path | None = None,
    boundaries: Sequence[BoundaryRequest] = (),
    up: str | None = None,
    scale: float = 1.0,
) -> Grid:
    """Read a PLOT3D or CGNS grid and complete it.

    `boundaries` override the map, which overrides the file's own conditions. With no map given, one beside the grid
    that has its name fills in. `up` is "y" or "z"; left out, it is z unless the walls are plainly a wing with y up.
    """
    if up not in (None, "y", "z"):
        raise InputError(f'[grid] up: expected "y" or "z", found {up!r}.')
    if not 0 < scale < np.inf:
        raise InputError(f"[grid] scale: expected a positive number, found {scale}.")
    path = Path(path)
    grid, _ = read_grid_file(path)
    with naming(path):
        tables = resolve_all(boundaries, grid)
    if map_path is None and (beside := map_beside(path)):
        grid, planes = _with_map_beside(path, grid, beside, tables)
    else:
        grid, planes = _finish(path, grid if map_path is None else with_map(grid, map_path, named=True), tables)
    if planes and planes.count == 2 and abs(scale * planes.depth - 1) > 1e-6:
        _warn(
            f"{path}: its two planes, {scale * planes.depth:g} apart, are solved as a 2-D grid of unit span. "
            "Give the reference area for a unit of span."
        )
    types = {boundary.type for boundary in grid.boundaries}
    if "farfield" in types and types.isdisjoint(BODY_WALLS) and any(join.transform != (1, 2, 3) for join in grid.joins):
        _warn(f"{path}: the grid has no wall. A wing of no thickness is taken for a cut unless it is given one.")
    if up is None and not grid.is_planar and looks_y_up(grid):
        _warn(f'{path}: the wing faces along y, so y is taken as up. Set [grid] up = "y" or "z" to say which.')
        up = "y"
    turned = up == "y" and not grid.is_planar
    return transformed(grid, scale * (FROM_Y_UP if turned else np.eye(3))) if turned or scale != 1 else grid


def _with_map_beside(path: Path, grid: Grid, beside: Path, tables: list[Boundary]) -> tuple[Grid, Planes | None]:
    """A map that nobody asked for does not stop a grid that is complete without it."""
    try:
        mapped = with_map(grid, beside, named=False)
    except InputError as fault:
        try:
            finished = _finish(path, grid, tables)
        except InputError:
            raise fault from None
        _warn(f"{fault} The map is left out, as all faces have a condition without it.")
        return finished
    return _finish(path, mapped, tables)


def _finish(path: Path, grid: Grid, tables: list[Boundary]) -> tuple[Grid, Planes | None]:
    grid = Grid(grid.blocks, overlay(grid.boundaries, tables))
    with naming(path):
        planes = find_planes(grid)
        return _complete(grid, planes), planes


def _warn(message: str) -> None:
    warnings.warn(message, ApexflowWarning, stacklevel=3)


def _complete(grid: Grid, planes: Planes | None) -> Grid:
    if planes and planes.count == 2:
        grid = close_sides(grid, planes)
    for boundary in grid.boundaries:
        if boundary.type.startswith(UNKNOWN):
            raise InputError(
                f"block {boundary.block}, {describe_range(boundary.face, boundary.first, boundary.last)} has the "
                f"condition {boundary.type.removeprefix(UNKNOWN)}, which is not known. "
                f"Cover it with a [[boundary]] table of one of these types: {', '.join(TYPES)}."
            )
    if planes is None:
        return complete_grid(grid)
    if planes.count == 2:
        return flatten(complete_grid(grid), planes)
    if grid.is_planar:
        return complete_grid(flatten(grid, planes))
    with naming("calling the two directions of its plane i and j"):
        return complete_grid(flatten(grid, planes))
