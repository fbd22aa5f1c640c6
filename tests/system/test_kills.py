"""SIGKILL loses nothing in a time-accurate run either, whatever the rank count that takes it up."""

import random
import subprocess
import time

import pytest
from test_stopping import wait_for_iteration

import apexflow
from apexflow import Case
from apexflow.run.native import executable
from exact_flows import history

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

STEPS = 12
SHARED = {
    "wing": {"sweep": 75.0},
    "grid": {"cells": [12, 8, 8]},
    "flow": {"mach": 0.3, "alpha": 10.0, "reynolds": 1e4},
    "model": {"equations": "euler"},
    "time": {"step": 0.05, "steps": STEPS, "tolerance": 1e-3, "max_subiterations": 30, "steady_iterations": 30},
    "output": {"checkpoint_every": 1},
}
KINDS = {
    "pans": {"model": {"pans": {"fk": 0.5}}, "output": {"checkpoint_every": 1, "average_from": 0.1}},
    "free roll": {"motion": {"type": "free-roll", "inertia": 1.0, "initial_roll": 10.0}},
    "tunnel": {
        "grid": {"cells": [20, 8, 8], "wing_cells": 6},
        "tunnel": {"width": 2.0, "height": 1.4, "free_air": False},
        "motion": {"type": "pitch", "amplitude": 1.0, "reduced_frequency": 3.5},
    },
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_killed_run_resumes_on_other_ranks(tmp_path, kind):
    case, chance = Case.from_tables(SHARED | KINDS[kind]), random.Random(2)
    with apexflow.Solver(case, tmp_path / "unbroken", threads=1) as solver:
        solver.advance(STEPS)
    deck = apexflow.prepare(case, tmp_path / "killed")
    for step, options in ((3, []), (5, ["--restart"]), (7, ["--restart"])):
        with subprocess.Popen([executable(), deck, "--threads", "1", *options], stdout=subprocess.DEVNULL) as process:
            wait_for_iteration(process, deck.parent, step)
            time.sleep(chance.uniform(0, 0.005))
            process.kill()
    assert apexflow.run(case, deck.parent, ranks=2, threads=1, restart=True, report=False).status == "finished"
    killed, unbroken = history(deck.parent), history(tmp_path / "unbroken")
    assert list(killed["iteration"]) == list(range(1, STEPS + 1))
    for name in {"time", "CL", "CD", "Cm", "Croll", "roll", "pitch"} & set(unbroken.dtype.names):
        assert killed[name] == pytest.approx(unbroken[name], rel=1e-3, abs=1e-5), name
