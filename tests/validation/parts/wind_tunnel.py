"""Pitching airfoils and wall corrections against theory, CFL3D, measurements and Lee's paper."""

import tomllib
from pathlib import Path

import numpy as np

from apexflow import Case
from apexflow.analysis.records import as_columns, read_rows
from apexflow.report.drawing import legend, panels
from validation.criteria import at_least, within_distance
from validation.part import Part, lift_cell
from validation.references import pitching_checks, record_pitching_lift, zones
from validation.runs import shipped

FREQUENCIES = (0.1, 0.3)
GRID, HISTORY, LANDON = (f"pitching_naca0012/{name}" for name in ("n0012_257.fmt.gz", "cfl3d.res", "alphaclcm_exp.dat"))
ANGLES = range(5, 40, 5)
LEE = {"case1": (1.21, 2.25), "case2": (1.07, 1.7), "case3": (1.4, 2.7), "validation": None}

THEODORSEN_CHECKS = pitching_checks(FREQUENCIES)
LOOP_CHECKS = {"CL round the loop": within_distance(0.02, "CFL3D's published loop")}
MOST_OF_THE_GAP = at_least(0.7, "{:.0%}")
POLAR_CHECKS = {f"Gap removed at {alpha}°": MOST_OF_THE_GAP for alpha in ANGLES}
PITCH_CHECKS = {f"Gap removed in `lee_{name}`": MOST_OF_THE_GAP for name in LEE}


def theodorsen(runs, findings):
    steps = 48
    for k in FREQUENCIES:
        motion = {"type": "pitch", "amplitude": 0.5, "reduced_frequency": k, "center": [0.25, 0.0, 0.0]}
        tables = {
            "wing": {"planform": "airfoil", "section": "naca0002"},
            "grid": {"cells": [160, 48]},
            "flow": {"mach": 0.1},
            "model": {"equations": "euler"},
            "motion": motion | {"cycles": 3, "steps_per_cycle": steps},
        }
        history = runs.solve(f"k{k}", Case.from_tables(tables)).history
        lift, pitch = (np.fft.rfft(history[name][-steps:])[1] for name in ("CL", "pitch"))
        record_pitching_lift(findings, k, lift / pitch * 180 / np.pi)


def pitching_airfoil(runs, findings):
    steps, frequency = 16 if runs.is_trial else 160, 0.01547  # f c / a
    tables = tomllib.loads((Path(__file__).parents[1] / "pitching_naca0012.toml").read_text(encoding="utf-8"))
    tables["grid"] = {"file": findings.data(GRID)}
    tables["motion"] |= {"cycles": 2, "steps_per_cycle": steps}
    history = runs.solve("loop", Case.from_tables(tables)).history
    alpha, ours = 4.86 + history["pitch"][-steps:], history["CL"][-steps:]
    # CFL3D's history ends with 982 steps of 0.4 c / a. It moves its clock on after a step, so the first is at time 0.
    theirs = np.loadtxt(findings.data(HISTORY), skiprows=5)[-982:, 2]
    cycles = frequency * 0.4 * np.arange(982)
    at_our_phases = np.interp(5 + np.arange(1, steps + 1) / steps, cycles, theirs)
    findings.record("CL round the loop", ours, at_our_phases)
    ranges = (f"{lift.min():.3f} to {lift.max():.3f}" for lift in (ours, theirs[cycles > 5]))
    findings.note("CL ranges from {}, and CFL3D's from {}.".format(*ranges))
    figure, (axes,) = panels(1, aspect=0.6)
    loop = np.arange(-1, steps)
    axes.plot(alpha[loop], ours[loop], label="Apexflow, SA")
    axes.plot(alpha[loop], at_our_phases[loop], "--", label="CFL3D, SA, as published")
    axes.plot(*zones(findings.data(LANDON))[""].T[:2], "ko", label="Landon, AGARD R-702")
    axes.set(xlabel="Angle of attack, degrees", ylabel="CL")
    legend(axes)
    findings.figure("pitching-naca0012", figure, "CL against the angle of attack")


def lee_case(name):
    return shipped(f"lee_{name}", {"tunnel.free_air": True})


def gaps(findings, check, tunnel):
    lift = tunnel["free_air"]["CL"]
    findings.record(check, lift["gap_removed"])
    return [f"{lift['gap_before']:.4f}", f"{lift['gap_after']:.4f}"]


def corrections(tunnel):
    return f"{tunnel['delta_alpha']:.2f}°, {tunnel['q_ratio'] - 1:+.1%}"


def tunnel_polar(runs, findings):
    rows = []
    for alpha, run in runs.polar("polar", lee_case("static"), alpha=ANGLES).items():
        tunnel = run.summary["tunnel"]
        sets = map(corrections, (tunnel, tunnel["classical"], tunnel["resimulated"]))
        before_and_after = gaps(findings, f"Gap removed at {alpha}°", tunnel)
        rows.append([f"{alpha}°", lift_cell(run), *sets, *before_and_after, run.status])
    findings.table(["α", "CL", "Correction", "Classical", "Re-simulation", "Gap before", "After", "Status"], rows)


def tunnel_pitch(runs, findings):
    solved, rows = {name: runs.solve(name, lee_case(name)) for name in LEE}, []
    for name, run in solved.items():
        tunnel, paper = run.summary["tunnel"], LEE[name]
        sets = [*map(corrections, (tunnel, tunnel["resimulated"])), "{}°, +{}%".format(*paper) if paper else ""]
        damping = f"{run.summary['derivatives']['pitch_damping']:.2f}"
        rows.append([f"`lee_{name}`", *sets, *gaps(findings, f"Gap removed in `lee_{name}`", tunnel), damping])
    findings.table(["Case", "Correction", "Re-simulation", "Lee", "Gap before", "After", "Pitch damping"], rows)
    loop = as_columns(read_rows(solved["case3"].folder / "tunnel.csv"))
    row = np.argmin(np.where(np.gradient(loop["alpha"]) < 0, np.inf, np.abs(loop["alpha"] - 20)))
    findings.note(
        f"In case 3 on the upstroke at 20°, CL is {loop['free_air_CL'][row]:.3f} in free air and "
        f"{loop['CL'][row]:.3f} in the tunnel. Lee has 0.88 and 0.93."
    )


PAGE = "wind-tunnel"
POLAR_MISSES, PITCH_MISSES = ["Gap removed at 25°", "Gap removed at 35°"], ["Gap removed in `lee_validation`"]
PARTS = [
    Part("theodorsen", PAGE, theodorsen, THEODORSEN_CHECKS, minutes=0.2, quick=True),
    Part(
        "pitching-airfoil",
        PAGE,
        pitching_airfoil,
        LOOP_CHECKS,
        minutes=0.6,
        data=[GRID, HISTORY, LANDON],
        known_misses=[*LOOP_CHECKS],
    ),
    Part("tunnel-polar", PAGE, tunnel_polar, POLAR_CHECKS, minutes=6, known_misses=POLAR_MISSES),
    Part("tunnel-pitch", PAGE, tunnel_pitch, PITCH_CHECKS, minutes=12, known_misses=PITCH_MISSES),
]
