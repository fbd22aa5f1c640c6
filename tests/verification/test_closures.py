"""The closures against the laws of the boundary layer, and the wall distance against exact geometry."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import apexflow
from apexflow import catalog
from apexflow.run.native import executable
from apexflow.run.ranks import mpirun_command, mpirun_environment
from exact_flows import box, make_case, sides, solve

CASES = Path(__file__).parents[2] / "cases"
CLOSURES = catalog.names(catalog.CLOSURES)
REYNOLDS, MACH, AHEAD = 5e6, 0.2, 4
CONVERGED = {"solve.load_tolerance": 0, "solve.residual_drop": 7, "solve.max_iterations": 600}


def plate_points(along=24, up=64, first=4e-7):
    x = np.concatenate([-0.3 * np.linspace(1, 0, AHEAD + 1)[:-1] ** 2, 2 * np.linspace(0, 1, along + 1) ** 1.8])
    y = 3 * first * np.expm1(np.linspace(0, np.log(0.5 / (3 * first)), up + 1))
    return np.stack(np.meshgrid(x, y, [0.0], indexing="ij"), axis=-1)


def plate_case(folder, closure, settings=(), points=None):
    points = plate_points() if points is None else points
    floor = [
        {"face": "jmin", "i": [1, AHEAD + 1], "type": "symmetry"},
        {"face": "jmin", "i": [AHEAD + 1, len(points)], "type": "wall"},
    ]
    flow = {"flow.mach": MACH, "flow.reynolds": REYNOLDS, "model.turbulence": closure}
    around = sides(imin="farfield", imax="outflow", jmax="farfield")
    return make_case(folder, [points], floor + around, flow | CONVERGED | dict(settings))


def friction(folder, closure, settings=(), points=None):
    return solve(plate_case(folder, closure, settings, points), folder / "run").walls[0].fields["cf_x"].ravel()


@pytest.mark.parametrize("closure", CLOSURES)
def test_plate_follows_the_log_law_and_karman_schoenherr(tmp_path, closure):
    solution = solve(plate_case(tmp_path, closure), tmp_path / "run")
    (block,), station = solution.blocks, 18
    cf = solution.walls[0].fields["cf_x"].ravel()[station]
    y, u = block.centers[AHEAD + station, :, 0, 1], block.fields["velocity_x"][AHEAD + station, :, 0] / MACH
    y_plus, u_plus = y * REYNOLDS * np.sqrt(cf / 2), u / np.sqrt(cf / 2)
    log_layer = (y_plus > 50) & (y_plus < 300)
    assert u_plus[log_layer] == pytest.approx(np.log(y_plus[log_layer]) / 0.41 + 5, rel=0.05)

    inside = y < 0.05
    speed_ratio = u[inside] / u[inside][-1]
    log = np.log10(REYNOLDS * np.sum(speed_ratio * (1 - speed_ratio) * np.diff(block.points[0, :, 0, 1])[inside]))
    assert cf == pytest.approx(1 / (17.08 * log**2 + 25.11 * log + 6.012), rel=0.06)


@pytest.mark.parametrize("closure", ["baldwin-lomax", "sa", "sst"])
def test_defaults_hold_in_any_unit_of_length_and_at_low_speed(tmp_path, closure):
    points = plate_points(12, 32)
    metres = friction(tmp_path / "m", closure, points=points)
    millimetres = friction(tmp_path / "mm", closure, {"flow.reynolds": REYNOLDS / 1000}, 1000 * points)
    assert millimetres == pytest.approx(metres, rel=1e-3)
    assert friction(tmp_path / "slow", closure, {"flow.mach": 0.05}, points)[2:] == pytest.approx(metres[2:], rel=0.02)


@pytest.mark.parametrize("closure", ["baldwin-lomax", "sa", "sst"])
def test_friction_falls_at_mach_2_as_reference_temperature_theory_says(tmp_path, closure):
    """Eckert's reference temperature over an adiabatic wall, in the one-fifth power law."""
    reference = 1 + 0.72 * 0.89 * 0.2 * 2**2
    points = plate_points(12, 48)
    slow = friction(tmp_path / "slow", closure, points=points)
    settings = {"flow.mach": 2.0, "solve.start_from": tmp_path / "slow/run/solution.h5"}
    fast = friction(tmp_path / "fast", closure, settings, points)
    assert fast[-3] / slow[-3] == pytest.approx(reference ** (0.2 * 0.76 - 0.8), rel=0.06)


