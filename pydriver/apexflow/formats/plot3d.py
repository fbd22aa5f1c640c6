"""PLOT3D grids in every form, and the one form that a run folder holds."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from apexflow.errors import InputError
from apexflow.formats.content import read_content
from apexflow.formats.plot3d_binary import read_binary_values
from apexflow.formats.plot3d_text import is_text, read_text_values
from apexflow.formats.source import Content, hint_from_name, refuse_other_kinds
from apexflow.grid.model import Array

LARGEST_COORDINATE = 1e18


def write_grid(path: str | Path, blocks: Sequence[Array]) -> None:
    """Write the grid.x form: raw little-endian binary, with a block count and 64-bit reals."""
    with open(path, "wb") as file:
        file.write(np.array([len(blocks), *(size for block in blocks for size in block.shape[:3])], "<i4").tobytes())
        for block in blocks:
            for axis in range(3):
                file.write(block[..., axis].astype("<f8").tobytes(order="F"))


def read_grid(path: str | Path) -> list[Array]:
    """The blocks of a PLOT3D file of any form, as the file has them."""
    return parse_grid(read_content(Path(path)), Path(path))[0]


def parse_grid(content: Content, path: Path) -> tuple[list[Array], str]:
    """The blocks, and the form of the file in words."""
    refuse_other_kinds(content, path)
    try:
        layout, values, form = (*read_text_values(content), "text") if is_text(content) else read_binary_values(content)
        blocks = []
        for number, size in enumerate(layout.header.sizes, 1):
            rows = values.pop(0)
            block = np.zeros((*size, 1, 3) if len(size) == 2 else (*size, 3))
            for axis in range(len(size)):
                block[..., axis] = rows[axis].reshape(block.shape[:3], order="F")
            check_coordinates(block, f"block {number}")
            if layout.blanked:
                _check_blanking(rows[-1].reshape(block.shape[:3], order="F"), number)
            blocks.append(block)
    except InputError as error:
        raise InputError(f"{path}: {error}{hint_from_name(path)}") from None
    return blocks, f"PLOT3D, {form}, {layout}"


def check_coordinates(block: Array, name: str) -> None:
    if not -LARGEST_COORDINATE < block.min() <= block.max() < LARGEST_COORDINATE:
        *index, axis = np.unravel_index(np.argmin(np.abs(block) < LARGEST_COORDINATE), block.shape)
        raise InputError(
            f"{name}, index {tuple(int(entry) + 1 for entry in index)}: expected a coordinate, "
            f"found {'xyz'[axis]} = {block[(*index, axis)]:g}. The file is damaged."
        )


def _check_blanking(blanks: Array, number: int) -> None:
    """Walls (2) and links to other blocks (negative) say nothing that the geometry does not; holes (0) do."""
    if np.any(blanks != np.round(blanks)):
        raise InputError(
            f"block {number}: expected whole numbers for iblank after the coordinates, found fractions. "
            "The file is truncated or is not a grid."
        )
    if holes := int(np.count_nonzero(blanks == 0)):
        raise InputError(
            f"block {number} has {holes:,} points blanked out (iblank 0), so this is an overset grid. "
            "Apexflow needs blocks that meet point to point."
        )
