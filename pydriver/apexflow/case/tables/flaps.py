"""The [flaps] table."""

from typing import Literal, Self

from pydantic import Field, model_validator

from apexflow.case.table import DeckTable

KEYS_OF_LAW = {
    "fixed": set[str](),
    "sine": {"amplitude", "reduced_frequency", "start", "decay"},
    "roll-rate": {"gain", "start", "limit", "rate_limit"},
    "callback": {"rate_limit"},
}
_REQUIRED = {"amplitude", "reduced_frequency", "gain"}


class Flaps(DeckTable):
    """[Leading-edge flaps](../guide/moving-wings.md). A positive angle turns the starboard edge down."""

    not_in_deck = frozenset({"hinge", "hinge_line"})

    hinge: float = Field(
        default=0.76, gt=0, lt=1, description="Over the local semi-span of a delta, or over the chord of an airfoil."
    )
    hinge_line: tuple[tuple[float, float], tuple[float, float]] | None = Field(
        default=None, description="In place of `hinge`: the (x, y) of two points of the starboard hinge."
    )
    antisymmetric: bool = Field(default=True, description="The port edge goes up as the starboard edge goes down.")
    law: Literal["fixed", "sine", "roll-rate", "callback"] = Field(
        default="fixed", description="What moves the flaps from their mean angle. Only `fixed` suits a steady run."
    )
    mean: float = Field(default=0.0, gt=-90, lt=90, description="The angle at rest.")
    amplitude: float | None = Field(
        default=None, gt=-90, lt=90, description="`amplitude * sin(omega * t) / (1 + decay * t)`, with t from `start`."
    )
    reduced_frequency: float | None = Field(default=None, gt=0, description="omega * reference chord / (2 U).")
    decay: float = Field(default=0.0, ge=0, description="Per grid length over U.")
    start: float = Field(default=0.0, ge=0, description="When the law takes over, in grid lengths over U.")
    gain: float | None = Field(default=None, description="Of `roll-rate`: radians of flap per unit of pb/2U.")
    limit: float = Field(default=20.0, gt=0, lt=90, description="The most that `roll-rate` asks for.")
    rate_limit: float = Field(
        default=200.0, gt=0, description="Of `roll-rate` and `callback`, in degrees per grid length over U."
    )
    inertia: float = Field(
        default=0.0, ge=0, description="Of one flap about its hinge, in the units of `motion.inertia`."
    )
    coupling: float = Field(
        default=0.0,
        ge=0,
        description="In the same units: its mass, times the distances from the roll axis to the hinge and from "
        "there to its centre of mass.",
    )
    linearized: bool = Field(default=False, description="Use the small-angle equation of wing and flaps.")

    @model_validator(mode="after")
    def _keys_suit_law(self) -> Self:
        keys = KEYS_OF_LAW[self.law]
        if missing := [key for key in sorted(keys & _REQUIRED) if getattr(self, key) is None]:
            raise ValueError(f'give {" and ".join(missing)}, with law = "{self.law}"')
        if stray := (self.model_fields_set & set().union(*KEYS_OF_LAW.values())) - keys:
            raise ValueError(f'leave out {" and ".join(sorted(stray))}, or choose another law than "{self.law}"')
        if self.hinge_line and ("hinge" in self.model_fields_set or self.hinge_line[0] == self.hinge_line[1]):
            raise ValueError("give hinge, or a hinge_line through two different points")
        return self
