"""The [motion] table."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from apexflow.case.table import LARGEST_COUNT, DeckTable

_SWING = {"amplitude", "shape", "cycles", "steps_per_cycle"}
_AXLE = {"inertia", "damping", "stiffness", "units", "initial_roll", "initial_rate"}
_SHARED = {"type", "center", "moving_grid", "core_station"}
_REQUIRED = {"amplitude", "reduced_frequency", "duration", "file", "inertia", "length", "density"}


class Motion(DeckTable):
    """Moves the wing as a rigid body, and makes the run time-accurate. See [Moving wings](../guide/moving-wings.md)."""

    type: Literal["pitch", "roll", "translation", "table", "free-roll"] = Field(
        description="Pitch is nose up from `flow.alpha`. Roll is starboard wing down, about an axis along the wing's x."
    )
    shape: Literal["sine", "ramp"] = Field(
        default="sine", description="`amplitude * sin(omega * time)`, or from 0 to `amplitude` at a constant rate."
    )
    amplitude: float | None = Field(default=None, description="In degrees, or for a translation in grid lengths.")
    reduced_frequency: float | None = Field(
        default=None, gt=0, description="Of a sine: omega * reference chord / (2 U)."
    )
    duration: float | None = Field(default=None, gt=0, description="Of a ramp, in grid lengths over U.")
    direction: tuple[float, float, float] | None = Field(
        default=None, description="Of a translation, in the axes of the wing at rest. By default up."
    )
    file: Path | None = Field(
        default=None,
        description="Of a table: a CSV file with `time`, and any of `pitch`, `roll`, `yaw`, `x`, `y`, `z`.",
    )
    center: tuple[float, float, float] | None = Field(
        default=None, description="A point on the axis. By default the moment centre."
    )
    cycles: float = Field(
        default=2.0, gt=0, description="How long the run lasts, in periods or durations. A table runs to its end."
    )
    steps_per_cycle: int = Field(
        default=100, ge=4, le=LARGEST_COUNT, description="Time steps in a period, a ramp or a table."
    )
    moving_grid: bool = Field(default=False, description="Move the grid in fixed axes, and not the axes with the wing.")
    inertia: float | None = Field(default=None, gt=0, description="Of free roll: of wing and flaps, about the axis.")
    damping: float = Field(default=0.0, ge=0, description="Of the bearings.")
    stiffness: float = Field(default=0.0, ge=0, description="Of the spring.")
    units: Literal["acoustic", "si"] = Field(
        default="acoustic",
        description="Of those three. `acoustic` is Kandil and Salman's: `Croll` drives the wing, and time is in grid "
        "lengths over the speed of sound. `si` is kg m², N m s/rad and N m/rad.",
    )
    length: float | None = Field(default=None, gt=0, description="With `si`: metres in a grid length.")
    density: float | None = Field(default=None, gt=0, description="With `si`: of the free stream, in kg/m³.")
    initial_roll: float = Field(default=1.0, ge=-180, le=180, description="The angle that the wing is let go from.")
    initial_rate: float = Field(default=0.0, description="Its roll rate then, in degrees per grid length over U.")
    core_station: float = Field(
        default=0.54, gt=0, lt=1, description="Where the vortices of a rolling wing are followed, over its length."
    )

    @property
    def is_sideways(self) -> bool:
        """Whether it breaks the symmetry, as far as that shows without the file of a table."""
        return self.type in ("roll", "free-roll")

    def deck_values(self) -> dict[str, Any]:
        return {key: value for key, value in super().deck_values().items() if key in self.taken_keys()}

    def taken_keys(self) -> set[str]:
        """Those that this kind of motion takes."""
        if self.type == "table":
            return _SHARED | {"file", "steps_per_cycle"}
        if self.type == "free-roll":
            return _SHARED | _AXLE | ({"length", "density"} if self.units == "si" else set())
        timing = "duration" if self.shape == "ramp" else "reduced_frequency"
        return _SHARED | _SWING | {timing} | ({"direction"} if self.type == "translation" else set())

    @model_validator(mode="after")
    def _keys_suit_type(self) -> Self:
        detail = {"table": "", "free-roll": f' and units = "{self.units}"'}.get(
            self.type, f' and shape = "{self.shape}"'
        )
        if missing := [key for key in sorted(self.taken_keys() & _REQUIRED) if getattr(self, key) is None]:
            raise ValueError(f'give {" and ".join(missing)}, with type = "{self.type}"{detail}')
        if stray := self.model_fields_set - self.taken_keys():
            raise ValueError(f'leave out {" and ".join(sorted(stray))}, with type = "{self.type}"{detail}')
        if self.amplitude is not None and self.shape == "sine" and not 0 < self.amplitude <= 90:
            raise ValueError("the amplitude of a sine must be above 0 and at most 90")
        if self.direction is not None and not any(self.direction):
            raise ValueError("direction has no length; give one such as [0, 0, 1]")
        return self
