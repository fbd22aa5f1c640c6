"""What a moving wing needs in its run folder beside the grid: its table, and its modes of deformation."""

import io
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from apexflow.case.motion_table import COLUMNS, read_motion_table
from apexflow.case.schema import Case
from apexflow.errors import InputError
from apexflow.formats.plot3d import write_grid
from apexflow.geometry import wall_modes
from apexflow.grid.model import Array, Grid
from apexflow.grid.quality import measure
from apexflow.run import folder as files
from apexflow.run.tunnel_setup import DeformingGrid, pitch_modes

TABLE = "motion.txt"
FLAP_MODES, DEFORMATION_MODE = ("flaps-sine.x", "flaps-cosine.x"), "deformation.x"


@dataclass
class EarlierGrid(DeformingGrid):
    """An earlier release's, as its run folder holds it: with any fixed flaps deflected, and with its pitch modes."""


@dataclass
class MotionSetup:
    """`grid` is the one to write; each of `modes` is the grid plus one unit of a mode, by the name of its file."""

    grid: Grid
    modes: dict[str, list[Array]] = field(default_factory=dict)
    table: str = ""

    def write(self, folder: Path) -> None:
        for name, blocks in self.modes.items():
            with files.replacing(folder / name) as scratch:
                write_grid(scratch, blocks)
        if self.table:
            files.write_text(folder / TABLE, self.table)


def set_up_motion(case: Case, grid: Grid, tables: dict[str, dict[str, Any]]) -> MotionSetup:
    """Also completes the groups of the deck. Fixed flaps of a steady run go into the grid itself."""
    setup = MotionSetup(grid)
    if case.motion and case.motion.file:
        table = read_motion_table(case.motion.file, aloud=True)
        setup.table = _with_rates(table)
        tables["motion"] |= {"file": TABLE, "duration": float(table["time"][-1]), "cycles": 1.0}
    if isinstance(grid, DeformingGrid) and grid.modes:
        setup.modes = grid.modes
        if not case.tunnel:
            tables["motion"]["pitch_modes"] = True
    elif case.tunnel and case.motion:
        setup.modes = pitch_modes(case, grid)
    if has_fixed_flaps(case):
        del tables["flaps"]
        return MotionSetup(with_fixed_flaps(case, grid))
    if case.flaps or case.deformation:
        setup.modes = _modes(case, grid)
    return setup


def has_fixed_flaps(case: Case) -> bool:
    return case.flaps is not None and not (case.time or case.motion)


def with_fixed_flaps(case: Case, grid: Grid) -> Grid:
    """The grid as grid.x holds it."""
    if case.flaps and has_fixed_flaps(case) and not isinstance(grid, EarlierGrid):
        return _deflected(grid, _modes(case, grid), case.flaps.mean)
    return grid


def _with_rates(table: dict[str, Array]) -> str:
    """The rates are those of a cubic that never overshoots the rows (Fritsch and Butland 1984)."""
    from scipy.interpolate import PchipInterpolator

    rows = np.column_stack([table[name] for name in COLUMNS])
    rates = PchipInterpolator(rows[:, 0], rows[:, 1:])(rows[:, 0], 1)
    text = io.StringIO()
    np.savetxt(text, np.hstack([rows, rates]), fmt="%.17g", header=str(len(rows)), comments="")
    return text.getvalue()


def _modes(case: Case, grid: Grid) -> dict[str, list[Array]]:
    from apexflow.grid.navier import ElasticGrid

    elastic = ElasticGrid(grid)
    points = elastic.wall_points
    if not len(points):
        raise InputError("[flaps] and [deformation] move a wall, and this grid has none.")
    two_dimensional = grid.is_planar and not grid.is_conical
    of_wall: dict[str, Array] = {}
    if case.flaps:
        of_wall |= zip(FLAP_MODES, _flap_modes(case, grid, points), strict=True)
    if case.deformation and case.deformation.mode == "thickness":
        of_wall[DEFORMATION_MODE] = wall_modes.thickness_mode(points, 1 if two_dimensional else 2)
    elif case.deformation:
        if two_dimensional:
            raise InputError("[deformation]: a two-dimensional grid has no span to bend.")
        of_wall[DEFORMATION_MODE] = wall_modes.bending_mode(points)
    return {
        name: [block + move for block, move in zip(grid.blocks, elastic.displacement(wall), strict=True)]
        for name, wall in of_wall.items()
    }


def _flap_modes(case: Case, grid: Grid, points: Array) -> tuple[Array, Array]:
    flaps = case.flaps
    assert flaps is not None
    if grid.is_planar and not grid.is_conical:
        return wall_modes.nose_flap_modes(points, flaps.hinge_line[0][0] if flaps.hinge_line else flaps.hinge)
    line = flaps.hinge_line
    if line is None:
        assert case.wing is not None
        span = case.wing.shape.semi_span
        line = ((0.0, 0.0), (float(case.wing.shape.leading_edge(span)), flaps.hinge * span))
    if grid.is_conical:  # the flap turns in the plane, about the point where its hinge passes through
        (x, y), (last_x, last_y) = line
        y += (last_y - y) * (1.0 - x) / (last_x - x) if last_x != x else np.inf
        line = ((0.0, y), (1.0, y)) if np.isfinite(y) else line
    return wall_modes.flap_modes(points, line, flaps.antisymmetric)


def _deflected(grid: Grid, modes: dict[str, list[Array]], angle: float) -> Grid:
    sine, cosine = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    blocks = [
        rest + sine * (first - rest) + (1.0 - cosine) * (second - rest)
        for rest, first, second in zip(grid.blocks, *(modes[name] for name in FLAP_MODES), strict=True)
    ]
    deflected = replace(grid, blocks=blocks)
    if place := measure(deflected).first_folded:
        raise InputError(f"A flap angle of {angle:g} degrees would fold the grid in {place}. Lower flaps.mean.")
    return deflected
