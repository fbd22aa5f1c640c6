"""The extractors against exact flows."""

import json

import h5py
import numpy as np
import pytest

from analytic_runs import (
    CIRCULATION,
    CORE,
    MACH,
    RADIUS,
    SLOPE,
    core_cp,
    cylinder_run,
    delta_blocks,
    delta_run,
    friction_with_lines,
    vortex_flow,
    write_run,
)
from apexflow.analysis.polhamus import delta_analogy
from apexflow.analysis.profiles import chordwise, profile, spanwise
from apexflow.analysis.result import Result
from apexflow.analysis.streamlines import surface_streamlines
from apexflow.analysis.summary import analyse
from apexflow.analysis.warnings import run_warnings
from apexflow.errors import InputError
from apexflow.formats.solution import read_solution


def uniform(places):
    return np.broadcast_to([1.0, 0, 0], places.shape), np.zeros(places.shape[:-1])


def assert_is_the_analytic_vortex(core, side=1, lee=1):
    assert core.x[0] < 0.15 and core.x[-1] > 1.0
    assert core.y == pytest.approx(side * CORE[0] * core.x, rel=0.015)
    assert core.z == pytest.approx(lee * CORE[1] * core.x, rel=0.02)
    assert core.circulation == pytest.approx(CIRCULATION * core.x, rel=0.04)
    speed = 2 * np.hypot(1, np.linalg.norm(CORE))
    assert core.axial_velocity == pytest.approx(speed, rel=0.04)
    assert core.cp == pytest.approx(core_cp(), rel=0.06)
    assert core.total_pressure_loss == pytest.approx(1 - core_cp() - speed**2, abs=0.15)
    assert core.breakdown_x is None


def test_a_batchelor_vortex_is_recovered_on_both_sides(tmp_path):
    result = Result.load(delta_run(tmp_path / "run", sides=(1, -1)))
    assert_is_the_analytic_vortex(result.vortex.cores["starboard"])
    assert_is_the_analytic_vortex(result.vortex.cores["port"], side=-1)


def test_the_vortex_is_the_same_in_other_units_blocks_and_index_orders(tmp_path):
    (upper, lower), walls = delta_blocks(sides=(-1,))
    inner, outer = upper[:, :22], upper[:, 21:].transpose(2, 0, 1, 3)[::-1]  # parted through the core
    walls = [(1, "kmin", (1, 1, 1), (11, 22, 1)), walls[1], (3, "imax", (25, 1, 1), (25, 11, 10))]
    folder = write_run(
        tmp_path / "run", [inner, lower, outer], walls, vortex_flow, place=lambda points: 650 * points + [-90, 0, 40]
    )
    result = Result.load(folder)
    assert result.planform.sides == ("port",)
    assert (result.planform.root_chord, result.planform.sweep) == pytest.approx((650, 70), rel=1e-4)
    assert_is_the_analytic_vortex(result.vortex.cores["port"], side=-1)


def test_at_negative_incidence_the_vortex_is_under_the_wing(tmp_path):
    def flow(places):
        velocity, cp = vortex_flow(places * [1, 1, -1])
        return velocity * [1, 1, -1], cp

    blocks, walls = delta_blocks()
    folder = write_run(tmp_path / "run", [block * [1, 1, -1] for block in blocks], walls, flow, alpha=-20.0)
    assert_is_the_analytic_vortex(Result.load(folder).vortex.cores["starboard"], lee=-1)


@pytest.mark.parametrize(("stagnation", "expected"), [(0.33, 0.33), (0.8, 0.8), (1.08, None)])
def test_breakdown_is_where_the_core_stops_over_the_wing(tmp_path, stagnation, expected):
    folder = delta_run(tmp_path / "run", stagnation)
    analyse(folder)
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["vortex"]["breakdown_x"] == pytest.approx(expected, abs=0.015)
    assert summary["CL"] == 0.8
    assert any("breaks down" in text for text in run_warnings(Result.load(folder))) == (expected is not None)


def test_a_shear_layer_is_not_a_vortex(tmp_path):
    def flow(places):
        velocity, cp = uniform(places)
        return velocity - [0, 1, 0] * np.tanh(places[..., 2:] / 0.05), cp

    summary = analyse(write_run(tmp_path / "run", *delta_blocks(), flow))
    assert summary["vortex"] == {"breakdown_x": None}


def test_flow_curving_round_a_body_is_not_a_vortex(tmp_path):
    """A layer that turns about a cone, as at a round edge: it swirls, but its least pressure is on the wall."""
    x, angle, out = np.meshgrid(np.linspace(0, 1, 11), np.linspace(0, np.pi, 41), np.linspace(1, 3, 31), indexing="ij")
    points = np.stack([x, SLOPE * x * out * np.sin(angle), SLOPE * x * out * np.cos(angle)], axis=-1)

    def flow(places):
        _, y, z = np.moveaxis(places / (SLOPE * places[..., :1]), -1, 0)
        rate = 1 - 1 / (y**2 + z**2)
        return np.stack([1 + 0 * y, -rate * z, rate * y], axis=-1), rate

    folder = write_run(tmp_path / "run", [points], [(1, "kmin", (1, 1, 1), (11, 41, 1))], flow)
    assert Result.load(folder).vortex.cores == {}


