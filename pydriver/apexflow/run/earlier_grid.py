"""Lets a run go on on the grid that its folder holds, where a generator has changed since and the case has not."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from apexflow.arrays import Array
from apexflow.case.schema import Case
from apexflow.errors import InputError
from apexflow.formats.plot3d import read_grid
from apexflow.grid.model import Grid
from apexflow.run import folder as files
from apexflow.run.grid_origin import user_changes
from apexflow.run.motion_setup import EarlierGrid, with_fixed_flaps
from apexflow.run.tunnel_setup import PITCH_MODES
from apexflow.run.unrecorded_grids import stored_grid
from apexflow.text.encoding import read_text

Blocks = Sequence[Array]
WARNING = (
    "This run uses the grid that an earlier release of Apexflow made for the case. This release makes another, "
    "and the loads on that may differ. To use it, run afresh, with --overwrite or in a new folder."
)


def takes_guess(grid: Blocks, earlier: Blocks) -> bool:
    """Whether a flow on the earlier grid can be a first guess: it has the same blocks, or coarser nested ones."""
    if len(grid) != len(earlier):
        return False
    cells, fewer = (np.maximum([np.subtract(block.shape[:3], 1) for block in one], 1) for one in (grid, earlier))
    return not (cells % fewer).any()


def same_points(first: Blocks, second: Blocks) -> bool:
    """Equal but for round-off, which differs between machines."""
    if [block.shape for block in first] != [block.shape for block in second]:
        return False
    return all(np.allclose(*pair, rtol=1e-11, atol=1e-12) for pair in zip(first, second, strict=True))


def holds_grid(folder: Path) -> bool:
    return all((folder / name).exists() for name in (files.GRID, files.DECK, files.SOLUTION))


def grid_to_go_on(
    case: Case, folder: Path, generate: Callable[[], Grid], suits: Callable[[Blocks, Blocks], bool] = same_points
) -> Grid:
    """The generated grid if it `suits` the folder's, or if the user has changed anything. Otherwise the folder's."""
    if case.wing is None or not holds_grid(folder):
        return generate()
    try:
        grid = generate()
    except InputError:
        if any(user_changes(case, folder)):
            raise
    else:
        if suits(with_fixed_flaps(case, grid).blocks, read_grid(folder / files.GRID)) or any(
            user_changes(case, folder)
        ):
            return grid
    stored = stored_grid(folder)
    pitches = case.motion and (case.tunnel or re.search(r"pitch_modes = \.true\.", read_text(folder / files.DECK)))
    modes = {name: read_grid(folder / name) for name in PITCH_MODES if pitches}
    return EarlierGrid(stored.blocks, stored.boundaries, stored.joins, modes)
