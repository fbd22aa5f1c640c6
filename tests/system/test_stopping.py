"""Nothing is lost when a run is stopped, killed or disturbed."""

import csv
import json
import os
import random
import signal
import subprocess
import time
from pathlib import Path

import pytest

import apexflow
from apexflow import ApexflowWarning, Case, InputError
from apexflow.run.native import executable
from apexflow.run.progress import newest_row
from command_line import TINY_CASE

pytestmark = pytest.mark.filterwarnings("ignore:.*unconverged")

ITERATIONS = 150
STEADY = ["model.turbulence=wilcox1988", "flow.reynolds=1e5", "solve.load_tolerance=0", "solve.residual_drop=99"]
ENDLESS = ["--no-report", *(word for item in [*STEADY, "solve.max_iterations=10000000"] for word in ("--set", item))]


def solve(case_file, folder, *settings, iterations=ITERATIONS, **options):
    case = Case.load(case_file, [*STEADY, f"solve.max_iterations={iterations}", *settings])
    return apexflow.run(case, folder, threads=1, report=False, **options)


def history(folder):
    with (folder / "history.csv").open() as file:
        return [(int(row["iteration"]), row["residual"], row["CL"]) for row in csv.DictReader(file)]


def wait_for_iteration(process, folder, iteration):
    deadline = time.monotonic() + 300
    while newest_row(folder / "history.csv").get("iteration", 0) < iteration:
        assert process.poll() is None or process.returncode == 0, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "tiny.toml").write_text(TINY_CASE)
    solve(folder / "tiny.toml", folder)
    return history(folder)


def test_restart_equals_an_unbroken_run(tiny_case, tmp_path, unbroken):
    solve(tiny_case, tmp_path, iterations=7)
    assert pytest.approx(float(unbroken[-1][2]), rel=1e-6) == solve(tiny_case, tmp_path, restart=True).loads.CL
    assert history(tmp_path) == unbroken


def test_sigkill_at_random_moments_resumes_to_the_same_answer(tiny_case, tmp_path, unbroken):
    """With a checkpoint at every iteration, many of the kills fall in the middle of one."""
    case = Case.load(tiny_case, [*STEADY, f"solve.max_iterations={ITERATIONS}", "output.checkpoint_every=1"])
    deck, chance = apexflow.prepare(case, tmp_path), random.Random(1)
    for kill in range(8):
        restart = ["--restart"] if kill else []
        with subprocess.Popen([executable(), deck, "--threads", "1", *restart], stdout=subprocess.DEVNULL) as process:
            wait_for_iteration(process, tmp_path, 3 + 8 * kill)
            time.sleep(chance.uniform(0, 0.01))
            process.kill()
    assert pytest.approx(float(unbroken[-1][2]), rel=1e-6) == solve(tiny_case, tmp_path, restart=True).loads.CL
    assert [row[0] for row in history(tmp_path)] == list(range(1, ITERATIONS + 1))


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGTERM, 1), (signal.SIGINT, 2)])
def test_signal_leaves_a_checkpoint_and_a_second_run_is_refused(command, tiny_case, tmp_path, number, ranks):
    folder = tmp_path / "run"
    with command.start("run", tiny_case, "-o", folder, "--ranks", ranks, *ENDLESS) as process:
        try:
            wait_for_iteration(process, folder, 3)
            with pytest.raises(InputError, match="Another run"):
                solve(tiny_case, folder, overwrite=True)
        finally:
            process.send_signal(number)
        errors = process.communicate(timeout=300)[1]
    assert (process.returncode, "--restart" in errors) == (128 + number, True), errors
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["status"], summary["iterations"]) == ("interrupted", len(history(folder)))
    stopped = history(folder)
    solve(tiny_case, folder, iterations=len(stopped) + 3, restart=True)
    assert history(folder)[:-3] == stopped


def children(pid):
    return [int(word) for file in Path(f"/proc/{pid}/task").glob("*/children") for word in file.read_text().split()]


