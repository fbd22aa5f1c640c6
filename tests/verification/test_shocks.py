"""The limiters, the shock sensor and the cure of the carbuncle."""

import numpy as np
import pytest

from apexflow import Case, catalog
from apexflow.errors import InputError
from exact_flows import GAMMA, WEDGE_PRESSURE, box, history, joined, make_case, sides, solve, wedge

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

STAR_PRESSURE, STAR_SPEED, SHOCK_SPEED = 0.30313, 0.92745, 1.75216  # Sod's tube, in Toro's (2009) table 4.3
TEXTBOOK = [name for name in catalog.LIMITERS if name != "vector-koren"]


def sod(folder, settings, mach=1.0):
    """Density, speed and pressure at time 0.2, on 100 cells."""

    def initial(x, y, z):
        return {"density": np.where(x < 0.5, 1, 0.125), "pressure": np.where(x < 0.5, 1, 0.1)}

    settings = {"flow.mach": mach, "model.equations": "euler", "time.step": 5e-4 * mach, "time.steps": 400} | settings
    case = make_case(folder, [box((100, 1), (1, 0.01))], sides(i="extrapolate", j="periodic"), settings, initial)
    solution = solve(case, folder / "run")
    return [joined(solution, name).ravel() for name in ("density", "velocity_x", "pressure")]


@pytest.mark.parametrize("limiter", [True, *catalog.LIMITERS])
def test_each_limiter_solves_the_shock_tube(tmp_path, limiter):
    density, speed, pressure = sod(tmp_path, {"numerics.limiter": limiter})
    assert speed[58:78] == pytest.approx(STAR_SPEED, rel=0.01)
    assert np.argmax(pressure < 0.2) == pytest.approx(100 * (0.5 + 0.2 * SHOCK_SPEED), abs=1.01)
    assert pressure[65:].max() < STAR_PRESSURE * (1.01 if limiter in TEXTBOOK else 1.02)
    if limiter in TEXTBOOK:
        assert 0.125 - 1e-4 < density.min() < density.max() < 1 + 1e-4


def test_the_limiters_smear_a_contact_in_the_order_of_their_slopes(tmp_path):
    """Sweby (1984): minmod is the least slope of second order, and superbee the greatest."""
    steepest = [
        -np.diff(sod(tmp_path / name, {"numerics.limiter": name})[0][60:78]).min()
        for name in ("minmod", "van-albada", "van-leer", "mc", "superbee")
    ]
    assert steepest == sorted(set(steepest))


@pytest.mark.parametrize("reconstruction", ["muscl", "weno5"])
def test_a_slow_free_stream_does_not_hide_a_shock(tmp_path, reconstruction):
    *_, pressure = sod(tmp_path, {"numerics.reconstruction": reconstruction}, mach=0.3)
    assert pressure[65:].max() < STAR_PRESSURE * (1.02 if reconstruction == "muscl" else 1.003)


def test_the_default_limiter_leaves_a_slow_vortex_flow_alone(tiny_case, tmp_path):
    lifts = {}
    for limiter in (True, False, "van-albada"):
        settings = {"flow.mach": 0.1, "flow.alpha": 15, "solve.load_tolerance": 1e-7, "numerics.limiter": limiter}
        solve(Case.load(tiny_case, settings), tmp_path / str(limiter))
        lifts[limiter] = history(tmp_path / str(limiter))["CL"][-1]
    assert lifts[True] == pytest.approx(lifts[False], rel=1e-6)
    assert lifts["van-albada"] != pytest.approx(lifts[False], rel=1e-3)


def test_an_oblique_shock_overshoots_by_under_two_percent(tmp_path):
    pressure = GAMMA * solve(wedge(tmp_path, {}), tmp_path / "run").blocks[0].fields["pressure"][20:, :, 0]
    assert 0.99 < pressure.min() < WEDGE_PRESSURE < pressure.max() < 1.02 * WEDGE_PRESSURE


def test_a_bow_shock_has_no_carbuncle(tmp_path):
    """Its spike leaves a recirculation in front of the nose, and a pressure well below Rayleigh's pitot value."""
    angle, height = np.meshgrid(np.linspace(-np.pi / 2, np.pi / 2, 101), np.linspace(0, 2.2, 33), indexing="ij")
    points = np.stack([-(1 + 0.45 * height) * np.cos(angle), (1 + height) * np.sin(angle), 0 * angle], axis=-1)
    boundaries = sides(i="extrapolate", jmin="wall", jmax="farfield")
    case = make_case(tmp_path, [points[:, :, None]], boundaries, {"flow.mach": 4.0, "model.equations": "euler"})
    fields = solve(case, tmp_path / "run").blocks[0].fields
    pitot = (1.2 * 4**2) ** 3.5 * (6 / (7 * 4**2 - 1)) ** 2.5
    assert GAMMA * fields["pressure"][49:51, 0, 0] == pytest.approx(pitot, rel=0.02)
    assert fields["velocity_x"].min() > 0


@pytest.mark.parametrize(
    ("typed", "meant"), [("Van Leer", "van-leer"), ("MINMOD", "minmod"), ("false", False), ("yes", True), (0, False)]
)
def test_a_limiter_is_a_name_or_a_switch(tiny_case, typed, meant):
    assert Case.load(tiny_case, {"numerics.limiter": typed}).numerics.limiter == meant


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"numerics.limiter": "vanlear"}, "Did you mean 'van-leer'.*true, false, minmod"),
        ({"numerics.limiter": "minmod", "numerics.reconstruction": "weno5"}, "is for muscl"),
        ({"numerics.limiter": "minmod", "numerics.flux": "central"}, "is for muscl"),
    ],
)
def test_a_limiter_that_cannot_act_is_refused(tiny_case, settings, said):
    with pytest.raises(InputError, match=said):
        Case.load(tiny_case, settings)
