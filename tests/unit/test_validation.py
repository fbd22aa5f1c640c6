"""The mechanism of `make validate`: checks can fail, and a stored run is used only if the same source made it."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import apexflow
from apexflow.formats.plot3d import write_grid
from exact_flows import box, history, make_case, sides, wedge
from validation import ROOT, command, digests, runs
from validation.criteria import at_least, at_most, between, holds, within, within_distance
from validation.part import Part
from validation.parts import PARTS

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

LIFT = {"CL": within(0.05, "theory")}


def part_that_finds(value, name="wing", **declared):
    return Part(name, "wings", lambda _, findings: findings.record("CL", value, 1.0), LIFT, minutes=1, **declared)


@pytest.fixture
def validate(tmp_path):
    return lambda parts, *words: command.main([*map(str, words), "--output", str(tmp_path / "out")], parts)


@pytest.mark.parametrize(
    ("criterion", "met", "missed"),
    [
        (within(0.05, "theory"), ([2.09, -0.96], [2, -1]), [(2.11, 2), (1.89, 2), ([2, 2.11], 2), (1, 0), (2, None)]),
        (within_distance(3, "theory"), (-2.9, 0), [(3.1, 0), (-3.1, 0), ([], []), ([0, np.nan], 0)]),
        (between(1, 2), ([1, 2],), [(0.9,), ([1.5, 2.1],), ([1.5, None],), ([],)]),
        (at_least(8), (8.0,), [(7.99,), (np.nan,), (np.inf,)]),
        (at_most(0), (0,), [(1,), (None,)]),
        (holds("converges"), (True, "converged"), [(False, "unconverged")]),
    ],
)
def test_each_kind_of_criterion_can_be_met_and_missed(criterion, met, missed):
    assert criterion.judge(*met)[0]
    assert [found for found in missed if criterion.judge(*found)[0]] == []


def test_the_verdicts_decide_the_exit_status_and_are_written(validate, tmp_path, capsys):
    assert validate([part_that_finds(1.04)]) == 0
    assert validate([part_that_finds(1.04), part_that_finds(1.06, "other")]) == 1
    written = (tmp_path / "out/verdicts.md").read_text()
    assert "| other | CL | within 5% of theory | 1.060 against 1.000 (+6.00%) | **missed** |" in written
    assert "Checks met: 1. Known misses: 0. New misses: 1." in written
    assert written in capsys.readouterr().out


def test_a_known_miss_still_fails(validate, capsys):
    assert validate([part_that_finds(1.06, known_misses=["CL"])]) == 1
    assert "**missed** (known)" in capsys.readouterr().out


def diverge(runs, findings):
    findings.record("CL", 1.0, 1.0)
    raise apexflow.DivergedError("The run diverged.")


def record_twice(runs, findings):
    findings.record("CL", 2.0, 1.0)
    findings.record("CL", 1.0, 1.0)


@pytest.mark.parametrize(
    ("measure", "said"),
    [
        (lambda runs, findings: None, "not measured"),
        (lambda runs, findings: findings.record("CD", 1.0, 1.0), "'CD' is not declared"),
        (lambda runs, findings: findings.data("polar.csv"), "does not declare the data file"),
        (record_twice, "recorded twice"),
        (diverge, "The run diverged."),
    ],
)
def test_a_broken_part_fails_and_the_others_go_on(validate, capsys, measure, said):
    assert validate([Part("broken", "wings", measure, LIFT, minutes=0.1), part_that_finds(1.0)]) == 1
    out = capsys.readouterr().out
    assert said in out and "(+0.00%) | met |\n\nChecks" in out


def test_a_trial_asks_only_that_every_check_is_measured(validate):
    assert validate([part_that_finds(2.0)], "--trial") == 0
    assert validate([Part("idle", "wings", lambda *_: None, LIFT, minutes=1)], "--trial") == 1


def test_parts_are_listed_and_chosen_without_running(validate, tmp_path, capsys):
    parts = [part_that_finds(1.0, quick=True), replace(part_that_finds(2.0, "slow", data=["a.csv"]), page="other")]
    assert validate(parts, "--list") == 0
    assert "reads DATA/a.csv\n    CL: within 5% of theory" in capsys.readouterr().out
    assert not (tmp_path / "out").exists()
    assert [validate(parts, name) for name in ("quick", "wing", "wings", "wnig")] == [0, 0, 0, 2]
    assert "There is no part 'wnig'. Choose from other, quick, slow, wing, wings." in capsys.readouterr().err


def test_missing_data_is_named_before_anything_runs(validate, tmp_path, capsys):
    parts = [part_that_finds(1.0), part_that_finds(1.0, "slow", data=["tunnel/lift.csv"])]
    assert validate(parts) == validate(parts, "--data", tmp_path) == 2
    said = capsys.readouterr().err
    assert "DATA=FOLDER, for slow" in said and "lacks these files:\n    tunnel/lift.csv (slow)" in said
    assert not (tmp_path / "out").exists()


def test_the_whole_validation_goes_on_without_a_part_that_lacks_its_data(validate, tmp_path, capsys):
    (tmp_path / "lift.csv").touch()
    parts = [part_that_finds(1.0, data=["lift.csv"]), part_that_finds(1.0, "slow", data=["drag.csv"])]
    assert validate(parts, "wings", "--data", tmp_path) == 2
    assert validate(parts, "--data", tmp_path) == 1
    assert "Checks met: 1. Known misses: 0. New misses: 0. Not run for lack of data: slow." in capsys.readouterr().out


def test_a_part_needs_a_check():
    with pytest.raises(ValueError, match="cannot fail"):
        Part("idle", "wings", lambda *_: None, {}, minutes=1)


def test_the_docs_are_written_only_when_asked(validate, tmp_path, monkeypatch):
    monkeypatch.setattr(command, "ROOT", tmp_path)
    page = tmp_path / "docs/validation/wings.md"
    page.parent.mkdir(parents=True)
    page.write_text("Before.\n<!-- wing -->\nstale\n<!-- /wing -->\nAfter.\n")
    validate([part_that_finds(1.02)])
    validate([Part("wing", "wings", diverge, LIFT, minutes=1)], "--docs")
    assert validate([part_that_finds(1.02)], "--docs", "--trial") == 2 and "stale" in page.read_text()
    validate([part_that_finds(1.02)], "--docs")
    assert page.read_text().startswith("Before.\n<!-- wing -->\n    make validate PARTS=wing\n")
    assert page.read_text().endswith("(+2.00%) | met |\n<!-- /wing -->\nAfter.\n")


@pytest.fixture
def store(tmp_path):
    return runs.Runs(tmp_path / "runs", digests.source_digest())


def is_solved(store, case):
    """Whether asking for the case makes a new run."""
    solution = store.folder / "run/solution.h5"
    if solution.exists():
        os.utime(solution, (0, 0))
    assert store.solve("run", case).summary["iterations"] > 0
    return solution.stat().st_mtime > 0


def test_a_run_is_reused_only_for_the_same_case_inputs_and_launch(store, tmp_path):
    case = wedge(tmp_path / "grid", {"solve.max_iterations": 3})
    assert is_solved(store, case) and not is_solved(store, case)
    assert not is_solved(store, wedge(tmp_path / "elsewhere", {"solve.max_iterations": 3}))
    case = case.with_settings({"flow.mach": 2.5})
    assert is_solved(store, case)
    write_grid(case.grid.file, [box((40, 24))])
    assert is_solved(store, case)
    assert is_solved(replace(store, threads=2), case)


def test_the_digest_holds_the_map_beside_a_grid_and_the_first_guess(tmp_path):
    case = wedge(tmp_path, {"solve.start_from": tmp_path})
    found = set()
    for name, text in [("solution.h5", "a"), ("solution.h5", "b"), ("blocks.nmf", "a"), ("blocks.nmf", "b")]:
        (tmp_path / name).write_text(text)
        found.add(digests.case_digest(case))
    assert len(found) == 4


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A copy of the package, which the digest takes for the one that runs."""
    copy = shutil.copytree(digests.PACKAGE, tmp_path / "apexflow", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(digests, "PACKAGE", copy)
    return copy


def touch_up(path):
    with path.open("ab") as file:
        file.write(b"\n")


@pytest.mark.parametrize("pattern", ["grid/spacing.py", "_native/_core*.so"])
def test_a_run_of_another_source_is_made_again(store, package, tmp_path, pattern):
    case = wedge(tmp_path / "grid", {"solve.max_iterations": 3})
    assert is_solved(store, case) and not is_solved(store, case)
    touch_up(next(package.glob(pattern)))
    assert is_solved(replace(store, source=digests.source_digest()), case)


def test_a_run_during_which_the_source_changes_is_not_kept(store, package, tmp_path):
    def make(case, folder, launch):
        touch_up(package / "errors.py")

    with pytest.raises(runs.SourceChangedError, match="changed while the validation ran"):
        store.stored("run", wedge(tmp_path, {}), make)
    assert (store.folder / "run" / runs.STAMP).read_text() == "{}"


def test_an_interrupted_run_goes_on_from_its_checkpoint(store, tmp_path, monkeypatch):
    case = make_case(tmp_path, [box((8, 8))], sides(i="farfield", jmin="wall", jmax="farfield"), {"flow.reynolds": 100})
    case = case.with_settings({"time.step": 0.1, "time.steps": 6})
    advance, steps = apexflow.Solver.advance, []

    def interrupted_once(solver, count):
        steps.append(solver.iteration)
        if len(steps) == 5:
            raise KeyboardInterrupt
        advance(solver, count)

    monkeypatch.setattr(apexflow.Solver, "advance", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        store.solve("run", case)
    resumed = store.solve("run", case)
    assert steps == [0, 1, 2, 3, 4, 4, 5]
    assert np.array_equal(resumed.history["CD"], history(store.solve("whole", case).folder)["CD"])


def test_files_that_no_validation_made_are_kept(store, tmp_path):
    (store.folder / "run").mkdir(parents=True)
    (store.folder / "run/notes.txt").write_text("mine")
    with pytest.raises(apexflow.InputError, match="no validation made"):
        store.solve("run", wedge(tmp_path, {}))
    assert (store.folder / "run/notes.txt").read_text() == "mine"


def test_the_real_parts_are_listed_and_the_quick_ones_need_no_data():
    assert len({part.name for part in PARTS}) == len(PARTS)
    assert not {part.name for part in PARTS} & {"quick", *(part.page for part in PARTS)}
    assert not any(part.data for part in PARTS if part.quick)
    paths = os.pathsep.join([str(digests.PACKAGE.parent), str(ROOT / "tests")])
    words = [sys.executable, "-m", "validation", "quick", "--list"]
    listed = subprocess.run(words, env=os.environ | {"PYTHONPATH": paths}, capture_output=True, text=True, check=True)
    assert "Pressure behind an expansion: within 1% of Prandtl and Meyer" in listed.stdout
