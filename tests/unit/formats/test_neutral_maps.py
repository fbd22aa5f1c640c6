"""The dialects of neutral map files, and how a map beside a grid goes together with [[boundary]] tables."""

import numpy as np
import pytest

from apexflow.errors import ApexflowWarning, InputError
from apexflow.formats.load import BoundaryRequest, load_grid
from apexflow.formats.plot3d import write_grid
from grid_samples import assert_joins_hold, c_grid, cartesian

pytestmark = pytest.mark.filterwarnings("error")

PLATE = cartesian(range(9), range(5))
PLATE_MAP = """1
1 2 9 5
symmetry_y 1 3 1 9 1 5
symmetry_y 1 4 1 9 1 5
farfield_riem 1 5 1 5 1 2
back_pressure 1 6 1 5 1 2
farfield_riem 1 2 1 2 1 9
symmetry_z 1 1 1 2 1 3
viscous_solid 1 1 1 2 3 9
"""
PLATE_CONDITIONS = {
    ("imin", 1, 1, "farfield"),
    ("imax", 9, 9, "outflow"),
    ("jmax", 1, 9, "farfield"),
    ("jmin", 1, 3, "symmetry"),
    ("jmin", 3, 9, "wall"),
}
EDGES = "1\n1 9 5 1\nFARFIELD 1 1 1 5 1 1\nFARFIELD 1 2 1 5 1 1\nVISCOUS 1 3 1 9 1 1 TRUE\nFARFIELD 1 4 1 9 1 1\n"
WEDGE_MAP = """1
1 2 9 5
'periodic_1deg' 1 3 1 9 1 5
'periodic_1deg' 1 4 1 9 1 5
'supersonic_inflow' 1 5 1 5 1 2
'extrapolate' 1 6 1 5 1 2
'singular_axis' 1 1 1 2 1 9
'tangency' 1 2 1 2 1 9
"""


@pytest.fixture
def load(tmp_path):
    def beside(block, text, *tables):
        write_grid(tmp_path / "grid.x", [block])
        (tmp_path / "grid.nmf").write_text(text)
        grid = load_grid(tmp_path / "grid.x", boundaries=tables, up="z")
        assert_joins_hold(grid)
        return grid

    return beside


def along_i(grid):
    return {(each.face, each.first[0], each.last[0], each.type) for each in grid.boundaries}


def by_face(grid):
    return {each.face: each.type for each in grid.boundaries}


def revolved(degrees):
    """A pipe along x, with i round it, j along it and k outward from its axis."""
    angle, x, radius = np.meshgrid(np.radians(degrees), np.arange(9.0), np.arange(5.0), indexing="ij")
    return np.stack([x, radius * np.sin(angle), radius * np.cos(angle)], axis=-1)


def ring(around, outward):
    angle, radius = np.meshgrid(np.linspace(0, 2 * np.pi, around), 1.0 + np.arange(outward), indexing="ij")
    return np.stack([radius * np.cos(angle), radius * np.sin(angle), 0 * angle], axis=-1)[:, :, None]


@pytest.mark.parametrize("sizes", ["1 9 5 1", "9 5 1", "1 9 5"])
def test_construct2d_numbers_the_edges_of_a_2d_grid(load, sizes):
    found = by_face(load(PLATE, EDGES.replace("1 9 5 1", sizes)))
    assert found == {"imin": "farfield", "imax": "farfield", "jmin": "wall", "jmax": "farfield"}


def test_a_c_grid_of_construct2d(load):
    text = "1\n1 41 25 1\nFARFIELD 1 1 1 25 1 1\nFARFIELD 1 2 1 25 1 1\nONE_TO_ONE 1 3 1 13 1 1 1 3 41 29 1 1 FALSE\n"
    grid = load(c_grid(), text + "VISCOUS 1 3 13 29 1 1 TRUE\nFARFIELD 1 4 1 41 1 1\n")
    assert ("jmin", 13, 29, "wall") in along_i(grid)
    assert len(grid.joins) == 2


@pytest.mark.parametrize(
    ("size", "more"), [(9, "ONE_TO_ONE 1 1 1 9 1 1 1 2 1 9 1 1 FALSE"), (9, "# by Construct2D"), (5, ""), (12, "")]
)
def test_an_o_grid_of_construct2d_is_known_by_its_cut_its_heading_or_its_ranges(load, size, more):
    grid = load(ring(9, size), f"1\n1 9 {size} 1\nVISCOUS 1 3 1 9 1 1 TRUE\nFARFIELD 1 4 1 9 1 1\n{more}")
    assert by_face(grid) == {"jmin": "wall", "jmax": "farfield"}


