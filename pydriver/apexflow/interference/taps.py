"""The whole signature from a few wall taps.

As in Hackett and Wilsden's (1975) method, forces in the tunnel are fitted to the taps. Here they only fill in the walls
between the taps, so it does not matter that many sets of forces fit alike.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from apexflow.grid.model import Array
from apexflow.interference.correction import Model
from apexflow.interference.images import force_signatures
from apexflow.interference.signature import Complex, Signature

FEWEST_TAPS, ENOUGH_TAPS = 4, 12
_NOISES = np.logspace(-3, -0.5, 11)  # over the size of the signature; the likeliest is taken


@dataclass(frozen=True)
class TapFit:
    signature: Signature
    live: NDArray[np.bool_]  # for each tap
    fitted: Complex  # (term, tap)


def fit_taps(model: Model, taps: Array, cp: Complex, mach: float, frequency: float = 0.0) -> TapFit:
    """`cp` is (term, tap), with NaN for a dead tap. A tap that contradicts all the others is taken for dead too."""
    walls, stretch = model.walls, 1.0 / np.sqrt(1.0 - mach**2)
    at_taps = _basis_signatures(model, taps, stretch)
    # The last basis signature is a level, for a reference pressure that is not that far upstream.
    at_taps = np.column_stack([at_taps, np.full(len(taps), 0.3 * np.sqrt(np.mean(at_taps**2)))])
    live = np.isfinite(cp.sum(axis=0))
    while live.sum() >= ENOUGH_TAPS - 2 and (outlier := _outlier(at_taps[live], cp[0, live].real)) is not None:
        live[np.flatnonzero(live)[outlier]] = False
    weights = np.array([at_taps[live].T @ _inverse(at_taps[live], term[live]) @ term[live] for term in cp])
    starboard, panels = np.unique(
        np.abs(walls.middles.round(9)[:, 0]) + 1j * walls.middles.round(9)[:, 1], return_inverse=True
    )
    lattice = np.stack(np.broadcast_arrays(walls.stations[:, None], starboard.real, starboard.imag), axis=-1)
    filled = weights[:, :-1] @ _basis_signatures(model, lattice.reshape(-1, 3), stretch).T
    level = weights[:, -1] * at_taps[0, -1]
    speed = np.where(np.arange(len(cp)) == 0, -0.5 * level, 0.0)
    signature = Signature(walls, filled.reshape(len(cp), len(lattice), -1)[..., panels], mach, frequency, level, speed)
    return TapFit(signature, live, weights @ at_taps.T)


def coverage_warnings(model: Model, taps: Array) -> list[str]:
    """What the live taps leave unseen."""
    walls, found = model.walls, []
    if len(taps) < ENOUGH_TAPS:
        found.append(f"{len(taps)} live taps are too few to trust the corrections: use {ENOUGH_TAPS} or more.")
    near = np.abs(taps[:, 0] - walls.middle) < 0.5 + 0.5 * walls.height
    if min((near & (side * taps[:, 2] > 0.25 * walls.height)).sum() for side in (1, -1)) < 3:
        found.append("Too few taps lie above and below the wing to fix the upwash: put three or more on each.")
    if taps[:, 0].min() > -0.4 * walls.height or taps[:, 0].max() < 1.0 + 0.4 * walls.height:
        found.append(
            "Too few taps lie ahead of the wing or behind it to fix the blockage: let them reach half a tunnel "
            "height beyond each end."
        )
    return found


def _basis_signatures(model: Model, points: Array, stretch: float) -> Array:
    """Cp of lifts on the wing, of drags on it and in its wake, and of its volume; each at a likely size."""
    shape = model.shape
    along = np.linspace(0.1, 1.0, 4)
    spans = np.minimum(along / max(shape.slope, 1.0e-6), shape.semi_span)
    on_wing = [(x, fraction * span, 0.0) for x, span in zip(along, spans, strict=True) for fraction in (0.2, 0.8)]
    wing = model.in_tunnel(np.array(on_wing))
    wake = wing[-2] + np.outer([0.3, 0.7], [1.0, 0.0, 0.0])
    lift, drag = force_signatures(model.walls, points, np.vstack([wing, wake]), stretch)
    lift[:, -2:] *= 0.2
    return np.hstack([lift, 0.5 * drag, 0.5 * (drag[:, :-2] - drag[:, 2:])])


def _inverse(basis: Array, values: Complex | Array) -> Array:
    """Of the taps' covariance, with the noise that makes these values likeliest."""
    variances, shapes = np.linalg.eigh(basis @ basis.T)
    spreads = variances + variances.mean() * _NOISES[:, None] ** 2
    misfit = (np.abs(shapes.T @ values) ** 2 / spreads).sum(axis=1) + 1.0e-300
    return (shapes / spreads[np.argmin(len(values) * np.log(misfit) + np.log(spreads).sum(axis=1))]) @ shapes.T


def _outlier(basis: Array, values: Array) -> int | None:
    """The tap that the others predict worst, if it is far outside both their scatter and the signature's detail."""
    inverse = _inverse(basis, values)
    worst = int(np.argmax(np.abs(inverse @ values) / np.sqrt(np.diag(inverse))))
    others = np.arange(len(values)) != worst
    inverse, links = _inverse(basis[others], values[others]), basis[others] @ basis[worst]
    miss = abs(values[worst] - links @ inverse @ values[others])
    scatter = np.sqrt(np.mean((inverse @ values[others] / np.diag(inverse)) ** 2))
    return worst if miss > max(6.0 * scatter, 0.05 * np.abs(values[others]).max()) else None
