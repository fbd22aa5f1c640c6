"""Which keys of a run's case.json had an effect on it. The file holds every key, each with its default."""

from collections.abc import Iterator, Mapping
from typing import Any

from apexflow.case.tables.flaps import KEYS_OF_LAW
from apexflow.case.tables.model import CLOSURES_WITH
from apexflow.case.tables.motion import Motion
from apexflow.catalog import FLUXES, RECONSTRUCTIONS, names
from apexflow.grid.options import GridOptions

Tables = dict[str, dict[str, Any]]


def settings_in_effect(case: Mapping[str, Any]) -> Tables:
    """The tables that have such keys. An inner table's keys are written as `pans.fk`."""
    tables = {name: _flat(table) for name, table in case.items() if isinstance(table, dict)}
    tables |= {f"boundary {number}": _flat(table) for number, table in enumerate(case.get("boundary") or (), 1)}
    idle = {*_idle_by_method(tables), *_idle_in_grid(tables), *_idle_in_time(tables)}
    kept = {
        name: {key: value for key, value in table.items() if not idle & {name, f"{name}.{key}"}}
        for name, table in tables.items()
    }
    return {name: table for name, table in kept.items() if table}


def _flat(table: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": item for inner, item in _flat(value).items()}
        elif value is not None:
            flat[key] = value
    return flat


def _all_but(tables: Tables, name: str, *kept: str) -> Iterator[str]:
    return (f"{name}.{key}" for key in tables.get(name, ()) if key not in kept)


def _idle_by_method(tables: Tables) -> Iterator[str]:
    model, numerics = tables.get("model", {}), tables.get("numerics", {})
    by_particles = model.get("method") == "vortex-particles"
    if by_particles:
        yield from ("numerics", "wing.section", "wing.thickness", "solve.start_from", "motion.moving_grid")
        yield from _all_but(tables, "model", "method")
        yield from _all_but(tables, "time", "step", "steps")
        yield from _all_but(tables, "grid", "half", *(() if "panels" in tables.get("particles", ()) else ("size",)))
    else:
        yield "particles"
    if by_particles or model.get("equations") == "euler":
        yield from ("flow.reynolds", "grid.y_plus", *_all_but(tables, "model", "method", "equations"))
        if tables.get("motion", {}).get("units") != "si":
            yield "flow.temperature"
    if model.get("turbulence") == "laminar":
        yield "grid.y_plus"
    yield from (f"model.{key}" for key, closures in CLOSURES_WITH.items() if model.get("turbulence") not in closures)
    if model.get("method") == "h-method":
        yield from _all_but(tables, "numerics", "cfl")
    if numerics.get("flux") in names(flux for flux in FLUXES if not flux.reconstructs):
        yield "numerics.reconstruction"
    elif numerics.get("reconstruction") not in names(scheme for scheme in RECONSTRUCTIONS if scheme.limited):
        yield "numerics.limiter"
    if "altitude" not in tables.get("flow", ()):
        yield "flow.unit_length"


def _idle_in_grid(tables: Tables) -> Iterator[str]:
    grid = tables.get("grid", {})
    yield from (f"grid.{key}" for key in (GridOptions.model_fields if "file" in grid else ["scale"]))
    if "cells" in grid and tables.get("model", {}).get("method") != "vortex-particles":
        yield "grid.size"
    if "wall_spacing" in grid:
        yield "grid.y_plus"
    if tables.get("wing", {}).get("section") != "bevelled":
        yield from ("wing.bevel_angle", "wing.bevel_side")
    yield "reference.half_model"  # it is grid.half


def _idle_in_time(tables: Tables) -> Iterator[str]:
    time, motion, flaps = (tables.get(name, {}) for name in ("time", "motion", "flaps"))
    if time or motion:
        yield from ("solve.max_iterations", "solve.load_tolerance", "solve.residual_drop")
    if motion:
        yield from _all_but(tables, "motion", *Motion.model_construct(**motion).taken_keys())
        yield from ["motion.steps_per_cycle"] * ("step" in time) + ["motion.cycles"] * ("steps" in time)
        if motion.get("type") not in ("roll", "free-roll", "table"):
            yield "motion.core_station"
    if flaps:
        yield from (f"flaps.{key}" for key in set().union(*KEYS_OF_LAW.values()) - KEYS_OF_LAW[flaps["law"]])
        yield from ["flaps.hinge"] * ("hinge_line" in flaps)
        if motion.get("type") != "free-roll":
            yield from ("flaps.inertia", "flaps.coupling", "flaps.linearized")
