"""The [flow] table."""

from typing import Self

from pydantic import model_validator

from apexflow.case.table import DeckTable, key


class Flow(DeckTable):
    """The free stream."""

    mach: float = key("The Mach number.", gt=0, le=30)
    alpha: float = key("The angle of attack.", default=0.0, ge=-180, le=180, unit="degrees")
    beta: float = key(
        "The angle of sideslip, positive with the wind from starboard.", default=0.0, ge=-90, le=90, unit="degrees"
    )
    reynolds: float = key("The Reynolds number per unit of grid length.", default=1.0e6, gt=0)
    temperature: float = key("The static temperature.", default=288.15, gt=0, unit="kelvin")
    altitude: float | None = key(
        "The altitude in the standard atmosphere, which sets `reynolds` and `temperature`.",
        default=None,
        ge=-5000,
        le=80000,
        unit="metres",
        in_deck=False,
    )
    unit_length: float = key(
        "The size of a unit of grid length, which is the root chord of a generated wing. It goes only with `altitude`.",
        default=1.0,
        gt=0,
        unit="metres",
        in_deck=False,
    )

    @model_validator(mode="after")
    def _fly_at_altitude(self) -> Self:
        if self.altitude is None:
            if "unit_length" in self.model_fields_set:
                raise ValueError("unit_length has no effect without altitude; reynolds is per unit of grid length")
            return self
        for name in ("reynolds", "temperature"):
            if name in self.model_fields_set:
                raise ValueError(f"altitude sets {name}, so give only one of the two")
        from ambiance import Atmosphere

        air = Atmosphere(self.altitude)
        speed = self.mach * float(air.speed_of_sound[0])
        # Kept out of the keys that were given, so that a changed Mach number derives them again.
        self.__dict__["reynolds"] = speed * self.unit_length / float(air.kinematic_viscosity[0])
        self.__dict__["temperature"] = float(air.temperature[0])
        return self
