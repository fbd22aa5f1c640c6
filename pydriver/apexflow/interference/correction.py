"""From a signature to the upwash and the dynamic pressure at the wing, and to corrected loads."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy.interpolate import BarycentricInterpolator

from apexflow.geometry.planform import Planform
from apexflow.grid.model import Array
from apexflow.grid.tunnel import Point, Section, pitched
from apexflow.interference.camber import load_slopes
from apexflow.interference.images import upwash_factor
from apexflow.interference.resimulation import resimulated_velocity
from apexflow.interference.signature import Complex, Signature, Walls
from apexflow.interference.wall_sheet import interference_velocity

Columns = dict[str, Array]
LOADS = ("CL", "CD", "Cm")


@dataclass(frozen=True)
class Model:
    """A wing in its tunnel. At `alpha` the section's centre is on the axis; from there it pitches about `pivot`."""

    shape: Planform
    section: Section
    pivot: Point
    alpha: float
    reference: Mapping[str, Any]  # area, chord, moment_center and half_model

    @property
    def area(self) -> float:
        """The reference area of both sides."""
        return float(self.reference["area"] * (2.0 if self.reference["half_model"] else 1.0))

    @property
    def walls(self) -> Walls:
        return Walls(self.section.width, self.section.height)

    def in_tunnel(self, points: Array, pitch: float = 0.0) -> Array:
        """From the wing's axes to those of the signature."""
        turned = pitched(pitched(points, pitch, self.pivot), self.alpha, self.section.center)
        return turned - (0.0, 0.0, self.section.center[2])

    def samples(self) -> tuple[Array, Array]:
        """Gauss's points on the starboard side, and the fraction of its area that each stands for."""
        nodes, weights = legendre.leggauss(3)
        fraction = 0.5 * (nodes + 1.0)
        y = self.shape.semi_span * fraction
        x = self.shape.leading_edge(y) + fraction[:, None] * self.shape.chord(y)
        areas = np.outer(weights, weights * self.shape.chord(y)).ravel()
        return np.column_stack([x.ravel(), np.tile(y, 3), np.zeros(9)]), areas / areas.sum()


def corrections(signature: Signature, model: Model, alpha: Array, times: Array) -> Columns:
    """`delta_alpha` and `q_ratio` at each instant, and those that Lee takes from the re-simulation as it is.

    `curvature` is the rise of the upwash along the wing, in degrees per root chord. An oscillation also has
    `upwash_rate`, its rise in time, in degrees per root chord that the stream travels.
    """
    columns = {}
    for prefix, field in (("", interference_velocity), ("resimulated_", resimulated_velocity)):
        phases = signature.phases(times)
        series = phases[..., None] * _over_wing(field, signature, model, alpha)
        u, w, rise = series.sum(axis=1).real.T
        upstream_cp, upstream_speed = (
            (phases * terms).sum(axis=1).real for terms in (signature.upstream_cp, signature.upstream_speed)
        )
        speed, density = 1.0 + upstream_speed + u, 1.0 + signature.mach**2 * (0.5 * upstream_cp - u)
        columns[f"{prefix}delta_alpha"] = np.degrees(np.arctan2(w, speed))
        columns[f"{prefix}q_ratio"] = density * (speed**2 + w**2)
        columns.setdefault("curvature", np.degrees(rise / speed))
        if signature.frequency:
            rate = (series[..., 1] @ (1j * signature.frequency * np.arange(phases.shape[1]))).real
            columns.setdefault("upwash_rate", np.degrees(rate / speed))
    return columns


def corrected(loads: Mapping[str, Array], found: Columns, model: Model, mach: float) -> Columns:
    """The loads, their corrections, the corrected loads and the classical corrections.

    Lift and drag are turned onto the corrected stream, and lose what its curvature gave. Cm may be missing.
    """
    turn, q_ratio = np.radians(found["delta_alpha"]), found["q_ratio"]
    lift, drag = loads["CL"], loads["CD"]
    normal, moment = _camber_loads(model, mach, found)
    incidence = np.radians(loads["alpha"]) + turn
    columns = {name: loads[name] for name in ("time", "alpha", *LOADS) if name in loads}
    columns |= {"delta_alpha": found["delta_alpha"], "q_ratio": q_ratio}
    columns["corrected_alpha"] = loads["alpha"] + found["delta_alpha"]
    columns["corrected_CL"] = (lift * np.cos(turn) - drag * np.sin(turn)) / q_ratio - normal * np.cos(incidence)
    columns["corrected_CD"] = (drag * np.cos(turn) + lift * np.sin(turn)) / q_ratio - normal * np.sin(incidence)
    if "Cm" in loads:
        columns["corrected_Cm"] = loads["Cm"] / q_ratio - moment
    walls = model.walls
    area_ratio = model.area / (walls.width * walls.height)
    # The vortices of an elliptic load roll up at pi / 4 of the span.
    factor = upwash_factor(walls, 0.5 * np.pi * model.shape.semi_span)
    blockage = 0.25 * area_ratio * drag * (1.0 + 0.4 * mach**2) / (1.0 - mach**2)
    classical = {
        "classical_delta_alpha": np.degrees(factor * area_ratio * lift),
        "classical_q_ratio": 1.0 + (2.0 - mach**2) * blockage,
    }
    return columns | found | classical


def _camber_loads(model: Model, mach: float, found: Columns) -> tuple[Array, Array]:
    """The normal force and moment that the wing would not have in free air at the corrected angle.

    A curved stream acts as camber (Glauert 1933). An upwash that rises in time lacks the rate of pitch which the same
    rise in the wing's angle would bring.
    """
    curvature, rate = np.radians(found["curvature"]), np.radians(found.get("upwash_rate", 0.0))
    points, weights = model.samples()
    upwash = np.array([rate * model.pivot[0] - curvature * (weights @ points[:, 0]), curvature - rate])
    normal, nose_down = load_slopes(model.shape, mach) @ upwash * (model.shape.area / model.area)
    return normal, (normal * model.reference["moment_center"][0] - nose_down) / model.reference["chord"]


def signature_warnings(signature: Signature) -> list[str]:
    found = []
    walls = signature.walls
    if (wave := signature.frequency * signature.mach * signature.stretch * walls.height) > 0.5:
        found.append(
            f"The oscillation is at {wave / np.pi:.0%} of the tunnel's first acoustic resonance. The wall corrections "
            "leave out sound waves, so their oscillating part is uncertain."
        )
    if signature.mach > 0.7:
        found.append("The wall corrections come from linear theory, which fails if supersonic flow nears the walls.")
    return found


def _over_wing(
    field: Callable[[Signature, Array], Complex], signature: Signature, model: Model, alpha: Array
) -> Complex:
    """The means of u, w and dw/dx as (instant, term, 3), from those with the wing at a few angles."""
    points, weights = model.samples()
    angles = np.unique(alpha.min() + np.ptp(alpha) * np.array([0.0, 0.25, 0.75, 1.0]))
    placed = np.vstack([model.in_tunnel(points, angle - model.alpha) for angle in angles])
    u, _, w = field(signature, placed).reshape(-1, len(angles), len(points), 3).transpose(3, 1, 0, 2)
    arms = points[:, 0] - weights @ points[:, 0]
    means = np.stack([u @ weights, w @ weights, w @ (weights * arms) / (weights @ arms**2)], axis=-1)
    return BarycentricInterpolator(angles, means)(alpha) if len(angles) > 1 else means.repeat(len(alpha), axis=0)
