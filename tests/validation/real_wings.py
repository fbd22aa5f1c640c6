"""The AVT-183 diamond and the ONERA M6 against published results. Redraws its parts of docs/validation/wings.md."""

from itertools import pairwise

import numpy as np
from wing_checks import main, position

from apexflow.analysis.measured import Measured
from apexflow.report.curves import pressure_figure
from apexflow.report.drawing import COLOURS, finish, legend, panels
from apexflow.report.overlay import Overlay

DIAMOND_ANGLES = {"takeoff": [-2, 4, 8, 12, 16, 20], "cruise": [12, 18, 23], "combat": [12, 18, 23]}
COMBAT_REYNOLDS = 6.144e6 * 1.2  # on the root chord (Cooper 2014, table 2.3)
M6_PRESSURES = "onera_m6/case_2308.dat"
M6_STATIONS = [0.2, 0.44, 0.65, 0.8, 0.9, 0.96, 0.99]
M6_LIFT = 0.269  # on the finest grids of the NASA Turbulence Modeling Resource


def onset(runs, alpha):
    """x/c of the start of separation: infinite if the edge is attached, NaN if the run failed."""
    if alpha not in runs:
        return np.nan
    x = runs[alpha].separation["starboard"].onset_x
    return np.inf if x is None else x


def vortex_start(runs, alpha):
    """x/c at which the core first has a pressure trough of its own, as Cooper reads the start from the pressure."""
    core = runs[alpha].vortex.cores.get("starboard") if alpha in runs else None
    return core.x[0] if core else np.nan


def place(x):
    return "attached" if np.isinf(x) else position(x)


def diamond(findings):
    sweeps = {name: findings.sweep(f"avt183_{name}", angles)[1] for name, angles in DIAMOND_ANGLES.items()}
    # The Reynolds number alone changes, as in Cooper's figure 2.4.
    higher = [f"flow.reynolds={COMBAT_REYNOLDS:.0f}"]
    sweeps["cruise, Re of combat"] = findings.sweep("avt183_cruise", [12], "avt183_cruise_higher_reynolds", higher)[1]
    rows = [
        [
            *(name, alpha, f"{run.loads.CL:.3f}", f"{run.loads.CD:.4f}"),
            *(place(onset(runs, alpha)), position(vortex_start(runs, alpha)), run.status),
        ]
        for name, runs in sweeps.items()
        for alpha, run in runs.items()
    ]
    findings.table(["Condition", "α", "CL", "CD", "Separation starts at x/c", "Core starts at x/c", "Status"], rows)
    starts = {alpha: onset(sweeps["takeoff"], alpha) for alpha in (4, 8, 12, 16, 20)}
    # The closure's transition on the leading edge has hysteresis, so the start matters.
    cold = onset(findings.sweep("avt183_takeoff", [4], "avt183_takeoff_cold")[1], 4)
    for origin, found in (("a cold start", cold), ("the solution at -2°", starts[4])):
        findings.check(f"Attached at 4°, from {origin}", place(found), np.isinf(found))
    start = vortex_start(sweeps["takeoff"], 12)
    found = f"the core at {position(start)}, separation at {place(starts[12])}"
    findings.check("At 12° the vortex's core starts at x/c 0.3 to 0.4", found, 0.295 <= start <= 0.405)
    path = [starts[alpha] for alpha in (8, 12, 16, 20)]
    is_forward = all(before >= after for before, after in pairwise(path)) and path[1] > path[-1]
    findings.check("Separation moves forward from 8° to 20°", ", ".join(map(place, path)), is_forward)
    low, high = onset(sweeps["cruise"], 12), onset(sweeps["cruise, Re of combat"], 12)
    findings.check("Separation moves aft with Reynolds number", f"from {low:.3f} to {high:.3f}", low < high < np.inf)
    figure, all_axes = panels(3, aspect=0.9)
    for axes, quantity in zip(all_axes, ("CL", "CD", "onset_x"), strict=True):
        for name, runs in sweeps.items():
            values = [
                onset(runs, a) if quantity == "onset_x" else getattr(run.loads, quantity) for a, run in runs.items()
            ]
            axes.plot(list(runs), values, "o-", label=name)
        finish(axes, "alpha", quantity)
    takeoff = sweeps["takeoff"]
    all_axes[2].plot(
        [8, 12, 16], [vortex_start(takeoff, a) for a in (8, 12, 16)], "s:", color=COLOURS[0], label="core starts"
    )
    all_axes[2].plot([8, 12, 16], [0.5, 0.295, 0.2], "ks", mfc="none", label="the same, Cooper")
    legend(all_axes[0])
    all_axes[2].legend(handles=all_axes[2].lines[-2:])
    findings.figure("avt183", figure, "Lift, drag and the start of separation on the AVT-183 diamond")


def onera_m6(findings):
    _, runs = findings.sweep("onera_m6", [3.06])
    for run in runs.values():
        loads = run.loads
        rows = [
            ["Apexflow", loads.CL, loads.CD, loads.Cm, run.status],
            ["USM3D, 69M cells", 0.2693, 0.01698, -0.1898, ""],
        ]
        findings.table(["", "CL", "CD", "Cm", "Status"], rows)
        change = loads.CL / M6_LIFT - 1
        findings.check(f"CL within 4% of {M6_LIFT}", f"{change:+.1%}", abs(change) <= 0.04)
        lines = (findings.options.data / M6_PRESSURES).read_text().splitlines()
        section, _, x, _, cp = np.loadtxt([line for line in lines if not line.lstrip()[:1].isalpha()], unpack=True)
        columns = {"span_fraction": np.array(M6_STATIONS)[section.astype(int) - 1], "x": x, "cp": cp}
        overlay = Overlay([Measured("Schmitt and Charpin", columns)], {})
        findings.figure("onera_m6_cp", pressure_figure("sectional_cp", {"": run}, overlay), "Pressure on the ONERA M6")


if __name__ == "__main__":
    main(__doc__, {"avt183": diamond, "m6": onera_m6}, [M6_PRESSURES])