def test_faces_that_fit_both_numberings_are_not_guessed(load):
    text = "1\n1 9 9 1\nwall 1 3 1 9 1 1\nfarfield 1 4 1 9 1 1\n"
    with pytest.raises(InputError, match=r"line 3: faces 3 and 4 .* both fit"):
        load(ring(9, 9), text)
    grid = load(ring(9, 9).swapaxes(0, 1), text + "one-to-one 1 5 1 1 1 9 1 6 1 1 1 9 F")
    assert by_face(grid) == {"imin": "wall", "imax": "farfield"}


@pytest.mark.parametrize(
    "pole", ["'pole' {} 2", "pole {} 1", "POLE_DIR1 {}", "POLE_DIR2 {}", "front_pole {} 2", "Collapsed {}"]
)
@pytest.mark.parametrize("swap", ["FALSE", "F", ".false.", "", "      \0\0\0\0"])
def test_the_poles_and_joins_of_nasas_generators(load, pole, swap):
    lines = [
        "1\n1 7 9 5",
        pole.format("1 1 1 7 1 9"),
        "WALL 1 2 1 7 1 9",
        f"'one-to-one' 1 3 1 9 1 5 1 4 1 9 1 5 {swap}",
        "Subsonic inflow 1 5 1 5 1 7",
        "'Back pressure' 1 6 1 5 1 7",
    ]
    grid = load(revolved(np.linspace(0, 360, 7)), "\n".join(lines))
    assert by_face(grid) == {"kmin": "collapsed", "kmax": "wall", "jmin": "inflow", "jmax": "outflow"}


def test_a_wedge_one_cell_thick_lies_between_symmetry_planes(load):
    with pytest.warns(ApexflowWarning, match="line 3: .*without swirl"):
        grid = load(revolved([-0.5, 0.5]), WEDGE_MAP)
    expected = ["symmetry", "symmetry", "farfield", "extrapolate", "collapsed", "slip-wall"]
    assert list(by_face(grid).values()) == expected
    # NASA's maps of the Mach 1.63 jet give one plane for two.
    text = WEDGE_MAP.replace("periodic_1deg", "symmetry_2_strong").replace("1 2 9 5", "1 1 9 5")
    text = text.replace("5 1 2\n", "5 1 1\n").replace("1 2 1 9\n", "1 1 1 9\n")
    assert load(revolved([-0.5, 0.5]), text).boundaries == grid.boundaries


