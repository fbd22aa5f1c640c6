"""The commands that make and describe grids."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from apexflow.cli.options import Overwrite, Settings
from apexflow.errors import InputError
from apexflow.run.folder import is_same


def grid(
    case: Annotated[
        Path, typer.Argument(metavar="CASE_OR_RECIPE", help="A case, a recipe or a shipped recipe's name.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="PLOT3D, or CGNS if named so. By default NAME.x."),
    ] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the grid with its boundary conditions, its quality figures and a picture."""
    from apexflow.case.schema import Case

    loaded = Case.load_recipe(case, settings or ())
    output = output or Path(f"{case.stem}.x")
    if output.suffix.lower() in (".gz", ".vtk", ".vtm", ".png", ".nmf", ".toml"):
        raise InputError(
            f"{output}: the grid is written as plain PLOT3D or CGNS, so name it {case.stem}.x or {case.stem}.cgns."
        )
    files = {"Grid": output, "Map": output.with_suffix(".nmf"), "Picture": output.with_suffix(".png")}
    if is_cgns := output.suffix.lower() == ".cgns":
        del files["Map"]
    for file in files.values():
        if is_same(loaded.grid.file, file) or is_same(loaded.grid.map, file):
            raise InputError(f"{file} is what the case reads its grid from. Choose another name with -o.")
        if file.exists() and not overwrite:
            raise InputError(f"{file} is already there. Replace it with --overwrite, or choose another name.")

    from apexflow.formats.export_cgns import write_cgns_grid
    from apexflow.formats.neutral_map import write_map
    from apexflow.formats.plot3d import write_grid
    from apexflow.grid.picture import draw
    from apexflow.grid.quality import measure
    from apexflow.run.meshing import build_grid

    built = build_grid(loaded)
    output.parent.mkdir(parents=True, exist_ok=True)
    if is_cgns:
        write_cgns_grid(output, built)
    else:
        write_grid(output, built.blocks)
        write_map(files["Map"], built)
    draw(built, files["Picture"])
    _print_rows([*measure(built).rows(), *((label, str(file)) for label, file in files.items())])


def inspect(
    file: Annotated[Path, typer.Argument(metavar="GRID", help="A PLOT3D or CGNS file, or a case that names one.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    map_file: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="Its neutral map file, if that has another name.")
    ] = None,
    picture: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Draw the grid with its bare faces and folded cells marked: PNG, PDF or SVG."
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Show the format, blocks and bounds of a grid file, its folded cells, and the faces that need a condition."""
    from apexflow.formats.boundary_names import UNKNOWN
    from apexflow.formats.inspection import as_table, examine
    from apexflow.formats.requests import BoundaryRequest

    if picture and picture.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(
            f"{picture}: the picture is written as PNG, PDF or SVG, so give a name such as {file.stem}.png."
        )
    if picture and picture.exists() and not overwrite:
        raise InputError(f"{picture} is already there. Replace it with --overwrite, or choose another name.")
    requests = []
    if file.suffix.lower() == ".toml":
        from apexflow.case.schema import Case

        case = Case.load_recipe(file)
        if case.grid.file is None:
            raise InputError(f"{file} names no [grid] file. `apexflow grid` describes and draws a generated grid.")
        file, map_file = case.grid.file, map_file or case.grid.map
        requests = [BoundaryRequest(**boundary.model_dump()) for boundary in case.boundary]
    found = examine(file, map_file, requests)
    facts = found.facts()
    if picture:
        from apexflow.grid.marked_picture import draw_marked

        span = found.planes.span if found.planes else None
        facts["picture"] = str(draw_marked(found.grid, found.unmet(), found.folded, span, picture))
    if as_json:
        print(json.dumps(facts))
        return
    blocks, bounds = facts.pop("blocks"), facts.pop("bounds")
    conditions, bare = facts.pop("boundaries", []), facts.pop("bare", [])
    if first := facts.pop("first_folded", None):
        facts["folded_cells"] = f"{facts['folded_cells']}, the first in {first}"
    if "joins" in facts:
        facts["joins"] = len(facts["joins"]) // 2  # each is listed from both sides
    rows = [(key.replace("_", " ").capitalize(), str(value)) for key, value in facts.items()]
    rows += [(f"Block {number}", " x ".join(map(str, sizes)) + " points") for number, sizes in enumerate(blocks, 1)]
    rows += [(axis, f"{low:.6g} to {high:.6g}") for axis, (low, high) in zip("xyz", bounds, strict=False)]
    unknown = [patch for patch in conditions if patch["type"].startswith(UNKNOWN)]
    rows += [(patch["type"].capitalize(), _place(patch)) for patch in conditions if patch not in unknown]
    rows += [("Join", f"{_place(as_table(join))}, to block {join.donor}") for join in found.grid.joins]
    rows += [("Needs a condition", _place(patch)) for patch in bare]
    rows += [("Needs a condition", f"{_place(patch)}; {patch['type']}") for patch in unknown]
    _print_rows(rows)


def _place(patch: dict[str, Any]) -> str:
    ranges = [f"{axis} = {patch[axis]}" for axis in "ijk" if axis in patch]
    return ", ".join([f"block {patch['block']}", patch["face"], *ranges])


def _print_rows(rows: list[tuple[str, str]]) -> None:
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        print(f"{label:{width}}  {text}")
