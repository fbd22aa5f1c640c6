"""One page that compares runs, or sweeps."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from apexflow.analysis.measured import Sources
from apexflow.analysis.polar import VARIABLES, read_polar
from apexflow.analysis.records import read_json
from apexflow.analysis.result import LOADS, Result
from apexflow.analysis.time_findings import load_averages
from apexflow.analysis.warnings import run_warnings
from apexflow.case.in_effect import settings_in_effect
from apexflow.errors import InputError
from apexflow.report.curves import Runs, core_plot, history_plot, pressure_plots, profile_plot
from apexflow.report.document import Page, Part, Table, shown, write_page
from apexflow.report.drawing import style
from apexflow.report.overlay import Overlay
from apexflow.report.polar import polar_warnings
from apexflow.report.polar_curves import polar_plots
from apexflow.report.sections.loads import measured_loads_plot
from apexflow.report.wording import VISCOUS_CONDITIONS, describe, is_inviscid, matching_conditions


def write_comparison(folders: Sequence[str | Path], path: str | Path, measured: Sources = ()) -> Path:
    """Write a page that lays runs, or sweeps, over one another. Changes are counted from the first run."""
    path, named = Path(path), _named(folders)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the comparison is a web page. Give a name that ends in .html.")
    polars = {name: read_polar(folder) for name, folder in named.items() if (folder / "polar.csv").is_file()}
    runs = {name: Result.load(folder) for name, folder in named.items() if name not in polars}
    examples = [*runs.values(), *(polar.example for polar in polars.values() if polar.example)]
    first, *others = [matching_conditions(example) for example in examples] or [{}]
    shared = {key: value for key, value in first.items() if all(other.get(key) == value for other in others)}
    overlay = Overlay(measured, shared | {polar.variable: None for polar in polars.values()})
    sound = {name: run for name, run in runs.items() if run.status != "diverged"}
    with style():
        sections: dict[str, list[Part]] = {
            "Loads": [*_loads(runs), *measured_loads_plot(sound, overlay)],
            "Grid study": list(_grid_study(list(named.values()))),
            "What differs": list(_differences(runs)),
            "Convergence": list(history_plot(sound | runs)),
            "Surface pressure": [*pressure_plots(sound, overlay), *profile_plot(sound, overlay)],
            "Vortex": list(core_plot(sound, overlay)),
        }
        for variable in VARIABLES:
            if alike := {name: polar for name, polar in polars.items() if polar.variable == variable}:
                sections[f"Sweeps over {variable}"] = list(polar_plots(alike, overlay))
    sections["Measured data"] = [*overlay.accounts()]
    warnings = [f"{name}: {text}" for name, run in runs.items() for text in run_warnings(run)]
    warnings += [f"{name}: {text}" for name, polar in polars.items() for text in polar_warnings(polar)]
    title = "Grid study" if sections["Grid study"] else "Comparison"
    if any(is_inviscid(example.conditions) for example in examples):
        shared = {key: value for key, value in shared.items() if key not in VISCOUS_CONDITIONS}
    subtitle = " · ".join(filter(None, [", ".join(named), describe(shared)]))
    return write_page(Page(title, subtitle, "", sections, {}, warnings + overlay.warnings()), path)


def _named(folders: Sequence[str | Path]) -> dict[str, Path]:
    """Each folder by as many of the last parts of its path as tell them all apart."""
    paths = list(dict.fromkeys(Path(folder).resolve() for folder in folders))
    if not paths:
        raise InputError("There is nothing to compare. Give the folders of two or more runs.")
    depth = 1
    while len({path.parts[-depth:] for path in paths}) < len(paths):
        depth += 1
    # matplotlib hides a label that starts with an underscore
    return {
        "/".join(path.parts[-depth:]).replace("_", "\u200b_", path.parts[-depth:][0][0] == "_"): path for path in paths
    }


def _loads(runs: Runs) -> Iterator[Table]:
    sound = {name: run for name, run in runs.items() if run.status != "diverged"}
    means = {name: found for name, run in sound.items() if (found := load_averages(run))}
    loads = {
        name: {load: means[name][load]["mean"] if name in means else getattr(run.loads, load) for load in LOADS}
        for name, run in sound.items()
    }
    names = [
        name
        for name in LOADS
        if name in ("CL", "CD", "Cm") or (name != "CN" and any(abs(found[name]) > 1e-5 for found in loads.values()))
    ]
    base = next(iter(loads.values()))["CL"] if sound else 0.0
    rows = []
    for name, run in runs.items():
        values: list[Any] = [None] * (len(names) + 2)
        if name in sound:
            change = f"{100 * (loads[name]['CL'] / base - 1):+.2f}%".replace("-", "−") if abs(base) > 1e-6 else None
            values = [*(loads[name][load] for load in names), change, run.vortex and run.vortex.breakdown_x]
        rows.append([name, run.status, run.summary.get("cells"), run.summary.get("iterations"), *values])
    if rows:
        note = " ".join(
            f"{name} gives means from time {found['from']:.4g} to {found['to']:.4g}, with CL "
            f"± {found['CL']['half_width']:.2g} at 95% confidence."
            for name, found in means.items()
        )
        if instants := [name for name, run in sound.items() if run.status == "finished" and name not in means]:
            note += f" The loads of {', '.join(instants)} are those of the last instant."
        yield Table(
            ["Run", "Status", "Cells", "Iterations", *names, "Change in CL", "Breakdown x / c"], rows, note.strip()
        )


def _differences(runs: Runs) -> Iterator[Table]:
    settings = [
        {
            f"{table}.{key}": value
            for table, values in (settings_in_effect(run.case) or {"flow": run.conditions}).items()
            for key, value in values.items()
            if key != "start_from"
        }
        for run in runs.values()
    ]
    keys = list(dict.fromkeys(key for setting in settings for key in setting))
    tables = [key.partition(".")[0] for key in keys]
    keys.sort(key=lambda key: tables.index(key.partition(".")[0]))
    rows = [[key, *(setting.get(key) for setting in settings)] for key in keys]
    if rows := [row for row in rows if any(value != row[1] for value in row[2:])]:
        yield Table(["Setting", *runs], [[shown(value, 6) for value in row] for row in rows])


def _grid_study(folders: list[Path]) -> Iterator[Table]:
    """The estimates of `apexflow refine`, if these are its runs."""
    study = read_json(folders[0].parent / "refine.json") if len({folder.parent for folder in folders}) == 1 else {}
    keys = ("extrapolated", "uncertainty", "order", "verdict")
    if rows := [[name, *(study[name].get(key) for key in keys)] for name in LOADS if name in study]:
        yield Table(["Load", "Extrapolated", "Uncertainty", "Observed order", "Verdict"], rows)
