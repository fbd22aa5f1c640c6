"""The [[boundary]] tables."""

from typing import Literal, Self

from pydantic import PositiveInt, model_validator

from apexflow.case.table import Table, key
from apexflow.catalog import BOUNDARY_TYPES, CASE_FILE_BOUNDARIES, taking

Range = tuple[PositiveInt, PositiveInt] | None

_TYPES_WITH = {value: taking(value, BOUNDARY_TYPES) for kind in BOUNDARY_TYPES for value in kind.keys.split()}


class BoundaryTable(Table):
    """A condition on a face of your own grid. Joins and collapsed faces are found; any other bare face is an error."""

    # A deck gives the place as `first` and `last`, and knows more types.
    block: int = key("The number of the block, counted from 1.", default=1, ge=1, in_deck=False)
    face: Literal["imin", "imax", "jmin", "jmax", "kmin", "kmax"] = key("The face of that block.", in_deck=False)
    i: Range = key(
        "The first and the last point along i, counted from 1. By default the condition covers them all.",
        default=None,
        in_deck=False,
    )
    j: Range = key("The first and the last point along j.", default=None, in_deck=False)
    k: Range = key("The first and the last point along k.", default=None, in_deck=False)
    type: str = key("The boundary condition.", choices=CASE_FILE_BOUNDARIES, in_deck=False)
    temperature: float | None = key(
        "The temperature of an isothermal wall. Without it the wall is adiabatic.", default=None, gt=0, unit="kelvin"
    )
    pressure_ratio: float | None = key(
        "The static pressure of an outflow, or the total pressure of an inflow, over the free stream's static "
        "pressure.",
        default=None,
        gt=0,
    )
    temperature_ratio: float | None = key(
        "The total temperature of an inflow, over the free stream's static temperature.", default=None, gt=0
    )

    @model_validator(mode="after")
    def _values_suit_type(self) -> Self:
        for name, types in _TYPES_WITH.items():
            if getattr(self, name) is not None and self.type not in types:
                raise ValueError(f"{name} applies to {' and '.join(types)}, not to {self.type}; leave it out")
        return self
