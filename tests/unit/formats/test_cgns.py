import gzip

import numpy as np
import pytest

from apexflow.errors import InputError
from apexflow.formats import cgns_library as cgns
from apexflow.formats.cgns_library import INTEGER, call
from apexflow.formats.load import inspect_grid, load_grid
from grid_samples import assert_joins_hold, box

ADF, HDF5 = 1, 2
REAL_SINGLE, UNSTRUCTURED, K_FACE_CENTER = 3, 3, 7
BLOCK = box(5, 4, 3).astype(np.float32)


def write(path, container, *additions):
    """One zone in 32-bit reals, with whatever each addition writes in it."""
    call("cg_set_file_type", container)
    try:
        with cgns.opened(path, cgns.WRITE) as file:
            (base,) = call("cg_base_write", file, "Base", 3, 3, INTEGER)
            size = cgns.sizes([5, 4, 3, 4, 3, 2, 0, 0, 0])
            zone = (file, base, *call("cg_zone_write", file, base, "wing", size, cgns.STRUCTURED, INTEGER))
            for axis, letter in enumerate("XYZ"):
                values = np.asfortranarray(BLOCK[..., axis])
                call("cg_coord_write", *zone, REAL_SINGLE, f"Coordinate{letter}", values, INTEGER)
            for addition in additions:
                addition(zone)
    finally:
        call("cg_set_file_type", HDF5)
    return path


def condition(zone, name, kind, indices, point_set=cgns.POINT_RANGE):
    count = cgns.size(len(indices))
    return call(
        "cg_boco_write", *zone, name, cgns.condition_code(kind), point_set, count, cgns.sizes(indices), INTEGER
    )[0]


def conditions_of_every_kind(zone):
    condition(zone, "front", "BCInflowSubsonic", [[1, 4, 3], [1, 1, 1]])
    condition(zone, "back", "BCOutflow", [[5, j, k] for j in range(1, 5) for k in range(1, 4)], cgns.POINT_LIST)
    for family, j in (("Plate", 1), ("far field", 4)):
        number = condition(zone, f"side {j}", "FamilySpecified", [[1, j, 1], [5, j, 3]])
        cgns.go_to(*zone[:2], ("Zone_t", 1), ("ZoneBC_t", 1), ("BC_t", number))
        call("cg_famname_write", family)
    (family,) = call("cg_family_write", *zone[:2], "Plate", INTEGER)
    call("cg_fambc_write", *zone[:2], family, "FamilyBC", cgns.condition_code("BCWallViscousHeatFlux"), INTEGER)
    number = condition(zone, "root", "BCSymmetryPlane", [[1, 1, 1], [4, 3, 1]])
    call("cg_boco_gridlocation_write", *zone, number, K_FACE_CENTER)
    condition(zone, "tip", "BCWallInviscid", [[1, 1, 3], [5, 4, 3]])


@pytest.mark.parametrize("container", [ADF, HDF5])
def test_conditions_by_range_list_face_centre_and_family(tmp_path, container):
    path = write(tmp_path / "grid.cgns", container, conditions_of_every_kind)
    assert (b"ADF Database" in path.read_bytes()[:20]) == (container == ADF)
    (tmp_path / "mislabelled.x").write_bytes(gzip.compress(path.read_bytes()))
    grid = load_grid(path if container == ADF else tmp_path / "mislabelled.x", up="z")
    np.testing.assert_array_equal(grid.blocks[0], BLOCK)
    assert {boundary.face: boundary.type for boundary in grid.boundaries} == {
        "imin": "inflow",
        "imax": "outflow",
        "jmin": "wall",
        "jmax": "farfield",
        "kmin": "symmetry",
        "kmax": "slip-wall",
    }
    assert_joins_hold(grid)


def connection(kind):
    def add(zone):
        own = (cgns.VERTEX, kind, cgns.POINT_RANGE, cgns.size(2), cgns.sizes([[1, 1, 1], [1, 4, 3]]))
        call("cg_conn_write_short", *zone, "link", *own, "wing", INTEGER)

    return add


def unstructured(zone):
    call("cg_zone_write", *zone[:2], "cloud", cgns.sizes([8, 1, 0]), UNSTRUCTURED, INTEGER)


def absurd(zone):
    call(
        "cg_zone_write",
        *zone[:2],
        "huge",
        cgns.sizes([10**5] * 3 + [10**5 - 1] * 3 + [0] * 3),
        cgns.STRUCTURED,
        INTEGER,
    )


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        (connection(cgns.OVERSET), "an overset grid"),
        (connection(cgns.ABUTTING), "a patched grid"),
        (unstructured, "'cloud' is unstructured"),
        (absurd, "fits in memory"),
        (lambda zone: condition(zone, "lip", "BCDirichlet", [[1, 1, 1], [1, 4, 3]]), "BCDirichlet .*'lip'.* not known"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(tmp_path, addition, message):
    with pytest.raises(InputError, match=message):
        load_grid(write(tmp_path / "grid.cgns", HDF5, addition))


@pytest.mark.parametrize("container", [ADF, HDF5])
def test_truncated_and_damaged_files(tmp_path, container):
    path = write(tmp_path / "grid.cgns", container)
    content = path.read_bytes()
    path.write_bytes(content[:3000])
    with pytest.raises(InputError, match=r"expected at least [\d,]+ bytes .* found 3,000\. .*truncated"):
        inspect_grid(path)
    path.write_bytes(content[:400] + np.random.default_rng(0).bytes(len(content) - 400))
    with pytest.raises(InputError, match="expected a sound CGNS file"):
        inspect_grid(path)
