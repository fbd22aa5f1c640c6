"""How a page names a run and its conditions."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from apexflow.analysis.result import Result
from apexflow.report.document import shown

VISCOUS_CONDITIONS = ("reynolds", "turbulence")


def is_inviscid(conditions: Mapping[str, Any]) -> bool:
    return conditions.get("equations") in ("euler", "H method", "vortex particles")


def name_of(folder: Path) -> str:
    return folder.resolve().name


def describe(conditions: Mapping[str, Any]) -> str:
    """One line, such as `Mach 0.2 · α 20° · Re 1e6 · navier-stokes · sst`."""
    forms = {
        "mach": "Mach {}",
        "alpha": "α {}°",
        "beta": "β {}°",
        "reynolds": "Re {}",
        "equations": "{}",
        "turbulence": "{}",
    }
    left_out = set(VISCOUS_CONDITIONS) if is_inviscid(conditions) else set()
    left_out |= set() if conditions.get("beta") else {"beta"}
    return " · ".join(
        form.format(shown(conditions[name])) for name, form in forms.items() if name in set(conditions) - left_out
    )


def describe_run(result: Result) -> str:
    """The conditions, and whatever else sets the run apart."""
    pans, motion = (result.case.get("model") or {}).get("pans"), result.case.get("motion")
    parts = [
        describe(result.conditions),
        pans and f"PANS fk {shown(pans['fk'])}",
        result.solution and result.solution.conical and "conical flow",
        motion and {"table": "tabulated motion"}.get(motion["type"], motion["type"].replace("-", " ")),
        result.case.get("tunnel") and "in a tunnel",
    ]
    return " · ".join(str(part) for part in parts if part)


def matching_conditions(result: Result) -> dict[str, Any]:
    """What picks a run's own rows out of measured data."""
    return result.conditions | ({"sweep": result.planform.sweep} if result.planform else {})
