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
        "The place of the hinge, as a fraction of the local semi-span of a delta, or of the chord of an airfoil.",
        default=0.76,
        gt=0,
        lt=1,
        in_deck=False,
    )
    hinge_line: tuple[tuple[float, float], tuple[float, float]] | None = key(
        "The (x, y) of two points on the starboard hinge, in place of `hinge`.", default=None, in_deck=False
    )
    antisymmetric: bool = key("The port edge goes up as the starboard edge goes down.", default=True)
    law: Literal["fixed", "sine", "roll-rate", "callback"] = key(
        "The law that moves the flaps from their mean angle. Only `fixed` suits a steady run. A deck must give it.",
        default="fixed",
        unset="",
    )
    mean: float = key("The angle of the flaps at rest.", default=0.0, gt=-90, lt=90, unit="degrees")
    amplitude: float | None = key(
        "The `sine` law adds `amplitude * sin(omega * t) / (1 + decay * t)` to the mean, with t counted from `start`.",
        default=None,
        gt=-90,
        lt=90,
        unit="degrees",
    )
    reduced_frequency: float | None = key(
        "The reduced frequency of the `sine` law, omega * reference chord / (2 U).", default=None, gt=0
    )
    decay: float = key("The rate at which the `sine` law dies away, in U over grid length.", default=0.0, ge=0)
    start: float = key("The time at which the law takes over.", default=0.0, ge=0, unit="grid lengths over U")
    gain: float | None = key("The gain of the `roll-rate` law, in radians of flap per unit of pb/2U.", default=None)
    limit: float = key(
        "The largest angle from the mean that the `roll-rate` law asks for.",
        default=20.0,
        ge=0,
        unit="degrees",
    )
    rate_limit: float = key(
        "The fastest that the `roll-rate` and `callback` laws turn the flaps. With 0 they stand still.",
        default=200.0,
        ge=0,
        unit="degrees per grid length over U",
    )
    inertia: float = key(
        "The moment of inertia of one flap about its hinge, in the units of `motion.inertia`.", default=0.0, ge=0
    )
    coupling: float = key(
        "The mass of one flap, times the distance from the roll axis to the hinge, times that from the hinge to its "
        "centre of mass. It has the units of `inertia`.",
        default=0.0,
        ge=0,
    )
    linearized: bool = key("Use the small-angle form of the equation of motion of wing and flaps.", default=False)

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
