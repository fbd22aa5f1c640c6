"""The [deformation] table."""

from typing import Literal, Self

from pydantic import model_validator

from apexflow.case.table import DeckTable, key


class Deformation(DeckTable):
    """The wall moves in one mode, as `amplitude * sin(omega * time)`. See [Moving wings](../guide/moving-wings.md)."""

    mode: Literal["bending", "thickness"] = key(
        "The first bending mode of a beam clamped at the root, or a pulsating thickness.", in_deck=False
    )
    amplitude: float = key(
        "For bending, the rise of the tips in grid lengths. For thickness, the fraction by which it changes, which is "
        "less than 1."
    )
    reduced_frequency: float = key("The reduced frequency, omega * reference chord / (2 U).", gt=0)

    @model_validator(mode="after")
    def _thickness_stays_positive(self) -> Self:
        if self.mode == "thickness" and abs(self.amplitude) >= 1:
            raise ValueError("the amplitude is a fraction of the thickness, so it must lie between -1 and 1")
        return self
