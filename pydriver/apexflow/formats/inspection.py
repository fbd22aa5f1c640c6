"""What a grid file holds, in its own indices and axes, however far it is from being ready to solve."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from apexflow.errors import InputError
from apexflow.formats.boundary_names import UNKNOWN
from apexflow.formats.grid_file import map_beside, read_grid_file, resolve_all, with_map
from apexflow.formats.planes import Planes, close_sides, find_planes
from apexflow.formats.requests import BoundaryRequest, overlay
from apexflow.grid.complete import JOINED, survey_grid
from apexflow.grid.connect_faces import Mask
from apexflow.grid.model import FACES, Array, Boundary, Grid, Index, Join
from apexflow.grid.quality import first_place, folded_cells

Patch = TypeVar("Patch", Boundary, Join)


@dataclass
class Inspection:
    grid: Grid  # with the conditions and joins that are known
    form: str
    map: Path | None = None
    planes: Planes | None = None
    bare: list[Boundary] | None = None  # None if its faces could not be searched
    folded: list[Mask] = field(default_factory=list)  # of each block's cells
    problems: list[str] = field(default_factory=list)

    def unmet(self) -> list[Boundary] | None:
        """The ranges that need a condition: the bare ones, then those whose condition is not known."""
        if self.bare is None:
            return None
        return [*self.bare, *(patch for patch in self.grid.boundaries if patch.type.startswith(UNKNOWN))]

    def facts(self) -> dict[str, Any]:
        blocks = self.grid.blocks
        lowest = np.min([block.min(axis=(0, 1, 2)) for block in blocks], axis=0)
        highest = np.max([block.max(axis=(0, 1, 2)) for block in blocks], axis=0)
        facts: dict[str, Any] = {
            "format": self.form,
            "blocks": [list(block.shape[:3]) for block in blocks],
            "bounds": np.column_stack([lowest, highest]).tolist(),
            "cells": self.grid.cells,
        }
        if self.folded:
            facts["folded_cells"] = sum(int(mask.sum()) for mask in self.folded)
            facts["first_folded"] = first_place(self.grid, self.folded)
            facts["dimensions"] = 2 if self.planes else 3
        if self.map:
            facts["map"] = str(self.map)
        if self.problems:
            facts["problem"] = " ".join(self.problems)
        if self.bare is None:
            return facts
        return facts | {
            "boundaries": [as_table(boundary) for boundary in self.grid.boundaries],
            "joins": [_join_table(join) for join in self.grid.joins],
            "bare": [as_table(boundary) for boundary in self.bare],
        }


def inspect_grid(path: str | Path) -> dict[str, Any]:
    """The facts that `apexflow inspect --json` prints."""
    return examine(Path(path)).facts()


def examine(path: Path, map_path: Path | None = None, boundaries: Sequence[BoundaryRequest] = ()) -> Inspection:
    found = Inspection(*read_grid_file(path), map=map_path or map_beside(path))
    try:
        if found.map:
            found.grid = with_map(found.grid, found.map, named=map_path is not None)
    except InputError as error:
        found.problems.append(f"{error} The map is left out here.")
    try:
        found.grid.boundaries = overlay(found.grid.boundaries, resolve_all(boundaries, found.grid))
    except InputError as error:
        found.problems.append(f"{error} The tables are left out here.")
    try:
        found.planes = find_planes(found.grid)
        solid = _with_depth(found.grid, found.planes)
        if all(min(block.shape[:3]) > 1 for block in solid.blocks):
            found.folded = [folded_cells(block) for block in solid.blocks]
        found.grid, found.bare = _survey(found.grid, solid, found.planes)
    except InputError as error:
        found.problems.append(str(error))
    return found


def _with_depth(grid: Grid, planes: Planes | None) -> Grid:
    """A grid of one plane with a second."""
    if planes is None or planes.count == 2:
        return grid
    step = np.eye(3)[planes.span] * (float(np.ptp(grid.blocks[0], axis=(0, 1, 2)).max()) or 1.0)
    pairs = zip(grid.blocks, planes.thin, strict=True)
    blocks: list[Array] = [np.concatenate([block, block + step], axis) for block, axis in pairs]
    return Grid(blocks, [_reaching(boundary, 2, planes) for boundary in grid.boundaries])


def _survey(grid: Grid, solid: Grid, planes: Planes | None) -> tuple[Grid, list[Boundary]]:
    if planes is None or (planes.count == 1 and grid.is_planar):
        return survey_grid(grid)
    found, bare = survey_grid(close_sides(solid, planes))
    if planes.count == 2:
        return found, bare
    edges = [patch for patch in found.boundaries if FACES.index(patch.face) // 2 != planes.thin[patch.block - 1]]
    boundaries, bare = ([_reaching(patch, 1, planes) for patch in patches] for patches in (edges, bare))
    joins = [
        replace(_reaching(join, 1, planes), donor_first=_with_entry(join.donor_first, planes.thin[join.donor - 1], 1))
        for join in found.joins
    ]
    return Grid(grid.blocks, boundaries, joins), bare


def _reaching(patch: Patch, plane: int, planes: Planes) -> Patch:
    """The range from the first plane to `plane`."""
    return replace(patch, last=_with_entry(patch.last, planes.thin[patch.block - 1], plane))


def _with_entry(index: Index, axis: int, entry: int) -> Index:
    i, j, k = (entry if direction == axis else index[direction] for direction in range(3))
    return i, j, k


def as_table(patch: Boundary | Join) -> dict[str, Any]:
    """With the keys of a [[boundary]] table."""
    spans = {name: [a, b] for name, a, b in zip("ijk", patch.first, patch.last, strict=True) if a != b}
    return {"block": patch.block, "face": patch.face, **spans, "type": getattr(patch, "type", JOINED)}


def _join_table(join: Join) -> dict[str, Any]:
    return {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(join).items()}
