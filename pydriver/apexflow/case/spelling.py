"""Brings typed keys and names to the schema's spelling, and answers misspelt ones with a suggestion."""

import difflib
from collections.abc import Iterable
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from apexflow.case.table import Notes
from apexflow.errors import InputError

_OTHER_NAMES = {
    "aoa": "alpha",
    "angle_of_attack": "alpha",
    "incidence": "alpha",
    "sideslip": "beta",
    "re": "reynolds",
    "m": "mach",
    "iterations": "max_iterations",
    "spalart_allmaras": "sa",
    "k_omega": "wilcox1988",
    "k_omega_sst": "sst",
    "menter": "sst",
    "inviscid": "euler",
    "rans": "navier-stokes",
}
_SWITCH_WORDS = {"true", "false", "yes", "no", "on", "off", "t", "f", "y", "n", "1", "0"}  # as pydantic reads them


def alternatives(annotation: Any) -> list[Any]:
    """The types that an annotation allows, with unions and constraints taken apart."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return alternatives(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return [kind for member in get_args(annotation) for kind in alternatives(member)]
    return [annotation]


def table_model(annotation: Any) -> type[BaseModel] | None:
    """The model of a table, or of an array of tables."""
    for kind in alternatives(annotation):
        inner = get_args(kind)[0] if get_origin(kind) in (list, tuple) else kind
        if isinstance(inner, type) and issubclass(inner, BaseModel):
            return inner
    return None


def choices(field: FieldInfo) -> list[str]:
    literals = [kind for kind in alternatives(field.annotation) if get_origin(kind) is Literal]
    return [*Notes.of(field).choices, *(name for kind in literals for name in get_args(kind))]


def field_named(name: str, root: type[BaseModel]) -> FieldInfo | None:
    """The key that `table.key` stands for, in any spelling."""
    table, dot, rest = name.partition(".")
    field = root.model_fields.get(_plain(table))
    if field is None or not dot:
        return field
    inner = table_model(field.annotation)
    return field_named(rest, inner) if inner else None


def suggest(word: str, names: Iterable[str]) -> str:
    """The end of a message about an unknown word: the likely meaning, then all valid names."""
    known = {_plain(name): name for name in names}
    plain = _plain(word)
    close = difflib.get_close_matches(_plain(_OTHER_NAMES.get(plain, plain)), known, n=1)
    guess = f"Did you mean '{known[close[0]]}'? " if close else ""
    return f"{guess}Valid: {', '.join(known.values())}."


def respell(data: dict[str, Any], root: type[BaseModel], source: str) -> dict[str, Any]:
    """The same tables with every key and name as the schema spells it. `source` leads the messages."""
    try:
        return _respell_table(data, root, "", root)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _plain(word: str) -> str:
    return word.strip().lower().replace("-", "_").replace(" ", "_").replace("\N{NO-BREAK SPACE}", "_")


def _respell_table(data: dict[str, Any], model: type[BaseModel], prefix: str, root: type[BaseModel]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for typed, value in data.items():
        key = _plain(typed)
        if key not in model.model_fields:
            raise InputError(f"unknown key '{prefix}{typed}'. {_home(key, root) or suggest(key, model.model_fields)}")
        if key in table:
            raise InputError(f"{prefix}{key} is given twice, in different spellings; keep one.")
        table[key] = _respell_value(value, model.model_fields[key], prefix + key, root)
    return table


def _home(key: str, root: type[BaseModel]) -> str:
    """Where a key belongs that was typed under the wrong table."""
    models = {name: table_model(field.annotation) for name, field in root.model_fields.items()}
    homes = [f"[{name}]" for name, model in models.items() if model and key in model.model_fields]
    return f"It belongs in {' or '.join(homes)}." if homes else ""


def _respell_value(value: Any, field: FieldInfo, place: str, root: type[BaseModel]) -> Any:
    model = table_model(field.annotation)
    if model and isinstance(value, dict):
        return _respell_table(value, model, f"{place}.", root)
    if model and isinstance(value, list | tuple):
        return [_respell_value(item, field, place, root) for item in value]
    kinds = alternatives(field.annotation)
    if isinstance(value, bool) and bool not in kinds:
        raise InputError(f"{place} cannot be {str(value).lower()}: it is not a switch.")
    names = choices(field)
    if names and isinstance(value, str):
        for name in names:
            if _plain(str(name)).replace("_", "") == _plain(value).replace("_", ""):
                return name
        if bool in kinds and _plain(value) in _SWITCH_WORDS:
            return value
        if Notes.of(field).choices or str not in kinds:
            switch = ["true", "false"] if bool in kinds else []
            raise InputError(f"{place} cannot be '{value}'. {suggest(value, [*switch, *map(str, names)])}")
    return value
