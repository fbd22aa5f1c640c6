import gzip
import re
import tracemalloc
from itertools import product

import numpy as np
import pytest

from apexflow.errors import InputError
from apexflow.formats.load import inspect_grid
from apexflow.formats.plot3d import read_grid, write_grid
from grid_samples import as_binary, as_text, box, cartesian, damaged, plot3d_records

FORMS = {"text": as_text, "raw": as_binary, "records": lambda records: as_binary(records, mark=4)}


@pytest.fixture
def read(tmp_path):
    def read_bytes(content, name="grid.x"):
        (tmp_path / name).unlink(missing_ok=True)
        (tmp_path / name).write_bytes(content)
        return read_grid(tmp_path / name)

    return read_bytes


def assert_same(found, blocks, real=8):
    assert len(found) == len(blocks)
    for own, other in zip(found, blocks, strict=True):
        np.testing.assert_array_equal(own, other.astype(f"f{real}"))


@pytest.mark.parametrize("mark", ["text", 0, 4, 8])
def test_every_form_is_read_without_a_flag(read, mark):
    widths = [("<", 8, 4)] if mark == "text" else product("<>", (4, 8), (4, 8))
    for (order, real, integer), count, dimensions, iblank in product(widths, (0, 1, 2, 3), (2, 3), (None, [1, 2, -1])):
        blocks = [box(5 + n, 4, 1 if dimensions == 2 else 3 + n) + np.array([n, 0.5, 0]) for n in range(count or 1)]
        records = plot3d_records(blocks, count > 0, dimensions, iblank, order, real, integer)
        assert_same(read(as_text(records) if mark == "text" else as_binary(records, mark, order)), blocks, real)


@pytest.mark.parametrize("form", FORMS)
def test_gzip_is_known_by_content_not_name(read, form):
    assert_same(read(gzip.compress(FORMS[form](plot3d_records([box()])))), [box()])


@pytest.mark.parametrize("order", "<>")
def test_records_in_parts_as_over_two_gigabytes(read, order):
    blocks = [box(), box(6, 5, 4)]
    assert_same(read(as_binary(plot3d_records(blocks, order=order), 4, order, longest=101)), blocks)


@pytest.mark.parametrize("nk", [2, 3, 4])
def test_a_record_for_each_plane_or_each_coordinate(read, nk):
    blocks = [box(nk=nk) + np.array([0, 10, 20])]
    assert_same(read(as_binary(plot3d_records(blocks, planes=True), 4)), blocks)
    assert_same(read(as_binary([[array] for record in plot3d_records(blocks) for array in record], 4)), blocks)


@pytest.mark.parametrize(
    "content",
    [
        b" 1\r\n 2,  2\r\n 0.E+0, -1.5D0,\r\n 0., -1.5d+00, 2*0.0, 2*2.5Q-1\r\n\x1a",
        b"1\n2*2\n0 -1.5 0 -1.5 2*0 2*.25",
        b"1\r2\t2\r0\t-1.5\t0\t-1.5\r0\t0\t0.25\t0.25\r",
        b"# made by a mesher\n2 2\n 0.0E+00-0.15E+01 0.0E+00-0.15E+01\n 0.0-100 0.0 0.25 0.25\n",
        b"1 2 2\n0 -1.5 0 -1.5 0 0 0.25 0.25",
        b"1 2 2 0 -1.5 0 -1.5 0 0 0.25 0.25",
        "1\r\n2 2\r\n0 -1.5 0 -1.5 0 0 0.25 0.25".encode("utf-16"),
        "1\n2 2\n0 -1.5 0 -1.5 0 0 0.25 0.25".encode("utf-8-sig"),
    ],
)
def test_text_as_fortran_and_editors_write_it(read, content):
    assert_same(read(content), [cartesian([0, -1.5], [0, 0.25])])


