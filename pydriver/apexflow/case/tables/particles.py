"""The [particles] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from apexflow.case.table import DeckTable, key
from apexflow.geometry.wing import Wing

Count = Annotated[int, Field(ge=3)]
Shedding = Literal["trailing", "side", "leading"]

MOST_PANELS = 2000
SLENDER_SWEEP, LEAST_SWEEP = 45.0, 40.0


class Particles(DeckTable):
    """The lifting surface of `method = "vortex-particles"`, and the sheets that leave it."""

    shedding: Shedding | None = key(
        "The edges that shed: the `trailing` edge alone, the `side` and trailing edges, or all three with `leading`. "
        "The default is `leading` from 45 degrees of sweep, and otherwise `trailing`.",
        default=None,
        in_deck=False,
    )
    panels: tuple[Count, Count] | None = key(
        "The numbers of panels along and across the stream, on one half wing. By default they follow `grid.size`.",
        default=None,
        in_deck=False,
    )
    shedding_points: int | None = key(
        "The number of shedding points on one half wing. By default every panel corner on a shedding edge is one.",
        default=None,
        ge=1,
        in_deck=False,
    )
    core_growth: float = key(
        "The rate at which the square of a particle's core radius grows, over the circulation shed.",
        default=0.03,
        gt=0,
        le=0.2,
    )

    class DeckOnly:
        longest_step: float = key(
            "The longest step that the particles take. A longer time step is divided.",
            gt=0,
            unit="grid lengths over U",
            changes_answer=False,
        )

    def shedding_for(self, wing: Wing) -> Shedding:
        sweep = wing.sweep or 0.0
        if self.shedding == "leading" and sweep < LEAST_SWEEP:
            raise ValueError(
                f"a leading edge holds a vortex only from {LEAST_SWEEP:g} degrees of sweep, and this one has "
                f'{sweep:g}; use particles.shedding = "side" or "trailing"'
            )
        return self.shedding or ("leading" if sweep >= SLENDER_SWEEP else "trailing")

    @model_validator(mode="after")
    def _few_enough_panels(self) -> Self:
        if self.panels and self.panels[0] * self.panels[1] > MOST_PANELS:
            raise ValueError(f"panels may come to {MOST_PANELS} at most, as the cost grows with their square")
        return self
