"""From a case to a run folder."""

import json
import math

import f90nml
import numpy as np
import pytest

from apexflow import ApexflowWarning, Case, InputError, prepare, sweep
from apexflow.formats.plot3d import write_grid
from apexflow.grid.model import FACES
from apexflow.run import memory
from apexflow.run.folder import claim

PITCH = {"type": "pitch", "amplitude": 2, "reduced_frequency": 0.5}


def deck(path, folder, **options):
    return f90nml.read(prepare(Case.load(path, options.pop("changes", ())), folder, **options))


def test_reference_values_are_those_of_a_triangle(tiny_case, tmp_path):
    semi_span = 1 / math.tan(math.radians(70))
    half = deck(tiny_case, tmp_path / "half")["reference"]
    assert (half["area"], half["chord"], half["span"]) == pytest.approx((semi_span / 2, 2 / 3, 2 * semi_span))
    assert half["half_model"]
    full = deck(tiny_case, tmp_path / "full", changes={"flow.beta": 3, "reference.chord": 1})["reference"]
    assert (full["area"], full["chord"], full["half_model"]) == (pytest.approx(semi_span), 1, False)


def test_first_guess_is_named_from_the_deck(tiny_case, tmp_path):
    old = tmp_path / "Zoë's run, 1"
    old.mkdir()
    changes = {"solve.start_from": old}
    with pytest.raises(InputError, match="start_from: there is no"):
        deck(tiny_case, tmp_path / "new", changes=changes)
    (old / "solution.h5").touch()
    assert deck(tiny_case, tmp_path / "new", changes=changes)["solve"]["start_from"] == f"../{old.name}/solution.h5"
    with pytest.raises(InputError, match="own folder"):
        deck(tiny_case, old, changes=changes, overwrite=True)
    assert (old / "solution.h5").exists()


def test_results_go_only_when_asked_and_after_all_checks(tiny_case, tmp_path):
    folder = tmp_path / "run"
    deck(tiny_case, folder)
    for name in ("solution.h5", "advice.html", "notes.txt"):
        (folder / name).write_text("kept")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for options, message in [
        ({}, "already holds results"),
        ({"restart": True, "overwrite": True}, "only one"),
        ({"restart": True, "changes": {"wing.sweep": 71}}, "another grid"),
        ({"restart": True, "changes": {"flow.alpha": 6}}, "flow.alpha was 5.0"),
        ({"overwrite": True, "changes": {"grid.cells": [4000, 4000, 4000]}}, "35,200.0 GB"),
        ({"overwrite": True, "changes": {"solve.source": "absent.h5"}}, "solve.source: there is no file"),
    ]:
        with pytest.raises(InputError, match=message):
            deck(tiny_case, folder, **options)
        assert {path: path.read_bytes() for path in folder.iterdir()} == before
    assert deck(tiny_case, folder, restart=True, changes={"solve.max_iterations": 9})["solve"]["restart"]
    assert not deck(tiny_case, folder, overwrite=True)["solve"]["restart"]
    assert not (folder / "solution.h5").exists()
    assert not (folder / "advice.html").exists()
    assert (folder / "notes.txt").exists()


def test_a_folder_in_use_is_refused(tiny_case, tmp_path):
    with claim(tmp_path / "run"), pytest.raises(InputError, match="Another run"):
        deck(tiny_case, tmp_path / "run", overwrite=True)


def test_a_run_and_a_study_never_share_a_folder(tiny_case, tmp_path):
    (tmp_path / "study.json").touch()
    with pytest.raises(InputError, match="holds a sweep"):
        deck(tiny_case, tmp_path, overwrite=True)
    (tmp_path / "history.csv").touch()
    with pytest.raises(InputError, match="single run"):
        sweep(Case.load(tiny_case), tmp_path, alpha=[0], overwrite=True)


