"""Say why faces were left with nothing beyond them: a missing condition, a patched grid or an overset one."""

import numpy as np
from scipy.spatial import KDTree

from apexflow.grid.connect import facing_nothing
from apexflow.grid.connect_faces import Mask, Numbers, OuterFaces, describe_range
from apexflow.grid.model import Array, Grid

LISTED = 12
PROBES = 64  # cell faces of a bare range that are looked at
POINT_MATCHED = "Apexflow needs blocks that meet point to point."


def explain_bare(grid: Grid, faces: OuterFaces, bare: Mask) -> str:
    ranges = list(faces.ranges(bare))
    lines = [f"  block {side.block}, {describe_range(side.face, first, last)}" for side, first, last in ranges[:LISTED]]
    if len(ranges) > LISTED:
        lines.append(f"  and {len(ranges) - LISTED} more, which `apexflow inspect` lists")
    cause = _cause(grid, faces, bare, [side.within(first, last).ravel() for side, first, last in ranges[:200]])
    return "\n".join([f"{cause} The bare ranges are:", *lines])


def explain_unpaired(faces: OuterFaces, unpaired: Mask, periodic: Mask, source: str) -> str:
    number = int(unpaired.argmax())
    if periodic[number]:
        return (
            f"the periodic face at {faces.place(number)} has no partner{source}. Mark both faces of the pair as "
            "periodic; one must be the other moved without turning."
        )
    return (
        f"the face at {faces.place(number)} is given as joined{source}, but no free face has its points. "
        "Check the join's ranges, and if a [[boundary]] table covers one of its sides, cover the other too. "
        f"Patched grids and rotational periodicity are not supported: {POINT_MATCHED}"
    )


def _cause(grid: Grid, faces: OuterFaces, bare: Mask, ranges: list[Numbers]) -> str:
    if (backed := bare & ~facing_nothing(faces)).any():
        return (
            f"bare face at {faces.place(int(backed.argmax()))}: it lies against a face that has a condition. "
            "A wall of no thickness needs the condition on both of its sides."
        )
    samples = [numbers[:: len(numbers) // PROBES + 1] for numbers in ranges]
    numbers = np.concatenate(samples)
    splits = np.cumsum([len(sample) for sample in samples])[:-1]
    own = np.array([faces.sides[side].block for side in faces.side_of[numbers]])
    step = 0.25 * faces.inward[numbers]
    behind, beyond = np.zeros((2, len(numbers)), bool)
    for number, block in enumerate(grid.blocks, 1):
        inside = _inside(block, np.concatenate([faces.centers[numbers] + step, faces.centers[numbers] - step]))
        behind |= inside[: len(numbers)] & (own != number)
        beyond |= inside[len(numbers) :]
    for hits, finding in (
        (behind, "lies inside another block, so this is an overset grid"),
        (beyond, "touches cells whose points differ from its own, so this is a patched grid"),
    ):
        for sample, flags in zip(samples, np.split(hits, splits), strict=True):
            if flags.mean() > 0.5:
                return f"the bare face at {faces.place(sample[flags.argmax()])} {finding}. {POINT_MATCHED}"
    return (
        f"bare face at {faces.place(int(bare.argmax()))}: it has no condition and joins no other face. "
        "Give it a [[boundary]] table or a line in a map file; `apexflow inspect --picture` shows where it is."
    )


def _inside(block: Array, probes: Array) -> Mask:
    """Whether each probe lies in a cell of the block, taking the nearest cells as parallelepipeds."""
    if block.shape[2] == 1:
        block, probes = block[:, :, 0, :2], probes[:, :2]
    count = block.shape[-1]
    points = block.reshape(-1, count)
    inside = np.zeros(len(probes), bool)
    near = np.all((probes >= points.min(axis=0)) & (probes <= points.max(axis=0)), axis=1)
    if not near.any():
        return inside
    nearest = KDTree(points, balanced_tree=False).query(probes[near], 4)[1]
    corners = np.indices((2,) * count).reshape(count, -1).T
    cells = np.stack(np.unravel_index(nearest, block.shape[:-1]), axis=-1)[:, :, None] - corners
    cells = np.clip(cells, 0, np.array(block.shape[:-1]) - 2).reshape(len(nearest), -1, 1, count)
    vertices = block[tuple(np.moveaxis(cells + corners, -1, 0))]
    edges = np.einsum("pcvd,ve->pcde", vertices, 2.0 * corners - 1) / 2 ** (count - 1)
    sound = np.abs(np.linalg.det(edges)) > 0
    edges[~sound] = np.eye(count)
    local = np.linalg.solve(edges, (probes[near, None] - vertices.mean(axis=2))[..., None])
    inside[near] = np.any(sound & (np.abs(local).max(axis=(2, 3)) <= 0.55), axis=1)
    return inside
