"""Reads every grid that the data folder's SOURCES.md lists, and compares its block sizes with those given there."""

import re

from apexflow.errors import InputError
from apexflow.formats.load import inspect_grid
from validation.criteria import holds
from validation.part import Part

SIZE = re.compile(r"\b\d+x\d+(?:x\d+)?\b")
REFUSALS = {"overset": "overset", "PLOT3D solution": "solution (q) file"}  # as described, and as the message must say
CHECKS = {"Every listed file": holds("is read with the listed block sizes, or refused for the right reason")}


def listed(data):
    """Each PLOT3D and CGNS file with its description."""
    folder = data
    for line in (data / "SOURCES.md").read_text(encoding="utf-8").splitlines():
        if line.startswith("## "):
            folder = data / line[3:].strip()
        elif (row := re.fullmatch(r"\| `([^`]+)` \|.*\|(.*)\|", line)) and re.search(r"PLOT3D|zone\(s\)", row[2]):
            yield folder / row[1], row[2]


def check(path, description):
    reason = next((reason for words, reason in REFUSALS.items() if words in description), None)
    try:
        facts = inspect_grid(path)
    except InputError as error:
        message = str(error).removeprefix(f"{path}: ")
        return reason is not None and reason in message, f"refused: {message}"
    expected = [[*map(int, size.split("x")), 1][:3] for size in SIZE.findall(description)]
    found = f"{facts['format']}; {len(facts['blocks'])} block(s), {len(facts.get('joins', ())) // 2} join(s)"
    if facts["blocks"] != expected:
        return False, f"{found}; expected {expected}, found {facts['blocks']}"
    if "problem" in facts or ("map" in facts and facts["bare"]):
        return False, f"{found}; {facts.get('problem', 'its map leaves faces bare')}"
    return reason is None, found + ("; complete with its map" if "map" in facts else "")


def grid_files(runs, findings):
    data = findings.data("SOURCES.md").parent
    outcomes = {path.relative_to(data): check(path, description) for path, description in listed(data)}
    wrong = [[str(path), text] for path, (passed, text) in outcomes.items() if not passed]
    refused = sum(passed and text.startswith("refused") for passed, text in outcomes.values())
    seen = f"{len(outcomes) - refused - len(wrong)} read, {refused} rightly refused, {len(wrong)} wrong"
    findings.record("Every listed file", outcomes and not wrong, seen)
    if wrong:
        findings.table(["File", "What is wrong"], wrong)


PARTS = [Part("grid-files", "robustness", grid_files, CHECKS, minutes=0.2, data=["SOURCES.md"])]
