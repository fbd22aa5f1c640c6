"""Turns a case into a run folder."""

import filecmp
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from apexflow.analysis.particle_warnings import particle_warnings
from apexflow.case.changes import changes
from apexflow.case.schema import Case
from apexflow.case.warnings import case_warnings, time_step_warnings
from apexflow.errors import ApexflowWarning, InputError
from apexflow.formats.plot3d import write_grid
from apexflow.grid.model import Grid
from apexflow.run import folder as files
from apexflow.run.deck import write_deck
from apexflow.run.meshing import build_grid, reference_values
from apexflow.run.motion_setup import TABLE, set_up_motion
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
                _write(case, grid or checked_grid(case, local_fraction), folder, resume, first_guess)
        yield resume


def checked_grid(case: Case, local_fraction: float | None) -> Grid:
    """The case's grid, with a warning for each questionable setting."""
    grid = build_grid(case, local_fraction)
    for message in case_warnings(case, grid):
        warnings.warn(message, ApexflowWarning, stacklevel=2)
    return grid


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
        elif path.exists() and not _same_points(scratch, path):
            raise InputError(
                f"Cannot restart in {folder}: the case gives another grid than the run there used. "
                "Restore [wing] and [grid], or use solve.start_from in a new folder."
            )
    motion.write(folder)
    _write_settings(case, tables, grid, folder)


def _write_panels(case: Case, folder: Path, resume: bool) -> None:
    """Vortex particles always start from rest, so they take no first guess."""
    setup, path = set_up_particles(case), folder / files.PANELS
    text = setup.lattice.as_text()
    if not resume:
        files.remove_results(folder)
    elif path.exists() and path.read_bytes() != text.encode():
        raise InputError(
            f"Cannot restart in {folder}: the case gives other panels than the run there used. "
            "Restore [wing] and [grid], or use a new folder."
        )
    for message in particle_warnings(case.model_dump()):
        warnings.warn(message, ApexflowWarning, stacklevel=2)
    files.write_text(path, text)
    setup.tables["solve"] |= {"restart": resume, "start_from": None}
    _write_settings(case, setup.tables, None, folder)


def _write_settings(case: Case, tables: dict[str, dict[str, Any]], grid: Grid | None, folder: Path) -> None:
    for message in time_step_warnings(case, tables["reference"]["chord"]):
        warnings.warn(message, ApexflowWarning, stacklevel=2)
    resolved = case.model_dump(mode="json")
    resolved["solve"] |= {key: tables["solve"][key] for key in ("max_iterations", "load_tolerance")}  # a method's own
    resolved["reference"] = tables["reference"]
    resolved["grid"]["half"] = tables["reference"]["half_model"]
    write_deck(tables, grid, folder)
    files.write_text(folder / files.CASE, json.dumps(resolved, indent=2) + "\n")


def _same_points(new: Path, old: Path) -> bool:
    """Equal but for round-off, which differs between machines."""
    if filecmp.cmp(new, old, shallow=False):
        return True
    if new.stat().st_size != old.stat().st_size:
        return False
    header = 1 + 3 * int(np.fromfile(new, "<i4", count=1)[0])
    sizes = [np.fromfile(path, "<i4", count=header) for path in (new, old)]
    points = [np.fromfile(path, "<f8", offset=4 * header) for path in (new, old)]
    return np.array_equal(sizes[0], sizes[1]) and np.allclose(points[0], points[1], rtol=1e-11, atol=1e-12)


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
