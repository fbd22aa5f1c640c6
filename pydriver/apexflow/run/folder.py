"""The files of a run folder, and the rules that keep results from being lost."""

import fcntl
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from apexflow.errors import InputError

DECK, GRID, CASE = "solver.nml", "grid.x", "case.json"
PANELS = "panels.txt"
HISTORY, SUMMARY, SOLUTION, REPORT = "history.csv", "summary.json", "solution.h5", "report.html"
STUDY, POLAR, REFINEMENT, PREDICTION = "study.json", "polar.csv", "refine.json", "rock.json"
# The driver holds the first for the whole of a run, and the solver the second while it solves.
DRIVER_LOCK, SOLVER_LOCK = ".driver.lock", ".lock"
_RESULTS = (SOLUTION, SUMMARY, HISTORY)
LOADS = ("CL", "CD", "CY", "CN", "Croll", "Cm", "Cyaw")


@contextmanager
def claim(folder: Path, name: str = DRIVER_LOCK) -> Iterator[None]:
    """Makes the folder and holds it against other runs. The system frees the lock however the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / name).open("w")
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another folder.") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"Another run is using {folder}. Wait for it, or choose another folder.") from None
        except OSError:
            pass  # some cluster file systems have no locks
        yield


def is_same(given: Path | None, path: Path) -> bool:
    """Whether a file that the user gave lies at `path`, by whatever name."""
    return given is not None and given.resolve() == path.resolve()


def refuse_both(restart: bool, overwrite: bool) -> None:
    if restart and overwrite:
        raise InputError("--restart keeps the earlier results and --overwrite removes them; give only one.")


def holds_results(folder: Path) -> bool:
    return any((folder / name).exists() for name in _RESULTS)


def refuse_results(folder: Path) -> None:
    if holds_results(folder):
        raise InputError(
            f"{folder} already holds results. Go on with --restart, replace them with --overwrite, "
            "or choose another folder."
        )


def refuse_study(folder: Path) -> None:
    """A run and a study would write over each other's report."""
    if (folder / STUDY).exists():
        raise InputError(f"{folder} holds a sweep or another study. Choose another folder for a single run.")


def remove_results(folder: Path) -> None:
    """Removes what a run wrote, and nothing that the user put there."""
    remove_report(folder)
    _remove_page(folder / "advice.html", folder / "advice_figures")
    for name in (*_RESULTS, "solution.xmf"):
        (folder / name).unlink(missing_ok=True)
    if tunnel := read_json(folder / CASE).get("tunnel"):
        written = ("tunnel.csv", "corrected-pitch.csv", "free-air-start.h5")
        for path in (*(folder / name for name in written), *folder.glob("phases/[1-8].h5")):
            path.unlink(missing_ok=True)
        for name in ("free-air", "free-air-corrected") if tunnel.get("free_air") else ():
            remove_results(folder / name)
    for snapshot in folder.glob(f"snapshots/{'[0-9]' * 6}.h5"):
        snapshot.unlink()


def remove_report(folder: Path) -> None:
    """A report of an earlier state, or a figure of it, would pass for that of the new results."""
    _remove_page(folder / REPORT, folder / "figures")


def _remove_page(page: Path, figures: Path) -> None:
    if page.is_file():
        for name in re.findall(r'data-figure="(\w+)"', page.read_text(encoding="utf-8", errors="replace")):
            for kind in ("png", "gif"):
                (figures / f"{name}.{kind}").unlink(missing_ok=True)
        page.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a scratch path that takes the place of `path` only once it is written in full."""
    scratch = path.with_name(f".{path.name}.new")
    try:
        yield scratch
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def read_json(path: Path) -> dict[str, Any]:
    """The object in a file that a run wrote; empty if the file is missing or cut short."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
