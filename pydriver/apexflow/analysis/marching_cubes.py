"""Level surfaces in hexahedra: marching cubes (Lorensen and Cline, 1987), with the table worked out on first use."""

from functools import cache
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from apexflow.grid.model import Array

CORNERS = np.array(list(product((0, 1), repeat=3)))
_FACES = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3))  # all turn one way


def corner_views(values: Array) -> list[Array]:
    """For each of the eight corners, its value in every cell of a block."""
    ni, nj, nk = (size - 1 for size in values.shape[:3])
    return [values[i : i + ni, j : j + nj, k : k + nk] for i, j, k in CORNERS]


def isosurface(nodes: Array, corners: NDArray[np.intp], height: Array) -> Array:
    """The triangles on which `height` is zero.

    `nodes` is shaped (node, value); `corners` holds each cell's eight nodes, and `height` its value at them.
    """
    edges, counts = _table()
    pattern = (height > 0) @ (1 << np.arange(8))
    cell, slot = np.nonzero(np.arange(edges.shape[1]) < counts[pattern][:, None])
    ends = edges[pattern[cell], slot]
    start, end = (cell[:, None], ends[..., 0]), (cell[:, None], ends[..., 1])
    fraction = (height[start] / (height[start] - height[end]))[..., None]
    first = nodes[corners[start]]
    triangles: Array = first + fraction * (nodes[corners[end]] - first)
    return triangles


@cache
def _table() -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each pattern of signs, the cell edges that carry the corners of each triangle, and how many triangles."""
    edges, counts = np.zeros((256, 5, 3, 2), np.intp), np.zeros(256, np.intp)
    for pattern in range(256):
        for loop in _loops(pattern):
            for second, third in pairwise(loop[1:]):
                edges[pattern, counts[pattern]] = loop[0], second, third
                counts[pattern] += 1
    return edges, counts


def _loops(pattern: int) -> list[list[tuple[int, int]]]:
    """The closed paths that the surface draws on the cell's faces, as (corner below, corner above) edges."""
    following = {}
    for face in _FACES:
        above = [bool(pattern >> corner & 1) for corner in face]
        for entry in range(4):
            if above[entry] and not above[entry - 1]:
                leave = next(place % 4 for place in range(entry, entry + 4) if not above[place % 4])
                following[face[entry - 1], face[entry]] = face[leave], face[leave - 1]
    loops = []
    while following:
        loop = [next(iter(following))]
        while (edge := following.pop(loop[-1])) != loop[0]:
            loop.append(edge)
        loops.append(loop)
    return loops
