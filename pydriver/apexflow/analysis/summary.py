"""Adds what the analysis finds to summary.json."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from apexflow.analysis.convergence import behaviour
from apexflow.analysis.derivatives import damping_derivatives
from apexflow.analysis.particle_warnings import particle_warnings
from apexflow.analysis.records import write_whole
from apexflow.analysis.result import Result
from apexflow.analysis.time_findings import time_findings
from apexflow.analysis.tunnel import tunnel_findings
from apexflow.analysis.warnings import grid_warnings, y_plus_figures
from apexflow.analysis.wing_rock import rock_findings


def analyse(folder: str | Path | Result) -> dict[str, Any]:
    """Add the planform, the vortex, the separation lines and y+ to the run's summary, and return the summary.

    A run that has written no summary yet is left without one.
    """
    result = Result.load(folder)
    findings = _plain(_findings(result))
    if not result.summary:
        return dict(findings)
    result.summary |= findings
    text = json.dumps(_plain(result.summary, digits=17), indent=2, allow_nan=False)
    write_whole(result.folder / "summary.json", f"{text}\n".encode())
    return result.summary


def _findings(result: Result) -> dict[str, Any]:
    findings: dict[str, Any] = {}
    if result.status == "unconverged":
        findings["behaviour"] = behaviour(result.history)
    if planform := result.planform:
        findings["planform"] = {name: getattr(planform, name) for name in ("apex", "root_chord", "semispan", "sweep")}
    if vortex := result.vortex:
        cores = {side: core.as_dict() for side, core in vortex.cores.items()}
        findings["vortex"] = {"breakdown_x": vortex.breakdown_x, **cores}
    if sides := result.separation:
        onset = min((side.onset_x for side in sides.values() if side.onset_x is not None), default=None)
        findings["separation"] = {"onset_x": onset, **{name: side.as_dict() for name, side in sides.items()}}
    if y_plus := y_plus_figures(result):
        findings["y_plus"] = y_plus
    if axle := result.summary.get("axle"):
        findings |= {"free_roll": rock_findings(result.history, axle)} if "roll" in result.history else {}
    elif derivatives := damping_derivatives(result.history, result.reference):
        findings["derivatives"] = derivatives
    findings |= time_findings(result)
    findings |= tunnel_findings(result)
    added = grid_warnings(result)
    if result.by_particles and result.case:
        added += particle_warnings(result.case)
    if added or (result.by_particles and result.case):
        findings["warnings"] = list(dict.fromkeys([*(result.summary.get("warnings") or ()), *added]))
    return findings


def _plain(value: Any, digits: int = 5) -> Any:
    """A value as strict JSON can hold it, with null for what is not finite."""
    if isinstance(value, dict):
        return {key: _plain(item, digits) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item, digits) for item in value]
    if isinstance(value, float):
        return float(f"{value:.{digits}g}") if math.isfinite(value) else None
    return value
