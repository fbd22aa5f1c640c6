"""Turns a case into a run folder."""

import filecmp
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from apexflow.analysis.particle_warnings import particle_warnings
from apexflow.case.changes import changes
from apexflow.case.schema import Case
from apexflow.case.warnings import case_warnings, time_step_warnings
from apexflow.errors import ApexflowWarning, InputError
from apexflow.formats.plot3d import read_grid, write_grid
from apexflow.geometry.surface import section_warnings
from apexflow.grid.model import Grid
from apexflow.run import folder as files
from apexflow.run.deck import write_deck
from apexflow.run.earlier_grid import WARNING, grid_to_go_on, holds_grid, same_points, takes_guess
from apexflow.run.grid_origin import read_record, user_changes, write_record
from apexflow.run.memory import refuse_too_large
from apexflow.run.meshing import build_grid, reference_values
from apexflow.run.motion_setup import TABLE, EarlierGrid, set_up_motion
from apexflow.run.particle_setup import set_up_particles
from apexflow.statuses import COMPLETE

# The tables that say which flow is solved. A restart must leave them as they were.
_PHYSICS = ("flow", "model", "particles", "motion")


def prepare(case: Case, folder: str | Path, *, restart: bool = False, overwrite: bool = False) -> Path:
    """Writes solver.nml, grid.x and case.json, and returns the path of solver.nml."""
    with prepared(case, Path(folder), restart=restart, overwrite=overwrite):
        return Path(folder) / files.DECK


@contextmanager
def prepared(
    case: Case,
    folder: Path,
    *,
    restart: bool,
    overwrite: bool,
    local_fraction: float | None = None,
    grid: Grid | None = None,
) -> Iterator[bool]:
    """Prepares the folder and holds it against other runs. Gives whether the run goes on from a checkpoint.

    Nothing in the folder changes until every check has passed.
    """
    files.refuse_both(restart, overwrite)
    first_guess = None if restart and (folder / files.SOLUTION).exists() else _first_guess(case, folder)
    if case.solve.source and not case.solve.source.is_file():
        raise InputError(f"solve.source: there is no file {case.solve.source}. Name one that write_field made.")
    with files.claim(folder):
        files.refuse_study(folder)
        with files.claim(folder, files.SOLVER_LOCK):
            if not restart and not overwrite:
                files.refuse_results(folder)
            resume = restart and _can_resume(case, folder)
            if case.by_particles:
                _write_panels(case, folder, resume)
            else:
                chosen = _chosen_grid(case, grid, folder if resume else None, first_guess, local_fraction)
                _write(case, chosen, folder, resume, first_guess)
                _record(case, chosen, folder, is_given=chosen is grid)
        yield resume


def checked_grid(case: Case, local_fraction: float | None) -> Grid:
    """The case's grid, with a warning for each questionable setting."""
    grid = build_grid(case, local_fraction)
    for message in case_warnings(case, grid):
        warnings.warn(message, ApexflowWarning, stacklevel=2)
    return grid


def _chosen_grid(
    case: Case, given: Grid | None, resumed: Path | None, first_guess: Path | None, local_fraction: float | None
) -> Grid:
    """An earlier release's grid is kept for a restart, and for a first guess that would not fit any other."""

    def generate() -> Grid:
        return given or checked_grid(case, local_fraction)

    earlier = resumed
    if given is None and first_guess and first_guess.name == files.SOLUTION:
        earlier = first_guess.parent
    if earlier is None or isinstance(given, EarlierGrid) or (given is None and read_record(earlier).get("given")):
        return generate()
    grid = grid_to_go_on(case, earlier, generate, same_points if resumed else takes_guess)
    if given and grid is not given and not same_points(given.blocks, build_grid(case).blocks):
        return given
    refuse_too_large(case, grid.cells, local_fraction)
    return grid


def _record(case: Case, grid: Grid, folder: Path, is_given: bool) -> None:
    found = section_warnings(case.wing) if case.wing else ()
    if isinstance(grid, EarlierGrid):
        warnings.warn(WARNING, ApexflowWarning, stacklevel=2)
        found, is_given = (WARNING, *found), False
    write_record(case, folder, found, is_given)


