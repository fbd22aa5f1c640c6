"""The [output] table."""

from typing import Any, Self

from pydantic import model_validator

from apexflow.case.table import DeckTable, Numbers, Points, key


class Output(DeckTable):
    """What is written while the run goes on."""

    changes_answer = False

    checkpoint_every: int | None = key(
        "The number of iterations between checkpoints. By default, and with 0, one is written every few minutes.",
        default=None,
        ge=0,
    )
    average_from: float | None = key(
        "In a time-accurate run, the time at which the statistics begin. The report then shows the mean "
        "flow. By default they begin at once, and a moving wing has none.",
        default=None,
        ge=0,
        unit="grid lengths over U",
        unset=-1,
    )
    probes: Points | None = key(
        "Points, as `[[x, y, z], ...]`, whose velocity and Cp go into the history at each time step.",
        default=None,
        max_length=5000,
    )
    snapshot_every: int | None = key(
        "The number of time steps between snapshots, which hold the walls and the planes, or in 2-D the whole flow.",
        default=None,
        ge=0,
    )
    planes_x: Numbers | None = key("The x of each cross-flow plane in a snapshot.", default=None, max_length=5000)
    planes_y: Numbers | None = key("The y of each plane of constant y in a snapshot.", default=None, max_length=5000)
    planes_z: Numbers | None = key("The z of each plane of constant z in a snapshot.", default=None, max_length=5000)

    @property
    def records_in_time(self) -> bool:
        return self.average_from is not None or bool(self.probes or self.snapshot_every)

    @model_validator(mode="after")
    def _lists_make_sense(self) -> Self:
        if any(len(point) not in (2, 3) for point in self.probes or ()):
            raise ValueError("each probe is [x, y, z], or [x, y] in 2-D")
        if (self.planes_x or self.planes_y or self.planes_z) and self.snapshot_every is None:
            raise ValueError("planes are written with snapshots, so give snapshot_every too")
        return self

    def deck_values(self) -> dict[str, Any]:
        probes = tuple(value for point in self.probes or () for value in (*point, 0.0)[:3])
        return {name: value for name, value in (super().deck_values() | {"probes": probes}).items() if value != ()}
