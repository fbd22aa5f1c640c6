"""The structured zones of a CGNS file. Run as a program, it pickles them for `cgns.read_cgns`."""

import pickle
import resource
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path

import numpy as np

from apexflow.catalog import BOUNDARY_TYPES, taking
from apexflow.errors import ApexflowError, InputError
from apexflow.formats import cgns_library as cgns
from apexflow.formats.boundary_names import UNKNOWN, type_named
from apexflow.formats.cgns_faces import Condition, PointSet, Reading, readings_of, resolve_conditions
from apexflow.formats.cgns_library import INTEGER, NAME, CgnsError, call
from apexflow.formats.plot3d import check_coordinates
from apexflow.formats.requests import overlay
from apexflow.formats.source import memory_size
from apexflow.grid.complete import JOINED
from apexflow.grid.model import Array, Boundary, Grid

POINT_MATCHED = "Apexflow needs structured blocks that meet point to point."
NO_TYPE = ("FamilySpecified", "UserDefined", "Null", "BCGeneral")


@dataclass(frozen=True)
class Zone:
    address: tuple[int, int, int]  # file, base, zone
    name: str
    size: list[int]  # points, in two or three directions

    @property
    def shape(self) -> list[int]:
        return [*self.size, 1][:3]

    def count(self, function: str) -> range:
        return range(1, call(function, *self.address, INTEGER)[0] + 1)


def read_zones(path: Path) -> tuple[Grid, list[str]]:
    """The grid, and notes for the user."""
    notes: list[str] = []
    with cgns.opened(path, cgns.READ) as file:
        bases = range(1, call("cg_nbases", file, INTEGER)[0] + 1)
        filled = [base for base in bases if call("cg_nzones", file, base, INTEGER)[0]]
        if not filled:
            raise InputError("expected a CGNS base with zones, found none. Give a grid file.")
        base = max(filled, key=lambda base: call("cg_base_read", file, base, NAME, INTEGER, INTEGER)[1])
        if len(filled) > 1:
            name = call("cg_base_read", file, base, NAME, INTEGER, INTEGER)[0]
            notes.append(f"of its {len(filled)} bases only {name!r} is read.")
        zones = [_zone(file, base, zone + 1) for zone in range(call("cg_nzones", file, base, INTEGER)[0])]
        for zone in zones:
            _refuse_unmatched(zone)
        families = _families(file, base)
        grid = Grid([_points(zone) for zone in zones])
        for zone in zones:
            conditions = [_condition(zone, number, families, notes) for number in zone.count("cg_nbocos")]
            joined = list(_joined(zone))
            given = resolve_conditions(conditions, joined, zone.shape)
            unknown = [boundary for boundary in given if boundary.type.startswith(UNKNOWN)]
            known = [boundary for boundary in given if boundary not in unknown]
            grid.boundaries += overlay(overlay(unknown, joined), known)
    return grid, list(dict.fromkeys(notes))


def _zone(file: int, base: int, number: int) -> Zone:
    size = cgns.sizes([0] * 9)
    (name,) = call("cg_zone_read", file, base, number, NAME, size)
    if call("cg_zone_type", file, base, number, INTEGER) != [cgns.STRUCTURED]:
        raise InputError(f"zone {name!r} is unstructured. {POINT_MATCHED}")
    (dimensions,) = call("cg_index_dim", file, base, number, INTEGER)
    points = size[:dimensions].tolist()
    if dimensions < 2 or min(points) < 1 or 24 * prod(points) > memory_size():
        raise InputError(f"zone {name!r}: expected a 2-D or 3-D size that fits in memory, found {points} points.")
    return Zone((file, base, number), name, points)


def _refuse_unmatched(zone: Zone) -> None:
    kinds = set()
    for number in zone.count("cg_nconns"):
        own, donors = cgns.sizes([0]), cgns.sizes([0])
        outputs = (NAME, INTEGER, INTEGER, INTEGER, own, NAME, INTEGER, INTEGER, INTEGER, donors)
        kinds.add(call("cg_conn_info", *zone.address, number, *outputs)[2])
    if cgns.OVERSET in kinds or zone.count("cg_nholes"):
        raise InputError(f"zone {zone.name!r} has overset connectivity, so this is an overset grid. {POINT_MATCHED}")
    if cgns.ABUTTING in kinds:
        raise InputError(f"zone {zone.name!r} abuts with unmatched points, so this is a patched grid. {POINT_MATCHED}")


