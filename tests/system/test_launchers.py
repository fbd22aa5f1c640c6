"""--ranks starts, stops and reports rightly under every kind of mpirun.

Beside the machine's own, there are stand-ins that behave as the other launchers were seen to, and hand the work to it.
"""

import json
import os
import shlex
import signal
import subprocess
import time
from pathlib import Path

import pytest

import apexflow
from apexflow.run.native import executable
from apexflow.run.progress import newest_row
from apexflow.run.ranks import mpirun_command, mpirun_environment

ENDLESS = [
    f"solve.{key}" for key in ("load_tolerance=0", "residual_drop=99", "max_iterations=9999999", "wall_time=300")
]
OPTIONS = ["-o", "run", "--no-report", *(word for setting in ENDLESS for word in ("--set", setting))]
RULE = "-" * 74

# Each has its --version, the options that it knows beside -n, and how it starts "$@" with the real launcher.
STAND_INS = {
    "open-mpi-5": ("mpirun (Open MPI) 5.0.11", "--oversubscribe) shift;; --bind-to) shift 2;;", 'exec {real} "$@"'),
    "intel": ("Intel(R) MPI Library for Linux* OS, Version 2021.18", "", '{real} "$@" <&0\nexit $?'),
    # The ranks cannot be found, as if they were on other nodes.
    "remote": ("HYDRA build details:", "", '{real} env -u APEXFLOW_JOB "$@" <&0\nexit $?'),
}


def install(command, monkeypatch, version, options, start):
    script = command.folder / "bin" / "mpirun"
    script.parent.mkdir()
    script.write_text(f"""#!/bin/sh
while :; do
  case $1 in
    --version) echo '{version}'; exit;;
    -n) shift 2;;
    {options}
    -*) echo "mpirun: unknown option $1" >&2; exit 1;;
    *) break;;
  esac
done
{start.format(real=shlex.join(mpirun_command(2)))}
""")
    script.chmod(0o755)
    command.environment["PATH"] = f"{script.parent}{os.pathsep}{os.environ['PATH']}"
    monkeypatch.setenv("PATH", command.environment["PATH"])


@pytest.fixture
def launcher(request, command, monkeypatch):
    if request.param != "own":
        install(command, monkeypatch, *STAND_INS[request.param])


def under(*kinds):
    return pytest.mark.parametrize("launcher", kinds, indirect=True)


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def processes_naming(path):
    found = []
    for entry in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            found += [int(entry.parent.name)] * (bytes(path) in entry.read_bytes().split(b"\0"))
        except OSError:
            continue
    return found


@pytest.fixture
def running(launcher, command, tiny_case, tmp_path):
    """A run on two ranks that is under way, in the folder `run`."""
    with command.start("run", tiny_case, "--ranks", 2, *OPTIONS) as process:
        try:
            wait_until(lambda: newest_row(tmp_path / "run/history.csv") or process.poll() is not None)
            assert process.poll() is None, process.communicate()
            yield process
        finally:
            process.kill()


def assert_stopped_with_checkpoint(process, folder, number):
    errors = process.communicate(timeout=200)[1]
    assert processes_naming(folder / "solver.nml") == []
    assert (process.returncode, "--restart" in errors) == (128 + number, True), errors
    assert_checkpoint(folder)


def assert_checkpoint(folder):
    assert json.loads((folder / "summary.json").read_text())["status"] == "interrupted"
    last = newest_row(folder / "history.csv")["iteration"]
    assert apexflow.Result.load(folder).solution.attributes["iteration"] == last


@under("open-mpi-5", "remote")
def test_a_signal_stops_the_ranks_with_a_checkpoint(running, tmp_path):
    running.terminate()
    assert_stopped_with_checkpoint(running, tmp_path / "run", signal.SIGTERM)


@under("intel")
def test_a_scheduler_may_send_sigusr1_to_every_process(running, tmp_path):
    for pid in [running.pid, *processes_naming(tmp_path / "run/solver.nml")]:
        os.kill(pid, signal.SIGUSR1)
    assert_stopped_with_checkpoint(running, tmp_path / "run", signal.SIGUSR1)


@under("intel")
def test_no_rank_outlives_a_killed_command(running, tmp_path):
    running.kill()
    wait_until(lambda: not processes_naming(tmp_path / "run/solver.nml"))


@under("own")
def test_a_killed_rank_is_a_failure(running, tmp_path):
    launched = processes_naming(tmp_path / "run/solver.nml")
    rank = max(pid for pid in launched if Path(f"/proc/{pid}/comm").read_text() == "apexflow-solve\n")
    os.kill(rank, signal.SIGKILL)
    errors = running.communicate(timeout=200)[1]
    assert (running.returncode, "The solver ended with status" in errors) == (1, True), errors
    assert processes_naming(tmp_path / "run/solver.nml") == []


@under("intel")
@pytest.mark.parametrize("program", ["executable", "command"])
def test_the_ranks_stop_when_a_signal_kills_the_script_that_started_them(launcher, command, tiny_case, program):
    folder = command.folder / "run"
    deck = apexflow.prepare(apexflow.Case.load(tiny_case, ENDLESS), folder)
    words = [executable(), deck] if program == "executable" else [*command.program, "run", tiny_case, *OPTIONS]
    environment = mpirun_environment(1) | command.environment
    with subprocess.Popen(["mpirun", *words], cwd=command.folder, env=environment, stdin=subprocess.DEVNULL) as script:
        wait_until(lambda: newest_row(folder / "history.csv") or script.poll() is not None)
        script.send_signal(signal.SIGUSR1)
        wait_until(lambda: not processes_naming(deck) and not processes_naming(tiny_case))
    assert_checkpoint(folder)


@under("intel")
def test_the_error_of_the_solver_comes_without_the_notices_of_the_launcher(launcher, tiny_case, tmp_path):
    case = apexflow.Case.load(tiny_case)
    solution = apexflow.prepare(case, tmp_path / "run").with_name("solution.h5")
    solution.write_text("damaged")
    with pytest.raises(apexflow.InputError) as refusal:
        apexflow.run(case, solution.parent, ranks=2, restart=True)
    assert str(refusal.value) == f"{solution} cannot be opened: it is damaged, cut short or no HDF5 file"


@pytest.mark.parametrize(
    ("start", "said"),
    [
        (f"printf '%s\\n' {RULE} 'No host answers' {RULE} >&2; exit 3", "No host answers"),
        (f"echo iteration 1; printf '%s\\n' {'=' * 83} '=   BAD TERMINATION'; exit 2", "BAD TERMINATION"),
    ],
)
def test_a_failure_of_the_launcher_is_neither_bad_input_nor_a_blow_up(command, monkeypatch, tiny_case, start, said):
    install(command, monkeypatch, "HYDRA build details:", "", start)
    with pytest.raises(apexflow.ApexflowError, match=said) as failure:
        apexflow.run(apexflow.Case.load(tiny_case), command.folder / "run", ranks=2)
    assert failure.type is apexflow.ApexflowError


def test_the_launcher_of_another_mpi_is_refused(tiny_case, tmp_path):
    """It tells each process of the others in a way that this MPI does not read."""
    deck = apexflow.prepare(apexflow.Case.load(tiny_case), tmp_path / "run")
    environment = mpirun_environment(1) | {"MV2_COMM_WORLD_SIZE": "2"}
    job = subprocess.run([executable(), deck], env=environment, capture_output=True, text=True, timeout=200)
    assert (job.returncode, "another MPI" in job.stderr) == (2, True), job.stderr
    assert not deck.with_name("history.csv").exists()
