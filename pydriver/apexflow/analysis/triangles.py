"""Triangles that carry values at their corners: how to cut them, and how to sample them on a picture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from apexflow.grid.model import Array

Window = tuple[float, float, float, float]  # left, right, bottom, top


@dataclass(frozen=True)
class Samples:
    """Named values on an array of places; the last axis of `values` runs over `names`."""

    names: tuple[str, ...]
    values: Array

    def __getitem__(self, name: str) -> Array:
        return self.values[..., self.names.index(name)]

    def __len__(self) -> int:
        return len(self.values)

    def vector(self, name: str) -> Array:
        """The columns name_x, name_y and name_z together; an empty name gives the position."""
        first = self.names.index(f"{name}_x" if name else "x")
        return self.values[..., first : first + 3]

    def select(self, which: NDArray[np.bool_] | NDArray[np.intp] | slice) -> "Samples":
        return Samples(self.names, self.values[which])


@dataclass(frozen=True)
class Picture(Samples):
    """Samples at the pixel centres of a window, indexed [row, column]; NaN where there is nothing."""

    window: Window

    @property
    def spacing(self) -> tuple[float, float]:
        """The height and the width of a pixel."""
        left, right, bottom, top = self.window
        return (top - bottom) / self.values.shape[0], (right - left) / self.values.shape[1]

    @property
    def across(self) -> Array:
        return self.window[0] + (np.arange(self.values.shape[1]) + 0.5) * self.spacing[1]

    @property
    def up(self) -> Array:
        return self.window[2] + (np.arange(self.values.shape[0]) + 0.5) * self.spacing[0]

    def at(self, row: float, column: float) -> Samples:
        """The values between pixels."""
        top, left = min(int(row), self.values.shape[0] - 2), min(int(column), self.values.shape[1] - 2)
        weights = np.outer([top + 1 - row, row - top], [left + 1 - column, column - left])
        block = self.values[top : top + 2, left : left + 2]
        known = np.isfinite(block[..., 0])
        return Samples(self.names, weights[known] @ block[known] / weights[known].sum())


def gather(names: tuple[str, ...], parts: Sequence[Array]) -> Samples:
    """One set of triangles, shaped (triangle, corner, value), from any number of parts."""
    return Samples(names, np.concatenate(parts) if parts else np.empty((0, 3, len(names))))


def split_quadrilaterals(patch: Array) -> Array:
    """Two triangles for each cell of a patch shaped (m, n, value)."""
    a, b, c, d = patch[:-1, :-1], patch[1:, :-1], patch[1:, 1:], patch[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, patch.shape[-1])


def cut(triangles: Samples, name: str, level: float) -> Samples:
    """The segments, shaped (segment, end, value), along which a value has the given level."""
    height = triangles[name] - level
    count = (height > 0).sum(axis=1)
    crossed = (count == 1) | (count == 2)
    corners, height = triangles.values[crossed], height[crossed]
    rows, start = np.nonzero((height > 0) != np.roll(height > 0, -1, axis=1))
    end = (start + 1) % 3
    fraction = (height[rows, start] / (height[rows, start] - height[rows, end]))[:, None]
    ends = corners[rows, start] * (1 - fraction) + corners[rows, end] * fraction
    return Samples(triangles.names, ends.reshape(-1, 2, len(triangles.names)))


def rasterize(
    triangles: Samples, across: Array, up: Array, window: Window, shape: tuple[int, int], nearness: Array | None = None
) -> Picture:
    """Interpolate to pixels by scan lines. Where triangles overlap, the greatest `nearness` shows."""
    left, right, bottom, top = window
    u = (across - left) * (shape[1] / (right - left)) - 0.5
    v = (up - bottom) * (shape[0] / (top - bottom)) - 0.5
    du, dv = u[:, 1:] - u[:, :1], v[:, 1:] - v[:, :1]
    area = du[:, 0] * dv[:, 1] - du[:, 1] * dv[:, 0]
    solid = np.flatnonzero(np.abs(area) > 1e-12)
    which, row = _whole_numbers(v[solid].min(axis=1), v[solid].max(axis=1), shape[0])
    owner = solid[which]
    first, last = _span(u[owner], v[owner], row)
    which, column = _whole_numbers(first, last, shape[1])
    owner, row = owner[which], row[which]
    x, y = column - u[owner, 0], row - v[owner, 0]
    second = (x * dv[owner, 1] - y * du[owner, 1]) / area[owner]
    third = (y * du[owner, 0] - x * dv[owner, 0]) / area[owner]
    weights = np.stack([1 - second - third, second, third], axis=1)
    pixel = row * shape[1] + column
    if nearness is not None:
        order = np.argsort(-(weights * nearness[owner]).sum(axis=1))
        shown = order[np.unique(pixel[order], return_index=True)[1]]
        pixel, owner, weights = pixel[shown], owner[shown], weights[shown]
    values = np.full((shape[0] * shape[1], len(triangles.names)), np.nan)
    values[pixel] = (weights[:, None, :] @ triangles.values[owner])[:, 0]
    return Picture(triangles.names, values.reshape(*shape, -1), window)


def _span(u: Array, v: Array, row: NDArray[np.intp]) -> tuple[Array, Array]:
    """Where a row of pixels enters and leaves each triangle."""
    first, last = np.full(len(row), np.inf), np.full(len(row), -np.inf)
    for start, end in ((0, 1), (1, 2), (2, 0)):
        with np.errstate(divide="ignore", invalid="ignore"):
            fraction = (row - v[:, start]) / (v[:, end] - v[:, start])
            place = np.where(
                np.abs(fraction - 0.5) <= 0.5 + 1e-6, u[:, start] + fraction * (u[:, end] - u[:, start]), np.nan
            )
        first, last = np.fmin(first, place), np.fmax(last, place)
    return first, last


def _whole_numbers(low: Array, high: Array, size: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Every whole number below `size` in each range, with the index of its range."""
    first = np.ceil(np.clip(low - 1e-9, 0, size)).astype(np.intp)
    counts = np.maximum(np.floor(np.clip(high + 1e-9, -1, size - 1)).astype(np.intp) - first + 1, 0)
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) - (np.cumsum(counts) - counts - first)[which]