def _points(zone: Zone) -> Array:
    names = [call("cg_coord_info", *zone.address, number, INTEGER, NAME)[1] for number in zone.count("cg_ncoords")]
    if "CoordinateX" not in names or len(set(names) & {"CoordinateY", "CoordinateZ"}) < len(zone.size) - 1:
        raise InputError(f"zone {zone.name!r}: expected Cartesian coordinates, found {', '.join(names) or 'none'}.")
    block = np.zeros((*zone.shape, 3))
    for axis, name in enumerate(("CoordinateX", "CoordinateY", "CoordinateZ")):
        if name in names:
            values = np.zeros(block.shape[:3], order="F")
            call(
                "cg_coord_read",
                *zone.address,
                name,
                cgns.REAL_DOUBLE,
                cgns.sizes([1] * 3),
                cgns.sizes(zone.size),
                values,
            )
            block[..., axis] = values
    check_coordinates(block, f"zone {zone.name!r}")
    return block


def _families(file: int, base: int) -> dict[str, str]:
    """The condition of each family that has one."""
    families = {}
    for number in range(1, call("cg_nfamilies", file, base, INTEGER)[0] + 1):
        name, conditions, _ = call("cg_family_read", file, base, number, NAME, INTEGER, INTEGER)
        if conditions:
            families[name] = cgns.condition_name(call("cg_fambc_read", file, base, number, 1, NAME, INTEGER)[1])
    return families


def _condition(zone: Zone, number: int, families: dict[str, str], notes: list[str]) -> Condition:
    count, normal, normals = cgns.sizes([0]), np.zeros(3, np.intc), cgns.sizes([0])
    outputs = (NAME, INTEGER, INTEGER, count, normal, normals, INTEGER, INTEGER)
    name, code, point_set, _, data_sets = call("cg_boco_info", *zone.address, number, *outputs)
    condition, family = cgns.condition_name(code), ""
    if condition in NO_TYPE:
        family = _family_of(zone, number)
        condition = families.get(family, condition)
    kind = (type_named(family) or type_named(name)) if condition in NO_TYPE else type_named(condition)
    if condition == "BCWallViscousIsothermal" or (data_sets and kind in taking("pressure_ratio", BOUNDARY_TYPES)):
        notes.append(f"the values of {condition} are not read. Give them in a [[boundary]] table.")
    label = f"{condition} ({family or name!r} in zone {zone.name!r})"
    indices = cgns.sizes(np.zeros((int(count[0]), len(zone.size))))
    call("cg_boco_read", *zone.address, number, indices, None)
    (location,) = call("cg_boco_gridlocation_read", *zone.address, number, INTEGER)
    is_range = point_set in (cgns.POINT_RANGE, cgns.ELEMENT_RANGE)
    inward = tuple(normal.tolist())
    readings = _readings(zone, PointSet(indices, is_range, location, inward), kind or UNKNOWN + label)
    if not readings:
        notes.append(f"the condition {name!r} of zone {zone.name!r} covers no outer cell face and is left out.")
    return Condition(label, readings)


def _family_of(zone: Zone, number: int) -> str:
    cgns.go_to(*zone.address[:2], ("Zone_t", zone.address[2]), ("ZoneBC_t", 1), ("BC_t", number))
    try:
        return str(call("cg_famname_read", NAME)[0]).rpartition("/")[2]
    except CgnsError:
        return ""


def _joined(zone: Zone) -> Iterator[Boundary]:
    for number in zone.count("cg_n1to1"):
        own, donor = (cgns.sizes(np.zeros((2, len(zone.size)))) for _ in range(2))
        call("cg_1to1_read", *zone.address, number, NAME, NAME, own, donor, np.zeros(3, np.intc))
        for reading in _readings(zone, PointSet(own, True, cgns.VERTEX), JOINED):
            yield from reading.ranges


def _readings(zone: Zone, given: PointSet, kind: str) -> list[Reading]:
    """Of indices as the file has them."""
    indices = np.pad(given.indices, ((0, 0), (0, 3 - len(zone.size))), constant_values=1) - 1
    try:
        return readings_of(replace(given, indices=indices), zone.address[2], zone.shape, kind)
    except InputError as error:
        raise InputError(f"zone {zone.name!r}: {error}") from None


def main(path: Path, answer: Path) -> None:
    # A damaged file can send the library round in circles.
    seconds = 20 + path.stat().st_size // 10**6
    if resource.getrlimit(resource.RLIMIT_CPU)[1] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
    outcome: object
    try:
        outcome = read_zones(path)
    except CgnsError as error:
        outcome = InputError(f"expected a sound CGNS file, found one that is damaged or is not CGNS ({error}).")
    except ApexflowError as error:
        outcome = error
    with open(answer, "wb") as file:
        pickle.dump(outcome, file, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
