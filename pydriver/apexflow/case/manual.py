"""Prints the reference page of the case file from the schema."""

import inspect
import json
from collections.abc import Iterator, Sequence

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from apexflow.case.schema import Case
from apexflow.case.spelling import alternatives, choices, table_model
from apexflow.case.table import DeckTable, Notes
from apexflow.case.tables.deck import Deck
from apexflow.case.tables.model import CLOSURES_WITH, Model

_INTRODUCTION = """\
# The case file

<!-- Generated: python -m apexflow.case.manual > docs/reference/case-file.md -->

A case is a TOML file. It needs only `[flow] mach`, and a wing or a grid file.

- Angles are in degrees, and U is the free-stream speed. The axes are x aft, y to starboard and z up. A grid length is
  the unit of the grid's coordinates, which for a generated wing is the root chord.
- A path starts from the folder of the file that names it. One given with `--set` starts from the working directory.
- Keys and names may be in any letter case, with `-` or `_`. The file may be in UTF-8 or UTF-16.
- `--set table.key=VALUE` changes a key for one command, and `--set table.key=` gives it back its default.
  A path needs no quotes there, even if it looks like a number.

Most tables are also namelist groups of the deck, [`solver.nml`](run-folder.md#solvernml), where their keys have the
same ranges. That page says how a deck differs from a case file.
"""
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def reference_page() -> str:
    lines = [_INTRODUCTION]
    for name, field in Case.model_fields.items():
        if model := table_model(field.annotation):
            lines += _section(f"[[{name}]]" if field.default == () else f"[{name}]", model, _deck_note(model))
    return "\n".join([*lines, *_section("&deck", Deck, " Only the deck has this group.")])


def _deck_note(model: type[BaseModel]) -> str:
    if not issubclass(model, DeckTable):
        return ""
    own = vars(getattr(model, "DeckOnly", object))
    left_out = [key for key, field in model.model_fields.items() if not Notes.of(field).in_deck and key not in own]
    if not left_out:
        return " The deck has this group too."
    return f" The deck has this group too, without {_listed(left_out)}."


def _listed(names: Sequence[str]) -> str:
    *others, last = (f"`{name}`" for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def _section(title: str, model: type[BaseModel], note: str) -> Iterator[str]:
    yield f"## `{title}`\n"
    yield f"{inspect.getdoc(model)}{note}\n"
    yield "| Key | Default | Values | Meaning |\n|---|---|---|---|"
    yield from _rows(model, "")
    if deck_only := getattr(model, "DeckOnly", None):
        for key, annotation in inspect.get_annotations(deck_only).items():
            field = FieldInfo.from_annotated_attribute(annotation, getattr(deck_only, key))
            where = "In the deck" if key in model.model_fields else "Only in the deck"
            yield _row(key, field, f"*{where}.* {field.description}")
    yield ""


def _rows(model: type[BaseModel], prefix: str) -> Iterator[str]:
    for key, field in model.model_fields.items():
        closures = CLOSURES_WITH.get(key, ()) if model is Model else ()
        takers = f" It applies to {_listed(closures)}." if closures else ""
        yield _row(prefix + key, field, f"{field.description or ''}{takers}")
        if inner := table_model(field.annotation):
            yield from _rows(inner, f"{prefix}{key}.")


def _row(key: str, field: FieldInfo, meaning: str) -> str:
    return f"| `{key}` | {_default(field)} | {_values(field)} | {meaning} |"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return "" if field.default is None or field.default_factory else f"`{json.dumps(field.default)}`"


def _values(field: FieldInfo) -> str:
    bounds = [
        f"{word} {value:g}"
        for name, word in _BOUNDS.items()
        for limit in field.metadata
        if (value := getattr(limit, name, None)) is not None
    ]
    bounds += [f"at most {limit.max_length} entries" for limit in field.metadata if hasattr(limit, "max_length")]
    unit = Notes.of(field).unit
    switch = ["true", "false"] if choices(field) and bool in alternatives(field.annotation) else []
    parts = [*(f"`{name}`" for name in (*switch, *choices(field))), " and ".join(bounds), unit and f"in {unit}"]
    return ", ".join(filter(None, parts))


if __name__ == "__main__":
    print(reference_page(), end="")
