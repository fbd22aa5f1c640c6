"""The walls as a CSV table, a row for each cell face."""

from pathlib import Path

import numpy as np

from apexflow.errors import InputError
from apexflow.formats.solution import Solution
from apexflow.grid.connect_faces import OuterFaces
from apexflow.grid.model import FACES, Grid

USUAL_ORDER = ("cp", "cf_x", "cf_y", "cf_z", "y_plus")


def require_walls(solution: Solution) -> None:
    if not solution.walls:
        raise InputError("This run has no walls, so it has no surface to export. Choose cgns, vtk or plot3d.")


def write_surface(solution: Solution, path: Path) -> None:
    require_walls(solution)
    present = solution.walls[0].fields
    names = [name for name in dict.fromkeys([*USUAL_ORDER, *present]) if name in present]
    header = ["wall", "block", "i", "j", "k", "x", "y", "z", "area", "normal_x", "normal_y", "normal_z", *names]
    faces = OuterFaces(Grid([block.points for block in solution.blocks]))
    tables = []
    for number, wall in enumerate(solution.walls, 1):
        shape = wall.centers.shape[:3]
        numbers = faces.side(wall.block, wall.face).within(wall.first, wall.last).reshape(shape).ravel(order="F")
        areas = faces.areas[numbers]
        normals = faces.normals[numbers] / np.where(areas > 0, areas, 1)[:, None]
        normals *= np.sign(np.einsum("nd,nd->n", normals, faces.inward[numbers]))[:, None]
        if solution.is_planar:
            areas = np.linalg.norm(faces.along[numbers], axis=1)
        cells = np.indices(shape).reshape(3, -1, order="F").T + wall.first
        cells[:, FACES.index(wall.face) // 2] -= wall.face.endswith("max")
        labels = np.tile([number, wall.block], (len(numbers), 1))
        values = [wall.fields[name].ravel(order="F") for name in names]
        centers = wall.centers.reshape(-1, 3, order="F")
        tables.append(np.column_stack([labels, cells, centers, areas, normals, *values]) + 0.0)
    np.savetxt(path, np.concatenate(tables), fmt="%.15g", delimiter=",", header=",".join(header), comments="")
