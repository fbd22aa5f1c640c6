from contextlib import nullcontext
from itertools import product

import numpy as np
import pytest

from apexflow.errors import ApexflowWarning, InputError
from apexflow.formats.load import BoundaryRequest, inspect_grid, load_grid
from apexflow.formats.neutral_map import write_map
from apexflow.formats.plot3d import write_grid
from apexflow.grid.complete import complete_grid
from apexflow.grid.model import FACES, Grid
from apexflow.text.encoding import read_text
from grid_samples import as_text, assert_joins_hold, c_grid, cartesian, damaged, plot3d_records, whole

MAP = """\
# Block#   IDIM   JDIM   KDIM \\
      1 \\
 \\
      1      2    41     25 \\
# Type            B1  F1  S1   E1  S2   E2   B2  F2   S1   E1   S2  E2  Swap \\
'symmetry_y_strong'  1   3   1   41   1   25 \\
'symmetry_y_strong'  1   4   1   41   1   25 \\
'back_pressure'      1   5   1   25   1    2 \\
'farfield_extr'      1   6   1   25   1    2 \\
'viscous_solid'      1   1   1    2  13   29 \\
'farfield_riem'      1   2   1    2   1   41 \\
'one-to-one'         1   1   1    2   1   13  1   1   1   2  41    29  false
"""
EXPECTED = {
    ("imin", (1, 1, 1), (1, 25, 1), "outflow"),
    ("imax", (41, 1, 1), (41, 25, 1), "extrapolate"),
    ("jmin", (13, 1, 1), (29, 1, 1), "wall"),
    ("jmax", (1, 25, 1), (41, 25, 1), "farfield"),
}


def conditions(grid):
    return {(boundary.face, boundary.first, boundary.last, boundary.type) for boundary in grid.boundaries}


def in_planes(sheet, thin, span, levels):
    planes = [np.insert(sheet[:, :, 0, :2], span, level, axis=-1) for level in levels]
    return np.stack(planes, axis=thin)


@pytest.fixture
def load(tmp_path):
    """Loads the two-plane airfoil with a map of the given text."""
    write_grid(tmp_path / "a wing é.x", [in_planes(c_grid(), 0, 1, (0, -1))])

    def with_map(text=MAP, **options):
        (tmp_path / "wing.nmf").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_grid(tmp_path / "a wing é.x", tmp_path / "wing.nmf", **options)

    return with_map


@pytest.mark.parametrize(
    "text",
    [
        MAP,
        MAP.replace("\n", "\r\n").encode("utf-16"),
        MAP.upper().replace("   ", "\t").encode("utf-8-sig"),
        ("# café\n" + MAP.replace("'", "").replace("\\", "").replace("one-to-one", "ONE_TO_ONE")).encode("cp1252"),
        MAP[: MAP.index("'one-to-one'")],
    ],
    ids=["plain", "utf-16", "capitals", "unquoted", "join left out"],
)
def test_a_map_as_people_save_it(load, text):
    grid = load(text)
    assert conditions(grid) == EXPECTED
    np.testing.assert_array_equal(grid.blocks[0], c_grid())
    assert_joins_hold(grid)


def test_the_map_beside_a_two_dimensional_file_is_found(tmp_path):
    (tmp_path / "wing.p2dfmt").write_bytes(as_text(plot3d_records([c_grid()], dimensions=2)))
    (tmp_path / "wing.nmf").write_text(MAP)
    assert conditions(load_grid(tmp_path / "wing.p2dfmt")) == EXPECTED


@pytest.mark.parametrize("planar", [True, False])
def test_a_written_map_has_nasas_layout_and_gives_the_grid_back(load, tmp_path, planar):
    grid = load()
    if not planar:
        blocks = [in_planes(c_grid(), 0, 1, (0, -1))]
        rest = [whole(blocks, 1, face, "farfield") for face in FACES if face != "kmin"]
        grid = complete_grid(Grid(blocks, [whole(blocks, 1, "kmin", "wall", j=(13, 29)), *rest]))
    write_grid(tmp_path / "again.x", grid.blocks)
    write_map(tmp_path / "again.nmf", grid)
    again = load_grid(tmp_path / "again.x")
    assert (again.boundaries, again.joins) == (grid.boundaries, grid.joins)
    assert planar or (tmp_path / "again.nmf").read_text().splitlines()[-1].split() == MAP.splitlines()[-1].split()


