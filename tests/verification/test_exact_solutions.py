"""The steady solver against solutions that are known exactly."""

import numpy as np
import pytest
from scipy.integrate import solve_bvp
from scipy.optimize import brentq

from exact_flows import GAMMA, box, joined, make_case, orders, sides, solve, split

TO_THE_END = {"solve.load_tolerance": 0, "solve.residual_drop": 7, "solve.max_iterations": 400}


def wavy(points, height):
    """Bent smoothly, and alike at opposite faces of the unit box."""
    waves = np.sin(2 * np.pi * points)
    moved = points + height * (np.roll(waves, 1, axis=-1) + np.roll(waves, 2, axis=-1))
    return moved if points.shape[2] > 1 else moved * [1, 1, 0]


@pytest.mark.parametrize("reconstruction", ["muscl", "weno4", "weno5"])
def test_free_stream_is_kept_on_a_distorted_grid_of_turned_blocks(tmp_path, reconstruction):
    points = wavy(box((12, 6, 5)), 0.04)
    points += np.random.default_rng(1).uniform(-0.015, 0.015, points.shape)
    first, middle, last = split(points, 3)
    blocks = [first, middle.transpose(1, 2, 0, 3)[::-1], last]
    outer = {1: ("imin", "jmin", "jmax", "kmin", "kmax"), 2: ("imin", "imax", "jmin", "jmax")}
    outer[3] = ("imax", *outer[1][1:])
    boundaries = [{"block": block, "face": face, "type": "farfield"} for block in outer for face in outer[block]]
    settings = {"flow.alpha": 20, "flow.beta": 10, "numerics.reconstruction": reconstruction}
    settings |= TO_THE_END | {"solve.max_iterations": 10}
    solution = solve(make_case(tmp_path, blocks, boundaries, settings), tmp_path / "run")
    alpha, beta = np.radians([20, 10])
    stream = 0.5 * np.array([np.cos(alpha) * np.cos(beta), -np.sin(beta), np.sin(alpha) * np.cos(beta)])
    for block in solution.blocks:
        assert np.abs(block.velocity - stream).max() < 1e-12
        assert np.abs(block.fields["pressure"] - 1 / GAMMA).max() < 1e-12


def manufactured(x, y):
    """Density, two velocities and pressure: the free stream at Mach 0.5 with a bump that is flat at the box's edges."""
    bump = (np.sin(np.pi * x) * np.sin(np.pi * y)) ** 4
    return np.array(
        [1 + 0.1 * bump, 0.5 + 0.1 * bump * np.cos(3 * y), 0.1 * bump * np.sin(4 * x), 1 / GAMMA + 0.05 * bump]
    )


def slope(function, x, y, axis, step=1e-4):
    dx, dy = step * np.eye(2)[axis]
    return (function(x + dx, y + dy) - function(x - dx, y - dy)) / (2 * step)


def navier_stokes_flux(x, y, axis, reynolds=20):
    density, *velocity, pressure = manufactured(x, y)
    slopes = np.array([slope(manufactured, x, y, along) for along in (0, 1)])
    temperature, sutherland = GAMMA * pressure / density, 110.4 / 288.15
    viscosity = 0.5 / reynolds * temperature**1.5 * (1 + sutherland) / (temperature + sutherland)
    stress = viscosity * (slopes[axis, 1:3] + slopes[:, 1 + axis])
    stress[axis] -= 2 / 3 * viscosity * (slopes[0, 1] + slopes[1, 2]) + pressure
    heat = -viscosity / (0.72 * (GAMMA - 1)) * temperature * (slopes[axis, 3] / pressure - slopes[axis, 0] / density)
    energy = pressure / (GAMMA - 1) + density * np.sum(np.square(velocity), axis=0) / 2
    carried = np.array([density, *(density * np.array(velocity)), energy]) * velocity[axis]
    return carried - np.array([0 * density, *stress, (stress * velocity).sum(axis=0) - heat])


