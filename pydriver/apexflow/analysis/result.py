"""A finished, stopped or running run, as its folder tells it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from apexflow.analysis.field import Field
from apexflow.analysis.particle_vortex import find_particle_vortex
from apexflow.analysis.particles import ParticleSolution, read_particles
from apexflow.analysis.planform import Planform, measure_planform
from apexflow.analysis.records import as_columns, read_json, read_rows
from apexflow.analysis.separation import Separation, find_separation
from apexflow.analysis.surface import Surface
from apexflow.analysis.unsteady import Snapshot, read_mean, read_snapshot, snapshot_paths
from apexflow.analysis.vortex import Core, Vortex, find_core
from apexflow.errors import InputError
from apexflow.formats.solution import Solution, read_solution
from apexflow.grid.model import Array

CONDITIONS = ("mach", "alpha", "beta", "reynolds", "temperature", "equations", "turbulence")


@dataclass(frozen=True)
class Loads:
    """Force and moment coefficients; NaN where the run has none."""

    CL: float
    CD: float
    CY: float
    CN: float
    Croll: float
    Cm: float
    Cyaw: float


LOADS = tuple(item.name for item in fields(Loads))


class Result:
    """All but the summary is read, or worked out, when it is first asked for."""

    def __init__(self, folder: Path, summary: dict[str, Any]) -> None:
        self.folder = folder
        self.summary = summary

    @classmethod
    def load(cls, folder: str | Path | Self) -> Self:
        if not isinstance(folder, str | Path):
            return folder
        path = Path(folder)
        if not any((path / name).is_file() for name in ("summary.json", "history.csv", "solution.h5")):
            raise InputError(f"{path} holds no results. Give the folder of a run, with its summary.json.")
        return cls(path, read_json(path / "summary.json"))

    def __repr__(self) -> str:
        loads = self.loads
        return f"<Result {self.folder}: {self.status}, CL {loads.CL:.4f}, CD {loads.CD:.4f}, Cm {loads.Cm:.4f}>"

    @property
    def status(self) -> str:
        """As in summary.json, or `unfinished` for a run that is going on or was killed."""
        return str(self.summary.get("status", "unfinished"))

    @property
    def loads(self) -> Loads:
        source = self.summary or {name: column[-1] for name, column in self.history.items()}
        return Loads(*(np.nan if source.get(name) is None else float(source[name]) for name in LOADS))

    @property
    def reference(self) -> dict[str, Any]:
        """The area, chord, span and moment centre of the coefficients."""
        return dict(self.summary.get("reference") or {})

    @cached_property
    def history(self) -> dict[str, Array]:
        """The columns of history.csv."""
        path = self.folder / "history.csv"
        return as_columns(read_rows(path)) if path.is_file() else {}

    @cached_property
    def case(self) -> dict[str, Any]:
        """The tables of the case; empty for a run made from a deck alone."""
        return read_json(self.folder / "case.json")

    @cached_property
    def conditions(self) -> dict[str, Any]:
        """Those of CONDITIONS that the folder gives."""
        sources: list[Mapping[str, Any]] = [self.case.get("flow") or {}, self.case.get("model") or {}, self.summary]
        if self.solution:
            sources.append(self.solution.attributes)
        found = {name: source[name] for source in sources for name in CONDITIONS if source.get(name) is not None}
        if any(source.get("method") == "h-method" for source in sources):
            return found | {"equations": "H method"}
        return found | ({"equations": "vortex particles"} if self.by_particles else {})

    @property
    def by_particles(self) -> bool:
        return "particles" in self.summary or (self.case.get("model") or {}).get("method") == "vortex-particles"

    @cached_property
    def particles(self) -> ParticleSolution | None:
        """The panels and the particles; None for another method, and before the first checkpoint."""
        return read_particles(self.folder) if self.by_particles else None

    @cached_property
    def solution(self) -> Solution | None:
        """The grid and the solver's own variables; None before the first checkpoint, and for vortex particles."""
        if self.by_particles:
            return None
        return read_solution(self.folder).in_wing_axes() if (self.folder / "solution.h5").is_file() else None

    @cached_property
    def mean(self) -> Solution | None:
        """The mean flow of a time-accurate run, with its stresses and RMS values."""
        return read_mean(self.folder) if self.solution else None

    @property
    def shows_mean(self) -> bool:
        """Whether the field, the surface and the vortex are those of the mean flow, and not of the last instant."""
        asked = (self.case.get("output") or {}).get("average_from") is not None
        return bool((asked or (self.case.get("model") or {}).get("pans")) and not self.case.get("motion") and self.mean)

    @property
    def snapshots(self) -> Iterator[Snapshot]:
        return map(read_snapshot, snapshot_paths(self.folder))

    @cached_property
    def field(self) -> Field | None:
        if self.shows_mean and self.mean:
            speed = self.mean.attributes["mach"]
            rms_fields = [{"velocity_x_rms": block.fields["velocity_x_rms"] / speed} for block in self.mean.blocks]
            return Field(self.mean, rms_fields)
        return Field(self.solution) if self.solution and self.solution.blocks else None

    @cached_property
    def surface(self) -> Surface | None:
        flow = self.mean if self.shows_mean else self.solution
        return Surface(flow) if flow and flow.walls else None

    @cached_property
    def planform(self) -> Planform | None:
        """None in two dimensions, and for a body with no free tip."""
        if self.particles:
            return self.particles.planform
        if not self.solution or self.solution.is_planar or not self.surface:
            return None
        spans = [block.points[..., 1] for block in self.solution.blocks]
        bounds = min(y.min() for y in spans), max(y.max() for y in spans)
        return measure_planform(self.surface, bounds, self.reference.get("span") or 0.0)

    @cached_property
    def vortex(self) -> Vortex | None:
        """None where there is no wing, or no solution to trust."""
        if self.status != "diverged" and self.particles:
            return find_particle_vortex(self.particles)
        if self.status == "diverged" or not (self.planform and self.surface and self.field):
            return None
        cores: dict[str, Core] = {}
        for side in self.planform.sides:
            if core := find_core(self.field, self.surface, self.planform, side, self.alpha):
                cores[side] = core
        return Vortex(cores)

    @cached_property
    def separation(self) -> dict[str, Separation]:
        """The lines of each side of the wing that is in the grid."""
        if self.status == "diverged" or not (self.planform and self.surface):
            return {}
        breakdown = self.vortex.breakdown_x if self.vortex else None
        return find_separation(self.surface, self.planform, self.alpha, breakdown)

    @property
    def alpha(self) -> float:
        """The angle of attack, in degrees; of a moving wing, that at the end."""
        if self.solution and "stream" in self.solution.motion:
            stream = self.solution.motion["stream"]
            return float(np.degrees(np.arctan2(stream[1 if self.solution.is_planar else 2], stream[0])))
        return float(self.conditions.get("alpha", 0.0))
