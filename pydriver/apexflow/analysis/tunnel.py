"""The wall corrections of a run in a tunnel, from its folder alone. See docs/guide/wind-tunnel.md."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import h5py
import numpy as np

from apexflow.analysis.free_air_check import check_against_free_air, steady_load
from apexflow.analysis.records import write_columns
from apexflow.analysis.result import Result
from apexflow.formats import hdf5
from apexflow.formats.solution import read_solution
from apexflow.geometry.wing import Wing
from apexflow.grid.model import Array
from apexflow.grid.tunnel import Section
from apexflow.interference.correction import LOADS, Columns, Model, corrected, corrections, signature_warnings
from apexflow.interference.signature import Complex, Signature, signature_of_faces
from apexflow.statuses import COMPLETE

TABLE = "tunnel.csv"
SETTLED = 0.02  # the change in CL from cycle to cycle, over its range


@dataclass
class TunnelAnalysis:
    """`columns` has one row for a wing at rest, and one for each step of the last cycle of one that oscillates."""

    signature: Signature
    columns: Columns
    warnings: list[str]
    cycle_change: float | None = None


def tunnel_findings(result: Result) -> dict[str, Any]:
    """The entries of the summary. Also writes tunnel.csv."""
    if not result.case.get("tunnel") or result.status not in COMPLETE:
        return {}
    analysis = analyse_tunnel(result)
    if analysis is None:
        warning = "There are no wall corrections: they need a wing at rest, or a whole cycle of a sine in pitch."
        return {"tunnel": {"delta_alpha": None, "q_ratio": None, "warnings": [warning]}}
    free_air, check = check_against_free_air(result, analysis.columns)
    write_columns(result.folder / TABLE, analysis.columns | free_air)
    means = {name: float(column.mean()) for name, column in analysis.columns.items()}
    found: dict[str, Any] = {name: means[name] for name in ("delta_alpha", "q_ratio")}
    for group in ("corrected", "resimulated", "classical"):
        found[group] = {name.removeprefix(f"{group}_"): mean for name, mean in means.items() if name.startswith(group)}
    found |= {"free_air": check} if check else {}
    found |= {"cycle_change": analysis.cycle_change} if analysis.signature.frequency else {}
    unconverged = (
        [] if check.get("settled", True) else ["The free-air check rests on unconverged runs, so it proves little."]
    )
    return {"tunnel": found | {"warnings": analysis.warnings + unconverged}}


@lru_cache(maxsize=1)
def analyse_tunnel(result: Result) -> TunnelAnalysis | None:
    """None for a run that has no corrections."""
    if not result.case.get("tunnel") or result.status not in COMPLETE or not (result.folder / "solution.h5").is_file():
        return None
    model, mach, motion = _model(result), result.case["flow"]["mach"], result.case.get("motion")
    with hdf5.reading(result.folder / "solution.h5") as file:
        period, end = file["tunnel/cycle"][:2] if "tunnel/cycle" in file else (0.0, 0.0)
        if motion and not end:
            return None
        corners = model.in_tunnel(_wall_corners(file))
        if motion:
            cp = _series(file, period / np.diff(result.history["time"][-2:]).item())
        else:
            cp = _both_sides(file["tunnel/walls"], "cp")[None].astype(complex)
    signature = signature_of_faces(model.walls, corners, cp, mach, 2.0 * np.pi / period if motion else 0.0)
    loads = _cycle(result, end - period, end) if motion else _at_rest(result)
    found = corrections(signature, model, loads["alpha"], loads.get("time", np.zeros(1)))
    analysis = TunnelAnalysis(signature, corrected(loads, found, model, mach), signature_warnings(signature))
    if motion:
        cycles, changes = cycle_to_cycle(result.history, period)
        if len(cycles):
            # The first steps hold the starting transient, which says nothing about the loop.
            analysis.cycle_change = float(
                changes[cycles >= np.clip(cycles[-1] - 1.0, min(1.25, cycles[-1]), None)].max()
            )
        if analysis.cycle_change is None or analysis.cycle_change > SETTLED:
            analysis.warnings.append("The loop of CL has not been seen to repeat. Raise motion.cycles and --restart.")
    return analysis


def breakdown_over_cycle(result: Result) -> Columns:
    """Time, alpha and breakdown_x in each of the flows that were kept of the last cycle; NaN for no breakdown."""
    rows = []
    for path in result.folder.glob("phases/[1-8].h5"):
        phase = Result(result.folder, result.summary)
        solution = read_solution(path).in_wing_axes()
        assert result.solution is not None
        solution.attributes, solution.deck = result.solution.attributes | solution.attributes, result.solution.deck
        phase.solution = solution
        position = phase.vortex.breakdown_x if phase.vortex else None
        rows.append((solution.attributes["time"], phase.alpha, np.nan if position is None else position))
    return dict(zip(("time", "alpha", "breakdown_x"), np.transpose(sorted(rows)), strict=False))


def _model(result: Result) -> Model:
    case, reference = result.case, result.reference
    x, _, z = (case.get("motion") or {}).get("center") or reference["moment_center"]
    section = Section(case["tunnel"]["width"], case["tunnel"]["height"], case["tunnel"]["center"] or (x, 0.0, z))
    # The planform needs no section, whose file may have stayed on another machine.
    shape = Wing.model_construct(**case["wing"]).shape
    return Model(shape, section, (x, 0.0, z), case["flow"]["alpha"], reference)


def _wall_corners(file: h5py.File) -> Array:
    return np.stack([file[f"blocks/1/{axis}"][-1].T for axis in "xyz"], axis=-1)


def _both_sides(group: h5py.Group, name: str) -> Array:
    """(along, round) on the starboard side; a whole wing gives the mean of its two sides."""
    starboard = group[f"1/{name}"][0].T
    return 0.5 * (starboard + group[f"2/{name}"][0].T[:, ::-1]) if "2" in group else starboard


def _series(file: h5py.File, steps: float) -> Complex:
    """Those terms that so many steps in a cycle resolve."""
    group = file["tunnel/series"]
    count = min(len(group["1"]) // 2, int(steps / 4 + 1.0e-6))
    terms = [_both_sides(group, f"cosine_{n}") - 1j * _both_sides(group, f"sine_{n}") for n in range(1, count + 1)]
    return np.array([_both_sides(group, "mean"), *terms], complex)


def _at_rest(result: Result) -> Columns:
    return {"alpha": np.array([result.case["flow"]["alpha"]])} | {name: steady_load(result, name) for name in LOADS}


def _cycle(result: Result, start: float, end: float) -> Columns:
    history = result.history
    slack = 0.01 * (history["time"][-1] - history["time"][-2])
    rows = (history["time"] > start + slack) & (history["time"] < end + slack)
    alpha = result.case["flow"]["alpha"] + history["pitch"][rows]
    return {"alpha": alpha} | {name: history[name][rows] for name in ("time", *LOADS)}


def cycle_to_cycle(history: Columns, period: float) -> tuple[Array, Array]:
    """The cycles run at each step after the first cycle, and how CL differs from a period before, over its range."""
    time, lift = history["time"], history["CL"]
    change = np.abs(lift - np.interp(time - period, time, lift)) / max(np.ptp(lift[time > time[-1] - period]), 1e-9)
    known = time - period > 0.999 * time[0]
    return time[known] / period, change[known]
