"""The boundaries and joins that a solver.nml lists."""

import contextlib
import io
from dataclasses import fields
from pathlib import Path
from typing import Any

import f90nml

from apexflow.errors import InputError
from apexflow.grid.model import Boundary, Join
from apexflow.text.encoding import read_text


def read_patches(deck: Path) -> tuple[list[Boundary], list[Join]]:
    text = read_text(deck)
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # f90nml prints its state when it fails
            groups = list(f90nml.reads(text).items())
        boundaries = [Boundary(**_entries(group, Boundary)) for name, group in groups if name == "boundary"]
        defaults: dict[str, Any] = {"transform": (1, 2, 3)}
        joins = [Join(**defaults | _entries(group, Join)) for name, group in groups if name == "join"]
    except (ValueError, TypeError, AssertionError, StopIteration) as error:
        raise InputError(
            f"{deck}: its boundaries and joins cannot be read ({error}). Prepare the run again."
        ) from error
    return boundaries, joins


def _entries(group: dict[str, Any], kind: type) -> dict[str, Any]:
    entries = {entry.name: group[entry.name] for entry in fields(kind) if entry.name in group}
    for name, value in entries.items():
        if isinstance(value, list | str):
            entries[name] = tuple(value) if isinstance(value, list) else value.strip().lower()
    return entries
