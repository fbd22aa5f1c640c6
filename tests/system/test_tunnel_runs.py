"""The grid in a tunnel, and runs on it."""

import shutil
import warnings
from importlib import import_module
from pathlib import Path

import h5py
import numpy as np
import pytest

import apexflow
from apexflow import ApexflowWarning, Case, InputError
from apexflow.analysis.tunnel import analyse_tunnel, breakdown_over_cycle
from apexflow.grid.metrics import cell_volumes
from apexflow.grid.tunnel import pitched
from apexflow.report.overlay import Overlay
from apexflow.report.sections import tunnel as tunnel_section
from apexflow.run.meshing import build_grid
from apexflow.run.tunnel_setup import pitch_modes

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

CASES = Path(__file__).parents[2] / "cases"
SMALL = {
    "wing": {"planform": "delta", "sweep": 70},
    "grid": {"cells": [20, 12, 10], "wing_cells": 6},
    "flow": {"mach": 0.2, "alpha": 10},
    "model": {"equations": "euler"},
    "tunnel": {"width": 2.0, "height": 1.4},
}
SINE = {"type": "pitch", "amplitude": 3, "reduced_frequency": 0.02, "cycles": 1.5, "steps_per_cycle": 8}
CHECKED = {"tunnel.free_air": True, "time.max_subiterations": 20}  # a [time] that leaves its steps to the motion


def small(settings=(), **tables):
    return Case.from_tables(SMALL | tables).with_settings(settings)


@pytest.mark.parametrize(("size", "pivot"), [("tiny", 0.25), ("tiny", 0.6), ("coarse", 0.25)])
def test_from_0_to_55_degrees_the_wing_is_rigid_the_walls_stay_and_nothing_folds(size, pivot):
    settings = {"grid.size": size, "flow.alpha": 27.5, "motion.amplitude": 27.5, "motion.center": [pivot, 0, 0]}
    case, center = Case.load(CASES / "lee_case1.toml", settings), (pivot, 0, 0)
    grid = build_grid(case)
    (rest,), ((sine,), (cosine,)) = grid.blocks, pitch_modes(case, grid).values()
    wing = next(slice(patch.first[0] - 1, patch.last[0]) for patch in grid.boundaries if patch.type == "wall")
    walls = pitched(rest[:, :, -1], 27.5, center)
    assert np.abs(walls[..., 1:] / (2.91 / 2, 1.75 / 2)).max(axis=-1) == pytest.approx(1)
    assert cell_volumes(rest).sum() == pytest.approx(2.91 / 2 * 1.75 * np.ptp(walls[..., 0]), rel=2e-4)
    for pitch in (-27.5, 10, 27.5):
        moved = rest + np.sin(np.radians(pitch)) * (sine - rest) + (1 - np.cos(np.radians(pitch))) * (cosine - rest)
        assert (cell_volumes(moved) > 0.1 * cell_volumes(rest)).all()
        np.testing.assert_allclose(moved[wing, :, 0], pitched(rest[wing, :, 0], pitch, center), atol=1e-12)
        for fixed in (np.s_[0], np.s_[-1], np.s_[:, :, -1]):
            np.testing.assert_allclose(moved[fixed], rest[fixed], atol=1e-12)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tunnel.width": 0.7}, "tunnel.width = 0.7 is too small"),
        ({"tunnel.height": 0.6, "flow.alpha": 40}, "at 40 degrees the wing needs 0.743"),
        ({"flow.beta": 5}, "can only pitch"),
        ({"flow.mach": 1.2}, "subsonic"),
        ({"model.method": "vortex-particles"}, "finite-volume"),
    ],
)
def test_what_a_tunnel_cannot_hold_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        build_grid(small(settings))


@pytest.fixture(scope="module")
def at_rest(tmp_path_factory):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ApexflowWarning)
        return apexflow.run(small({"tunnel.free_air": True}), tmp_path_factory.mktemp("rest"), threads=1, report=False)


def test_the_corrected_lift_is_that_in_free_air(at_rest):
    tunnel = at_rest.summary["tunnel"]
    assert at_rest.loads.CL > 1.02 * tunnel["free_air"]["CL"]["mean"]
    assert tunnel["free_air"]["CL"]["gap_removed"] > 0.7
    # The classical figure is that at the bound vortex, and the upwash doubles from there to far behind.
    assert 1 < tunnel["delta_alpha"] / tunnel["classical"]["delta_alpha"] < 1.5


def test_the_walls_carry_the_lift(at_rest):
    signature = analyse_tunnel(at_rest).signature
    walls = signature.walls
    floor_less_ceiling = -np.diff(walls.edges) @ signature.cp[0].real @ np.diff(walls.perimeter[:, 0])
    assert floor_less_ceiling == pytest.approx(at_rest.loads.CL * np.tan(np.radians(20)), rel=0.1)


def test_the_corrections_vanish_as_the_tunnel_grows(at_rest, tmp_path):
    case = small({"tunnel.width": 8.0, "tunnel.height": 5.6, "grid.cells": [24, 12, 12]})
    large, tunnel = apexflow.run(case, tmp_path, threads=1, report=False).summary["tunnel"], at_rest.summary["tunnel"]
    assert 0 < large["delta_alpha"] < tunnel["delta_alpha"] / 12
    assert abs(large["q_ratio"] - 1) < 0.001


