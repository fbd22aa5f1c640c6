"""Digests of all that decides the result of a run: the code that solves it, its case and its input files."""

import hashlib
import json
from pathlib import Path

import numpy
import scipy

import apexflow
from apexflow.run.native import executable

PACKAGE = Path(apexflow.__file__).parent


def source_digest():
    """Of the package as it is imported, with its compiled core. A checkout may be newer than what was built from it."""
    files = sorted(path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".so"))
    modules = {str(path.relative_to(PACKAGE)): path for path in files}
    return digest([modules, executable(), numpy.__version__, scipy.__version__])


def case_digest(case):
    maps = sorted(case.grid.file.parent.glob("*.nmf")) if case.grid.file else []  # one beside a grid is read unasked
    return digest([case.model_dump(), maps])


def digest(value):
    return hashlib.sha256(json.dumps(_with_contents(value), sort_keys=True).encode()).hexdigest()


def _with_contents(value):
    """A file stands for its bytes, and a run folder for its solution, wherever they lie."""
    if isinstance(value, dict):
        return {key: _with_contents(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_contents(item) for item in value]
    if isinstance(value, Path) or (isinstance(value, str) and value.startswith("/") and Path(value).exists()):
        path = Path(value) / "solution.h5" if Path(value).is_dir() else Path(value)
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return value
