"""The states that inflows and outflows are given hold at any reference Mach number (NACA Report 1135)."""

import numpy as np
import pytest

from exact_flows import GAMMA, box, joined, make_case, sides, solve


def duct(folder, mach, inflow, outflow, widening=0.0, **settings):
    """The pressure, Mach number and total temperature along an inviscid duct, over the free stream's static values."""
    points = box((60, 1), (1.0, 0.02))  # one cell across, so that a shock stays plane
    points[..., 1] *= 1 + widening * points[..., 0]
    ends = [{"face": "imin", "type": "inflow", **inflow}, {"face": "imax", "type": "outflow", **outflow}]
    stop = {"solve.load_tolerance": 0, "solve.residual_drop": 7, "solve.max_iterations": 4000}
    tables = {"flow.mach": mach, "model.equations": "euler"} | stop | settings
    solution = solve(make_case(folder, [points], ends + sides(j="symmetry"), tables), folder / "run")
    density, speed, pressure = (joined(solution, name)[:, 0, 0] for name in ("density", "velocity_x", "pressure"))
    temperature = GAMMA * pressure / density
    return GAMMA * pressure, speed / np.sqrt(temperature), temperature + (GAMMA - 1) / 2 * speed**2


def total_over_static(mach):
    return (1 + (GAMMA - 1) / 2 * mach**2) ** (GAMMA / (GAMMA - 1))


@pytest.mark.parametrize("mach", [0.2, 0.99, 1.0, 1.2])
def test_a_subsonic_duct_has_the_totals_that_were_asked_for(tmp_path, mach):
    inflow = {"pressure_ratio": 1.5, "temperature_ratio": 1.2}
    pressure, local_mach, total_temperature = duct(tmp_path, mach, inflow, {"pressure_ratio": 1.3})
    assert pressure == pytest.approx(1.3, rel=1e-4)
    assert pressure * total_over_static(local_mach) == pytest.approx(1.5, rel=1e-4)
    assert total_temperature == pytest.approx(1.2, rel=1e-4)


@pytest.mark.parametrize("mach", [1.5, 3.0])
def test_a_supersonic_duct_has_those_totals_at_the_reference_mach_number(tmp_path, mach):
    inflow = {"pressure_ratio": 2 * total_over_static(mach), "temperature_ratio": 2.5}
    pressure, local_mach, total_temperature = duct(tmp_path, mach, inflow, {})
    assert pressure == pytest.approx(2, rel=1e-4)
    assert local_mach == pytest.approx(mach, rel=1e-4)
    assert total_temperature == pytest.approx(2.5, rel=1e-4)


@pytest.mark.parametrize("mach", [2.0, 3.0])
def test_a_back_pressure_that_no_supersonic_flow_can_meet_unstarts_the_duct(tmp_path, mach):
    total = total_over_static(mach)
    pressure, local_mach, _ = duct(tmp_path, mach, {"pressure_ratio": total}, {"pressure_ratio": 0.85 * total})
    assert pressure == pytest.approx(0.85 * total, rel=1e-4)
    assert total_over_static(local_mach) == pytest.approx(1 / 0.85, rel=1e-4)


def test_a_back_pressure_holds_a_normal_shock_in_a_widening_duct(tmp_path):
    """From Mach 1.5 (A/A* = 1.1762) the duct reaches Mach 2 (1.6875) at x = 0.543. The shock there keeps 0.7209 of the
    total pressure, so the exit has A/A* = 1.5262, Mach 0.4207 and 2.343 times the inflow's static pressure."""
    _, local_mach, _ = duct(tmp_path, 1.5, {}, {"pressure_ratio": 2.343}, widening=0.8)
    assert np.count_nonzero(local_mach > 1) / 60 == pytest.approx(0.543, abs=0.03)
    assert local_mach[-1] == pytest.approx(0.4207, rel=0.02)
