"""Reference data and theory that several parts use."""

import re

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import hankel2

from apexflow.analysis.measured import read_measured
from validation.criteria import within, within_distance

RANKINE = 5 / 9
WENTZ_LIFT = "delta_experiments/wentz_kohlman_lift.csv"
POLHAMUS_LIFT = "delta_experiments/polhamus_1966_measured_lift.csv"


def zones(path):
    """The tables of a Tecplot text file by zone title; one without a title is under ""."""
    rows, title = {}, ""
    for line in path.read_text().splitlines():
        if zone := re.match(r'(?i)\s*zone.*"(.*)"', line):
            title = " ".join(zone[1].split())
        elif re.match(r"\s*[-+.\d]", line):
            rows.setdefault(title, []).append([float(word) for word in line.split()])
    return {title: np.array(table) for title, table in rows.items()}


def measured(path, sweep, name):
    """The angles of attack and a measured quantity, for the delta wing of one sweep angle."""
    columns = read_measured(path).columns
    rows = np.abs(columns["sweep"] - sweep) < 1
    return columns["alpha"][rows], columns[name][rows]


def lift_band(findings, sweep, alpha):
    """The lesser and the greater of the two measured lifts, each carried on straight past its last point."""
    curves = [measured(findings.data(name), sweep, "CL") for name in (WENTZ_LIFT, POLHAMUS_LIFT)]
    values = [make_interp_spline(*curve, k=1)(alpha) for curve in curves]
    return np.min(values, axis=0), np.max(values, axis=0)


def theodorsen(k):
    return hankel2(1, k) / (hankel2(1, k) + 1j * hankel2(0, k))


def pitching_lift(k):
    """The complex CL per radian of a flat plate that pitches about its quarter chord (Theodorsen 1935)."""
    return 2 * np.pi * theodorsen(k) * (1 + 1j * k) + np.pi * (1j * k - k**2 / 2)


def pitching_checks(frequencies):
    amplitudes = {f"Amplitude of CL at k = {k}": within(0.05, "Theodorsen") for k in frequencies}
    return amplitudes | {f"Phase of CL at k = {k}": within_distance(3, "Theodorsen", "°") for k in frequencies}


def record_pitching_lift(findings, k, lift):
    """Holds a complex CL per radian to `pitching_checks`."""
    both = np.array([lift, pitching_lift(k)])
    findings.record(f"Amplitude of CL at k = {k}", *np.abs(both))
    findings.record(f"Phase of CL at k = {k}", *np.angle(both, deg=True))
