"""Wings that move: the free stream, the two ways of moving, restarts and folds."""

import json

import numpy as np
import pytest

import apexflow
from apexflow.formats.solution import read_solution
from exact_flows import box, history, make_case, sides, solve, split

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

LOADS = ("CL", "CD", "CY", "CN", "Croll", "Cm", "Cyaw")
DELTA = {
    "wing": {"sweep": 75.0},
    "grid": {"cells": [12, 8, 8], "far_field": 2.0},
    "flow": {"mach": 0.4, "alpha": 10.0, "reynolds": 500.0},
    "model": {"equations": "euler"},
    "time": {"step": 0.05, "steps": 8, "steady_iterations": 20},
}
AIRFOIL = DELTA | {"wing": {"planform": "airfoil", "section": "naca0012"}, "grid": {"cells": [48, 16]}}
CONE = DELTA | {"grid": {"topology": "conical", "cells": [12, 16]}, "flow": {"mach": 1.6, "alpha": 10.0}}
TIGHT = {"time.tolerance": 1e-5, "time.max_subiterations": 40}
ROLL = {"type": "roll", "amplitude": 20.0, "reduced_frequency": 0.5}
FLAPS = {"law": "sine", "amplitude": 10.0, "reduced_frequency": 1.0}


def case_of(tables, **more):
    return apexflow.Case.from_tables(tables | more)


def run(case, folder, **options):
    solve(case, folder, **options)
    return history(folder)


def tumble(folder, columns=("pitch", "roll", "yaw", "x", "y", "z")):
    """A table that moves the wing in every way at once."""
    time = np.linspace(0, 0.6, 121)
    sizes = {"pitch": 6, "roll": 15, "yaw": -5, "x": 0.03, "y": 0.02, "z": -0.04}
    rows = [sizes[name] * (1 - np.cos((4 + number) * time)) / 2 for number, name in enumerate(columns)]
    path = folder / "tumble.csv"
    np.savetxt(path, np.column_stack([time, *rows]), delimiter=",", header=",".join(["time", *columns]), comments="")
    return {"type": "table", "file": path, "center": [0.3, 0.1, 0.0]}


def warped(cells):
    points = box(cells)
    points[..., : len(cells)] += np.random.default_rng(3).uniform(-0.03, 0.03, points.shape)[..., : len(cells)]
    return points


def disturbance(solution):
    """The largest departure from a free stream of Mach 0.5."""
    return max(
        max(
            np.abs(block.velocity - 0.5 * solution.motion["stream"]).max(),
            np.abs(block.fields["density"] - 1).max(),
            np.abs(block.fields["pressure"] - 1 / 1.4).max(),
        )
        for block in solution.blocks
    )


@pytest.mark.parametrize("moving_grid", [False, True])
@pytest.mark.parametrize("cells", [(6, 5), (6, 5, 4)])
def test_a_tumbling_grid_keeps_the_free_stream(tmp_path, cells, moving_grid):
    motion = tumble(tmp_path, ("pitch", "x", "y")) if len(cells) == 2 else tumble(tmp_path)
    first, second = split(warped(cells), 2)
    blocks = [first, second[:, ::-1]]  # one is left-handed
    settings = {"motion": motion | {"moving_grid": moving_grid, "steps_per_cycle": 6}, "flow.alpha": 7.0}
    far = sides(2, **dict.fromkeys("ijk"[: len(cells)], "farfield"))
    case = make_case(tmp_path, blocks, far, settings | {"flow.reynolds": 100.0})
    assert disturbance(solve(case, tmp_path / "run")) < 1e-12
    assert abs(history(tmp_path / "run")["pitch"]).max() > 3


@pytest.mark.parametrize("moving_grid", [False, True])
def test_a_grid_that_deforms_as_it_rolls_keeps_the_free_stream(tmp_path, moving_grid):
    from apexflow.formats.plot3d import write_grid
    from apexflow.run.native import NativeSolver

    points = warped((6, 5, 4))
    settings = {"motion": ROLL | {"moving_grid": moving_grid}, "time": DELTA["time"], "flow.reynolds": 100.0}
    case = make_case(tmp_path, [points], sides(i="farfield", j="farfield", k="farfield"), settings)
    deck = apexflow.prepare(case, tmp_path / "run")
    deck.write_text(deck.read_text() + "&deformation amplitude = 1.0, reduced_frequency = 3.0 /\n")
    write_grid(tmp_path / "run/deformation.x", [points + np.random.default_rng(4).uniform(-0.05, 0.05, points.shape)])
    solver = NativeSolver(deck, threads=1)
    solver.advance(8)
    solver.finish()
    solver.close()
    solution = read_solution(tmp_path / "run")
    assert np.abs(solution.in_wing_axes().blocks[0].points - points).max() > 0.02
    assert disturbance(solution) < 1e-12


