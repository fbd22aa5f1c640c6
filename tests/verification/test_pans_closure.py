"""PANS against its parent closure and against closed forms."""

import numpy as np
import pytest
from test_closures import plate_case, plate_points

from apexflow import Case, InputError
from exact_flows import box, make_case, sides, solve

MACH, K, OMEGA, BETA_STAR = 0.5, 1e-3, 5.0, 0.09
# Gamma and beta; SST has its outer ones far from walls.
CONSTANTS = {"wilcox1988": (5 / 9, 0.075), "wilcox2006": (0.52, 0.0708), "sst": (0.44035, 0.0828)}
STEPS = {"time.step": 0.01, "time.steps": 50, "time.tolerance": 0, "time.max_subiterations": 6}
TIME = 0.5 / MACH


def still_air(folder, closure, pans, k=lambda x: K, settings=()):
    settings = {"flow.mach": MACH, "flow.reynolds": 1e8, "model.turbulence": closure} | STEPS | dict(settings)
    settings |= {f"model.pans.{key}": value for key, value in pans.items()}
    boundaries = sides(i="periodic", j="periodic")
    return make_case(
        folder, [box((32, 2), (1, 0.05))], boundaries, settings, lambda x, y, z: {"k": k(x), "omega": OMEGA}
    )


def fields(case, folder, **options):
    return solve(case, folder, **options).blocks[0].fields


@pytest.mark.parametrize("closure", CONSTANTS)
@pytest.mark.parametrize(("fk", "fe"), [(0.5, 1.0), (0.2, 0.6)])
def test_decay_follows_the_closed_form(tmp_path, closure, fk, fe):
    gamma, beta = CONSTANTS[closure]
    beta = gamma * BETA_STAR + (beta - gamma * BETA_STAR) * fk / fe
    age = 1 + beta * OMEGA * fe / fk * TIME
    found = fields(still_air(tmp_path, closure, {"fk": fk, "fe": fe}), tmp_path / "run")
    assert found["omega"] == pytest.approx(OMEGA * fe / fk / age, rel=3e-3)
    assert found["k"] == pytest.approx(fk * K * age ** (-BETA_STAR / beta), rel=3e-3)


@pytest.mark.parametrize(("transport", "factor"), [("zero", 4), ("maximum", 1)])
def test_a_ripple_of_k_diffuses_at_the_rate_of_the_transport_model(tmp_path, transport, factor):
    pans = {"fk": 0.5, "transport": transport}
    case = still_air(tmp_path, "wilcox1988", pans, lambda x: 100 * K * (1 + 0.01 * np.sin(2 * np.pi * x)))
    k = fields(case, tmp_path / "run")["k"]
    times, beta = np.linspace(0, TIME, 201), 0.0625
    viscosity = 100 * K / OMEGA / 4 * (1 + beta * 2 * OMEGA * times) ** (1 - BETA_STAR / beta)
    exponent = 0.5 * factor * (2 * np.pi) ** 2 * viscosity.mean() * TIME
    assert -np.log(k.std() * np.sqrt(2) / k.mean() / 0.01) == pytest.approx(exponent, rel=0.03)


@pytest.mark.parametrize("closure", ["wilcox1998", "sst"])
def test_fk_of_one_is_the_parent(tmp_path, closure):
    time = {"time.step": 0.05, "time.steps": 3, "time.steady_iterations": 5}
    case = plate_case(tmp_path, closure, time, plate_points(12, 32))
    parent, pans = (
        fields(case, tmp_path / "parent"),
        fields(case.with_settings({"model.pans.fk": 1}), tmp_path / "pans"),
    )
    for name, values in parent.items():
        assert pans[name] == pytest.approx(values, rel=1e-12, abs=0)


def test_fk_follows_the_grid_and_survives_a_restart(tmp_path):
    def k(x):
        return np.where(x < 0.25, 1e-3, np.where(x < 0.5, 0.1, 10.0))

    case = still_air(tmp_path, "wilcox1988", {"fk": 0.2, "follows_grid": True}, k, {"time.steps": 4})
    unbroken = fields(case, tmp_path / "unbroken")
    length = np.sqrt(k((np.arange(32) + 0.5) / 32)) / (BETA_STAR * OMEGA)
    assert unbroken["fk"][:, 0, 0] == pytest.approx(np.clip(3 * (1 / 32 / length) ** (2 / 3), 0.2, 1))

    solve(case.with_settings({"time.steps": 2}), tmp_path / "run")
    with pytest.raises(InputError, match=r"(?i)pans"):
        solve(
            case.with_settings({"model.pans.follows_grid": False, "model.pans.fk": 0.5}), tmp_path / "run", restart=True
        )
    assert fields(case, tmp_path / "run", restart=True)["k"] == pytest.approx(unbroken["k"], rel=1e-9)


@pytest.mark.parametrize(
    ("model", "time", "words"),
    [
        ({"pans": {"fk": 0.5}}, False, r"add a \[time\]"),
        ({"pans": {"fk": 0.8, "fe": 0.5}}, True, "fk cannot be above fe"),
        ({"pans": {"fk": 0.2, "fe": 0.5, "follows_grid": True}}, True, "needs fe = 1"),
        ({"pans": {"fk": 0.5}, "turbulence": "sa"}, True, "not to sa"),
        ({"pans": {"fk": 0.5}, "equations": "euler"}, True, "viscous"),
    ],
)
def test_refusals(model, time, words):
    tables = {"wing": {"planform": "delta", "sweep": 50}, "flow": {"mach": 0.2}, "model": model}
    with pytest.raises(InputError, match=words):
        Case.from_tables(tables | ({"time": {"step": 0.01, "steps": 1}} if time else {}))
