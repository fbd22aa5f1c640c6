"""What every table of the case file shares, and how a key is declared. See docs/developer/keys.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, dataclass_transform, get_args

from pydantic import BaseModel, ConfigDict, Field, field_validator
from pydantic.fields import FieldInfo
from pydantic_core import CoreSchema, core_schema

Vector = tuple[float, float, float]
Numbers = tuple[float, ...]
Points = tuple[Numbers, ...]

LARGEST_COUNT = 2**31 - 1  # the solver counts in 32-bit integers


@dataclass(frozen=True)
class Notes:
    """What a declaration says beyond pydantic's own fields."""

    unit: str = ""
    choices: tuple[str, ...] = ()
    in_deck: bool = True

    @classmethod
    def of(cls, field: FieldInfo) -> "Notes":
        return next((item for item in field.metadata if isinstance(item, cls)), cls())

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        if not self.choices:
            return handler(source)
        names = core_schema.literal_schema(list(self.choices))
        return core_schema.union_schema([core_schema.bool_schema(), names]) if bool in get_args(source) else names


def key(
    meaning: str,
    *,
    default: Any = ...,
    unit: str = "",
    gt: float | None = None,
    ge: float | None = None,
    lt: float | None = None,
    le: float | None = None,
    max_length: int | None = None,
    choices: Sequence[str] = (),
    in_deck: bool = True,
    unset: Any = None,
    changes_answer: bool | None = None,
    ignored_with: Mapping[str, str] | None = None,
) -> Any:
    """Declares a key. The last three arguments concern the core alone, and the build reads them from the source."""
    field = Field(default, description=meaning, gt=gt, ge=ge, lt=lt, le=le, max_length=max_length)
    field.metadata.append(Notes(unit, tuple(choices), in_deck))
    return field


@dataclass_transform(kw_only_default=True, field_specifiers=(key, Field))
class _Declared(BaseModel):
    """Tells type checkers which keys have a default."""


class Table(_Declared):
    """A table of the case file. Its docstring and the meanings of its keys make the reference page."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class DeckTable(Table):
    """A table that becomes the namelist group of the same name in solver.nml.

    Keys that the deck has and the case file has not are declared in an inner class, `DeckOnly`.
    """

    # Whether a key bears on the converged loads, unless it says otherwise. If so, a restart must settle anew.
    changes_answer: ClassVar[bool] = True

    def deck_values(self) -> dict[str, Any]:
        """Keys without a value are left to the solver; those of an inner table become `table_key`."""
        values: dict[str, Any] = {}
        for name, field in type(self).model_fields.items():
            value = getattr(self, name)
            if isinstance(value, DeckTable):
                values |= {f"{name}_{inner}": item for inner, item in value.deck_values().items()}
            elif value is not None and Notes.of(field).in_deck:
                values[name] = value
        return values

    @field_validator("*")
    @classmethod
    def _solver_can_count(cls, value: Any) -> Any:
        if isinstance(value, int) and abs(value) > LARGEST_COUNT:
            raise ValueError(f"{value} is more than the solver can count; give at most {LARGEST_COUNT}")
        return value
