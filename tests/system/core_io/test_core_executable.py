"""apexflow-solve as a real process, built with bounds checks, and the extension that opens the same folder."""

import json
import os
import re
import resource
import signal
import subprocess

import h5py
import numpy as np
import pytest

import apexflow
from apexflow.run.native import NativeSolver, executable

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.errors.ApexflowWarning")

ENDLESS = {"solve.max_iterations": 10**9, "solve.load_tolerance": 0, "solve.residual_drop": 0}
TURBULENT = {"flow.reynolds": 1e6, "grid.cells": [12, 8, 24]}


@pytest.fixture
def prepare(tiny_case, tmp_path):
    def write(settings=None):
        case = apexflow.Case.load(tiny_case, {"solve.max_iterations": 3} | (settings or {}))
        return apexflow.prepare(case, tmp_path / "a café")

    return write


@pytest.fixture
def solve(checked_build, launch):
    def run(*arguments, ranks=1, status=0, **options):
        command = launch([checked_build / "apexflow-solve", *arguments], ranks)
        done = subprocess.run(**command, capture_output=True, text=True, timeout=300, **options)
        assert done.returncode == status, done.stderr
        return done

    return run


def summary(deck):
    return json.loads((deck.parent / "summary.json").read_text())


def iterations(deck):
    return [int(row.split(",")[0]) for row in (deck.parent / "history.csv").read_text().splitlines()[1:]]


@pytest.mark.parametrize(
    ("settings", "ranks", "threads"),
    [
        ({"model.equations": "euler"}, 1, 2),
        ({"model.equations": "thin-layer", "flow.beta": 3}, 3, 1),
        ({"model.turbulence": "wilcox1988", **TURBULENT}, 2, 1),
        ({"model.turbulence": "sst", **TURBULENT}, 1, 1),
        ({"model.turbulence": "sa", **TURBULENT}, 1, 1),
        ({"model.turbulence": "baldwin-lomax", **TURBULENT}, 2, 1),
        (
            {
                "wing.planform": "airfoil",
                "wing.sweep": None,
                "wing.section": "naca0012",
                "grid.cells": None,
                "grid.size": "tiny",
            },
            2,
            1,
        ),
    ],
)
def test_no_index_leaves_its_array(prepare, solve, settings, ranks, threads):
    deck = prepare(settings)
    done = solve(deck, "--threads", threads, ranks=ranks)
    assert f"ranks {ranks}, threads {threads}" in done.stdout
    assert done.stdout.count("unconverged at iteration 3") == done.stderr.count("warning:") == 1
    assert np.isfinite(summary(deck)["CL"])
    deck.write_text(deck.read_text().replace("max_iterations = 3", "max_iterations = 4"))
    solve(deck, "--restart")
    assert iterations(deck) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("settings", "ranks", "threads"),
    [
        ({"model.equations": "euler", "numerics.limiter": "superbee"}, 1, 2),
        ({"model.turbulence": "sst", "flow.mach": 2.5, "numerics.turbulence_order": 2}, 2, 1),
        ({"model.turbulence": "sa", "flow.mach": 0.55, "numerics.reconstruction": "weno5"}, 1, 1),
    ],
)
def test_no_index_leaves_its_array_in_newtons_method(prepare, solve, settings, ranks, threads):
    """So small a CFL number makes defect correction slow enough to be given up."""
    slow = {"numerics.cfl": 0.2, "solve.load_tolerance": 0, "solve.max_iterations": 0}
    deck = prepare(slow | settings)
    solve(deck, "--threads", threads, ranks=ranks)
    while summary(deck)["newton_steps"] < 2:
        done = summary(deck)["iterations"]
        assert done < 400
        more = 2 if summary(deck)["newton_steps"] else 16
        deck.write_text(re.sub(r"max_iterations = \d+", f"max_iterations = {done + more}", deck.read_text()))
        solve(deck, "--restart", "--threads", threads, ranks=ranks)
    solve(deck, "--restart")
    assert np.isfinite(summary(deck)["CL"])


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "no deck is given"),
        (["absent.nml"], "absent.nml: no such file"),
        (["a.nml", "--thread", "2"], "no option --thread"),
        (["a.nml", "--threads", "two"], "not 'two'"),
        (["a.nml", "--threads"], "--threads takes a whole number"),
    ],
)
def test_a_wrong_command_line_is_bad_input(solve, arguments, said):
    assert said in solve(*arguments, status=2).stderr


def test_a_task_that_srun_started_without_mpi_says_so(solve, monkeypatch):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "16")
    assert "--mpi=pmix" in solve("absent.nml", status=2).stderr


def test_results_are_replaced_only_when_asked_and_by_a_sound_deck(prepare, solve):
    deck = prepare()
    solve(deck.parent)
    assert "already holds results" in solve(deck, status=2).stderr
    sound = deck.read_text()
    deck.write_text(sound.replace("'roe'", "'rho'"))
    assert solve(deck, "--overwrite", ranks=2, status=2).stderr.count("rho") == 1
    assert summary(deck)["iterations"] == 3
    deck.write_text(sound.replace("max_iterations = 3", "max_iterations = 2"))
    solve(deck, "--overwrite")
    assert iterations(deck) == [1, 2]


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGTERM, 1), (signal.SIGINT, 1), (signal.SIGUSR1, 2)])
def test_a_signal_leaves_a_checkpoint(prepare, solve, checked_build, launch, number, ranks):
    deck = prepare(ENDLESS)
    command = launch([checked_build / "apexflow-solve", deck], ranks)
    with subprocess.Popen(**command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert any(line.startswith("iteration") for line in process.stdout)
            assert "another run is using" in solve(deck, "--overwrite", status=2).stderr
            process.send_signal(number)
            assert process.wait(120) == 128 + number
        finally:
            process.terminate()
    assert summary(deck)["status"] == "interrupted"
    with h5py.File(deck.parent / "solution.h5") as file:
        assert iterations(deck) == list(range(1, file.attrs["iteration"] + 1))


def test_a_write_that_fails_half_way_is_one_clear_error(prepare, solve):
    deck = prepare()
    done = solve(deck, status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)))
    assert done.stderr == f"error: {deck.parent}/solution.h5 cannot be written: File too large\n"
    assert not list(deck.parent.glob("solution.h5*"))


def test_the_extension_gives_the_fields_that_it_writes(prepare):
    deck = prepare()
    solver = NativeSolver(deck, threads=1)
    solver.advance(10)
    assert (solver.iteration, solver.status) == (3, "unconverged")
    solver.finish()
    with h5py.File(deck.parent / "solution.h5") as file:
        assert np.array_equal(solver.field("pressure"), file["blocks/1/pressure"][...].T)
    for name, block in (("presure", 1), ("pressure", 2)):
        with pytest.raises(apexflow.InputError):
            solver.field(name, block)
    solver.close()
    assert solver.row["CL"] == summary(deck)["CL"]
    with pytest.raises(apexflow.ApexflowError, match="closed"):
        solver.finish()


def test_a_dropped_solver_frees_its_folder(prepare):
    deck = prepare()
    solver = NativeSolver(deck, threads=1)
    with pytest.raises(apexflow.InputError, match="another run"):
        NativeSolver(deck, threads=1)
    del solver
    assert NativeSolver(deck, threads=1).status == "running"


def test_the_executable_is_found_without_the_path(monkeypatch):
    monkeypatch.setenv("PATH", os.defpath)
    assert subprocess.check_output([executable(), "--version"], text=True).startswith("apexflow-solve ")
