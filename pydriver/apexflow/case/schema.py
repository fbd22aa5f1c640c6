"""The case: every table of the case file, validated."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationError, model_validator

from apexflow.case import layers
from apexflow.case.motion_rules import motion_contradictions
from apexflow.case.motion_table import read_motion_table
from apexflow.case.shipped import find_shipped
from apexflow.case.spelling import respell
from apexflow.case.table import DeckTable, Table
from apexflow.case.tables.boundary import BoundaryTable
from apexflow.case.tables.deformation import Deformation
from apexflow.case.tables.flaps import Flaps
from apexflow.case.tables.flow import Flow
from apexflow.case.tables.grid import GridTable
from apexflow.case.tables.model import Model
from apexflow.case.tables.motion import Motion
from apexflow.case.tables.numerics import Numerics
from apexflow.case.tables.output import Output
from apexflow.case.tables.particles import Particles
from apexflow.case.tables.reference import Reference
from apexflow.case.tables.solve import Solve
from apexflow.case.tables.time import Time
from apexflow.case.tables.tunnel import Tunnel
from apexflow.case.tunnel_rules import tunnel_contradictions
from apexflow.errors import InputError
from apexflow.geometry.wing import Wing


class Case(Table):
    """A wing or a grid, a flow, and how to solve it. A case never changes: `with_settings` gives a new one."""

    wing: Wing | None = None
    grid: GridTable = Field(default_factory=GridTable)
    boundary: tuple[BoundaryTable, ...] = ()
    flow: Flow
    model: Model = Field(default_factory=Model)
    numerics: Numerics = Field(default_factory=Numerics)
    solve: Solve = Field(default_factory=Solve)
    reference: Reference = Field(default_factory=Reference)
    output: Output = Field(default_factory=Output)
    time: Time | None = None
    motion: Motion | None = None
    flaps: Flaps | None = None
    deformation: Deformation | None = None
    tunnel: Tunnel | None = None
    particles: Particles = Field(default_factory=Particles)

    @classmethod
    def load(cls, path: str | Path, settings: layers.Settings = ()) -> Self:
        """Reads a case file. `settings`, as `{"flow.alpha": 5}` or `["flow.alpha=5"]`, go on top of it."""
        return cls._build(layers.read_layer(Path(path), cls), settings, str(path))

    @classmethod
    def load_recipe(cls, path: str | Path, settings: layers.Settings = ()) -> Self:
        """Reads a case or a recipe for its grid alone, so it needs no [flow]. A shipped recipe goes by its name."""
        path = Path(path)
        if not path.suffix and len(path.parts) == 1 and not path.is_file():
            path = find_shipped("grids", path.name)
        tables = layers.read_layer(path, cls)
        settings = settings if isinstance(settings, Mapping) else list(settings)
        grid = layers.with_recipe(layers.merge(tables, layers.settings_layer(settings, cls)), cls).get("grid")
        mach = 2.0 if isinstance(grid, dict) and grid.get("topology") == "conical" else 0.2  # no grid depends on it
        return cls._build(layers.merge({"flow": {"mach": mach}}, tables), settings, str(path))

    @classmethod
    def from_tables(cls, tables: dict[str, Any]) -> Self:
        """A case from nested dictionaries, laid out as in the file."""
        return cls._build(layers.anchor_paths(respell(tables, cls, "case"), cls, Path.cwd()), (), "case")

    def with_settings(self, settings: layers.Settings) -> Self:
        """A copy with some keys changed. None, or nothing after the `=`, gives a key back its default."""
        return self._build(self.model_dump(exclude_unset=True), settings, "case")

    @property
    def needs_both_sides(self) -> bool:
        motion, planar = self.motion, self.wing is not None and self.wing.planform == "airfoil"
        if self.flow.beta != 0 or (motion and motion.is_sideways):
            return True
        if planar or self.wing is None:  # y may be up, which the solver judges
            return False
        if motion and motion.file and any(read_motion_table(motion.file)[name].any() for name in ("roll", "yaw", "y")):
            return True
        return bool((self.flaps and self.flaps.antisymmetric) or (motion and motion.direction and motion.direction[1]))

    @property
    def by_particles(self) -> bool:
        return self.model.method == "vortex-particles"

    @property
    def half(self) -> bool:
        """Whether a generated grid covers only the starboard side."""
        return not self.needs_both_sides if self.grid.half is None else self.grid.half

    def deck_tables(self) -> dict[str, dict[str, Any]]:
        idle = "numerics" if self.by_particles else "particles"
        return {name: table.deck_values() for name, table in self if isinstance(table, DeckTable) and name != idle}

    @classmethod
    def _build(cls, tables: layers.Tables, settings: layers.Settings, source: str) -> Self:
        upper = layers.settings_layer(settings, cls)
        tables = layers.merge(layers.with_recipe(layers.merge(tables, upper), cls), layers.without_recipe(upper))
        try:
            return cls.model_validate({"flow": {}} | tables)
        except ValidationError as error:
            raise InputError("\n".join(f"{source}: {_describe(problem)}" for problem in error.errors())) from None

    @model_validator(mode="after")
    def _refuse_contradictions(self) -> Self:
        """What no single table can see."""
        generated = self.grid.file is None
        angles = map(math.radians, (self.flow.alpha, self.flow.beta))
        contradictions = motion_contradictions(
            self.wing, self.time, self.motion, self.flaps, self.deformation, self.by_particles
        ) | {
            "give a [wing], a [grid] recipe or a [grid] file": generated and self.wing is None,
            "give a [wing] or a [grid] file, not both": not generated and self.wing is not None,
            "[[boundary]] tables need a [grid] file; a generated grid has its own": generated and self.boundary,
            "sideslip needs both sides of the wing, as roll and antisymmetric flaps do; leave out grid.half = true": (
                self.grid.half and self.needs_both_sides
            ),
            "an airfoil is two-dimensional and has no sideslip or roll; leave out flow.beta or [motion]": (
                self.wing and self.wing.planform == "airfoil" and self.needs_both_sides
            ),
            "[time] needs steps, unless a [motion] gives cycles": self.time and not self.time.steps and not self.motion,
            "give time.step or motion.steps_per_cycle, not both": (
                self.time and self.time.step and self.motion and "steps_per_cycle" in self.motion.model_fields_set
            ),
            "give time.steps or motion.cycles, not both": (
                self.time and self.time.steps and self.motion and "cycles" in self.motion.model_fields_set
            ),
            'grid.topology = "conical" needs a stream that is supersonic along the wing\'s x axis': (
                self.grid.topology == "conical" and self.flow.mach * math.prod(map(math.cos, angles)) <= 1
            ),
            "PANS resolves eddies in time; add a [time] table, or leave out model.pans": (
                self.model.pans and not self.time and not self.motion
            ),
            "[time] needs a step, in grid lengths over the free-stream speed": (
                not self.by_particles and self.time and not self.time.step and not self.motion
            ),
            "[output] average_from, probes and snapshots need a finite-volume run with [time]; leave them out": (
                self.output.records_in_time and (self.by_particles or not (self.time or self.motion))
            ),
            "conical flow has no probes or snapshots; leave them out of [output]": (
                self.grid.topology == "conical" and (self.output.probes or self.output.snapshot_every)
            ),
            "numerics.point_vortex is for a steady, subsonic airfoil, solved by finite volumes; leave it out": (
                self.numerics.point_vortex
                and (
                    self.flow.mach >= 1
                    or self.time
                    or self.motion
                    or self.model.method != "finite-volume"
                    or (self.wing and self.wing.planform != "airfoil")
                )
            ),
            "the H method is inviscid; leave out model.equations, or use another method": (
                self.model.method == "h-method" and self.model.viscous
            ),
            "the H method is steady and not conical; leave out [time], [motion], [flaps], source and topology": (
                self.model.method == "h-method"
                and (self.time or self.motion or self.flaps or self.solve.source or self.grid.topology == "conical")
            ),
            "the H method gives no wall corrections; leave out [tunnel], or use another method": (
                self.model.method == "h-method" and self.tunnel
            ),
            "the H method has a scheme of its own; leave all but cfl out of [numerics]": (
                self.model.method == "h-method" and self.numerics.model_dump(exclude_defaults=True, exclude={"cfl"})
            ),
            "vortex particles need the planform of a [wing], not a grid file or an airfoil": (
                self.by_particles and (self.wing is None or self.wing.planform == "airfoil")
            ),
            'vortex particles are incompressible; lower flow.mach, or use method = "finite-volume"': (
                self.by_particles and self.flow.mach >= 1
            ),
            "vortex particles need the stream to come from ahead; keep flow.alpha and flow.beta within 60 degrees": (
                self.by_particles and max(abs(self.flow.alpha), abs(self.flow.beta)) > 60
            ),
        }
        if self.tunnel:
            contradictions |= tunnel_contradictions(
                self.tunnel,
                self.wing,
                self.grid,
                self.flow,
                self.motion,
                self.time,
                self.by_particles,
                bool(self.flaps or self.deformation),
            )
        for message, found in contradictions.items():
            if found:
                raise ValueError(message)
        if self.wing and self.by_particles:
            self.particles.shedding_for(self.wing)
        elif self.wing:
            self.grid.cells_for(self.wing)
        return self


def _describe(problem: Any) -> str:
    place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]).lstrip(".")
    if problem["type"] == "missing":
        return f"{place} is required."
    if problem["type"] == "value_error":
        message = problem["msg"].removeprefix("Value error, ").rstrip(".")
        return f"{place}: {message}." if place else f"{message}."
    if problem["type"] == "model_type":
        return f"{place} should be a table, written [{place}]."
    if problem["type"] == "path_type":
        return f"{place} = {problem['input']!r:.80}: it should be a path, in quotes."
    if place == "boundary":
        return "boundary should be an array of tables, each written [[boundary]]."
    return f"{place} = {problem['input']!r:.80}: {problem['msg'].replace('Input should', 'it should')}."