@pytest.mark.parametrize(
    ("block", "text", "message"),
    [
        (PLATE, WEDGE_MAP, "line 3: 'periodic_1deg' .* axisymmetric"),
        (PLATE, WEDGE_MAP.replace("periodic_1deg", "symmetry_y"), "line 7: 'singular_axis' .* axisymmetric"),
        (revolved([0, 1, 2]), WEDGE_MAP.replace("1 2 9 5", "1 3 9 5"), r"'periodic_1deg' \(.*line 3\), which is not"),
        (PLATE, EDGES + "wall 1 5 1 1 1 9", "line 7: expected a face from 1 to 4"),
        (PLATE, EDGES.replace("FARFIELD 1 1 1 5 1 1", "wall 1 5 1 1 1 9"), "line 4: face 2 is numbered as by Con"),
        (PLATE, PLATE_MAP.replace("6 1 5 1 2", "6 1 5 1 2 0.98"), "line 6: expected nothing more .* '0.98'"),
        (PLATE, PLATE_MAP.replace("2 3 9", "2 2 9"), r"overlap .*line 8\) and wall .*line 9\)"),
        (PLATE, PLATE_MAP.replace("back_pressure", "pole"), r"collapsed \(.*line 6\) has an area"),
        (PLATE, PLATE_MAP.replace("back_pressure", "periodic"), r"no partner \(.*line 6\)"),
        (PLATE, PLATE_MAP.replace("1 1 1 2 3 9", "1 1 1 1 3 9"), r"line 9: expected i = \[1, 2\]"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_rightly_is_refused_with_its_line(load, block, text, message):
    with pytest.raises(InputError, match=message):
        load(block, text)


def test_a_wall_that_the_map_leaves_out_of_the_forces_warns(load):
    with pytest.warns(ApexflowWarning, match="line 5: .* all walls"):
        load(PLATE, EDGES.replace("TRUE", "FALSE"))


def test_tables_override_the_map_beside_a_grid_face_by_face(load):
    assert along_i(load(PLATE, PLATE_MAP)) == PLATE_CONDITIONS
    tables = BoundaryRequest(1, "imax", "outflow", pressure_ratio=0.9), BoundaryRequest(1, "jmin", "slip-wall", (5, 7))
    grid = load(PLATE, PLATE_MAP, *tables)
    split = {("jmin", 3, 5, "wall"), ("jmin", 5, 7, "slip-wall"), ("jmin", 7, 9, "wall")}
    assert along_i(grid) == PLATE_CONDITIONS - {("jmin", 3, 9, "wall")} | split
    assert [each.pressure_ratio for each in grid.boundaries if each.face == "imax"] == [0.9]


def test_a_table_does_not_turn_the_maps_thin_wall_into_a_cut(load):
    tables = [BoundaryRequest(1, face, "farfield") for face in ("imin", "imax", "jmax")]
    assert ("jmin", 13, 29, "wall") in along_i(load(c_grid(), "1\n1 41 25 1\nwall 1 5 1 1 13 29", *tables))


def test_a_table_overrides_part_of_a_join_that_the_map_gives(load):
    lines = ["1\n1 41 25 1", "ONE_TO_ONE 1 3 1 21 1 1 1 3 41 21 1 1 FALSE", "FARFIELD 1 4 1 41 1 1"]
    text = "\n".join([*lines, "FARFIELD 1 1 1 25 1 1", "FARFIELD 1 2 1 25 1 1"])
    grid = load(c_grid(), text, BoundaryRequest(1, "jmin", "wall", (13, 29)))
    assert ("jmin", 13, 29, "wall") in along_i(grid)
    assert {(join.first[0], join.last[0]) for join in grid.joins} == {(1, 13), (29, 41)}
    with pytest.raises(InputError, match=r"(?s)on both of its sides.*jmin, i = \[21, 29\]"):
        load(c_grid(), text, BoundaryRequest(1, "jmin", "wall", (13, 21)))


def test_joins_that_tables_cut_on_one_side_do_not_become_a_periodic_pair(tmp_path):
    write_grid(tmp_path / "row.x", [cartesian(8 * place + np.arange(9), range(5)) for place in range(3)])
    joins = [f"ONE_TO_ONE {block} 2 1 5 1 1 {block + 1} 1 1 5 1 1 FALSE" for block in (1, 2)]
    (tmp_path / "row.nmf").write_text("\n".join(["3", "1 9 5 1", "2 9 5 1", "3 9 5 1", *joins]))
    tables = [BoundaryRequest(block, face, "wall") for block in (1, 2, 3) for face in ("jmin", "jmax")]
    tables += [BoundaryRequest(block, face, "wall") for block in (1, 3) for face in ("imin", "imax")]
    with pytest.raises(InputError, match=r"block 2, face imin.* both of its sides"):
        load_grid(tmp_path / "row.x", boundaries=tables)


@pytest.mark.parametrize(
    ("grid", "beside"), [("a.5.p2dfmt", "a.5.nmf"), ("a.p3dfmt.x.gz", "a.nmf"), ("a.x", "a.x.nmf"), ("a", "a.NMF")]
)
def test_the_map_beside_a_grid_is_found_by_its_name(tmp_path, grid, beside):
    write_grid(tmp_path / grid, [PLATE])
    (tmp_path / beside).write_text(PLATE_MAP.replace("symmetry_z", "SYM_Z"))
    assert along_i(load_grid(tmp_path / grid)) == PLATE_CONDITIONS


def test_another_grids_map_stops_only_a_case_that_needs_it(load):
    stale = PLATE_MAP.replace("1 2 9 5", "1 2 17 9")
    tables = [BoundaryRequest(1, face, "wall") for face in ("imin", "imax", "jmin", "jmax")]
    with pytest.warns(ApexflowWarning, match="line 2: .* The map is left out"):
        assert set(by_face(load(PLATE, stale, *tables)).values()) == {"wall"}
    with pytest.raises(InputError, match="line 2: the map gives a block of 2x17x9"):
        load(PLATE, stale, *tables[1:])
