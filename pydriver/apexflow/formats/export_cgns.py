"""CGNS files of a solution, of its walls, and of a grid alone."""

from pathlib import Path

from apexflow.catalog import BOUNDARY_TYPES
from apexflow.errors import InputError
from apexflow.formats import cgns_nodes as nodes
from apexflow.formats.cgns_library import CgnsError
from apexflow.formats.cgns_quantities import FIELDS, is_viscous, reference_state, viscosity
from apexflow.formats.export_surface import require_walls
from apexflow.formats.solution import Solution
from apexflow.grid.model import Array, Boundary, Grid

CONDITIONS = {kind.name: kind.cgns for kind in BOUNDARY_TYPES if kind.cgns}
FLUID, SURFACE = "Fluid", "Surface"  # the families of the zones
EULER, LAMINAR, TURBULENT = 3, 4, 5  # from cgnslib.h


def write_cgns(solution: Solution, path: Path) -> None:
    dimension = 2 if solution.is_planar else 3
    with nodes.new_base(path, dimension, dimension) as base:
        _write_flow_conditions(base, solution)
        zones = _write_grid(base, solution.grid, is_viscous(solution.attributes))
        for zone, block in zip(zones, solution.blocks, strict=True):
            _write_fields(zone, block.fields, solution)


def write_cgns_surface(solution: Solution, path: Path) -> None:
    require_walls(solution)
    dimension = 2 if solution.is_planar else 3
    with nodes.new_base(path, dimension - 1, dimension) as base:
        _write_flow_conditions(base, solution)
        nodes.write_family(base, SURFACE)
        for number, wall in enumerate(solution.walls, 1):
            zone = nodes.write_zone(base, _zone_name(number, "wall"), SURFACE, wall.points)
            _write_fields(zone, wall.fields, solution)


def write_cgns_grid(path: Path, grid: Grid) -> None:
    dimension = 2 if grid.is_planar else 3
    try:
        with nodes.new_base(path, dimension, 3 if grid.is_conical else dimension) as base:
            nodes.write_reference_state(base, "Grid units", {"LengthReference": 1.0})
            _write_grid(base, grid, viscous=True)
    except CgnsError as error:
        raise InputError(f"{path}: cannot be written: {error}. Choose another place.") from error


def _write_flow_conditions(base: nodes.Node, solution: Solution) -> None:
    nodes.write_reference_state(base, "Free stream", reference_state(solution))
    base.call("cg_equationset_write", base.physical_dimension)
    viscous = TURBULENT if "eddy_viscosity" in solution.blocks[0].fields else LAMINAR
    base.child("FlowEquationSet_t").call("cg_governing_write", viscous if is_viscous(solution.attributes) else EULER)


def _write_grid(base: nodes.Node, grid: Grid, viscous: bool) -> list[nodes.Node]:
    families = [_family(boundary, viscous) for boundary in grid.boundaries]
    for family, condition in dict([(FLUID, ""), *families]).items():
        nodes.write_family(base, family, condition)
    zones = [nodes.write_zone(base, _zone_name(number), FLUID, points) for number, points in enumerate(grid.blocks, 1)]
    for number, (boundary, (family, condition)) in enumerate(zip(grid.boundaries, families, strict=True), 1):
        nodes.write_boundary(zones[boundary.block - 1], f"{boundary.type}_{number}", boundary, family, condition)
    for number, join in enumerate(grid.joins, 1):
        nodes.write_join(zones[join.block - 1], f"join_{number}", join, _zone_name(join.donor))
    return zones


def _write_fields(zone: nodes.Node, fields: dict[str, Array], solution: Solution) -> None:
    standard = {
        label: fields[name] * (viscosity(solution.attributes) if name == "eddy_viscosity" else 1.0)
        for name, label in FIELDS.items()
        if name in fields and not (solution.is_planar and name.endswith("_z"))
    }
    nodes.write_cell_values(zone, standard, {name: values for name, values in fields.items() if name not in FIELDS})


def _zone_name(number: int, kind: str = "block") -> str:
    return f"{kind}_{number:05d}"  # readers sort zones by name


def _family(boundary: Boundary, viscous: bool) -> tuple[str, str]:
    """Its name and its condition."""
    if boundary.type == "wall" and not viscous:
        return "Wall", "BCWall"  # which slips or not as the equations have it
    if boundary.type == "wall" and boundary.temperature:
        return "IsothermalWall", "BCWallViscousIsothermal"
    return boundary.type.title().replace("-", ""), CONDITIONS.get(boundary.type, "BCGeneral")
