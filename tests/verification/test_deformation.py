"""Conical flow, the modes of a deforming wall and its grid, and the tables that ask for them."""

import numpy as np
import pytest
from scipy.special import ellipe

import apexflow
from apexflow.case.motion_table import read_motion_table
from apexflow.formats.plot3d import read_grid
from apexflow.geometry import wall_modes
from apexflow.grid.model import FACES, Grid
from apexflow.grid.navier import ElasticGrid
from apexflow.grid.patches import boundary
from exact_flows import box, solve

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

CONE = {
    "wing": {"sweep": 75.0},
    "grid": {"topology": "conical", "cells": [24, 32]},
    "flow": {"mach": 1.6, "alpha": 0.2},
    "model": {"equations": "euler"},
}
CLOCK = {"step": 0.1, "steps": 4}


def loads(folder, **tables):
    solve(apexflow.Case.from_tables(CONE | tables), folder)
    return apexflow.Result.load(folder).loads


def test_a_conical_delta_has_the_lift_of_linear_theory(tmp_path):
    """Stewart (1946). The centre of pressure of a cone lies at two thirds."""
    found, slope = loads(tmp_path), np.tan(np.radians(15))
    assert found.CN == pytest.approx(
        2 * np.pi * slope / ellipe(1 - (1.6**2 - 1) * slope**2) * np.radians(0.2), rel=0.04
    )
    assert found.Cm == pytest.approx(-found.CN / 4, rel=1e-4)
    planform = apexflow.Result.load(tmp_path).planform
    assert (planform.semispan, planform.sweep) == pytest.approx((slope, 75), rel=0.01)


def test_flaps_turn_the_way_that_they_say(tmp_path):
    level = {"flow": {"mach": 1.6}}
    apart = loads(tmp_path / "apart", flaps={"mean": 10.0}, **level)
    assert abs(apart.Croll) > 1e-3
    assert apart.CN == pytest.approx(0, abs=2e-4)
    held = loads(tmp_path / "held", flaps={"mean": 10.0}, time=CLOCK, **level)
    assert held.Croll == pytest.approx(apart.Croll, rel=0.01)
    wall = apexflow.Result.load(tmp_path / "held").solution.walls[0].points[:, 0, -1]
    span, angle = np.tan(np.radians(15)), np.radians(10)
    tip = np.array([0.76 + 0.24 * np.cos(angle), -0.24 * np.sin(angle)]) * span
    assert wall[[12, 36], 1:] == pytest.approx(np.array([tip, -tip]))
    # A drooped edge meets the stream nose down, and loses lift.
    assert (
        loads(tmp_path / "together", flaps={"mean": 10.0, "antisymmetric": False}, **level).CN < -1e-3 < 0 < apart.Croll
    )


def test_a_flap_turns_as_a_rigid_body_about_any_hinge():
    points = np.random.default_rng(1).uniform([0, -1, -0.01], [1, 1, 0.01], (300, 3))
    sine, cosine = wall_modes.flap_modes(points, ((0.9, 0.8), (0.1, 0.2)), antisymmetric=False)
    moved = points + np.sin(0.6) * sine + (1 - np.cos(0.6)) * cosine
    outboard = 0.8 * (np.abs(points[:, 1]) - 0.2) - 0.6 * (points[:, 0] - 0.1)
    flap = (outboard > 0.03) & (points[:, 1] > 0)
    before, after = (np.linalg.norm(where[flap, None] - where[flap], axis=-1) for where in (points, moved))
    assert after == pytest.approx(before)
    assert (moved[outboard < 0] == points[outboard < 0]).all()
    assert moved[outboard > 0, 2] == pytest.approx(-outboard[outboard > 0] * np.sin(0.6), abs=0.011)


