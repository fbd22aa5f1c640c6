"""`start_from` takes any folder name, by every way in."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import apexflow
from apexflow import Case
from apexflow.formats.deck_patches import read_patches
from apexflow.run.native import executable
from exact_flows import history

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

CASE = """\
wing = {planform = "airfoil", section = "naca0012"}
grid = {cells = [24, 8]}
flow = {mach = 0.3, alpha = 2.0}
model = {equations = "euler"}
[solve]
max_iterations = 2
"""
NAMES = {
    "signs": "a b, c! d&e=f #g $h 3*i",
    "quotes": """it's "so" ‘far’""",
    "quoted": '"old"',
    "backslashes": "a\\b\\'c\\\"d\\",
    "dots": "v1.2/../v1.2/run.3",
    "suffix": "old.h5",
    "accents": "écart 翼\N{IDEOGRAPHIC SPACE}😀",
    "no-break-space": "a\N{NO-BREAK SPACE}b",
    "blanks": " old ",
    "tab": "a\tb",
    "long": "/".join(["a long name, with 'parts'"] * 120),
    **{name: name for name in ("20", "1.50", "1e3", "true", "T", "2024-01-02", "[1]", "inf")},
}
NOT_FOR_A_DECK = {"line-break": "a\nb\rc\x1a", "latin-1": os.fsdecode(b"caf\xe9")}


def residuals(case, folder):
    with apexflow.Solver(case, folder, threads=1, overwrite=True) as solver:
        solver.advance(2)
    return list(history(Path(folder))["residual"])


@pytest.fixture(scope="module")
def seed(tmp_path_factory):
    """A run, and the residuals of another that starts from it."""
    folder = tmp_path_factory.mktemp("seed")
    (folder / "case.toml").write_text(CASE)
    cold = residuals(Case.load(folder / "case.toml"), folder / "run")
    warm = residuals(Case.load(folder / "case.toml", {"solve.start_from": folder / "run"}), folder / "warm")
    assert warm != cold
    return folder / "run", warm


@pytest.fixture
def warm(seed, name, tmp_path, monkeypatch):
    """Copies the run to a folder of that name."""
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(CASE)
    shutil.copytree(seed[0], os.path.normpath(name))
    return seed[1]


@pytest.mark.parametrize("name", (NAMES | NOT_FOR_A_DECK).values(), ids=list(NAMES | NOT_FOR_A_DECK))
def test_through_python(warm, name):
    assert residuals(Case.load("case.toml", [f"solve.start_from={name}"]), "out") == warm
    assert residuals(Case.load("case.toml", {"solve.start_from": Path(name, "solution.h5")}), "out") == warm
    assert len(read_patches(Path("out/solver.nml"))[0]) == 4


@pytest.mark.parametrize("name", NAMES.values(), ids=list(NAMES))
def test_through_a_case_file(warm, name):
    Path("case.toml").write_text(f"{CASE}start_from = {json.dumps(name, ensure_ascii=False)}\n", encoding="utf-8")
    assert residuals(Case.load("case.toml"), "out") == warm


@pytest.mark.parametrize("name", NAMES.values(), ids=list(NAMES))
def test_through_a_deck(warm, name):
    deck = apexflow.prepare(Case.load("case.toml"), "out")
    quoted = name.replace("'", "''")
    deck.write_text(deck.read_text().replace("&solve", f"&solve start_from = '../{quoted}'"), encoding="utf-8")
    subprocess.run([executable(), deck, "--threads", "1"], check=True, capture_output=True)
    assert list(history(deck.parent)["residual"]) == warm


@pytest.mark.parametrize("name", ["a\nb"], ids=["line-break"])
def test_a_linked_first_guess_moves_with_its_run(warm, name, tmp_path):
    apexflow.prepare(Case.load("case.toml", {"solve.start_from": name}), "out")
    Path("moved").mkdir()
    for folder in (name, "out"):
        os.rename(folder, f"moved/{folder}")
    subprocess.run([executable(), "moved/out/solver.nml", "--threads", "1"], check=True, capture_output=True)
    assert list(history(Path("moved/out"))["residual"]) == warm


@pytest.mark.parametrize("name", ["old"])
def test_a_file_whose_name_ends_in_a_blank(warm, name):
    os.rename("old/solution.h5", "guess ")
    assert residuals(Case.load("case.toml", {"solve.start_from": "guess "}), "out") == warm


@pytest.mark.parametrize("name", ["1.50"])
def test_a_polar_starts_from_it(warm, name, command):
    command(
        "sweep", "case.toml", "--alpha", "2", "--set", f"solve.start_from={name}", "-o", "it's\ta polar", "--no-report"
    )
    (point,) = Path("it's\ta polar").glob("*/history.csv")
    assert list(history(point.parent)["residual"]) == warm
