"""A grid study: one case on three nested grids."""

import json
from copy import copy
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from apexflow.case.schema import Case
from apexflow.errors import ApexflowError, InputError
from apexflow.grid.family import coarsen
from apexflow.run import folder as files
from apexflow.run.earlier_grid import grid_to_go_on
from apexflow.run.folder import REFINEMENT
from apexflow.run.motion_setup import EarlierGrid
from apexflow.run.prepare import checked_grid
from apexflow.run.single import Launch
from apexflow.statuses import COMPLETE
from apexflow.studies.extrapolation import Estimate, extrapolate
from apexflow.studies.study import Study

LEVELS = ("coarse", "medium", "fine")
MIXED_GRIDS = "not one family of grids: an earlier release made some of them. Run the study again with --overwrite"


def refine(
    case: Case,
    folder: str | Path,
    *,
    threads: int | None = None,
    ranks: int = 1,
    restart: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> dict[str, Estimate]:
    """Solves on the case's grid and on it coarsened once and twice. Writes refine.json; returns CL, CD and Cm."""
    if case.by_particles:
        raise InputError("Vortex particles have no grid to refine. Compare runs with other values of grid.size.")
    if case.tunnel and case.tunnel.free_air:
        raise InputError("A grid study makes no free-air check; leave out tunnel.free_air.")
    folder = Path(folder)
    with files.claim(folder):
        launch = Launch(None, threads, ranks, False, progress)
        study = Study(case, folder, "grid study", launch, restart=restart, overwrite=overwrite)
        fine = checked_grid(case, local_fraction=1.0)
        medium = coarsen(fine)
        family = zip(LEVELS, (coarsen(medium), medium, fine), strict=True)
        grids = [grid_to_go_on(case, folder / name, partial(copy, grid)) for name, grid in family]
        (folder / REFINEMENT).unlink(missing_ok=True)
        for name, previous, grid in zip(LEVELS, (None, *LEVELS), grids, strict=False):
            study.solve(name, grid.cells, case, previous, grid)
            if study.summary(name).get("status") not in COMPLETE:
                raise ApexflowError(f"The study stopped on the {name} grid. Give the same command again to go on.")
        summaries = [study.summary(name) for name in LEVELS]
        estimates = {load: _estimate(load, summaries, case.solve.load_tolerance) for load in ("CL", "CD", "Cm")}
        if len({isinstance(grid, EarlierGrid) for grid in grids}) > 1:
            estimates = {load: Estimate(estimate.values, MIXED_GRIDS) for load, estimate in estimates.items()}
        record = {
            "cells": [grid.cells for grid in grids],
            "status": [summary["status"] for summary in summaries],
            **{load: asdict(estimate) | {"asymptotic": estimate.asymptotic} for load, estimate in estimates.items()},
        }
        files.write_text(folder / REFINEMENT, json.dumps(record, indent=2) + "\n")
        if report:
            from apexflow.report.compare import write_comparison

            write_comparison([folder / name for name in LEVELS], folder / files.REPORT)
    return estimates


def _estimate(load: str, summaries: list[dict[str, Any]], tolerance: float) -> Estimate:
    coarse, medium, fine = (summary[load] for summary in summaries)
    spreads = [(summary.get("load_spread") or {}).get(load) or 0.0 for summary in summaries]
    unsettled = [name for name, summary in zip(LEVELS, summaries, strict=True) if summary["status"] == "unconverged"]
    if unsettled and max(spreads) > 0.1 * abs(fine - medium):
        verdict = f"not in the asymptotic range: unconverged ({', '.join(unsettled)})"
        return Estimate((coarse, medium, fine), verdict)
    return extrapolate(coarse, medium, fine, noise=max(*spreads, tolerance * abs(fine)))
