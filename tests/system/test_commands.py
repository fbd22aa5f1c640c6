"""The commands that need no solve."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from apexflow.cli.app import app


def test_start_up_imports_nothing_heavy(command):
    code = "import sys, apexflow.cli.app; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], env=command.environment, text=True).split()
    assert not {"numpy", "scipy", "pydantic", "matplotlib", "h5py"} & set(modules)


def test_example_never_replaces_an_edited_case(command, tmp_path):
    assert "avt183_takeoff" in command("example").stdout
    command("example", "Delta70")
    (tmp_path / "delta70.toml").write_text("mine")
    assert "--overwrite" in command("example", "delta70", status=2).stderr
    assert (tmp_path / "delta70.toml").read_text() == "mine"


def test_grid_of_a_recipe_can_be_inspected(command, tmp_path):
    command("grid", "delta70", "-o", "new folder/wing.x", "--set", "grid.cells=[12,8,10]")
    assert (tmp_path / "new folder/wing.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(command("inspect", "new folder/wing.x", "--json").stdout)["blocks"] == [[13, 9, 11]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.toml"], "absent.toml"),
        (["grid", "tiny.toml", "-o", "wing.vtk"], "plain PLOT3D"),
        (
            ["grid", "tiny.toml", "--overwrite", "--set=wing=", "--set=grid.cells=", "--set=grid.file=tiny.x"],
            "reads its grid",
        ),
        (["run", "tiny.toml", "-o", "tiny.toml/run"], "Cannot write in tiny.toml/run"),
        (["sweep", "tiny.toml", "--mach", "0.2,-1"], "flow.mach = -1"),
        (["report", "."], "holds no results"),
    ],
)
def test_bad_input_exits_with_two_and_writes_nothing(tiny_case, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    outcome = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert (outcome.exit_code, message in outcome.stderr) == (2, True), outcome.output
    assert list(tmp_path.iterdir()) == [tiny_case]
