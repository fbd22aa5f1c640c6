"""Vortex particle runs against theory and measurement, and as users make them."""

import csv
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import apexflow
from apexflow.errors import InputError
from apexflow.report.compare import write_comparison
from apexflow.run.native import executable

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.errors.ApexflowWarning")

CASES = Path(__file__).parents[2] / "cases"
DELTA = {"wing": {"sweep": 70.0}, "flow": {"mach": 0.1, "alpha": 20.0}, "model": {"method": "vortex-particles"}}
TINY = {"grid.size": "tiny"}
ATTACHED = {"flow.alpha": 1.0, "particles.shedding": "trailing"}
RECTANGLE = ATTACHED | {"wing.planform": "swept", "wing.sweep": 0.0}
LONG_WING = RECTANGLE | {"wing.aspect_ratio": 50.0, "particles.panels": [8, 4]}
PITCH = {"motion.type": "pitch", "motion.amplitude": 1.0, "motion.reduced_frequency": 0.3}


def delta(changes):
    return apexflow.Case.from_tables(DELTA).with_settings(changes)


@pytest.fixture
def solve(tmp_path):
    def solve(changes, name="run", **options):
        options = {"threads": 1, "report": False, "overwrite": "restart" not in options} | options
        return apexflow.run(delta(changes), tmp_path / name, **options)

    return solve


@pytest.mark.parametrize(
    ("wing", "slope"),  # of lifting-surface theory, per radian
    [
        (RECTANGLE | {"wing.aspect_ratio": 2.0}, 2.474),
        (RECTANGLE | {"wing.aspect_ratio": 6.0}, 4.214),
        (ATTACHED | {"wing.sweep": 75.964}, 1.29),
        (ATTACHED | {"wing.sweep": 63.435}, 2.20),
    ],
)
def test_attached_flow_has_the_lift_and_induced_drag_of_theory(solve, wing, slope):
    result = solve(wing | {"particles.panels": [6, 10]})
    assert result.status == "converged"
    assert result.loads.CL / np.radians(1.0) == pytest.approx(slope, rel=0.01)
    if wing["wing.sweep"] == 0:
        assert pytest.approx(result.loads.CL**2 / (np.pi * wing["wing.aspect_ratio"]), rel=0.04) == result.loads.CD


def test_an_impulsive_start_follows_wagner(solve):
    history = solve(LONG_WING | {"time.steps": 16}).history
    lift = np.interp([1, 2, 4], 2 * history["time"], history["CL"]) / (2 * np.pi * np.radians(1.0))
    assert lift == pytest.approx([0.6006, 0.6693, 0.7580], rel=0.035)


def test_a_pitching_wing_follows_theodorsen(solve):
    result = solve(LONG_WING | PITCH | {"flow.alpha": 0.0, "motion.steps_per_cycle": 84}, report=True)
    time, lift = result.history["time"][-84:], result.history["CL"][-84:]
    response = 2j * np.mean(lift * np.exp(-0.6j * time)) / np.radians(1.0)
    theory = 2 * np.pi * (0.6650 - 0.1793j) * (1 + 0.3j) + np.pi * (0.3j - 0.045)
    assert result.status == "finished"
    assert response == pytest.approx(theory, rel=0.05)
    assert result.summary["derivatives"]["pitch_damping"] == pytest.approx(-np.pi / 2, rel=0.06)
    assert (result.folder / "figures" / "motion.png").is_file()


def test_a_slender_wing_has_the_roll_damping_of_theory(solve):
    roll = PITCH | {"motion.type": "roll", "motion.reduced_frequency": 0.2, "motion.steps_per_cycle": 40}
    result = solve(ATTACHED | roll | {"wing.sweep": 85.0, "flow.alpha": 0.0, "particles.panels": [4, 10]})
    aspect_ratio = 4 / np.tan(np.radians(85.0))
    assert result.summary["derivatives"]["roll_damping"] == pytest.approx(-np.pi * aspect_ratio / 32, rel=0.07)


@pytest.mark.parametrize(("sweep", "low", "high"), [(70.0, 0.825, 0.890), (80.0, 0.553, 0.690)])
def test_vortex_lift_is_near_the_measured_band(solve, sweep, low, high):
    """At 20 degrees, between Wentz and Kohlman (NASA CR-98737) and Polhamus (NASA TN D-3767)."""
    result = solve({"wing.sweep": sweep})
    loads, flow, core = result.loads, result.particles, result.vortex.cores["starboard"]
    assert result.status == "converged"
    assert 0.9 * low < loads.CL < 1.1 * high
    assert pytest.approx(np.tan(np.radians(20.0)), rel=0.02) == loads.CD / loads.CL  # no suction is left at the edge

    areas = np.linalg.norm(np.cross(*(flow.corners[:, n + 2] - flow.corners[:, n] for n in (0, 1))), axis=1) / 2
    assert np.average(flow.cp_lower - flow.cp_upper, weights=areas) == pytest.approx(loads.CN)
    semispan = 0.7 / np.tan(np.radians(sweep))
    assert 0.55 < np.interp(0.7, core.x, core.y) / semispan < 0.9
    assert 0.15 < np.interp(0.7, core.x, core.z) / semispan < 0.6
    lines = flow.lines[flow.line_edge == 3][-4:]  # in steady flow, emission lines are streamlines
    travel = (lines[:, 6] - lines[:, 4]) / (2 * result.summary["particles"]["time_step"])
    assert flow.velocity(lines[:, 5]) == pytest.approx(travel, abs=0.02)


