"""The solution of a vortex particle run, and the velocity field that it induces."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np

from apexflow.analysis.planform import SIDES, Planform
from apexflow.errors import InputError
from apexflow.formats import hdf5
from apexflow.grid.model import Array

_NEGLIGIBLE = 2e-4  # of the strongest particle's circulation
_PAIRS_AT_ONCE = 30_000  # what stays in cache


@dataclass(frozen=True)
class ParticleSolution:
    """Points are (x, y, z) in the wing's axes, and speeds are over the free stream's. A half model holds starboard."""

    half: bool
    corners: Array  # [panel, 4, 3]
    cp_upper: Array
    cp_lower: Array
    lines: Array  # [line, marker, 3]: the emission lines, each from its point on an edge
    line_edge: Array  # 1 leading, 2 side, 3 trailing
    line_circulation: Array  # [line, marker - 1], downstream
    ends: Array  # [particle, 2, 3], with the wing's own vortices
    circulation: Array
    core: Array
    onset: Array  # the stream, the wing's angular velocity, and the centre of that rotation

    @cached_property
    def planform(self) -> Planform:
        x, y = self.corners[..., 0], self.corners[..., 1]
        root, tip = x[y == 0], x[np.isclose(y, y.max())]
        return Planform(
            apex=(0.0, 0.0, 0.0),
            root_chord=1.0,
            semispan=float(y.max()),
            sides=tuple(SIDES)[: 1 if self.half else 2],
            span=np.linspace(0, y.max(), 41),
            leading=np.linspace(root.min(), tip.min(), 41),
            trailing=np.linspace(root.max(), tip.max(), 41),
        )

    def velocity(self, points: Array) -> Array:
        """The velocity relative to the wing at points [..., 3], smoothed over the particles' cores."""
        points = np.asarray(points, float)
        flat, mirror = points.reshape(-1, 3), np.array([1.0, -1.0, 1.0])
        velocity = self.onset[0] - np.cross(self.onset[1], flat - self.onset[2]) + self._induced(flat)
        if self.half:
            velocity += self._induced(flat * mirror) * mirror
        return np.asarray(velocity.reshape(points.shape))

    def streamlines(self, seeds: Array, time: float, steps: int = 60) -> Array:
        """Points [seed, step, 3], by the midpoint rule."""
        points, step = [np.asarray(seeds, float)], time / steps
        for _ in range(steps):
            points.append(points[-1] + step * self.velocity(points[-1] + step / 2 * self.velocity(points[-1])))
        return np.stack(points, axis=1)

    def _induced(self, points: Array) -> Array:
        """The solver's kernel: see fortran/methods/particles/biot_savart.inc."""
        strong = np.abs(self.circulation) > _NEGLIGIBLE * np.abs(self.circulation).max(initial=0)
        tail, along = self.ends[strong, 0], self.ends[strong, 1] - self.ends[strong, 0]
        length = np.linalg.norm(along, axis=1)
        along = along / length[:, None]
        lever, core2, strength = np.cross(along, tail), self.core[strong] ** 2, self.circulation[strong] / (4 * np.pi)
        offset, square = (along * tail).sum(axis=1), (tail**2).sum(axis=1)
        parts = []
        for batch in np.array_split(points, 1 + len(points) * len(tail) // _PAIRS_AT_ONCE):
            first = batch @ along.T - offset
            h2 = np.maximum((batch**2).sum(axis=1)[:, None] - 2 * batch @ tail.T + square - first**2, 1e-14)
            last, smooth = first - length, h2 + core2
            factor = first / np.sqrt(h2 + first**2) - last / np.sqrt(h2 + last**2)
            factor *= strength * (smooth + core2) / smooth**2
            parts.append(np.cross(factor @ along, batch) - factor @ lever)
        return np.concatenate(parts)


def read_particles(folder: Path) -> ParticleSolution | None:
    """None unless the folder holds a solution by vortex particles."""
    path = folder / "solution.h5"
    if not path.is_file():
        return None
    try:
        with hdf5.reading(path) as file:
            return _read(file) if "panels" in file else None
    except (OSError, LookupError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: the file is damaged or is not an Apexflow solution ({error}).") from error


def _read(file: h5py.File) -> ParticleSolution:
    panels, wake, particles = file["panels"], file["wake"], file["particles"]
    lines = np.concatenate([wake["origins"][()], wake["markers"][()]]).swapaxes(0, 1)
    doublet = wake["doublet"][()].reshape(-1, len(lines)).T
    doublet = np.hstack([doublet[:, :1], doublet[:, :-1]])  # the strip on the edge is taken as the row behind it
    return ParticleSolution(
        half=bool(panels.attrs["half"]),
        corners=panels["corners"][()],
        cp_upper=panels["cp_upper"][()],
        cp_lower=panels["cp_lower"][()],
        lines=lines,
        line_edge=wake["edge"][()],
        line_circulation=doublet - np.roll(doublet, 1, axis=0),
        ends=particles["ends"][()],
        circulation=particles["circulation"][()],
        core=particles["core"][()],
        onset=panels["onset"][()].reshape(3, 3),
    )
