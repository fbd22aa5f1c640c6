"""The vortex particle method against theory, measurements and the finite-volume method."""

import numpy as np
from scipy.integrate import quad

from apexflow import Case
from apexflow.analysis.polhamus import suction_analogy
from apexflow.report.drawing import legend, panels
from validation.criteria import at_most, within, within_distance
from validation.part import Part, lift_cell, position
from validation.references import (
    POLHAMUS_LIFT,
    WENTZ_LIFT,
    lift_band,
    pitching_checks,
    record_pitching_lift,
    theodorsen,
)
from validation.runs import shipped

WINGS = {f"rectangle of aspect ratio {ratio}": {"planform": "swept", "aspect_ratio": ratio} for ratio in (1, 2, 4, 8)}
WINGS |= {f"delta of aspect ratio {ratio}": {"sweep": np.degrees(np.arctan(4 / ratio))} for ratio in (1, 2, 4)}
LONG_WING = {"planform": "swept", "aspect_ratio": 50.0}
PANELS = ((12, 10), (16, 14), (24, 20), (30, 26))
FREQUENCIES = (0.1, 0.3, 0.6)
DEFAULT_PANELS = {"particles.panels": None, "particles.shedding_points": None}

SLOPE_CHECKS = {f"Lift slope of a {name}": within(0.03, "lifting-surface theory") for name in WINGS}
START_CHECKS = {"Wagner's function": within_distance(0.01, "the range between the two scalings")}
DELTA_CHECKS = {f"CL of the {sweep}° wing": within(0.1, "the measured band") for sweep in (70, 80)}
REFINEMENT_CHECKS = {
    "CL on 30 × 26 panels": within(0.02, "that on 24 × 20"),
    "CL with half the step": within(0.05, "that with the whole"),
}
AFV_D_CHECKS = {"Step from which CL is within 1%": at_most(80), "CPU time of a run": at_most(2, "{:.1f} s")}


def wagner(half_chords):
    """From Theodorsen's function, by Garrick's integral."""
    integral = quad(lambda k: theodorsen(max(k, 1e-12)).imag / max(k, 1e-12), 0, 1, weight="cos", wvar=half_chords)[0]
    integral += quad(lambda k: theodorsen(k).imag / k, 1, np.inf, weight="cos", wvar=half_chords)[0]
    return 1 + 2 / np.pi * integral


def wing_case(wing, alpha, **tables):
    flow, model = {"mach": 0.1, "alpha": float(alpha)}, {"method": "vortex-particles"}
    return Case.from_tables({"wing": wing, "flow": flow, "model": model} | tables)


def analogy_of(run):
    return suction_analogy(run.planform.span, run.planform.leading, run.planform.trailing)


def slopes(runs, findings):
    for name, wing in WINGS.items():
        run = runs.solve(name.replace(" ", "-"), wing_case(wing, 1, particles={"shedding": "trailing"}))
        findings.record(f"Lift slope of a {name}", run.loads.CL / np.radians(1), analogy_of(run).potential)


def impulsive_start(runs, findings):
    steady = runs.solve("steady", wing_case(LONG_WING, 1)).loads.CL
    history = runs.solve("start", wing_case(LONG_WING, 1, time={"steps": 80})).history
    travelled = [1, 2, 4, 8, 20]
    theory = [wagner(half_chords) for half_chords in travelled]
    # A finite wing starts as an airfoil does but ends lower, so the two ways to scale its lift bracket Wagner's.
    scales = 2 * np.pi * np.radians(1), steady
    ours = [np.interp(travelled, 2 * history["time"], history["CL"] / scale) for scale in scales]
    findings.record("Wagner's function", theory, np.clip(theory, *ours))
    rows = [
        [distance, *(f"{lift:.3f}" for lift in lifts)]
        for distance, *lifts in zip(travelled, theory, *ours, strict=True)
    ]
    findings.table(["Half chords travelled", "Wagner", "CL / 2πα", "CL / final CL"], rows)


def pitch(runs, findings):
    rows = []
    for k in FREQUENCIES:
        motion = {"type": "pitch", "amplitude": 1.0, "reduced_frequency": k, "center": [0.25, 0, 0]}
        run = runs.solve(f"k{k}", wing_case(LONG_WING, 0, motion=motion, particles={"panels": [8, 8]}))
        lift, time = run.history["CL"][-100:], run.history["time"][-100:]
        record_pitching_lift(findings, k, 2j * np.mean(lift * np.exp(-2j * k * time)) / np.radians(1))
        rows.append([k, f"{run.summary['derivatives']['pitch_damping']:.2f}"])
    findings.table(["k", "Pitch damping"], rows)


