"""Seeded random wings in random conditions, on tiny grids with default settings."""

import json
import math
import random
import warnings
from collections import Counter

import apexflow
from apexflow import catalog
from validation.criteria import at_most
from validation.part import Part

SEED, COUNT = 1, 100
CLOSURES = ("laminar", *catalog.names(catalog.CLOSURES))
PLANFORMS = ("delta", "delta", "cropped-delta", "diamond")
SECTIONS = ("flat", "flat", "bevelled", "elliptic", "biconvex", "naca0008", "naca64a006")
FAULTS = {
    "diverged": "Runs that diverge",
    "refused": "Cases that are refused",
    "unphysical": "Runs without finite loads and a positive drag",
    "silently unconverged": "Runs that are unconverged and do not say so",
}
CHECKS = dict.fromkeys(FAULTS.values(), at_most(0))


def random_case(seed, number):
    """Mach and Reynolds numbers are uniform in their logarithms. The closures take turns."""
    chance = random.Random(f"{seed}/{number}")
    return f"""\
[wing]
planform = "{chance.choice(PLANFORMS)}"
sweep = {chance.uniform(45, 85):.1f}
section = "{chance.choice(SECTIONS)}"

[grid]
size = "tiny"

[flow]
mach = {0.05 * 40 ** chance.random():.3f}
alpha = {chance.uniform(-10, 45):.1f}
reynolds = {1e4 * 5000 ** chance.random():.2e}

[model]
turbulence = "{CLOSURES[number % len(CLOSURES)]}"
"""


def attempt(case, folder, launch):
    """Writes how the run ended as outcome.json."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = apexflow.run(case, folder, overwrite=True, report=False, **launch)
        except apexflow.ApexflowError as error:
            status, note = "diverged" if isinstance(error, apexflow.DivergedError) else "refused", str(error)
        else:
            status, loads = result.status, result.loads
            if status == "unconverged" and not any("unconverged" in str(warning.message) for warning in caught):
                status = "silently unconverged"
            if not all(map(math.isfinite, (loads.CL, loads.CD, loads.Cm))) or loads.CD <= 0:
                status = "unphysical"
            note = f"CL {loads.CL:.4f}, CD {loads.CD:.4f}"
    (folder / "outcome.json").write_text(json.dumps([status, note]))


def random_wings(runs, findings):
    statuses, supersonic, faults = Counter(), Counter(), []
    for number in range(3 if runs.is_trial else COUNT):
        file = runs.inputs(f"{number:03}.toml")
        file.parent.mkdir(exist_ok=True)
        file.write_text(random_case(SEED, number))
        case = apexflow.Case.load(file)
        status, note = json.loads((runs.stored(file.stem, case, attempt) / "outcome.json").read_text())
        statuses[status] += 1
        supersonic[status] += case.flow.mach > 1
        if status in FAULTS:
            faults.append([f"inputs/{file.name}", status, note])
    for status, check in FAULTS.items():
        findings.record(check, statuses[status])
    rows = [[status, count, supersonic[status]] for status, count in statuses.most_common()]
    findings.table(["Status", "Runs", "Of which supersonic"], rows)
    if faults:
        findings.table(["Case", "Status", "Result"], faults)


PARTS = [Part("random-wings", "robustness", random_wings, CHECKS, minutes=5)]
