"""The [model] table."""

from typing import Any, Literal, Self

from pydantic import model_validator

from apexflow.case.table import DeckTable, key
from apexflow.catalog import CLOSURES, names, taking

# The options that only some closures take, each with the names of those.
CLOSURES_WITH = {option: taking(option, CLOSURES) for closure in CLOSURES for option in closure.keys.split()}


class Pans(DeckTable):
    """The filter of partially averaged Navier-Stokes."""

    fk: float = key("The fraction of the turbulent kinetic energy that is modelled.", gt=0, le=1)
    fe: float = key(
        "The fraction of its dissipation that is modelled, which is at least `fk`.", default=1.0, gt=0, le=1
    )
    transport: Literal["zero", "maximum"] = key(
        "How much of the modelled turbulence the resolved eddies are taken to carry.", default="zero"
    )
    follows_grid: bool = key(
        "Raise `fk`, cell by cell, to what the grid supports in the starting solution.", default=False
    )

    @model_validator(mode="after")
    def _fractions_agree(self) -> Self:
        if self.fk > self.fe:
            raise ValueError("fk cannot be above fe, since the smallest eddies dissipate most; lower fk or raise fe")
        if self.follows_grid and self.fe < 1:
            raise ValueError("follows_grid lets fk rise to 1, which needs fe = 1; leave out fe")
        return self


class Model(DeckTable):
    """The equations and their closure."""

    method: Literal["finite-volume", "vortex-particles", "h-method"] = key(
        "How the flow is solved. Vortex particles are inviscid and incompressible, and need no grid. "
        "The H method is explicit and steady, and implies `euler`.",
        default="finite-volume",
    )
    equations: Literal["euler", "thin-layer", "navier-stokes"] = key(
        "The governing equations. With `euler`, walls slip and no closure is used.",
        default="navier-stokes",
        ignored_with={"method": "vortex-particles"},
    )
    turbulence: str = key(
        "The [turbulence closure](../theory/turbulence.md).",
        default="wilcox1988",
        choices=("laminar", *names(CLOSURES)),
        ignored_with={"equations": "euler", "method": "vortex-particles"},
    )
    vortex_stretching: bool | None = key(
        "Include the vortex-stretching term. By default it is on in `wilcox2006` and off in `wilcox1998`.", default=None
    )
    rotation_correction: bool = key("Include the correction for rotation and curvature.", default=False)
    production: Literal["vorticity", "strain", "kato-launder"] | None = key(
        "The rate of deformation that produces k and omega. The default is `kato-launder`.",
        default=None,
        unset="kato-launder",
    )
    production_limit: float | None = key(
        "The largest ratio of the production of k to its dissipation. The default, and 0, mean 20.", default=None, ge=0
    )
    turbulence_intensity: float | None = key(
        "The turbulence intensity of the free stream, as a fraction. The default, and 0, mean 0.00039.",
        default=None,
        ge=0,
        lt=1,
    )
    eddy_viscosity_ratio: float | None = key(
        "The ratio of eddy to molecular viscosity in the free stream. The default, and 0, leave it to the closure.",
        default=None,
        ge=0,
    )
    pans: Pans | None = key(
        "An inner table that turns a k-omega closure into [PANS](../theory/turbulence.md#pans).", default=None
    )

    @property
    def viscous(self) -> bool:
        return self.equations != "euler"

    @property
    def closure(self) -> str:
        """The closure in use, which is none for the Euler equations."""
        return self.turbulence if self.viscous else "laminar"

    @property
    def turbulent(self) -> bool:
        return self.closure != "laminar"

    @model_validator(mode="before")
    @classmethod
    def _h_method_is_inviscid(cls, keys: Any) -> Any:
        is_h_method = isinstance(keys, dict) and keys.get("method") == "h-method"
        return {"equations": "euler"} | keys if is_h_method else keys

    @model_validator(mode="after")
    def _options_suit_closure(self) -> Self:
        for option, closures in CLOSURES_WITH.items():
            if getattr(self, option) and self.turbulence not in closures:
                raise ValueError(f"{option} applies to {', '.join(closures)}, not to {self.turbulence}; leave it out")
        if self.pans and (not self.viscous or self.method != "finite-volume"):
            raise ValueError("pans needs viscous flow, solved by finite volumes; leave it out")
        return self

    def deck_values(self) -> dict[str, Any]:
        return super().deck_values() | {"turbulence": self.closure}
