"""Reads a case as layers of plain tables: its recipe, then its file, then the settings given on top."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from apexflow.case.shipped import find_shipped
from apexflow.case.spelling import alternatives, choices, field_named, respell, table_model
from apexflow.errors import InputError
from apexflow.text.encoding import decode, read_bytes

Tables = dict[str, Any]
Settings = Mapping[str, Any] | Iterable[str]

# Two ways of saying one thing: an upper layer that gives one takes the other away.
_REPLACES = {"size": ("cells", "wing_cells"), "cells": ("size", "wing_cells")}


def read_layer(path: Path, root: type[BaseModel]) -> Tables:
    """One TOML file, respelt, with its paths made absolute."""
    text = decode(read_bytes(path), path, plain_spaces=False)
    # A no-break space was pasted from a page, unless it stands in quotes: there it may be part of a file's name.
    text = re.sub(r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*|(\xa0)""", lambda found: " " if found[1] else found[0], text)
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise InputError(f"{path}: {_explain_toml(str(error), text)}") from None
    return anchor_paths(respell(data, root, str(path)), root, path.parent)


def settings_layer(settings: Settings, root: type[BaseModel]) -> Tables:
    """`{"flow.alpha": 5}` or `["flow.alpha=5"]` as tables. Their paths start from the working directory."""
    pairs = settings.items() if isinstance(settings, Mapping) else (_split_setting(item, root) for item in settings)
    tables: Tables = {}
    for name, value in pairs:
        for key in reversed(name.split(".")):
            value = {key: value}
        layer = anchor_paths(respell(value, root, f"setting {name}"), root, Path.cwd())
        tables = merge(tables, layer, remove=False)
    return tables


def merge(lower: Tables, upper: Tables, remove: bool = True) -> Tables:
    """The upper layer wins key by key, and its None removes a key."""
    replaced = {other for key, value in upper.items() if value is not None for other in _REPLACES.get(key, ())}
    if not remove:  # settings stand side by side, in any order
        replaced.discard("wing_cells")
    merged = {key: value for key, value in lower.items() if key not in replaced}
    for key, value in upper.items():
        if isinstance(value, dict):
            below = merged.get(key)
            merged[key] = merge(below if isinstance(below, dict) else {}, value, remove)
        elif value is None and remove:
            merged.pop(key, None)
        else:
            merged[key] = value
    return merged


def with_recipe(tables: Tables, root: type[BaseModel]) -> Tables:
    """Puts [wing] and [grid] of the recipe that the tables name underneath them."""
    grid = tables.get("grid")
    if not isinstance(grid, dict) or not isinstance(grid.get("recipe"), str | Path):
        return tables
    name = str(grid["recipe"])
    path = Path(name) if _is_path(name) else find_shipped("grids", name)
    recipe = {key: table for key, table in read_layer(path, root).items() if key in ("wing", "grid")}
    if isinstance(recipe.get("grid"), dict) and "recipe" in recipe["grid"]:
        raise InputError(f"{path}: a recipe cannot name another recipe; give its [wing] and [grid] here.")
    return merge(recipe, without_recipe(tables))


def without_recipe(tables: Tables) -> Tables:
    grid = tables.get("grid")
    if not isinstance(grid, dict) or not isinstance(grid.get("recipe"), str | Path):
        return tables
    return tables | {"grid": {key: value for key, value in grid.items() if key != "recipe"}}


def anchor_paths(data: Tables, model: type[BaseModel], folder: Path) -> Tables:
    anchored = dict(data)
    for key, value in data.items():
        annotation = model.model_fields[key].annotation
        inner = table_model(annotation)
        if inner and isinstance(value, dict):
            anchored[key] = anchor_paths(value, inner, folder)
        elif isinstance(value, str | Path):
            name_or_file = key in ("section", "recipe")
            if _is_path(str(value)) if name_or_file else Path in alternatives(annotation):
                anchored[key] = _anchor(str(value), folder)
            elif isinstance(value, str):
                anchored[key] = value.replace("\xa0", " ")
    return anchored


def _anchor(name: str, folder: Path) -> str:
    """The name as it is, if there is such a file. Otherwise it may have been typed on Windows, or pasted."""
    if not os.path.exists(folder / name):
        if re.search(r"[\0\b\t\n\f\r]", name):  # "grids\new.x" in TOML
            raise InputError(f"The path {name!r} holds a control character; write it with forward slashes.")
        if name.startswith("~/"):
            return _anchor(name[2:], Path.home())
        name = name.replace("\\", "/").replace("\xa0", " ")
    return str((folder / name).absolute())


def _is_path(name: str) -> bool:
    return bool(re.search(r"[/\\]|\.[A-Za-z]\w*$", name))


def _split_setting(setting: str, root: type[BaseModel]) -> tuple[str, Any]:
    name, equals, typed = setting.partition("=")
    name, text = name.strip(), typed.strip()
    if not equals or not name:
        raise InputError(f"The setting '{setting}' should look like table.key=VALUE, such as flow.alpha=12.")
    field = field_named(name, root)
    takes_text = field is not None and not choices(field) and not {Path, str}.isdisjoint(alternatives(field.annotation))
    if takes_text and os.path.exists(typed):
        return name, typed
    if not text:
        return name, None
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError, ValueError):
        return name, text  # shells take the quotes off names
    return name, text if takes_text and not isinstance(value, str) else value  # a folder may be called 20, or true


def _explain_toml(message: str, text: str) -> str:
    """The parser's message, with the line itself and the usual cause."""
    found = re.search(r"at line (\d+)", message)
    lines = text.split("\n")
    line = (lines[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]).strip()[:120]
    causes = [
        ("[“”‘’]", "Use straight quotes."),
        (r"=\s*-?\d+,\d+", "Write numbers with a decimal point and no separators, and lists in [ ]."),
        (r"(?i)=\s*\.?(true|false)\b", "Write true and false in lower case."),
        (r'=\s*"[^"]*\\', "Write paths with forward slashes."),
        (r"=\s*[-+]?(\.\d|\d+\.(\D|$))", "Write a digit on both sides of the decimal point."),
        (r"=\s*[A-Za-z]", "Put names in quotes."),
    ]
    cure = next((cure for pattern, cure in causes if re.search(pattern, line)), "")
    return f"{message}: `{line}`. {cure}".strip()