def test_sigterm_to_a_whole_job_waits_for_slow_ranks(command, tiny_case, tmp_path):
    """As a scheduler sends it. The ranks are held up, as by a large grid, for longer than mpirun would wait."""
    folder = tmp_path / "run"
    with command.start("run", tiny_case, "-o", folder, "--ranks", 2, *ENDLESS) as process:
        try:
            wait_for_iteration(process, folder, 3)
            (launcher,) = children(process.pid)
            ranks = children(launcher)
            for number, pids in ((signal.SIGSTOP, ranks), (signal.SIGTERM, [process.pid, launcher, *ranks])):
                for pid in pids:
                    os.kill(pid, number)
            for number in [signal.SIGSTOP] * 1200 + [signal.SIGCONT]:
                time.sleep(0.002)
                for pid in ranks:
                    os.kill(pid, number)
            errors = process.communicate(timeout=300)[1]
        finally:
            process.kill()
    assert process.returncode == 128 + signal.SIGTERM, errors
    assert apexflow.Result.load(folder).solution.attributes["iteration"] == len(history(folder))


def test_killing_the_command_ends_its_ranks(command, tiny_case, tmp_path):
    folder = tmp_path / "run"
    with command.start(
        "run", tiny_case, "-o", folder, "--ranks", 2, *ENDLESS, "--set", "solve.wall_time=600"
    ) as process:
        try:
            wait_for_iteration(process, folder, 3)
        finally:
            process.kill()
    for _ in range(600):
        try:
            assert solve(tiny_case, folder, iterations=2, overwrite=True).summary["iterations"] == 2
            return
        except InputError:
            time.sleep(0.1)
    pytest.fail("the ranks still hold the folder")


def test_wall_time_stops_with_a_checkpoint(tiny_case, tmp_path, unbroken):
    with pytest.warns(ApexflowWarning, match="wall time"):
        assert solve(tiny_case, tmp_path, "solve.wall_time=1e-3").status == "interrupted"
    solve(tiny_case, tmp_path, restart=True)
    assert history(tmp_path) == unbroken


@pytest.mark.parametrize("damage", ["cut short", "overwritten"])
def test_damaged_checkpoint_is_refused_and_kept(tiny_case, tmp_path, damage):
    solve(tiny_case, tmp_path, iterations=3)
    content = (tmp_path / "solution.h5").read_bytes()
    quarter = len(content) // 4
    content = content[:quarter] + (b"" if damage == "cut short" else b"\xff" * 2 * quarter + content[3 * quarter :])
    (tmp_path / "solution.h5").write_bytes(content)
    with pytest.raises(InputError, match=r"solution\.h5"):
        solve(tiny_case, tmp_path, restart=True)
    assert (tmp_path / "solution.h5").read_bytes() == content
    assert len(history(tmp_path)) == 3


def test_solver_itself_refuses_a_restart_on_another_grid(tiny_case, tmp_path):
    solve(tiny_case, tmp_path / "old", iterations=3)
    deck = apexflow.prepare(Case.load(tiny_case, [*STEADY, "wing.sweep=71"]), tmp_path / "new")
    os.replace(tmp_path / "old/solution.h5", tmp_path / "new/solution.h5")
    job = subprocess.run([executable(), deck, "--restart"], capture_output=True, text=True)
    assert (job.returncode, "grid" in job.stderr) == (2, True), job.stderr


def test_start_from_another_angle_and_closure_reaches_the_same_flow(tiny_case, tmp_path):
    solve(tiny_case, tmp_path / "old", "flow.alpha=3", "model.turbulence=sa", iterations=30)
    settled = ["solve.load_tolerance=1e-6"]
    cold = solve(tiny_case, tmp_path / "cold", *settled, iterations=2000)
    warm = solve(tiny_case, tmp_path / "warm", *settled, f"solve.start_from={tmp_path / 'old'}", iterations=2000)
    assert (warm.status, warm.loads.CL) == ("converged", pytest.approx(cold.loads.CL, rel=1e-4))


@pytest.mark.parametrize("ranks", [1, 2])
def test_checkpoint_that_cannot_be_written_ends_the_run_and_keeps_the_last(command, tiny_case, tmp_path, ranks):
    folder = tmp_path / "run"
    solve(tiny_case, folder, iterations=3)
    checkpoint = (folder / "solution.h5").read_bytes()
    options = ["--restart", "--ranks", ranks, *ENDLESS, "--set", "output.checkpoint_every=10000000"]
    with command.start("run", tiny_case, "-o", folder, *options) as process:
        try:
            wait_for_iteration(process, folder, 4)
            (folder / "solution.h5.part/file").mkdir(parents=True)  # in the way of the next one, even for root
        finally:
            process.terminate()
        errors = process.communicate(timeout=300)[1]
    assert (process.returncode, errors.count("error:")) == (1, 1), errors
    assert (folder / "solution.h5").read_bytes() == checkpoint
