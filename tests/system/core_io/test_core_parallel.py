"""Messages between ranks, and the sharing of blocks among them."""

import numpy as np
import pytest


@pytest.mark.parametrize("ranks", [1, 3])
def test_every_message_arrives(probe, ranks):
    results = probe("messages", ranks=ranks)
    for rank, result in enumerate(results if ranks > 1 else [results]):
        addressed_to_me = [10 * sender + rank for sender in range(ranks)]
        assert result == {
            "sum": [ranks, sum(range(ranks))],
            "max": ranks - 1,
            "broadcast": "from the first",
            "gather_all": np.repeat(range(ranks), range(ranks)).tolist(),
            "all_to_all": np.repeat(addressed_to_me, rank + 1).tolist(),
            "count_from_first": rank + 1,
            "exchange": 2 * addressed_to_me,
            "code": 3,
            "error": f"rank {ranks // 2}",
        }


def partition(probe, blocks, parts, granule, cost=(1, 1, 8)):
    """Checks the rules that every partition keeps. Gives the subdomains and the cells of each part."""
    text = probe("partition", len(blocks), parts, granule, *cost, *np.ravel(blocks))
    subdomains = np.array(text.split(), int).reshape(-1, 8)
    covers = [np.zeros(block, np.int8) for block in blocks]
    for subdomain in subdomains:
        cover, start, end = covers[subdomain[0] - 1], subdomain[1:4] - 1, subdomain[4:7]
        cover[tuple(map(slice, start, end))] += 1
        assert np.all(start % granule == 0)
        assert np.all(end - start >= np.minimum(max(4, granule), cover.shape))
    assert all(np.all(cover == 1) for cover in covers)
    cells = np.bincount(subdomains[:, 7], np.prod(subdomains[:, 4:7] - subdomains[:, 1:4] + 1, axis=1), parts)
    assert len(cells) == parts
    return subdomains, cells


@pytest.mark.parametrize("granule", [1, 2, 4, 8])
@pytest.mark.parametrize(
    "blocks", [[(256, 184, 96)], [(176, 160, 80)] * 2, [(200, 144, 96), (97, 131, 75), (64, 64, 96), (120, 36, 96)]]
)
def test_four_and_a_half_million_cells_balance_on_512_parts(probe, blocks, granule):
    _, cells = partition(probe, blocks, 512, granule)
    assert cells.max() <= 1.1 * cells.mean()


@pytest.mark.parametrize("parts", [2, 3, 4, 8])
def test_a_few_parts_leave_wall_normal_lines_whole(probe, parts):
    subdomains, cells = partition(probe, [(36, 64, 64)], parts, 4)
    assert np.all(subdomains[:, [3, 6]] == (1, 64))
    assert cells.max() <= 1.1 * cells.mean()


def test_blocks_that_balance_are_not_cut(probe):
    subdomains, cells = partition(probe, [(32, 32, 32), (16, 32, 32), (32, 16, 32)], 2, 4)
    assert len(subdomains) == 3
    assert cells[0] == cells[1]


def test_random_grids_are_covered_once(probe):
    random = np.random.default_rng(1)
    for _ in range(60):
        blocks = random.integers(1, random.choice([6, 20, 60]), (random.integers(1, 7), 3))
        _, cells = partition(probe, blocks, random.integers(1, 40), random.choice([1, 2, 3, 4, 8]))
        assert cells.sum() == blocks.prod(axis=1).sum()
