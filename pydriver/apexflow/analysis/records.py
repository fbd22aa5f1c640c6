"""The small files of a run folder: summary.json, case.json, grid.json, history.csv and polar.csv."""

import csv
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from apexflow.errors import ApexflowError, InputError
from apexflow.grid.model import Array
from apexflow.text.encoding import read_text

GRID_RECORD = "grid.json"


def read_json(path: Path) -> dict[str, Any]:
    """The object in a file; empty if there is no file."""
    if not path.exists():
        return {}
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: the file is damaged at line {error.lineno}. Restore it, or run again.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected a JSON object. Restore the file, or run again.")
    return content


def read_rows(path: Path) -> list[dict[str, str]]:
    """The rows of a table that a run wrote, less any that is not yet whole."""
    rows = csv.DictReader(read_text(path).splitlines(), skipinitialspace=True)
    return [row for row in rows if None not in row and None not in row.values()]


def as_columns(rows: list[dict[str, str]]) -> dict[str, Array]:
    """Each column as numbers, with NaN for whatever is not one."""
    return {name.strip(): np.array([_number(row[name]) for row in rows]) for name in (rows[0] if rows else ())}


def write_columns(path: Path, columns: dict[str, Array]) -> None:
    digits = {"time": 15}  # a logger's clock may count from 1970
    texts = [[f"{value:.{digits.get(name, 8)}g}" for value in column] for name, column in columns.items()]
    rows = map(",".join, zip(*texts, strict=True))
    write_whole(path, "\n".join([",".join(columns), *rows, ""]).encode())


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file only once its new content is written in full."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            scratch.write_bytes(content)
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise ApexflowError(f"Cannot write {path}: {error.strerror}.") from None


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float("nan")
