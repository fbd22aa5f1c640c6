"""Writes solver.nml, as docs/reference/run-folder.md defines it."""

import io
import os
import unicodedata
from dataclasses import asdict
from pathlib import Path
from typing import Any

import f90nml
import numpy as np

from apexflow.errors import InputError
from apexflow.grid.model import Grid
from apexflow.run.folder import DECK, GRID, PANELS, write_text

FORMAT_VERSION = 1
LONGEST_PATH = 4000  # bytes; systems take 4095


def write_deck(tables: dict[str, dict[str, Any]], grid: Grid | None, folder: Path) -> None:
    """A path that a namelist cannot hold, such as one with a line break, is reached through a link in the folder."""
    linked = {
        name: {key: _reachable(value, folder, key) if isinstance(value, Path) else value for key, value in keys.items()}
        for name, keys in tables.items()
    }
    write_text(folder / DECK, deck_text(linked, grid, folder))


def deck_text(tables: dict[str, dict[str, Any]], grid: Grid | None, folder: Path) -> str:
    """A group for each table, boundary and join. Paths start from the folder, so that runs can be moved together.

    Vortex particles have no grid.
    """
    groups: list[tuple[str, dict[str, Any]]]
    groups = [("deck", {"format_version": FORMAT_VERSION, "grid_file": GRID if grid else PANELS}), *tables.items()]
    if grid:
        groups[0][1]["conical"] = grid.is_conical or None
        groups += [("boundary", asdict(boundary)) for boundary in grid.boundaries]
        groups += [("join", asdict(join)) for join in grid.joins]
    return "".join(
        _group_text(name, {key: _plain(value, folder) for key, value in values.items() if value is not None})
        for name, values in groups
    )


def _group_text(name: str, values: dict[str, Any]) -> str:
    """f90nml writes text with Python's escapes, which Fortran does not know, so the text is put in afterwards."""
    if not values:
        return ""
    texts = {key: value for key, value in values.items() if isinstance(value, str)}
    namelist = f90nml.Namelist([(name, f90nml.Namelist(list((values | dict.fromkeys(texts, "")).items())))])
    namelist.column_width = 120
    namelist.write(stream := io.StringIO())
    for key, text in texts.items():
        if not _fits_in_quotes(text):
            raise InputError(f"{name}.{key} = {text!r} holds a control character, which {DECK} cannot. Take it out.")
    lines = {f"    {key} = ''": f"    {key} = {_quoted(text)}" for key, text in texts.items()}
    return "".join(lines.get(line, line) + "\n" for line in stream.getvalue().splitlines())


def _quoted(text: str) -> str:
    quote = '"' if "'" in text and '"' not in text else "'"
    return quote + text.replace(quote, 2 * quote) + quote


def _fits_in_quotes(text: str) -> bool:
    """Not control characters, line breaks, or the bytes of a file name that is not in UTF-8."""
    return not any(unicodedata.category(character) in ("Cc", "Zl", "Zp", "Cs") for character in text)


def _reachable(path: Path, folder: Path, key: str) -> str:
    """The way from the folder to a file. Fortran drops blanks from the end of a file's name."""
    way = _plain(path, folder)
    is_short = len(os.fsencode(folder.absolute() / way)) <= LONGEST_PATH
    if is_short and _fits_in_quotes(way) and not way.endswith(" "):
        return way
    link = folder / f".{key}.link"
    target = way if is_short else path.resolve()
    try:
        if link.is_symlink():
            link.unlink()
        link.symlink_to(target)
    except OSError as error:
        raise InputError(
            f"{key}: {DECK} cannot hold the path {str(path)!r}, and a link to it cannot be made in {folder}: "
            f"{error.strerror}. Give the file a shorter or plainer path."
        ) from None
    return link.name


def _plain(value: Any, folder: Path) -> Any:
    if isinstance(value, Path):
        return os.path.relpath(value.resolve(), folder.resolve())
    if isinstance(value, tuple | list | np.ndarray):
        return [_plain(item, folder) for item in value]
    return value.item() if isinstance(value, np.generic) else value
