from itertools import permutations, product

import numpy as np
import pytest

from apexflow.errors import InputError
from apexflow.grid.complete import complete_grid, survey_grid
from apexflow.grid.model import FACES, Boundary, Grid, Join
from grid_samples import assert_joins_hold, box, c_grid, cartesian, whole

ORIENTATIONS = list(product(permutations(range(3)), product((1, -1), repeat=3)))


def turned(block, orientation):
    order, (i, j, k) = orientation
    return block.transpose(*order, 3)[::i, ::j, ::k]


def closed(blocks, boundaries=(), kind="farfield"):
    """Complete, with `kind` on all that the search leaves bare."""
    bare = survey_grid(Grid(blocks, list(boundaries)))[1]
    rest = [Boundary(part.block, part.face, part.first, part.last, kind) for part in bare]
    return complete_grid(Grid(blocks, [*boundaries, *rest]))


def faces_in(patches):
    return sum(np.prod(np.maximum(np.subtract(patch.last, patch.first), 1)) for patch in patches)


def test_a_partial_join_in_all_48_orientations():
    block = box(7, 6, 5)
    for orientation in ORIENTATIONS:
        grid = closed([block[:4], turned(block[3:, 1:4, 1:], orientation)])
        assert [(join.face, join.first, join.last) for join in grid.joins if join.block == 1] == [
            ("imax", (4, 2, 2), (4, 4, 5))
        ]
        assert_joins_hold(grid)


@pytest.mark.parametrize("seed", range(12))
def test_a_block_cut_at_random_is_joined_again(seed):
    random = np.random.default_rng(seed)
    whole_block = box(9, 8, 7 if seed % 3 else 1) * 10.0 ** random.integers(-4, 5)
    blocks = [whole_block]
    for _ in range(8):
        block, axis = blocks.pop(random.integers(len(blocks))), random.integers(3)
        if (size := block.shape[axis]) < 3:
            blocks.append(block)
        else:
            cut = random.integers(1, size - 1)
            blocks += [block.take(range(cut + 1), axis), block.take(range(cut, size), axis)]
    allowed = [each for each in ORIENTATIONS if seed % 3 or each[0][2] == 2]
    grid = closed([turned(block, allowed[random.integers(len(allowed))]) for block in blocks])
    assert faces_in(grid.boundaries) == (2 * (8 * 7 + 7 * 6 + 8 * 6) if seed % 3 else 2 * (8 + 7))
    assert_joins_hold(grid, 0)


def test_a_wake_cut_beside_a_spacing_of_1e_7_leaves_the_thin_wall_alone():
    blocks = [c_grid()]
    blocks[0][:12, 0, 0, 0] *= 1 + 1e-7  # rounding along the wake, far larger than the spacing across it
    grid = closed(blocks, [whole(blocks, 1, "jmin", "wall", i=(13, 29))])
    assert grid.joins == [
        Join(1, "jmin", (1, 1, 1), (13, 1, 1), 1, (41, 1, 1), (-1, -2, 3)),
        Join(1, "jmin", (29, 1, 1), (41, 1, 1), 1, (13, 1, 1), (-1, -2, 3)),
    ]
    assert sorted(boundary.face for boundary in grid.boundaries) == ["imax", "imin", "jmax", "jmin"]


def test_a_gap_of_one_thin_cell_is_not_a_join():
    y = np.r_[0, np.geomspace(1e-7, 1, 9)]
    x = np.linspace(0, 100, 5)
    assert len(closed([cartesian(x, y), cartesian(x, -y)]).joins) == 2
    assert closed([cartesian(x, y), cartesian(x, -y - 1e-7)]).joins == []


def test_one_side_of_a_thin_wall_is_not_enough():
    blocks = [c_grid()]
    given = [whole(blocks, 1, face, "farfield") for face in ("imin", "imax", "jmax")]
    with pytest.raises(InputError, match="both of its sides"):
        complete_grid(Grid(blocks, [*given, whole(blocks, 1, "jmin", "wall", i=(13, 21))]))


def test_an_axis_collapses_and_a_ring_joins_itself():
    x, angle, radius = np.meshgrid(np.arange(4.0), np.linspace(0, 2 * np.pi, 9), [0, 1e-7, 1], indexing="ij")
    blocks = [np.stack([x, radius * np.cos(angle), radius * np.sin(angle)], axis=-1)]
    for given in ([], [whole(blocks, 1, "kmin", "wall")]):
        grid = closed(blocks, given)
        assert [each for each in grid.boundaries if each.face == "kmin"] == [whole(blocks, 1, "kmin", "collapsed")]
        assert [(join.face, join.transform) for join in grid.joins] == [("jmin", (1, 2, 3)), ("jmax", (1, 2, 3))]
        assert_joins_hold(grid)


@pytest.mark.parametrize("split", [False, True])
def test_a_box_periodic_in_three_directions(split):
    block = cartesian(np.linspace(0, 2, 7), np.linspace(0, 3, 5), np.linspace(0, 5, 4))
    blocks = [block[:3], turned(block[2:, :3], ORIENTATIONS[29]), block[2:, 2:]] if split else [block]
    grid = closed(blocks, kind="periodic")
    shifts = {tuple(np.abs(join.shift).round(12)) for join in grid.joins} - {(0, 0, 0)}
    assert shifts == {(2, 0, 0), (0, 3, 0), (0, 0, 5)}
    assert_joins_hold(grid)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ([], r"bare face at block 1, face jmax, index \(1, 3, 1\), x, y, z = \(10, 4, 0\)(.|\n)*i = \[1, 3\]"),
        ([("jmax", "periodic", {})], "has no partner"),
        ([("jmax", "collapsed", {})], "given as collapsed has an area"),
        ([("jmax", "wall", {}), ("jmax", "symmetry", {"i": (2, 3)})], r"two conditions overlap at .*index \(2, 3, 1\)"),
        ([("jmax", "wall", {"i": (1, 4)})], r"expected two different points from 1 to 3, found i = \[1, 4\]"),
        ([("kmin", "wall", {})], "has no face 'kmin'"),
    ],
)
def test_faults_are_named_with_their_place(change, message):
    blocks = [cartesian([10, 11, 12], [0, 2, 4])]
    given = [whole(blocks, 1, face, "farfield") for face in FACES[:3]]
    with pytest.raises(InputError, match=message):
        complete_grid(Grid(blocks, given + [whole(blocks, 1, face, kind, **spans) for face, kind, spans in change]))


@pytest.mark.parametrize("z", [(0.0,), (0.0, 0.5, 1.0)])
@pytest.mark.parametrize(("start", "name"), [(1.0, "a patched grid"), (0.7, "an overset grid")])
def test_unmatched_blocks_are_refused_by_name(z, start, name):
    left = cartesian(np.linspace(0, 1, 6), np.linspace(0, 1, 6), z)
    with pytest.raises(InputError, match=name):
        complete_grid(Grid([left, cartesian(np.linspace(start, 2, 6), np.linspace(0, 1, 8), z)]))
