"""Conditions whose indices do not say which way their faces look, above all in blocks one cell thick."""

from itertools import product

import numpy as np
import pytest

from apexflow.errors import InputError
from apexflow.formats import cgns_library as cgns
from apexflow.formats.cgns_library import INTEGER, call
from apexflow.formats.cgns_zones import read_zones
from apexflow.formats.load import BoundaryRequest, load_grid
from apexflow.grid.model import FACES
from grid_samples import cartesian, whole

FACE_CENTER = 4
KINDS = {
    "BCInflow": "inflow",
    "BCOutflow": "outflow",
    "BCWall": "wall",
    "BCFarfield": "farfield",
    "BCSymmetryPlane": "symmetry",
    "BCExtrapolate": "extrapolate",
}


def write(path, size, conditions, location=FACE_CENTER):
    """Each condition is a type, its indices, and perhaps an inward normal. More than two indices are a list."""
    block = cartesian(*map(range, size))
    with cgns.opened(path, cgns.WRITE) as file:
        (base,) = call("cg_base_write", file, "Base", 3, 3, INTEGER)
        sizes = cgns.sizes([size, np.subtract(size, 1), [0] * 3])
        zone = (file, base, *call("cg_zone_write", file, base, "Zone", sizes, cgns.STRUCTURED, INTEGER))
        for axis, letter in enumerate("XYZ"):
            values = np.asfortranarray(block[..., axis])
            call("cg_coord_write", *zone, cgns.REAL_DOUBLE, f"Coordinate{letter}", values, INTEGER)
        for number, (kind, indices, *normal) in enumerate(conditions, 1):
            points = cgns.POINT_RANGE if len(indices) == 2 else cgns.POINT_LIST, cgns.size(len(indices))
            call(
                "cg_boco_write", *zone, f"bc{number}", cgns.condition_code(kind), *points, cgns.sizes(indices), INTEGER
            )
            call("cg_boco_gridlocation_write", *zone, number, location)
            if normal:
                call("cg_boco_normal_write", *zone, number, np.array(normal, np.intc), 0, cgns.REAL_DOUBLE, None)
    return path


def centres(size, face, listed=False, location=FACE_CENTER):
    axis, end = divmod(FACES.index(face), 2)
    spans = [range(1, points + (location == cgns.VERTEX)) for points in size]
    spans[axis] = [size[axis] - (location == cgns.CELL_CENTER) if end else 1]
    indices = list(product(*spans))
    return indices if listed else [indices[0], indices[-1]]


def found(path):
    return {(each.face, each.first, each.last, each.type) for each in read_zones(path)[0].boundaries}


def expected(size, kinds):
    patches = [whole([np.empty(size)], 1, face, KINDS[kind]) for face, kind in kinds.items()]
    return {(each.face, each.first, each.last, each.type) for each in patches}


