"""A CGNS file with the grid, its conditions and joins, and the cell values."""

from pathlib import Path
from typing import Any

import numpy as np

from apexflow.catalog import BOUNDARY_TYPES
from apexflow.formats import cgns_library as cgns
from apexflow.formats.cgns_library import INTEGER, call
from apexflow.formats.cgns_quantities import EXPONENTS, FIELDS, is_viscous, reference_state, viscosity
from apexflow.formats.solution import BlockSolution, Solution
from apexflow.grid.connect import donor_points
from apexflow.grid.model import Boundary, Join

CONDITIONS = {kind.name: kind.cgns for kind in BOUNDARY_TYPES if kind.cgns}
FLUID = "Fluid"  # the family of the zones
# From cgnslib.h.
NORMALIZED_BY_UNKNOWN_DIMENSIONAL, NONDIMENSIONAL_PARAMETER = 4, 5
EULER, LAMINAR, TURBULENT = 3, 4, 5

Step = tuple[str, int]  # a node's label, and its number among its like


def write_cgns(solution: Solution, path: Path) -> None:
    dimensions = 2 if solution.is_planar else 3
    families = [_family(boundary, solution.attributes) for boundary in solution.grid.boundaries]
    with cgns.opened(path, cgns.WRITE) as file:
        (base,) = call("cg_base_write", file, "Base", dimensions, dimensions, INTEGER)
        _write_reference(solution, file, base, dimensions)
        call("cg_family_write", file, base, FLUID, INTEGER)
        for family, condition in dict(families).items():
            (number,) = call("cg_family_write", file, base, family, INTEGER)
            call("cg_fambc_write", file, base, number, "FamilyBC", cgns.condition_code(condition), INTEGER)
        for number, block in enumerate(solution.blocks, 1):
            zone = _write_zone(block, file, base, _zone_name(number), dimensions)
            _write_fields(block, zone, solution.attributes, dimensions)
        for number, (boundary, (family, _)) in enumerate(zip(solution.grid.boundaries, families, strict=True), 1):
            _write_boundary(boundary, (file, base, boundary.block), f"{boundary.type}_{number}", family, dimensions)
        for number, join in enumerate(solution.grid.joins, 1):
            _write_join(join, (file, base, join.block), f"join_{number}", dimensions)


def _zone_name(number: int) -> str:
    return f"block_{number:05d}"  # readers sort zones by name


def _family(boundary: Boundary, attributes: dict[str, Any]) -> tuple[str, str]:
    """Its name and its condition."""
    if boundary.type == "wall" and not is_viscous(attributes):
        return "Wall", "BCWall"  # which slips or not as the equations have it
    if boundary.type == "wall" and boundary.temperature:
        return "IsothermalWall", "BCWallViscousIsothermal"
    return boundary.type.title().replace("-", ""), CONDITIONS.get(boundary.type, "BCGeneral")


def _write_reference(solution: Solution, file: int, base: int, dimensions: int) -> None:
    cgns.go_to(file, base)
    call("cg_dataclass_write", NORMALIZED_BY_UNKNOWN_DIMENSIONAL)
    call("cg_state_write", "Free stream")
    call("cg_equationset_write", dimensions)
    cgns.go_to(file, base, ("FlowEquationSet_t", 1))
    viscous = TURBULENT if "eddy_viscosity" in solution.blocks[0].fields else LAMINAR
    call("cg_governing_write", viscous if is_viscous(solution.attributes) else EULER)
    for number, (name, value) in enumerate(reference_state(solution).items(), 1):
        _write_array(file, base, [("ReferenceState_t", 1)], number, name, np.array([value], float))


def _write_zone(block: BlockSolution, file: int, base: int, name: str, dimensions: int) -> tuple[int, int, int]:
    points = np.array(block.points.shape[:dimensions])
    size = cgns.sizes([points, points - 1, 0 * points])
    (zone,) = call("cg_zone_write", file, base, name, size, cgns.STRUCTURED, INTEGER)
    cgns.go_to(file, base, ("Zone_t", zone))
    call("cg_famname_write", FLUID)
    for axis, letter in enumerate("XYZ"[:dimensions]):
        label, values = f"Coordinate{letter}", np.asfortranarray(block.points[..., axis])
        (number,) = call("cg_coord_write", file, base, zone, cgns.REAL_DOUBLE, label, values, INTEGER)
        _write_dimensions(file, base, [("Zone_t", zone), ("GridCoordinates_t", 1)], number, label)
    return file, base, zone


