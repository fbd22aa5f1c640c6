"""The pages: what they hold for each kind of run."""

import base64
import json
import re

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure

from analytic_runs import SLOPE, cylinder_run, delta_run, write_run
from apexflow.analysis.measured import Measured
from apexflow.analysis.polar import analogy_for, read_polar
from apexflow.analysis.polhamus import delta_analogy
from apexflow.analysis.profiles import middle_plane, polyline, profile
from apexflow.analysis.result import Result
from apexflow.case.in_effect import settings_in_effect
from apexflow.case.schema import Case
from apexflow.case.shipped import shipped
from apexflow.errors import InputError
from apexflow.report.compare import write_comparison
from apexflow.report.overlay import Overlay
from apexflow.report.page import write_report
from apexflow.report.polar import write_polar_report

SMALL = (10, 16, 12)


def figures(page, folder="figures"):
    """The names of a page's figures, each of which must be in the page and saved beside it."""
    found = re.findall(r'data-figure="(\w+)">\s*<img[^>]*base64,([^"]+)', page.read_text())
    saved = {path.stem: path.read_bytes() for path in (page.parent / folder).glob("*.png")}
    assert {name: base64.b64decode(content) for name, content in found} == saved
    return set(saved)


def test_the_report_of_a_wing_is_whole_and_keeps_text_as_text(tmp_path):
    folder = delta_run(tmp_path / "<b>é $x^$", stagnation=0.7, size=SMALL)
    (tmp_path / "taps $_$.csv").write_text("x/c;eta;Cp\n0,5;0,2;-0,4\n0,5;0,7;-1\n")
    (tmp_path / "stray.csv").write_text("beta,Croll,<i>\n0,0,1\n")
    page = write_report(folder, [tmp_path / "taps $_$.csv", tmp_path / "stray.csv"])
    assert figures(page) == {
        *("convergence", "surface_cp", "spanwise_cp", "sectional_cp", "surface_streamlines", "vortex_core", "y_plus"),
        *("core_slice_starboard", "q_criterion", "cross_flow_velocity", "cross_flow_vorticity"),
        "cross_flow_total_pressure",
    }
    text = page.read_text()
    assert "&lt;b&gt;é" in text and "<b>" not in text and "<i>" not in text
    assert not re.search(r'(src|href)="(?!data:|#)', text)
    assert "Secondary separation" in text and "breaks down over the wing" in text
    assert re.findall(r"measured data (.*) fit no plot", text) == ["stray"]
    assert "stray.csv: read 1 row. Used, with no scaling: beta, Croll." in text


def test_a_two_dimensional_run_then_one_that_lost_its_solution(tmp_path):
    folder = cylinder_run(tmp_path / "run")
    assert figures(write_report(folder)) == {"convergence", "wall", "field_mach", "field_cp"}
    (folder / "solution.h5").unlink()
    summary = {"status": "diverged", "message": "Negative pressure in block 1", "CL": None, "residual_drop": None}
    (folder / "summary.json").write_text(json.dumps(summary))
    with (folder / "history.csv").open("a") as history:
        history.write("51,5.1,NaN,Infinity,1e300\n")
    page = write_report(folder)
    assert figures(page) == {"convergence"}
    assert "Negative pressure in block 1" in page.read_text() and "Lift CL" not in page.read_text()


def test_a_box_without_walls_and_with_bad_cells(tmp_path):
    points = np.stack(np.meshgrid(*[np.linspace(0, 1, 5)] * 3, indexing="ij"), axis=-1)
    folder = write_run(tmp_path / "run", [points], [], lambda places: (places, places[..., 0]), status="diverged")
    with h5py.File(folder / "solution.h5", "r+") as file:
        file["blocks/1/pressure"][1:3, 1, 1] = np.nan, -1.0
    assert figures(write_report(folder)) == {"convergence", "field_mach", "field_cp"}


def test_a_polar_leaves_out_failed_points_and_has_the_analogy_of_its_planform(tmp_path):
    delta_run(tmp_path / "alpha_20", size=SMALL)
    rows = "20,0.8,0.3,-0.1,unconverged\n10,0.4,0.08,-0.05,converged\n30,9,9,9,diverged\n40,,,,failed\n"
    (tmp_path / "polar.csv").write_text(f"alpha,CL,CD,Cm,status\n{rows}")
    np.testing.assert_equal(read_polar(tmp_path).columns["CL"], [0.4, 0.8, np.nan, np.nan])
    page = write_polar_report(tmp_path)
    assert figures(page) == {"polar_lift", "polar_drag"}
    assert f"Kp = {delta_analogy(70, 0.1).potential:.3f}" in page.read_text()
    assert "alpha = 30 the status is diverged" in page.read_text()


