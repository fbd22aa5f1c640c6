"""A boundary condition, flux, reconstruction or closure is one file and one line. conftest.py adds one of each."""

import re
import subprocess

import numpy as np
import pytest

import apexflow
from apexflow.formats.solution import read_solution
from exact_flows import GAMMA, WEDGE_PRESSURE, box, history, joined, make_case, sides, split, wedge


@pytest.fixture
def solve_with(checked_build, launch):
    """The installed package knows none of the additions, so they are written into the deck."""

    def run(deck, changes, *flags, ranks=1):
        text = deck.read_text()
        for old, new in changes.items():
            text, count = re.subn(old, new, text, count=1)
            assert count == 1
        deck.write_text(text)
        command = launch([checked_build / "apexflow-solve", deck, *flags], ranks)
        done = subprocess.run(**command, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stderr
        return read_solution(deck.parent)

    return run


def test_a_new_boundary_flux_and_reconstruction_give_the_oblique_shock(tmp_path, solve_with):
    changes = {"'farfield'": "'supersonic-inflow'", "'roe'": "'hll'", "'muscl'": "'first-order'"}
    solution = solve_with(apexflow.prepare(wedge(tmp_path, {}), tmp_path / "run"), changes)
    pressure = GAMMA * joined(solution, "pressure")[:, :, 0]
    assert pressure[-8:, 0] == pytest.approx(WEDGE_PRESSURE, rel=0.01)
    assert np.diff(pressure[:, 8]).min() > -1e-6  # first order has no overshoot


def test_a_closure_of_seven_variables_carries_each_as_it_carries_k_and_omega(tmp_path, solve_with):
    points = box((24, 16), (1.0, 0.1))
    points[..., 1] = 0.1 * np.expm1(70 * points[..., 1]) / np.expm1(7)
    walls = sides(2, imin="inflow", imax="outflow", jmin="wall", jmax="farfield")
    settings = {"model.turbulence": "wilcox1988", "flow.reynolds": 1e6, "solve.max_iterations": 15}
    # A first guess keeps the cold start from seeding k alone.
    case = make_case(tmp_path, split(points, 2), walls, settings, initial=lambda x, y, z: {"density": 1 + 0 * x})
    longer = {"max_iterations = 15": "max_iterations = 25"}
    two = solve_with(apexflow.prepare(case, tmp_path / "two"), longer, ranks=2)
    deck = apexflow.prepare(case, tmp_path / "seven")
    solve_with(deck, {"'wilcox1988'": "'seven-equation'"}, ranks=2)
    seven = solve_with(deck, longer, "--restart", ranks=2)
    assert joined(two, "k").max() > 10 * joined(two, "k")[0, -1]
    for name in ("k", "omega", "omega_3", "k_4", "k_5", "omega_6", "k_7"):
        assert joined(seven, name) == pytest.approx(joined(two, name.partition("_")[0]), rel=1e-12, abs=0)
    assert history(tmp_path / "seven")["CD"] == pytest.approx(history(tmp_path / "two")["CD"], rel=1e-12)
