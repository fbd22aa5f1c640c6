"""Dual time stepping and the reconstructions, against exact solutions."""

import json

import h5py
import numpy as np
import pytest

import apexflow
from apexflow import InputError
from exact_flows import box, history, joined, make_case, orders, sides, solve, split

RECORDED = {
    "model.turbulence": "wilcox1988",
    "numerics.reconstruction": "weno5",
    "time.step": 0.02,
    "time.steady_iterations": 5,
    "output.average_from": 0.04,
    "output.probes": [[0.6, 0.1, 0.05]],
    "output.snapshot_every": 2,
    "output.planes_x": [0.6],
}


def carried_wave(folder, cells, time, steps, settings, shape=lambda x: np.sin(2 * np.pi * x)):
    """How far a density wave, carried through two periodic blocks, ends from where it should."""
    settings = {"model.equations": "euler", "time.step": time / steps, "time.steps": steps} | settings
    blocks, ends = split(box((cells, 1), (1, 1 / cells)), 2), sides(2, i="periodic", j="periodic")

    def wave(shift):
        return lambda x, y, z: {"density": 1 + 0.2 * shape(x - shift), "velocity_x": settings.get("flow.mach", 0.5)}

    case = make_case(folder, blocks, ends, settings, wave(0))
    with h5py.File(apexflow.write_field(case, folder / "exact.h5", wave(time))) as file:
        exact = np.concatenate([file[f"blocks/{block}/density"][()].T for block in (1, 2)])
    return np.abs(joined(solve(case, folder / "run", overwrite=True), "density") - exact).mean()


@pytest.mark.parametrize(
    ("reconstruction", "mach", "order"), [("muscl", 0.5, 3), ("weno4", 0.5, 4), ("weno5", 0.5, 5), ("weno5", 0.8, 5)]
)
def test_design_order_along_a_grid_line_through_joins(tmp_path, reconstruction, mach, order):
    settings = {"numerics.reconstruction": reconstruction, "time.tolerance": 1e-6, "flow.mach": mach}
    errors = [carried_wave(tmp_path, cells, 4e-6, 100, settings) for cells in (36, 72)]
    assert order - 0.15 < orders(errors)[0] < order + 0.3


def test_second_order_in_time_with_the_default_tolerance(tmp_path):
    errors = [carried_wave(tmp_path, 96, 0.5, steps, {"numerics.reconstruction": "weno5"}) for steps in (20, 40, 80)]
    assert orders(errors) == pytest.approx(2, abs=0.06)


@pytest.mark.parametrize("reconstruction", ["weno4", "weno5"])
def test_shock_tube_of_sod(tmp_path, reconstruction):
    """The states between the waves are those of Toro's (2009) table 4.3."""
    settings = {"flow.mach": 1, "model.equations": "euler", "time.step": 5e-4, "time.steps": 400}
    settings["numerics.reconstruction"] = reconstruction

    def initial(x, y, z):
        return {"density": np.where(x < 0.5, 1, 0.125), "pressure": np.where(x < 0.5, 1, 0.1)}

    case = make_case(tmp_path, [box((200, 1), (1, 0.005))], sides(i="extrapolate", j="periodic"), settings, initial)
    solution = solve(case, tmp_path / "run")
    density, speed, pressure = (joined(solution, name).ravel() for name in ("density", "velocity_x", "pressure"))
    assert density[[115, 155]] == pytest.approx([0.42632, 0.26557], rel=0.005)
    assert speed[110:165] == pytest.approx(0.92745, rel=0.002)
    assert np.argmax(pressure < 0.2) == pytest.approx(200 * (0.5 + 0.2 * 1.75216), abs=1)
    assert 0.125 - 1e-4 < density.min() < density.max() < 1 + 1e-4
    assert pressure[130:].max() < 0.30313 * 1.002
    assert speed.max() < 0.92745 * 1.005
    assert (density - np.minimum.accumulate(density)).max() < 0.005


