"""Reads and grids every coordinate file of the UIUC collection."""

import re
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import compress

import numpy as np

from apexflow import ApexflowWarning, Case, InputError
from apexflow.geometry.section_file import read_section
from apexflow.run.meshing import build_grid
from section_shapes import as_text, distances, naca23012, outline, overshoot
from validation.criteria import at_least, at_most, within
from validation.part import Part

WINGS = {
    "a swept wing": {"planform": "swept", "sweep": 30.0, "taper": 0.5, "aspect_ratio": 6.0},
    "an airfoil": {"planform": "airfoil"},
}
FLOW = {"mach": 0.2, "reynolds": 3e6}
STRIDES = {"coarse": 1, "tiny": 4, "medium": 60, "fine": 60}  # every file at the default size
PAIR = re.compile(r"\s*([-+.\deE]*\d\.?)[\s,]+\(?([-+.\deE]*\d\.?)\)?\s*")
REFUSED, MISREAD = "Whole files of at most 40% thickness that are refused", "Other files that are read"
DISTANCE, OVERSHOOT = "Distance of the points from the curve, in chords", "Overshoot of the curve, in chords"
GRIDDED = {wing: f"Sections that grid as {wing}, at each size" for wing in WINGS}
SURVEY_CHECKS = {
    REFUSED: at_most(0),
    MISREAD: at_most(0),
    DISTANCE: at_most(5e-4),
    OVERSHOOT: at_most(2e-4),
    **dict.fromkeys(GRIDDED.values(), at_least(0.995, "{:.2%}")),
}
COUNTS = (31, 41, 51)
NOSE_CHECKS = {"CL": within(0.002, "the file of 201 points"), "CD": within(0.01, "the file of 201 points")}


def plain_points(path):
    """Without Apexflow's reader: the lines of two numbers, down to the first text below them. All files are Selig's."""
    points = []
    for line in path.read_text(encoding="latin-1").splitlines()[1:]:
        if pair := PAIR.fullmatch(line):
            points.append(complex(*map(float, pair.groups())))
        elif len(points) > 10 and re.search("[A-Za-z]", line):
            break
    return np.array(points[: -1 if points[-1].real == points[-2].real else None])  # without a point on a blunt base


def is_wanted(points):
    """Whole, and with a thickness that rounds to 40% or less."""
    nose, chord = points.real.argmin(), np.ptp(points.real)
    top, bottom = (np.interp(points.real, side.real, side.imag) for side in (points[nose::-1], points[nose:]))
    return abs(points[0].real - points[-1].real) <= 0.02 * chord and np.abs(top - bottom).max() < 0.405 * chord


def folds(wing, size, path):
    tables = {"wing": WINGS[wing] | {"section": str(path)}, "grid": {"size": size}, "flow": FLOW}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ApexflowWarning)
            build_grid(Case.from_tables(tables))
    except InputError as error:
        print(f"{path.name} as {wing}, {size}: {error}", file=sys.stderr, flush=True)
        return True
    return False


def survey(runs, findings):
    paths = sorted(findings.data("uiuc").glob("*.dat"))[:: 700 if runs.is_trial else 1]
    read, refused, misread, sparse, distance, beyond = [], [], [], 0, {}, {}
    for path in paths:
        points = plain_points(path)
        try:
            sparse += any("sparse" in warning for warning in read_section(path).warnings)
        except InputError:
            refused += [path.stem] if is_wanted(points) else []
            continue
        read.append(path)
        misread += [] if is_wanted(points) else [path.stem]
        curve, chord = outline(path), np.ptp(points.real)
        distance[path.stem] = distances(points, curve).max() / chord
        beyond[path.stem] = overshoot(points, curve) / chord
    findings.note(f"Of {len(paths):,} files {len(read):,} are read, and {sparse} of those warn of a sparse nose.")
    for check, names in ((REFUSED, refused), (MISREAD, misread)):
        findings.record(check, len(names))
        if names:
            findings.note(f"{check}: {', '.join(names)}.")
    for check, values in ((DISTANCE, distance), (OVERSHOOT, beyond)):
        findings.record(check, max(values.values(), default=None))
        worst = sorted(values, key=values.get, reverse=True)[:3]
        findings.note(f"{check}, at its largest: {', '.join(f'{name} {values[name]:.1e}' for name in worst)}.")
    _grid_all(runs, findings, read)


def _grid_all(runs, findings, paths):
    rows = []
    for wing in WINGS:
        fractions = []
        for size, stride in list(STRIDES.items())[: 1 if runs.is_trial else None]:
            sample = paths[::stride]
            print(f"Gridding {len(sample)} sections as {wing}, {size}", file=sys.stderr, flush=True)
            with ProcessPoolExecutor(runs.threads) as pool:
                folded = [path.stem for path in compress(sample, pool.map(partial(folds, wing, size), sample))]
            fractions.append(1 - len(folded) / len(sample))
            rows.append([wing, size, len(sample), ", ".join(folded) or "none"])
        findings.record(GRIDDED[wing], fractions)
    findings.table(["As", "Size", "Sections", "Those that fold"], rows)


def cambered_nose(runs, findings):
    loads = {}
    for count in (*COUNTS, 201):
        path = runs.inputs(f"naca23012_{count}.dat")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(as_text(naca23012(count)))
        tables = {"wing": {"planform": "airfoil", "section": str(path)}, "flow": {"mach": 0.2, "alpha": 10.0}}
        loads[count] = runs.solve(f"points_{count}", Case.from_tables(tables)).loads
    for name in NOSE_CHECKS:
        findings.record(name, [getattr(loads[count], name) for count in COUNTS], getattr(loads[201], name))
    rows = [[count, f"{found.CL:.4f}", f"{found.CD:.5f}"] for count, found in loads.items()]
    findings.table(["Points a side", "CL", "CD"], rows)


PARTS = [
    Part("cambered-nose", "robustness", cambered_nose, NOSE_CHECKS, minutes=0.3),
    Part("uiuc-sections", "robustness", survey, SURVEY_CHECKS, minutes=20, data=["uiuc"]),
]
