"""The [wing] table."""

import difflib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from apexflow.arrays import Array
from apexflow.geometry.planform import Planform
from apexflow.geometry.sections import compact, named_section

SHAPES = {"flat": 0.0, "bevelled": 0.02, "elliptic": 0.04, "biconvex": 0.06}  # with their default thickness
SECTION_NAMES = (*SHAPES, "naca0012", "naca64a006", "onera-d")
DELTA_SWEEPS = (30.0, 87.0)
SWEPT_SWEEPS = (-45.0, 70.0)
DEFAULT_ASPECT_RATIO = 4.0


@dataclass(frozen=True)
class Reference:
    """The values that make loads into coefficients."""

    area: float
    chord: float
    span: float
    moment_center: tuple[float, float, float]


class Wing(BaseModel):
    """A wing with unit root chord and its apex at the origin. Angles are in degrees."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    planform: Literal["delta", "cropped-delta", "diamond", "swept", "airfoil"] = Field(
        default="delta", description="The shape seen from above; an airfoil is two-dimensional."
    )
    sweep: float | None = Field(
        default=None, description="The sweep of the leading edge. On a swept wing the default is 0."
    )
    trailing_sweep: float | None = Field(
        default=None,
        gt=-80.0,
        lt=80.0,
        description="The sweep of the trailing edge, positive aft. A diamond's is forward whatever its sign, and half "
        "of `sweep` by default.",
    )
    taper: float | None = Field(
        default=None,
        ge=0.0,
        le=1.0,
        description="The tip chord over the root chord. The default is 0.2 on a cropped delta, 1 on a swept wing, and "
        "otherwise 0.",
    )
    span: float | None = Field(default=None, gt=0.0, description="The span from tip to tip, in root chords.")
    aspect_ratio: float | None = Field(
        default=None,
        gt=0.0,
        description="The span squared over the area, in place of `span`. On a swept wing the default is 4.",
    )
    section: str = Field(
        default="flat",
        description="flat, bevelled, elliptic, biconvex, a NACA four-digit name such as naca2412, naca64a006, "
        "onera-d, or a coordinate file.",
    )
    thickness: float | None = Field(
        default=None,
        gt=0.0,
        le=0.4,
        description="The thickness over the chord. The default is 0.02 for a bevelled section, 0.04 for an elliptic "
        "and 0.06 for a biconvex one. Other sections are rescaled to it.",
    )
    leading_edge: Literal["sharp", "round"] | None = Field(
        default=None, description="Rounds a bevelled or elliptic section, or sharpens a round-nosed one."
    )
    bevel_angle: float = Field(
        default=30.0, ge=5.0, le=60.0, description="The included angle of a bevelled edge, normal to that edge."
    )
    bevel_side: Literal["both", "lower"] = Field(
        default="both", description="With `lower`, the top of a bevelled plate is flat."
    )

    @field_validator("section")
    @classmethod
    def _known_section(cls, section: str) -> str:
        name = compact(section).replace("beveled", "bevelled")
        if name in SHAPES:
            return name
        if named_section(name) is not None or Path(section).suffix or Path(section).name != section:
            return section
        close = difflib.get_close_matches(name, SECTION_NAMES, n=1)
        hint = f" Did you mean {close[0]!r}?" if close and not name.startswith("naca") else ""
        raise ValueError(
            f"unknown section {section!r}.{hint} Use one of {', '.join(SECTION_NAMES)}, another NACA four-digit "
            "name, or the path of a coordinate file (./NAME if it has no suffix)"
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.section == "flat" and self.thickness is not None:
            raise ValueError('a flat section has no thickness; leave it out, or use section = "bevelled"')
        if self.leading_edge == "round" and (self.section in ("flat", "biconvex") or self.bevel_side == "lower"):
            raise ValueError(
                'leading_edge = "round" needs an elliptic section, a plate bevelled on both sides, or an airfoil'
            )
        if self.section != "bevelled" and (self.bevel_side != "both" or self.bevel_angle != 30.0):
            raise ValueError('bevel_angle and bevel_side need section = "bevelled"')
        if self.planform == "airfoil":
            keys = ("sweep", "trailing_sweep", "taper", "span", "aspect_ratio")
            if given := [key for key in keys if getattr(self, key) is not None]:
                raise ValueError(f"an airfoil is two-dimensional; leave out {' and '.join(given)}")
        elif not 0.02 <= self.shape.semi_span <= 25.0:
            raise ValueError(f"the span comes to {2 * self.shape.semi_span:.3g} root chords; it must be 0.04 to 50")
        return self

    @property
    def section_file(self) -> Path | None:
        return None if self.section in SHAPES or named_section(self.section) else Path(self.section)

    @property
    def shape(self) -> Planform:
        """The planform's dimensions. An airfoil has unit span."""
        if self.planform == "airfoil":
            return Planform(0.0, 0.5, 1.0)
        if self.span is not None and self.aspect_ratio is not None:
            raise ValueError("give span or aspect_ratio, not both")
        return self._swept_shape() if self.planform == "swept" else self._delta_shape()

    def _slope(self, sweep: float, limits: tuple[float, float]) -> float:
        if not limits[0] <= sweep <= limits[1]:
            raise ValueError(
                f"sweep is {sweep:g}; on a {self.planform} wing it must be {limits[0]:g} to {limits[1]:g} degrees"
            )
        return math.tan(math.radians(sweep))

    def _delta_shape(self) -> Planform:
        if self.sweep is None:
            raise ValueError(f"a {self.planform} wing needs sweep, the angle of its leading edge in degrees")
        if self.span is not None or self.aspect_ratio is not None:
            raise ValueError(
                f"the span of a {self.planform} wing follows from sweep, trailing_sweep and taper; "
                'leave out span and aspect_ratio, or use planform = "swept"'
            )
        slope = self._slope(self.sweep, DELTA_SWEEPS)
        trailing = self.trailing_sweep or 0.0
        if self.planform == "diamond":
            trailing = -abs(0.5 * self.sweep if self.trailing_sweep is None else trailing)
        closing = slope - math.tan(math.radians(trailing))
        if closing < 0.4 * slope:
            limit = math.degrees(math.atan(0.6 * slope))
            raise ValueError(f'trailing_sweep must be below {limit:.1f} at this sweep; or use planform = "swept"')
        taper = self.taper if self.taper is not None else 0.2 if self.planform == "cropped-delta" else 0.0
        return Planform(slope, (1.0 - taper) / closing, taper)

    def _swept_shape(self) -> Planform:
        slope = self._slope(self.sweep or 0.0, SWEPT_SWEEPS)
        if self.trailing_sweep is not None:
            raise ValueError("the trailing edge of a swept wing follows from taper and span; leave out trailing_sweep")
        taper = 1.0 if self.taper is None else self.taper
        span = self.span or 0.5 * (self.aspect_ratio or DEFAULT_ASPECT_RATIO) * (1.0 + taper)
        return Planform(slope, 0.5 * span, taper)

    def outline(self, half: bool = False) -> Array:
        """The planform as a closed polygon of (x, y) rows."""
        corners = self.shape.outline()
        return np.vstack([corners, corners[:1] if half else corners[-2::-1] * (1.0, -1.0)])

    def reference(self, half: bool) -> Reference:
        """The area in the grid, the mean aerodynamic chord and its quarter point, and the full span."""
        shape = self.shape
        area = 0.5 * shape.area if half and self.planform != "airfoil" else shape.area
        return Reference(area, shape.mean_chord, 2.0 * shape.semi_span, (shape.quarter_chord, 0.0, 0.0))
