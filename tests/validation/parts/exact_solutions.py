"""The finite-volume method against exact solutions and linear theory. These need no data, and take seconds."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ellipe

from apexflow import Case
from exact_flows import GAMMA, WEDGE_PRESSURE, box, make_case, sides, wedge
from validation.criteria import within
from validation.part import Part

SUPERSONIC_CHECKS = {
    "Pressure behind an oblique shock": within(0.005, "the shock relations"),
    "Pressure behind an expansion": within(0.01, "Prandtl and Meyer"),
}
LIFT_CHECKS = {
    "Thin airfoil at Mach 0.5": within(0.03, "Prandtl and Glauert"),
    "Delta with supersonic leading edges": within(0.03, "Ackeret"),
    "Delta with subsonic leading edges": within(0.05, "Stewart"),
}
DECAY_CHECKS = {"Rate of decay of the energy": within(0.01, "the exact solution")}


def prandtl_meyer(mach):
    ratio, beta = np.sqrt((GAMMA + 1) / (GAMMA - 1)), np.sqrt(mach**2 - 1)
    return ratio * np.arctan(beta / ratio) - np.arctan(beta)


def downstream_pressure(run):
    """Over the free stream's, in the cells along the last quarter of the wall."""
    along_wall = GAMMA * run.solution.blocks[0].fields["pressure"][:, 0, 0]
    return along_wall[-len(along_wall) // 4 :].mean()


def supersonic_corners(runs, findings):
    """A stream at Mach 2 is turned by 10 degrees, into itself and away."""
    shock = runs.solve("shock", wedge(runs.inputs("shock"), {}))
    findings.record("Pressure behind an oblique shock", downstream_pressure(shock), WEDGE_PRESSURE)
    mach, turn, points = 2.0, np.radians(10), box((40, 24))
    points[..., 1] -= np.maximum(points[..., 0] - 0.1, 0) * np.tan(turn)
    boundaries = sides(i="farfield", jmin="wall", jmax="farfield")
    case = make_case(runs.inputs("expansion"), [points], boundaries, {"flow.mach": mach, "model.equations": "euler"})
    after = brentq(lambda after: prandtl_meyer(after) - prandtl_meyer(mach) - turn, mach, 2 * mach)
    exact = ((2 + (GAMMA - 1) * mach**2) / (2 + (GAMMA - 1) * after**2)) ** (GAMMA / (GAMMA - 1))
    findings.record("Pressure behind an expansion", downstream_pressure(runs.solve("expansion", case)), exact)


def linear_lift(runs, findings):
    """The lift slope per radian, from inviscid runs at one degree on generated grids."""

    def slope(name, wing, mach, **grid):
        tables = {"wing": wing, "grid": grid, "flow": {"mach": mach, "alpha": 1.0}, "model": {"equations": "euler"}}
        return runs.solve(name, Case.from_tables(tables)).loads.CL / np.radians(1)

    airfoil = slope("airfoil", {"planform": "airfoil", "section": "naca0002"}, 0.5)
    findings.record("Thin airfoil at Mach 0.5", airfoil, 2 * np.pi / np.sqrt(1 - 0.5**2))
    beta, tangent = np.sqrt(2.0**2 - 1), np.tan(np.radians(90 - 70))
    findings.record("Delta with supersonic leading edges", slope("delta50", {"sweep": 50}, 2.0), 4 / beta)
    stewart = 2 * np.pi * tangent / ellipe(1 - (beta * tangent) ** 2)
    findings.record("Delta with subsonic leading edges", slope("delta70", {"sweep": 70}, 2.0), stewart)


def viscous_decay(runs, findings):
    """The energy of Taylor's plane vortices falls as exp(-4 t / Re)."""
    mach, reynolds, step, steps = 0.05, 20.0, 0.05, 40

    def initial(x, y, z):
        pressure = 1 / GAMMA + mach**2 / 4 * (np.cos(2 * x) + np.cos(2 * y))
        velocity = {"velocity_x": mach * np.sin(x) * np.cos(y), "velocity_y": -mach * np.cos(x) * np.sin(y)}
        return {"density": (GAMMA * pressure) ** (1 / GAMMA), "pressure": pressure} | velocity

    settings = {"flow.mach": mach, "flow.reynolds": reynolds, "time.step": step}
    blocks, boundaries = [box((32, 32), (np.pi, np.pi))], sides(i="symmetry", j="symmetry")
    energies = []
    for count in (steps // 2, steps):
        case = make_case(runs.inputs("vortex"), blocks, boundaries, settings | {"time.steps": count}, initial)
        (block,) = runs.solve(f"steps-{count}", case).solution.blocks
        energies.append(np.mean(block.fields["density"] * (block.velocity**2).sum(axis=-1)))
    rate = np.log(energies[0] / energies[1]) / (step * steps / 2)
    findings.record("Rate of decay of the energy", rate, 4 / reynolds)


PAGE = "exact-solutions"
PARTS = [
    Part("supersonic-corners", PAGE, supersonic_corners, SUPERSONIC_CHECKS, minutes=0.1, quick=True),
    Part("linear-lift", PAGE, linear_lift, LIFT_CHECKS, minutes=0.3, quick=True),
    Part("viscous-decay", PAGE, viscous_decay, DECAY_CHECKS, minutes=0.1, quick=True),
]