def test_the_analogy_is_on_the_reference_area(tmp_path):
    result = Result.load(delta_run(tmp_path / "run", size=SMALL))
    result.summary["reference"] = {"area": SLOPE}  # twice that of the half wing
    assert analogy_for(result).lift(15) == pytest.approx(delta_analogy(70, 0.1).lift(15) / 2, rel=1e-3)


def test_a_comparison_tells_runs_of_one_name_apart(tmp_path):
    folders = [delta_run(tmp_path / name / "run", size=SMALL, alpha=alpha) for name, alpha in (("a", 20), ("b", 22))]
    page = write_comparison(folders, tmp_path / "both.html")
    assert figures(page, "both_figures") == {"convergence", "spanwise_cp", "sectional_cp", "vortex_core"}
    assert all(text in page.read_text() for text in ("a/run", "b/run", "flow.alpha"))
    with pytest.raises(InputError, match=r"ends in \.html"):
        write_comparison(folders, folders[0] / "solution.h5")


@pytest.mark.parametrize(
    ("name", "shown", "left_out"),
    [
        ("delta70", "flow.reynolds grid.size", "particles.core_growth wing.bevel_angle grid.scale"),
        ("afv_d_particles_19", "particles.core_growth flow.alpha", "flow.reynolds model.equations numerics.flux"),
        ("afv_d_h_4", "model.method solve.load_tolerance", "model.turbulence numerics.flux grid.y_plus"),
        ("conical_rock", "motion.inertia flow.temperature", "motion.cycles grid.size solve.max_iterations"),
        ("conical_rock_feedback", "flaps.gain", "flaps.decay"),
        ("delta50_pans_fk05", "model.pans.fk time.step", "model.rotation_correction flow.unit_length"),
    ],
)
def test_settings_are_those_that_had_an_effect(name, shown, left_out):
    tables = settings_in_effect(Case.load(shipped("cases")[name]).model_dump(mode="json"))
    keys = {f"{table}.{key}" for table, values in tables.items() for key in values}
    assert keys & {*shown.split(), *left_out.split()} == set(shown.split())


def test_an_overlay_takes_the_rows_of_its_own_wing():
    columns = {"sweep": np.array([70.0, 70, 80]), "alpha": np.array([5.0, 10, 5]), "CL": np.array([0.2, 0.4, 0.1])}

    def drawn(sweep):
        axes = Figure().add_subplot()
        Overlay([Measured("lift", columns)], {"sweep": sweep, "alpha": 5}).draw(axes, "alpha", "CL")
        return {line.get_label(): list(line.get_ydata()) for line in axes.lines}

    assert drawn(69.8) == {"lift": [0.2, 0.4]}
    assert drawn(60) == {"lift, sweep 70": [0.2, 0.4], "lift, sweep 80": [0.1]}


def test_the_lower_side_of_a_section_is_told_from_the_upper(tmp_path):
    result = Result.load(cylinder_run(tmp_path / "run"))
    heights = polyline(result.surface.segments(*middle_plane(result))["y"])
    clear = np.abs(heights) > np.pi / 96  # by a face, of the front and the back
    np.testing.assert_equal(profile(result).faces_down[clear], heights[clear] < 0)


def test_round_off_gives_no_ratio_of_lift_to_drag(tmp_path):
    (tmp_path / "polar.csv").write_text("alpha,CL,CD\n0,1e-7,1e-12\n10,0.4,0.08\n")
    np.testing.assert_allclose(read_polar(tmp_path).columns["lift_to_drag"], [np.nan, 5])


def test_a_comparison_claims_only_what_its_runs_share(tmp_path):
    for name, equations, mach in (("a", "euler", 0.20001), ("b", "navier-stokes", 0.20002)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "summary.json").write_text(json.dumps({"status": "finished", "CL": 0.5}))
        case = {"flow": {"mach": mach, "reynolds": 1e6}, "model": {"equations": equations}}
        (tmp_path / name / "case.json").write_text(json.dumps(case))
    text = write_comparison([tmp_path / "a", tmp_path / "b"], tmp_path / "both.html").read_text()
    assert "Re 1e6" not in text
    assert all(part in text for part in ("0.20001", "0.20002", "last instant"))
