"""Every example of the README and the docs, as typed. Unless --full-size is given, each case is made small."""

import re
import shlex
import subprocess
import tomllib
from pathlib import Path

import pytest

from apexflow import Case
from apexflow.analysis.measured import read_measured
from apexflow.cli.app import app
from apexflow.grid.options import FEWEST_CELLS
from apexflow.run.native import executable
from typed_commands import PROGRAMS, ROOT, type_in

DOCS = ROOT / "docs"
PAGES = sorted([*DOCS.rglob("*.md"), ROOT / "README.md"])
# These go on from the run of the tutorial.
SEQUELS = [DOCS / "guide/export.md", DOCS / "guide/analysis.md"]
# The reports of the other pages are of kinds that other tests draw.
DRAWN = ("tutorial", "grid-error")

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")


def shrunk(case, drawn):
    """A report needs enough cells to hold a vortex."""
    small = {"solve.max_iterations": 30}
    if case.by_particles:
        return case.with_settings(small)
    if case.time or case.motion:
        small |= {"time.steady_iterations": 10, "time.max_subiterations": 3}
        if case.motion and case.motion.reduced_frequency:
            small |= {"motion.steps_per_cycle": 16}
        else:
            small |= {"time.steps": 3}
    if case.tunnel:
        small |= {"grid.cells": [20, 8, 8], "grid.wing_cells": 6}
    elif case.wing:
        small |= {"grid.cells": [24, 16, 16] if drawn else FEWEST_CELLS[case.grid.topology_for(case.wing)]}
    return case.with_settings(small)


def fenced(page, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def save_files(page):
    """Into the working folder: each block that the page says to save as a file."""
    for name, text in re.findall(r"Save \w+ as\s`(.*)`:\n\n```\w*\n((?s:.*?))^```", page.read_text(), re.MULTILINE):
        Path(name).write_text(text)


def examples(page):
    """In the page's order, Python as text and each command as its words. Optional words are left out."""
    blocks = r"^```(?P<language>\w*)\n(?P<text>(?s:.*?))^```"
    indented = rf"^    (?P<line>(?:{'|'.join(PROGRAMS)}) .*)"
    quoted = r"`(?P<quoted>(?:python tests/|pytest |make )[^`]*)`"
    for found in re.finditer(f"{blocks}|{indented}|{quoted}", page.read_text(), re.MULTILINE):
        if found["language"] == "python":
            yield found["text"]
        elif found["language"] in (None, "sh", "bash"):
            text = found["text"] or found["line"] or found["quoted"]
            for line in re.split(r"\n|&&", re.sub(r"\\\n| \[-[^]]*]|^export .*", " ", text, flags=re.MULTILINE)):
                if words := shlex.split(line, comments=True):
                    yield words


@pytest.fixture
def checkout(page, tmp_path, monkeypatch, request):
    """An empty folder but for the shipped cases and the page's own files."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cases").symlink_to(ROOT / "cases")
    save_files(page)
    if not request.config.getoption("--full-size"):
        monkeypatch.setenv("OMP_NUM_THREADS", "1")
        load = Case.load
        monkeypatch.setattr(Case, "load", lambda *given, **named: shrunk(load(*given, **named), page.stem in DRAWN))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if page not in SEQUELS and any(examples(page))], ids=lambda page: page.stem
)
def test_examples_in_order(page, checkout, monkeypatch):
    if page.stem not in DRAWN:
        for writer in ("page.write_report", "polar.write_polar_report"):
            monkeypatch.setattr(f"apexflow.report.{writer}", lambda *given: None)
    names = {}
    for each in [page, *SEQUELS] if page.stem == "tutorial" else [page]:
        for example in examples(each):
            if isinstance(example, str):
                exec(example, names)
            else:
                type_in(example)


@pytest.mark.parametrize("page", [page for page in PAGES if fenced(page, "toml")], ids=lambda page: page.stem)
def test_case_excerpts_are_valid(page, tmp_path, monkeypatch):
    """An excerpt is completed to a case."""
    monkeypatch.chdir(tmp_path)
    save_files(page)
    for _, text in fenced(page, "toml"):
        tables = tomllib.loads(text)
        rest = {"flow": {"mach": 0.2}}
        if not {"file", "recipe"} & set(tables.get("grid", ())):
            rest["wing"] = {"sweep": 70}
        if "pans" in text or "output" in tables:
            rest["time"] = {"step": 0.01, "steps": 1000}
        assert Case.from_tables(rest | tables).flow.mach > 0


def test_the_sample_deck_lacks_only_its_grid(tmp_path):
    ((_, text),) = fenced(DOCS / "reference/run-folder.md", "fortran")
    (tmp_path / "solver.nml").write_text(text)
    assert "grid.x: no such file" in subprocess.run([executable(), tmp_path], capture_output=True, text=True).stderr


def test_the_sample_of_measured_data_is_read(tmp_path):
    ((_, text),) = fenced(DOCS / "guide/analysis.md", "csv")
    (tmp_path / "run7.csv").write_text(text)
    assert list(read_measured(tmp_path / "run7.csv").columns["alpha"]) == [4, 10.5]


def test_the_sample_table_is_read(tmp_path):
    ((_, text),) = fenced(DOCS / "reference/tables.md", "csv")
    (tmp_path / "run7.csv").write_text(text)
    assert list(read_measured(tmp_path / "run7.csv").columns["CD"]) == pytest.approx([0.0205, 0.081])


def test_links_between_pages_lead_to_a_heading():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    broken = []
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def test_commands_page_names_every_command():
    page = (DOCS / "reference/commands.md").read_text()
    assert [item for item in app.registered_commands if f"`apexflow {item.callback.__name__} " not in page] == []
