"""Vortex flow over delta, diamond and swept wings."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from apexflow.errors import ApexflowError, ApexflowWarning, DivergedError, InputError

if TYPE_CHECKING:
    from apexflow.analysis.result import Result
    from apexflow.case.schema import Case
    from apexflow.run.given_fields import write_field
    from apexflow.run.prepare import prepare
    from apexflow.run.single import run
    from apexflow.run.solver import Solver
    from apexflow.studies.refine import refine
    from apexflow.studies.rock import predict_rock
    from apexflow.studies.sweep import sweep

__all__ = [
    "ApexflowError",
    "ApexflowWarning",
    "Case",
    "DivergedError",
    "InputError",
    "Result",
    "Solver",
    "predict_rock",
    "prepare",
    "refine",
    "run",
    "sweep",
    "write_field",
]

_HOMES = {
    "Case": "case.schema",
    "Result": "analysis.result",
    "Solver": "run.solver",
    "predict_rock": "studies.rock",
    "prepare": "run.prepare",
    "refine": "studies.refine",
    "run": "run.single",
    "sweep": "studies.sweep",
    "write_field": "run.given_fields",
}

# The first import of a subpackage binds its name here, and `run` must stay the function.
import_module("apexflow.run")
del globals()["run"]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        metadata = import_module("importlib.metadata")
        try:
            return metadata.version("apexflow")
        except metadata.PackageNotFoundError:
            return "unknown (not installed)"
    if name in _HOMES:
        return getattr(import_module(f"apexflow.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'apexflow' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
