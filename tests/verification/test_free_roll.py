"""Free roll, flaps and their laws, against exact motions; and the analysis of wing rock."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import apexflow
from apexflow.analysis import wing_rock
from exact_flows import box, history, make_case, orders, sides, solve

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

MACH = 1.4
CONE = {
    "wing": {"sweep": 80.0},
    "grid": {"topology": "conical", "cells": [8, 8]},
    "flow": {"mach": MACH, "alpha": 10.0},
    "model": {"equations": "euler"},
    "time": {"step": 0.02, "steps": 100, "steady_iterations": 10, "max_subiterations": 1},
}
HEAVY = 1e9  # a wing so heavy that the air does not move it
SINE = {"law": "sine", "amplitude": 30.0, "reduced_frequency": 1.0}  # omega is 3


def run(folder, motion, settings=(), **tables):
    solve(
        apexflow.Case.from_tables(CONE | {"motion": {"type": "free-roll"} | motion} | tables).with_settings(settings),
        folder,
    )
    return history(folder)


def test_without_air_load_the_roll_is_the_damped_oscillator(tmp_path):
    inertia, damping, stiffness, mach = 0.285, 0.15, 0.74, 0.3
    motion = {"type": "free-roll", "inertia": inertia, "damping": damping, "stiffness": stiffness, "initial_roll": 10.0}
    settings = {"motion": motion, "time.step": 0.03, "time.steps": 100, "flow.mach": mach, "model.equations": "euler"}
    empty = make_case(tmp_path, [box((2, 2, 2))], sides(i="farfield", j="farfield", k="farfield"), settings)
    solve(empty, tmp_path / "run")
    found = history(tmp_path / "run")
    time, decay = found["time"] / mach, damping / (2 * inertia)
    omega = np.sqrt(stiffness / inertia - decay**2)
    exact = 10 * np.exp(-decay * time) * (np.cos(omega * time) + decay / omega * np.sin(omega * time))
    assert found["roll"] == pytest.approx(exact, abs=1e-5)
    cycle = wing_rock.find_cycles({name: found[name] for name in found.dtype.names}, damping * mach)[0]
    assert cycle.period == pytest.approx(2 * np.pi / omega * mach, rel=1e-4)
    lost = (
        stiffness / 2 * np.radians(10) ** 2 * np.exp(-4 * np.pi * decay / omega) * -np.expm1(-4 * np.pi * decay / omega)
    )
    assert cycle.bearing_work == pytest.approx(lost, rel=1e-3)


def test_si_units_are_newtons_law(tmp_path):
    si = {"units": "si", "length": 2.0, "density": 0.9, "inertia": 3.0, "damping": 40.0, "stiffness": 9000.0}
    found = run(tmp_path, si | {"initial_roll": 20.0, "initial_rate": 1.0}, {"time.steps": 60})
    speed, half_span = MACH * 340.294, 2.0 * np.tan(np.radians(10))
    moment = found["Croll"] * 0.5 * 0.9 * speed**2 * (2.0 * half_span) * (2 * half_span)
    seconds, angle, rate = (
        found["time"] * 2.0 / speed,
        np.radians(found["roll"]),
        np.radians(found["roll_rate"]) * speed / 2.0,
    )
    assert found["roll_rate"][0] == pytest.approx(1.0, abs=0.1)
    rest = 3.0 * np.gradient(rate, seconds) + 40.0 * rate + 9000.0 * angle
    assert rest[10:-1] == pytest.approx(moment[10:-1], rel=0.02)


def test_flow_and_roll_are_coupled_to_second_order(tmp_path):
    ends = []
    for steps in (10, 20, 40, 80):
        clock = {"step": 2.0 / steps, "steps": steps, "tolerance": 1e-4, "max_subiterations": 30}
        motion = {"inertia": 0.02, "stiffness": 0.05, "initial_roll": 10.0}
        ends.append(run(tmp_path / str(steps), motion, time=clock)["roll"][-1])
    assert orders(np.abs(np.diff(ends))) == pytest.approx([2, 2], abs=0.3)


def plates(angles, rates, hinge=0.7, width=0.3):
    """The angular momentum of a unit mass in the middle of each flap, and of a wing with an inertia of 1."""
    (roll, right, left), (roll_rate, right_rate, left_rate) = angles, rates
    momentum = roll_rate
    for flap, flap_rate in ((right, right_rate), (left, left_rate)):
        inner, outer = hinge * np.exp(1j * roll), width / 2 * np.exp(1j * (roll + flap))
        velocity = 1j * (inner * roll_rate + outer * (roll_rate + flap_rate))
        momentum = momentum + (np.conj(inner + outer) * velocity).imag
    return momentum


@pytest.mark.parametrize("antisymmetric", [True, False])
def test_wing_and_flaps_keep_their_angular_momentum(tmp_path, antisymmetric):
    flaps = SINE | {"inertia": 0.15**2 * HEAVY, "coupling": 0.7 * 0.15 * HEAVY, "antisymmetric": antisymmetric}
    found = run(tmp_path, {"inertia": (1 + 2 * 0.85**2) * HEAVY, "initial_rate": 10.0}, flaps=flaps)
    side = 1 if antisymmetric else -1
    angles, rates = (
        np.radians([found[a], found[b], side * found[b]]) for a, b in (("roll", "flap"), ("roll_rate", "flap_rate"))
    )
    assert plates(angles, rates) == pytest.approx((1 + 2 * 0.85**2) * np.radians(10), rel=1e-6)
    assert np.gradient(found["roll"], 0.02)[2:-1] == pytest.approx(found["roll_rate"][2:-1], abs=0.03)


def test_linearized_flaps_turn_the_wing_back_in_proportion(tmp_path):
    flaps = SINE | {"inertia": 0.02 * HEAVY, "coupling": 0.1 * HEAVY, "linearized": True, "start": 0.5, "decay": 2.0}
    found = run(tmp_path, {"inertia": HEAVY, "initial_roll": 0.0}, flaps=flaps)
    elapsed = np.maximum(found["time"] - 0.5, 0)
    assert found["flap"] == pytest.approx(30 * np.sin(3 * elapsed) / (1 + 2 * elapsed), abs=1e-9)
    assert found["roll"] == pytest.approx(-0.24 * found["flap"], abs=1e-6)


def test_a_callback_can_do_what_the_feedback_law_does(tmp_path):
    motion, span = {"type": "free-roll", "inertia": HEAVY, "stiffness": 2 * HEAVY, "initial_roll": 20.0}, 0.352654
    law = run(tmp_path / "law", motion, flaps={"law": "roll-rate", "gain": 3.0, "limit": 8.0})
    assert law["flap"] == pytest.approx(np.clip(3 * law["roll_rate"] * span / 2, -8, 8), abs=1e-4)
    angles = iter(law["flap"])
    case = apexflow.Case.from_tables(CONE | {"motion": motion, "flaps": {"law": "callback"}})
    called = apexflow.run(case, tmp_path / "called", control=lambda row: next(angles), threads=1, report=False)
    assert called.history["Croll"] == pytest.approx(law["Croll"], abs=1e-7)
    with pytest.raises(apexflow.InputError, match="go together"):
        apexflow.run(case, tmp_path / "forgotten")
    with pytest.raises(apexflow.InputError, match="number of degrees"):
        apexflow.run(case, tmp_path / "none", control=lambda row: None)


def test_too_light_a_wing_stops_with_the_cure(tmp_path):
    with pytest.raises(apexflow.InputError, match="inertia and its units"):
        run(tmp_path, {"inertia": 1e-9, "initial_roll": 10.0})


def test_the_analysis_recovers_a_known_model():
    """Van der Pol's weak oscillator has an amplitude of 2 sqrt(-a2 / a4)."""
    known = np.array([-1.0, 0.05, 0, -0.8, 0, 0, 0, 0, 0, 0, 0, 0])
    time = np.linspace(0, 400, 4001)

    def moment(angle, rate):
        return -angle + 0.05 * rate - 0.8 * angle**2 * rate

    angle, rate = solve_ivp(lambda _, y: [y[1], moment(*y)], (0, 400), [0.02, 0], t_eval=time, rtol=1e-9, atol=1e-12).y
    record = {"time": time, "roll": np.degrees(angle), "roll_rate": np.degrees(rate), "Croll": moment(angle, rate)}
    found = wing_rock.rock_findings(record, {"damping": 0.0})
    assert found["motion"] == "limit cycle"
    assert (found["amplitude"], found["period"]) == pytest.approx((np.degrees(0.5), 2 * np.pi), rel=1e-3)
    assert found["air_work"] == pytest.approx(0, abs=1e-5)
    assert found["fit"]["coefficients"] == pytest.approx(known, abs=1e-7)
    fit = wing_rock.fit_history(record)
    assert fit.restoring(angle, rate) == pytest.approx(-angle, abs=1e-8)
    assert fit.damping(angle, rate) == pytest.approx(record["Croll"] + angle, abs=1e-8)
    early = {name: column[:400] for name, column in record.items()}
    assert wing_rock.rock_findings(early, {"damping": 0.0})["motion"] == "growing"
    small = wing_rock.find_cycles(early, 0.0)[0]
    assert small.air_work == pytest.approx(np.pi * 0.05 * np.radians(small.amplitude) ** 2, rel=0.03)


