"""The [numerics] table."""

from typing import Any, Literal, Self

from pydantic import model_validator

from apexflow.case.table import DeckTable, key
from apexflow.catalog import FLUXES, LIMITERS, RECONSTRUCTIONS, names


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
    limiter: bool | str = key(
        "With `true`, `muscl` is limited at shocks only, and `central` has its second-order dissipation. "
        "A name chooses a limiter for `muscl` that acts everywhere.",
        default=True,
        choices=LIMITERS,
        in_deck=False,
    )
    turbulence_order: int | None = key(
        "The order of the upwind convection of the closure's variables. By default it is 1.", default=None, ge=1, le=2
    )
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

    class DeckOnly:
        limiter: bool = key("Whether the scheme is limited at all.", default=True)
        limiter_name: str = key("The limiter of `muscl`.", default="shocks", choices=("shocks", *LIMITERS))

    def deck_values(self) -> dict[str, Any]:
        named = {"limiter_name": self.limiter} if isinstance(self.limiter, str) else {}
        return super().deck_values() | {"limiter": bool(self.limiter)} | named

    @model_validator(mode="after")
    def _reconstruction_suits_flux(self) -> Self:
        upwind = names(flux for flux in FLUXES if flux.reconstructs)
        if self.flux not in upwind and self.reconstruction != Numerics.model_fields["reconstruction"].default:
            raise ValueError(
                f"{self.reconstruction} is for the {' or '.join(map(str.capitalize, upwind))} flux; "
                f'leave it out with flux = "{self.flux}"'
            )
        limited = names(scheme for scheme in RECONSTRUCTIONS if scheme.limited)
        if isinstance(self.limiter, str) and (self.flux not in upwind or self.reconstruction not in limited):
            raise ValueError(f'limiter = "{self.limiter}" is for {" or ".join(limited)}; leave it out with this scheme')
        return self
