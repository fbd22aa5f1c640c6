"""Runs from section files."""

import json

import pytest

import apexflow
from section_shapes import as_text, naca23012

CASE = '[wing]\nplanform = "airfoil"\nsection = "s.dat"\n[flow]\nmach = 0.2\nalpha = 10.0\n'


def test_a_cambered_nose_gives_the_loads_of_a_dense_file(tmp_path):
    """With 201 points a side the curve between them cannot matter."""
    (tmp_path / "case.toml").write_text(CASE)
    (tmp_path / "s.dat").write_text(as_text(naca23012(201)))
    dense = apexflow.run(apexflow.Case.load(tmp_path / "case.toml"), tmp_path / "dense", threads=1, report=False).loads
    (tmp_path / "s.dat").write_text(as_text(naca23012(41)) + "\nLift-slope: 6.8\n")
    result = apexflow.run(apexflow.Case.load(tmp_path / "case.toml"), tmp_path / "run", threads=1, report=False)
    assert pytest.approx((dense.CL, dense.CD), rel=5e-3) == (result.loads.CL, result.loads.CD)
    assert "warnings" not in result.summary


def test_a_sparse_nose_warns_in_the_terminal_the_summary_and_the_report(command, tmp_path):
    (tmp_path / "case.toml").write_text(CASE + "[grid]\ncells = [32, 12]\n[solve]\nmax_iterations = 1\n")
    (tmp_path / "s.dat").write_text(as_text(naca23012(9)))
    assert command("run", "case.toml", "-o", "run").stderr.count("too sparse") == 1
    assert "too sparse" in json.loads((tmp_path / "run" / "summary.json").read_text())["warnings"][0]
    assert "too sparse" in (tmp_path / "run" / "report.html").read_text()