def deltas(runs, findings):
    rows, angles = [], [10, 15, 20, 23]
    figure, (axes,) = panels(1, aspect=0.6, tallest=3.2)
    for sweep in (70, 80):
        lifts = [runs.solve(f"delta{sweep}-{alpha}", wing_case({"sweep": sweep}, alpha)).loads.CL for alpha in angles]
        band = lift_band(findings, sweep, angles)
        findings.record(f"CL of the {sweep}° wing", lifts, np.clip(lifts, *band))
        for alpha, lift, low, high in zip(angles, lifts, *band, strict=True):
            rows.append([f"{sweep}°", f"{alpha}°", f"{lift:.3f}", f"{low:.3f} to {high:.3f}"])
        axes.fill_between(angles, *band, alpha=0.3)
        axes.plot(angles, lifts, "o-", label=f"{sweep}° of sweep")
    axes.set(xlabel="Angle of attack, degrees", ylabel="CL")
    legend(axes)
    findings.table(["Sweep", "α", "CL", "Measured band"], rows)
    findings.figure("particles-deltas", figure, "Lift of two delta wings by vortex particles, over the measured bands")


def refinement(runs, findings):
    levels = {f"{rows} × {columns}": ([rows, columns], 1 / rows, 0.03) for rows, columns in PANELS}
    levels |= {"16 × 14, half the step": ([16, 14], 1 / 32, 0.03)}
    levels |= {f"16 × 14, `core_growth` {growth}": ([16, 14], 1 / 16, growth) for growth in (0.015, 0.06)}
    points, lifts = [(70, 10), (70, 20), (80, 20)], {name: [] for name in levels}
    for number, (name, (counts, step, growth)) in enumerate(levels.items()):
        particles, time = {"panels": counts, "core_growth": growth}, {"step": step, "steps": round(3.5 / step)}
        for sweep, alpha in points:
            case = wing_case({"sweep": sweep}, alpha, particles=particles, time=time)
            lifts[name].append(runs.solve(f"level{number}-delta{sweep}-{alpha}", case, {"time.steps": 5}).loads.CL)
    findings.record("CL on 30 × 26 panels", lifts["30 × 26"], lifts["24 × 20"])
    findings.record("CL with half the step", lifts["16 × 14, half the step"], lifts["16 × 14"])
    rows = [[name, *(f"{lift:.3f}" for lift in row)] for name, row in lifts.items()]
    findings.table(["Panels", *(f"{sweep}° wing at {alpha}°" for sweep, alpha in points)], rows)


def afv_d(runs, findings):
    rows, solved, settled = [], {}, []
    for name in ("13", "19", "24", "attached"):
        case = shipped(f"afv_d_particles_{name}")
        run = solved[name] = runs.solve(name, case)
        lift = runs.solve(f"{name}-long", case.with_settings({"time.steps": 150})).history["CL"]
        settled.append(int(np.flatnonzero(np.abs(lift / lift[-1] - 1) > 0.01).max(initial=-1)) + 2)
        title = f"{name}°" if name.isdigit() else "19°, attached at the leading edge"
        rows.append([title, f"{run.loads.CL:.3f}", f"{run.loads.CD:.3f}", len(run.history["CL"])])
        if name.isdigit():
            finer = runs.solve(f"{name}-default", case.with_settings(DEFAULT_PANELS))
            rows[-1] += [f"{finer.loads.CL:.3f}", f"{float(analogy_of(finer).lift(float(name))):.3f}"]
    findings.record("Step from which CL is within 1%", settled)
    findings.record("CPU time of a run", [runs.cpu_seconds(name) for name in solved])
    findings.table(["α", "CL", "CD", "Steps run", "CL on 16 × 14 panels", "Suction analogy"], rows)
    rans = runs.solve("rans", shipped("afv_d_rans_19"))
    x = rans.vortex.breakdown_x
    breakdown = "no breakdown over the wing" if x is None else f"breakdown at x = {x:.2f}"
    findings.note(f"The RANS run is {rans.status}, with a CL of {lift_cell(rans)} and {breakdown}.")
    rows = []
    for x in (1.0, 1.5, 2.0):
        for method, run in {"particles": solved["19"], "RANS": rans}.items():
            if core := run.vortex.cores.get("starboard"):
                columns = core.y, core.z, core.axial_velocity, 1 - core.total_pressure_loss
                rows.append([f"{x}", method, *(position(np.interp(x, core.x, one, np.nan, np.nan)) for one in columns)])
    findings.table(["x", "Method", "Core y", "Core z", "V / U", "Total-pressure coefficient"], rows)


PAGE = "vortex-particles"
PARTS = [
    Part("particle-slopes", PAGE, slopes, SLOPE_CHECKS, minutes=0.1, quick=True),
    Part("particle-start", PAGE, impulsive_start, START_CHECKS, minutes=0.1, quick=True),
    Part(
        "particle-pitch", PAGE, pitch, pitching_checks(FREQUENCIES), minutes=0.1, known_misses=[*pitching_checks([0.6])]
    ),
    Part("particle-deltas", PAGE, deltas, DELTA_CHECKS, minutes=0.2, data=[WENTZ_LIFT, POLHAMUS_LIFT]),
    Part("particle-refinement", PAGE, refinement, REFINEMENT_CHECKS, minutes=1),
    Part("particle-afv-d", PAGE, afv_d, AFV_D_CHECKS, minutes=0.6),
]
