"""Carries a displacement of the walls into the grid, by the Navier-displacement equations of Kandil and Salman (1992).

    div(k grad u) + grad(k div u) / 3 = 0

is their equation at a small mesh Reynolds number, where inertia and pressure drop out, so a grid returns to its shape
after every cycle. That number, 1 / k, is also their limiter. It is the cell's volume here: small cells move as rigid
bodies, and large ones take the strain. Conjugate gradients accelerate the alternating-direction (ADI) line solves.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from apexflow.catalog import BODY_WALLS, NO_SLIP_WALLS
from apexflow.errors import ApexflowError
from apexflow.grid.connect import donor_points
from apexflow.grid.metrics import cell_volumes, faces, in_block_order, solid
from apexflow.grid.model import Array, Boundary, Grid

TOLERANCE = 1.0e-5  # of the largest displacement, in the change that one more iteration would make
MOST_ITERATIONS = 2000
Numbers = NDArray[np.intp]


class ElasticGrid:
    """Walls move as they are told, points slide in planes of symmetry, and all other boundaries stand still."""

    def __init__(self, grid: Grid) -> None:
        self._directions = range(2 if grid.is_planar else 3)
        self._nodes = _number_nodes(grid)
        count = max(int(nodes.max()) for nodes in self._nodes) + 1
        self._points = np.zeros((count, 3))
        for nodes, block in zip(self._nodes, grid.blocks, strict=True):
            self._points[nodes] = block
        self._free = np.ones((count, 3), bool)
        if grid.is_planar:
            self._free[:, 0 if grid.is_conical else 2] = False
        for patch in grid.boundaries:
            self._hold(patch)
        kinds = NO_SLIP_WALLS if any(patch.type in NO_SLIP_WALLS for patch in grid.boundaries) else BODY_WALLS
        walls = [self._on(patch) for patch in grid.boundaries if patch.type in kinds]
        self._wall = np.unique(np.concatenate([np.empty(0, np.intp), *walls]))

        self._metrics = [_metrics(block) for block in grid.blocks]
        along = [self._edge_matrix(direction) for direction in self._directions]
        self._edges = sum(along[1:], along[0])
        self._inner = np.flatnonzero(self._free.any(axis=1))
        self._inner_edges = self._edges[self._inner][:, self._inner]
        lines = [matrix + sparse.diags_array(self._edges.diagonal() - matrix.diagonal()) for matrix in along]
        self._lines = [
            splu(matrix.tocsr()[self._inner][:, self._inner].tocsc(), diag_pivot_thresh=0) for matrix in lines
        ]

    @property
    def wall_points(self) -> Array:
        return self._points[self._wall]

    def displacement(self, of_wall: Array) -> list[Array]:
        """That of each block, from that of `wall_points`."""
        field = np.zeros_like(self._points)
        field[self._wall] = of_wall
        _conjugate_gradients(self._force, self._precondition, field, TOLERANCE * np.abs(of_wall).max())
        return [field[nodes] for nodes in self._nodes]

    def _on(self, patch: Boundary) -> Numbers:
        return self._nodes[patch.block - 1][tuple(map(slice, np.subtract(patch.first, 1), patch.last))].ravel()

    def _hold(self, patch: Boundary) -> None:
        if patch.type == "collapsed":
            return
        nodes = self._on(patch)
        sizes = np.ptp(self._points[nodes], axis=0)
        flat = (sizes < 1.0e-9 * sizes.max()) & self._free.any(axis=0)
        self._free[nodes] &= ~flat if patch.type == "symmetry" and flat.any() else False

    def _edge_matrix(self, direction: int) -> sparse.csr_array:
        """The terms of the Laplacian along one family of grid lines."""
        starts, ends, weights = [], [], []
        for nodes, metrics in zip(self._nodes, self._metrics, strict=True):
            weight = np.square(metrics[direction]).sum(axis=-1)
            for other in self._directions:
                weight = weight if other == direction else _to_points(weight, other, 0.5, 0.5)
            starts.append(np.delete(nodes, -1, direction).ravel())
            ends.append(np.delete(nodes, 0, direction).ravel())
            weights.append(weight.ravel())
        start, end, weight = map(np.concatenate, (starts, ends, weights))
        weight[start == end] = 0.0
        links = sparse.csr_array((weight, (start, end)), shape=(len(self._points),) * 2)
        links += links.T
        return sparse.diags_array(links.sum(axis=1)).tocsr() - links

    def _force(self, field: Array) -> Array:
        """The whole operator: the edges, and from the cells' centres the cross terms and the dilatation."""
        force = self._edges @ field
        for nodes, metrics in zip(self._nodes, self._metrics, strict=True):
            steps = [self._difference(field[nodes], direction) for direction in self._directions]
            dilatation = sum(np.einsum("...i,...i", steps[d], metrics[d]) for d in self._directions)
            total = np.zeros((*nodes.shape, 3))
            for direction in self._directions:
                stress = metrics[direction] * (np.asarray(dilatation)[..., None] / 3.0)
                for other in set(self._directions) - {direction}:
                    stress += np.einsum("...i,...i", metrics[direction], metrics[other])[..., None] * steps[other]
                for axis in self._directions:
                    stress = _to_points(stress, axis, *((-1.0, 1.0) if axis == direction else (0.5, 0.5)))
                total += stress
            for axis in range(3):
                force[:, axis] += np.bincount(nodes.ravel(), total[..., axis].ravel(), len(force))
        return force * self._free

    def _difference(self, values: Array, direction: int) -> Array:
        for axis in self._directions:
            along = np.moveaxis(values, axis, 0)
            along = along[1:] - along[:-1] if axis == direction else 0.5 * (along[1:] + along[:-1])
            values = np.moveaxis(along, 0, axis)
        return values

    def _precondition(self, force: Array) -> Array:
        """Line solves in each direction in turn and back again, which keeps the preconditioner symmetric."""
        wanted = force[self._inner]
        change = self._lines[0].solve(wanted)
        for lines in (*self._lines[1:], *self._lines[-2::-1]):
            change += lines.solve(wanted - self._inner_edges @ change)
        field = np.zeros_like(force)
        field[self._inner] = change
        return field * self._free


