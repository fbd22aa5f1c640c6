"""A user's measured data, to be laid over plots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from apexflow.analysis.measured_columns import ambiguity_of, kind_of, load_warnings
from apexflow.analysis.quantities import QUANTITIES, quantity_named
from apexflow.arrays import Array
from apexflow.text.tabular.headings import Kind, Vocabulary
from apexflow.text.tabular.reader import read_table
from apexflow.text.tabular.table import Table, announce
from apexflow.text.tabular.units import Dimension

Namer = Callable[[str], str | None]
LABEL = "label"  # what a namer calls a column that is kept as text
_AXES = {Dimension.LENGTH: "chords, or grid lengths", Dimension.TIME: "grid lengths over the free-stream speed"}


@dataclass(frozen=True)
class Measured:
    """Columns by the names in QUANTITIES, with NaN for an empty cell. `unused` holds the other headings.

    `zones` gives each row's title in a Tecplot file, and `account` says how the file was read.
    """

    name: str
    columns: dict[str, Array]
    unused: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    zones: tuple[str, ...] = ()
    account: str = ""
    warnings: tuple[str, ...] = ()


Sources = Sequence[str | Path | Measured] | str | Path


def read_sources(sources: Sources) -> list[Measured]:
    """Reads those that are still files, and tells the user how."""
    tables = []
    for source in [sources] if isinstance(sources, str | Path) else sources:
        if not isinstance(source, Measured):
            source = read_measured(source)
            announce(source.account, source.warnings)
        tables.append(source)
    return tables


def read_measured(path: str | Path, named: Namer = quantity_named, example: str = "") -> Measured:
    """Read a table whose header names at least two quantities.

    A table of other things gives its own names to the headings, and an `example` of a header.
    """
    table = read_columns(path, named, example)
    dimensional = [
        f"{path}: '{heading.text}' is in {heading.unit.text} and is drawn as it stands, on axes in {axis}."
        for heading, *_ in table.sources.values()
        if heading.unit and (axis := _AXES.get(heading.unit.dimension))
    ]
    warnings = (*table.all_warnings(), *load_warnings(table), *dimensional)
    texts = tuple(table.unused), tuple(table.labels), tuple(table.zones)
    return Measured(Path(path).stem, table.columns, *texts, table.account(), warnings)


def read_columns(path: str | Path, named: Namer, example: str, kind: Callable[[str], Kind] = kind_of) -> Table:
    examples = f"'{example}'" if example else f"'alpha,CL' or 'x/c,eta,Cp'. The names are {', '.join(QUANTITIES)}"
    return read_table(path, Vocabulary(named, kind, f"Start the table with a row such as {examples}.", ambiguity_of))
