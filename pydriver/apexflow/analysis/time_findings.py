"""What summary.json and the report say of a time-accurate run."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from apexflow.analysis.resolution import energy_split
from apexflow.analysis.result import LOADS, Result
from apexflow.analysis.time_series import peak_frequency
from apexflow.analysis.unsteady import averaged_part, averages


def time_findings(result: Result) -> dict[str, Any]:
    """Nothing for a steady run, nor for a moving wing unless averages were asked for."""
    findings = {"averages": load_averages(result), "resolution": _is_averaged(result) and energy_split(result)}
    return {name: found for name, found in findings.items() if found}


def load_averages(result: Result) -> dict[str, Any]:
    """From the history alone; empty if the run has none."""
    if not _is_averaged(result) or not (part := averaged_part(result.history, result.case)):
        return {}
    frequency = peak_frequency(part["time"], part["CL"])
    return {
        "from": part["time"][0],
        "to": part["time"][-1],
        "strouhal": frequency and frequency * result.reference.get("chord", 1.0),
        **{name: asdict(found) for name, found in averages(part, LOADS).items()},
    }


def _is_averaged(result: Result) -> bool:
    return not (result.by_particles or result.status == "diverged" or (result.case.get("motion") and not result.mean))


def time_warnings(result: Result) -> Iterator[str]:
    if result.by_particles or result.status == "diverged" or result.case.get("motion"):
        return
    found = averages(averaged_part(result.history, result.case), ("CL", "CD"))
    force = sum(abs(load.mean) for load in found.values())
    if names := [name for name, load in found.items() if load.drifts and load.rms > 1e-3 * force]:
        yield (
            f"There is still a drift in {' and '.join(names)} over the time that is averaged, so the means are not "
            "final. Restart with more steps and a later output.average_from."
        )
    if (result.case.get("output") or {}).get("average_from") is not None and result.solution and not result.mean:
        yield "The run has not reached output.average_from, so it has no statistics and shows its last instant."
