"""The [model] table."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from apexflow.case.table import DeckTable, Table

Turbulence = Literal["laminar", "baldwin-lomax", "sa", "wilcox1988", "wilcox1998", "wilcox2006", "sst"]

_K_OMEGA = ("wilcox1988", "wilcox1998", "wilcox2006", "sst")
CLOSURES_WITH = {
    "vortex_stretching": ("wilcox1998", "wilcox2006"),
    "rotation_correction": ("sa", "sst"),
    "production": _K_OMEGA,
    "pans": _K_OMEGA,
    "production_limit": _K_OMEGA,
    "turbulence_intensity": _K_OMEGA,
    "eddy_viscosity_ratio": ("sa", *_K_OMEGA),
}


class Pans(Table):
    """The filter of partially averaged Navier-Stokes."""

    fk: float = Field(gt=0, le=1, description="The share of the turbulent kinetic energy that is modelled.")
    fe: float = Field(default=1.0, gt=0, le=1, description="The share of its dissipation; at least `fk`.")
    transport: Literal["zero", "maximum"] = Field(
        default="zero", description="How much of the modelled turbulence the resolved eddies are taken to carry."
    )
    follows_grid: bool = Field(
        default=False, description="Raises `fk`, cell by cell, to what the grid supports in the starting solution."
    )

    @model_validator(mode="after")
    def _shares_agree(self) -> Self:
        if self.fk > self.fe:
            raise ValueError("fk cannot be above fe, since the smallest eddies dissipate most; lower fk or raise fe")
        if self.follows_grid and self.fe < 1:
            raise ValueError("follows_grid lets fk rise to 1, which needs fe = 1; leave out fe")
        return self


class Model(DeckTable):
    """The equations and their closure."""

    method: Literal["finite-volume", "vortex-particles", "h-method"] = Field(
        default="finite-volume",
        description="How the flow is solved. Vortex particles are inviscid and incompressible, and need no grid. "
        "The H method is explicit and steady, and implies `euler`.",
    )
    equations: Literal["euler", "thin-layer", "navier-stokes"] = Field(
        default="navier-stokes", description="With `euler`, walls slip and no closure is used."
    )
    turbulence: Turbulence = Field(default="wilcox1988", description="The closure.")
    vortex_stretching: bool | None = Field(
        default=None, description="The vortex-stretching term. By default on in `wilcox2006` and off in `wilcox1998`."
    )
    rotation_correction: bool = Field(
        default=False, description="Rotation and curvature correction, for `sa` and `sst`."
    )
    production: Literal["vorticity", "strain", "kato-launder"] | None = Field(
        default=None, description="The rate that produces k and omega. By default `kato-launder`."
    )
    production_limit: float | None = Field(
        default=None, ge=0, description="Largest ratio of production to dissipation of k. By default 20."
    )
    turbulence_intensity: float | None = Field(
        default=None, ge=0, lt=1, description="Of the free stream, as a fraction. By default 0.00039."
    )
    eddy_viscosity_ratio: float | None = Field(
        default=None,
        ge=0,
        description="Eddy over molecular viscosity in the free stream. By default the closure's own.",
    )
    pans: Pans | None = Field(default=None, description="Makes a k-omega closure [PANS](../theory/turbulence.md#pans).")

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
        for key, closures in CLOSURES_WITH.items():
            if getattr(self, key) and self.turbulence not in closures:
                raise ValueError(f"{key} applies to {', '.join(closures)}, not to {self.turbulence}; leave it out")
        if self.pans and (not self.viscous or self.method != "finite-volume"):
            raise ValueError("pans needs viscous flow, solved by finite volumes; leave it out")
        return self

    def deck_values(self) -> dict[str, Any]:
        return super().deck_values() | {"turbulence": self.closure}
