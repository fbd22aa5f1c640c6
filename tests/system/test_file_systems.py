"""Runs on file systems that refuse locks or have no room, and on solutions that are open elsewhere."""

import errno
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import apexflow
from apexflow import Case, Result
from apexflow.run.native import executable

pytestmark = pytest.mark.filterwarnings("ignore:.*unconverged")

STORED = Path(__file__).parents[1] / "stored" / "version1"
ENOTSUPP = 524  # the kernel's own number, which NFS and Lustre let out

EVERY_KIND_OF_FILE = """
import h5py, apexflow
from apexflow.formats.export import export
from apexflow.formats.grid_file import read_grid_file
from pathlib import Path

try:
    h5py.File("control.h5", "w")
    raise SystemExit("The locks are not refused.")
except OSError:
    pass
case = apexflow.Case.load("tiny.toml", {"solve.max_iterations": 2, "output.checkpoint_every": 1})
apexflow.run(case, "run", report=False)
result = apexflow.run(case.with_settings({"solve.max_iterations": 4}), "run", restart=True, report=False)
assert result.solution.attributes["iteration"] == 4
apexflow.write_field(case, "field.h5", lambda x, y, z: {"density": 1 + 0 * x})
grid = export(Path("run"), "cgns", None)
assert read_grid_file(grid)[0].blocks
"""


def test_a_file_system_without_locks_serves(command, tiny_case, tmp_path):
    shim = tmp_path / "refuse_locks.so"
    subprocess.run(["cc", "-shared", "-fPIC", Path(__file__).with_name("refuse_locks.c"), "-o", shim], check=True)
    environment = command.environment | {"LD_PRELOAD": str(shim), "LOCKLESS_FOLDER": str(tmp_path)}
    environment.pop("HDF5_USE_FILE_LOCKING", None)
    for number, arguments in {
        ENOTSUPP: [sys.executable, "-c", EVERY_KIND_OF_FILE],
        errno.ENOLCK: [executable(), apexflow.prepare(Case.load(tiny_case), tmp_path / "alone")],
    }.items():
        lockless = environment | {"LOCK_ERROR": str(number)}
        job = subprocess.run(arguments, cwd=tmp_path, env=lockless, capture_output=True, text=True)
        assert job.returncode == 0, job.stderr


def solve(deck, *options, limit=resource.RLIM_INFINITY):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    # Without the variables that MPI has set if an earlier test started it here, since MPI needs larger files itself.
    command = [executable(), deck, *options]
    return subprocess.run(command, env=os.environ, preexec_fn=limit_files, capture_output=True, text=True)


@pytest.mark.parametrize("name", ["solution.h5", "solution.h5.part"])
def test_a_run_that_could_not_write_its_solution_does_not_begin(tiny_case, tmp_path, name):
    deck = apexflow.prepare(Case.load(tiny_case), tmp_path / "run")
    deck.with_name(name).mkdir()  # in the way even for root
    job = solve(deck, "--overwrite")
    assert (job.returncode, job.stderr) == (1, f"error: {deck.parent}/solution.h5 cannot be written: Is a directory\n")
    assert not deck.with_name("history.csv").exists()


def test_a_restart_without_room_is_refused_and_changes_nothing(tiny_case, tmp_path):
    apexflow.run(Case.load(tiny_case, {"solve.max_iterations": 2}), tmp_path / "run", report=False)
    deck = apexflow.prepare(Case.load(tiny_case), tmp_path / "run", restart=True)
    before = {path: path.read_bytes() for path in deck.parent.iterdir()}
    job = solve(deck, limit=12 * 8 * 12 * 60)  # a cell has at least eight values of eight bytes
    assert (job.returncode, "File too large" in job.stderr) == (1, True), job.stderr
    assert {path: path.read_bytes() for path in deck.parent.iterdir()} == before


@pytest.mark.parametrize("settings", [{"model.equations": "euler"}, {"time.step": 0.01, "time.steps": 1}])
def test_a_run_with_just_enough_room_is_not_refused(tiny_case, tmp_path, settings):
    case = Case.load(tiny_case, {"grid.cells": [16, 16, 16], "solve.residual_drop": 0.1} | settings)
    roomy, tight = (apexflow.prepare(case, tmp_path / name) for name in ("roomy", "tight"))
    assert solve(roomy).returncode == 0
    spare = 4096  # HDF5 claims space in blocks, and cuts the file to its length when it closes
    assert solve(tight, limit=roomy.with_name("solution.h5").stat().st_size + spare).returncode == 0


@pytest.mark.parametrize(
    "way", [{}, {"locking": True}, {"locking": False}, {"locking": "best-effort"}, {"mode": "r+"}, {"swmr": True}]
)
def test_a_solution_that_h5py_has_open_loads(tmp_path, way):
    folder = shutil.copytree(STORED / "pans", tmp_path / "run")
    with h5py.File(folder / "solution.h5", **way) as file:
        held = file["blocks/1/pressure"]
        result = Result.load(folder)
        assert np.array_equal(result.solution.blocks[0].fields["pressure"], held[()].T)
        assert np.array_equal(result.mean.blocks[0].fields["pressure"], file["mean/blocks/1/pressure"][()].T)


def test_a_run_restarts_from_a_solution_that_h5py_has_open(tiny_case, tmp_path):
    apexflow.run(Case.load(tiny_case, {"solve.max_iterations": 2}), tmp_path, report=False)
    with h5py.File(tmp_path / "solution.h5") as file:
        result = apexflow.run(Case.load(tiny_case, {"solve.max_iterations": 3}), tmp_path, restart=True, report=False)
        assert (file.attrs["iteration"], result.solution.attributes["iteration"]) == (2, 3)


def test_a_solution_that_another_program_holds_is_not_called_damaged(tmp_path):
    folder = shutil.copytree(STORED / "steady", tmp_path / "run")
    holder = [sys.executable, "-c", "import h5py; file = h5py.File('solution.h5', 'r+'); print(flush=True); input()"]
    with subprocess.Popen(holder, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            assert Result.load(folder).solution.blocks[0].fields["pressure"].size == 240
        finally:
            process.communicate(b"\n")
