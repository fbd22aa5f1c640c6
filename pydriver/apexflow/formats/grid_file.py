"""A grid file with the conditions that are given for it: its own, a map's and the user's tables."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from apexflow.errors import InputError
from apexflow.formats.boundary_names import UNKNOWN
from apexflow.formats.cgns import read_cgns
from apexflow.formats.content import read_content
from apexflow.formats.neutral_map import read_map
from apexflow.formats.plot3d import parse_grid
from apexflow.formats.requests import BoundaryRequest, overlay, resolve
from apexflow.formats.source import cgns_form
from apexflow.grid.model import Boundary, Grid

FORM_SUFFIXES = re.compile(r"(\.(p[23]d\w*|u?fmt|bin|xyz|x))+$", re.IGNORECASE)  # as in jet.p3dfmt.x.gz


def read_grid_file(path: Path) -> tuple[Grid, str]:
    """The grid with the file's own conditions, and the form of the file in words."""
    content = read_content(path)
    if form := cgns_form(content):
        return read_cgns(content, path), form
    blocks, form = parse_grid(content, path)
    return Grid(blocks), form


def map_beside(path: Path) -> Path | None:
    name = Path(path.stem if path.suffix.lower() == ".gz" else path.name)
    stems = name.stem, FORM_SUFFIXES.sub("", name.stem), name.name
    return next(filter(Path.is_file, (path.with_name(stem + end) for stem in stems for end in (".nmf", ".NMF"))), None)


def with_map(grid: Grid, path: str | Path, named: bool) -> Grid:
    """A map that the user names overrides the file's own conditions. One found beside the file only fills in."""
    mapped = read_map(path, grid)
    kept = [] if named else [boundary for boundary in grid.boundaries if not boundary.type.startswith(UNKNOWN)]
    return Grid(grid.blocks, overlay(overlay(grid.boundaries, mapped), kept))


def resolve_all(requests: Sequence[BoundaryRequest], grid: Grid) -> list[Boundary]:
    resolved = []
    for number, request in enumerate(requests, 1):
        with naming(f"[[boundary]] {number}"):
            resolved.append(resolve(request, grid))
    return resolved


@contextmanager
def naming(origin: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
