"""URANS and PANS on the wings of Cooper (2014), against the DNS of Gordnier and Visbal."""

import numpy as np

from apexflow.report.compare import write_comparison
from apexflow.report.drawing import finish, legend, panels
from validation.criteria import between, holds, within_distance
from validation.part import Part, position
from validation.runs import shipped

LINES = {
    "Primary attachment": "primary_attachment",
    "Secondary separation": "secondary_separation",
    "Secondary attachment": "secondary_attachment",
}
DNS = (14.9, 27.3, 38.7)
COOPER = {"Cooper, URANS": (17.1, 27.8, 38.4), "Cooper, fk 0.1": (16.5, 27.2, 38.0)}
MODELS = {"URANS": "delta50_urans", "fk 0.5": "delta50_pans_fk05", "fk 0.1": "delta50_pans_fk01"}
EFFORT = ("Sub-iterations", "Steps that missed the tolerance")
FINER = {"grid.cells": [80, 144, 48], "grid.wing_cells": 56, "time.step": 0.0125, "time.steps": 720}
SHORTER = {"time.step": 0.02, "time.steps": 200, "output.average_from": 2.0}
TRIAL = {"time.steps": 40, "output.average_from": 0.1}

CHECKS = dict.fromkeys(LINES, within_distance(3, "the DNS", "°")) | {
    "x/c of breakdown": between(0.4, 0.54, "{:.2f}"),
    "The core": holds("turns from a jet to a wake"),
    "The resolved energy": holds("grows as fk falls"),
}
WINGS = ("delta50", "avt183")
TREND_CHECKS = {f"`{wing}` from 15° to 23°": holds("gains lift, and its breakdown moves forward") for wing in WINGS}


def mean_lift(run):
    lift = run.summary["averages"]["CL"]
    return f"{lift['mean']:.3f} ± {lift['half_width']:.3f}"


def subiterations(run):
    return round(run.summary["subiterations"]["mean"], 1), run.summary["subiterations"]["missed_steps"]


def end_of_jet(core):
    """Where the core, after its peak, falls to the free stream's speed."""
    peak = core.axial_velocity.argmax()
    slow = np.flatnonzero(core.axial_velocity[peak:] < 1) + peak
    if not len(slow) or slow[0] == peak:
        return None
    pair = [slow[0], slow[0] - 1]
    return np.interp(1, core.axial_velocity[pair], core.x[pair])


def sharp_wing(runs, findings):
    solved = {title: runs.solve(name, shipped(name, FINER), TRIAL) for title, name in MODELS.items()}
    figure, (axes,) = panels(1, aspect=0.55, tallest=2.8)
    rows = [["DNS (Gordnier and Visbal)", *DNS, "0.40 to 0.54"], *([title, *row] for title, row in COOPER.items())]
    angles, flows, turns = [], [], []
    for title, run in solved.items():
        lines, split = run.separation["starboard"].lines, run.summary["resolution"]
        angles.append([round(lines[name].angle, 1) if name in lines else np.nan for name in LINES.values()])
        rows.append([title, *angles[-1], position(run.vortex.breakdown_x)])
        core = run.vortex.cores.get("starboard")
        energies = f"{split['resolved_energy']:.2e}", f"{split['fk_reached']:.2f}"
        flows.append([title, position(core and end_of_jet(core)), mean_lift(run), *energies, *subiterations(run)])
        turns.append((core.axial_velocity.max(), core.axial_velocity[core.x < 1].min()) if core else (np.nan, np.nan))
        if core:
            axes.plot(core.x, core.axial_velocity, label=title)
    finish(axes, "x", "axial_velocity")
    legend(axes)
    findings.table(["", *LINES, "Breakdown x/c"], rows)
    findings.table(["", "Jet ends at x/c", "Mean CL", "Resolved energy / U²", "fk reached", *EFFORT], flows)
    findings.figure("delta50-core", figure, "Mean velocity along the core")
    for check, found, dns in zip(LINES, np.transpose(angles), DNS, strict=True):
        findings.record(check, found, dns)
    findings.record("x/c of breakdown", [run.vortex.breakdown_x for run in solved.values()])
    seen = ", ".join(f"{jet:.2f} to {wake:.2f} U" for jet, wake in turns)
    findings.record("The core", all(jet > 1 > wake for jet, wake in turns), seen)
    energies = [run.summary["resolution"]["resolved_energy"] for run in solved.values()]
    findings.record("The resolved energy", (np.diff(energies) > 0).all(), "see the table below")


def other_cases(runs, findings):
    names = ["delta50_pans_fk05_fe06", "delta50_pans_fk01_fe012"]
    names += [f"{wing}_pans_{alpha}" for alpha in (15, 23) for wing in WINGS]
    solved, rows = {name: runs.solve(name, shipped(name, SHORTER), TRIAL) for name in names}, []
    for name, run in solved.items():
        places = position(run.vortex.breakdown_x), position(run.separation["starboard"].onset_x)
        reached = f"{run.summary['resolution']['fk_reached']:.2f}"
        rows.append([f"`{name}`", mean_lift(run), *places, reached, *subiterations(run)])
    findings.table(["Case", "Mean CL", "Breakdown x/c", "Onset on a round edge", "fk reached", *EFFORT], rows)
    for wing, check in zip(WINGS, TREND_CHECKS, strict=True):
        pair = [solved[f"{wing}_pans_{alpha}"] for alpha in (15, 23)]
        gain = np.diff([run.summary["averages"]["CL"]["mean"] for run in pair]).item()
        shift = np.diff(np.array([run.vortex.breakdown_x for run in pair], float)).item()
        findings.record(check, gain > 0 > shift, f"CL {gain:+.2f}, x/c {shift:+.2f}")
    compared = [solved[f"{wing}_pans_15"].folder for wing in WINGS]
    write_comparison(compared, runs.folder / "sharp-and-round.html")


KNOWN_MISSES = ["Primary attachment", "Secondary attachment"]
PARTS = [
    Part("pans-wing", "time-accurate", sharp_wing, CHECKS, minutes=50, known_misses=KNOWN_MISSES),
    Part("pans-cases", "time-accurate", other_cases, TREND_CHECKS, minutes=12),
]
