"""The leading-edge vortices of a particle solution."""

import numpy as np

from apexflow.analysis.particles import ParticleSolution
from apexflow.analysis.planform import SIDES
from apexflow.analysis.vortex import Core, Vortex
from apexflow.grid.model import Array
from apexflow.grid.panels import Edge

_STATIONS = np.linspace(0.2, 1.0, 17)  # fractions of the wing's length
_SAMPLES = 12


def find_particle_vortex(solution: ParticleSolution) -> Vortex:
    """A core for each side whose leading edge sheds. The method knows no breakdown, so none is ever found."""
    cores = {}
    for side in solution.planform.sides:
        own = (solution.line_edge == Edge.LEADING) & (SIDES[side] * solution.lines[:, 0, 1] > 0)
        lines, circulation = solution.lines[own], SIDES[side] * solution.line_circulation[own]
        found = [_centre(lines, circulation, x) for x in _STATIONS * solution.planform.length]
        stations = np.array([station for station in found if station is not None])
        if len(stations) > 1:
            cores[side] = _core(solution, stations[:, :3], stations[:, 3], stations[:, 4])
    return Vortex(cores)


def _centre(lines: Array, circulation: Array, x: float) -> tuple[float, ...] | None:
    """Where the lines that cross the plane gather (x, y, z), their circulation, and their spread."""
    before, after = lines[:, :-1], lines[:, 1:]
    crosses = (before[..., 0] <= x) & (after[..., 0] > x)
    crosses &= crosses.cumsum(axis=1) == 1
    before, after, strength = before[crosses], after[crosses], circulation[crosses]
    weights = np.maximum(strength * np.sign(strength.sum()), 0)
    if len(weights) < 2 or weights.sum() < 1e-9:
        return None
    points = before + (after - before) * ((x - before[:, 0]) / (after[:, 0] - before[:, 0]))[:, None]
    centre = np.average(points, axis=0, weights=weights)
    spread = max(np.average(((points - centre) ** 2).sum(axis=1), weights=weights), 1e-8)
    for _ in range(20):  # mean shift, which leaves out the sheet that feeds the vortex
        nearness = np.exp(-((points - centre) ** 2).sum(axis=1) / (2 * spread))
        centre = np.average(points, axis=0, weights=weights * nearness)
    return (*centre, abs(strength.sum()), np.sqrt(spread))


def _core(solution: ParticleSolution, path: Array, circulation: Array, spread: Array) -> Core:
    """The pressure follows from the steady momentum equation, along a line that comes in from the irrotational flow."""
    up = np.array([0.0, 0.0, np.copysign(1.0, solution.onset[0, 2])])
    heights = 4 * spread[:, None] * np.linspace(0, 1, _SAMPLES) ** 1.5
    points = path[:, None] + heights[..., None] * up
    velocity, instant = solution.velocity(points), 1e-4
    acceleration = (solution.velocity(points + instant * velocity) - velocity) @ up / instant
    cp = 1 - (velocity[:, -1] ** 2).sum(axis=1) + 2 * np.trapezoid(acceleration, heights)
    tangent = np.gradient(path, axis=0)
    axial = (velocity[:, 0] * tangent).sum(axis=1) / np.linalg.norm(tangent, axis=1)
    loss = 1 - cp - (velocity[:, 0] ** 2).sum(axis=1)
    return Core(path[:, 0], path[:, 1], path[:, 2], axial, circulation, loss, cp, breakdown_x=None)
