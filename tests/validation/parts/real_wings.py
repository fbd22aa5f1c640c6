"""The AVT-183 diamond and the ONERA M6 against published results."""

from itertools import pairwise

import numpy as np

from apexflow.analysis.measured import Measured
from apexflow.report.curves import pressure_figure
from apexflow.report.drawing import COLOURS, finish, legend, panels
from apexflow.report.overlay import Overlay
from validation.criteria import at_least, at_most, between, holds, within
from validation.part import Part, lift_cell, mean_load, position
from validation.runs import shipped

DIAMOND_ANGLES = {"takeoff": [-2, 4, 8, 12, 16, 20], "cruise": [12, 18, 23], "combat": [12, 18, 23]}
COMBAT_REYNOLDS = 6.144e6 * 1.2  # on the root chord (Cooper 2014, table 2.3)
M6_PRESSURES = "onera_m6/case_2308.dat"
M6_STATIONS = [0.2, 0.44, 0.65, 0.8, 0.9, 0.96, 0.99]
M6_LIFT, M6_DRAG = 0.269, 0.01698  # on the finest grids of the NASA Turbulence Modeling Resource

COLD, WARM = "The leading edge at 4°, from a cold start", "The leading edge at 4°, from the solution at −2°"
CORE = "x/c at which the core starts at 12°"
DIAMOND_CHECKS = {
    COLD: holds("is attached"),
    WARM: holds("is attached"),
    CORE: between(0.295, 0.405),
    "Separation from 8° to 20°": holds("moves forward"),
    "Separation at a higher Reynolds number": holds("moves aft"),
}
M6_CHECKS = {
    "CL": within(0.01, "the Resource's finest grids"),
    "CD": within(0.02, "the Resource's finest grids"),
    "CL on the `tiny` grid": at_least(0.258),
    "CD on the `tiny` grid": at_most(0.0205),
}


def onset(run):
    """x/c of the start of separation; infinite if the edge is attached."""
    x = run.separation["starboard"].onset_x
    return np.inf if x is None else x


def vortex_start(run):
    """x/c at which the core first has a pressure trough of its own, as Cooper reads the start from the pressure."""
    core = run.vortex.cores.get("starboard")
    return core.x[0] if core else np.nan


def place(x):
    return "attached" if np.isinf(x) else position(x)


def diamond(runs, findings):
    polars = {
        name: runs.polar(name, shipped(f"avt183_{name}"), alpha=angles) for name, angles in DIAMOND_ANGLES.items()
    }
    # The Reynolds number alone changes, as in Cooper's figure 2.4.
    higher = shipped("avt183_cruise", {"flow.reynolds": COMBAT_REYNOLDS})
    polars["cruise, Re of combat"] = runs.polar("higher_reynolds", higher, alpha=[12])
    rows = [
        [
            *(name, f"{alpha}°", lift_cell(run), f"{mean_load(run, 'CD'):.4f}"),
            *(place(onset(run)), position(vortex_start(run)), run.status),
        ]
        for name, polar in polars.items()
        for alpha, run in polar.items()
    ]
    findings.table(["Condition", "α", "CL", "CD", "Separation starts at x/c", "Core starts at x/c", "Status"], rows)
    takeoff = polars["takeoff"]
    # The closure's transition on the leading edge has hysteresis, so the start matters.
    cold = runs.solve("cold", shipped("avt183_takeoff", {"flow.alpha": 4}))
    for check, x in ((COLD, onset(cold)), (WARM, onset(takeoff[4]))):
        findings.record(check, np.isinf(x), "attached" if np.isinf(x) else f"separates at {x:.2f}")
    findings.record(CORE, vortex_start(takeoff[12]))
    path = [onset(takeoff[alpha]) for alpha in (8, 12, 16, 20)]
    is_forward = all(before >= after for before, after in pairwise(path)) and path[1] > path[-1]
    findings.record("Separation from 8° to 20°", is_forward, f"from {place(path[0])} to {place(path[-1])}")
    low, high = onset(polars["cruise"][12]), onset(polars["cruise, Re of combat"][12])
    findings.record("Separation at a higher Reynolds number", low < high < np.inf, f"from {low:.3f} to {high:.3f}")
    findings.figure("avt183", draw_diamond(polars), "Lift, drag and the start of separation on the AVT-183 diamond")


def draw_diamond(polars):
    figure, all_axes = panels(3, aspect=0.9)
    for axes, quantity in zip(all_axes, ("CL", "CD", "onset_x"), strict=True):
        for name, polar in polars.items():
            values = [onset(run) if quantity == "onset_x" else mean_load(run, quantity) for run in polar.values()]
            axes.plot(list(polar), values, "o-", label=name)
        finish(axes, "alpha", quantity)
    angles = [8, 12, 16]
    starts = [vortex_start(polars["takeoff"][alpha]) for alpha in angles]
    all_axes[2].plot(angles, starts, "s:", color=COLOURS[0], label="core starts")
    all_axes[2].plot(angles, [0.5, 0.295, 0.2], "ks", mfc="none", label="the same, Cooper")
    legend(all_axes[0])
    all_axes[2].legend(handles=all_axes[2].lines[-2:])
    return figure


def onera_m6(runs, findings):
    run = runs.solve("m6", shipped("onera_m6", {"flow.alpha": 3.06}))
    findings.record("CL", run.loads.CL, M6_LIFT)
    findings.record("CD", run.loads.CD, M6_DRAG)
    tiny = runs.solve("tiny", shipped("onera_m6", {"flow.alpha": 3.06, "grid.size": "tiny"}))
    findings.record("CL on the `tiny` grid", tiny.loads.CL)
    findings.record("CD on the `tiny` grid", tiny.loads.CD)
    rows = [["Apexflow", run.loads.CD, run.loads.Cm, run.status], ["USM3D, 69 million cells", M6_DRAG, -0.1898]]
    findings.table(["", "CD", "Cm", "Status"], rows)
    lines = findings.data(M6_PRESSURES).read_text().splitlines()
    section, _, x, _, cp = np.loadtxt([line for line in lines if not line.lstrip()[:1].isalpha()], unpack=True)
    columns = {"span_fraction": np.array(M6_STATIONS)[section.astype(int) - 1], "x": x, "cp": cp}
    overlay = Overlay([Measured("Schmitt and Charpin", columns)], {})
    findings.figure("onera_m6_cp", pressure_figure("sectional_cp", {"": run}, overlay), "Pressure on the ONERA M6")


PARTS = [
    Part("avt183", "wings", diamond, DIAMOND_CHECKS, minutes=8, known_misses=[CORE, COLD, WARM]),
    Part("onera-m6", "wings", onera_m6, M6_CHECKS, minutes=0.2, data=[M6_PRESSURES]),
]
