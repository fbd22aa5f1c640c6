"""However a grid is indexed and cut into blocks, the answer is the same, and it comes about as soon."""

import itertools

import numpy as np
import pytest

import apexflow
from apexflow.grid.model import FACES
from apexflow.run.meshing import build_grid
from exact_flows import history, make_case, sides, solve

FLOW = {"flow.mach": 0.3, "flow.alpha": 4.0, "flow.reynolds": 3e5, "model.turbulence": "sa"}
SOLVE = {"solve.load_tolerance": 0, "solve.residual_drop": 8, "solve.max_iterations": 400, "reference.area": 1.0}
# A wing, and the direction in which its wake cut reflects the block.
WINGS = {
    "delta": ({"wing": {"planform": "delta", "sweep": 65.0}, "grid": {"cells": [12, 8, 12]}}, 1),
    "airfoil": ({"wing": {"planform": "airfoil", "section": "naca0012"}, "grid": {"size": "tiny"}}, 0),
    "rows longer than a pencil": (
        {"wing": {"planform": "airfoil", "section": "naca0012"}, "grid": {"cells": [400, 24]}},
        0,
    ),
}


def rearranged(grid, direction, cuts, random):
    """The one block cut at the given points, each part with its directions shuffled and reversed at random."""
    (points,) = grid.blocks
    dimensions = 2 if grid.is_planar else 3
    blocks, tables = [], []
    for start, stop in itertools.pairwise([0, *cuts, points.shape[direction] - 1]):
        low, high = np.zeros(3, int), np.array(points.shape[:3]) - 1
        low[direction], high[direction] = start, stop
        order = [*random.permutation(dimensions), 2][:3]
        flips = [d for d in range(dimensions) if random.random() < 0.5]
        part = points[tuple(slice(a, b + 1) for a, b in zip(low, high, strict=True))]
        blocks.append(np.flip(part, flips).transpose(*order, 3))
        for boundary in grid.boundaries:
            ends = np.array(
                [np.maximum(np.array(boundary.first) - 1, low), np.minimum(np.array(boundary.last) - 1, high)]
            )
            if boundary.type == "collapsed" or (ends[1] < ends[0]).any() or (ends[1] > ends[0]).sum() < dimensions - 1:
                continue
            ends[:, flips] = (low + high - ends[::-1])[:, flips]
            ends = (ends - low + 1)[:, order]
            normal = order.index(FACES.index(boundary.face) // 2)
            ranges = {"ijk"[d]: ends[:, d].tolist() for d in range(dimensions) if d != normal}
            face = FACES[2 * normal + int(ends[0, normal] > 1)]
            tables.append({"block": len(blocks), "face": face, "type": boundary.type} | ranges)
    return blocks, tables


@pytest.mark.parametrize("wing", WINGS)
def test_answer_and_convergence_rate_do_not_depend_on_the_indexing(tmp_path, wing):
    tables, direction = WINGS[wing]
    grid = build_grid(apexflow.Case.from_tables(tables | {"flow": {"mach": 0.3}}).with_settings(FLOW))
    middle = grid.blocks[0].shape[direction] // 2
    random = np.random.default_rng(5)
    rows = []
    for number, cuts in enumerate([[], [], [], [middle], [middle], [1, middle + 1]]):
        folder = tmp_path / str(number)
        solve(make_case(folder, *rearranged(grid, direction, cuts, random), FLOW | SOLVE), folder / "run")
        rows.append(history(folder / "run")[-1])
    for row in rows[1:]:
        assert [row["CL"], row["CD"]] == pytest.approx([rows[0]["CL"], rows[0]["CD"]], rel=1e-5)
    # The last layout has blocks that do not face each other across the cut, so its lines end there.
    iterations = [row["iteration"] for row in rows[:-1]]
    assert max(iterations) <= 1.5 * min(iterations)


def test_a_c_grid_converges_as_soon_with_an_odd_number_of_cells_on_its_wall(tmp_path):
    """Its wake cut then reflects the block about the middle of a cell, and lines must still cross the cut."""
    grid = build_grid(apexflow.Case.from_tables(WINGS["airfoil"][0] | {"flow": {"mach": 0.3}}).with_settings(FLOW))
    (points,) = grid.blocks
    wall = next(boundary for boundary in grid.boundaries if boundary.type == "wall")
    cell = (wall.first[0] + len(points) // 2) // 2
    rows = []
    for block in (points, np.insert(points, cell, (points[cell - 1] + points[cell]) / 2, axis=0)):
        ends = [wall.first[0], len(block) + 1 - wall.first[0]]
        tables = [{"face": "jmin", "i": ends, "type": "wall"}, *sides(i="farfield", jmax="farfield")]
        folder = tmp_path / str(len(block))
        solve(make_case(folder, [block], tables, FLOW | SOLVE), folder / "run")
        rows.append(history(folder / "run")[-1])
    even, odd = rows
    assert odd["CL"] == pytest.approx(even["CL"], rel=2e-3)
    assert odd["iteration"] <= 1.5 * even["iteration"]
