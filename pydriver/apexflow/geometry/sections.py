"""Streamwise sections of unit chord, as a half-thickness about a mean line."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from apexflow.arrays import Array
from apexflow.geometry import ordinates
from apexflow.geometry.contour import Contour

Curve = Callable[[Array], Array]

TABLES = {"naca64a006": ordinates.NACA_64A006, "onerad": ordinates.ONERA_D}
FOUR_DIGIT = re.compile(r"naca(\d)(\d)(\d\d)")
SHARPENED_LENGTH = 0.15
ELLIPSE_EXTENT = 0.95  # of a sharpened ellipse, over the distance to its edge


@dataclass(frozen=True)
class Section:
    """Both curves take x from 0 to 1, and the half-thickness is zero at both ends."""

    half_thickness: Curve
    camber: Curve = np.zeros_like
    # The very tip of a round nose through a file's points follows their round-off, so it is judged from further aft.
    has_fitted_nose: bool = False
    warnings: tuple[str, ...] = ()  # about its file

    @property
    def thickness(self) -> float:
        return 2.0 * float(self.half_thickness(np.linspace(0.0, 1.0, 2001)).max())

    @property
    def nose_radius(self) -> float:
        """Next to nothing for a sharp nose."""
        x = 1.0e-3 if self.has_fitted_nose else 1.0e-6
        return float(self.half_thickness(np.array([x]))[0] ** 2 / (2.0 * x))

    @property
    def is_round(self) -> bool:
        near, far = self.half_thickness(np.array([1.0e-4, 1.0e-2]))
        return self.has_fitted_nose or bool(near > 0.04 * far)  # a parabola gives 0.1 and a wedge 0.01

    def scaled(self, thickness: float) -> "Section":
        factor = thickness / self.thickness
        return replace(self, half_thickness=lambda x: factor * self.half_thickness(x))

    def sharpened(self) -> "Section":
        """The nose drawn to a wedge; the rest is unchanged."""

        def half_thickness(x: Array) -> Array:
            along = np.minimum(x / SHARPENED_LENGTH, 1.0)
            return self.half_thickness(x) * np.sqrt(along * (2.0 - along))

        def camber(x: Array) -> Array:
            """Straight at the front, where the mean of a round nose's two sides can curl."""
            straight = np.maximum(x, 0.2 * SHARPENED_LENGTH)
            return self.camber(straight) * x / straight

        return Section(half_thickness, camber)


def ellipse(position: Array, sharp: bool) -> Array:
    """Unit height over -1 to 1. A sharp one is a shorter ellipse, continued along its tangents to the ends."""
    position = np.minimum(np.abs(position), 1.0)
    if not sharp:
        return np.sqrt(1.0 - position**2)
    tangent = ELLIPSE_EXTENT**2
    curved = np.sqrt(1.0 - np.minimum(position, tangent) ** 2 / tangent)
    return curved * np.minimum((1.0 - position) / (1.0 - tangent), 1.0)


def biconvex(thickness: float) -> Section:
    """Two parabolic arcs."""
    return Section(lambda x: 2.0 * thickness * x * (1.0 - x))


def four_digit(camber: float, position: float, thickness: float) -> Section:
    """Jacobs, Ward and Pinkerton (NACA Report 460), with the last coefficient that closes the trailing edge."""

    def half_thickness(x: Array) -> Array:
        shape = 0.2969 * np.sqrt(x) + x * (-0.1260 + x * (-0.3516 + x * (0.2843 - 0.1036 * x)))
        return np.where(x < 1.0, 5.0 * thickness * shape, 0.0)

    if camber == 0.0:
        return Section(half_thickness)

    def contour(root: Array) -> Array:
        """Against the square root of x, which is negative on the lower surface."""
        x = root**2
        factor = camber / np.where(x < position, position, 1.0 - position) ** 2
        slope = np.arctan(2.0 * factor * (position - x))
        half = np.sign(root) * half_thickness(x)
        return np.column_stack([x - half * np.sin(slope), camber - factor * (x - position) ** 2 + half * np.cos(slope)])

    near_nose = np.linspace(0.0, 0.2, 20001)
    nose = near_nose[contour(near_nose)[:, 0].argmin()]
    upper, lower = (contour(np.linspace(nose, end, 121)) for end in (1.0, -1.0))
    if np.diff(lower[:, 0]).min() <= 0.0 or np.diff(upper[:, 0]).min() <= 0.0:
        raise ValueError("this NACA section doubles back on itself; use less camber or thickness")
    return from_surfaces(upper, lower)