def test_grid_x_has_the_documented_bytes(tmp_path):
    blocks = [box(), box(3, 3, 2)]
    write_grid(tmp_path / "grid.x", blocks)
    assert (tmp_path / "grid.x").read_bytes() == as_binary(plot3d_records(blocks))


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ("text", r"5x4x3 points: expected 184 numbers, found 1\d\d\. The file is truncated"),
        (
            "raw",
            r"5x4x3 points: expected 1,456 \(64-bit\) or 736 \(32-bit\) bytes, found 1,156\. The file is truncated",
        ),
        ("records", r"5x4x3 points, but the file is truncated: expected 1,440 bytes in Fortran record 3, found 1,140"),
    ],
)
def test_a_truncated_file_says_what_was_expected_and_found(read, form, message):
    with pytest.raises(InputError, match=f"grid.x: .*{message}"):
        read(FORMS[form](plot3d_records([box()]))[:-300])


@pytest.mark.parametrize("form", ["raw", "records"])
def test_no_cut_of_a_binary_file_is_read_as_a_grid(read, form):
    content = FORMS[form](plot3d_records([box() + 0.1]))
    for length in range(0, len(content), 4):
        with pytest.raises(InputError):
            read(content[:length])


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (b"", "a.x", "empty file"),
        (gzip.compress(as_text(plot3d_records([box()])))[:-40], "a.x.gz", "gzip stream, found one that is truncated"),
        (b"1\n2 2 2\n0.3 5 1e6 0\n" + b"1.5 " * 40, "a.x", "solution (q) file"),
        (b"1\n2 2\n0 1 0 1\n0 0 one 1\n", "a.x", "line 4: expected a number of a PLOT3D grid, found 'one'"),
        (b"1\n2 2\n0 1 0 1\n0 0 NaN 1\n", "a.x", "block 1, index (1, 2, 1): expected a coordinate, found y = nan"),
        (b"1\n2 2\n0 1 0 1\n0 0 1.0E-", "a.x", "expected 11 numbers, found 9. The file is truncated"),
        (np.array([1, 9999, 9999, 9999] + [0] * 99, "<i4").tobytes(), "a.x", "1 block of 9999x9999x9999 points"),
        (b"<!DOCTYPE html><p>Not found", "a.x", "a web page"),
        (b"$MeshFormat\n4.1 0 8\n", "a.x", "unstructured Gmsh"),
        (b"% wing\nNDIME= 3\n", "a.x", "unstructured SU2"),
        (b"4 4 0 1 0 0 0\n0.0 0.5 0.25\n", "a.ugrid", "unstructured UGRID"),
        (bytes(range(256)), "a.cgns", "neither an ADF nor an HDF5 signature"),
        (
            as_text(plot3d_records([box()], iblank=[1, 1, 0])),
            "a.x",
            "20 points blanked out (iblank 0), so this is an overset",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named(read, content, name, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content, name)


@pytest.mark.parametrize(
    "content",
    [
        b"1\n100000 100000 100000\n0.5 1.5\n",
        b"2000000000\n5 5 5\n0.5\n",
        b"1\n1000 1000 1000\n3000000000*0.0\n",
        np.array([1, 2000, 2000, 2000, 7, 7], "<i4").tobytes(),
        np.array([4, 1, 4, 12, 2**31 - 1, 2**31 - 1, 2**31 - 1, 12, 2**31 - 9], ">i4").tobytes(),
    ],
)
def test_an_absurd_header_allocates_nothing(read, content):
    tracemalloc.start()
    try:
        with pytest.raises(InputError):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_damage_gives_a_grid_or_an_input_error(tmp_path, form):
    random, refused = np.random.default_rng(1), 0
    sound = FORMS[form](plot3d_records([box(3, 3, 2), box(3, 2, 2) + 5]))
    for number in range(400):
        path = tmp_path / f"{number}.x"
        path.write_bytes(damaged(sound, random))
        try:
            assert np.isfinite(inspect_grid(path)["bounds"]).all()
        except InputError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert refused > 200