def test_waves_are_reconstructed_alike_in_any_direction(tmp_path):
    """A shock tube with shear, along x and along a slanted axis with the indices reversed."""
    settings = {"flow.mach": 1, "model.equations": "euler", "numerics.reconstruction": "weno5"}
    settings |= {"time.step": 5e-3, "time.steps": 10, "time.tolerance": 1e-7, "time.max_subiterations": 60}
    densities = []
    for angle, order in ((0.0, 1), (0.7, -1)):
        cos, sin = np.cos(angle), np.sin(angle)

        def initial(x, y, z, cos=cos, sin=sin):
            high = cos * x + sin * y < 0.5
            shear = {"velocity_x": -0.3 * sin * high, "velocity_y": 0.3 * cos * high}
            return {"density": np.where(high, 1, 0.125), "pressure": np.where(high, 1, 0.1)} | shear

        points = box((40, 1), (1, 0.025))[::order] @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]
        case = make_case(tmp_path / str(order), [points], sides(i="extrapolate", j="periodic"), settings, initial)
        densities.append(joined(solve(case, tmp_path / str(order) / "run"), "density")[::order])
    assert densities[1] == pytest.approx(densities[0], abs=1e-6)


def datasets(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, item: found.update({name: item[()]}) if isinstance(item, h5py.Dataset) else None)
    return found


def test_a_restart_equals_an_unbroken_run(tmp_path, tiny_case):
    case = apexflow.Case.load(tiny_case, RECORDED | {"time.steps": 8})
    solve(case, tmp_path / "whole")
    solve(case.with_settings({"time.steps": 5}), tmp_path / "parts")
    solve(case, tmp_path / "parts", restart=True)
    for name in ("solution.h5", "snapshots/000004.h5"):
        whole, parts = datasets(tmp_path / "whole" / name), datasets(tmp_path / "parts" / name)
        assert whole.keys() == parts.keys()
        assert [key for key in whole if not np.array_equal(whole[key], parts[key])] == []
    assert np.array_equal(history(tmp_path / "whole")["probe1_cp"], history(tmp_path / "parts")["probe1_cp"])


def test_a_restart_on_other_ranks(tmp_path, tiny_case):
    settings = {"time.steps": 5, "time.tolerance": 1e-6, "time.max_subiterations": 100, "model.turbulence": "laminar"}
    case = apexflow.Case.load(tiny_case, RECORDED | settings)
    solve(case, tmp_path / "one")
    solve(case.with_settings({"time.steps": 3}), tmp_path / "two")
    two = apexflow.run(case, tmp_path / "two", ranks=2, threads=1, restart=True, report=False)
    one = apexflow.Result.load(tmp_path / "one")
    for name in ("CL", "probe1_velocity_x"):
        assert two.history[name] == pytest.approx(one.history[name], rel=1e-6)
    assert two.mean.blocks[0].fields["stress_xx"] == pytest.approx(one.mean.blocks[0].fields["stress_xx"], abs=1e-9)
    assert two.mean.walls[0].fields["cp"] == pytest.approx(one.mean.walls[0].fields["cp"], abs=1e-5)
    planes = [np.sort(list(run.snapshots)[-1].planes[0].values["cp"]) for run in (one, two)]
    assert planes[1] == pytest.approx(planes[0], abs=1e-5)


def test_a_run_starts_from_the_steady_flow_and_stays_there(tmp_path, tiny_case):
    steady = apexflow.Case.load(tiny_case, {"solve.load_tolerance": 1e-6})
    solve(steady, tmp_path / "steady")
    solve(steady.with_settings({"time.step": 0.05, "time.steps": 10}), tmp_path / "time")
    assert history(tmp_path / "time")["CL"] == pytest.approx(history(tmp_path / "steady")["CL"][-1], rel=1e-5)
    assert "warnings" not in json.loads((tmp_path / "time" / "summary.json").read_text())
    with pytest.raises(InputError, match="start_from"):
        solve(steady.with_settings({"time.step": 0.05, "time.steps": 10}), tmp_path / "steady", restart=True)


def test_a_missed_tolerance_warns(tmp_path, tiny_case):
    settings = {"time.step": 0.05, "time.steps": 3, "time.max_subiterations": 2, "time.tolerance": 1e-4}
    with pytest.warns(apexflow.ApexflowWarning, match="In 3 of 3 time steps"):
        apexflow.run(apexflow.Case.load(tiny_case, settings | {"time.steady_iterations": 0}), tmp_path, report=False)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"density": -1.0}, r"density is -1 in block 1, cell \(1, 1, 1\)"),
        ({"speed": 1.0}, "velocity_x"),
        ({"mass": 1.0, "density": 1.0}, "either a flow"),
        ({"k": 1.0}, "both k and omega"),
        ({"density": np.ones(3)}, "shape"),
        (1.0, "dictionary"),
    ],
)
def test_bad_fields_are_refused(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        make_case(tmp_path, [box((4, 4))], sides(i="periodic", j="periodic"), {}, lambda x, y, z: given)
