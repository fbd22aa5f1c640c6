"""The [motion] table."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from apexflow.case.table import DeckTable, Vector, key

_PRESCRIBED = {"amplitude", "shape", "cycles", "steps_per_cycle"}
_FREE_ROLL = {"inertia", "damping", "stiffness", "units", "initial_roll", "initial_rate"}
_REQUIRED = {"amplitude", "reduced_frequency", "duration", "file", "inertia", "length", "density"}
_OF_SOME_TYPES = _PRESCRIBED | _FREE_ROLL | _REQUIRED | {"direction"}


class Motion(DeckTable):
    """Moves the wing as a rigid body, and makes the run time-accurate. See [Moving wings](../guide/moving-wings.md)."""

    type: Literal["pitch", "roll", "translation", "table", "free-roll"] = key(
        "The kind of motion. Pitch is nose up from `flow.alpha`. Roll is starboard wing down, about an axis along the "
        "wing's x."
    )
    shape: Literal["sine", "ramp"] = key(
        "A `sine` is `amplitude * sin(omega * time)`. A `ramp` goes from 0 to `amplitude` at a constant rate.",
        default="sine",
    )
    amplitude: float | None = key(
        "The amplitude in degrees, or for a translation in grid lengths. That of a sine is above 0.", default=None
    )
    reduced_frequency: float | None = key(
        "The reduced frequency of a sine, omega * reference chord / (2 U).", default=None, gt=0
    )
    duration: float | None = key("The time that a ramp takes.", default=None, gt=0, unit="grid lengths over U")
    direction: Vector | None = key(
        "The direction of a translation, in the axes of the wing at rest. By default it is up.",
        default=None,
        unset=(0, 0, 0),
    )
    file: Path | None = key(
        "For a `table`, a CSV file with the column `time`, and any of `pitch`, `roll`, `yaw`, `x`, `y` and `z`.",
        default=None,
    )
    center: Vector | None = key("A point on the axis of rotation. By default it is the moment centre.", default=None)
    cycles: float = key(
        "How long the run lasts, in periods of a sine or durations of a ramp. A table runs to its end.",
        default=2.0,
        gt=0,
        changes_answer=False,
    )
    steps_per_cycle: int = key("The number of time steps in a period, a ramp or a table.", default=100, ge=4)
    moving_grid: bool = key(
        "Move the grid in fixed axes. Otherwise the equations are solved in axes that move with the wing.",
        default=False,
    )
    inertia: float | None = key(
        "In free roll, the moment of inertia of wing and flaps about the axis.", default=None, gt=0
    )
    damping: float = key("In free roll, the moment of the bearings per unit of roll rate.", default=0.0, ge=0)
    stiffness: float = key("In free roll, the moment of the spring per radian of roll.", default=0.0, ge=0)
    units: Literal["acoustic", "si"] = key(
        "The units of `inertia`, `damping` and `stiffness`. With `acoustic`, as in Kandil and Salman, `Croll` drives "
        "the wing and time is in grid lengths over the speed of sound. With `si` they are kg m², N m s/rad and N "
        "m/rad.",
        default="acoustic",
    )
    length: float | None = key(
        "With `si`, the size of a unit of grid length.", default=None, gt=0, unit="metres", unset=1
    )
    density: float | None = key("With `si`, the density of the free stream.", default=None, gt=0, unit="kg/m³", unset=1)
    initial_roll: float = key("The roll angle at which the wing is released.", default=1.0, unit="degrees")
    initial_rate: float = key(
        "The roll rate at which it is released.", default=0.0, unit="degrees per grid length over U"
    )
    core_station: float = key(
        "The station at which the vortices of a rolling wing are tracked, as a fraction of its length.",
        default=0.54,
        gt=0,
        lt=1,
        changes_answer=False,
    )

    class DeckOnly:
        pitch_modes: bool = key("Deform the grid with the pitch as in a tunnel, though it has no walls.", default=False)

    @property
    def is_sideways(self) -> bool:
        """Whether it breaks the symmetry, as far as that shows without the file of a table."""
        return self.type in ("roll", "free-roll")

    def deck_values(self) -> dict[str, Any]:
        return {name: value for name, value in super().deck_values().items() if name in self.taken_keys()}

    def taken_keys(self) -> set[str]:
        """Those that this kind of motion takes."""
        shared = set(Motion.model_fields) - _OF_SOME_TYPES
        if self.type == "table":
            return shared | {"file", "steps_per_cycle"}
        if self.type == "free-roll":
            return shared | _FREE_ROLL | ({"length", "density"} if self.units == "si" else set())
        timing = "duration" if self.shape == "ramp" else "reduced_frequency"
        return shared | _PRESCRIBED | {timing} | ({"direction"} if self.type == "translation" else set())

    @model_validator(mode="after")
    def _keys_suit_type(self) -> Self:
        detail = {"table": "", "free-roll": f' and units = "{self.units}"'}.get(
            self.type, f' and shape = "{self.shape}"'
        )
        if missing := [name for name in sorted(self.taken_keys() & _REQUIRED) if getattr(self, name) is None]:
            raise ValueError(f'give {" and ".join(missing)}, with type = "{self.type}"{detail}')
        if stray := self.model_fields_set - self.taken_keys():
            raise ValueError(f'leave out {" and ".join(sorted(stray))}, with type = "{self.type}"{detail}')
        if self.amplitude is not None and self.shape == "sine" and self.amplitude <= 0:
            raise ValueError("the amplitude of a sine must be above 0")
        if self.direction is not None and not any(self.direction):
            raise ValueError("direction has no length; give one such as [0, 0, 1]")
        return self
