"""What the wing validation commands share: their options, their runs and their page."""

import argparse
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import apexflow
from apexflow.analysis.polar import read_polar
from apexflow.analysis.result import Result
from apexflow.errors import ApexflowError
from apexflow.report.document import Plot, shown
from apexflow.report.drawing import style

ROOT = Path(__file__).resolve().parents[2]


@dataclass
class Findings:
    """One part's piece of the page, and whether it met all that is asked of it."""

    options: argparse.Namespace
    text: list[str] = field(default_factory=list)
    grids: set[int] = field(default_factory=set)
    is_met: bool = True

    def sweep(self, case, angles, name=None, settings=()):
        """The polar of a shipped case, and its runs by angle. Finished runs are not solved again."""
        folder = self.options.runs / f"{name or case}-{self.options.size}"
        settings = [f"grid.size={self.options.size}", *settings, *self.options.set]
        launch = {key: getattr(self.options, key) for key in ("threads", "ranks", "restart", "overwrite")}
        rows = apexflow.sweep(
            apexflow.Case.load(ROOT / "cases" / f"{case}.toml", settings),
            folder,
            alpha=angles,
            report=False,
            progress=True,
            **launch,
        )
        runs = {row["alpha"]: Result.load(folder / row["folder"]) for row in rows if is_sound(row)}
        runs = {angle: runs[angle] for angle in angles if angle in runs}
        self.grids |= {run.summary["cells"] for run in runs.values()}
        if failed := [f"{angle:g}°" for angle in angles if angle not in runs]:
            self.check(f"Every run of {name or case} has a sound result", f"none at {', '.join(failed)}", False)
        return read_polar(folder), runs

    def table(self, headings, rows):
        lines = [headings, ["---"] * len(headings), *([shown(cell) for cell in row] for row in rows)]
        self.text.append("\n".join(f"| {' | '.join(line)} |" for line in lines))

    def check(self, asked, found, is_met):
        self.is_met &= bool(is_met)
        self.text.append(f"{asked}: **{'met' if is_met else 'missed'}** ({found}).")

    def figure(self, name, figure, caption):
        path = self.options.page.parent / "figures" / f"{name}.png"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(Plot(name, figure, caption).png)
        self.text.append(f"![{caption}](figures/{path.name})")


def is_sound(row):
    """Whether a point has loads that mean something: a run can go wild without diverging."""
    return row["CL"] is not None and abs(row["CL"]) < 3 and (row["CL_spread"] or 0) < 0.3


def position(x):
    return "none" if x is None or np.isnan(x) else f"{x:.2f}"


def replace_part(page, name, text):
    """Put `text` between a part's two marks."""
    block = f"<!-- {name} -->\n{text}\n<!-- /{name} -->"
    before = page.read_text(encoding="utf-8") if page.exists() else ""
    after, count = re.subn(f"<!-- {name} -->.*?<!-- /{name} -->", lambda _: block, before, flags=re.DOTALL)
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(after if count else f"{before}\n{block}\n", encoding="utf-8")


def add_run_options(parser, page):
    """Those that `Findings` and `replace_part` take."""
    parser.add_argument("--runs", type=Path, default=ROOT / "runs" / "validation", help="where runs are kept")
    parser.add_argument("--page", type=Path, default=ROOT / "docs" / page, help="the page to redraw")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting for every run")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--restart", action="store_true", help="take unconverged runs further")
    parser.add_argument("--overwrite", action="store_true", help="solve all runs again")


def main(description, parts, data_files, page="validation/wings.md"):
    """Run the chosen parts. The exit status is 1 if any misses what is asked, and 2 for bad input."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help=f"the folder that holds {data_files[0]}")
    parser.add_argument("--part", action="append", choices=list(parts), help="only this part; may be repeated")
    parser.add_argument("--size", default="coarse", choices=["tiny", "coarse", "medium", "fine"])
    add_run_options(parser, page)
    options = parser.parse_args()
    for name in data_files:
        if not (options.data / name).is_file():
            parser.error(f"{options.data} holds no {name}")
    is_met = True
    for name in options.part or parts:
        findings = Findings(options)
        try:
            with style():
                parts[name](findings)
        except ApexflowError as error:
            parser.exit(2, f"error: {error}\n")
        flags = " ".join([f"--part {name} --size {options.size}", *(f"--set {setting}" for setting in options.set)])
        cells = ", ".join(f"{count:,}" for count in sorted(findings.grids))
        text = "\n\n".join([*findings.text, f"{cells} cells; `{Path(sys.argv[0]).name} DATA {flags}`."])
        replace_part(options.page, name, text)
        print(f"\n{text}\n", flush=True)
        is_met &= findings.is_met
    sys.exit(0 if is_met else 1)
