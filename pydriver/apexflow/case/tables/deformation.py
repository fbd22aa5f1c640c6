"""The [deformation] table."""

from typing import Literal

from pydantic import Field

from apexflow.case.table import DeckTable


class Deformation(DeckTable):
    """The wall swings in one mode, as `amplitude * sin(omega * time)`. See [Moving wings](../guide/moving-wings.md)."""

    not_in_deck = frozenset({"mode"})

    mode: Literal["bending", "thickness"] = Field(
        description="The first bending mode of a beam clamped at the root, or a pulsating thickness."
    )
    amplitude: float = Field(gt=-1, lt=1, description="The tips' rise in grid lengths, or the share of the thickness.")
    reduced_frequency: float = Field(gt=0, description="omega * reference chord / (2 U).")