@pytest.mark.parametrize("kind", ["airfoil", "laminar delta", "cone with flaps"])
def test_frame_and_moving_grid_give_the_same_loads(tmp_path, kind):
    if kind == "airfoil":
        case = case_of(AIRFOIL, motion=tumble(tmp_path, ("pitch", "x", "y")))
    elif kind == "laminar delta":
        case = case_of(DELTA, motion=tumble(tmp_path), model={"turbulence": "laminar"})
    else:
        case = case_of(CONE, motion=ROLL, flaps=FLAPS)
    case = case.with_settings({"time.tolerance": 1e-3, "time.step": 0.005, "time.steps": 40})
    frame = run(case, tmp_path / "frame")
    grid = run(case.with_settings({"motion.moving_grid": True}), tmp_path / "grid")
    # The grid's speed is a difference in time, which is of first order in the first step.
    for name in LOADS:
        assert grid[name][20:] == pytest.approx(frame[name][20:], abs=0.01 * np.ptp(frame[name]) + 1e-9), name
    fields = [apexflow.Result.load(tmp_path / name).solution.blocks[0] for name in ("frame", "grid")]
    assert fields[0].points == pytest.approx(fields[1].points, abs=1e-12)
    assert fields[0].velocity == pytest.approx(fields[1].velocity, abs=0.01)


@pytest.mark.parametrize("tables", [AIRFOIL, DELTA], ids=["airfoil", "delta"])
def test_sinking_steadily_is_an_angle_of_attack(tmp_path, tables):
    rate, flow = 0.1, tables["flow"] | {"alpha": 0.0}
    table = tmp_path / "sink.csv"
    table.write_text(f"time;{'y' if tables is AIRFOIL else 'z'}\n0;0\n4000,0;{-4000 * rate}\n")
    sinking = run(
        case_of(tables, flow=flow, motion={"type": "table", "file": table}, time={"step": 400.0, "steps": 8}),
        tmp_path / "a",
    )
    tilted = flow | {"alpha": np.degrees(np.arctan(rate)), "mach": 0.4 * np.hypot(1, rate)}
    steady = run(case_of(tables, flow=tilted, time=None), tmp_path / "b")
    assert sinking["CN"][-1] == pytest.approx(steady["CN"][-1] * (1 + rate**2), rel=0.01)


def test_a_ramp_ends_at_the_new_angle_of_attack(tmp_path):
    motion = {"type": "pitch", "shape": "ramp", "amplitude": -6.0, "duration": 100.0, "cycles": 5, "steps_per_cycle": 4}
    ramp = run(case_of(DELTA, motion=motion, time=None), tmp_path / "ramp")
    steady = run(case_of(DELTA, time=None).with_settings({"flow.alpha": 4.0}), tmp_path / "steady")
    assert ramp["pitch"][[1, 3, -1]] == pytest.approx([-3, -6, -6])
    assert ramp["pitch_rate"][[1, 3]] == pytest.approx([-6 / 90, 0])
    for name in ("CL", "CD", "CN", "Cm"):
        assert ramp[name][-1] == pytest.approx(steady[name][-1], rel=2e-3, abs=1e-5)
    assert apexflow.Result.load(tmp_path / "ramp").alpha == pytest.approx(4)


@pytest.mark.parametrize(
    "tables",
    [
        DELTA | {"motion": ROLL | {"moving_grid": True}, "model": {}},
        CONE
        | {
            "motion": {"type": "free-roll", "inertia": 0.02, "initial_roll": 9.0},
            "flaps": {"law": "roll-rate", "gain": 5.0},
        },
        AIRFOIL
        | {
            "motion": ROLL | {"type": "translation", "amplitude": 0.1},
            "deformation": {"mode": "thickness", "amplitude": 0.3, "reduced_frequency": 2.0},
        },
    ],
    ids=["turbulent", "free roll", "pulsating"],
)
def test_a_restart_in_mid_motion_leaves_the_loads_smooth(tmp_path, tables):
    case = case_of(tables)
    whole = run(case, tmp_path / "whole")
    run(case.with_settings({"time.steps": 3}), tmp_path / "parts")
    parts = run(case, tmp_path / "parts", restart=True)
    for name in set(whole.dtype.names) - {"seconds"}:
        assert parts[name] == pytest.approx(whole[name], rel=1e-6, abs=1e-8), name


def test_a_fold_stops_the_run_with_its_place_and_a_checkpoint(tmp_path):
    case = case_of(CONE, flaps={"law": "callback", "rate_limit": 1e4}).with_settings({"time.step": 0.5})
    with pytest.raises(apexflow.InputError, match=r"flap angle of 1\d\d.* fold the grid in block 1, cell \(i, j, k\)"):
        apexflow.run(case, tmp_path, control=lambda row: 170.0 if row["time"] > 1.2 else 2.0, report=False)
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "interrupted"
    assert read_solution(tmp_path).attributes["iteration"] == 3
    result = apexflow.run(case, tmp_path, control=lambda row: 2.0, restart=True, report=False)
    assert result.status == "finished"
    assert result.history["flap"] == pytest.approx(np.full(8, 2.0))


def test_ranks_and_threads_share_a_moving_grid(tmp_path):
    case = case_of(DELTA, motion={"type": "free-roll", "inertia": 0.01, "initial_roll": 10.0}, flaps=FLAPS)
    case = case.with_settings(TIGHT | {"time.steps": 3, "time.steady_iterations": 0})
    alone = run(case, tmp_path / "alone")
    shared = apexflow.run(case, tmp_path / "shared", ranks=2, threads=1, report=False).history
    for name in ("roll", "Croll", "right_y", "left_circulation"):
        assert shared[name] == pytest.approx(alone[name], rel=2e-3, abs=1e-6), name