def _conjugate_gradients(
    operator: Callable[[Array], Array], precondition: Callable[[Array], Array], field: Array, tolerance: float
) -> None:
    """It stops on the size of the change, since the forces of thin cells would hide all the others."""
    residual = -operator(field)
    search, last = np.zeros_like(field), 1.0
    for _ in range(MOST_ITERATIONS):
        change = precondition(residual)
        if np.abs(change).max() <= tolerance:
            return
        size = float(np.vdot(residual, change))
        search, last = change + size / last * search, size
        force = operator(search)
        length = size / np.vdot(search, force)
        field += length * search
        residual -= length * force
    raise ApexflowError("The deformation of the grid does not converge. Check its quality with `apexflow grid`.")


def _metrics(block: Array) -> list[Array]:
    """The gradient of each index, in every cell."""
    volumes = cell_volumes(block)[..., None]
    areas = [faces(solid(block), direction)[1] for direction in range(3)]
    metrics = [
        np.stack([in_block_order(part, d) for part in np.moveaxis(areas[d][1:] + areas[d][:-1], -1, 0)], -1)
        for d in range(3)
    ]
    return [metric / (2.0 * volumes) for metric in metrics]


def _to_points(values: Array, axis: int, low: float, high: float) -> Array:
    """From cells to the points on either side of them."""
    along = np.moveaxis(values, axis, 0)
    at_points = np.zeros((len(along) + 1, *along.shape[1:]))
    at_points[:-1] = low * along
    at_points[1:] += high * along
    return np.moveaxis(at_points, 0, axis)


def _number_nodes(grid: Grid) -> list[Numbers]:
    """Points that a join or a collapsed edge makes one get one number."""
    ends = np.cumsum([block[..., 0].size for block in grid.blocks])
    own = [
        np.arange(end - block[..., 0].size, end).reshape(block.shape[:3])
        for end, block in zip(ends, grid.blocks, strict=True)
    ]
    first, second = (np.concatenate(part) for part in zip(*_same_points(grid, own), strict=True))
    links = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(ends[-1], ends[-1]))
    labels = connected_components(links, directed=False)[1].astype(np.intp)
    return [labels[numbers] for numbers in own]


def _same_points(grid: Grid, own: list[Numbers]) -> Iterator[tuple[Numbers, Numbers]]:
    for join in grid.joins:
        here, there = donor_points(join)
        yield own[join.block - 1][tuple(here)].ravel(), own[join.donor - 1][tuple(there)].ravel()
    for numbers, block in zip(own, grid.blocks, strict=True):
        for axis in range(3):
            short = np.abs(np.diff(block, axis=axis)).max(axis=-1) <= 1.0e-14 * np.abs(block).max()
            yield np.delete(numbers, -1, axis)[short], np.delete(numbers, 0, axis)[short]
