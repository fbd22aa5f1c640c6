"""Settings that can run but probably do not give what the user wants."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from apexflow.case.schema import Case
from apexflow.catalog import BODY_WALLS, NO_SLIP_WALLS, OPEN_BOUNDARIES
from apexflow.grid.model import FACES, Array, Boundary, Grid
from apexflow.grid.spacing import LARGEST_Y_PLUS

# In body lengths. Lift disturbs the flow as 1/r in two dimensions and as 1/r^2 in three.
NEAREST_FAR_FIELD = {2: 10.0, 3: 1.5}
# With so many steps in a period, the second-order time derivative of a sine is off by 3%.
FEWEST_STEPS_IN_A_PERIOD = 20
COLDEST = 50.0  # kelvin; colder air condenses in any tunnel


def case_warnings(case: Case, grid: Grid) -> Iterator[str]:
    if case.flow.mach > 5:
        yield f"At Mach {case.flow.mach:g} air is no longer the perfect gas that the solver assumes."
    if case.model.viscous and case.flow.temperature < COLDEST:
        yield f"flow.temperature is in kelvin, and air at {case.flow.temperature:g} K is no gas. Add 273.15 to Celsius."
    walls = _points(grid, *BODY_WALLS)
    if not len(walls):
        return
    length = float(np.ptp(walls[:, 0])) or float(np.ptp(walls, axis=0).max())
    if case.wing is None and case.reference.area is None and not grid.is_planar:
        yield "No [reference] area is given, so the coefficients refer to an area of 1."
    if case.model.viscous:
        yield from _viscous_warnings(case, grid, length)
    if case.flow.mach < 1 and not case.numerics.point_vortex:
        yield from _far_field_warnings(grid, walls, length)


def time_step_warnings(case: Case, chord: float) -> Iterator[str]:
    """Steps too long for whatever moves. A ramp counts as half a period."""
    tables = {"motion": case.motion, "flaps": case.flaps, "deformation": case.deformation}
    periods = {
        name: math.pi * chord / table.reduced_frequency
        for name, table in tables.items()
        if table and table.reduced_frequency
    }
    step = case.time.step if case.time else None
    if motion := case.motion:
        if length := motion.duration or periods.get("motion"):
            step = step or length / motion.steps_per_cycle
        if motion.duration:
            periods["motion"] = 2 * motion.duration
    for name, period in periods.items():
        if step and period / step < FEWEST_STEPS_IN_A_PERIOD - 1e-6:
            yield (
                f"The time step of {step:.3g} is too long for [{name}]: the size and the phase of the unsteady loads "
                f"will be off. Keep it below {period / FEWEST_STEPS_IN_A_PERIOD:.3g}, "
                "with time.step or motion.steps_per_cycle."
            )


def boundary_points(grid: Grid, boundary: Boundary, inward: int = 0) -> Array:
    """The points of a boundary, or of the layer that lies `inward` of it, as rows."""
    ranges = [slice(first - 1, last) for first, last in zip(boundary.first, boundary.last, strict=True)]
    axis, is_max = divmod(FACES.index(boundary.face), 2)
    layer = boundary.first[axis] - 1 + (-inward if is_max else inward)
    ranges[axis] = slice(layer, layer + 1)
    return grid.blocks[boundary.block - 1][tuple(ranges)].reshape(-1, 3)


def _points(grid: Grid, *types: str, inward: int = 0) -> Array:
    patches = [boundary_points(grid, boundary, inward) for boundary in grid.boundaries if boundary.type in types]
    return np.concatenate([np.empty((0, 3)), *patches])


def _viscous_warnings(case: Case, grid: Grid, length: float) -> Iterator[str]:
    reynolds = case.flow.reynolds * length
    if reynolds > 2e9:
        yield f"The Reynolds number on the body's length is {reynolds:.3g}: flow.reynolds is per unit of grid length."
    heights = np.linalg.norm(_points(grid, *NO_SLIP_WALLS, inward=1) - _points(grid, *NO_SLIP_WALLS), axis=1)
    if not case.model.turbulent or not len(heights):
        return
    friction = 0.027 / reynolds ** (1 / 7)  # Prandtl's power law for a flat plate
    y_plus = 0.5 * float(np.median(heights)) * case.flow.reynolds * np.sqrt(friction / 2)
    if y_plus > LARGEST_Y_PLUS:
        yield (
            f"The first cell centres lie at y+ of about {y_plus:.1f}, and {case.model.closure} needs about 1: "
            "friction and separation will be off. Use a smaller wall spacing."
        )


def _far_field_warnings(grid: Grid, walls: Array, length: float) -> Iterator[str]:
    far = _points(grid, "farfield")
    if not len(far):
        return
    tree = KDTree(_sample(walls))
    edge = _points(grid, *OPEN_BOUNDARIES)
    if walls[:, 0].max() >= edge[:, 0].max() - 1e-6 * length:
        return  # a plate or a duct that runs out of the domain, not a body in free air
    distance = float(tree.query(_sample(far))[0].min()) / length
    nearest = NEAREST_FAR_FIELD[2 if grid.is_planar else 3]
    if distance < nearest:
        size = "" if grid.is_planar else " (a slender wing's lift by 1 to 2% at one length)"
        yield (
            f"The far field is only {distance:.2g} body lengths from the wall, which shifts the loads from those in "
            f"free air{size}. Unless you compare codes on this grid, move it out to {nearest:g} or more."
        )


def _sample(points: Array) -> Array:
    return points[:: len(points) // 4000 + 1]
