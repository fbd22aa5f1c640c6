"""The [numerics] table."""

from typing import Literal, Self

from pydantic import model_validator

from apexflow.case.table import DeckTable, key
from apexflow.catalog import FLUXES, RECONSTRUCTIONS, names


class Numerics(DeckTable):
    """The discretization. The defaults suit every shipped case."""

    flux: str = key(
        "The inviscid flux. `roe` is upwind; `central` has second- and fourth-order dissipation.",
        default="roe",
        choices=names(FLUXES),
    )
    reconstruction: str = key(
        "How face values are found for an upwind flux.", default="muscl", choices=names(RECONSTRUCTIONS)
    )
    implicit: Literal["multigrid", "beam-warming"] = key(
        "How each implicit step is solved. The block-tridiagonal factorization of Beam and Warming "
        "gives the same answer, more slowly.",
        default="multigrid",
        changes_answer=False,
    )
    limiter: bool = key("Limit `muscl` at shocks, or add the second-order dissipation of `central`.", default=True)
    point_vortex: bool | None = key(
        "Give the far field of a steady, subsonic airfoil the circulation of its lift, so that it may be nearer. "
        "By default it is off.",
        default=None,
    )
    cfl: float | None = key(
        "The CFL number. By default, and with 0, the solver chooses and adapts it.",
        default=None,
        ge=0,
        changes_answer=False,
    )

    @model_validator(mode="after")
    def _reconstruction_suits_flux(self) -> Self:
        upwind = names(flux for flux in FLUXES if flux.reconstructs)
        if self.flux not in upwind and self.reconstruction != Numerics.model_fields["reconstruction"].default:
            raise ValueError(
                f"{self.reconstruction} is for the {' or '.join(map(str.capitalize, upwind))} flux; "
                f'leave it out with flux = "{self.flux}"'
            )
        return self
