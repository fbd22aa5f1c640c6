"""Writes solver.nml, as docs/reference/run-folder.md defines it."""

import io
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import f90nml
import numpy as np

from apexflow.grid.model import Grid
from apexflow.run.folder import GRID, PANELS

FORMAT_VERSION = 1


def deck_text(tables: dict[str, dict[str, Any]], grid: Grid | None, folder: Path) -> str:
    """A group for each table, boundary and join. Paths start from the folder, so that runs can be moved together.

    Vortex particles have no grid.
    """
    groups: list[tuple[str, dict[str, Any]]]
    groups = [("deck", {"format_version": FORMAT_VERSION, "grid_file": GRID if grid else PANELS}), *tables.items()]
    if grid:
        groups[0][1]["conical"] = grid.is_conical or None
        groups += [("boundary", asdict(boundary)) for boundary in grid.boundaries]
        groups += [("join", asdict(join)) for join in grid.joins]
    stream = io.StringIO()
    for name, values in groups:
        given = {key: _plain(value, folder) for key, value in values.items() if value is not None}
        if given:
            namelist = f90nml.Namelist([(name, f90nml.Namelist(list(given.items())))])
            namelist.column_width = 120
            namelist.write(stream)
    return stream.getvalue()


def _plain(value: Any, folder: Path) -> Any:
    if isinstance(value, Path):
        return os.path.relpath(value.resolve(), folder.resolve())
    if isinstance(value, tuple | list | np.ndarray):
        return [_plain(item, folder) for item in value]
    return value.item() if isinstance(value, np.generic) else value
