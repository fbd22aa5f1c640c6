"""Sharp delta wings against measured lift and vortex breakdown."""

from functools import partial

import numpy as np

from apexflow.analysis.polhamus import delta_analogy
from apexflow.report.drawing import INK, finish, legend, panels
from validation.criteria import holds, within
from validation.part import Part, lift_cell, mean_load, position
from validation.references import POLHAMUS_LIFT, WENTZ_LIFT, lift_band, measured
from validation.runs import shipped

BREAKDOWN = "delta_experiments/wentz_kohlman_breakdown.csv"
ANGLES = {70: [6, 12, 16, 20, 24], 80: [6, 12, 18, 24], 50: [5, 10, 15, 20, 25, 30, 35]}
BREAKDOWN_ANGLES = [20, 24, 28, 31, 35, 40]

LIFT_CHECKS = {"CL from 6° to 24°": within(0.06, "the measured band")}
STALL_CHECKS = {"The polar": holds("has its greatest lift before the last angle")}
BREAKDOWN_CHECKS = {"Breakdown at 20°": holds("is not over the wing"), "Breakdown at 35°": holds("is over the wing")}


def delta_polar(runs, sweep, angles):
    return runs.polar("polar", shipped(f"delta{sweep}"), alpha=angles)


def draw_lift(polar, sweep, wentz, last):
    figure, (axes,) = panels(1, aspect=0.6)
    alpha = np.linspace(0, last, 50)
    axes.plot(alpha, delta_analogy(sweep).lift(alpha), "--", color="#666666", label="Polhamus suction analogy")
    shown = wentz[0] < last + 1
    axes.plot(wentz[0][shown], wentz[1][shown], "s", color=INK, mfc="none", label="Wentz and Kohlman")
    axes.plot(list(polar), [mean_load(run) for run in polar.values()], "o-", label="Apexflow")
    unsettled = {angle: mean_load(run) for angle, run in polar.items() if run.status == "unconverged"}
    if unsettled:
        axes.plot(list(unsettled), list(unsettled.values()), "x", color="#d95f02", markersize=10, label="unconverged")
    finish(axes, "alpha", "CL", f"{sweep}° delta wing")
    return figure, axes


def lift(sweep, runs, findings):
    polar = delta_polar(runs, sweep, ANGLES[sweep])
    lifts, band = np.array([mean_load(run) for run in polar.values()]), lift_band(findings, sweep, list(polar))
    findings.record("CL from 6° to 24°", lifts, np.clip(lifts, *band))
    rows = [
        [f"{alpha}°", lift_cell(run), f"{low:.3f} to {high:.3f}", run.status]
        for (alpha, run), low, high in zip(polar.items(), *band, strict=True)
    ]
    findings.table(["α", "CL", "Measured band", "Status"], rows)
    figure, axes = draw_lift(polar, sweep, measured(findings.data(WENTZ_LIFT), sweep, "CL"), 26)
    collected = measured(findings.data(POLHAMUS_LIFT), sweep, "CL")
    axes.plot(*collected, "^", color=INK, mfc="none", label="Measurements collected by Polhamus")
    alpha = np.linspace(6, 24, 37)
    axes.fill_between(alpha, *lift_band(findings, sweep, alpha), color="#dde3ea", label="Measured band")
    legend(axes)
    findings.figure(f"delta{sweep}_lift", figure, f"Lift of the {sweep}° wing")


def stall(runs, findings):
    polar, wentz = delta_polar(runs, 50, ANGLES[50]), measured(findings.data(WENTZ_LIFT), 50, "CL")
    rows = []
    for alpha, run in polar.items():
        ours, theirs = mean_load(run), np.interp(alpha, *wentz)
        lifts = lift_cell(run), f"{theirs:.3f}", f"{ours / theirs - 1:+.1%}"
        rows.append([f"{alpha}°", *lifts, position(run.vortex.breakdown_x), run.status])
    findings.table(["α", "CL", "Wentz and Kohlman", "Difference", "Breakdown x/c", "Status"], rows)
    peak = max(polar, key=lambda alpha: mean_load(polar[alpha]))
    findings.record("The polar", peak < max(polar), f"at {peak}°; measured, near 25°")
    figure, axes = draw_lift(polar, 50, wentz, 40)
    legend(axes)
    findings.figure("delta50_lift", figure, "Lift of the 50° wing through stall")


def breakdown(runs, findings):
    polar = delta_polar(runs, 70, BREAKDOWN_ANGLES)
    angles, places = measured(findings.data(BREAKDOWN), 70, "breakdown_x")
    ours = {alpha: run.vortex.breakdown_x for alpha, run in polar.items()}
    rows = [
        [f"{alpha}°", position(x), position(np.interp(alpha, angles, places, left=np.nan)), polar[alpha].status]
        for alpha, x in ours.items()
    ]
    findings.table(["α", "Breakdown x/c", "Wentz and Kohlman", "Status"], rows)
    findings.record("Breakdown at 20°", ours[20] is None, position(ours[20]))
    findings.record("Breakdown at 35°", ours[35] is not None, position(ours[35]))
    figure, (axes,) = panels(1, aspect=0.6)
    axes.plot(angles, places, "s--", color=INK, mfc="none", linewidth=0.8, label="Wentz and Kohlman")
    axes.plot(list(ours), np.array(list(ours.values()), float), "o-", label="Apexflow")
    intact = [alpha for alpha, x in ours.items() if x is None]
    axes.plot(intact, [1.05] * len(intact), "^", color="#1763a6", label="Apexflow: none over the wing")
    finish(axes, "alpha", "breakdown_x", "70° delta wing")
    legend(axes)
    findings.figure("delta70_breakdown", figure, "Position of vortex breakdown on the 70° wing")


PARTS = [
    Part("lift70", "wings", partial(lift, 70), LIFT_CHECKS, minutes=2, data=[WENTZ_LIFT, POLHAMUS_LIFT]),
    Part("lift80", "wings", partial(lift, 80), LIFT_CHECKS, minutes=1, data=[WENTZ_LIFT, POLHAMUS_LIFT]),
    Part("stall50", "wings", stall, STALL_CHECKS, minutes=2, data=[WENTZ_LIFT]),
    Part("breakdown70", "wings", breakdown, BREAKDOWN_CHECKS, minutes=2, data=[BREAKDOWN]),
]
