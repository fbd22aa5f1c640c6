"""A part of the validation: its checks, which are declared before anything runs, and what it then finds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from apexflow.analysis.free_air_check import steady_load
from apexflow.analysis.warnings import load_scatter
from apexflow.report.document import Plot, shown
from validation.criteria import Criterion
from validation.runs import Runs


@dataclass(frozen=True)
class Part:
    """`measure(runs, findings)` solves the cases, and records a figure for each check."""

    name: str
    page: str  # the page of docs/validation that shows it
    measure: Callable[[Runs, "Findings"], None]
    checks: Mapping[str, Criterion]
    minutes: float  # of one core, roughly
    data: Sequence[str] = ()  # the files that it reads from the data folder
    known_misses: Sequence[str] = ()  # the checks that its page explains as missed; they fail all the same
    quick: bool = False

    def __post_init__(self):
        if not self.checks:
            raise ValueError(f"{self.name} has no check, so it cannot fail")
        if unknown := set(self.known_misses) - set(self.checks):
            raise ValueError(f"{self.name} has no checks {sorted(unknown)}")


@dataclass(frozen=True)
class Verdict:
    check: str
    criterion: str
    found: str
    is_met: bool
    is_known_miss: bool = False

    @property
    def word(self):
        return "met" if self.is_met else "**missed** (known)" if self.is_known_miss else "**missed**"


@dataclass
class Findings:
    """The verdicts of a part, and the tables and plots that go with them."""

    part: Part
    data_folder: Path | None
    paragraphs: list[str] = field(default_factory=list)
    pictures: dict[str, bytes] = field(default_factory=dict)
    recorded: dict[str, tuple[bool, str]] = field(default_factory=dict)
    failure: str = ""

    def data(self, name):
        if name not in self.part.data:
            raise KeyError(f"{self.part.name} does not declare the data file {name}")
        return self.data_folder / name

    def record(self, check, *found):
        """Judges a figure by the criterion that the part declared for it."""
        if check not in self.part.checks or check in self.recorded:
            raise KeyError(f"'{check}' is not declared by {self.part.name}, or is recorded twice")
        self.recorded[check] = self.part.checks[check].judge(*found)

    def table(self, headings, rows):
        self.paragraphs.append(table(headings, rows))

    def note(self, text):
        self.paragraphs.append(text)

    def figure(self, name, figure, caption):
        self.pictures[f"{name}.png"] = Plot(name, figure, caption).png
        self.paragraphs.append(f"![{caption}](../figures/{name}.png)")

    @property
    def is_complete(self):
        return not self.failure and self.recorded.keys() == self.part.checks.keys()

    @property
    def verdicts(self):
        verdicts = []
        for check, criterion in self.part.checks.items():
            is_met, found = self.recorded.get(check, (False, "not measured"))
            is_known = check in self.part.known_misses and check in self.recorded
            verdicts.append(Verdict(check, criterion.text, found, is_met, is_known))
        if self.failure:
            verdicts.append(Verdict("The part", "runs to its end", self.failure, False))
        return verdicts


def table(headings, rows):
    """In Markdown. Short rows are filled up."""
    cells = ([" ".join(shown(cell).split()).replace("|", "\\|") for cell in row] for row in rows)
    lines = [headings, ["---"] * len(headings), *(row + [""] * (len(headings) - len(row)) for row in cells)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def mean_load(run, name="CL"):
    """A steady run that does not converge gives its mean, since its last value is a matter of chance."""
    return steady_load(run, name).item()


def lift_cell(run):
    """The lift of a steady run, for a table."""
    spread = f" ± {load_scatter(run)['CL'][1]:.3f}" if run.status == "unconverged" else ""
    return f"{mean_load(run):.3f}{spread}"


def position(x):
    """A place on the chord, for a table."""
    return "none" if x is None or x != x else f"{x:.2f}"
