"""A known table, written in a form drawn at random from those that people and their programs use."""

import csv
import io
import math
from dataclasses import dataclass

import numpy as np

DEGREES = [("", 1), ("deg", 1), ("°", 1), ("rad", math.degrees(1))]
PLAIN = [("", 1), ("-", 1)]
# quantity: headings, units with what each multiplies by, range, decimal places
LOADS = {
    "alpha": (["alpha", "AoA", "Angle of attack", "ALPHA"], DEGREES, (-10, 40), 2),
    "CL": (["CL", "C_L", "cl", "Lift coefficient"], PLAIN, (-0.5, 1.9), 3),
    "CD": (["CD", "C_D"], [*PLAIN, ("counts", 1e-4)], (0.005, 0.6), 4),
    "Cm": (["Cm", "CM", "Cm (25% MAC)", "Cm (radial arm)"], PLAIN, (-0.3, 0.1), 3),
}
TAPS = {
    "alpha": LOADS["alpha"],
    "x": (["x", "X"], [("", 1), ("mm", 1)], (-2500, 2500), 0),
    "z": (["z"], [("", 1), ("mm", 1)], (-1500, 1500), 1),
    "cp": (["Cp", "c_p"], PLAIN, (-1.5, 1), 5),
}
MOTION = {
    "time": (["time", "Time"], PLAIN, None, 3),
    "pitch": (["pitch", "Pitch angle"], DEGREES, (-30, 30), 3),
    "z": (["z"], PLAIN, (-2, 2), 3),
}
NOTES = ["Trip at 5% chord", "Lift and drag repeated", "radial traverse removed", "Tunnel stopped for 10 minutes"]
REMARKS = ["ok", "first run", "buffet at 5% load", "repeat", ""]


@dataclass
class Form:
    """`strict` forms are unambiguous, so they must be read. The others may be refused."""

    text: str
    columns: dict
    strict: bool


def random_form(seed, quantities, gaps=True):
    random = np.random.default_rng(seed)

    def pick(choices):
        return choices[random.integers(len(choices))]

    def chance(probability):
        return random.random() < probability

    layout = pick([",", ";", "\t", "|", "<", ">", "^", " ", "  "])
    spaced, gap = layout in "<>^  ", random.integers(1, 5)
    mark = "," if chance(0.35) else "."
    thousands = pick([{".": ",", ",": "."}[mark], " ", "'"]) if chance(0.4) else ""
    trimmed, holes = chance(0.4), gaps and chance(0.4)
    if thousands == " " and spaced and (layout == " " or gap == 1):
        thousands = ""  # not even a person could read that
    hole = pick(["", "", "", "-", "NaN", "#N/A"])
    extras = [name for name in ("Re", "Run no", "note") if chance(0.3)]
    unit_row, notes, commented = chance(0.4), chance(0.3), chance(0.15)
    units = {name: pick(entry[1]) for name, entry in quantities.items()}
    titles = {name: pick(entry[0]) for name, entry in quantities.items()}

    def written(value, places):
        text = f"{value:,.{places}f}"
        text = text.rstrip("0").rstrip(".") if trimmed and places else text
        return text.translate({ord(","): thousands, ord("."): mark}), float(f"{value:.{places}f}")

    lines = [pick(["Tunnel run 7", "# Mach 0.2, 2 May", "Lift and drag against alpha"])] * chance(0.4)
    columns, clock = {name: [] for name in quantities}, 0.0
    for _ in range(pick([1, 1, 2, 3])):
        order = [*quantities, *(name for name in extras if name != "note")]
        order = [*(random.permutation(order) if chance(0.5) else order), *(["note"] * ("note" in extras))]
        header = [titles.get(name, name) for name in order]
        below = [units[name][0] or "-" if name in units else "-" for name in order]
        if not unit_row:
            header = [text + f" ({unit})" * (unit != "-") for text, unit in zip(header, below, strict=True)]
        rows = [header, below][: 1 + unit_row]
        for _ in range(random.integers(2, 6)):
            cells = {"Re": written(1.25e6, 0)[0], "Run no": str(random.integers(1, 300)), "note": pick(REMARKS)}
            emptied = pick(list(quantities)) if holes and chance(0.4) else None
            clock += random.uniform(0.1, 2)
            for name, (_, _, extent, places) in quantities.items():
                factor = units[name][1]
                places += {1: 0, 1e-4: -4}.get(factor, 2)
                text, value = written((random.uniform(*extent) if extent else clock) / factor, places)
                cells[name] = hole if name == emptied else text
                columns[name].append(math.nan if name == emptied else value * factor)
            rows.append([cells[name] for name in order])
        block = _laid_out(rows, layout, gap, commented)
        if notes:
            block.insert(random.integers(1, len(block) + 1), pick(NOTES))
        lines += block + [""] * chance(0.5)
    empty = holes and not hole
    ambiguous = bool(thousands and spaced) or (layout in "^  " and (empty or bool(extras))) or (spaced and empty)
    return Form("\n".join(lines), columns, strict=not (ambiguous or (spaced and extras) or thousands or mark == ","))


def _laid_out(rows, layout, gap, commented):
    if layout in "<>^":
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  " + (" " * gap).join(f"{cell:{layout}{width}}" for cell, width in zip(row, widths, strict=True))
            for row in rows
        ]
        return ["#" * commented + lines[0][commented:], *lines[1:]]
    if layout in "  ":
        lines = [layout.join(row) for row in rows]
    else:
        text = io.StringIO()
        csv.writer(text, delimiter=layout).writerows(rows)
        lines = text.getvalue().splitlines()
    return ["# " * commented + lines[0], *lines[1:]]