@pytest.mark.parametrize("size", [(6, 5, 2), (6, 2, 5), (2, 6, 5), (6, 5, 4)])
@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("planes", [True, False])
@pytest.mark.parametrize("location", [FACE_CENTER, cgns.CELL_CENTER, cgns.VERTEX])
def test_each_condition_stays_on_its_own_face(tmp_path, size, listed, planes, location):
    kinds = dict(zip(FACES, KINDS, strict=True))
    for face in [face for face in FACES if size[FACES.index(face) // 2] == 2]:
        kinds[face] = "BCSymmetryPlane"
        if not planes:
            del kinds[face]
    conditions = [(kind, centres(size, face, listed, location)) for face, kind in kinds.items()]
    assert found(write(tmp_path / "a.cgns", size, conditions, location)) == expected(size, kinds)


@pytest.mark.parametrize("size", [(6, 5, 2), (6, 2, 5), (2, 6, 5), (2, 2, 5)])
@pytest.mark.parametrize("listed", [False, True])
def test_centres_that_name_their_direction_need_no_other_condition(tmp_path, size, listed):
    for number, face in enumerate(FACES):
        path = write(tmp_path / f"{face}.cgns", size, [("BCWall", centres(size, face, listed))], 5 + number // 2)
        assert found(path) == expected(size, {face: "BCWall"})


@pytest.mark.parametrize("size", [(6, 5, 2), (6, 5, 4)])
@pytest.mark.parametrize(
    ("faces", "location"),
    [
        (("imin", "jmin"), FACE_CENTER),
        (("imax", "jmin", "jmax"), FACE_CENTER),
        (("kmin", "kmax"), FACE_CENTER),
        (("kmin", "kmax"), cgns.VERTEX),
    ],
)
def test_one_list_over_several_faces(tmp_path, size, faces, location):
    indices = [index for face in faces for index in centres(size, face, True, location)]
    path = write(tmp_path / "a.cgns", size, [("BCWall", indices)], location)
    assert found(path) == expected(size, dict.fromkeys(faces, "BCWall"))


@pytest.mark.parametrize("size", [(6, 5, 2), (6, 5, 4)])
def test_a_list_over_two_sides_leaves_their_corner_to_the_condition_that_has_it(tmp_path, size):
    """Index (1, 1, k) is the first face of imin for the far field, and the first of jmin for the wall."""
    floor = centres(size, "jmin", listed=True)
    far = centres(size, "imin", listed=True) + [index for index in floor if index[0] > 3]
    path = write(tmp_path / "a.cgns", size, [("BCFarfield", far), ("BCWall", [(1, 1, 1), (3, 1, size[2] - 1)])])
    floors = {("jmin", (1, 1, 1), (4, 1, size[2]), "wall"), ("jmin", (4, 1, 1), (6, 1, size[2]), "farfield")}
    assert found(path) == expected(size, {"imin": "BCFarfield"}) | floors


def test_an_index_that_is_listed_twice_stands_for_both_of_its_faces(tmp_path):
    size = (6, 5, 4)
    ends = centres(size, "imin", listed=True) + centres(size, "imax", listed=True)
    path = write(tmp_path / "a.cgns", size, [("BCWall", [*ends, (1, 1, 1), (1, 1, 2), (1, 1, 3)])])
    strip = ("jmin", (1, 1, 1), (2, 1, 4), "wall")
    assert found(path) == expected(size, {"imin": "BCWall", "imax": "BCWall"}) | {strip}


def test_a_single_face_in_a_corner_takes_the_side_that_is_left(tmp_path):
    size = (6, 5, 2)
    conditions = [("BCSymmetryPlane", [(1, 1, 1), (1, 1, 1)]), ("BCWall", [(2, 1, 1), (5, 1, 1)])]
    conditions += [("BCFarfield", centres(size, face)) for face in ("imin", "imax", "jmax")]
    grid = load_grid(write(tmp_path / "a.cgns", size, conditions))
    assert grid.is_planar
    floor = {(each.type, each.first[0], each.last[0]) for each in grid.boundaries if each.face == "jmin"}
    assert floor == {("symmetry", 1, 2), ("wall", 2, 6)}


def test_faces_that_cannot_be_told_apart_need_a_normal_or_a_table(tmp_path):
    size = (6, 2, 2)
    rest = [("BCFarfield", centres(size, face)) for face in ("imax", "jmax", "kmax")]
    rest.append(("BCFarfield", centres(size, "imin"), (1, 0, 0)))
    row = centres(size, "jmin")
    path = write(tmp_path / "a.cgns", size, [*rest, ("BCWall", row), ("BCSymmetryPlane", row)])
    with pytest.raises(InputError, match="on one of jmin and kmin"):
        load_grid(path)
    grid = load_grid(path, boundaries=[BoundaryRequest(1, "jmin", "symmetry"), BoundaryRequest(1, "kmin", "wall")])
    path = write(tmp_path / "b.cgns", size, [*rest, ("BCWall", row, (0, 0, 1)), ("BCSymmetryPlane", row)])
    assert set(load_grid(path).boundaries) == set(grid.boundaries)


def test_a_map_beside_the_file_only_fills_in(tmp_path):
    size = (6, 5, 4)
    path = write(tmp_path / "a.cgns", size, [("BCWall", centres(size, "jmin"))])
    ranges = ["1 6 1 5", "1 5 1 4", "1 4 1 6"]
    lines = [f"farfield 1 {face + 1} {ranges[face // 2]}" for face in range(6)]
    (tmp_path / "a.nmf").write_text("\n".join(["1", "1 6 5 4", *lines]))
    assert [each.face for each in load_grid(path).boundaries if each.type != "farfield"] == ["jmin"]
    assert {each.type for each in load_grid(path, tmp_path / "a.nmf").boundaries} == {"farfield"}
