"""Joins the rings of the panels into the lattice that the particle solver reads."""

from dataclasses import dataclass

import numpy as np

from apexflow.grid.model import Array
from apexflow.grid.panels import Edge, Panels

Point = tuple[float, float]


@dataclass
class VortexSegment:
    """A side of a ring. Panels count from 1; `left` is 0 on an edge of the wing."""

    tail: Point
    head: Point
    right: int
    edge: Edge
    right_fraction: float  # of its load, which the right panel takes
    left: int = 0


@dataclass
class Link:
    """A point of an edge that sheds, and the vortex (from 1) that leads to the next point, or 0."""

    point: Point
    vortex: int
    emits: bool = True


@dataclass(frozen=True)
class Lattice:
    corners: Array  # [panel, 4, 2]
    controls: Array
    vortices: list[VortexSegment]
    chain: list[Link]
    half: bool

    @property
    def shedding_points(self) -> int:
        """Of one half wing, off the centre line."""
        return sum(link.emits and link.point[1] > 0 for link in self.chain)

    def as_text(self) -> str:
        rows: list[tuple[float, ...]] = [(len(self.corners), len(self.vortices), len(self.chain), self.half)]
        rows += np.hstack([self.corners.reshape(-1, 8), self.controls]).round(12).tolist()
        rows += [
            (*one.tail, *one.head, one.right, one.left, int(one.edge), float(one.right_fraction))
            for one in self.vortices
        ]
        rows += [(*link.point, link.vortex, link.emits) for link in self.chain]
        return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def build_lattice(panels: Panels, half: bool, shedding_points: int | None = None) -> Lattice:
    """The starboard panels, followed by their mirror images for a whole wing."""
    nodes = panels.nodes
    rows, columns = nodes.shape[0] - 1, nodes.shape[1] - 1
    corners: list[Array] = []
    controls: list[Array] = []
    sides: dict[tuple[Point, Point], VortexSegment] = {}
    for mirror in ([1, 1],) if half else ([1, 1], [1, -1]):
        for i, j in np.ndindex(rows, columns):
            around = [i, i, i + 1, i + 1], [j, j + 1, j + 1, j]
            corners.append(panels.corners[around] * mirror)
            controls.append(nodes[around].mean(axis=0) * mirror)
            ring = [(x + 0.0, y + 0.0) for x, y in (nodes[around] * mirror).round(12).tolist()]
            shift_i, shift_j = panels.shift_i[around], panels.shift_j[around]
            inward = [shift_i[:2].mean(), -shift_j[1:3].mean(), -shift_i[2:].mean(), shift_j[::3].mean()]
            for n, edge in enumerate([Edge.BOUND, panels.outer[i], Edge.TRAILING, panels.inner[i]]):
                tail, head = (ring[n], ring[(n + 1) % 4])[:: mirror[1]]
                if (head, tail) in sides:
                    sides[head, tail].left = len(corners)
                elif tail != head and not (half and tail[1] == head[1] == 0):
                    # A vortex that lies a quarter of a panel inside one of its two panels loads that one alone.
                    sides[tail, head] = VortexSegment(tail, head, len(corners), edge, round(0.5 + 2 * inward[n], 9))
    vortices = list(sides.values())
    for vortex in vortices:
        if vortex.left:
            vortex.edge = Edge.BOUND
        else:
            vortex.right_fraction = 1.0
    chain = _chain(vortices)
    if shedding_points is not None:
        _thin_out(chain, vortices, shedding_points)
    return Lattice(np.array(corners), np.array(controls), vortices, chain, half)


def _chain(vortices: list[VortexSegment]) -> list[Link]:
    """Follows the edges that shed, head to tail. Each stretch ends with a link that has no vortex."""
    unused = {vortex.tail: number for number, vortex in enumerate(vortices, 1) if vortex.edge}
    heads = {vortex.head for vortex in vortices if vortex.edge}
    chain = []
    while unused:
        point = next(tail for tail in unused if tail not in heads)
        while point in unused:
            chain.append(Link(point, unused.pop(point)))
            point = vortices[chain[-1].vortex - 1].head
        chain.append(Link(point, 0))
    return chain


def _thin_out(chain: list[Link], vortices: list[VortexSegment], wanted: int) -> None:
    """Stops points of the side and trailing edges from emitting, evenly. Corners and the leading edge always emit."""
    edges = [vortices[link.vortex - 1].edge if link.vortex else Edge.BOUND for link in chain]
    starboard = [n for n, link in enumerate(chain) if link.point[1] > 0]
    spare = [chain[n].point for n in starboard if edges[n] == edges[n - 1] != Edge.LEADING]
    excess = min(len(starboard) - wanted, len(spare))
    silent = {spare[int((n + 0.5) * len(spare) / excess)] for n in range(excess)}
    for link in chain:
        link.emits = (link.point[0], abs(link.point[1])) not in silent
