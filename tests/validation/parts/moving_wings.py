"""Rolling wings against theory, against the cases of Kandil and Salman (1992), and against forced runs."""

import numpy as np
from scipy.integrate import solve_ivp

import apexflow
from apexflow.analysis import wing_rock
from apexflow.analysis.derivatives import damping_derivatives
from apexflow.run.folder import PREDICTION, read_json
from validation.criteria import at_most, holds, within
from validation.part import Part
from validation.runs import shipped

MODELS = "wing_rock/wing_rock_models.txt"
MOTION_HEADINGS = ("Case", "Motion", "Roll in the last eighth", "First periods", "Until t")
SHORT = {"time.steps": 40}

FIT_CHECKS = {"Largest error of a coefficient": at_most(1e-6, "{:.0e}")}
DAMPING_CHECKS = {"Roll damping": within(0.15, "slender-wing theory")}
CONICAL_PAPER_CHECKS = {"`conical_rock_paper`": holds("reaches a limit cycle, as in the paper")}
DELTA_PAPER_CHECKS = {
    "`delta80_rock_paper`": holds("reaches a limit cycle, as in the paper"),
    "`delta80_divergence_paper`": holds("diverges in roll, as in the paper"),
}
ROCK_CHECKS = {"Amplitude of the free roll": within(0.1, "the prediction from forced runs")}
CONTROL_CHECKS = {"Roll in the last 50 steps, with feedback": at_most(1, "{:.2g}°")}


def fit(runs, findings):
    """The model of Tarn and Hsu is five of the twelve terms."""
    lines = findings.data(MODELS).read_text().splitlines()
    constants = {words[0]: np.array(words[1:], float) for words in map(str.split, lines) if words and words[0] != "#"}
    known, (scale, bearings) = constants["a"], constants["C"]

    def moment(angle, rate):
        return known @ [angle, rate, angle**3, angle**2 * rate, angle * rate**2]

    time = np.linspace(0, 2500, 2501)
    path = solve_ivp(
        lambda _, y: [y[1], scale * moment(*y) - bearings * y[1]], (0, 2500), [0.02, 0], t_eval=time, rtol=1e-9
    )
    found = wing_rock.fit_moment(*path.y, moment(*path.y)).coefficients
    findings.record("Largest error of a coefficient", np.abs(found - np.pad(known, (0, 7))).max())


def roll_damping(runs, findings):
    run = runs.solve("forced", shipped("delta80_roll_damping"))
    aspect_ratio = 4 * np.tan(np.radians(10))
    found = damping_derivatives(run.history, run.reference)["roll_damping"]
    findings.record("Roll damping", found, -np.pi * aspect_ratio / 32)


def cycles_of(run):
    return wing_rock.find_cycles(run.history, run.summary["axle"]["damping"])


def motion_of(run):
    return wing_rock.describe_motion(run.history, cycles_of(run))


