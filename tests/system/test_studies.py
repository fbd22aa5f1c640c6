"""Sweeps and grid studies."""

import csv
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import apexflow
from apexflow import ApexflowWarning, Case, InputError
from apexflow.case.changes import changes
from apexflow.studies.extrapolation import extrapolate
from apexflow.studies.sweep import parse_range


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:20:4", [0, 4, 8, 12, 16, 20]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("-2:3:2", [-2, 0, 2, 3]),
        ("8:0:4, 23", [8, 4, 0, 23]),
        ("5:5:1", [5]),
    ],
)
def test_ranges_include_their_ends(text, values):
    assert parse_range(text) == values


@pytest.mark.parametrize("text", ["", "0:20", "0:20:0", "0:20:1e-9", "a:b:c", "nan", "0:inf:1", "1,,2"])
def test_bad_ranges_are_refused(text):
    with pytest.raises(InputError):
        parse_range(text)


@settings(derandomize=True, max_examples=50)
@given(st.floats(-2, 2), st.floats(0.001, 0.1), st.sampled_from([-1, 1]), st.floats(0.6, 3.9))
def test_uncertainty_covers_the_limit_of_a_power_law(limit, size, sign, order):
    estimate = extrapolate(*(limit + sign * size * spacing**order for spacing in (4, 2, 1)))
    assert estimate.order == pytest.approx(order)
    assert abs(estimate.extrapolated - limit) <= (1e-9 if order <= 2 else estimate.uncertainty)


@pytest.mark.parametrize("values", [(1.0, 1.2, 1.1), (1.0, 1.1, 1.3), (1.0, 1.1, 1.19), (1.0, 1.1, 1.1001)])
def test_erratic_loads_are_not_extrapolated(values):
    estimate = extrapolate(*values)
    assert (estimate.extrapolated, estimate.uncertainty) == (None, None)
    assert "not in the asymptotic range" in estimate.verdict


def polar(folder):
    with (folder / "polar.csv").open() as file:
        return list(csv.DictReader(file))


def test_sweep_starts_warm_resumes_and_grows(tiny_case, tmp_path):
    case, folder = Case.load(tiny_case), tmp_path / "polar"
    apexflow.sweep(case, folder, alpha=[0, 4], threads=1, report=False)
    assert "../alpha_0/solution.h5" in (folder / "alpha_4/solver.nml").read_text()
    written = (folder / "alpha_4/solution.h5").stat().st_mtime_ns
    apexflow.sweep(case, folder, alpha=[4, -4], threads=1, report=False)
    assert (folder / "alpha_4/solution.h5").stat().st_mtime_ns == written
    rows = polar(folder)
    assert [(float(row["alpha"]), row["status"]) for row in rows] == [(alpha, "converged") for alpha in (-4, 0, 4)]
    below, level, above = (float(row["CL"]) for row in rows)
    assert above > 0.05
    assert (below, level) == pytest.approx((-above, 0), abs=2e-3 * above)  # a flat plate has no preferred side
    with pytest.raises(InputError, match=r"another case: flow\.mach was 0\.3 and is now 0\.4"):
        apexflow.sweep(case.with_settings({"flow.mach": 0.4}), folder, alpha=[4])
    with pytest.raises(InputError, match="a sweep over alpha, not a grid study"):
        apexflow.refine(case, folder)


def test_sweep_goes_on_past_a_failed_point(tiny_case, tmp_path):
    folder = tmp_path / "polar"
    folder.mkdir()
    (folder / "beta_2").write_text("a file in the way of the folder")
    case = Case.load(tiny_case, {"solve.max_iterations": 20})
    with pytest.warns(ApexflowWarning) as caught:
        apexflow.sweep(case, folder, beta="0:4:2", threads=1, report=False)
    assert any("beta_2 failed" in str(warning.message) for warning in caught)
    level, failed, yawed = polar(folder)
    assert (failed["status"], failed["CL"]) == ("failed", "")
    assert float(yawed["Croll"]) < -10 * abs(float(level["Croll"]))  # a lifting delta rolls away from the sideslip


def test_refine_solves_three_nested_grids(command, tiny_case, tmp_path):
    settings = ["--set", "grid.cells=[24,16,16]", "--set", "model.equations=euler"]
    printed = command("refine", tiny_case, "-o", "levels", "--no-report", *settings).stdout
    record = json.loads((tmp_path / "levels/refine.json").read_text())
    assert record["cells"] == [96, 768, 6144]
    levels = [apexflow.Result.load(tmp_path / "levels" / name) for name in ("coarse", "medium", "fine")]
    assert [level.summary["cells"] for level in levels] == record["cells"]
    assert record["CL"]["values"] == [level.loads.CL for level in levels]
    assert record["CL"]["verdict"] in printed
    apexflow.sweep(Case.load(tiny_case), tmp_path / "levels", alpha=[4], threads=1, overwrite=True, report=False)
    assert not (tmp_path / "levels/refine.json").exists()


def test_a_case_stays_the_same_when_it_moves_or_a_release_adds_a_key(tmp_path):
    def case(file, **more):
        return {"grid": {"file": str(tmp_path / file), **more}}

    (tmp_path / "wing.x").touch()
    assert not list(changes(case("wing.x"), case("runs/../wing.x", newer_key=1)))
    assert not list(changes(case("old home/wing.x"), case("wing.x")))
    assert "grid.file was" in next(changes(case("wing.x"), case("finer/wing.x")))
    assert list(changes({"tunnel": None}, {"tunnel": {"width": 2}})) == ["tunnel is new"]


@pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")
def test_a_polar_in_time_holds_mean_loads(tiny_case, tmp_path):
    in_time = {"time.step": 0.05, "time.steps": 40, "time.steady_iterations": 0, "time.max_subiterations": 3}
    (row,) = apexflow.sweep(Case.load(tiny_case, in_time), tmp_path / "polar", alpha=[10], threads=1, report=False)
    lift = apexflow.Result.load(tmp_path / "polar" / row["folder"]).history["CL"]
    assert abs(row["CL"] - lift[20:].mean()) < 0.3 * abs(lift[-1] - lift[20:].mean())


def test_a_wing_with_no_load_converges(tiny_case, tmp_path):
    case = Case.load(tiny_case, {"flow.alpha": 0, "model.equations": "euler", "model.turbulence": None})
    result = apexflow.run(case, tmp_path / "run", threads=1, report=False)
    assert (result.status, result.loads.CL) == ("converged", pytest.approx(0, abs=1e-9))
