"""Solves the cases of a part. A stored run is used again only if the same source made it from the same input."""

import inspect
import json
import shutil
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import apexflow
from apexflow import ApexflowError, Case, InputError, Result
from apexflow.grid.options import FEWEST_CELLS
from apexflow.run.folder import SOLUTION, read_json, write_text
from apexflow.statuses import COMPLETE
from validation import ROOT
from validation.digests import case_digest, digest, source_digest

STAMP = "stamp.json"


class SourceChangedError(ApexflowError):
    """Ends the whole validation, where any other error ends one part."""


def shipped(name, settings=()):
    return Case.load(ROOT / "cases" / f"{name}.toml", settings)


@dataclass(frozen=True)
class Runs:
    """The runs of one part. `source` is the digest of the code, taken when the validation began."""

    folder: Path
    source: str
    threads: int = 1
    ranks: int = 1
    settings: Sequence[str] = ()
    is_trial: bool = False

    def solve(self, name, case, trial=None) -> Result:
        """`trial` holds the settings that shorten this case in a trial."""
        return Result.load(self.stored(name, case, _solve, trial=trial))

    def polar(self, name, case, **values) -> dict[float, Result]:
        """The runs of `apexflow.sweep` over `alpha=` or `mach=`, in the order given."""
        ((variable, numbers),) = values.items()
        folder = self.stored(name, case, _sweep, variable, list(numbers))
        points = read_json(folder / "study.json")["runs"]
        found = {flow[variable]: Result.load(folder / point) for point, flow in points.items()}
        return {number: found[number] for number in numbers}

    def stored(self, name, case, make, *arguments, trial=None) -> Path:
        """The folder that `make(case, folder, launch, *arguments)` fills. It may find its own unfinished work there."""
        folder, case = self.folder / name, case.with_settings(self.settings)
        if self.is_trial:
            case = shrunk(case).with_settings(trial or {})
        launch = {"threads": self.threads, "ranks": self.ranks}
        origin = {
            "source": self.source,
            "case": case_digest(case),
            "method": digest([inspect.getsource(make), launch, arguments]),
        }
        stamp = read_json(folder / STAMP)
        if stamp.get("origin") != origin:
            _clear(folder)
            write_text(folder / STAMP, json.dumps({"origin": origin}))
        elif "cpu_seconds" in stamp:
            return folder
        print(f"Solving {folder}", file=sys.stderr, flush=True)
        start = time.process_time()
        try:
            make(case, folder, launch, *arguments)
        finally:
            seconds = time.process_time() - start
            # Python loads modules as it needs them, so the run may have been made by a mixture.
            if source_digest() != self.source:
                write_text(folder / STAMP, "{}")
                raise SourceChangedError("Apexflow changed while the validation ran. Give the same command again.")
        write_text(folder / STAMP, json.dumps({"origin": origin, "cpu_seconds": seconds}))
        return folder

    def cpu_seconds(self, name):
        return read_json(self.folder / name / STAMP)["cpu_seconds"]

    def inputs(self, name):
        """A folder for the grid and the fields that a part writes for a run."""
        return self.folder / "inputs" / name


def shrunk(case):
    """The case on the smallest grid that is generated for it, and with few iterations."""
    small = {"solve.max_iterations": 10}
    if case.by_particles:
        return case
    if case.time or case.motion:
        small |= {"time.steady_iterations": 10, "time.max_subiterations": 3}
    if case.tunnel:
        small |= {"grid.cells": [20, 8, 8], "grid.wing_cells": 6}
    elif case.wing:
        fewest = FEWEST_CELLS[case.grid.topology_for(case.wing)]
        small |= {"grid.cells": [24, 16, 16] if len(fewest) == 3 else fewest, "grid.wing_cells": None}
    return case.with_settings(small)


def _clear(folder):
    if (folder / STAMP).exists():
        shutil.rmtree(folder)
    elif folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} holds files that no validation made. Move them, or choose another output folder.")
    folder.mkdir(parents=True, exist_ok=True)


def _solve(case, folder, launch):
    """A time-accurate run goes on from its checkpoint. A steady one starts again, so that its iterations count true."""
    resume = bool(case.time or case.motion) and (folder / SOLUTION).exists()
    result = apexflow.run(case, folder, restart=resume, overwrite=not resume, report=False, **launch)
    if result.status not in COMPLETE:
        raise ApexflowError(f"{folder.name} ended as {result.status}.")


def _sweep(case, folder, launch, variable, numbers):
    for row in apexflow.sweep(case, folder, report=False, **launch, **{variable: numbers}):
        # The loads can become unphysical in a run that does not diverge.
        if row["CL"] is None or abs(row["CL"]) >= 3 or (row["CL_spread"] or 0) >= 0.3:
            raise ApexflowError(f"{folder.name}/{row['folder']} has no sound result; it ended as {row['status']}.")
