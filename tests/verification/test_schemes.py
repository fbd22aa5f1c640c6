"""The central flux and the approximate factorization."""

import numpy as np
import pytest

import apexflow
from apexflow.errors import InputError
from exact_flows import GAMMA, WEDGE_PRESSURE, box, history, make_case, orders, sides, solve, wedge

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

CENTRAL = {"numerics.flux": "central"}
FACTORED = {"numerics.implicit": "beam-warming"}
DELTA = {
    "wing": {"sweep": 75.0},
    "grid": {"cells": [12, 8, 8], "far_field": 2.0},
    "flow": {"mach": 0.4, "alpha": 10.0, "reynolds": 500.0},
    "model": {"equations": "euler"},
    "solve": {"load_tolerance": 0, "residual_drop": 7},
}
LAMINAR = {"model.equations": "navier-stokes", "model.turbulence": "laminar"}
AIRFOIL = {"wing": {"planform": "airfoil", "section": "naca0012"}, "grid": {"cells": [48, 16]}}
CONE = {"grid": {"topology": "conical", "cells": [12, 16]}, "flow": {"mach": 1.6, "alpha": 10.0}}
IN_TIME = {"time": {"step": 0.05, "steps": 4, "tolerance": 1e-6, "max_subiterations": 200}}
ROLL = {"type": "roll", "amplitude": 20.0, "reduced_frequency": 0.5}


def loads(tables, settings, folder):
    solve(apexflow.Case.from_tables(tables).with_settings(settings), folder)
    rows = history(folder)
    assert len(rows) < 2000
    return np.array([rows[name][-1] for name in ("CL", "CD", "Cm", "Croll")])


@pytest.mark.parametrize("settings", [CENTRAL, CENTRAL | FACTORED])
def test_central_differences_capture_an_oblique_shock(tmp_path, settings):
    solution = solve(wedge(tmp_path, settings), tmp_path / "run")
    pressure = 1 + GAMMA * 2 * solution.walls[0].fields["cp"]
    assert pressure[-10:] == pytest.approx(WEDGE_PRESSURE, rel=0.01)  # where the ringing behind the corner has faded


def test_central_differences_carry_an_entropy_wave_to_second_order(tmp_path):
    def wave(x, y, z):
        return {"density": 1 + 0.01 * np.sin(2 * np.pi * x), "velocity_x": 0.5}

    errors = []
    for cells in (16, 32):
        folder = tmp_path / str(cells)
        settings = CENTRAL | {"time.step": 0.0025, "time.steps": 100, "time.tolerance": 1e-4}
        case = make_case(folder, [box((cells, 2))], sides(i="periodic", j="symmetry"), settings, initial=wave)
        block = solve(case.with_settings({"model.equations": "euler"}), folder / "run").blocks[0]
        exact = 1 + np.sinc(1 / cells) * (wave(block.centers[..., 0] - 0.25, 0, 0)["density"] - 1)  # cell averages
        errors.append(np.abs(block.fields["density"] - exact).max())
    # The phase error of a central difference is (k h)^2 / 6 in each radian travelled.
    assert errors[1] == pytest.approx(0.01 * np.pi / 2 * (2 * np.pi / 32) ** 2 / 6, rel=0.15)
    assert orders(errors) == pytest.approx(2, abs=0.2)


def test_central_differences_give_the_same_loads_in_a_moving_frame_and_on_a_moving_grid(tmp_path):
    tables = DELTA | IN_TIME | {"motion": ROLL}
    frame, grid = (loads(tables, CENTRAL | {"motion.moving_grid": on}, tmp_path / str(on)) for on in (False, True))
    assert abs(frame[3]) > 1e-3
    assert grid == pytest.approx(frame, rel=0.02, abs=1e-4)


def test_central_differences_take_no_reconstruction():
    with pytest.raises(InputError, match="weno5 is for the Roe flux"):
        apexflow.Case.from_tables(DELTA).with_settings(CENTRAL | {"numerics.reconstruction": "weno5"})


@pytest.mark.parametrize(
    ("tables", "settings"),
    [
        (DELTA, CENTRAL),
        (DELTA, LAMINAR),
        (DELTA | AIRFOIL, {"flow.alpha": 2}),
        (DELTA | CONE, CENTRAL),
        (DELTA | IN_TIME | {"motion": ROLL}, CENTRAL),
    ],
    ids=["euler", "laminar", "airfoil", "conical", "rolling"],
)
def test_the_factorization_reaches_the_default_answer(tmp_path, tables, settings):
    default = loads(tables, settings, tmp_path / "default")
    assert loads(tables, settings | FACTORED, tmp_path / "factored") == pytest.approx(default, abs=5e-6)
    assert history(tmp_path / "factored")["cfl"].max() < history(tmp_path / "default")["cfl"].max()


def test_the_factorization_reaches_the_same_answer_on_ranks_and_threads(tmp_path, tiny_case, command):
    case = apexflow.Case.load(tiny_case, {"solve.load_tolerance": 1e-6})
    solve(case, tmp_path / "default")
    settings = ("--set", "numerics.implicit=beam-warming", "--set", "solve.load_tolerance=1e-6")
    command("run", tiny_case, "-o", "shared", "--ranks", 2, "--threads", 2, "--no-report", *settings)
    assert history(tmp_path / "shared")["CL"][-1] == pytest.approx(history(tmp_path / "default")["CL"][-1], rel=2e-5)
