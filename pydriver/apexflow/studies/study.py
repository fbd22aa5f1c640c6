"""What sweeps and grid studies share: a folder of runs that can be taken up again."""

import json
import time
import warnings
from pathlib import Path
from typing import Any

from apexflow.analysis.summary import analyse
from apexflow.case.changes import changes
from apexflow.case.schema import Case
from apexflow.errors import ApexflowWarning, DivergedError, InputError
from apexflow.grid.model import Grid
from apexflow.run import folder as files
from apexflow.run.earlier_grid import grid_to_go_on, holds_grid
from apexflow.run.grid_origin import has_other_section
from apexflow.run.motion_setup import EarlierGrid
from apexflow.run.prepare import checked_grid
from apexflow.run.single import Launch, solve
from apexflow.statuses import COMPLETE


class Study:
    """Runs cases in subfolders, keeping those that are complete. The case's wall time is that of the whole study."""

    def __init__(self, case: Case, folder: Path, kind: str, launch: Launch, *, restart: bool, overwrite: bool) -> None:
        files.refuse_both(restart, overwrite)
        if (folder / files.HISTORY).exists():
            raise InputError(f"{folder} holds the results of a single run. Choose another folder for a study.")
        self._folder, self._launch, self._restart = folder, launch, restart
        self._deadline = time.monotonic() + case.solve.wall_time if case.solve.wall_time else None
        subject = {"kind": kind, "case": case.model_dump(mode="json", exclude={"solve", "output"})}
        record = files.read_json(folder / files.STUDY)
        self.runs: dict[str, Any] = record.get("runs", {})
        if overwrite:
            self._remove_runs()
        elif self._holds_results() and (other := _difference(record, subject)):
            raise InputError(f"{folder} holds {other}. Give --overwrite, or choose another folder.")
        self._subject = subject
        self._earlier = next(filter(holds_grid, (folder / name for name in self.runs)), None)
        if self._earlier and has_other_section(case, self._earlier):
            raise InputError(
                f"{folder} holds a study of another case: the points in the section file have changed. "
                "Give --overwrite, or choose another folder."
            )

    @property
    def out_of_time(self) -> bool:
        return self._deadline is not None and time.monotonic() >= self._deadline

    def summary(self, name: str) -> dict[str, Any]:
        return files.read_json(self._folder / name / files.SUMMARY)

    def solve(self, name: str, label: Any, case: Case, previous: str | None, grid: Grid | None = None) -> None:
        """Brings the run `name` to its end, starting from the run `previous`. `label` is kept in `runs`."""
        folder, known = self._folder / name, name in self.runs
        if not known:
            files.refuse_results(folder)
        self.runs[name] = label
        files.write_text(self._folder / files.STUDY, json.dumps(self._subject | {"runs": self.runs}, indent=2) + "\n")
        status = self.summary(name).get("status")
        goes_on = (self._restart and status == "unconverged") or self._lacks_free_air(name, case)
        if status in COMPLETE and not goes_on:
            if "planform" not in self.summary(name):  # it may have been stopped between its solve and its analysis
                analyse(folder)
            return
        files.remove_report(self._folder)
        if self._launch.progress:
            print(f"{folder}:", flush=True)
        if self._deadline is not None:
            case = case.with_settings({"solve.wall_time": max(self._deadline - time.monotonic(), 1e-3)})
        if status != "diverged" and (folder / files.SOLUTION).exists():
            solve(case, folder, self._launch, restart=True, overwrite=False, grid=grid)
            return
        grid = grid or self._earlier_grid(case)
        if previous is not None:
            warm = case.with_settings({"solve.start_from": self._folder / previous})
            try:
                solve(warm, folder, self._launch, restart=False, overwrite=True, grid=grid)
                return
            except (DivergedError, InputError) as error:
                message = f"{folder} could not start from {previous}, so it starts afresh. {error}"
                warnings.warn(message, ApexflowWarning, stacklevel=2)
        solve(case, folder, self._launch, restart=False, overwrite=True, grid=grid)

    def _earlier_grid(self, case: Case) -> Grid | None:
        """Runs that are added to an earlier release's study take its grid, so that a polar has no step in it."""
        if self._earlier is None:
            return None
        grid = grid_to_go_on(case, self._earlier, lambda: checked_grid(case, local_fraction=None))
        if isinstance(grid, EarlierGrid):
            return grid
        self._earlier = None
        return None

    def _lacks_free_air(self, name: str, case: Case) -> bool:
        """Whether a run in a tunnel was stopped during its check."""
        asked = bool(case.tunnel and case.tunnel.free_air) and (self._folder / name / files.SOLUTION).exists()
        return asked and "free_air" not in (self.summary(name).get("tunnel") or {})

    def _holds_results(self) -> bool:
        return any((self._folder / name / files.HISTORY).exists() for name in self.runs)

    def _remove_runs(self) -> None:
        for folder in self._folder.iterdir():
            if folder.name in self.runs:
                files.remove_results(folder)
        for name in (files.POLAR, files.REFINEMENT, files.PREDICTION) if self.runs else ():
            (self._folder / name).unlink(missing_ok=True)  # `apexflow report` tells the kind of study by them
        self.runs = {}


def _difference(record: dict[str, Any], subject: dict[str, Any]) -> str:
    if record.get("kind") != subject["kind"]:
        return f"a {record.get('kind')}, not a {subject['kind']}"
    changed = "; ".join(changes(record.get("case", {}), subject["case"]))
    return changed and f"a study of another case: {changed}"