def test_tables_override_the_map_in_the_files_own_indices(load):
    grid = load(
        MAP.replace("farfield_extr", "nozzle"),
        boundaries=[
            BoundaryRequest(1, "kmin", "wall", j=(13, 21), temperature=300),
            BoundaryRequest(1, "jmax", "outflow"),
        ],
    )
    walls = {(each.first[0], each.last[0], each.temperature) for each in grid.boundaries if each.type == "wall"}
    assert walls == {(13, 21, 300), (21, 29, None)}
    assert_joins_hold(grid)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "2    41     25",
            "2    81     49",
            "line 4: the map gives a block of 2x81x49 points where the grid has 2x41x25",
        ),
        ("farfield_extr", "nozzle", r"'nozzle' \(.*wing.nmf, line 9\), which is not known"),
        ("one-to-one", "Patched", "line 12: this is a patched grid"),
        (
            "2  13   29",
            "2  13",
            "line 10: expected block, face and two ranges after 'viscous_solid', found '1 1 1 2 13'",
        ),
        ("2  13   29", "2  13   99", "line 10: .*from 1 to 41"),
        ("1   5   1", "1   7   1", "line 8: .*face from 1 to 6"),
        ("2  13   29", "2  13   28", r"bare face at block 1, face kmin, index \(1, 28, 1\)"),
    ],
)
def test_faults_of_a_map_name_the_line(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(MAP.replace(old, new))


def test_a_damaged_map_gives_a_complete_grid_or_an_input_error(load):
    random, refused = np.random.default_rng(2), 0
    for _ in range(300):
        try:
            assert_joins_hold(load(damaged(MAP[MAP.index("\n") :].encode(), random)))
        except InputError:
            refused += 1
    assert refused > 150


@pytest.mark.parametrize(("thin", "span", "levels"), list(product(range(3), (1, 2), [(0.5,), (0, -1), (2, 2.01)])))
def test_planes_in_any_direction_become_one_two_dimensional_grid(tmp_path, thin, span, levels):
    write_grid(tmp_path / "grid.x", [in_planes(c_grid(), thin, span, levels)])
    along, out = "ijk".replace("ijk"[thin], "")
    requests = [
        BoundaryRequest(1, f"{along}min", "outflow"),
        BoundaryRequest(1, f"{along}max", "extrapolate"),
        BoundaryRequest(1, f"{out}min", "wall", **{along: (13, 29)}),
        BoundaryRequest(1, f"{out}max", "farfield"),
    ]
    with pytest.warns(ApexflowWarning, match="0.01 apart.*unit span") if levels == (2, 2.01) else nullcontext():
        grid = load_grid(tmp_path / "grid.x", boundaries=requests)
    np.testing.assert_array_equal(grid.blocks[0], c_grid())
    assert conditions(grid) == EXPECTED
    assert_joins_hold(grid)


def test_blocks_may_be_thin_in_different_directions(tmp_path):
    sheet = cartesian(np.arange(7), np.arange(4))
    write_grid(
        tmp_path / "grid.x", [in_planes(sheet[:4], 0, 1, (0, 1)), in_planes(sheet[3:].swapaxes(0, 1), 1, 1, (1, 0))]
    )
    bare = inspect_grid(tmp_path / "grid.x")["bare"]
    grid = load_grid(
        tmp_path / "grid.x", boundaries=[BoundaryRequest(**table | {"type": "periodic"}) for table in bare]
    )
    assert grid.is_planar
    assert {tuple(np.abs(join.shift)) for join in grid.joins} == {(0, 0, 0), (6, 0, 0), (0, 3, 0)}
    assert_joins_hold(grid)


def test_two_planes_between_walls_stay_three_dimensional(tmp_path):
    write_grid(tmp_path / "grid.x", [cartesian(range(4), range(3), range(2))])
    requests = [BoundaryRequest(1, axis + end, "wall") for axis in "ijk" for end in ("min", "max")]
    assert not load_grid(tmp_path / "grid.x", boundaries=requests).is_planar


@pytest.fixture
def wing_with_y_up(tmp_path):
    """In millimetres, with the span along -z."""
    write_grid(tmp_path / "grid.x", [1000 * in_planes(c_grid(), 2, 2, (0, -1, -2, -3))])
    return [
        BoundaryRequest(1, "kmin", "symmetry"),
        *(BoundaryRequest(1, face, "farfield") for face in ("imin", "imax", "jmax", "kmax")),
        BoundaryRequest(1, "jmin", "wall", i=(13, 29), k=(1, 3)),
    ]


def test_a_wing_with_y_up_is_turned_when_told_or_when_it_is_plain(tmp_path, wing_with_y_up):
    expected = in_planes(c_grid(), 2, 1, (0, 1, 2, 3))
    told = load_grid(tmp_path / "grid.x", boundaries=wing_with_y_up, up="y", scale=0.001)
    np.testing.assert_allclose(told.blocks[0], expected, rtol=1e-14)
    assert_joins_hold(told)
    with pytest.warns(ApexflowWarning, match="y is taken as up"):
        np.testing.assert_array_equal(
            load_grid(tmp_path / "grid.x", boundaries=wing_with_y_up).blocks[0], 1000 * expected
        )
    assert load_grid(tmp_path / "grid.x", boundaries=wing_with_y_up, up="z").blocks[0][..., 2].min() == -3000


def test_a_thin_wing_without_its_wall_warns(tmp_path, wing_with_y_up):
    with pytest.warns(ApexflowWarning, match="no wall"):
        load_grid(tmp_path / "grid.x", boundaries=wing_with_y_up[:-1])


def test_inspection_keeps_the_files_own_sizes_and_axes(tmp_path):
    write_grid(tmp_path / "grid.x", [cartesian([0, 1, 3], [-1, 0], [2, 4, 5, 6])])
    facts = inspect_grid(tmp_path / "grid.x")
    assert (facts["blocks"], facts["bounds"], facts["dimensions"]) == ([[3, 2, 4]], [[0, 3], [-1, 0], [2, 6]], 2)
    assert [table["face"] for table in facts["bare"]] == ["imin", "imax", "kmin", "kmax"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_reads_the_same_in_every_encoding(tmp_path, encoding):
    (tmp_path / "a.txt").write_bytes("mach = 0.2\r\n# café\rend".encode(encoding))
    assert read_text(tmp_path / "a.txt") == "mach = 0.2\n# café\nend"


def test_a_missing_or_binary_text_file_is_named(tmp_path):
    (tmp_path / "b.txt").write_bytes(bytes(range(200)))
    for name, message in (("a.txt", "a.txt: cannot be read"), ("b.txt", "b.txt: expected text, found binary")):
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)
