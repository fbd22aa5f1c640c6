"""VTK files: a .vtm with a structured grid for each block and wall, or all the cells in one legacy .vtk."""

from collections.abc import Sequence
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from apexflow.errors import InputError
from apexflow.formats.solution import BlockSolution, Solution, WallSolution
from apexflow.grid.model import Array

QUADRILATERAL, HEXAHEDRON = 9, 12
CORNERS = ((0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1))
OPENING = '<?xml version="1.0"?>\n<VTKFile type="{}" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'


def write_vtk(solution: Solution, path: Path) -> None:
    if path.suffix.lower() == ".vtk":
        _write_legacy(solution, path)
    elif path.suffix.lower() == ".vtm":
        _write_multiblock(solution, path)
    else:
        raise InputError(f"{path.name}: a VTK file ends in .vtm (blocks and walls) or .vtk (one file of cells).")


def _write_multiblock(solution: Solution, path: Path) -> None:
    subfolder = path.with_name(f"{path.stem}_vtk")
    subfolder.mkdir()
    lines = [OPENING.format("vtkMultiBlockDataSet") + "<vtkMultiBlockDataSet>"]
    groups: dict[str, Sequence[BlockSolution | WallSolution]] = {"block": solution.blocks, "wall": solution.walls}
    for group, (kind, parts) in enumerate(groups.items()):
        lines.append(f'<Block index="{group}" name="{kind}s">')
        for index, part in enumerate(parts):
            name = f"{kind}_{index + 1}"
            _write_structured(part, subfolder / f"{name}.vts")
            lines.append(f'<DataSet index="{index}" name="{name}" file={quoteattr(f"{subfolder.name}/{name}.vts")}/>')
        lines.append("</Block>")
    path.write_text("\n".join([*lines, "</vtkMultiBlockDataSet>", "</VTKFile>", ""]), encoding="utf-8")


def _write_structured(part: BlockSolution | WallSolution, path: Path) -> None:
    arrays = [*_cell_arrays(part.fields).items(), ("points", _rows(part.points))]
    tags, offset = [], 0
    for name, values in arrays:
        tags.append(
            f'<DataArray type="Float64" Name={quoteattr(name)} NumberOfComponents="{values.shape[1]}" '
            f'format="appended" offset="{offset}"/>\n'
        )
        offset += 8 + values.nbytes
    extent = " ".join(f"0 {size - 1}" for size in part.points.shape[:3])
    with open(path, "wb") as file:
        file.write(
            f'{OPENING.format("StructuredGrid")}<StructuredGrid WholeExtent="{extent}">\n<Piece Extent="{extent}">\n'
            f"<CellData>\n{''.join(tags[:-1])}</CellData>\n<Points>\n{tags[-1]}</Points>\n"
            '</Piece>\n</StructuredGrid>\n<AppendedData encoding="raw">\n_'.encode()
        )
        for _, values in arrays:
            file.write(values.nbytes.to_bytes(8, "little"))
            file.write(values.astype("<f8").tobytes())
        file.write(b"\n</AppendedData>\n</VTKFile>\n")


def _write_legacy(solution: Solution, path: Path) -> None:
    points = [_rows(block.points) for block in solution.blocks]
    starts = np.cumsum([0, *map(len, points)])
    cells = np.concatenate([_corners(block) + start for block, start in zip(solution.blocks, starts, strict=False)])
    count, each = cells.shape
    arrays = [_cell_arrays(block.fields) for block in solution.blocks]
    with open(path, "wb") as file:

        def section(title: str, values: np.ndarray, kind: str) -> None:
            file.write(f"{title}\n".encode() + values.astype(kind).tobytes() + b"\n")

        file.write(b"# vtk DataFile Version 3.0\nApexflow solution\nBINARY\nDATASET UNSTRUCTURED_GRID\n")
        section(f"POINTS {starts[-1]} double", np.concatenate(points), ">f8")
        section(f"CELLS {count} {count * (each + 1)}", np.column_stack([np.full(count, each), cells]), ">i4")
        section(f"CELL_TYPES {count}", np.full(count, QUADRILATERAL if each == 4 else HEXAHEDRON), ">i4")
        file.write(f"CELL_DATA {count}\nFIELD solution {len(arrays[0])}\n".encode())
        for name in arrays[0]:
            values = np.concatenate([block[name] for block in arrays])
            section(f"{name} {values.shape[1]} {count} double", values, ">f8")


def _corners(block: BlockSolution) -> np.ndarray:
    """The points of each cell, ordered so that its volume is positive in a block of either hand."""
    shape = block.points.shape[:3]
    numbers = np.arange(np.prod(shape)).reshape(shape, order="F")
    ni, nj, nk = block.fields["density"].shape
    corners = CORNERS[: 4 if shape[2] == 1 else 8]
    cells = np.column_stack([numbers[i : i + ni, j : j + nj, k : k + nk].ravel(order="F") for i, j, k in corners])
    if shape[2] > 1:
        sample = _rows(block.points)[cells[:: len(cells) // 999 + 1]]
        if np.sign(np.linalg.det(sample[:, [1, 3, 4]] - sample[:, :1])).sum() < 0:
            return np.roll(cells, 4, axis=1)
    return cells


def _cell_arrays(fields: dict[str, Array]) -> dict[str, Array]:
    """Components such as velocity_x, velocity_y and velocity_z become one vector."""
    arrays = {}
    for name, values in fields.items():
        components = [f"{name[:-2]}_{axis}" for axis in "xyz"]
        if name not in components or not set(components) <= set(fields):
            arrays[name] = _rows(values[..., None])
        elif name == components[0]:
            arrays[name[:-2]] = _rows(np.stack([fields[component] for component in components], axis=-1))
    return arrays


def _rows(values: Array) -> Array:
    return values.reshape(-1, values.shape[3], order="F")