def test_second_order_on_a_manufactured_navier_stokes_solution(tmp_path):
    def source(x, y, z):
        net = sum(slope(lambda x, y, axis=axis: navier_stokes_flux(x, y, axis), x, y, axis) for axis in (0, 1))
        return dict(zip(("mass", "momentum_x", "momentum_y", "energy"), net, strict=True))

    errors = []
    for cells in (24, 48, 96):
        points = box((cells, cells))
        points[..., :2] += 0.04 * np.sin(2 * np.pi * points[..., :2]).prod(axis=-1, keepdims=True)
        settings = TO_THE_END | {"flow.reynolds": 20}
        case = make_case(tmp_path, split(points, 2), sides(2, i="farfield", j="farfield"), settings, source=source)
        solution = solve(case, tmp_path / str(cells))
        centres = np.concatenate([block.centers for block in solution.blocks])
        found = [joined(solution, name) for name in ("density", "velocity_x", "velocity_y", "pressure")]
        errors.append(np.sqrt(((found - manufactured(centres[..., 0], centres[..., 1])) ** 2).mean(axis=(1, 2, 3))))
    assert orders(np.array(errors))[-1] == pytest.approx(2.15, abs=0.3)


def test_oblique_shock(tmp_path):
    mach, turn = 2.0, np.radians(10)

    def turn_at(angle):
        return np.arctan(
            2 / np.tan(angle) * ((mach * np.sin(angle)) ** 2 - 1) / (mach**2 * (GAMMA + np.cos(2 * angle)) + 2)
        )

    angle = brentq(lambda angle: turn_at(angle) - turn, np.arcsin(1 / mach), 1.0)
    ratio = 1 + 2 * GAMMA / (GAMMA + 1) * ((mach * np.sin(angle)) ** 2 - 1)
    points = box((60, 48), (1.25, 1.0)) - [0.25, 0, 0]
    points[..., 1] += np.tan(turn) * np.maximum(points[..., 0], 0) * (1 - points[..., 1])
    boundaries = sides(imin="farfield", imax="extrapolate", jmin="slip-wall", jmax="farfield")
    settings = {"flow.mach": mach, "model.equations": "euler", "solve.max_iterations": 100}
    block = solve(make_case(tmp_path, [points], boundaries, settings), tmp_path / "run").blocks[0]
    pressure, centres = GAMMA * block.fields["pressure"][..., 0], block.centers[:, :, 0]
    assert pressure[40:, :8] == pytest.approx(ratio, rel=0.005)
    across = np.argmax(pressure[55] < (1 + ratio) / 2) + np.array([0, -1])
    height = np.interp((1 + ratio) / 2, pressure[55, across], centres[55, across, 1])
    assert np.degrees(np.arctan2(height, centres[55, 0, 0])) == pytest.approx(np.degrees(angle), abs=0.5)


def test_blasius_layer(tmp_path):
    reynolds, mach = 1e5, 0.1
    eta = np.linspace(0, 12, 200)
    blasius = solve_bvp(
        lambda _, f: [f[1], f[2], -f[0] * f[2] / 2],
        lambda low, high: [*low[:2], high[1] - 1],
        eta,
        [eta, eta**0, 0 * eta],
    ).sol
    x = np.concatenate([-np.sinh(np.linspace(6, 0, 17))[:-1] / np.sinh(6), np.sinh(np.linspace(0, 4, 49)) / np.sinh(4)])
    y = np.sinh(np.linspace(0, 8, 57)) / np.sinh(8)
    points = np.stack(np.meshgrid(x, y, [0.0], indexing="ij"), axis=-1)
    boundaries = [
        *sides(imin="inflow", imax="outflow", jmax="farfield"),
        {"block": 1, "face": "jmin", "i": [1, 17], "type": "symmetry"},
        {"block": 1, "face": "jmin", "i": [17, 65], "type": "wall"},
    ]
    case = make_case(tmp_path, [points], boundaries, {"flow.mach": mach, "flow.reynolds": reynolds})
    solution = solve(case, tmp_path / "run")
    wall, block = solution.walls[0], solution.blocks[0]
    along = wall.centers[:, 0, 0, 0]
    friction = wall.fields["cf_x"][:, 0, 0] * np.sqrt(reynolds * along)
    assert friction[(along > 0.1) & (along < 0.8)] == pytest.approx(2 * blasius(0.0)[2], rel=0.015)
    station = block.centers[56, :30, 0]
    profile = blasius(np.minimum(station[:, 1] * np.sqrt(reynolds / station[:, 0]), 12))[1]
    assert block.fields["velocity_x"][56, :30, 0] / mach == pytest.approx(profile, abs=0.01)
