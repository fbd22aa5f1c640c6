"""Write a run's solution for other programs."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from apexflow.errors import InputError
from apexflow.formats.cgns_library import CgnsError
from apexflow.formats.export_cgns import write_cgns, write_cgns_surface
from apexflow.formats.export_plot3d import write_plot3d
from apexflow.formats.export_surface import write_surface
from apexflow.formats.export_vtk import write_vtk
from apexflow.formats.solution import Solution, read_solution


@dataclass(frozen=True)
class Format:
    write: Callable[[Solution, Path], None]
    default_name: str
    suffixes: tuple[str, ...]


FORMATS = {
    "cgns": Format(write_cgns, "solution.cgns", (".cgns",)),
    "cgns-surface": Format(write_cgns_surface, "surface.cgns", (".cgns",)),
    "vtk": Format(write_vtk, "solution.vtm", (".vtm", ".vtk")),
    "plot3d": Format(write_plot3d, "solution.xyz", (".xyz", ".x", ".g", ".p3d", ".q")),
    "csv": Format(write_surface, "surface.csv", (".csv",)),
}
RUN_FILES = ("solver.nml", "grid.x", "case.json", "history.csv", "summary.json", "solution.h5", "solution.xmf")


def export(
    folder: str | Path, format: str | None = None, path: str | Path | None = None, *, overwrite: bool = False
) -> Path:
    """Write the solution and return the file to open. Either of `format` and `path` follows from the other."""
    chosen = _choose(format, path)
    solution = read_solution(folder)
    run_folder = Path(folder) if Path(folder).is_dir() else Path(folder).parent
    path = run_folder if path is None else Path(path)
    if path.is_dir():
        path = path / chosen.default_name
    elif not path.suffix:
        path = path.with_suffix(chosen.suffixes[0])
    kept = {(run_folder / name).resolve() for name in RUN_FILES}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Files take their places only once all are whole.
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".export-") as scratch:
            chosen.write(solution, Path(scratch) / path.name)
            written = [file for file in Path(scratch).rglob("*") if file.is_file()]
            targets = [path.parent / file.relative_to(scratch) for file in written]
            for target in targets:
                if target.resolve() in kept:
                    raise InputError(f"{target} belongs to the run. Choose another name.")
                if target.exists() and not overwrite:
                    raise InputError(f"{target} is already there. Replace it with --overwrite, or choose another name.")
            for file, target in zip(written, targets, strict=True):
                target.parent.mkdir(exist_ok=True)
                os.replace(file, target)
    except CgnsError as error:
        raise InputError(f"{path}: cannot be written: {error}. Check the disk's free space.") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another place.") from error
    return path


def _choose(name: str | None, path: str | Path | None) -> Format:
    suffix = Path(path or "").suffix.lower()
    by_suffix = next((key for key, entry in FORMATS.items() if suffix in entry.suffixes), None)
    chosen = name.lower() if name else by_suffix
    if chosen not in FORMATS:
        problem = f"There is no export format {name!r}." if name else "Give --format, or a file whose name shows it."
        known = ", ".join(f"{key} ({entry.suffixes[0]})" for key, entry in FORMATS.items())
        raise InputError(f"{problem} The formats are {known}.")
    if by_suffix and suffix not in FORMATS[chosen].suffixes:
        raise InputError(f"{path} is named as {by_suffix}, but the format is {chosen}. Change one of them.")
    return FORMATS[chosen]
