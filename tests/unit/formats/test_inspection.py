"""What `apexflow inspect` says and draws."""

import json

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from apexflow.formats.inspection import examine, inspect_grid
from apexflow.formats.load import BoundaryRequest, load_grid
from apexflow.formats.plot3d import write_grid
from apexflow.grid.marked_picture import BARE, COLOURS, FOLDED, draw_marked
from apexflow.grid.model import FACES
from grid_samples import c_grid, cartesian

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

X = [0, 1, 3, 2, 4, 5]  # the third layer of cells is inside out


@pytest.mark.parametrize(
    ("block", "count", "cell"),
    [
        (cartesian(X, range(4), range(3)), 6, "(3, 1, 1)"),
        (cartesian(X, range(4), range(3)) * [1, -1, 1], 6, "(3, 1, 1)"),
        (cartesian(X, range(4)), 3, "(3, 1, 1)"),
        (cartesian(X, [0], range(4)).transpose(1, 2, 0, 3), 3, "(1, 1, 3)"),
        (cartesian(X, [0, -1], range(4)).swapaxes(0, 1), 3, "(1, 3, 1)"),
        (cartesian([0, 1, 1, 2], range(4)), 3, "(2, 1, 1)"),
    ],
    ids=["3-D", "left-handed", "x-y", "x-z", "two planes", "no volume"],
)
def test_folded_cells_are_counted_in_the_files_own_indices_whatever_the_map(tmp_path, block, count, cell):
    write_grid(tmp_path / "a.x", [block])
    (tmp_path / "a.nmf").write_text("7\n")
    facts = inspect_grid(tmp_path / "a.x")
    assert "7 blocks" in facts["problem"]
    assert facts["folded_cells"] == count
    assert facts["bare"]
    assert facts["first_folded"].startswith(f"block 1, cell {cell}")


def test_the_bare_ranges_of_one_plane_in_x_z_serve_as_tables(tmp_path):
    write_grid(tmp_path / "a.x", [c_grid().swapaxes(1, 2)[..., [0, 2, 1]]])
    facts = inspect_grid(tmp_path / "a.x")
    assert (facts["folded_cells"], facts["first_folded"], len(facts["joins"])) == (0, None, 2)
    assert [table["face"] for table in facts["bare"]] == ["imin", "imax", "kmax"]
    tables = [BoundaryRequest(**table | {"type": "outflow"}) for table in facts["bare"]]
    assert load_grid(tmp_path / "a.x", boundaries=tables).is_planar


def pixels(path, kind):
    return int((np.abs(imread(path)[..., :3] - to_rgb(COLOURS[kind])).max(axis=-1) < 0.02).sum())


@pytest.mark.parametrize("z", [[0], range(3)])
def test_only_bare_faces_and_folded_cells_are_marked(tmp_path, z):
    def draw(x, faces):
        write_grid(tmp_path / "a.x", [cartesian(x, range(4), z)])
        found = examine(tmp_path / "a.x", boundaries=[BoundaryRequest(1, face, "wall") for face in faces])
        path = draw_marked(found.grid, found.unmet(), found.folded, found.planes and 2, tmp_path / "a.png")
        return pixels(path, BARE), pixels(path, FOLDED)

    faces = FACES[: 4 if len(z) == 1 else 6]
    assert draw(range(6), faces) == (0, 0)
    bare, folded = draw(X, faces[1:])
    assert bare > 1000
    assert folded > 150  # more than the legend holds


def test_the_command_takes_a_case_and_replaces_no_picture_unasked(command, tmp_path):
    write_grid(tmp_path / "a.x", [cartesian(X, range(4))])
    (tmp_path / "other.nmf").write_text("1\n1 6 4 1\nFARFIELD 1 1 1 4 1 1\nnozzle 1 2 1 4 1 1\n")
    (tmp_path / "a.toml").write_text('[grid]\nfile = "a.x"\n[[boundary]]\nface = "jmin"\ntype = "wall"\n')
    printed = command("inspect", "a.toml", "--map", "other.nmf", "--picture", "a.png").stdout
    assert "3, the first in block 1, cell (3, 1, 1)" in printed
    needs = [line.split(", ")[1] for line in printed.splitlines() if line.startswith("Needs a condition")]
    assert needs == ["jmax", "imax"]
    assert pixels(tmp_path / "a.png", BARE) > 1000
    assert "--overwrite" in command("inspect", "a.x", "--picture", "a.png", status=2).stderr
    assert len(json.loads(command("inspect", "a.x", "--json").stdout)["bare"]) == 4
