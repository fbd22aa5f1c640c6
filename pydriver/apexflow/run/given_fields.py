"""Flow fields and volume sources that the user gives as functions of position."""

from collections.abc import Callable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from apexflow.case.schema import Case
from apexflow.catalog import CLOSURES
from apexflow.errors import InputError
from apexflow.formats import hdf5
from apexflow.grid.metrics import solid
from apexflow.grid.model import Array, Grid
from apexflow.run import folder as files
from apexflow.run.meshing import build_grid

Function = Callable[[Array, Array, Array], Mapping[str, Any]]

_VELOCITY = ("velocity_x", "velocity_y", "velocity_z")
_FLOW = ("density", *_VELOCITY, "pressure")
_CLOSURE = tuple(dict.fromkeys(name for closure in CLOSURES for name in closure.variables))
_POSITIVE = {"density", "pressure", *(name for closure in CLOSURES if not closure.signed for name in closure.variables)}
_SOURCES = ("mass", "momentum_x", "momentum_y", "momentum_z", "energy")


def write_field(case: Case, path: str | Path, function: Function, *, grid: Grid | None = None) -> Path:
    """Writes the cell averages of `function(x, y, z)` on the case's grid, for `solve.start_from` or `solve.source`.

    The function returns a dictionary of arrays or numbers, in the units of solution.h5. For a flow its keys are
    density, velocity_x, velocity_y, velocity_z, pressure and the closure's variables; density and pressure default
    to the free stream's and velocity to zero. For a source they are mass, momentum_x, momentum_y, momentum_z and
    energy, per unit of volume and time.
    """
    path, grid = Path(path), grid or build_grid(case)
    blocks = [_completed(_cell_averages(block, function), number) for number, block in enumerate(grid.blocks, 1)]
    try:
        with files.replacing(path) as scratch, hdf5.writing(scratch) as file:
            file.attrs["mach"] = case.flow.mach
            for number, fields in enumerate(blocks, 1):
                for name, values in fields.items():
                    file[f"blocks/{number}/{name}"] = values.T
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error}. Choose another path.") from None
    return path


def _cell_averages(block: Array, function: Function) -> dict[str, Array]:
    """By Gauss's rule with two points in each direction, which is of fourth order."""
    planar, points = block.shape[2] == 1, solid(block)
    nodes = (0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5)
    sums: dict[str, Any] = {}
    volume: Any = 0.0
    for place in product(nodes, nodes, (0.0,) if planar else nodes):
        x, y, z = np.moveaxis(_trilinear(points, place), -1, 0)
        a, b, c = (_trilinear(points, place, slope_along=axis) for axis in range(3))
        weight = np.abs(np.einsum("...i,...i", np.cross(a, b), c))
        volume = volume + weight
        given = function(x, y, z)
        if not isinstance(given, Mapping) or not given:
            raise InputError("write_field: the function must return a dictionary, such as {'density': 1 + 0.1 * x}.")
        for name, values in given.items():
            if np.shape(values) not in ((), x.shape):
                raise InputError(f"write_field: {name} has the shape {np.shape(values)}, and x has {x.shape}.")
            sums[name] = sums.get(name, 0.0) + weight * values
    return {name: total / volume for name, total in sums.items()}


def _trilinear(points: Array, place: tuple[float, ...], slope_along: int | None = None) -> Array:
    for axis, fraction in enumerate(place):
        step = np.diff(points, axis=axis)
        points = step if axis == slope_along else np.delete(points, -1, axis=axis) + fraction * step
    return points


def _completed(fields: dict[str, Array], block: int) -> dict[str, Array]:
    if set(fields) <= set(_SOURCES):
        defaults = dict.fromkeys(_SOURCES, 0.0)
    elif set(fields) <= {*_FLOW, *_CLOSURE}:
        defaults = dict.fromkeys(_VELOCITY, 0.0) | {"density": 1.0, "pressure": 1 / 1.4}
    else:
        raise InputError(
            f"write_field: the function gives {', '.join(map(str, fields))}. Give either a flow "
            f"({', '.join((*_FLOW, *_CLOSURE))}) or a source ({', '.join(_SOURCES)})."
        )
    for name in fields:
        sets = [closure.variables for closure in CLOSURES if name in closure.variables]
        if sets and not any(set(variables) <= set(fields) for variables in sets):
            both, neither = ("both", "neither") if len(sets[0]) == 2 else ("all of", "none")
            raise InputError(f"write_field: give {both} {' and '.join(sets[0])}, or {neither}.")
    for name, values in fields.items():
        positive = name in _POSITIVE
        if (bad := ~np.isfinite(values) | (positive & (values <= 0))).any():
            cell = tuple(int(index) + 1 for index in np.argwhere(bad)[0])
            wanted = "finite and above 0" if positive else "finite"
            raise InputError(f"write_field: {name} is {values[bad][0]:g} in block {block}, cell {cell}, not {wanted}.")
    shape = next(iter(fields.values())).shape
    return {name: np.full(shape, value) for name, value in defaults.items()} | fields
