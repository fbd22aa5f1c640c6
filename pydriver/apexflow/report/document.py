"""What a page is made of, and how it is written."""

import base64
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from apexflow.analysis.records import write_whole


class Plot:
    """A figure, drawn at once. It is also saved as `name`.png."""

    kind = "png"

    def __init__(self, name: str, figure: Figure, caption: str) -> None:
        self.name, self.caption = name, caption
        content = io.BytesIO()
        figure.savefig(content, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 3})
        self.png = content.getvalue()

    @property
    def encoded(self) -> str:
        return base64.b64encode(self.png).decode()


@dataclass(frozen=True)
class Table:
    """Cells may be text, numbers or None."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""

    def is_words(self, column: int) -> bool:
        """Such a column is set flush left, as the first always is."""
        cells = [row[column] for row in self.rows if row[column] is not None]
        return column == 0 or all(isinstance(cell, str) and cell[:1].isalpha() for cell in cells or [None])


Part = Plot | Table | str


@dataclass(frozen=True)
class Page:
    """`sections` maps each title to its parts; an empty one is left out."""

    title: str
    subtitle: str
    status: str
    sections: dict[str, list[Part]]
    headlines: dict[str, Any] = field(default_factory=dict)
    warnings: Iterable[str] = ()


def shown(value: Any, digits: int = 4) -> str:
    """A cell as text, with so many significant digits."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    if isinstance(value, list | tuple):
        return ", ".join(shown(item, digits) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value + 0.0:.{digits}g}").replace("-", "−")
    return f"{value:,}" if isinstance(value, int) else str(value)


def write_page(page: Page, path: Path) -> Path:
    """Write the page, and its figures in `figures/` beside a report.html or else in `NAME_figures/`."""
    figures = path.with_name("figures" if path.stem == "report" else f"{path.stem}_figures")
    sections = {title: parts for title, parts in page.sections.items() if parts}
    plots = [part for parts in sections.values() for part in parts if isinstance(part, Plot)]
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["shown"] = shown
    environment.tests |= {"plot": lambda part: isinstance(part, Plot), "table": lambda part: isinstance(part, Table)}
    text = environment.get_template("page.html").render(page=page, sections=sections, figures=figures.name)
    if path.is_file():  # figures of the page that this one replaces would pass for new ones
        for name in re.findall(rb'data-figure="(\w+)"', path.read_bytes()):
            if name.decode() not in (plot.name for plot in plots):
                for kind in ("png", "gif"):
                    (figures / f"{name.decode()}.{kind}").unlink(missing_ok=True)
    for plot in plots:
        write_whole(figures / f"{plot.name}.{plot.kind}", plot.png)
    write_whole(path, text.encode(errors="replace"))
    return path