def _write(case: Case, grid: Grid, folder: Path, resume: bool, first_guess: Path | None) -> None:
    tables = case.deck_tables()
    tables["reference"] = reference_values(case, grid)
    tables["solve"] |= {"restart": resume, "start_from": first_guess}
    motion = set_up_motion(case, grid, tables)
    if case.motion and files.is_same(case.motion.file, folder / TABLE):
        raise InputError(f"motion.file is {folder / TABLE}, which the run would write over. Choose another folder.")
    path = folder / files.GRID
    with files.replacing(path) as scratch:
        write_grid(scratch, motion.grid.blocks)
        if files.is_same(case.grid.file, path) and not filecmp.cmp(scratch, path, shallow=False):
            raise InputError(f"grid.file is {path}, which the run would write over. Choose another folder.")
        if not resume:
            files.remove_results(folder)
        elif path.exists() and not same_points(motion.grid.blocks, read_grid(path)):
            cause = next(user_changes(case, folder), None) if holds_grid(folder) else None
            raise InputError(
                f"Cannot restart in {folder}: the case gives another grid than the run there used"
                f"{f' ({cause})' if cause else ''}. Restore [wing] and [grid], or use solve.start_from in a new folder."
            )
    motion.write(folder)
    _write_settings(case, tables, grid, folder)


def _write_panels(case: Case, folder: Path, resume: bool) -> None:
    """Vortex particles always start from rest, so they take no first guess."""
    setup, path = set_up_particles(case), folder / files.PANELS
    text, found = setup.lattice.as_text(), []
    if not resume:
        files.remove_results(folder)
    elif path.exists() and path.read_bytes() != text.encode():
        if any(user_changes(case, folder)):
            raise InputError(
                f"Cannot restart in {folder}: the case gives other panels than the run there used. "
                "Restore [wing] and [grid], or use a new folder."
            )
        text, found = path.read_text(encoding="utf-8"), [WARNING]
        warnings.warn(WARNING, ApexflowWarning, stacklevel=2)
    for message in particle_warnings(case.model_dump()):
        warnings.warn(message, ApexflowWarning, stacklevel=2)
    files.write_text(path, text)
    setup.tables["solve"] |= {"restart": resume, "start_from": None}
    _write_settings(case, setup.tables, None, folder)
    write_record(case, folder, found)


def _write_settings(case: Case, tables: dict[str, dict[str, Any]], grid: Grid | None, folder: Path) -> None:
    for message in time_step_warnings(case, tables["reference"]["chord"]):
        warnings.warn(message, ApexflowWarning, stacklevel=2)
    resolved = case.model_dump(mode="json")
    resolved["solve"] |= {key: tables["solve"][key] for key in ("max_iterations", "load_tolerance")}  # a method's own
    resolved["reference"] = tables["reference"]
    resolved["grid"]["half"] = tables["reference"]["half_model"]
    write_deck(tables, grid, folder)
    files.write_text(folder / files.CASE, json.dumps(resolved, indent=2) + "\n")


def _first_guess(case: Case, folder: Path) -> Path | None:
    path = case.solve.start_from
    if path is None:
        return None
    if path.is_dir():
        path /= files.SOLUTION
    if not path.is_file():
        raise InputError(f"solve.start_from: there is no {path}. Name a run folder or its {files.SOLUTION}.")
    if files.is_same(path, folder / files.SOLUTION):
        raise InputError("solve.start_from names this run's own folder. Use --restart, or write to another folder.")
    return path


def _can_resume(case: Case, folder: Path) -> bool:
    if not (folder / files.SOLUTION).exists():
        if files.read_json(folder / files.SUMMARY).get("status") in COMPLETE:
            raise InputError(f"Cannot restart in {folder}: its {files.SOLUTION} is gone. Use --overwrite to run again.")
        message = f"{folder} holds no checkpoint, so the run starts from the beginning."
        warnings.warn(message, ApexflowWarning, stacklevel=2)
        return False
    before, now = files.read_json(folder / files.CASE), case.model_dump(mode="json")
    (now["motion"] or {}).pop("cycles", None)  # a restart may run for longer
    if changed := list(changes({table: before[table] for table in _PHYSICS if before.get(table)}, now)):
        raise InputError(
            f"Cannot restart in {folder}: {'; '.join(changed)}. "
            "To begin from that solution, set solve.start_from and write to a new folder."
        )
    return True
