"""Newton's method: flows that defect correction alone does not solve, and its threads, ranks and restarts."""

import json

import numpy as np
import pytest

import apexflow
from apexflow import Case
from exact_flows import history, make_case, sides, solve

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

TO_TEN_ORDERS = {"solve.load_tolerance": 0, "solve.max_iterations": 1000}
LOADS = ("CL", "CD", "Cm")


def wing(planform, sweep, section, mach, alpha, reynolds, closure, cells=(16, 16, 20)):
    tables = {
        "wing": {"planform": planform, "section": section} | ({"sweep": sweep} if sweep else {}),
        "grid": {"cells": list(cells)} if cells else {"size": "tiny"},
        "flow": {"mach": mach, "alpha": alpha, "reynolds": reynolds},
        "model": {"turbulence": closure},
    }
    return Case.from_tables(tables)


def stalled_wing():
    return wing("delta", 45.0, "flat", 0.2, 50.0, 1e7, "wilcox1998").with_settings(TO_TEN_ORDERS)


def ending(case, folder, **options):
    solve(case, folder, **options)
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def stalled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stalled")
    return ending(stalled_wing(), folder), history(folder)


def test_a_stalled_wing_converges_by_ten_orders(stalled):
    summary, rows = stalled
    assert (summary["status"], summary["newton_steps"] > 3) == ("converged", True)
    assert summary["residual_drop"] >= 10
    assert rows["residual_turbulence"][-1] < 1e-8
    assert summary["iterations"] + summary["newton_steps"] < summary["residual_evaluations"]


def test_an_easy_flow_needs_no_newton_step(tiny_case, tmp_path):
    summary = ending(Case.load(tiny_case), tmp_path / "run")
    assert (summary["status"], summary["newton_steps"]) == ("converged", 0)
    assert summary["residual_evaluations"] == summary["iterations"]


@pytest.mark.parametrize(("threads", "ranks"), [(2, 1), (1, 3)])
def test_threads_and_ranks_reach_the_same_loads(stalled, tmp_path, threads, ranks):
    result = apexflow.run(stalled_wing(), tmp_path, threads=threads, ranks=ranks, report=False)
    assert result.summary["newton_steps"] > 0
    assert [result.summary[name] for name in LOADS] == pytest.approx([stalled[0][name] for name in LOADS], rel=1e-6)


def test_checkpoints_and_restarts_among_the_newton_steps_change_nothing(stalled, tmp_path):
    summary, rows = stalled
    stop = summary["iterations"] - 3
    first = ending(stalled_wing().with_settings({"solve.max_iterations": stop, "output.checkpoint_every": 2}), tmp_path)
    assert first["newton_steps"] == summary["newton_steps"] - 3
    again = ending(stalled_wing(), tmp_path, restart=True)
    assert again["residual_evaluations"] == summary["residual_evaluations"]
    assert np.array_equal(history(tmp_path)["CL"], rows["CL"])


def test_a_restart_among_the_newton_steps_may_change_the_ranks(stalled, tmp_path):
    ending(stalled_wing().with_settings({"solve.max_iterations": stalled[0]["iterations"] - 3}), tmp_path)
    result = apexflow.run(stalled_wing(), tmp_path, threads=1, ranks=2, restart=True, report=False)
    assert (result.status, result.loads.CL) == ("converged", pytest.approx(stalled[0]["CL"], rel=1e-6))
    assert result.summary["iterations"] < stalled[0]["iterations"] + 5


@pytest.mark.parametrize("limiter", [True, "vector-koren"])
def test_a_run_does_not_stop_on_a_plateau(tmp_path, limiter):
    """Under the second limiter, defect correction rests for a hundred iterations at a lift that is 1.2% too low."""
    case = wing("delta", 64.7, "flat", 0.889, 55.7, 17000.0, "wilcox1998", cells=None)
    case = case.with_settings({"model.equations": "thin-layer", "numerics.limiter": limiter})
    stopped = ending(case, tmp_path)
    final = ending(case.with_settings(TO_TEN_ORDERS), tmp_path, restart=True)
    assert (stopped["status"], final["residual_drop"] >= 10) == ("converged", True)
    assert [stopped[name] for name in LOADS] == pytest.approx([final[name] for name in LOADS], rel=3e-4)


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        (wing("diamond", 62.2, "naca4415", 4.076, 73.3, 8.5e7, "sst", cells=None), {}),
        (wing("delta", 41.8, "naca2412", 4.848, 8.6, 2.3e6, "baldwin-lomax", cells=None), {}),
        (wing("diamond", 48.7, "biconvex", 1.088, -1.5, 6.7e7, "sst"), {"numerics.implicit": "beam-warming"}),
        (wing("airfoil", None, "naca0012", 0.799, 2.26, 9e6, "sst", cells=(130, 47)), {}),
    ],
    ids=["steep and hypersonic", "supersonic and thick", "factored above Mach 1", "shock-induced separation"],
)
def test_flows_with_strong_shocks_converge(tmp_path, case, settings):
    assert ending(case.with_settings(settings), tmp_path)["status"] == "converged"


def grid_of(x, y):
    return np.stack(np.meshgrid(x, y, [0.0], indexing="ij"), axis=-1)


def test_a_subsonic_plate_converges_with_an_extrapolated_outflow(tmp_path):
    """Its friction is that of the one-seventh power law, 0.031 / Re^(1/7) (White 2006)."""
    points = grid_of(np.linspace(-1 / 3, 1, 33), np.r_[0, np.geomspace(1e-6, 1, 64)])
    floor = [{"face": "jmin", "i": [1, 9], "type": "symmetry"}, {"face": "jmin", "i": [9, 33], "type": "wall"}]
    around = sides(imin="inflow", imax="extrapolate", jmax="farfield")
    settings = {"flow.mach": 0.2, "flow.reynolds": 6e6, "model.turbulence": "sa"} | TO_TEN_ORDERS
    summary = ending(make_case(tmp_path, [points], floor + around, settings), tmp_path / "run")
    assert summary["status"] == "converged"
    assert summary["CD"] == pytest.approx(0.031 / 6e6 ** (1 / 7), rel=0.1)


def test_a_jet_into_still_air_converges_to_the_speed_of_its_pressure(tmp_path):
    inner, outer = np.cumsum(np.geomspace(0.01, 0.26, 12)), np.cumsum(np.geomspace(0.01, 6, 20))
    points = grid_of(np.r_[0, np.cumsum(np.geomspace(0.1, 6, 32))], np.r_[1 - inner[::-1] / inner[-1], 1, 1 + outer])
    nozzle = [
        {"face": "imin", "j": [1, 13], "type": "inflow", "pressure_ratio": 1.2, "temperature_ratio": 1.0},
        {"face": "imin", "j": [13, 15], "type": "wall"},
        {"face": "imin", "j": [15, 33], "type": "farfield"},
    ]
    around = sides(imax="outflow", jmin="symmetry", jmax="farfield")
    settings = {"flow.mach": 0.01, "flow.reynolds": 5600.0, "model.turbulence": "sa"} | TO_TEN_ORDERS
    solution = solve(make_case(tmp_path, [points], nozzle + around, settings), tmp_path / "run")
    assert json.loads((tmp_path / "run/summary.json").read_text())["residual_drop"] >= 10
    isentropic = np.sqrt(5 * (1 - 1.2 ** (-2 / 7)))
    assert solution.blocks[0].fields["velocity_x"][8, 0, 0] == pytest.approx(isentropic, rel=0.03)
