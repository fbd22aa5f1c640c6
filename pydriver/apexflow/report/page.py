"""The report of one run."""

from pathlib import Path
from typing import Any

from apexflow.analysis.measured import Sources
from apexflow.analysis.result import Result
from apexflow.analysis.time_findings import time_findings
from apexflow.analysis.warnings import run_warnings
from apexflow.report.document import Page, write_page
from apexflow.report.drawing import style
from apexflow.report.overlay import Overlay
from apexflow.report.sections import PARTICLE_SECTIONS, SECTIONS
from apexflow.report.wording import describe_run, matching_conditions, name_of


def write_report(folder: str | Path | Result, measured: Sources = ()) -> Path:
    """Write report.html and figures/ in the run's folder. `measured` names tables to lay over the plots."""
    result = Result.load(folder)
    overlay = Overlay(measured, matching_conditions(result))
    layout = PARTICLE_SECTIONS if result.by_particles else SECTIONS
    with style():
        sections = {title: list(parts(result, overlay)) for title, parts in layout.items()}
    sections["Measured data"] = [*overlay.accounts()]
    page = Page(
        name_of(result.folder),
        describe_run(result),
        result.status,
        sections,
        _headlines(result),
        run_warnings(result) + overlay.warnings(),
    )
    return write_page(page, result.folder / "report.html")


def _headlines(result: Result) -> dict[str, Any]:
    headlines: dict[str, Any] = {}
    if result.status != "diverged":
        headlines |= {"Lift CL": result.loads.CL, "Drag CD": result.loads.CD, "Moment Cm": result.loads.Cm}
    if found := time_findings(result).get("averages"):
        headlines = {f"Mean {text[0].lower()}{text[1:]}": found[text.split()[-1]]["mean"] for text in headlines}
    elif result.status == "finished":
        headlines = {f"{text.split()[-1]} at the end": value for text, value in headlines.items()}
    for name, value in (result.summary.get("derivatives") or {}).items():
        headlines[name.replace("_", " ").capitalize()] = value
    if amplitude := (result.summary.get("free_roll") or {}).get("amplitude"):
        headlines["Last roll amplitude"] = f"{amplitude:.1f}°"
    if result.by_particles:
        panels = (result.summary.get("particles") or {}).get("panels")
        return headlines | {"Time steps": result.summary.get("iterations"), "Panels": panels}
    if result.vortex and result.vortex.cores and not (result.solution and result.solution.conical):
        breakdown = result.vortex.breakdown_x
        headlines["Breakdown"] = "none" if breakdown is None else f"x/c {breakdown:.2f}"
    counts = {"iterations": "Time steps" if "time" in result.history else "Iterations", "cells": "Cells"}
    return headlines | {text: result.summary[key] for key, text in counts.items() if key in result.summary}