def test_the_grid_obeys_the_navier_equations():
    """u = (x y, -x^2 / 6, 0) solves them for a uniform stiffness, here on sheared cells."""
    points = box((6, 5, 4)) @ np.array([[1, 0.3, 0], [0.2, 1, 0.1], [0, 0.4, 1]])
    elastic = ElasticGrid(Grid([points], [boundary(points, face, "wall") for face in FACES]))

    def exact(at):
        return np.stack([at[..., 0] * at[..., 1], -(at[..., 0] ** 2) / 6, 0 * at[..., 0]], axis=-1)

    assert elastic.displacement(exact(elastic.wall_points))[0] == pytest.approx(exact(points), abs=1e-4)


@pytest.mark.parametrize("mode", ["bending", "thickness"])
def test_the_wall_follows_its_mode(tmp_path, mode):
    tables = {"wing": {"sweep": 70.0, "section": "biconvex"}, "grid": {"cells": [12, 8, 12]}, "flow": {"mach": 0.5}}
    oscillation = {"mode": mode, "amplitude": 0.05, "reduced_frequency": 1.0}
    case = apexflow.Case.from_tables(
        CONE | tables | {"deformation": oscillation, "time": CLOCK | {"steady_iterations": 0}}
    )
    solution = solve(case, tmp_path)
    rest, now, wall = read_grid(tmp_path / "grid.x")[0], solution.blocks[0].points, solution.walls[0]
    on_wall = rest[wall.first[0] - 1 : wall.last[0], :, :1]
    rise, weight = (wall.points - on_wall)[..., 2], 0.05 * np.sin(3 * 0.4)
    if mode == "thickness":
        assert rise == pytest.approx(weight * on_wall[..., 2])
    else:
        assert (rise.min(), rise.max()) == pytest.approx((0, weight))
    assert (now[:, :, -1] == rest[:, :, -1]).all()
    assert not now[:, [0, -1], :, 1].any()


@pytest.mark.parametrize(
    "text",
    [
        "time,pitch\n0,1\n0.5,2.5\n",
        "\ufeff# a test\r\nTime;Pitch (deg);\r\n0;1;\r\n\r\n0,5;2,5;\r\n;;\r\n",
        "# time pitch\n0 1\n0.5 2.5\n",
        "time,pitch\n0,1\n# half time\n0.5,2.5\n",
        "Run 7, time history\npitch  time\n1 0\n2.5 .5",
    ],
)
def test_a_table_may_come_from_a_spreadsheet(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, newline="")
    table = read_motion_table(tmp_path / "t.csv")
    assert (table["time"].tolist(), table["pitch"].tolist(), table["roll"].tolist()) == ([0, 0.5], [1, 2.5], [0, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "name the columns"),
        ("time,pich\n0,1\n", "name the columns"),
        ("time,z\n0,1\n1\n", "line 3"),
        ("time,z\n0,1\n", "two rows"),
        ("time,z\n#N/A,1\n1,1\n2,2", "line 2.*no number for time"),
        ("time,z\n1,1\n1,2", "rise"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(apexflow.InputError, match=message):
        read_motion_table(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"motion": {"type": "free-roll"}, "time": CLOCK}, "give inertia"),
        ({"motion": {"type": "free-roll", "inertia": 1.0}}, r"need \[time\]"),
        ({"motion": {"type": "free-roll", "inertia": 1.0, "units": "si"}, "time": CLOCK}, "density and length"),
        ({"motion": {"type": "roll", "amplitude": 1.0, "reduced_frequency": 1.0, "inertia": 1.0}}, "leave out inertia"),
        ({"motion": {"type": "pitch", "amplitude": 1.0, "reduced_frequency": 1.0}}, "can only roll"),
        ({"flaps": {"amplitude": 5.0}}, "leave out amplitude"),
        ({"flaps": {"law": "roll-rate", "gain": 1.0}, "time": CLOCK}, "a wing that rolls"),
        ({"flaps": {"hinge_line": [[0, 1], [1, 2]]}}, "does not cross"),
        ({"flaps": {"mean": 88.0}}, r"fold the grid in block 1, cell \("),
        ({"flow": {"mach": 1.1, "alpha": 30.0}}, "supersonic"),
    ],
)
def test_what_cannot_run_is_refused(tmp_path, tables, message):
    with pytest.raises(apexflow.InputError, match=message):
        loads(tmp_path, **tables)
