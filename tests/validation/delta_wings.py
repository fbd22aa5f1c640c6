"""Sharp delta wings against measured lift and vortex breakdown. Redraws its parts of docs/validation/wings.md."""

from functools import partial

import numpy as np
from scipy.interpolate import make_interp_spline
from wing_checks import main, position

from apexflow.analysis.measured import read_measured
from apexflow.analysis.polhamus import delta_analogy
from apexflow.report.drawing import INK, finish, legend, panels

LIFT = "delta_experiments/wentz_kohlman_lift.csv"
COLLECTED_LIFT = "delta_experiments/polhamus_1966_measured_lift.csv"
BREAKDOWN = "delta_experiments/wentz_kohlman_breakdown.csv"
TOLERANCE = 0.06
ANGLES = {70: [6, 12, 16, 20, 24], 80: [6, 12, 18, 24], 50: [5, 10, 15, 20, 25, 30, 35]}
BREAKDOWN_ANGLES = [20, 24, 28, 31, 35, 40]


def measured(findings, file, sweep, name):
    columns = read_measured(findings.options.data / file).columns
    rows = np.abs(columns["sweep"] - sweep) < 1
    return columns["alpha"][rows], columns[name][rows]


def band(curves, alpha):
    """The least and the greatest of the measured curves, each carried on straight past its last point."""
    values = [make_interp_spline(*curve, k=1)(alpha) for curve in curves]
    return np.min(values, axis=0), np.max(values, axis=0)


def outside(value, low, high):
    """By what share of the nearer bound a value lies outside a band."""
    return value / np.clip(value, low, high) - 1


def draw_lift(runs, sweep, wentz, last):
    figure, (axes,) = panels(1, aspect=0.6)
    alpha = np.linspace(0, last, 50)
    axes.plot(alpha, delta_analogy(sweep).lift(alpha), "--", color="#666666", label="Polhamus suction analogy")
    shown = wentz[0] < last + 1
    axes.plot(wentz[0][shown], wentz[1][shown], "s", color=INK, mfc="none", label="Wentz and Kohlman")
    axes.plot(list(runs), [run.loads.CL for run in runs.values()], "o-", label="Apexflow")
    unsettled = {angle: run.loads.CL for angle, run in runs.items() if run.status == "unconverged"}
    if unsettled:
        axes.plot(list(unsettled), list(unsettled.values()), "x", color="#d95f02", markersize=10, label="unconverged")
    finish(axes, "alpha", "CL", f"{sweep}° delta wing")
    return figure, axes


def lift(sweep, findings):
    _, runs = findings.sweep(f"delta{sweep}", ANGLES[sweep])
    curves = [measured(findings, file, sweep, "CL") for file in (LIFT, COLLECTED_LIFT)]
    rows, misses = [], []
    for alpha, run in runs.items():
        low, high = band(curves, alpha)
        misses.append(outside(run.loads.CL, low, high))
        rows.append([alpha, f"{run.loads.CL:.3f}", f"{low:.3f} to {high:.3f}", f"{misses[-1]:+.1%}", run.status])
    findings.table(["α", "CL", "Measured band", "Outside it by", "Status"], rows)
    worst = max(misses, key=abs, default=np.nan)
    findings.check("Lift within 6% of the band from 6° to 24°", f"at worst {worst:+.1%}", abs(worst) <= TOLERANCE)
    figure, axes = draw_lift(runs, sweep, curves[0], 26)
    axes.plot(*curves[1], "^", color=INK, mfc="none", label="Measurements collected by Polhamus")
    alpha = np.linspace(6, 24, 37)
    axes.fill_between(alpha, *band(curves, alpha), color="#dde3ea", label="Measured band")
    legend(axes)
    findings.figure(f"delta{sweep}_lift", figure, f"Lift of the {sweep}° wing")


def stall(findings):
    _, runs = findings.sweep("delta50", ANGLES[50])
    wentz = measured(findings, LIFT, 50, "CL")
    rows = []
    for alpha, run in runs.items():
        theirs = np.interp(alpha, *wentz)
        change = f"{run.loads.CL / theirs - 1:+.1%}"
        rows.append(
            [alpha, f"{run.loads.CL:.3f}", f"{theirs:.3f}", change, position(run.vortex.breakdown_x), run.status]
        )
    findings.table(["α", "CL", "Wentz and Kohlman", "Difference", "Breakdown x/c", "Status"], rows)
    if runs:
        peak = max(runs, key=lambda alpha: runs[alpha].loads.CL)
        found = f"greatest CL {runs[peak].loads.CL:.2f} at {peak}°; measured, {wentz[1].max():.2f} near 25°"
        findings.check("The polar goes through stall", found, peak < max(runs))
    figure, axes = draw_lift(runs, 50, wentz, 40)
    legend(axes)
    findings.figure("delta50_lift", figure, "Lift of the 50° wing through stall")


def breakdown(findings):
    _, runs = findings.sweep("delta70", BREAKDOWN_ANGLES)
    angles, places = measured(findings, BREAKDOWN, 70, "breakdown_x")
    ours = {alpha: run.vortex.breakdown_x for alpha, run in runs.items()}
    rows = [
        [alpha, position(x), position(np.interp(alpha, angles, places, left=np.nan)), runs[alpha].status]
        for alpha, x in ours.items()
    ]
    findings.table(["α", "Breakdown x/c", "Wentz and Kohlman", "Status"], rows)
    findings.check("No breakdown over the wing at 20°", position(ours.get(20)), 20 in ours and ours[20] is None)
    findings.check("Breakdown over the wing at 35°", position(ours.get(35)), ours.get(35) is not None)
    figure, (axes,) = panels(1, aspect=0.6)
    axes.plot(angles, places, "s--", color=INK, mfc="none", linewidth=0.8, label="Wentz and Kohlman")
    axes.plot(list(ours), np.array(list(ours.values()), float), "o-", label="Apexflow")
    intact = [alpha for alpha, x in ours.items() if x is None]
    axes.plot(intact, [1.05] * len(intact), "^", color="#1763a6", label="Apexflow: none over the wing")
    finish(axes, "alpha", "breakdown_x", "70° delta wing")
    legend(axes)
    findings.figure("delta70_breakdown", figure, "Position of vortex breakdown on the 70° wing")


if __name__ == "__main__":
    parts = {"lift70": partial(lift, 70), "lift80": partial(lift, 80), "polar50": stall, "breakdown": breakdown}
    main(__doc__, parts, [LIFT, COLLECTED_LIFT, BREAKDOWN])