def test_the_loads_have_the_symmetry_of_the_wing(solve):
    few = TINY | {"time.steps": 20, "particles.shedding_points": 14}
    half, whole, inverted = (solve(few | change).loads for change in ({}, {"grid.half": False}, {"flow.alpha": -20}))
    assert (whole.CL, whole.Cm, whole.Croll) == pytest.approx((half.CL, half.Cm, 0), abs=2e-4)
    assert pytest.approx((-half.CL, half.CD), rel=1e-5) == (inverted.CL, inverted.CD)
    right, left = (solve(few | {"flow.beta": beta}).loads.Croll for beta in (5, -5))
    assert right < 0  # the windward wing rises
    assert left == pytest.approx(-right, rel=0.01)


def test_a_long_run_keeps_its_lift_and_its_cost(solve):
    short, long = (solve(TINY | {"time.steps": steps}, str(steps)) for steps in (80, 500))
    assert long.summary["particles"]["markers"] == short.summary["particles"]["markers"]
    assert pytest.approx(short.loads.CL, rel=0.01) == long.loads.CL


def test_a_restart_on_other_threads_equals_an_unbroken_run(solve):
    moving = TINY | PITCH | {"motion.amplitude": 5.0}
    unbroken = solve(moving | {"motion.cycles": 0.4}, "unbroken").history
    solve(moving | {"motion.cycles": 0.2})
    resumed = solve(moving | {"motion.cycles": 0.4}, restart=True, threads=2).history
    for name in ("iteration", "time", "CL", "Cm"):
        assert np.array_equal(resumed[name], unbroken[name])
    for change, message in (({"wing.sweep": 71}, "other panels"), ({"motion.amplitude": 6}, "motion.amplitude")):
        with pytest.raises(InputError, match=message):
            solve(moving | change, restart=True)


def test_fields_can_be_read_between_steps(tmp_path):
    with apexflow.Solver(delta(TINY), tmp_path, threads=1) as solver:
        solver.advance(10)
        assert solver.field("cp_upper").mean() < 0 < solver.field("cp_lower").mean()


def test_the_afv_d_wing_settles_and_warns_of_breakdown(command, tmp_path):
    process = command("run", CASES / "afv_d_particles_19.toml", "-o", "out", "--threads", 1)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["status"] == "converged"
    lift = np.genfromtxt(tmp_path / "out" / "history.csv", delimiter=",", names=True)["CL"]
    assert lift[:80][-10:] == pytest.approx(summary["CL"], rel=0.01)
    assert (summary["particles"]["panels"], summary["particles"]["shedding_points"]) == (120, 22)
    for text in (process.stderr, summary["warnings"][0], (tmp_path / "out" / "report.html").read_text()):
        assert "breakdown is to be expected" in text
    figures = {path.stem for path in (tmp_path / "out" / "figures").iterdir()}
    assert figures >= {"surface_cp", "emission_lines", "streamlines", "cross_flow", "vortex_core"}


def test_a_sweep_gives_an_odd_polar(tmp_path):
    apexflow.sweep(delta(TINY), tmp_path, alpha="-10:10:10", threads=1)
    with (tmp_path / "polar.csv").open() as polar:
        rows = list(csv.DictReader(polar))
    assert [row["status"] for row in rows] == ["converged"] * 3
    assert [float(row["CL"]) for row in rows[:2]] == pytest.approx([-float(rows[2]["CL"]), 0], abs=1e-6)
    assert "Polhamus" in (tmp_path / "report.html").read_text()
    page = write_comparison([tmp_path / "alpha_0", tmp_path / "alpha_10"], tmp_path / "both.html")
    assert "vortex_core" in page.read_text()


def test_paraview_can_read_the_solution(solve):
    pyvista, vtk = pytest.importorskip("pyvista"), pytest.importorskip("vtkmodules.vtkIOXdmf2")
    result = solve(TINY | {"time.steps": 5})
    reader = vtk.vtkXdmfReader()
    reader.SetFileName(str(result.folder / "solution.xmf"))
    reader.Update()
    panels, particles = pyvista.wrap(reader.GetOutputDataObject(0))
    assert panels.cell_data["cp_upper"] == pytest.approx(result.particles.cp_upper)
    assert particles.points == pytest.approx(result.particles.ends.reshape(-1, 3))


@pytest.mark.parametrize("damage", [lambda text: text[:900], lambda text: "999999999 4 2 T\n", lambda text: ""])
def test_a_damaged_panel_file_is_refused(tmp_path, damage):
    deck = apexflow.prepare(delta(TINY), tmp_path)
    panels = tmp_path / "panels.txt"
    panels.write_text(damage(panels.read_text()))
    process = subprocess.run([executable(), deck], capture_output=True, text=True, check=False)
    assert process.returncode == 2
    assert "panels.txt" in process.stderr