@pytest.mark.parametrize("model", [{"turbulence": "baldwin-lomax"}, {"turbulence": "sst", "rotation_correction": True}])
def test_drag_does_not_depend_on_blocks_or_ranks(tmp_path, model):
    """The cut lies inside the boundary layer, and the outer block has its indices swapped and reversed."""
    points = plate_points(12, 32)
    settings = {f"model.{key}": value for key, value in model.items()} | {"solve.residual_drop": 8}
    whole = plate_case(tmp_path / "whole", model["turbulence"], settings, points)
    boundaries = [table.model_dump(exclude_none=True) for table in whole.boundary if table.face != "jmax"]
    outer = {"imin": "farfield", "jmin": "farfield", "jmax": "outflow"}
    boundaries += [{"block": 2, "face": face, "type": kind} for face, kind in outer.items()]
    blocks = [points[:, :17], points[:, :15:-1].swapaxes(0, 1)]
    flow = {"flow.mach": MACH, "flow.reynolds": REYNOLDS}
    cut = make_case(tmp_path / "cut", blocks, boundaries, flow | CONVERGED | settings)
    drags = []
    for name, case, launcher, threads in (("one", whole, [], "1"), ("six", cut, mpirun_command(3), "2")):
        deck = apexflow.prepare(case, tmp_path / name)
        arguments = [*launcher, executable(), deck, "--threads", threads]
        subprocess.run(arguments, check=True, capture_output=True, env=mpirun_environment(2))
        drags.append(json.loads((deck.parent / "summary.json").read_text())["CD"])
    assert drags[1] == pytest.approx(drags[0], rel=1e-6)


@pytest.mark.parametrize("closure", ["sa", "sst"])
def test_convex_curvature_damps_turbulence_and_concave_curvature_amplifies_it(tmp_path, closure):
    across = (1 + np.tanh(np.linspace(-3.5, 3.5, 33)) / np.tanh(3.5)) / 2
    angle, radius = np.meshgrid(np.linspace(0, 2, 17), 10 + across, indexing="ij")
    points = np.stack([radius * np.sin(angle), radius * np.cos(angle), 0 * angle], axis=-1)[:, :, None]
    flow = {"flow.mach": MACH, "flow.reynolds": 5e4, "model.turbulence": closure, "solve.max_iterations": 200}
    stresses = []
    for corrected in (False, True):
        folder, settings = tmp_path / str(corrected), flow | {"model.rotation_correction": corrected}
        case = make_case(folder, [points], sides(imin="inflow", imax="outflow", j="wall"), settings)
        walls = sorted(solve(case, folder / "run").walls, key=lambda wall: wall.face, reverse=True)
        stresses.append([np.hypot(wall.fields["cf_x"], wall.fields["cf_y"]).ravel()[-4] for wall in walls])
    convex, concave = np.divide(stresses[1], stresses[0])
    assert convex < 0.97
    assert concave > 1.03


@pytest.mark.parametrize("closure", catalog.names(closure for closure in catalog.CLOSURES if closure.variables))
def test_free_stream_takes_the_given_turbulence_without_a_wall(tmp_path, closure):
    settings = {"model.turbulence": closure, "model.eddy_viscosity_ratio": 7.0}
    if closure != "sa":
        settings["model.turbulence_intensity"] = 0.02
    case = make_case(tmp_path, [box((4, 4))], sides(i="farfield", j="farfield"), settings)
    with apexflow.Solver(case, tmp_path / "run", threads=1) as solver:
        assert solver.field("eddy_viscosity") == pytest.approx(7.0)
        if closure != "sa":
            assert solver.field("k") == pytest.approx(1.5 * (0.02 * 0.5) ** 2)


