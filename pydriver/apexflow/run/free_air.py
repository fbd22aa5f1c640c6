"""The runs without walls that check a tunnel's corrections."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from apexflow.analysis.free_air_check import CORRECTED_PITCH, FREE_AIR, FREE_AIR_CORRECTED
from apexflow.analysis.records import write_columns
from apexflow.analysis.result import Result
from apexflow.analysis.tunnel import analyse_tunnel
from apexflow.case.schema import Case
from apexflow.formats import hdf5
from apexflow.grid.model import Grid
from apexflow.grid.tunnel import EXTRA_LAYERS
from apexflow.run import folder as files
from apexflow.run.earlier_grid import grid_to_go_on
from apexflow.run.ranks import on_first_rank
from apexflow.run.tunnel_setup import PITCH_MODES, free_air_grid
from apexflow.statuses import COMPLETE

FIRST_GUESS = "free-air-start.h5"


def free_air_runs(case: Case, folder: Path, comm: Any, restart: bool) -> Iterator[tuple[Case, Grid, Path, bool]]:
    """Each case, its grid and folder, and whether it goes on from a checkpoint there. Solve each before the next."""
    corrected = on_first_rank(comm, lambda: _corrected_settings(case, folder))
    if corrected is None:
        return
    free = case.with_settings({"tunnel": None, "solve.start_from": None})
    resume = restart and on_first_rank(comm, lambda: _can_resume(case, folder / FREE_AIR))
    if resume:
        grid = on_first_rank(comm, partial(grid_to_go_on, free, folder / FREE_AIR, lambda: free_air_grid(case)))
    else:
        grid = free_air_grid(case)
    guess = None if resume or case.motion else on_first_rank(comm, lambda: _write_first_guess(folder))
    yield free.with_settings({"solve.start_from": guess}), grid, folder / FREE_AIR, resume
    if on_first_rank(comm, lambda: files.read_json(folder / FREE_AIR / files.SUMMARY).get("status") in COMPLETE):
        # In one step, since [time], [output] and PANS may not stand without a motion.
        without_sine = {f"motion.{key}": None for key in (case.motion.model_fields_set if case.motion else ())}
        free, place = free.with_settings(without_sine | corrected), folder / FREE_AIR_CORRECTED
        yield free, grid, place, restart and on_first_rank(comm, lambda: _has_same_motion(free, place))


def _can_resume(case: Case, folder: Path) -> bool:
    """Not a pitching run on a rigid grid."""
    return (folder / files.SOLUTION).exists() and (not case.motion or (folder / PITCH_MODES[0]).exists())


def _has_same_motion(case: Case, folder: Path) -> bool:
    """Whether the folder holds a checkpoint of this motion. A longer run in the tunnel corrects the angle anew."""
    stored, wanted = files.read_json(folder / files.CASE), case.model_dump(mode="json")
    same = all(stored.get(table) == wanted[table] for table in ("motion", "time"))
    return same and case.motion is not None and (folder / files.SOLUTION).exists()


def _write_first_guess(folder: Path) -> Path:
    """The tunnel's flow, carried on beyond the walls. Near the stall a cold start may find another branch."""
    with (
        hdf5.reading(folder / files.SOLUTION) as tunnel,
        files.replacing(folder / FIRST_GUESS) as scratch,
        hdf5.writing(scratch) as guess,
    ):
        guess.attrs["mach"] = tunnel.attrs["mach"]
        for number, block in tunnel["blocks"].items():
            for name in set(block) - {"x", "y", "z"}:
                guess[f"blocks/{number}/{name}"] = np.pad(block[name], ((0, EXTRA_LAYERS), (0, 0), (0, 0)), "edge")
    return folder / FIRST_GUESS


def _corrected_settings(case: Case, folder: Path) -> dict[str, Any] | None:
    """Those that put the wing at the corrected angle. For a sine, this writes the table of that angle in time."""
    result = Result.load(folder)
    analysis = analyse_tunnel(result)
    if analysis is None:
        return None
    upwash = analysis.columns["delta_alpha"]
    if not case.motion:
        return {"flow.alpha": case.flow.alpha + upwash.item(), "solve.start_from": folder / FREE_AIR}
    time, pitch = (np.append(0.0, result.history[name]) for name in ("time", "pitch"))
    pitch += np.interp(time, analysis.columns["time"], upwash, period=2.0 * np.pi / analysis.signature.frequency)
    write_columns(folder / CORRECTED_PITCH, {"time": time, "pitch": pitch})
    motion = {"type": "table", "file": folder / CORRECTED_PITCH, "center": case.motion.center}
    return {"motion": motion, "time.step": time[-1].item() / (len(time) - 1), "time.steps": len(time) - 1}