def test_a_cone_rocks_as_its_forced_runs_predict(tmp_path):
    motion = {"type": "free-roll", "inertia": 0.2, "initial_roll": 12.0}
    tables = {"grid": {"topology": "conical", "cells": [24, 48]}, "flow": {"mach": MACH, "alpha": 35.0}}
    case = apexflow.Case.from_tables(CONE | tables | {"motion": motion, "time": {"step": 0.5, "steps": 150}})
    apexflow.run(case, tmp_path / "free", threads=1, report=False)
    free = json.loads((tmp_path / "free/summary.json").read_text())["free_roll"]
    forced = apexflow.predict_rock(case, tmp_path / "forced", (5, 20), threads=1)
    assert (forced.amplitude, forced.period) == pytest.approx((free["amplitude"], free["period"]), rel=0.1)
    assert free["highest"] == pytest.approx(-free["lowest"], rel=0.03)

    from apexflow.report.overlay import Overlay
    from apexflow.report.sections.wing_rock import parts

    result = apexflow.Result.load(tmp_path / "free")
    assert [part.name for part in parts(result, Overlay((), {})) if hasattr(part, "png")] == [
        "free_roll",
        "moment_fit",
        "cores",
    ]
    # The vortex of the wing that is down, into the wind, lies further inboard.
    lowest = result.history["roll"].argmax()
    assert 0 < result.history["right_y"][lowest] < -result.history["left_y"][lowest] < 1.5