def test_sa_recovers_from_a_negative_start(tmp_path):
    case = plate_case(tmp_path, "sa", points=plate_points(12, 32))
    expected = solve(case, tmp_path / "cold").walls[0].fields["cf_x"]
    start = apexflow.write_field(case, tmp_path / "start.h5", lambda x, y, z: {"velocity_x": MACH, "nu_tilde": -1e-6})
    solution = solve(case.with_settings({"solve.start_from": start}), tmp_path / "negative")
    assert solution.walls[0].fields["cf_x"] == pytest.approx(expected, rel=1e-3)


def test_sa_does_not_diverge_on_the_tiny_airfoil_grid(tmp_path):
    """Ladson (NASA TM 4074) measured a lift of 1.07 in these conditions."""
    case = apexflow.Case.load(CASES / "naca0012.toml", {"grid.size": "tiny", "model.turbulence": "sa"})
    with apexflow.Solver(case, tmp_path, threads=1) as solver:
        solver.advance(10**9)
        assert solver.status == "converged"
        assert pytest.approx(1.07, rel=0.1) == solver.loads.CL


def distances(folder, points, boundaries):
    with apexflow.Solver(make_case(folder, [points], boundaries, {}), folder / "run", threads=1) as solver:
        return solver.field("wall_distance")


def corner_mean(points):
    for axis in range(3):
        if points.shape[axis] > 1:
            points = (np.delete(points, 0, axis) + np.delete(points, -1, axis)) / 2
    return points


@pytest.mark.filterwarnings("ignore:No .reference. area")
def test_wall_distance_is_that_to_the_face_edge_or_corner_of_a_plate(tmp_path):
    """The grid is sheared, jumbled and turned, so that no grid line or point leads to the nearest place."""
    random = np.random.default_rng(1)
    points = box((8, 8, 6))
    points[..., 0] += 0.8 * points[..., 2]
    points[:, :, 1:] += random.uniform(-0.02, 0.02, points[:, :, 1:].shape)
    floor = [([3, 7], [4, 6], "wall"), ([1, 3], [1, 9], "slip-wall"), ([7, 9], [1, 9], "slip-wall")]
    floor += [([3, 7], [1, 4], "slip-wall"), ([3, 7], [6, 9], "slip-wall")]
    boundaries = [{"face": "kmin", "i": i, "j": j, "type": kind} for i, j, kind in floor]
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
    found = distances(tmp_path, points @ turn, boundaries + sides(i="farfield", j="farfield", kmax="farfield"))
    centres = corner_mean(points)
    exact = np.linalg.norm(centres - np.clip(centres, [0.25, 0.375, 0], [0.75, 0.625, 0]), axis=-1)
    assert found == pytest.approx(exact, rel=1e-7)


def test_wall_distance_to_a_polygon_on_a_spiral_grid(tmp_path):
    angle, radius = np.meshgrid(np.linspace(0, 2 * np.pi, 65), 1 + np.r_[0, np.geomspace(1e-5, 50, 40)], indexing="ij")
    places = radius * np.exp(1j * (angle + np.log(radius)))
    points = np.stack([places.real, places.imag, 0 * angle], axis=-1)[:, :, None]
    found = distances(tmp_path, points, sides(jmin="wall", jmax="farfield"))
    reach, edges = (corner_mean(points) @ [1, 1j, 0]) - places[:-1, 0], np.diff(places[:, 0])
    exact = np.abs(reach - np.clip((reach / edges).real, 0, 1) * edges).min(axis=-1)
    assert found[..., 0] == pytest.approx(exact, rel=1e-7)
