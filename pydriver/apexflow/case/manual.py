"""Prints the reference page of the case file from the schema."""

import inspect
import json
from collections.abc import Iterator

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from apexflow.case.schema import Case
from apexflow.case.spelling import choices, table_model
from apexflow.case.table import DeckTable

_INTRODUCTION = """\
# The case file

<!-- Generated: python -m apexflow.case.manual > docs/reference/case-file.md -->

A case is a TOML file. It needs only `[flow] mach`, and a wing or a grid file.

- Angles are in degrees. The axes are x aft, y to starboard and z up.
- Paths start from the file that names them; those given with `--set` start from the working directory.
- Keys and names may be in any letter case, with `-` or `_`. UTF-8 and UTF-16 both read.
- `--set table.key=VALUE` changes a key for one command, and `--set table.key=` gives it back its default.

A table marked *deck* is also a namelist group of [`solver.nml`](run-folder.md), with the same keys.
"""
_BOUNDS = {"gt": "above", "ge": "from", "lt": "below", "le": "to"}


def reference_page() -> str:
    lines = [_INTRODUCTION]
    for name, field in Case.model_fields.items():
        if model := table_model(field.annotation):
            lines += _section(f"[[{name}]]" if field.default == () else f"[{name}]", model)
    return "\n".join(lines)


def _section(title: str, model: type[BaseModel]) -> Iterator[str]:
    yield f"## `{title}`\n"
    note = ""
    if issubclass(model, DeckTable):
        left_out = " and ".join(f"`{key}`" for key in sorted(model.not_in_deck))
        note = f" *Deck*, without {left_out}." if left_out else " *Deck*."
    yield f"{inspect.getdoc(model)}{note}\n"
    yield "| Key | Default | Values | Meaning |\n|---|---|---|---|"
    yield from _rows(model, "")
    yield ""


def _rows(model: type[BaseModel], prefix: str) -> Iterator[str]:
    for key, field in model.model_fields.items():
        yield f"| `{prefix}{key}` | {_default(field)} | {_values(field)} | {field.description or ''} |"
        if inner := table_model(field.annotation):
            yield from _rows(inner, f"{prefix}{key}.")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return "" if field.default is None or field.default_factory else f"`{json.dumps(field.default)}`"


def _values(field: FieldInfo) -> str:
    bounds = [
        f"{word} {value:g}"
        for name, word in _BOUNDS.items()
        for limit in field.metadata
        if (value := getattr(limit, name, None)) is not None and value < 1e9
    ]
    return ", ".join(f"`{name}`" for name in choices(field.annotation)) or " ".join(bounds)


if __name__ == "__main__":
    print(reference_page(), end="")
