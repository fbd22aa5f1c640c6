"""Each export is read back by VTK or the csv module. The fields are linear in space, so any mix-up of indices shows."""

import csv

import h5py
import numpy as np
import pytest
import pyvista

from apexflow.errors import InputError
from apexflow.formats.cgns_library import size_type
from apexflow.formats.export import export
from apexflow.formats.load import load_grid
from apexflow.formats.solution import read_solution
from apexflow.grid.complete import complete_grid
from apexflow.grid.model import Grid
from apexflow.run.deck import deck_text
from grid_samples import assert_joins_hold, assert_passes_cgnscheck, cartesian, whole


def exact(points):
    x, y, z = np.moveaxis(np.asarray(points), -1, 0)
    fields = {"density": 1 + 0.1 * x + 0.02 * y + 0.003 * z, "pressure": 0.7 + 0.01 * y, "omega": 5 + x - z}
    return fields | {"velocity_x": 0.2 + 0 * x, "velocity_y": 0.1 + 0 * x, "velocity_z": 0.01 * z}


def middles(points):
    for axis in np.flatnonzero(np.array(points.shape[:3]) > 1):
        points = (np.delete(points, 0, axis) + np.delete(points, -1, axis)) / 2
    return points


@pytest.fixture(params=["3-D", "2-D"])
def run(request, tmp_path):
    """Two blocks, the second left-handed, periodic along x, with walls at y = 0 and y = 6."""
    block = cartesian(np.arange(7), 2 * np.arange(4), 3 * np.arange(5 if request.param == "3-D" else 1))
    blocks = [block[:4], block[3:][::-1]]
    kinds = {"imin": "periodic", "jmin": "wall", "jmax": "wall"}
    kinds |= {"kmin": "symmetry", "kmax": "farfield"} if request.param == "3-D" else {}
    grid = complete_grid(Grid(blocks, [whole(blocks, n, face, kind) for n in (1, 2) for face, kind in kinds.items()]))
    (tmp_path / "solver.nml").write_text(deck_text({}, grid, tmp_path))
    with h5py.File(tmp_path / "solution.h5", "w") as file:
        file.attrs.update(
            format_version=1, iteration=7, mach=0.2, alpha=5.0, reynolds=1e6, turbulence=np.bytes_("sst  ")
        )
        for number, points in enumerate(blocks, 1):
            for name, values in (
                dict(zip("xyz", points.transpose(3, 0, 1, 2), strict=True)) | exact(middles(points))
            ).items():
                file[f"blocks/{number}/{name}"] = values.T
        for number, wall in enumerate((each for each in grid.boundaries if each.type == "wall"), 1):
            centers = middles(blocks[wall.block - 1][:, wall.first[1] - 1, None])
            file[f"walls/{number}/cp"] = (centers @ [1, 10, 100]).T
            file[f"walls/{number}"].attrs.update(block=wall.block, face=wall.face, first=wall.first, last=wall.last)
    return tmp_path, grid


def test_the_solution_is_read_with_i_first(run):
    folder, grid = run
    solution = read_solution(folder)
    assert solution.attributes["turbulence"] == "sst"
    assert (solution.grid.boundaries, solution.grid.joins) == (grid.boundaries, grid.joins)
    for block, points in zip(solution.blocks, grid.blocks, strict=True):
        np.testing.assert_array_equal(block.points, points)
        np.testing.assert_allclose(block.fields["density"], exact(block.centers)["density"])


def assert_cells_hold(mesh, density="density", velocity="velocity", omega="omega"):
    expected = exact(mesh.cell_centers().points)
    np.testing.assert_allclose(mesh.cell_data[density], expected["density"])
    np.testing.assert_allclose(mesh.cell_data[omega], expected["omega"])
    np.testing.assert_allclose(mesh.cell_data[velocity], np.column_stack([expected[f"velocity_{a}"] for a in "xyz"]))


def test_vtk_blocks_and_walls(run):
    folder, grid = run
    found = pyvista.read(export(folder, path=folder / "out" / 'a "b" & é.vtm'))
    assert [block.dimensions for block in found["blocks"]] == [block.shape[:3] for block in grid.blocks]
    for block in found["blocks"]:
        assert_cells_hold(block)
    assert len(found["walls"]) == 4
    for wall in found["walls"]:
        np.testing.assert_allclose(wall.cell_data["cp"], wall.cell_centers().points @ [1, 10, 100])


