"""Turns the catalog into Fortran. It needs only Python's standard library.

    catalog.py CATALOG           prints the source file of each entry
    catalog.py CATALOG OUTPUT    writes the module that looks the entries up by name

The entry "slip-wall" is the type slip_wall_t of the module apexflow_slip_wall, in the file slip_wall.f90.
"""

import runpy
import sys
from pathlib import Path
from typing import Any

# For each list of the catalog: the abstract type of its entries, and their folder.
FAMILIES = {
    "BOUNDARY_TYPES": ("boundary_condition", "boundaries"),
    "FLUXES": ("flux", "fluxes"),
    "RECONSTRUCTIONS": ("reconstruction", "reconstructions"),
    "CLOSURES": ("closure", "../physics/turbulence"),
}

TRAITS = {
    "body": ["impermeable", "loaded"],
    "enclosure": ["impermeable", "mirror", "enclosure"],
    "mirror": ["impermeable", "mirror"],
    "open": [],
    "degenerate": ["collapsed"],
}


def stem(entry: Any) -> str:
    return entry.source or entry.name.replace("-", "_")


def traits(entry: Any) -> list[str]:
    return [*TRAITS[entry.kind], *(["no_slip"] if entry.no_slip else [])]


def constructor(family: str, entries: list[Any]) -> list[str]:
    lines = [
        "",
        f"  subroutine new_{family}(name, {family}, error)",
        "    character(*), intent(in) :: name",
        f"    class({family}_t), allocatable, intent(out) :: {family}",
        "    type(error_t), allocatable, intent(out) :: error",
        "",
        "    select case (name)",
    ]
    for entry in entries:
        lines += [f'    case ("{entry.name}")', f"      allocate ({stem(entry)}_t :: {family})"]
        if family == "boundary_condition":
            lines += [f"      {family}%is%{trait} = .true." for trait in traits(entry)]
    return [
        *lines,
        "    case default",
        f"""      call fail(error, bad_input, "There is no {family.replace("_", " ")} named '"//trim(name)//"'.")""",
        "    end select",
        f"  end subroutine new_{family}",
    ]


def module(catalog: dict[str, Any]) -> str:
    families = {family: catalog[name] for name, (family, _) in FAMILIES.items()}
    types = [*families, *(stem(entry) for entries in families.values() for entry in entries)]
    lines = [
        "!> The entries of pydriver/apexflow/catalog.py by name. Generated from it.",
        "module apexflow_catalog",
        "  use apexflow_errors, only: error_t, fail, bad_input",
        *(f"  use apexflow_{name}, only: {name}_t" for name in types),
        "  implicit none (type, external)",
        "  private",
        "  public :: " + ", ".join(f"new_{family}" for family in families),
        "",
        "contains",
        *(line for family, entries in families.items() for line in constructor(family, entries)),
        "end module apexflow_catalog",
    ]
    return "\n".join(lines) + "\n"


def main(path: str, output: str = "") -> None:
    catalog = runpy.run_path(path)
    if output:
        Path(output).write_text(module(catalog))
        return
    for name, (_, folder) in FAMILIES.items():
        for entry in catalog[name]:
            print(f"{folder}/{stem(entry)}.f90")


if __name__ == "__main__":
    main(*sys.argv[1:])
