"""What the commands make of users' tables, and what they say of them."""

import logging
import subprocess
from pathlib import Path

import numpy as np
import pytest

from apexflow import ApexflowWarning, Case, InputError, prepare
from apexflow.analysis.tap_files import read_loads, read_taps
from apexflow.interference.signature import Walls
from apexflow.run.native import executable
from apexflow.studies.correct import correct
from tunnel_images import HEIGHT, WIDTH, wall_cp

TUNNEL = Path(__file__).parents[3] / "cases/lee_static.toml"
ROWS = ((0, 875), (0, -875), (1455, 0))
MILLIMETRES = np.array([(x, *row) for row in ROWS for x in (-2000, -1000, -400, 0, 300, 600, 900, 1300, 2000, 3000)])
AIRFOIL = {
    "wing": {"planform": "airfoil", "section": "naca0012"},
    "grid": {"cells": [32, 8]},
    "flow": {"mach": 0.3},
    "model": {"equations": "euler"},
}
REST = " 0" * 11


def write_taps(path, header, form, scale=1.0):
    cp = wall_cp(MILLIMETRES / 1000, source=0.05, circulation=0.3)
    rows = [form.format(*place, value) for place, value in zip(scale * MILLIMETRES, cp, strict=True)]
    path.write_text("\n".join([header, *rows]))


def test_correct_reads_awkward_files_as_plain_ones_and_says_how(command, tmp_path):
    write_taps(tmp_path / "plain.csv", "alpha,x,y,z,Cp", "10,{},{},{},{:.6f}", 0.001)
    write_taps(tmp_path / "taps.csv", "alpha,x,y,z,Cp", '10,"{:,.0f}","{:,.0f}",{:.0f},{:.6f}')
    (tmp_path / "loads.csv").write_text(
        "alpha,CL,CD,Cm (25% MAC),Re\nTrip at 5% chord,,,,\n10,0.38,0.07,-0.11,1e6\n\nalpha,CD,CL\n10,0.08,0.39\n"
    )
    (tmp_path / "loads.txt").write_text("alpha  CL    CD    Cm\n10     0.38  0.07  -0.11\n10     0.39  0.08\n")
    said = command(
        "correct", TUNNEL, "--taps", "taps.csv", "--loads", "loads.csv", "--chord", 1000, "-o", "out", "--no-report"
    ).stderr
    assert "taps.csv: read 30 rows. Used: alpha, x / 1000, y / 1000, z / 1000, cp from 'Cp'." in said
    assert "Used, with no scaling: alpha, CL, CD, Cm from 'Cm (25% MAC)'. Left out: 'Re'." in said
    found = np.genfromtxt(tmp_path / "out/corrected.csv", delimiter=",", names=True)
    for name, values in {"alpha": [10, 10], "CL": [0.38, 0.39], "CD": [0.07, 0.08], "Cm": [-0.11, np.nan]}.items():
        np.testing.assert_equal(found[name], values)
    files = [tmp_path / name for name in ("plain.csv", "loads.txt", "plain")]
    assert found["delta_alpha"] == pytest.approx(correct(Case.load(TUNNEL), *files, report=False)["delta_alpha"])


def test_a_sweep_says_once_how_it_read_the_measured_data(command, tiny_case, tmp_path):
    (tmp_path / "run7.csv").write_text("alpha,CL\nTrip at 5% chord,\n10,0.385\n")
    words = ["--alpha", 10, "--set", "solve.max_iterations=1", "--measured", "run7.csv", "--no-report"]
    said = command("sweep", tiny_case, "-o", "out", *words).stderr
    assert said.count("Used, with no scaling: alpha, CL. Left out: no column. Skipped as text: line 2.") == 1


def test_dimensional_loads_are_refused_or_left_out(tmp_path):
    path = tmp_path / "loads.csv"
    path.write_text("alpha,Lift (N),Drag (N)\n10,38.5,7.1\n")
    with pytest.raises(InputError, match=r"line 1: 'Lift \(N\)' has the unit N"):
        read_loads(path)
    path.write_text("alpha,CL,CD,Pitching moment (N m)\n10,0.38,0.07,-0.2\n")
    with pytest.warns(ApexflowWarning, match="cannot be Cm.*left out"):
        assert set(read_loads(path)) == {"alpha", "CL", "CD"}


def test_an_empty_load_stays_in_its_column_and_is_warned_of(tmp_path):
    (tmp_path / "loads.txt").write_text("alpha  CL    CD    Cm\n10     0.38        -0.11\n20     0.87  0.32  -0.27\n")
    with pytest.warns(ApexflowWarning, match="line 2: CD is empty"):
        loads = read_loads(tmp_path / "loads.txt")
    np.testing.assert_equal([loads["CD"], loads["Cm"]], [[np.nan, 0.32], [-0.11, -0.27]])


@pytest.mark.parametrize(
    ("header", "message"),
    [("alpha,x (mm),y (m),z (m),Cp", "one unit"), ("alpha,x,y,z,Cp (Pa)", "has the unit Pa")],
)
def test_taps_in_the_wrong_units_are_refused(tmp_path, header, message):
    write_taps(tmp_path / "taps.csv", header, "10,{},{},{},{}")
    with pytest.raises(InputError, match=message):
        read_taps(tmp_path / "taps.csv", None, Walls(WIDTH, HEIGHT), 1000.0, None)


@pytest.fixture
def pitching(tmp_path, caplog):
    """The run folder of a motion whose table has a row of units, remarks and a second header."""
    path = tmp_path / "pitch.csv"
    path.write_text("time,pitch,remark\n-,deg,\n0,0,start\n1,5,\n2,10,5% over\npitch,time\n15,3\n20,4\n")
    with caplog.at_level(logging.INFO, "apexflow"):
        prepare(Case.from_tables(AIRFOIL | {"motion": {"type": "table", "file": path}}), tmp_path / "run")
    return tmp_path / "run"


def test_the_solver_is_given_every_row_of_a_motion(pitching, caplog):
    assert np.loadtxt(pitching / "motion.txt", skiprows=1)[:, :2].tolist() == [[n, 5 * n] for n in range(5)]
    (said,) = (record.message for record in caplog.get_records("setup"))
    assert "read 5 rows" in said and "Left out: 'remark'" in said


def test_the_solver_refuses_a_motion_that_it_would_misread(pitching):
    (pitching / "grid.x").unlink()  # which is missed only once the table is read
    for text, message in [
        (f"2 rows\r\n0, 0{REST} ! at rest\r\n\r\n1.5D0 5 5*0\r\n6*0", "grid.x: no such file"),
        (f"2\n0 0{REST}\n1 5{REST}\n2 9{REST}\n", "line 4: there are more numbers than 2 rows hold"),
        (f"3\n0 0{REST}\n1 5{REST}\n", "ends before row 3 of 3"),
        (f"2\n0 0,5{REST}\n1 5{REST}\n", "line 2: row 1 does not have 13 numbers"),
        (f"2\n0{REST}\n1 5 5{REST}\n", "line 3: row 1 does not have 13 numbers"),
        (f"2\n0 0{REST}\n1 5-1{REST}\n", "line 3: 5-1 is not a finite number"),
        (f"2\n1 0{REST}\n1 5{REST}\n", "line 3: the time of row 2 does not rise"),
        ("time,pitch\n0,0\n1,5\n", "line 1: time is not a count"),
    ]:
        (pitching / "motion.txt").write_text(text, newline="")
        assert message in subprocess.run([executable(), pitching], capture_output=True, text=True).stderr
