"""Generated grids against the geometry that they should have."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.image import imread

from apexflow import Case
from apexflow.errors import InputError
from apexflow.geometry.wing import Wing
from apexflow.grid.complete import complete_grid
from apexflow.grid.crossflow import crossflow_plane, span_fractions, wrap_angles
from apexflow.grid.elliptic import smooth
from apexflow.grid.family import coarsen
from apexflow.grid.generate import generate_grid
from apexflow.grid.metrics import cell_volumes, faces
from apexflow.grid.model import Boundary, Grid
from apexflow.grid.options import GridOptions
from apexflow.grid.picture import draw
from apexflow.grid.quality import measure
from apexflow.run.meshing import build_grid

RECIPES = Path(__file__).parents[2] / "grids"
WINGS = {
    "delta": Wing(sweep=70.0),
    "cropped": Wing(planform="cropped-delta", sweep=60.0, section="naca2408"),
    "diamond": Wing(planform="diamond", sweep=53.0, section="naca64a006"),
    "swept": Wing(planform="swept", sweep=30.0, taper=0.5, section="naca2412"),
    "flat swept": Wing(planform="swept", sweep=60.0),
    "airfoil": Wing(planform="airfoil", section="naca4412"),
}
SECTIONS = ("flat", "bevelled", "elliptic", "biconvex", "naca0012", "naca2412", "naca64a006", "onera-d")


def build(wing, size="tiny", half=True, **keys):
    return generate_grid(wing, GridOptions(size=size, **keys), reynolds=1.0e6, half=half)


def wall_faces(grid):
    (wall,) = (patch for patch in grid.boundaries if patch.type == "wall")
    return faces(grid.blocks[0][wall.first[0] - 1 : wall.last[0], :, :1], 2)


def recipe(name):
    tables = tomllib.loads((RECIPES / f"{name}.toml").read_text())
    tables["grid"].pop("half", None)
    return Wing(**tables["wing"]), GridOptions(**tables["grid"])


@st.composite
def wings(draw):
    planform = draw(st.sampled_from(["delta", "cropped-delta", "diamond", "swept", "airfoil"]))
    keys = {"planform": planform, "section": draw(st.sampled_from(SECTIONS))}
    if planform == "swept":
        keys.update(sweep=draw(st.floats(-30, 65)), taper=draw(st.floats(0.1, 1)), aspect_ratio=draw(st.floats(1, 12)))
    elif planform != "airfoil":
        keys.update(sweep=draw(st.floats(45, 85)))
    if planform == "cropped-delta":
        keys.update(taper=draw(st.floats(0.02, 0.6)))
    if keys["section"] != "flat":
        keys.update(thickness=draw(st.floats(0.005, 0.06 if keys["section"] == "bevelled" else 0.2)))
    if keys["section"] not in ("flat", "biconvex"):
        keys.update(leading_edge=draw(st.sampled_from(["sharp", "round"])))
    return Wing(**keys)


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(
    wing=wings(),
    exponent=st.floats(4.0, 7.7),
    flow=st.sampled_from(["turbulent", "laminar", "euler"]),
    size=st.sampled_from(["tiny"] * 5 + ["coarse", "odd"]),
)
def test_no_cell_is_ever_folded(wing, exponent, flow, size):
    odd = (70, 19) if wing.planform == "airfoil" else (19, 18, 15)
    options = GridOptions(cells=odd) if size == "odd" else GridOptions(size=size)
    grid = generate_grid(wing, options, reynolds=10.0**exponent, viscous=flow != "euler", turbulent=flow == "turbulent")
    assert cell_volumes(grid.blocks[0]).min() > 0.0
    assert grid.cells == options.cell_count(wing, half=True)


@pytest.mark.parametrize("half", [True, False])
@pytest.mark.parametrize("name", WINGS)
def test_every_face_is_covered_and_every_join_matches(name, half):
    grid = coarsen(build(WINGS[name], half=half))
    assert len(complete_grid(grid).joins) == len(grid.joins)
    for join in grid.joins:
        ranges = [np.arange(first, last + 1) for first, last in zip(join.first, join.last, strict=True)]
        points = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1).reshape(-1, 3)
        donors = join.donor_first + np.sign(join.transform) * (points - join.first)
        here, there = grid.blocks[join.block - 1], grid.blocks[join.donor - 1]
        assert np.array_equal(here[tuple(points.T - 1)], there[tuple(donors.T - 1)])


@pytest.mark.parametrize("name", ["delta", "cropped", "diamond", "flat swept"])
def test_the_wall_covers_the_planform_exactly(name):
    _, areas = wall_faces(build(WINGS[name]))
    side = areas.shape[2] // 2
    assert areas[0, :, :side, 2].sum() == pytest.approx(WINGS[name].reference(half=True).area, rel=1.0e-9)


def test_a_biconvex_delta_encloses_its_exact_volume():
    # Each section holds 2/3 t c^2, and the chord falls linearly to the tip.
    centres, areas = wall_faces(build(Wing(sweep=45.0, section="biconvex", thickness=0.1), "coarse"))
    assert np.sum(centres[..., 2] * areas[..., 2]) == pytest.approx(2 / 9 * 0.1, rel=0.01)


@pytest.mark.parametrize("name", ["diamond", "flat swept"])
def test_the_full_span_mirrors_the_half_and_the_top_mirrors_the_bottom(name):
    (half,), (starboard, port) = build(WINGS[name]).blocks, build(WINGS[name], half=False).blocks
    assert np.array_equal(half, starboard)
    assert np.array_equal(port[:, ::-1] * (1, -1, 1), half)
    assert np.allclose(half[:, ::-1] * (1, 1, -1), half, rtol=0.0, atol=1.0e-12)


def test_the_coarse_grid_resolves_a_round_nose():
    step = np.diff(build(WINGS["diamond"], "coarse").blocks[0][14:24, :, 0], axis=1)
    assert np.degrees(np.diff(np.arctan2(step[..., 1], -step[..., 2]))).min() > -25.0


def test_lines_round_a_slit_are_joukowski_hyperbolas():
    angles = wrap_angles(16)
    slit = np.column_stack([0.4 * span_fractions(angles), 0.0 * angles])
    y, z = crossflow_plane(slit, angles, np.geomspace(1.0e-3, 8.0, 9)).transpose(2, 0, 1)
    assert np.arccosh((y + 1j * z) / 0.4).imag == pytest.approx(np.tile(angles[:, None], 9), abs=1.0e-9)


@pytest.mark.parametrize("reynolds", [1.0e6, 3.0e7])
def test_the_wall_spacing_gives_the_target_y_plus(reynolds):
    grid = generate_grid(WINGS["delta"], GridOptions(size="tiny", y_plus=2.0), reynolds=reynolds)
    friction = 0.455 / math.log(0.06 * 0.1 * reynolds) ** 2  # White's formula, a tenth of a chord from the edge
    centre = 0.5 * measure(grid).wall_spacing[1]
    assert centre * reynolds * math.sqrt(0.5 * friction) == pytest.approx(2.0, rel=0.1)


@pytest.mark.parametrize("name", ["delta", "swept", "airfoil"])
def test_the_far_field_keeps_its_distance(name):
    grid = build(WINGS[name], far_field=20.0)
    for patch in grid.boundaries:
        if patch.type == "farfield":
            points = grid.blocks[0][tuple(slice(a - 1, b) for a, b in zip(patch.first, patch.last, strict=True))]
            assert np.linalg.norm(points, axis=-1).min() > 19.0


def test_elliptic_smoothing_removes_a_kink_and_holds_the_boundary():
    even = np.linspace(0.0, 1.0, 201)[:, None] + 1j * np.linspace(0.0, 1.0, 21)
    kinked = even.copy()
    kinked[100, 12:-1] += 0.001
    smoothed = smooth(kinked)
    assert np.abs(np.diff(smoothed[:, 16].real, 2)).max() < 0.5 * 0.002
    assert np.array_equal(smoothed[:, [0, -1]], even[:, [0, -1]])


@pytest.mark.parametrize("name", sorted(path.stem for path in RECIPES.glob("*.toml")))
def test_recipes_build(name):
    wing, options = recipe(name)
    assert cell_volumes(generate_grid(wing, options, reynolds=5.0e6).blocks[0]).min() > 0.0


def test_the_m6_has_nasas_reference_values():
    reference = recipe("onera_m6")[0].reference(half=True)
    assert (reference.area, reference.chord) == pytest.approx((1.15315, 0.80167), rel=1.0e-3)


@pytest.mark.parametrize("name", ["delta", "swept", "airfoil"])
def test_families_are_nested(name):
    fine = build(WINGS[name], "coarse")
    coarse = complete_grid(coarsen(coarsen(fine)))
    assert np.array_equal(coarse.blocks[0], fine.blocks[0][::4, ::4, ::4])
    assert measure(coarse).folded_cells == 0


def test_a_grid_that_cannot_be_halved_says_where():
    with pytest.raises(InputError, match="k = 16"):
        coarsen(build(WINGS["delta"], cells=(24, 16, 15)))


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("delta", {"cells": (24, 25, 24)}, "must be even"),
        ("delta", {"cells": (24, 24)}, "at least"),
        ("delta", {"topology": "c-o"}, "taper"),
        ("delta", {"wing_cells": 23}, "20 at most"),
        ("flat swept", {"topology": "o-h"}, "like a delta"),
        ("airfoil", {"cells": (64, 32, 8)}, "two counts"),
    ],
)
def test_impossible_grids_are_refused(name, keys, message):
    with pytest.raises(InputError, match=message):
        build(WINGS[name], **keys)


@pytest.mark.parametrize("hand", [1.0, -1.0])
def test_quality_of_a_sheared_and_stretched_box(hand):
    x, y, z = np.meshgrid([0.0, 1.0, 2.0], [0.0, hand], [0.0, 0.1, 0.4], indexing="ij")
    block = np.stack([x + z * math.tan(math.radians(30.0)), y, z], axis=-1)
    quality = measure(Grid([block], [Boundary(1, "kmin", (1, 1, 1), (3, 2, 1), "wall")]))
    assert (quality.smallest_volume, quality.largest_volume) == pytest.approx((0.1, 0.3))
    assert (quality.skew.worst, quality.stretching.worst) == pytest.approx((30.0, 3.0))
    assert quality.wall_spacing == pytest.approx((0.1, 0.1))
    assert quality.folded_cells == 0
    block[2, :, 1, 2] = -0.2
    assert "cell (2, 1, 1)" in measure(Grid([block])).first_folded


@pytest.mark.parametrize("name", ["swept", "airfoil"])
def test_the_picture_shows_the_grid_and_its_wall(name, tmp_path):
    red, _, blue, _ = imread(draw(build(WINGS[name], half=False), tmp_path / "grid.png")).transpose(2, 0, 1)
    assert np.count_nonzero(red > blue + 0.1) > 1000
    assert np.count_nonzero(blue > red + 0.03) > 10000


@pytest.mark.parametrize("settings", [{"model.equations": "euler"}, {"flow.reynolds": 1e4}])
def test_rows_away_from_the_wall_change_gently_along_the_wing(settings):
    case = Case.from_tables({"wing": {"planform": "delta", "sweep": 70}, "flow": {"mach": 0.2}})
    heights = build_grid(case.with_settings(settings)).blocks[0][8:32, 0, 1:, 2]
    assert np.abs(np.diff(np.log(heights), axis=0)).max() < np.log(1.5)
