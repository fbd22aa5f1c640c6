"""The boundary conditions, fluxes, reconstructions and closures of the core, one a line.

The build reads this file by its path, so it imports only the standard library. Nothing depends on the order of the
entries, which is only that in which messages and the reference list them.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Entry:
    name: str  # as the user types it
    source: str = field(default="", kw_only=True)  # the stem of its Fortran file, if that is not `name`


@dataclass(frozen=True)
class BoundaryType(Entry):
    """`kind` says what lies beyond the face.

    A "body" is a solid wall that carries loads, and an "enclosure" one that carries none. A "mirror" reflects the
    flow, an "open" face lets it through, and a "degenerate" face has no area.
    """

    kind: Literal["body", "enclosure", "mirror", "open", "degenerate"] = "open"
    cgns: str = ""  # the BCType_t written to a CGNS file, if it is not BCGeneral
    neutral_map: str = ""  # the name written to a map file, if it is not `name`
    no_slip: bool = False
    keys: str = ""  # the values that it takes from its [[boundary]] table, with spaces between
    in_case_file: bool = True  # otherwise only grids and decks name it
    keeps_planar: bool = False  # on both sides of a grid one cell thick, it leaves the flow two-dimensional

    @property
    def solid(self) -> bool:
        return self.kind in ("body", "enclosure")


@dataclass(frozen=True)
class Flux(Entry):
    reconstructs: bool = True  # it takes its face values from `numerics.reconstruction`


@dataclass(frozen=True)
class Reconstruction(Entry):
    limited: bool = False  # `numerics.limiter` acts on it


@dataclass(frozen=True)
class Closure(Entry):
    variables: tuple[str, ...] = ()  # as solution.h5 names them
    keys: str = ""  # the options of [model] that it takes, with spaces between
    signed: bool = False  # its variables may be zero or negative


BOUNDARY_TYPES = (
    BoundaryType("wall", "body", "BCWallViscous", "viscous_solid", no_slip=True, keys="temperature"),
    BoundaryType("slip-wall", "body", "BCWallInviscid", "tangency", keeps_planar=True),
    BoundaryType("symmetry", "mirror", "BCSymmetryPlane", keeps_planar=True),
    BoundaryType("farfield", "open", "BCFarfield", "farfield_riem"),
    BoundaryType("inflow", "open", "BCInflowSubsonic", "subsonic_inflow_pt", keys="pressure_ratio temperature_ratio"),
    BoundaryType("outflow", "open", "BCOutflowSubsonic", "back_pressure", keys="pressure_ratio"),
    BoundaryType("extrapolate", "open", "BCExtrapolate", "farfield_extr", keeps_planar=True),
    BoundaryType("collapsed", "degenerate", "BCDegenerateLine", in_case_file=False),
    BoundaryType("riemann-inflow", "open", "BCInflowSubsonic", "farfield_riem", in_case_file=False),
    BoundaryType("tunnel-wall", "enclosure", "BCWallInviscid", "tangency", in_case_file=False),
)

FLUXES = (
    Flux("roe"),
    Flux("central", reconstructs=False),
)

RECONSTRUCTIONS = (
    Reconstruction("muscl", limited=True),
    Reconstruction("weno4"),
    Reconstruction("weno5"),
)

# Those of `muscl` that act everywhere; all but the last are in limiters.f90.
LIMITERS = ("minmod", "van-albada", "van-leer", "mc", "koren", "superbee", "vector-koren")

_K_OMEGA_KEYS = "production production_limit turbulence_intensity eddy_viscosity_ratio pans"

CLOSURES = (
    Closure("baldwin-lomax"),
    Closure(
        "sa", ("nu_tilde",), keys="eddy_viscosity_ratio rotation_correction", signed=True, source="spalart_allmaras"
    ),
    Closure("wilcox1988", ("k", "omega"), keys=_K_OMEGA_KEYS),
    Closure("wilcox1998", ("k", "omega"), keys=f"{_K_OMEGA_KEYS} vortex_stretching"),
    Closure("wilcox2006", ("k", "omega"), keys=f"{_K_OMEGA_KEYS} vortex_stretching"),
    Closure("sst", ("k", "omega"), keys=f"{_K_OMEGA_KEYS} rotation_correction"),
)


def names(entries: Iterable[Entry]) -> tuple[str, ...]:
    return tuple(entry.name for entry in entries)


def taking(key: str, entries: Iterable["BoundaryType | Closure"]) -> tuple[str, ...]:
    """The names of the entries that take a key."""
    return names(entry for entry in entries if key in entry.keys.split())


# What a [[boundary]] table may name. A periodic pair of faces reaches the core as a join.
CASE_FILE_BOUNDARIES = (*names(boundary for boundary in BOUNDARY_TYPES if boundary.in_case_file), "periodic")
BODY_WALLS = names(boundary for boundary in BOUNDARY_TYPES if boundary.kind == "body")
NO_SLIP_WALLS = names(boundary for boundary in BOUNDARY_TYPES if boundary.kind == "body" and boundary.no_slip)
OPEN_BOUNDARIES = names(boundary for boundary in BOUNDARY_TYPES if boundary.kind == "open")
