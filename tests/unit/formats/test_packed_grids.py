"""A gzip is measured against the header that it holds before any of it is kept."""

import gzip
import tracemalloc

import numpy as np
import pytest

from apexflow.errors import InputError
from apexflow.formats import content, plot3d_text
from apexflow.formats.plot3d import read_grid
from grid_samples import as_binary, as_text, box, plot3d_records

BLOCKS = [box(12, 9, 5) - 3, box(7, 6, 5)]
RECORDS = plot3d_records(BLOCKS)
TEXT = as_text(RECORDS)
NUMBERS = TEXT.split()
PAIRS = np.array(NUMBERS[7:], float).reshape(-1, 2)
FORMS = {
    "text": TEXT,
    "one line": TEXT.replace(b"\n", b" "),
    "utf-16": TEXT.decode().replace("\n", "\r\n").encode("utf-16"),
    "comments": b"".join(number + b" # 1 2 3, not 4\r" for number in NUMBERS),
    "touching": b"2\n12 9 5 7 6 5\n" + b"".join(b"%+.17e%+.17e\n" % (x, y) for x, y in PAIRS),
    "repeats": b"\n".join(b"1*" + number for number in NUMBERS),
    "raw": as_binary(RECORDS),
    "raw, big-endian, iblank": as_binary(plot3d_records(BLOCKS, order=">", iblank=[1])),
    "records": as_binary(RECORDS, 4),
    "records in parts": as_binary(RECORDS, 4, longest=101),
    "planes, wide marks": as_binary(plot3d_records(BLOCKS, order=">", integer=8, planes=True), 8, ">"),
}


@pytest.fixture
def read(tmp_path):
    def read_packed(packed):
        (tmp_path / "grid.gz").write_bytes(packed)
        return read_grid(tmp_path / "grid.gz")

    return read_packed


@pytest.fixture
def small_chunks(monkeypatch):
    """So that a small file goes the way of a large one."""
    monkeypatch.setattr(content, "CHUNK_SIZE", 1001)
    monkeypatch.setattr(plot3d_text, "CHUNK_SIZE", 1001)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_passes_whole_and_none_cut_short(read, small_chunks, form):
    packed = gzip.compress(FORMS[form])
    for found, block in zip(read(packed), BLOCKS, strict=True):
        np.testing.assert_array_equal(found, block)
    for broken in (gzip.compress(FORMS[form][:-4032]), packed[:-30], packed[:-8] + bytes(4) + packed[-4:]):
        with pytest.raises(InputError, match="truncated"):
            read(broken)


def test_a_packed_solution_file_is_named(read, small_chunks):
    with pytest.raises(InputError, match=r"solution \(q\) file"):
        read(gzip.compress(b"1\n9 9 9\n0.3 5 1e6 0\n" + b"1.5 " * 5 * 729))


def test_a_gzip_of_a_gzip_is_named(read):
    with pytest.raises(InputError, match="a gzip inside a gzip"):
        read(gzip.compress(gzip.compress(TEXT)))


def hdf5_header(length):
    return (b"\x89HDF\r\n\x1a\n\x02\x08\x08".ljust(28, b"\0") + length.to_bytes(8, "little")).ljust(200, b"\0")


@pytest.mark.parametrize(
    ("start", "filling", "message"),
    [
        (TEXT, b"0.5 ", "2 blocks of 12x9x5, 7x6x5 points: expected 2,257 numbers, found more"),
        (TEXT, b" ", "characters hold only 2,257 numbers"),
        (TEXT + b"#", b"1 ", "characters hold only 2,257 numbers"),
        (FORMS["raw"], b"\0", "expected 18,028 .* found more. The file is too long for its header"),
        (FORMS["records"], b"\0", "damaged in the Fortran record that ends after 18,028 bytes"),
        (FORMS["records"] + b"\xff\xff\xff\x7f", b"\0", "too long for its header"),
        (b"1\n9999 9999 9999\n", b"0.5 ", "9999x9999x9999 points.* more than the gzip can hold"),
        (b"", b"\0", "no header"),
        (hdf5_header(5000), b"\0", "5,000 bytes of CGNS, HDF5, but the gzip holds more"),
        (hdf5_header(2**50), b"\0", "more than the gzip can hold"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_unpacking_stops_where_the_data_contradicts_the_header(read, start, filling, message):
    """The stream is cut after 32 MB, which only a reader that goes on would see."""
    packed = gzip.compress(start) + gzip.compress(filling * (2**20 // len(filling))) * 32
    with pytest.raises(InputError, match=message):
        read(packed[:-9])


@pytest.mark.parametrize("start", [np.array([1, 200, 200, 200], "<i4").tobytes(), hdf5_header(2**27 + 2**20)])
def test_a_long_stream_that_falls_short_of_its_header_is_not_kept(read, start):
    packed = gzip.compress(start) + gzip.compress(bytes(2**20)) * 128
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="truncated"):
            read(packed)
        assert tracemalloc.get_traced_memory()[1] < 2**26
    finally:
        tracemalloc.stop()