def from_surfaces(upper: Array, lower: Array) -> Section:
    """From (x, z) rows with x rising, which start at the true nose: the foremost point of the curve itself."""
    upper, lower = _on_unit_chord(upper, lower)
    symmetric = np.array_equal(upper, lower * (1.0, -1.0))
    if is_polygon(upper) and is_polygon(lower):
        return _closed(lambda x: (np.interp(x, *upper.T), np.interp(x, *lower.T)), upper, lower, symmetric)
    spline = CubicSpline(*_against_root(upper, lower))
    return _closed(lambda x: (spline(np.sqrt(x)), spline(-np.sqrt(x))), upper, lower, symmetric)


def from_contour(contour: Contour, symmetric: bool) -> Section:
    """The origin is the foremost point of the curve, which may lie between two points of its file."""
    upper, lower = _on_unit_chord(contour.upper, contour.lower)
    curve = PchipInterpolator(*_against_root(upper, lower))
    section = _closed(lambda x: (curve(np.sqrt(x)), curve(-np.sqrt(x))), upper, lower, symmetric)
    return replace(section, has_fitted_nose=contour.nose_turn > 0.0)


def _on_unit_chord(upper: Array, lower: Array) -> tuple[Array, Array]:
    nose, chord = upper[0], max(upper[-1, 0], lower[-1, 0]) - upper[0, 0]
    upper, lower = ((side - nose) / (side[-1, 0] - nose[0], chord) for side in (upper, lower))
    return upper, lower


def _against_root(upper: Array, lower: Array) -> tuple[Array, Array]:
    """Against the signed root of x, a round nose is as smooth as the rest."""
    root = np.concatenate([-np.sqrt(lower[:0:-1, 0]), np.sqrt(upper[:, 0])])
    return root, np.concatenate([lower[:0:-1, 1], upper[:, 1]])


def _closed(heights: Callable[[Array], tuple[Array, Array]], upper: Array, lower: Array, symmetric: bool) -> Section:
    """`heights` gives the top and the bottom. A blunt base is closed by thinning the rear."""
    base = 0.5 * (upper[-1, 1] - lower[-1, 1])

    def half_thickness(x: Array) -> Array:
        top, bottom = heights(x)
        return np.where((x > 0.0) & (x < 1.0), np.maximum(0.5 * (top - bottom) - base * x**8, 0.0), 0.0)

    return Section(half_thickness) if symmetric else Section(half_thickness, lambda x: 0.5 * np.add(*heights(x)))


def is_polygon(side: Array) -> bool:
    """Wedges and hexagons are given by their corners, which a spline would round."""
    step = np.diff(side, axis=0)
    turns = np.abs(np.diff(np.arctan2(step[:, 1], step[:, 0])))
    return len(side) < 5 or int(np.count_nonzero(turns > 1.0e-3)) <= 2


def compact(name: str) -> str:
    """`NACA 64A006` and `naca-64a006` are the same name."""
    return re.sub(r"[\s_-]", "", name).lower()


def named_section(name: str) -> Section | None:
    """The published section of that name, if there is one."""
    name = compact(name)
    if name in TABLES:
        upper = np.array(TABLES[name], dtype=float)
        return from_surfaces(upper, upper * (1.0, -1.0))
    if match := FOUR_DIGIT.fullmatch(name):
        camber, position, thickness = (int(digits) for digits in match.groups())
        if thickness > 0 and (camber == 0 or position > 0):
            return four_digit(camber / 100.0, position / 10.0, thickness / 100.0)
    return None