def motion_row(name, run):
    """Times are the paper's: root chords over the speed of sound."""
    mach, history, cycles = run.conditions["mach"], run.history, cycles_of(run)
    period = f"{np.mean([cycle.period for cycle in cycles[:3]]) / mach:.3g}" if cycles else "none"
    end = history["roll"][-len(history["roll"]) // 8 :].round(2) + 0  # with no sign on a zero
    return name, motion_of(run), f"{end.min():.2f}° to {end.max():.2f}°", period, f"{history['time'][-1] / mach:.0f}"


def energy_balance(runs, findings, name, amplitude, frequency, cycles):
    """The work in one cycle of the paper's own motion. `frequency` is in the paper's time."""
    case = shipped(name)
    mach, bearings, steps = case.flow.mach, case.motion.damping, 24
    motion = {"type": "roll", "amplitude": amplitude, "reduced_frequency": frequency / mach / 3}
    forced = case.with_settings({"motion": None, "time": None})
    forced = forced.with_settings({"motion": motion | {"cycles": cycles, "steps_per_cycle": steps}})
    history = runs.solve("forced", forced).history
    air = history["Croll"][-steps:] @ np.radians(history["roll_rate"][-steps:]) * history["time"][0]
    taken = np.pi * bearings * frequency * np.radians(amplitude) ** 2
    figures = taken, air, taken / (np.pi * np.radians(amplitude)), np.abs(history["Croll"][-steps:]).max()
    findings.table(
        ["Forced motion", "Bearings take", "Air gives", "`Croll` needed", "Peak `Croll`"],
        [[f"±{amplitude}° at a frequency of {frequency}", *(f"{figure:.2g}" for figure in figures)]],
    )


def conical_paper(runs, findings):
    cases = {f"damping {value}": shipped("conical_rock_paper", {"motion.damping": value}) for value in (0.2, 0.02, 0.0)}
    cases["with flaps"] = shipped("conical_flaps_paper")
    solved = {name: runs.solve(name.replace(" ", "-"), case, SHORT) for name, case in cases.items()}
    motion = motion_of(solved["damping 0.2"])
    findings.record("`conical_rock_paper`", motion == "limit cycle", motion)
    findings.table(MOTION_HEADINGS, [motion_row(name, run) for name, run in solved.items()])
    energy_balance(runs, findings, "conical_rock_paper", 40.5, 6.7, 5)


def delta_paper(runs, findings):
    rows = []
    for name, expected in {"delta80_rock_paper": "limit cycle", "delta80_divergence_paper": "roll divergence"}.items():
        run = runs.solve(name, shipped(name), SHORT)
        findings.record(f"`{name}`", motion_of(run) == expected, motion_of(run))
        rows.append([*motion_row(f"`{name}`", run), f"{run.loads.CN:.2f}"])
    findings.table([*MOTION_HEADINGS, "Last CN"], rows)
    energy_balance(runs, findings, "delta80_rock_paper", 10.5, 1.78, 3)


def predict(case, folder, launch, amplitudes):
    apexflow.predict_rock(case, folder, amplitudes, **launch)


def limit_cycle(runs, findings, name, amplitudes):
    """Sets the last cycle of the free roll beside its prediction, and returns the free run."""
    free = runs.solve(name, shipped(name), {"time.steps": 160})
    last = cycles_of(free)[-1]
    forced = read_json(runs.stored("forced", shipped(name), predict, amplitudes) / PREDICTION)
    findings.record("Amplitude of the free roll", last.amplitude, forced["amplitude"])
    findings.table(["Runs", "Period"], [["free", last.period], ["forced", forced["period"]]])
    return free


def conical_rock(runs, findings):
    free = limit_cycle(runs, findings, "conical_rock", (5, 15, 30, 45))
    last = cycles_of(free)[-1]
    # In phase with the roll rate, from the next peak on.
    peak = last.start + last.period * np.ceil((free.summary["time"] - last.start) / last.period)
    tuned = {"law": "sine", "amplitude": -20.0, "reduced_frequency": 2 * np.pi / last.period / 3}
    cases = {
        "feedback": shipped("conical_rock_feedback"),
        "sine": shipped("conical_rock", {"flaps": tuned | {"start": peak, "decay": 0.1}, "time.steps": 900}),
        "damped": shipped("conical_rock_damped"),
    }
    solved, rows = {name: runs.solve(name, case) for name, case in cases.items()}, []
    findings.record("Roll in the last 50 steps, with feedback", np.abs(solved["feedback"].history["roll"][-50:]).max())
    for name, run in solved.items():
        start = cases[name].flaps.start if cases[name].flaps else 0
        cycles = [cycle for cycle in cycles_of(run) if cycle.start + cycle.period > start]
        rows.append([name, ", ".join(f"{cycle.amplitude:.1f}°" for cycle in cycles)])
    findings.table(["Run", "Amplitude of each cycle, once any flaps move"], rows)


def delta_rock(runs, findings):
    limit_cycle(runs, findings, "delta80_rock", (45, 70))


PAGE = "moving-wings"
PARTS = [
    Part("rock-fit", PAGE, fit, FIT_CHECKS, minutes=0.1, data=[MODELS]),
    Part("roll-damping", PAGE, roll_damping, DAMPING_CHECKS, minutes=0.2),
    Part("conical-paper", PAGE, conical_paper, CONICAL_PAPER_CHECKS, minutes=1, known_misses=[*CONICAL_PAPER_CHECKS]),
    Part("delta-paper", PAGE, delta_paper, DELTA_PAPER_CHECKS, minutes=6, known_misses=[*DELTA_PAPER_CHECKS]),
    Part("conical-rock", PAGE, conical_rock, ROCK_CHECKS | CONTROL_CHECKS, minutes=1),
    Part("delta-rock", PAGE, delta_rock, ROCK_CHECKS, minutes=5),
]
