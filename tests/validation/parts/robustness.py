"""Seeded random wings in random conditions, on tiny grids with default settings."""

import json
import math
import random
import warnings
from collections import Counter

import apexflow
from apexflow import catalog
from validation.criteria import at_least, at_most
from validation.part import Part

SEED, COUNT = 1, 300
CLOSURES = catalog.names(closure for closure in catalog.CLOSURES if closure.variables)
SWEEPS = {"delta": (40, 85), "cropped-delta": (40, 70), "diamond": (40, 70), "swept": (0, 50), "airfoil": None}
SECTIONS = ("flat", "bevelled", "elliptic", "biconvex", "naca0012", "naca2412", "naca4415", "naca64a006", "onera-d")
RANGES = {"below Mach 0.7": 0.7, "Mach 0.7 to 1.5": 1.5, "above Mach 1.5": math.inf}
FAULTS = {
    "diverged": "Runs that diverge",
    "refused": "Cases that are refused",
    "unphysical": "Runs without finite loads and a positive drag",
    "silently unconverged": "Runs that are unconverged and do not say so",
}
CONVERGED, MOVE = "Runs that converge", "Largest move of a load on the way to 10 orders, in tolerances"
CHECKS = dict.fromkeys(FAULTS.values(), at_most(0)) | {CONVERGED: at_least(0.95, "{:.1%}"), MOVE: at_most(3)}
# A load near zero is judged against this fraction of the whole force, as the solver judges it.
FLOORS = {"CL": 0.2, "CD": 0.01, "Cm": 0.5}


def random_case(seed, number):
    """Mach and Reynolds numbers are uniform in their logarithms. The closures take turns."""
    chance = random.Random(f"{seed}/{number}")
    planform = chance.choice(["delta", *SWEEPS])
    sweep = f"sweep = {chance.uniform(*SWEEPS[planform]):.1f}\n" if SWEEPS[planform] else ""
    return f"""\
[wing]
planform = "{planform}"
{sweep}section = "{chance.choice(SECTIONS)}"

[grid]
size = "tiny"

[flow]
mach = {0.05 * 80 ** chance.random():.3f}
alpha = {chance.uniform(-10, 60):.1f}
reynolds = {1e4 * 5000 ** chance.random():.2e}

[model]
turbulence = "{CLOSURES[number % len(CLOSURES)]}"
"""


def attempt(case, folder, launch):
    """Writes how the run ended, and where its loads go from there, as outcome.json."""
    move, drop = 0.0, 0.0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = apexflow.run(case, folder, overwrite=True, report=False, **launch)
            status, loads = result.status, result.loads
            if status == "converged":
                further = case.with_settings({"solve.load_tolerance": 0})
                end = apexflow.run(further, folder, restart=True, report=False, **launch)
                force, drop = math.hypot(loads.CL, loads.CD), end.summary["residual_drop"]
                scales = {name: max(abs(getattr(loads, name)), floor * force) for name, floor in FLOORS.items()}
                move = max(abs(end.summary[name] - getattr(loads, name)) / scale for name, scale in scales.items())
        except apexflow.ApexflowError as error:
            status, note = "diverged" if isinstance(error, apexflow.DivergedError) else "refused", str(error)
        else:
            if status == "unconverged" and not any("unconverged" in str(warning.message) for warning in caught):
                status = "silently unconverged"
            if not all(map(math.isfinite, (loads.CL, loads.CD, loads.Cm))) or loads.CD <= 0:
                status = "unphysical"
            note = f"CL {loads.CL:.4f}, CD {loads.CD:.4f}"
    (folder / "outcome.json").write_text(json.dumps([status, note, move / case.solve.load_tolerance, drop]))


def random_wings(runs, findings):
    statuses, faults, moves = Counter(), [], [0.0]
    counts = {name: Counter() for name in RANGES}
    for number in range(3 if runs.is_trial else COUNT):
        file = runs.inputs(f"{number:03}.toml")
        file.parent.mkdir(exist_ok=True)
        file.write_text(random_case(SEED, number))
        case = apexflow.Case.load(file)
        status, note, move, drop = json.loads((runs.stored(file.stem, case, attempt) / "outcome.json").read_text())
        statuses[status] += 1
        moves.append(move)
        speeds = next(name for name, top in RANGES.items() if case.flow.mach < top)
        counts[speeds].update(runs=1, converged=status == "converged", deep=drop >= case.solve.residual_drop)
        if status in FAULTS:
            faults.append([f"inputs/{file.name}", status, note])
    for status, check in FAULTS.items():
        findings.record(check, statuses[status])
    findings.record(CONVERGED, statuses["converged"] / statuses.total())
    findings.record(MOVE, max(moves))
    rows = [[name, count["runs"], count["converged"], count["deep"]] for name, count in counts.items()]
    findings.table(["Speed", "Runs", "Converge", "Go on to 10 orders"], rows)
    if faults:
        findings.table(["Case", "Status", "Result"], faults)


PARTS = [Part("random-wings", "robustness", random_wings, CHECKS, minutes=20)]
