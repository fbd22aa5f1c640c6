"""The files that the Fortran core reads and writes, against numpy, h5py and VTK."""

import h5py
import numpy as np
import pytest

from apexflow.formats.plot3d import write_grid


def random_grid(folder, shapes):
    random = np.random.default_rng(2)
    blocks = [np.moveaxis(np.indices(shape), 0, -1) + 0.3 * random.random((*shape, 3)) for shape in shapes]
    for block in blocks:
        block[..., 2] *= block.shape[2] > 1
    write_grid(folder / "grid.x", blocks)
    return blocks


def test_part_of_a_grid_is_read(probe, tmp_path):
    blocks = random_grid(tmp_path, [(3, 4, 5), (9, 8, 7)])
    result = probe("grid", 2, 2, 1, 3, 8, 8, 7, 2, 3, 4)
    assert result["xyz"] == blocks[1][1:8:2, 0:8:3, 2:7:4].ravel("F").tolist()


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda data: data[:-8], "has 1448 bytes, but its block sizes need 1456"),
        (lambda data: b"", "is no grid"),
        (lambda data: b"1\n3 4 5\n" + data, "is no grid"),
        (lambda data: np.int32([1, 2**31 - 1, 2**31 - 1, 2**31 - 1]).tobytes() + data[16:], "its block sizes need"),
        (lambda data: data[:24] + np.float64("nan").tobytes() + data[32:], "block 1 point (2, 1, 1)"),
    ],
)
def test_a_spoilt_grid_is_refused(probe, tmp_path, spoil, said):
    random_grid(tmp_path, [(3, 4, 5)])
    (tmp_path / "grid.x").write_bytes(spoil((tmp_path / "grid.x").read_bytes()))
    assert said in probe("grid", 1, 1, 1, 1, 3, 4, 5, 1, 1, 1)["error"]


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_solution_is_written_whole_and_read_back(probe, tmp_path, ranks):
    blocks = random_grid(tmp_path, [(60, 9, 5), (3, 4, 2)])
    probe("write", ranks=ranks)
    with h5py.File(tmp_path / "solution.h5") as file:
        assert dict(file.attrs) == {"iteration": 7, "mach": 0.2, "turbulence": b"sst"}
        for number, block in enumerate(blocks, 1):
            assert np.array_equal(np.stack([file[f"blocks/{number}/{axis}"][...].T for axis in "xyz"], -1), block)
            assert np.array_equal(file[f"blocks/{number}/density"][...].T, block[:-1, :-1, :-1, 0])
    assert probe("read") == {
        "numbers": [7, 0.2, 1, 2, 3, 0.5, 0.25],
        "turbulence": "sst",
        "x": blocks[0][1:, ..., 0].ravel("F").tolist(),
        "has": True,
    }


@pytest.mark.parametrize("shapes", [[(6, 5, 4), (3, 4, 2)], [(6, 5, 1)], [(6, 5, 1), (3, 4, 1)]])
def test_vtk_opens_the_solution(probe, tmp_path, shapes):
    import pyvista

    blocks = random_grid(tmp_path, shapes)
    probe("write")
    opened = pyvista.XdmfReader(tmp_path / "solution.xmf").read()
    for block, mesh in zip(blocks, opened if isinstance(opened, pyvista.MultiBlock) else [opened], strict=True):
        assert [size for size in mesh.dimensions if size > 1] == [size for size in block.shape[:3] if size > 1]
        assert np.allclose(mesh.points, block.reshape(-1, 3, order="F"))
        assert np.array_equal(mesh.cell_data["density"], block[:-1, :-1, : max(block.shape[2] - 1, 1), 0].ravel("F"))


def test_damage_to_a_solution_never_gives_wrong_values(probe, tmp_path):
    random_grid(tmp_path, [(5, 4, 3)])
    probe("write")
    path = tmp_path / "solution.h5"
    sound, expected = path.read_bytes(), probe("read")
    refused = 0
    for at in range(0, len(sound), len(sound) // 60):
        path.write_bytes(sound[:at] + bytes([sound[at] ^ 0x10]) + sound[at + 1 :])
        result = probe("read")
        refused += result != expected
        assert result == expected or "damaged" in result["error"]
    assert refused > 10
    path.write_bytes(sound[:-100])
    assert "cut short" in probe("read")["error"]


def test_a_failed_write_keeps_the_earlier_solution(probe, tmp_path):
    random_grid(tmp_path, [(40, 30, 20)])
    probe("write")
    earlier = (tmp_path / "solution.h5").read_bytes()
    (tmp_path / "solution.h5.part").symlink_to("/dev/full")
    for result in probe("write", ranks=2):
        assert result == {"code": 1, "error": "solution.h5 cannot be written: No space left on device"}
    assert (tmp_path / "solution.h5").read_bytes() == earlier
    assert not (tmp_path / "solution.h5.part").exists()


@pytest.mark.parametrize(
    ("earlier", "keep_through", "kept"),
    [
        ("1,1,1\n2,2,2\n3,3,3\n", 2, "1,1,1\n2,2,2\n"),
        ("1,1,1\n2,2,2", 2, "1,1,1\n"),
        ("1,1,1\n", 0, ""),
    ],
)
def test_a_history_goes_on_from_the_checkpoint(probe, tmp_path, earlier, keep_through, kept):
    (tmp_path / "history.csv").write_text("iteration,CL,CD\n" + earlier)
    probe("history", keep_through)
    assert (tmp_path / "history.csv").read_text() == f"iteration,CL,CD\n{kept}{keep_through + 1},0.5,-1.25e-7\n"


def test_a_history_with_other_columns_is_left_alone(probe, tmp_path):
    (tmp_path / "history.csv").write_text("iteration,time\n1,1\n")
    assert "other columns" in probe("history", 1)["error"]
    assert (tmp_path / "history.csv").read_text() == "iteration,time\n1,1\n"


def test_json_keeps_every_bit_of_a_number(probe):
    random = np.random.default_rng(3)
    powers = np.concatenate([random.integers(-300, 300, 195), random.integers(-7, 18, 200)])
    numbers = [0.0, 0.2, 100.0, 1e15, 1e-5, *(random.normal(size=395) * 10.0**powers).tolist()]
    assert probe("json", *numbers) == {"numbers": numbers, "inner": {"nan": None, "empty": {}}, "text": 'a "b"\\\n'}


def test_a_folder_takes_one_run_at_a_time(probe):
    result = probe("lock")
    assert result["free_again"]
    assert "another run is using" in result["error"]
