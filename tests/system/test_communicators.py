"""Runs under mpirun, on a communicator of mpi4py."""

import json
import subprocess
import sys

import pytest

from apexflow.run.ranks import mpirun_command, mpirun_environment

OPENING = """
import threading, warnings
import mpi4py
mpi4py.rc.thread_level = {level!r}
from mpi4py import MPI
import apexflow
world = MPI.COMM_WORLD
case = apexflow.Case.load("tiny.toml", {{"solve.max_iterations": 3}})
"""


@pytest.fixture
def on_two_ranks(command, tiny_case):
    def run(*arguments):
        return subprocess.run(
            [*mpirun_command(2), sys.executable, *arguments],
            cwd=command.folder,
            env=mpirun_environment(1) | command.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=200,
        )

    return run


def test_without_mpi4py_the_command_says_once_what_to_do(on_two_ranks, tmp_path):
    (tmp_path / "mpi4py.py").write_text("raise ModuleNotFoundError(\"No module named 'mpi4py'\")")
    job = on_two_ranks("-m", "apexflow", "run", "tiny.toml")
    assert job.returncode == 2
    assert job.stderr.count("pip install mpi4py") == job.stderr.count("--ranks 2") == 1
    assert "Traceback" not in job.stderr


def test_the_core_has_a_communicator_of_its_own_on_which_errors_are_fatal(on_two_ranks, tmp_path):
    """The receive would take the core's first message. Under MPICH the handle of a split communicator is negative."""
    script = """
from apexflow.run.communicator import duplicate
comm = world.Split(0, -world.rank)
copies, freed = [], []
key = MPI.Comm.Create_keyval(lambda *given: copies.append(1) or 1, lambda *given: freed.append(1))
comm.Set_attr(key, 1)
waiting = comm.irecv(source=MPI.ANY_SOURCE, tag=MPI.ANY_TAG)
with apexflow.Solver(case, "run", comm=comm) as solver:
    solver.advance(3)
comm.send("mine", 1 - comm.rank)
assert waiting.wait() == "mine"
assert len(copies) == len(freed) > 0
assert comm.Get_errhandler() == MPI.ERRORS_RETURN
own = duplicate(comm)
assert own.Get_errhandler() == MPI.ERRORS_ARE_FATAL
try:
    apexflow.run(case, "none", comm=world.Split(MPI.UNDEFINED))
except apexflow.InputError as error:
    print(error, flush=True)
"""
    job = on_two_ranks("-c", OPENING.format(level="multiple") + script)
    assert job.returncode == 0, job.stderr
    assert json.loads((tmp_path / "run/summary.json").read_text())["iterations"] == 3
    assert job.stdout.count("comm= takes an mpi4py intracommunicator") == 2


def test_the_thread_level_that_mpi_granted_is_kept(on_two_ranks):
    script = """
import os
def count():
    return len(os.listdir("/proc/self/task"))
def solve(name):
    with apexflow.Solver(case, name, comm=world, threads=8) as solver:
        solver.advance(1)
def solve_aside():
    try:
        solve("aside")
    except apexflow.InputError as error:
        print(error, flush=True)
assert MPI.Query_thread() == MPI.THREAD_SINGLE
before = count()
solve("run")
assert count() < before + 7
thread = threading.Thread(target=solve_aside)
thread.start()
thread.join()
"""
    job = on_two_ranks("-c", OPENING.format(level="single") + script)
    assert job.returncode == 0, job.stderr
    assert job.stderr.count("each rank takes one thread") == 1
    assert job.stdout.count("from its main thread only") == 2
