"""What the core does when a restart finds other settings, and when a run cannot write its records."""

import json
import subprocess

import h5py
import pytest

import apexflow
from apexflow.run.native import executable
from exact_flows import box, make_case, sides, solve, wedge

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

IN_TIME = {"time.step": 0.05, "time.steps": 2, "time.steady_iterations": 0}


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def solve_deck(deck, *options, status):
    done = subprocess.run([executable(), deck, "--threads", "1", *options], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stderr


def duct(folder, settings=(), back_pressure=1.0):
    outflow = {"face": "imax", "type": "outflow", "pressure_ratio": back_pressure}
    boundaries = [*sides(imin="inflow", j="wall"), outflow]
    return make_case(folder, [box((8, 4))], boundaries, dict(settings))


def test_a_converged_run_goes_on_with_another_flux(tmp_path):
    case = wedge(tmp_path, {"solve.load_tolerance": 1e-6})
    central = case.with_settings({"numerics.flux": "central"})
    expected = solve(central, tmp_path / "central").walls[0].fields["cp"]
    solve(case, tmp_path / "run")
    assert solve(central, tmp_path / "run", restart=True).walls[0].fields["cp"] == pytest.approx(expected, abs=1e-4)

    taken = summary(tmp_path / "run")["iterations"]
    solve(central.with_settings({"numerics.cfl": 50}), tmp_path / "run", restart=True)
    assert summary(tmp_path / "run")["iterations"] == taken


def test_a_converged_run_goes_on_to_another_back_pressure(tmp_path):
    settings = {"model.equations": "euler", "solve.load_tolerance": 0, "solve.residual_drop": 6}
    solve(duct(tmp_path, settings, 0.95), tmp_path / "run")
    (block,) = solve(duct(tmp_path, settings, 0.9), tmp_path / "run", restart=True).blocks
    assert block.fields["pressure"] == pytest.approx(0.9 / 1.4, rel=1e-4)


def test_a_run_of_no_iterations_has_no_mean_loads(tmp_path):
    apexflow.Solver(wedge(tmp_path, {}), tmp_path / "run", threads=1).close()
    assert "load_mean" not in summary(tmp_path / "run")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [("&time", "&output probes = 0.5, 0.5, 0 / &time", "other columns"), ("'laminar'", "'sa'", "another closure")],
)
def test_a_refused_restart_leaves_the_results(tmp_path, old, new, said):
    deck = apexflow.prepare(duct(tmp_path, IN_TIME), tmp_path / "run")
    solve_deck(deck, status=0)
    deck.write_text(deck.read_text().replace(old, new))
    assert said in solve_deck(deck, "--restart", status=2)
    assert summary(deck.parent)["status"] == "finished"


def test_a_snapshot_that_cannot_be_written_is_no_divergence(tmp_path):
    deck = apexflow.prepare(duct(tmp_path, IN_TIME | {"output.snapshot_every": 1}), tmp_path / "run")
    (deck.parent / "snapshots").touch()
    assert "000001.h5 cannot be written" in solve_deck(deck, status=1)
    assert summary(deck.parent)["status"] == "interrupted"


def test_a_first_guess_with_a_field_of_another_size_is_refused(tmp_path):
    case = duct(tmp_path)
    guess = apexflow.write_field(case, tmp_path / "guess.h5", lambda x, y, z: {"velocity_x": 0.5})
    with h5py.File(guess, "r+") as file:
        del file["blocks/1/pressure"]
        file.create_dataset("blocks/1/pressure", (1, 5, 9), float, fillvalue=1)  # at the points
    deck = apexflow.prepare(case.with_settings({"solve.start_from": guess}), tmp_path / "run")
    assert "guess.h5 is of another grid: /blocks/1/pressure has (9, 5, 1)" in solve_deck(deck, status=2)