def test_vorticity_and_q_match_the_exact_core(tmp_path):
    plane = Result.load(delta_run(tmp_path / "run", size=(10, 50, 48))).field.plane("x", 0.85, (0.1, 0.3, 0.05, 0.2))
    vorticity = CIRCULATION / (np.pi * RADIUS**2 * 0.85)
    assert plane["vorticity_x"].max() == pytest.approx(vorticity, rel=0.05)
    assert plane["q_criterion"].max() == pytest.approx(vorticity**2 / 4, rel=0.1)


def test_a_plane_through_a_twisted_grid_has_no_holes_and_keeps_a_linear_field(tmp_path):
    rng = np.random.default_rng(3)
    points = np.stack(np.meshgrid(*[np.linspace(-1, 1, 11)] * 3, indexing="ij"), axis=-1)
    points = (points + rng.uniform(-0.03, 0.03, points.shape)) @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
    folder = write_run(tmp_path / "run", [points], [], lambda places: (uniform(places)[0], places @ [1.0, 2, 3]))
    plane = Result.load(folder).field.plane("y", 0.1, (-0.4, 0.4, -0.4, 0.4), (50, 60))
    assert plane["cp"] == pytest.approx(plane.across + 0.2 + 3 * plane.up[:, None], abs=1e-9)
    assert plane["mach"] == pytest.approx(MACH / np.sqrt(1 + 0.7 * MACH**2 * plane["cp"]), rel=1e-4)


def test_three_orders_of_separation_are_named_and_measured(tmp_path):
    fractions = {
        "primary_attachment": 0.25,
        "secondary_separation": 0.6,
        "tertiary_attachment": 0.7,
        "tertiary_separation": 0.8,
        "secondary_attachment": 0.9,
    }
    lines = [(0, fraction * SLOPE) for fraction in fractions.values()]
    summary = analyse(delta_run(tmp_path / "run", lines=lines, sides=(1, -1), size=(10, 60, 6)))
    for side, sign in (("starboard", 1), ("port", -1)):
        found = summary["separation"][side]
        assert (found["edge"], found["onset_x"], len(found["lines"])) == ("sharp", None, 6)
        for name, fraction in (fractions | {"primary_separation": 1.0}).items():
            line = found["lines"][name]
            assert line["angle"] == pytest.approx(np.degrees(np.arctan(fraction * SLOPE)), abs=0.05)
            assert line["y"] == pytest.approx(sign * fraction * SLOPE * np.array(line["x"]), abs=1e-3)


def test_a_wandering_breakdown_lies_where_the_jet_is_stopped_half_of_the_time(tmp_path):
    """The mean of flows that stagnate at 0.4, 0.5 and 0.6, and stand still behind, never runs backwards."""
    folder = delta_run(tmp_path / "run", size=(40, 30, 24))
    blocks = read_solution(folder).blocks
    with h5py.File(folder / "solution.h5", "r+") as file:
        for group in ("blocks", "walls"):
            file.copy(group, f"mean/{group}")
        for block, read in zip(file["mean/blocks"].values(), blocks, strict=True):
            jet, (x, y, z) = block["velocity_x"][()], read.centers.T
            core = np.hypot(y / x - CORE[0], z / x - CORE[1]) < RADIUS
            instants = np.array([np.where(core & (x > front), 0.01, 1) * jet for front in (0.4, 0.5, 0.6)])
            block["velocity_x"][...] = instants.mean(axis=0)
            for name in ("stress_xx", "stress_yy", "stress_zz", "density_variance", "pressure_variance"):
                block[name] = instants.var(axis=0) * (name == "stress_xx")
        for wall in file["mean/walls"].values():
            wall["cp_variance"] = 0 * wall["cp"][()]
    (folder / "case.json").write_text(json.dumps({"output": {"average_from": 0.0}}))
    assert Result.load(folder).vortex.breakdown_x == pytest.approx(0.5, abs=0.025)


def test_angles_of_lines_end_at_breakdown(tmp_path):
    def friction(places):
        bent = places * (1 - np.maximum(places[..., :1] - 0.6, 0) * [0, 0.3, 0])
        return friction_with_lines([(0, 0.3 * SLOPE), (0, 0.7 * SLOPE)])(bent)

    blocks, walls = delta_blocks(size=(20, 40, 24))
    folder = write_run(tmp_path / "run", blocks, walls, lambda places: vortex_flow(places, 0.55), friction)
    line = Result.load(folder).separation["starboard"].lines["secondary_separation"]
    assert line.angle == pytest.approx(np.degrees(np.arctan(0.7 * SLOPE)), abs=0.1)
    assert line.y[-1] > 0.73 * SLOPE * line.x[-1]