def test_a_polar_gains_the_corrections_at_each_angle(at_rest, tmp_path):
    low, high = apexflow.sweep(small(), tmp_path, alpha=[-10, 10], threads=1, report=False)
    assert high["delta_alpha"] == pytest.approx(at_rest.summary["tunnel"]["delta_alpha"], rel=0.01)
    assert low["corrected_alpha"] == pytest.approx(-high["corrected_alpha"], abs=0.01)
    assert low["corrected_CL"] == pytest.approx(-high["corrected_CL"], rel=0.01)


def test_the_whole_span_gives_the_corrections_of_the_half(at_rest, tmp_path):
    whole = apexflow.run(small({"grid.half": False}), tmp_path, threads=1, report=False).summary["tunnel"]
    assert whole["delta_alpha"] == pytest.approx(at_rest.summary["tunnel"]["delta_alpha"], rel=0.01)
    assert whole["classical"] == pytest.approx(at_rest.summary["tunnel"]["classical"], rel=0.01)


@pytest.fixture(scope="module")
def pitching(tmp_path_factory):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ApexflowWarning)
        return apexflow.run(small(CHECKED, motion=SINE), tmp_path_factory.mktemp("pitch"), threads=1, report=False)


def test_slow_pitch_has_the_upwash_of_a_wing_at_rest_in_step_with_its_lift(at_rest, pitching):
    columns = analyse_tunnel(pitching).columns
    per_lift = at_rest.summary["tunnel"]["delta_alpha"] / at_rest.loads.CL
    assert columns["delta_alpha"] / columns["CL"] == pytest.approx(per_lift, rel=0.07)
    assert pitching.summary["tunnel"]["free_air"]["CL"]["gap_removed"] > 0.7
    phases = breakdown_over_cycle(pitching)
    assert phases["alpha"] == pytest.approx(columns["alpha"])
    plots = [getattr(part, "name", "") for part in tunnel_section.parts(pitching, Overlay((), {}))]
    assert {"tunnel_loads", "tunnel_corrections", "tunnel_signature", "tunnel_cycles"} <= set(plots)


def test_the_check_in_free_air_has_the_tunnels_cells_and_follows_the_corrected_angle(pitching):
    def last_points(folder):
        with h5py.File(folder / "solution.h5") as file:
            return np.array([file[f"blocks/1/{axis}"][:11] for axis in "xyz"])

    np.testing.assert_allclose(last_points(pitching.folder / "free-air"), last_points(pitching.folder), atol=1e-12)
    columns, second = analyse_tunnel(pitching).columns, apexflow.Result.load(pitching.folder / "free-air-corrected")
    assert 10 + second.history["pitch"][-8:] == pytest.approx(columns["corrected_alpha"], abs=1e-4)


def test_a_restart_goes_on_with_the_runs_in_free_air_and_keeps_those_that_are_done(pitching, tmp_path):
    case = small(CHECKED, motion=SINE)
    history = pitching.folder / "free-air-corrected/history.csv"
    before = history.read_text()
    apexflow.run(case, pitching.folder, threads=1, restart=True, report=False)
    assert history.read_text() == before
    folder = shutil.copytree(pitching.folder, tmp_path / "run")
    longer = apexflow.run(case.with_settings({"motion.cycles": 1.75}), folder, threads=1, restart=True, report=False)
    assert longer.summary["tunnel"]["free_air"]["CL"]["gap_removed"] > 0.7


def test_a_restart_in_the_middle_of_a_cycle_keeps_the_series(pitching, tmp_path):
    case = small(motion=SINE)
    with apexflow.Solver(case, tmp_path, threads=1) as solver:
        solver.advance(7)
    apexflow.run(case, tmp_path, threads=1, restart=True, report=False)
    with h5py.File(tmp_path / "solution.h5") as broken, h5py.File(pitching.folder / "solution.h5") as unbroken:
        for name in ("mean", "cosine_1", "sine_1"):
            np.testing.assert_allclose(*(file[f"tunnel/series/1/{name}"] for file in (broken, unbroken)), atol=1e-5)


def test_a_ramp_runs_between_the_walls_and_says_that_it_has_no_corrections(pitching, tmp_path):
    folder = shutil.copytree(pitching.folder, tmp_path / "run")
    ramp = {"type": "pitch", "shape": "ramp", "amplitude": 5, "duration": 20, "cycles": 1, "steps_per_cycle": 4}
    with pytest.warns(ApexflowWarning, match="no wall corrections"):
        result = apexflow.run(small(motion=ramp), folder, threads=1, overwrite=True, report=False)
    assert result.loads.CL > 1.3 * result.history["CL"][0]
    assert not [*folder.glob("tunnel.csv"), *folder.glob("phases/*"), *folder.glob("free-air/*.h5")]


@pytest.mark.parametrize("free_air", [False, True])
def test_a_sweep_completes_a_point_that_was_stopped_after_its_solve(tmp_path, monkeypatch, free_air):
    def stop(*arguments, **options):
        raise KeyboardInterrupt

    case = small({"tunnel.free_air": free_air, "solve.max_iterations": 5})
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(import_module("apexflow.run.single"), "_solve_in_free_air" if free_air else "_conclude", stop)
        apexflow.sweep(case, tmp_path, alpha=[10], threads=1, report=False)
    (row,) = apexflow.sweep(case, tmp_path, alpha=[10], threads=1, report=False)
    assert row["delta_alpha"] > 0
    assert ("free_air_CL" in row) == free_air
