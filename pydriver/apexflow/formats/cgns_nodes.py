"""Write the nodes of a CGNS file, each array with its dimensions."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from apexflow.formats import cgns_library as cgns
from apexflow.formats.cgns_library import INTEGER, call
from apexflow.formats.cgns_quantities import EXPONENTS
from apexflow.grid.connect import donor_points
from apexflow.grid.model import Array, Boundary, Join

NORMALIZED_BY_UNKNOWN_DIMENSIONAL, NONDIMENSIONAL_PARAMETER = 4, 5  # from cgnslib.h


@dataclass(frozen=True)
class Node:
    file: int
    base: int
    cell_dimension: int
    physical_dimension: int
    path: tuple[tuple[str, int], ...] = ()  # below the base: each node's label, and its number among its like
    cells: tuple[int, ...] = ()  # of a zone, in each of its directions

    @property
    def zone(self) -> tuple[int, int, int]:
        return self.file, self.base, self.path[0][1]

    def child(self, label: str, number: int = 1) -> "Node":
        return replace(self, path=(*self.path, (label, number)))

    def call(self, function: str, *arguments: Any) -> None:
        """Call a function that acts on the library's current node."""
        cgns.go_to(self.file, self.base, *self.path)
        call(function, *arguments)


@contextmanager
def new_base(path: Path, cell_dimension: int, physical_dimension: int) -> Iterator[Node]:
    with cgns.opened(path, cgns.WRITE) as file:
        (number,) = call("cg_base_write", file, "Base", cell_dimension, physical_dimension, INTEGER)
        base = Node(file, number, cell_dimension, physical_dimension)
        base.call("cg_dataclass_write", NORMALIZED_BY_UNKNOWN_DIMENSIONAL)
        yield base


def write_family(base: Node, name: str, condition: str = "") -> None:
    (number,) = call("cg_family_write", base.file, base.base, name, INTEGER)
    if condition:
        call("cg_fambc_write", base.file, base.base, number, "FamilyBC", cgns.condition_code(condition), INTEGER)
    else:  # VTK complains of a node that holds nothing
        base.child("Family_t", number).call("cg_descriptor_write", "Description", "The family of the zones")


def write_reference_state(base: Node, description: str, state: dict[str, float]) -> None:
    base.call("cg_state_write", description)
    _write_arrays(base.child("ReferenceState_t"), {name: np.array([value], float) for name, value in state.items()})


def write_zone(base: Node, name: str, family: str, points: Array) -> Node:
    counts = np.array([count for count in points.shape[:3] if count > 1])
    size = cgns.sizes([counts, counts - 1, 0 * counts])
    zone = base.child("Zone_t", *call("cg_zone_write", base.file, base.base, name, size, cgns.STRUCTURED, INTEGER))
    zone.call("cg_famname_write", family)
    for axis, letter in enumerate("XYZ"[: base.physical_dimension]):
        label, values = f"Coordinate{letter}", np.asfortranarray(points[..., axis])
        (number,) = call("cg_coord_write", *zone.zone, cgns.REAL_DOUBLE, label, values, INTEGER)
        _write_exponents(zone.child("GridCoordinates_t"), number, label)
    return replace(zone, cells=tuple(counts - 1))


def write_cell_values(zone: Node, standard: dict[str, Array], others: dict[str, Array]) -> None:
    """The standard keeps a FlowSolution for the quantities that it names, so the others have a node of their own."""
    (flow,) = call("cg_sol_write", *zone.zone, "FlowSolution", cgns.CELL_CENTER, INTEGER)
    for name, values in standard.items():
        (number,) = call("cg_field_write", *zone.zone, flow, cgns.REAL_DOUBLE, name, np.asfortranarray(values), INTEGER)
        _write_exponents(zone.child("FlowSolution_t", flow), number, name)
    if others:
        data = zone.child("DiscreteData_t", *call("cg_discrete_write", *zone.zone, "OtherFields", INTEGER))
        data.call("cg_gridlocation_write", cgns.CELL_CENTER)
        _write_arrays(data, {name[:32]: values.reshape(zone.cells) for name, values in others.items()})


def write_boundary(zone: Node, name: str, boundary: Boundary, family: str, condition: str) -> None:
    """With its type as well as its family, because some programs read only the one and some only the other."""
    ends = cgns.sizes([boundary.first[: zone.cell_dimension], boundary.last[: zone.cell_dimension]])
    code = cgns.condition_code(condition)
    (number,) = call("cg_boco_write", *zone.zone, name, code, cgns.POINT_RANGE, cgns.size(2), ends, INTEGER)
    zone.child("ZoneBC_t").child("BC_t", number).call("cg_famname_write", family)


def write_join(zone: Node, name: str, join: Join, donor_name: str) -> None:
    own, donor = (
        cgns.sizes([points[: zone.cell_dimension, end, end, end] + 1 for end in (0, -1)])
        for points in donor_points(join)
    )
    transform = np.array(join.transform[: zone.cell_dimension], np.intc)
    (number,) = call("cg_1to1_write", *zone.zone, name, donor_name, own, donor, transform, INTEGER)
    if any(join.shift):
        zero = np.zeros(3, np.float32)
        call("cg_1to1_periodic_write", *zone.zone, number, zero, zero, -np.array(join.shift, np.float32))
        connection = zone.child("ZoneGridConnectivity_t").child("GridConnectivity1to1_t", number)
        for array, label in enumerate(("RotationCenter", "RotationAngle", "Translation"), 1):
            _write_exponents(connection.child("GridConnectivityProperty_t").child("Periodic_t"), array, label)


def _write_arrays(parent: Node, arrays: dict[str, Array]) -> None:
    for number, (name, values) in enumerate(arrays.items(), 1):
        shape = cgns.sizes(values.shape)
        parent.call("cg_array_write", name, cgns.REAL_DOUBLE, values.ndim, shape, np.asfortranarray(values))
        _write_exponents(parent, number, name)


def _write_exponents(parent: Node, number: int, name: str) -> None:
    array = parent.child("DataArray_t", number)
    if name in EXPONENTS:
        array.call("cg_exponents_write", cgns.REAL_DOUBLE, np.array(EXPONENTS[name], float))
    else:
        array.call("cg_dataclass_write", NONDIMENSIONAL_PARAMETER)
