"""The H method: exact flows, mirror symmetry, continuation, and the ways of running it."""

import json

import numpy as np
import pytest

import apexflow
from apexflow.errors import DivergedError, InputError
from exact_flows import GAMMA, WEDGE_PRESSURE, box, history, make_case, sides, solve, split, wedge

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

H = {"model.method": "h-method"}
WING = """\
[grid]
recipe = "afv_d"
cells = [16, 16, 8]
wing_cells = 12
[flow]
mach = 0.92
alpha = 4.0
[model]
method = "h-method"
[solve]
max_iterations = 12
"""
AIRFOIL = {
    "wing": {"planform": "airfoil", "section": "naca0012"},
    "grid": {"cells": [64, 16]},
    "flow": {"mach": 0.6, "alpha": 2.0},
    "model": {"method": "h-method"},
    "solve": {"load_tolerance": 1e-4},
}


@pytest.fixture
def wing(tmp_path):
    (tmp_path / "wing.toml").write_text(WING)
    return apexflow.Case.load(tmp_path / "wing.toml")


def loads(folder):
    summary = json.loads((folder / "summary.json").read_text())
    return [summary[name] for name in ("CL", "CD", "Cm")]


@pytest.mark.parametrize("cells", [(7, 5), (7, 5, 4)])
def test_a_warped_grid_keeps_the_free_stream(tmp_path, cells):
    points = box(cells)
    points[..., : len(cells)] += np.random.default_rng(1).uniform(-0.03, 0.03, points.shape)[..., : len(cells)]
    boundaries = sides(2, **dict.fromkeys("ijk"[: len(cells)], "farfield"))
    settings = H | {"flow.alpha": 10, "solve.max_iterations": 5}
    solution = solve(make_case(tmp_path, split(points, 2), boundaries, settings), tmp_path / "run")
    for block in solution.blocks:
        assert block.fields["density"] == pytest.approx(1, abs=1e-13)
        assert np.linalg.norm(block.velocity, axis=-1) == pytest.approx(0.5, abs=1e-13)


def test_a_wedge_carries_the_pressure_of_its_oblique_shock(tmp_path):
    solution = solve(wedge(tmp_path, H), tmp_path / "run")
    block = solution.blocks[0]
    assert 1 + GAMMA * 2 * solution.walls[0].fields["cp"][-12:] == pytest.approx(WEDGE_PRESSURE, rel=0.005)
    enthalpy = GAMMA / (GAMMA - 1) * block.fields["pressure"] / block.fields["density"]
    assert enthalpy + (block.velocity**2).sum(axis=-1) / 2 == pytest.approx(1 / (GAMMA - 1) + 2, rel=1e-12)


def test_a_pulse_leaves_through_the_far_field_without_reflection(tmp_path):
    def pulse(x, y, z):
        return {"density": 1 + 0.01 * np.exp(-(((x - 0.5) / 0.08) ** 2)), "velocity_x": 0.5}

    # The slower wave runs upstream at 0.43, and has left after 250 steps.
    settings = H | {"solve.max_iterations": 30}
    case = make_case(tmp_path, [box((100, 1), (1, 5))], sides(i="farfield", j="symmetry"), settings, initial=pulse)
    assert np.abs(solve(case, tmp_path / "run").blocks[0].fields["density"] - 1).max() < 0.01 * 0.002


def test_the_upper_and_lower_sides_are_mirror_images(tmp_path, wing):
    up, down, _ = (solve(wing.with_settings({"flow.alpha": a}), tmp_path / str(a)) for a in (4, -4, 0))
    assert up.blocks[0].fields["pressure"] == pytest.approx(down.blocks[0].fields["pressure"][:, ::-1], abs=1e-11)
    assert loads(tmp_path / "4")[0] > 0.1
    assert loads(tmp_path / "0")[::2] == pytest.approx([0, 0], abs=1e-12)


def test_continuation_in_angle_and_in_mach_number_ends_in_the_flow_of_a_cold_start(tmp_path):
    case = apexflow.Case.from_tables(AIRFOIL)
    solve(case, tmp_path / "cold")
    cold = loads(tmp_path / "cold")[0]
    for name, values in {"alpha": [0, 2], "mach": [0.4, 0.6]}.items():
        rows = apexflow.sweep(case, tmp_path / name, threads=1, report=False, **{name: values})
        assert rows[-1]["status"] == "converged"
        assert rows[-1]["CL"] == pytest.approx(cold, rel=3e-4)
    # Thin-airfoil theory, with the thickness factor of a Joukowski section and the Prandtl-Glauert rule.
    assert cold == pytest.approx(2 * np.pi * np.radians(2) * (1 + 0.77 * 0.12) / 0.8, rel=0.08)


def test_a_first_guess_is_turned_to_the_new_angle(tmp_path):
    case = make_case(tmp_path, [box((4, 4))], sides(i="farfield", j="farfield"), H | {"solve.max_iterations": 1})
    solve(case, tmp_path / "level")
    turned = case.with_settings({"flow.alpha": 10, "solve.start_from": tmp_path / "level"})
    with apexflow.Solver(turned, tmp_path / "turned", threads=1) as solver:
        assert solver.field("velocity_y") == pytest.approx(0.5 * np.sin(np.radians(10)))


def test_threads_ranks_and_restarts_change_nothing_and_the_report_is_written(tmp_path, wing):
    solve(wing, tmp_path / "one")
    solve(wing.with_settings({"solve.max_iterations": 5}), tmp_path / "restarted")
    solve(wing, tmp_path / "restarted", restart=True)
    apexflow.run(wing, tmp_path / "threads", threads=2)
    apexflow.run(wing, tmp_path / "ranks", threads=1, ranks=2, report=False)
    for name in ("restarted", "threads", "ranks"):
        assert loads(tmp_path / name) == pytest.approx(loads(tmp_path / "one"), abs=1e-11)
        assert history(tmp_path / name)["residual"] == pytest.approx(history(tmp_path / "one")["residual"], rel=1e-6)
    assert "H method" in (tmp_path / "threads" / "report.html").read_text()


def test_too_long_a_step_is_named_as_a_divergence(tmp_path, wing):
    with pytest.raises(DivergedError, match=r"block 1, cell .* cfl below"):
        solve(wing.with_settings({"numerics.cfl": 5}), tmp_path / "run")


@pytest.mark.parametrize(
    "settings",
    [{"model.equations": "navier-stokes"}, {"time.step": 0.1, "time.steps": 2}, {"numerics.flux": "central"}],
)
def test_what_the_method_cannot_do_is_refused(wing, settings):
    with pytest.raises(InputError, match="the H method"):
        wing.with_settings(settings)
