"""CGNS files of real runs, read by cgnscheck, by VTK, by h5py and by Apexflow."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import pyvista

import apexflow
from apexflow.cli.grids import grid as grid_command
from apexflow.formats.export import export
from apexflow.formats.load import load_grid
from apexflow.formats.solution import read_solution
from apexflow.run.meshing import build_grid
from grid_samples import assert_passes_cgnscheck

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

STORED = Path(__file__).parents[1] / "stored" / "version1"
MACH, REYNOLDS, ALPHA = 0.3, 1e5, 4.0
FLOW = {"Density", "Velocity", "Pressure"}
K_OMEGA = {"ViscosityEddy", "TurbulentEnergyKinetic", "TurbulentDissipationRate"}


def text(node):
    return bytes(node[" data"][()]).decode()


def families(base):
    return {
        name: text(node["FamilyBC"])
        for name, node in base.items()
        if isinstance(node, h5py.Group) and "FamilyBC" in node
    }


@pytest.mark.parametrize(
    ("model", "fields", "equations"),
    [
        ({"equations": "euler"}, set(), "Euler"),
        ({"turbulence": "laminar"}, set(), "NSLaminar"),
        ({"turbulence": "sa"}, {"ViscosityEddy", "TurbulentSANuTilde"}, "NSTurbulent"),
        ({"turbulence": "wilcox1988"}, K_OMEGA, "NSTurbulent"),
    ],
)
def test_an_airfoil_has_standard_names_in_the_scales_of_its_reference_state(tmp_path, model, fields, equations):
    tables = {
        "wing": {"planform": "airfoil", "section": "naca0012"},
        "grid": {"size": "tiny"},
        "flow": {"mach": MACH, "reynolds": REYNOLDS, "alpha": ALPHA},
        "model": model,
        "solve": {"max_iterations": 2},
    }
    apexflow.run(apexflow.Case.from_tables(tables), tmp_path, report=False, threads=1)
    path = export(tmp_path, "cgns")
    assert_passes_cgnscheck(path)
    cells = pyvista.read(path)["Base"][0]["Internal"].cell_data
    assert set(cells.keys()) == FLOW | fields
    with h5py.File(path) as file:
        base = file["Base"]
        assert text(base["FlowEquationSet/GoverningEquations"]) == equations
        assert families(base) == {
            "Wall": "BCWall" if equations == "Euler" else "BCWallViscous",
            "Farfield": "BCFarfield",
        }
        state = {name: node[" data"][0] for name, node in base["ReferenceState"].items()}
        (wall,) = (node for name, node in base["block_00001/ZoneBC"].items() if name.startswith("wall"))
        assert (text(wall), text(wall["FamilyName"])) == (families(base)["Wall"], "Wall")
        assert list(base["block_00001/FlowSolution/Pressure/DimensionalExponents/ data"]) == [1, -1, -2, 0, 0]
    assert state["VelocityY"] == pytest.approx(MACH * np.sin(np.radians(ALPHA)))
    assert state.get("ViscosityMolecular") == (None if equations == "Euler" else pytest.approx(MACH / REYNOLDS))
    # The closures' own definitions hold only if all their quantities are in one system of units.
    if fields == K_OMEGA:
        expected = cells["Density"] * cells["TurbulentEnergyKinetic"] / cells["TurbulentDissipationRate"]
        np.testing.assert_allclose(cells["ViscosityEddy"], expected, rtol=1e-6)
    elif fields:
        assert np.median(cells["TurbulentSANuTilde"]) / state["ViscosityMolecular"] == pytest.approx(3, rel=0.2)


@pytest.mark.parametrize("name", ["steady", "pans", "free_roll"])
def test_stored_runs_come_back_as_their_grids(tmp_path, name):
    path = export(STORED / name, path=tmp_path / "run.cgns")
    assert_passes_cgnscheck(path)
    solution, again = read_solution(STORED / name), load_grid(path, up="z")
    assert set(again.boundaries) == set(solution.grid.boundaries)
    np.testing.assert_array_equal(again.blocks[0], solution.blocks[0].points)
    if name == "pans":
        with h5py.File(path) as file:
            np.testing.assert_array_equal(
                file["Base/block_00001/OtherFields/fk/ data"][()].T, solution.blocks[0].fields["fk"][..., 0]
            )


@pytest.mark.parametrize("name", ["steady", "pans"])
def test_the_surface_has_the_rows_of_the_csv_table(tmp_path, name):
    path = export(STORED / name, "cgns-surface", tmp_path)
    assert_passes_cgnscheck(path)
    rows = np.genfromtxt(export(STORED / name, "csv", tmp_path), delimiter=",", names=True)
    with h5py.File(path) as file:
        zones = [zone for label, zone in file["Base"].items() if label.startswith("wall")]
        for column, node in {"cp": "FlowSolution/CoefPressure", "y_plus": "OtherFields/y_plus"}.items():
            values = np.concatenate([zone[f"{node}/ data"][()].ravel() for zone in zones])
            np.testing.assert_allclose(values, rows[column])
        assert "CoefSkinFrictionX" in zones[0]["FlowSolution"]


def test_a_grid_written_as_cgns_keeps_its_conditions_and_joins(tmp_path):
    recipe = Path("delta70"), ["grid.cells=[12,8,10]"]
    grid_command(recipe[0], tmp_path / "a.cgns", recipe[1])
    assert_passes_cgnscheck(tmp_path / "a.cgns")
    one, other = load_grid(tmp_path / "a.cgns"), build_grid(apexflow.Case.load_recipe(*recipe))
    assert (set(one.boundaries), set(one.joins)) == (set(other.boundaries), set(other.joins))
    np.testing.assert_array_equal(one.blocks, other.blocks)
