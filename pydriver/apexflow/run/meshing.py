"""The grid of a case, and the reference values that go with it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from apexflow.case.schema import Case
from apexflow.case.warnings import boundary_points
from apexflow.errors import InputError
from apexflow.grid.model import Grid
from apexflow.run.memory import refuse_too_large


def build_grid(case: Case, local_fraction: float | None = None) -> Grid:
    """Makes or reads the grid. `local_fraction` is the part of the solve that must fit in this machine's memory."""
    if case.wing is None:
        grid = _load(case)
    elif case.tunnel:
        from apexflow.run.tunnel_setup import tunnel_grid

        refuse_too_large(case, case.grid.cell_count(case.wing, case.half), local_fraction)
        grid = tunnel_grid(case)
    else:
        from apexflow.grid.generate import generate_grid

        refuse_too_large(case, case.grid.cell_count(case.wing, case.half), local_fraction)
        grid = generate_grid(
            case.wing,
            case.grid,
            reynolds=case.flow.reynolds,
            viscous=case.model.viscous,
            turbulent=case.model.turbulent,
            half=case.half,
        )
    refuse_too_large(case, grid.cells, local_fraction)
    _refuse_sideslip(case, grid)
    return grid


def reference_values(case: Case, grid: Grid) -> dict[str, Any]:
    """The &reference group: what the case gives, over what the wing gives."""
    half = (grid.is_conical or not grid.is_planar) and (case.half if case.wing else _is_half_model(case, grid))
    values = {"area": 1.0, "chord": 1.0, "span": 1.0, "moment_center": (0.0, 0.0, 0.0)}
    if case.wing:
        values |= asdict(case.wing.reference(half))
    return values | case.reference.deck_values() | {"half_model": half}


def _load(case: Case) -> Grid:
    from apexflow.formats.load import load_grid
    from apexflow.formats.requests import BoundaryRequest

    table = case.grid
    assert table.file is not None
    requests = [BoundaryRequest(**boundary.model_dump()) for boundary in case.boundary]
    return load_grid(table.file, table.map, requests, table.up, table.scale)


def _mirror_planes(grid: Grid) -> list[float]:
    """The y of each distinct symmetry plane that faces sideways."""
    tolerance = 1e-6 * max(float(np.ptp(block[..., 1])) for block in grid.blocks)
    planes: list[float] = []
    for boundary in grid.boundaries:
        if boundary.type == "symmetry" and not grid.is_planar:
            y = boundary_points(grid, boundary)[:, 1]
            if np.ptp(y) <= tolerance and all(abs(y[0] - plane) > tolerance for plane in planes):
                planes.append(float(y[0]))
    return planes


def _is_half_model(case: Case, grid: Grid) -> bool:
    return len(_mirror_planes(grid)) == 1 if case.grid.half is None else case.grid.half


def _refuse_sideslip(case: Case, grid: Grid) -> None:
    if case.wing is None and case.flaps and case.flaps.antisymmetric and _mirror_planes(grid):
        raise InputError("The grid is a half model, so its flaps are symmetric. Set flaps.antisymmetric = false.")
    if case.needs_both_sides and not grid.is_conical and (grid.is_planar or _mirror_planes(grid)):
        kind = "is two-dimensional" if grid.is_planar else "is a half model, with a symmetry plane"
        cause, key = ("Sideslip", "flow.beta") if case.flow.beta else ("Roll", "[motion]")
        raise InputError(f"{cause} needs both sides of a wing, but the grid {kind}. Leave out {key}.")
