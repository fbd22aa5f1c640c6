"""The [flaps] table."""

from typing import Literal, Self

from pydantic import model_validator

from apexflow.case.table import DeckTable, key

KEYS_OF_LAW = {
    "fixed": set[str](),
    "sine": {"amplitude", "reduced_frequency", "start", "decay"},
    "roll-rate": {"gain", "start", "limit", "rate_limit"},
    "callback": {"rate_limit"},
}
_REQUIRED = {"amplitude", "reduced_frequency", "gain"}


class Flaps(DeckTable):
    """[Leading-edge flaps](../guide/moving-wings.md). A positive angle turns the starboard edge down."""

    hinge: float = key(
        "Over the local semi-span of a delta, or over the chord of an airfoil.", default=0.76, gt=0, lt=1, in_deck=False
    )
    hinge_line: tuple[tuple[float, float], tuple[float, float]] | None = key(
        "In place of `hinge`: the (x, y) of two points of the starboard hinge.", default=None, in_deck=False
    )
    antisymmetric: bool = key("The port edge goes up as the starboard edge goes down.", default=True)
    law: Literal["fixed", "sine", "roll-rate", "callback"] = key(
        "What moves the flaps from their mean angle. Only `fixed` suits a steady run.", default="fixed", unset=""
    )
    mean: float = key("The angle at rest.", default=0.0, gt=-90, lt=90, unit="degrees")
    amplitude: float | None = key(
        "`amplitude * sin(omega * t) / (1 + decay * t)`, with t from `start`.",
        default=None,
        gt=-90,
        lt=90,
        unit="degrees",
    )
    reduced_frequency: float | None = key("omega * reference chord / (2 U).", default=None, gt=0)
    decay: float = key("Per grid length over U.", default=0.0, ge=0)
    start: float = key("When the law takes over.", default=0.0, ge=0, unit="grid lengths over U")
    gain: float | None = key("Of `roll-rate`: radians of flap per unit of pb/2U.", default=None)
    limit: float = key(
        "The most that `roll-rate` asks for. 0 holds the flaps at their mean.", default=20.0, ge=0, unit="degrees"
    )
    rate_limit: float = key(
        "Of `roll-rate` and `callback`. 0 holds the flaps still.",
        default=200.0,
        ge=0,
        unit="degrees per grid length over U",
    )
    inertia: float = key("Of one flap about its hinge, in the units of `motion.inertia`.", default=0.0, ge=0)
    coupling: float = key(
        "In the same units: its mass, times the distances from the roll axis to the hinge and from "
        "there to its centre of mass.",
        default=0.0,
        ge=0,
    )
    linearized: bool = key("Use the small-angle equation of wing and flaps.", default=False)

    @model_validator(mode="after")
    def _keys_suit_law(self) -> Self:
        keys = KEYS_OF_LAW[self.law]
        if missing := [name for name in sorted(keys & _REQUIRED) if getattr(self, name) is None]:
            raise ValueError(f'give {" and ".join(missing)}, with law = "{self.law}"')
        if stray := (self.model_fields_set & set().union(*KEYS_OF_LAW.values())) - keys:
            raise ValueError(f'leave out {" and ".join(sorted(stray))}, or choose another law than "{self.law}"')
        if self.hinge_line and ("hinge" in self.model_fields_set or self.hinge_line[0] == self.hinge_line[1]):
            raise ValueError("give hinge, or a hinge_line through two different points")
        return self