def _write_fields(
    block: BlockSolution, address: tuple[int, int, int], attributes: dict[str, Any], dimensions: int
) -> None:
    file, base, zone = address
    (flow,) = call("cg_sol_write", *address, "FlowSolution", cgns.CELL_CENTER, INTEGER)
    for field, label in FIELDS.items():
        if field in block.fields and (field != "velocity_z" or dimensions == 3):
            values = block.fields[field] * (viscosity(attributes) if field == "eddy_viscosity" else 1.0)
            (number,) = call(
                "cg_field_write", *address, flow, cgns.REAL_DOUBLE, label, np.asfortranarray(values), INTEGER
            )
            _write_dimensions(file, base, [("Zone_t", zone), ("FlowSolution_t", flow)], number, label)
    # The standard keeps a FlowSolution for the quantities that it names.
    if others := [field for field in block.fields if field not in FIELDS]:
        (data,) = call("cg_discrete_write", *address, "OtherFields", INTEGER)
        steps = [("Zone_t", zone), ("DiscreteData_t", data)]
        cgns.go_to(file, base, *steps)
        call("cg_gridlocation_write", cgns.CELL_CENTER)
        for number, field in enumerate(others, 1):
            values = block.fields[field]
            _write_array(file, base, steps, number, field[:32], values.reshape(values.shape[:dimensions]))


def _write_array(file: int, base: int, steps: list[Step], number: int, name: str, values: np.ndarray) -> None:
    cgns.go_to(file, base, *steps)
    call("cg_array_write", name, cgns.REAL_DOUBLE, values.ndim, cgns.sizes(values.shape), np.asfortranarray(values))
    _write_dimensions(file, base, steps, number, name)


def _write_dimensions(file: int, base: int, steps: list[Step], number: int, name: str) -> None:
    cgns.go_to(file, base, *steps, ("DataArray_t", number))
    if name in EXPONENTS:
        call("cg_exponents_write", cgns.REAL_DOUBLE, np.array(EXPONENTS[name], float))
    else:
        call("cg_dataclass_write", NONDIMENSIONAL_PARAMETER)


def _write_boundary(boundary: Boundary, address: tuple[int, int, int], name: str, family: str, dimensions: int) -> None:
    ends = cgns.sizes([boundary.first[:dimensions], boundary.last[:dimensions]])
    code = cgns.condition_code("FamilySpecified")
    (number,) = call("cg_boco_write", *address, name, code, cgns.POINT_RANGE, cgns.size(2), ends, INTEGER)
    cgns.go_to(*address[:2], ("Zone_t", address[2]), ("ZoneBC_t", 1), ("BC_t", number))
    call("cg_famname_write", family)


def _write_join(join: Join, address: tuple[int, int, int], name: str, dimensions: int) -> None:
    own, donor = (
        cgns.sizes([points[:dimensions, 0, 0, 0] + 1, points[:dimensions, -1, -1, -1] + 1])
        for points in donor_points(join)
    )
    transform = np.array(join.transform[:dimensions], np.intc)
    (number,) = call("cg_1to1_write", *address, name, _zone_name(join.donor), own, donor, transform, INTEGER)
    if any(join.shift):
        zero = np.zeros(3, np.float32)
        call("cg_1to1_periodic_write", *address, number, zero, zero, -np.array(join.shift, np.float32))
        steps = [("Zone_t", address[2]), ("ZoneGridConnectivity_t", 1), ("GridConnectivity1to1_t", number)]
        steps += [("GridConnectivityProperty_t", 1), ("Periodic_t", 1)]
        for array, label in enumerate(("RotationCenter", "RotationAngle", "Translation"), 1):
            _write_dimensions(*address[:2], steps, array, label)
