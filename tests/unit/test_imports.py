"""The folders of the source depend on one another in one direction only."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "pydriver" / "apexflow"
# From the bottom up: each may import only those before it. docs/developer/architecture.md gives their jobs.
PYTHON_ORDER = (
    *("errors", "arrays", "statuses", "catalog", "text", "geometry", "grid", "formats", "case", "interference"),
    *("analysis", "report", "_native", "run", "studies", "__init__", "cli", "__main__"),
)


def python_modules():
    """The syntax tree of each module, by its dotted name."""
    paths = (path for path in PACKAGE.rglob("*.py") if "_native" not in path.parts)
    return {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): ast.parse(path.read_text()) for path in paths
    }


def imported(node, module, with_types=True):
    """The dotted names that a module imports: at its top, in a function, or by a literal given to import_module."""
    if not with_types and isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = ".".join(filter(None, [*module.split(".")[: -node.level], node.module]))
        yield from (f"{base}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
        yield from (argument.value for argument in node.args[:1] if isinstance(argument, ast.Constant))
    for child in ast.iter_child_nodes(node):
        yield from imported(child, module, with_types)


def python_folder(name):
    """A name that the package itself gives, such as apexflow.Case, belongs to its __init__."""
    folder = [*name.split("."), ""][1]
    return folder if folder in PYTHON_ORDER else "__init__"


def upward_imports(modules):
    return [
        f"{module} imports {name}"
        for module, tree in modules.items()
        for name in imported(tree, module)
        if name.split(".")[0] == "apexflow"
        and PYTHON_ORDER.index(python_folder(name)) > PYTHON_ORDER.index(python_folder(module))
    ]


def test_python_folders_import_only_those_below_them():
    modules = python_modules()
    assert {name.split(".")[1] for name in modules} | {"_native"} == set(PYTHON_ORDER)
    assert upward_imports(modules) == []


@pytest.mark.parametrize(
    "text",
    [
        "import apexflow",
        "import apexflow.run.deck",
        "from apexflow import Case",
        "from apexflow import formats",
        "from ..formats.load import load_grid",
        "def late():\n    from apexflow.case.schema import Case",
        "if TYPE_CHECKING:\n    from apexflow.case.schema import Case",
        "importlib.import_module('apexflow.report.page')",
    ],
)
def test_every_form_of_upward_import_is_seen(text):
    assert len(upward_imports({"apexflow.grid.model": ast.parse(text)})) == 1
    assert upward_imports({"apexflow.cli.app": ast.parse(text)}) == []


def loaded_by(name, importer):
    """An import also runs the __init__ of each package on its way, except those that hold the importer."""
    parts = name.split(".")
    packages = (".".join(parts[:count]) + "." for count in range(1, len(parts) + 1))
    initializers = [f"{package}__init__" for package in packages if not importer.startswith(package)]
    return [name, name.rpartition(".")[0], *initializers]


def test_python_modules_make_no_circle_when_they_load():
    modules = python_modules()
    names = {module: list(imported(tree, module, with_types=False)) for module, tree in modules.items()}
    needs = {
        module: {loaded for name in found for loaded in loaded_by(name, module)} & set(modules)
        for module, found in names.items()
    }
    order = list(TopologicalSorter(needs).static_order())
    assert order.index("apexflow.errors") < order.index("apexflow.case.schema") < order.index("apexflow.cli.grids")


FORTRAN = Path(__file__).parents[2] / "fortran"
FORTRAN_ORDER = (
    *("base", "parallel", "io", "mesh", "physics", "discretization", "linear", "nonlinear", "time", "motion"),
    *("monitors", "methods", "run", "solver.f90", "command", "api.f90", "main.f90"),
)


def fortran_files():
    """The text of each file, by its folder and its name."""
    paths = [*FORTRAN.rglob("*.f90"), *FORTRAN.rglob("*.f90.in")]
    return {(path.relative_to(FORTRAN).parts[0], path.name): path.read_text() for path in paths}


def upward_uses(files):
    # The module of the catalog is generated in the build.
    homes = {"apexflow_catalog": "discretization"} | {
        module: folder for (folder, _), text in files.items() for module in re.findall(r"(?m)^module (\w+)", text)
    }
    return [
        f"{folder}/{name} uses {module}"
        for (folder, name), text in files.items()
        for module in re.findall(r"(?mi)^\s*use\b[\s:]*(apexflow_\w+)", text)
        if FORTRAN_ORDER.index(homes[module]) > FORTRAN_ORDER.index(folder)
    ]


def test_fortran_folders_use_only_those_below_them():
    files = fortran_files()
    assert {folder for folder, _ in files} == set(FORTRAN_ORDER)
    assert upward_uses(files) == []
    assert len(upward_uses(files | {("mesh", "new.f90"): "  use apexflow_problem, only: problem_t"})) == 1