def test_memory_counts_only_what_runs_here(tiny_case, monkeypatch):
    case = Case.load(tiny_case)
    monkeypatch.setattr(memory, "available_memory", lambda: 400_000_000)
    memory.refuse_too_large(case, 1_000_000, local_fraction=None)
    memory.refuse_too_large(case, 1_000_000, local_fraction=0.5)
    with pytest.raises(InputError, match=r"1,000,000 cells need about 0\.6 GB"):
        memory.refuse_too_large(case, 1_000_000, local_fraction=1.0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model.turbulence": "sst", "flow.reynolds": 1e7, "grid.y_plus": 30}, r"y\+ of about"),
        ({"grid.far_field": 1}, "far field is only"),
        ({"flow.temperature": 15}, "in kelvin"),
        ({"motion": PITCH | {"steps_per_cycle": 8}}, r"too long for \[motion\]"),
        ({"motion": PITCH, "time.step": 0.5}, r"below 0\.209"),  # pi c / (20 k), with c = 2/3
        ({"motion": {"type": "pitch", "shape": "ramp", "amplitude": 5, "duration": 1}, "time.step": 0.2}, "too long"),
    ],
)
def test_questionable_settings_warn(tiny_case, tmp_path, changes, message):
    with pytest.warns(ApexflowWarning, match=message):
        deck(tiny_case, tmp_path / "run", changes=changes)


@pytest.mark.filterwarnings("error::apexflow.ApexflowWarning")
def test_defaults_do_not_warn(tiny_case, tmp_path):
    changes = {"model.turbulence": "sst", "flow.reynolds": 1e7, "grid.size": "tiny", "motion": PITCH}
    assert deck(tiny_case, tmp_path / "run", changes=changes)["model"]["turbulence"] == "sst"


def test_own_grid_with_a_symmetry_plane_is_a_half_model(tmp_path):
    write_grid(tmp_path / "box.x", [np.stack(np.meshgrid(*[np.linspace(0, 1, 5)] * 3, indexing="ij"), axis=-1)])
    types = {"jmin": "symmetry", "kmin": "wall"}
    case = Case.from_tables(
        {
            "grid": {"file": tmp_path / "box.x"},
            "boundary": [{"face": face, "type": types.get(face, "farfield")} for face in FACES],
            "flow": {"mach": 0.2},
            "model": {"equations": "euler"},
        }
    )
    with pytest.warns(ApexflowWarning, match="area of 1"):
        prepare(case, tmp_path / "run")
    assert json.loads((tmp_path / "run/case.json").read_text())["reference"]["half_model"]
    with pytest.raises(InputError, match="Sideslip needs both sides"):
        prepare(case.with_settings({"flow.beta": 2}), tmp_path / "yawed")
    with pytest.raises(InputError, match=r"Roll needs both sides.*Leave out \[motion\]"):
        prepare(case.with_settings({"motion": PITCH | {"type": "roll"}}), tmp_path / "rolling")


def test_a_run_never_writes_over_the_files_that_its_case_reads(tiny_case, tmp_path):
    write_grid(tmp_path / "grid.x", [np.stack(np.meshgrid(*[np.linspace(0, 1, 5)] * 3, indexing="ij"), axis=-1)])
    (tmp_path / "motion.txt").write_text("time pitch\n0 0\n1 2\n")
    before = {name: (tmp_path / name).read_bytes() for name in ("grid.x", "motion.txt")}
    box = {"grid": {"file": tmp_path / "grid.x"}, "boundary": [{"face": face, "type": "farfield"} for face in FACES]}
    case = Case.from_tables(box | {"flow": {"mach": 0.2}})
    prepare(case, tmp_path)  # the same bytes go back
    with pytest.raises(InputError, match=r"grid\.file is .* write over"):
        prepare(case.with_settings({"grid.scale": 0.001}), tmp_path)
    with pytest.raises(InputError, match=r"motion\.file is .* write over"):
        prepare(Case.load(tiny_case, {"motion": {"type": "table", "file": tmp_path / "motion.txt"}}), tmp_path)
    assert {name: (tmp_path / name).read_bytes() for name in before} == before
