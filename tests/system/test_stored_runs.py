"""Run folders that earlier releases wrote open whole, and go on. Add to tests/stored, and never write it again."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

import apexflow
from apexflow import Case
from apexflow.run.native import executable
from apexflow.run.unrecorded_grids import stored_grid
from exact_flows import history

STORED = sorted((Path(__file__).parents[1] / "stored").glob("*/*"))

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")


@pytest.fixture(params=STORED, ids=lambda folder: f"{folder.parent.name}-{folder.name}")
def folder(request, tmp_path):
    """Each was stopped well before the end that its case.toml gives."""
    return shutil.copytree(request.param, tmp_path / "stored")


def datasets(path):
    names = []
    with h5py.File(path) as file:
        file.visit(names.append)
        return {name: file[name][()] for name in names if isinstance(file[name], h5py.Dataset)}


def test_the_deck_and_every_field_are_read(folder):
    """With no step left to take, the solver writes back what it has read."""
    before, loads = datasets(folder / "solution.h5"), apexflow.Result.load(folder).loads
    subprocess.run([executable(), folder / "solver.nml", "--restart"], check=True, capture_output=True)
    after = datasets(folder / "solution.h5")
    for name in (name for name in before if not re.match(r"restart/|.*eddy_viscosity", name)):
        assert after[name] == pytest.approx(before[name], rel=1e-5, abs=1e-5 * np.abs(before[name]).max() + 1e-12), name
    assert vars(apexflow.Result.load(folder).loads) == pytest.approx(vars(loads), abs=1e-5)


def test_python_reads_the_results(folder):
    result, stored = apexflow.Result.load(folder), datasets(folder / "solution.h5")
    assert result.history["CL"][-1] == pytest.approx(json.loads((folder / "summary.json").read_text())["CL"])
    if result.by_particles:
        assert np.isin(stored["panels/cp_upper"], result.particles.cp_upper).all()
    else:
        fields = result.solution.blocks[0].fields
        assert {f"blocks/1/{name}" for name in (*fields, *"xyz")} == {name for name in stored if name[:7] == "blocks/"}
        assert np.array_equal(fields["pressure"][..., 0], stored["blocks/1/pressure"][0].T)


def test_the_case_goes_on_to_the_end_of_an_unbroken_run(folder, tmp_path):
    case, earlier = Case.load(folder / "case.toml"), history(folder)
    held = None if case.by_particles else stored_grid(folder)
    # A run in time keeps the limiter that it began with. A steady one goes on to today's answer.
    keeps = "time" in earlier.dtype.names and not case.by_particles and case.numerics.reconstruction == "muscl"
    anew = case.with_settings({"numerics.limiter": "vector-koren"} if keeps else {})
    for asked, place, restart, grid in ((case, folder, True, None), (anew, tmp_path / "unbroken", False, held)):
        with apexflow.Solver(asked, place, threads=1, restart=restart, grid=grid) as solver:
            solver.advance(10**9)
        assert solver.status in ("converged", "finished")
    resumed, unbroken = history(folder), history(tmp_path / "unbroken")
    assert resumed[: len(earlier)].tolist() == earlier.tolist()
    assert list(resumed["iteration"]) == list(range(1, len(resumed) + 1))
    for name in {"time", "CL", "CD", "Cm", "Croll", "roll", "roll_rate"} & set(earlier.dtype.names):
        assert resumed[name][-1] == pytest.approx(unbroken[name][-1], rel=1e-3), name


@pytest.mark.parametrize(("change", "settled"), [("cfl = 20.0", True), ("flux = 'central'", False)])
def test_a_restart_knows_whether_the_stored_loads_still_count(tmp_path, change, settled):
    (steady,) = (folder for folder in STORED if folder.match("version1/steady"))
    deck = shutil.copytree(steady, tmp_path / "stored") / "solver.nml"
    deck.write_text(re.sub(r"(?s)&numerics.*?/", f"&numerics {change} /", deck.read_text()))
    with h5py.File(deck.parent / "solution.h5", "r+") as file:
        file["restart"].attrs["fingerprint"] = np.int32(931137985)  # as release 0.1.0 gives this deck
        before = file["restart/loads"][0]
    subprocess.run([executable(), deck, "--restart"], check=True, capture_output=True)
    assert before > 0
    assert datasets(deck.parent / "solution.h5")["restart/loads"][0] == (before if settled else 0)
