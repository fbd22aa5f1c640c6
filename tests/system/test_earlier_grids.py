"""A run goes on on its own grid after a generator has changed, and not after the user has changed anything."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import apexflow
from apexflow import ApexflowWarning, Case, InputError
from apexflow.formats.plot3d import read_grid, write_grid
from apexflow.grid import generate, panel_lattice
from apexflow.grid.tunnel import TunnelGrid
from apexflow.run.earlier_grid import same_points
from apexflow.run.meshing import build_grid

STORED = Path(__file__).parents[1] / "stored" / "version1"
QUIET = {"threads": 1, "report": False}
TIME = {"time": {"steps": 1, "step": 0.1, "steady_iterations": 1, "max_subiterations": 1}}
TUNNEL = {"tunnel": {"width": 3.0, "height": 3.0}, "grid.cells": [20, 8, 8], "grid.wing_cells": 6}
AIRFOIL = {"wing.planform": "airfoil", "wing.sweep": None, "wing.section": "naca0012", "grid.cells": [24, 10]}
PITCH = {"motion": {"type": "pitch", "amplitude": 2.0, "reduced_frequency": 0.2}}

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")


@pytest.fixture
def folder(tmp_path):
    """Release 0.1.0 made it from a section file, on a spline that overshot the nose."""
    return shutil.copytree(STORED / "section_file", tmp_path / "stored")


def case_in(folder, iterations=4, **settings):
    return Case.load(folder / "case.toml", {"solve.max_iterations": iterations} | settings)


def contents(folder, pattern="[!.]*"):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob(pattern) if path.is_file()}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def move_a_point(folder):
    blocks = read_grid(folder / "grid.x")
    blocks[0][5, 5, 0, 1] += 1e-6
    write_grid(folder / "grid.x", blocks)


def raise_an_ordinate(folder):
    path = folder / "naca23012.dat"
    line = path.read_text().splitlines()[20]
    x, z = map(float, line.split())
    edit(path, line, f"{x} {z + 1e-5}")


def change_generators(monkeypatch, more_cells=0):
    """As a later release might."""
    for name, make in dict(generate.GENERATORS).items():

        def later(wing, cells, wing_cells, first, far_field, make=make):
            return make(wing, (cells[0] + more_cells, *cells[1:]), wing_cells, 0.9 * first, 1.1 * far_field)

        monkeypatch.setitem(generate.GENERATORS, name, later)
    build = TunnelGrid.__init__
    monkeypatch.setattr(TunnelGrid, "__init__", lambda *given: build(*given[:5], 0.9 * given[5], *given[6:]))


def test_the_command_restarts_on_the_stored_grid_and_says_so(command, folder):
    grid = contents(folder, "*.x")
    assert not same_points(build_grid(case_in(folder)).blocks, read_grid(folder / "grid.x"))
    edit(folder / "naca23012.dat", "NACA 23012", "Another title")
    options = ("--restart", "--no-report", "--set", "solve.max_iterations=4")
    assert "earlier release" in command("run", folder / "case.toml", "-o", folder, *options).stderr
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["iterations"] == 4 and "earlier release" in summary["warnings"][-1]
    assert apexflow.run(case_in(folder, 5), folder, restart=True, **QUIET).summary["iterations"] == 5
    assert contents(folder, "*.x") == grid
    assert "warnings" not in apexflow.run(case_in(folder), folder, overwrite=True, **QUIET).summary
    assert contents(folder, "*.x") != grid


@pytest.mark.parametrize("has_record", [False, True])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda folder: edit(folder / "case.toml", "[grid]", "[grid]\nfar_field = 50.0"), "grid.far_field was"),
        (lambda folder: edit(folder / "case.toml", "[grid]", "thickness = 0.1\n[grid]"), "wing.thickness was"),
        (lambda folder: edit(folder / "case.toml", "naca23012.dat", "naca2412"), "wing.section was"),
        (lambda folder: edit(folder / "case.toml", "[grid]", "[flaps]\nhinge = 0.2\nmean = 2.0\n[grid]"), "flaps is"),
        (raise_an_ordinate, "naca23012.dat have changed"),
        (move_a_point, "grid.x has changed"),
    ],
)
def test_the_users_changes_are_refused(folder, has_record, change, cause):
    if has_record:
        apexflow.prepare(case_in(folder), folder, restart=True)
    change(folder)
    before = contents(folder)
    with pytest.raises(InputError, match=f"another grid.*{cause}"):
        apexflow.prepare(case_in(folder), folder, restart=True)
    assert contents(folder) == before


def test_a_key_that_the_earlier_release_lacked_counts_if_it_is_used(folder):
    edit(folder / "case.json", '"far_field": null,', "")
    with pytest.raises(InputError, match="far_field is new"):
        apexflow.prepare(case_in(folder, **{"grid.far_field": 50.0}), folder, restart=True)
    apexflow.prepare(case_in(folder), folder, restart=True)


def test_a_given_grid_counts_as_a_change_unless_it_is_the_cases_own(folder, tmp_path):
    case = case_in(folder)
    own = build_grid(case)
    other = replace(own, blocks=[1.01 * own.blocks[0]])
    apexflow.Solver(case, tmp_path / "given", threads=1, grid=other).close()
    for place, grid in ((folder, other), (tmp_path / "given", None)):
        with pytest.raises(InputError, match="another grid"):
            apexflow.Solver(case, place, threads=1, restart=True, grid=grid)
    with apexflow.Solver(case, folder, threads=1, restart=True, grid=own) as solver:
        assert solver.iteration == 2


@pytest.mark.parametrize("more_cells", [0, 4])
def test_a_first_guess_brings_its_grid_only_if_it_fits_no_other(folder, tmp_path, monkeypatch, more_cells):
    change_generators(monkeypatch, more_cells)
    case = case_in(folder, 1, **{"solve.start_from": folder, "flow.alpha": 4.0})
    apexflow.run(case, tmp_path / "next", **QUIET)
    expected = read_grid(folder / "grid.x") if more_cells else build_grid(case).blocks
    assert same_points(read_grid(tmp_path / "next" / "grid.x"), expected)


@pytest.mark.parametrize("name", ["steady", "pans", "free_roll"])
def test_the_other_stored_runs_outlast_their_generators(name, tmp_path, monkeypatch):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    change_generators(monkeypatch, more_cells=4)
    with pytest.warns(ApexflowWarning, match="earlier release"):
        apexflow.Solver(Case.load(folder / "case.toml"), folder, threads=1, restart=True).close()
    assert contents(folder, "grid.x") == contents(STORED / name, "grid.x")


@pytest.mark.parametrize(
    "settings",
    [
        AIRFOIL | {"flaps": {"mean": 3.0, "hinge": 0.2}},
        AIRFOIL | {"deformation": {"mode": "thickness", "amplitude": 0.01, "reduced_frequency": 0.2}} | TIME,
        TUNNEL | PITCH | TIME,
        TUNNEL | {"tunnel.free_air": True},
    ],
    ids=["fixed flaps", "thickness", "pitch in a tunnel", "free air"],
)
def test_deformed_grids_and_their_modes_are_kept(settings, tiny_case, tmp_path, monkeypatch):
    case, folder = Case.load(tiny_case, {"solve.max_iterations": 1}).with_settings(settings), tmp_path / "run"
    apexflow.run(case, folder, **QUIET)
    grids = contents(folder, "*.x")
    for record in folder.rglob("grid.json"):
        record.unlink()
    change_generators(monkeypatch)
    longer = case.with_settings({"time.steps" if case.time else "solve.max_iterations": 2})
    assert "earlier release" in apexflow.run(longer, folder, restart=True, **QUIET).summary["warnings"][-1]
    assert contents(folder, "*.x") == grids


def test_a_run_goes_on_where_the_generator_now_refuses(folder, monkeypatch):
    monkeypatch.setattr(generate, "cell_volumes", lambda block: -(block[1:, 1:, :, 0] ** 2))
    assert apexflow.run(case_in(folder), folder, restart=True, **QUIET).summary["iterations"] == 4
    with pytest.raises(InputError, match="folds"):
        apexflow.prepare(case_in(folder), folder, overwrite=True)


def test_a_sweep_keeps_one_grid_and_one_section(folder, tmp_path, monkeypatch):
    study = tmp_path / "sweep"
    apexflow.sweep(case_in(folder, 1), study, alpha=[0], **QUIET)
    change_generators(monkeypatch, more_cells=4)
    rows = apexflow.sweep(case_in(folder, 2), study, alpha=[0, 1, 2], restart=True, **QUIET)
    assert [row["iterations"] for row in rows] == [2, 2, 2]
    assert len(set(contents(study, "grid.x").values())) == 1
    raise_an_ordinate(folder)
    with pytest.raises(InputError, match="section file have changed"):
        apexflow.sweep(case_in(folder), study, alpha=[3], **QUIET)


def test_a_grid_study_goes_on_but_does_not_extrapolate_over_two_families(folder, tmp_path, monkeypatch):
    study, grid = tmp_path / "study", {"grid.cells": [64, 32], "grid.wing_cells": 24}
    apexflow.refine(case_in(folder, 1, **grid), study, **QUIET)
    grids = contents(study, "grid.x")
    assert len(set(grids.values())) == 3
    change_generators(monkeypatch)
    case = case_in(folder, 2, **grid)
    assert "family" not in apexflow.refine(case, study, restart=True, **QUIET)["CL"].verdict
    assert contents(study, "grid.x") == grids
    shutil.rmtree(study / "fine")
    assert "not one family" in apexflow.refine(case, study, **QUIET)["CL"].verdict


def test_recorded_panels_outlast_their_generator(tmp_path, monkeypatch):
    case, folder = Case.load(STORED / "particles" / "case.toml"), tmp_path / "run"
    apexflow.Solver(case, folder, threads=1).close()
    panels, as_text = contents(folder, "panels.txt"), panel_lattice.Lattice.as_text
    monkeypatch.setattr(panel_lattice.Lattice, "as_text", lambda lattice: as_text(lattice) + "\n")
    apexflow.prepare(case, folder, restart=True)
    assert contents(folder, "panels.txt") == panels
    edit(folder / "panels.txt", "0.0", "0.001")
    with pytest.raises(InputError, match="other panels"):
        apexflow.prepare(case, folder, restart=True)