def test_vtk_as_one_file_has_positive_cells(run):
    folder, grid = run
    mesh = pyvista.read(export(folder, "vtk", folder / "all.vtk"))
    assert mesh.n_cells == grid.cells
    assert_cells_hold(mesh)
    np.testing.assert_allclose(
        mesh.compute_cell_sizes()["Area" if grid.is_planar else "Volume"], 2 if grid.is_planar else 6
    )


def test_cgns_is_read_by_vtk_and_is_a_grid_to_run_on(run):
    folder, grid = run
    size_type.cache_clear()  # as in a new process
    path = export(folder, "cgns")
    zones = pyvista.read(path)["Base"]
    assert len(zones) == 2
    for zone in zones:
        assert_cells_hold(zone["Internal"], "Density", "Velocity", "TurbulentDissipationRate")
    assert_passes_cgnscheck(path)
    again = load_grid(path)
    assert (set(again.boundaries), set(again.joins)) == (set(grid.boundaries), set(grid.joins))
    assert_joins_hold(again)


def test_plot3d_holds_the_conserved_state_at_points(run):
    folder, grid = run
    reader = pyvista.MultiBlockPlot3DReader(export(folder, "plot3d"))
    reader.add_q_files(str(folder / "solution.q"))
    for mesh, points in zip(reader.read(), grid.blocks, strict=True):
        np.testing.assert_array_equal(mesh.points, points.reshape(-1, 3, order="F"))
        np.testing.assert_allclose(mesh.field_data["Properties"][:4], [0.2, 5, 1e6, 7])
        x, y, z = mesh.points.T
        inside = (
            (x > 0) & (x < 6) & (y > 0) & (y < 6) & (grid.is_planar | ((z > 0) & (z < 12)))
        )  # with the join at x = 3
        expected = exact(mesh.points[inside])
        np.testing.assert_allclose(mesh["Density"][inside], expected["density"])
        np.testing.assert_allclose(mesh["Momentum"][inside, 0], 0.2 * expected["density"])
        energy = expected["pressure"] / 0.4 + 0.5 * expected["density"] * (0.05 + expected["velocity_z"] ** 2)
        np.testing.assert_allclose(mesh["StagnationEnergy"][inside], energy, rtol=1e-4)


def test_the_surface_table_has_areas_and_normals_into_the_flow(run):
    folder, grid = run
    with open(export(folder, "csv"), newline="") as file:
        rows = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]
    assert sum(row["area"] for row in rows) == pytest.approx(2 * 6 * (1 if grid.is_planar else 12))
    for row in rows:
        assert row["cp"] == pytest.approx(row["x"] + 10 * row["y"] + 100 * row["z"])
        assert (row["normal_y"], row["j"]) == ((1, 1) if row["y"] == 0 else (-1, 3))
        assert row["x"] == (row["i"] - 0.5 if row["block"] == 1 else 6.5 - row["i"])


def test_nothing_is_replaced_unasked_and_the_runs_files_never(run):
    folder, _ = run
    (folder / "mine.q").write_text("kept")
    before = sorted(folder.iterdir())
    for arguments, options, message in [
        (("plot3d", folder / "mine.xyz"), {}, "mine.q is already there"),
        (("csv", folder / "history.csv"), {"overwrite": True}, "belongs to the run"),
        (("tecplot",), {}, "The formats are cgns"),
        (("vtk", folder / "a.cgns"), {}, "named as cgns"),
    ]:
        with pytest.raises(InputError, match=message):
            export(folder, *arguments, **options)
    assert sorted(folder.iterdir()) == before
    export(folder, path=folder / "mine.xyz", overwrite=True)
    assert (folder / "mine.q").read_bytes() != b"kept"


def test_a_missing_or_damaged_solution_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no solution\.h5"):
        read_solution(tmp_path)
    (tmp_path / "solution.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    with pytest.raises(InputError, match="damaged"):
        read_solution(tmp_path)
