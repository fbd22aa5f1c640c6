"""What map files and CGNS files call their boundary conditions."""

import re

from apexflow.catalog import BOUNDARY_TYPES
from apexflow.grid.complete import JOINED

UNKNOWN = "unknown: "  # starts the type of a range that the user must cover with a [[boundary]] table

# What other programs call a type, beyond the names that the catalog gives it.
# Names are in lower case without separators. The numbers are FUN3D's codes for the same conditions.
NAMES = {
    "wall": "wall viscous viscoussolid viscouswall noslip noslipwall adiabaticwall wallviscous wallviscousheatflux "
    "wallviscousisothermal 4000",
    "slip-wall": "slipwall slip tangency inviscid inviscidwall inviscidsolid eulerwall wallinviscid 3000",
    "symmetry": "symmetry symmetryplane sym 6021 6022 6023 6661 6662 6663 "
    + " ".join(f"symmetry{axis}{kind}" for axis in "xyz123" for kind in ("", "strong", "weak"))
    + " symx symy symz",
    "farfield": "farfield farfieldriem farfieldroe riemann freestream inflowsupersonic supersonicinflow 5000 5025 5050",
    "inflow": "inflow inlet subsonicinflowpt subsonicinflow inflowsubsonic tunnelinflow 7011",
    "outflow": "outflow outlet backpressure subsonicoutflowp0 subsonicoutflow outflowsubsonic tunneloutflow 5051 7012",
    "extrapolate": "extrapolate extrapolation farfieldextr outflowsupersonic supersonicoutflow 5026",
    "periodic": "periodic 6100",
    "collapsed": "collapsed pole poledir1 poledir2 frontpole backpole singular axis singularaxis degenerateline "
    "degeneratepoint symmetrypolar",
    JOINED: "onetoone 1to1",
}


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower()).removeprefix("bc")


_LISTED = [kind for kind in BOUNDARY_TYPES if kind.in_case_file]
# Several types may be written under one standard name, which is then read as NAMES has it.
TYPES = (
    {plain_name(name): kind.name for kind in _LISTED for name in (kind.cgns, kind.neutral_map) if name}
    | {name: kind for kind, names in NAMES.items() for name in names.split()}
    | {plain_name(kind.name): kind.name for kind in _LISTED}
)


def type_named(name: str) -> str | None:
    return TYPES.get(plain_name(name))