def test_lines_need_not_be_rays_from_the_apex(tmp_path):
    lines = {"primary_attachment": (-0.02, 0.14), "secondary_separation": (-0.04, 0.32)}
    folder = delta_run(tmp_path / "run", lines=list(lines.values()), size=(40, 60, 6))
    found = Result.load(folder).separation["starboard"].lines
    for name, (offset, slope) in lines.items():
        aft = found[name].x > 0.4
        assert aft.sum() > 20
        assert found[name].y[aft] == pytest.approx(offset + slope * found[name].x[aft], abs=1e-3)
        assert found[name].angle == pytest.approx(np.degrees(np.arctan(slope)), abs=0.4)


@pytest.mark.parametrize("onset", [0.35, 0.6, None])
def test_onset_on_a_round_edge(tmp_path, onset):
    """An elliptic cone, round whose edge the flow runs inboard until a band of outboard flow opens at `onset`."""
    x, angle, out = np.meshgrid(np.linspace(0, 1, 61), np.linspace(0, np.pi, 81), [0, 0.2, 1], indexing="ij")
    points = np.stack([x, SLOPE * x * (1 + out) * np.sin(angle), SLOPE * x * (0.2 + out) * np.cos(angle)], axis=-1)

    def friction(places):
        x, y, z = np.moveaxis(places, -1, 0)
        angle = np.arctan2(y, z / 0.2)
        outboard = np.stack([0 * x, np.cos(angle), -0.2 * np.sin(angle)], axis=-1)
        band = np.exp(-(((angle - 1.1) / 0.25) ** 2)) * (1 + np.tanh(30 * (x - (onset or 9))))
        return 0.003 * (places / x[..., None] + 0.5 * (band - 1)[..., None] * outboard)

    folder = write_run(tmp_path / "run", [points], [(1, "kmin", (1, 1, 1), (61, 81, 1))], uniform, friction)
    found = analyse(folder)["separation"]
    assert found["starboard"]["edge"] == "round"
    assert found["onset_x"] == pytest.approx(onset, abs=0.025)


def test_streamlines_follow_the_friction(tmp_path):
    def friction(places):
        return np.stack(np.broadcast_arrays(1.0, 0.3 * places[..., 0], 0.0), axis=-1)

    result = Result.load(write_run(tmp_path / "run", *delta_blocks(size=(40, 10, 6)), uniform, friction))
    paths = surface_streamlines(result.surface.view(1, (0, 1, 0, 0.4), (160, 400)))
    assert len(paths) > 100
    assert max(np.ptp(path[:, 1] - 0.15 * path[:, 0] ** 2) for path in paths) < 2e-4


def test_pressure_cuts_are_in_local_coordinates(tmp_path):
    def flow(places):
        return uniform(places)[0], places[..., 0] + 2 * places[..., 1]

    result = Result.load(
        write_run(tmp_path / "run", *delta_blocks(size=(40, 40, 6)), flow, friction_with_lines([(0, 0)]))
    )
    span, cp = spanwise(result.surface, result.planform, 0.6, 1)
    assert (span[0], span[-1]) == pytest.approx((0, 1))
    assert cp == pytest.approx(0.6 + 2 * 0.6 * SLOPE * span, abs=0.01)
    chord, cp = chordwise(result.surface, result.planform, 0.5, -1)
    assert cp == pytest.approx(0.5 + 0.5 * chord + SLOPE, abs=0.02)


def test_a_two_dimensional_wall_gives_the_cylinder_pressure(tmp_path):
    result = Result.load(cylinder_run(tmp_path / "run"))
    wall = profile(result)
    assert np.nanmax(np.abs(wall.curves["cp"] - (1 - 4 * (1 - (2 * wall.x - 1) ** 2)))) < 0.03
    assert result.vortex is None and "vortex" not in analyse(result)


def test_the_suction_analogy_has_the_slender_limit_and_the_measured_lift():
    slender = delta_analogy(89.5)
    assert slender.potential == pytest.approx(np.pi / 2 * 4 / np.tan(np.radians(89.5)), rel=0.03)
    assert slender.vortex == pytest.approx(np.pi, rel=0.01)
    # Measured lift collected by Polhamus (NASA TN D-3767, figure 12).
    assert delta_analogy(69.44).lift([12.12, 18.12]) == pytest.approx([0.481, 0.781], rel=0.03)


def test_an_unconverged_run_gives_its_mean_and_spread(tmp_path):
    (text,) = run_warnings(Result.load(cylinder_run(tmp_path / "run", status="unconverged")))
    assert "mean of 0.8000 and a spread of 0.01" in text


def test_a_killed_run_is_read_up_to_its_last_whole_row(tmp_path):
    (tmp_path / "history.csv").write_text("iteration,residual,CL,CD\n1,1.0,0.5,0.1\n2,0.1,0.6,0.2\n3,0.0")
    result = Result.load(tmp_path)
    assert (result.status, result.loads.CL, result.solution) == ("unfinished", 0.6, None)
    analyse(result)
    assert not (tmp_path / "summary.json").exists()


def test_folders_without_results_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no results"):
        Result.load(tmp_path)
    (tmp_path / "summary.json").write_text('{"status": ')
    with pytest.raises(InputError, match=r"summary\.json.*damaged"):
        Result.load(tmp_path)
