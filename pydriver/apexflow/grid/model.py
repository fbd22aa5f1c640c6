"""A structured multi-block grid with what lies beyond each face."""

from dataclasses import dataclass, field

import numpy as np

from apexflow.arrays import Array

Index = tuple[int, int, int]

FACES = ("imin", "imax", "jmin", "jmax", "kmin", "kmax")


@dataclass(frozen=True)
class Boundary:
    """A condition on part of a block face. Blocks and points count from 1, ends included."""

    block: int
    face: str
    first: Index
    last: Index
    type: str
    temperature: float | None = None  # of a wall, in kelvin
    pressure_ratio: float | None = None  # outflow: static, inflow: total, over the free stream's static
    temperature_ratio: float | None = None  # inflow: total, over the free stream's static


@dataclass(frozen=True)
class SourcedBoundary(Boundary):
    """A condition that knows where it was given, until the grid is complete."""

    source: str = ""  # such as "wing.nmf, line 12"


@dataclass(frozen=True)
class Join:
    """One side of a point-matched join, as `&join` in docs/reference/run-folder.md."""

    block: int
    face: str
    first: Index
    last: Index
    donor: int
    donor_first: Index
    transform: Index
    shift: tuple[float, float, float] = (0.0, 0.0, 0.0)


@dataclass
class Grid:
    """Each block is an array of points shaped (ni, nj, nk, 3); nk is 1 in 2-D."""

    blocks: list[Array]
    boundaries: list[Boundary] = field(default_factory=list)
    joins: list[Join] = field(default_factory=list)

    @property
    def is_planar(self) -> bool:
        return all(block.shape[2] == 1 for block in self.blocks)

    @property
    def is_conical(self) -> bool:
        """Whether its one plane is x = 1."""
        return self.is_planar and all((block[..., 0] == 1.0).all() for block in self.blocks)

    @property
    def cells(self) -> int:
        return sum(int(np.prod([max(size - 1, 1) for size in block.shape[:3]])) for block in self.blocks)
