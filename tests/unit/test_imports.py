"""The package's modules import one another in one direction only."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "pydriver" / "apexflow"


def imported(node):
    """The names that a module may load, at its top or in a function."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom):
        yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
    for child in ast.iter_child_nodes(node):
        yield from imported(child)


def test_imports_make_no_circle():
    files = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    needs = {name: set(imported(ast.parse(path.read_text()))) & set(files) for name, path in files.items()}
    order = list(TopologicalSorter(needs).static_order())
    assert order.index("apexflow.errors") < order.index("apexflow.case.schema") < order.index("apexflow.cli.grids")
