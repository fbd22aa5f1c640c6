"""Section coordinate files: Selig, Lednicer, or the upper surface of a symmetric section."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from apexflow.arrays import Array
from apexflow.errors import InputError
from apexflow.geometry.contour import Contour, contour_through
from apexflow.geometry.section_text import extents, points_in, read_lines, refuse_unread_side
from apexflow.geometry.sections import Section, from_contour, from_surfaces, is_polygon

LAYOUTS = "List x and z from the trailing edge round the nose and back (Selig), or each side from the nose (Lednicer)."
THICKEST = 0.405  # what rounds to 40%
TAIL_LENGTH = 0.02  # of the chord: both surfaces end within it
LARGEST_NOSE_TURN = 60.0  # degrees between neighbouring chords


@dataclass(frozen=True)
class Surfaces:
    """The points of a file as (x, z) rows. Each side starts at its own foremost point, and x does not fall."""

    upper: Array
    lower: Array
    between: Array  # the points that a side lists before its foremost one
    mirrored: bool = False

    @property
    def points(self) -> Array:
        return np.vstack([self.upper, self.lower, self.between])

    @property
    def chord(self) -> float:
        return float(np.ptp(self.points[:, 0]))

    def from_one_nose(self) -> tuple[Array, Array]:
        """With x rising, from the middle of the foremost points."""
        points = self.points
        front = np.unique(points[points[:, 0] == points[:, 0].min()], axis=0)
        nose = (front[0, 0], front[:, 1].mean())
        upper, lower = (np.vstack([nose, _rising(side[side[:, 0] > nose[0]])]) for side in (self.upper, self.lower))
        return upper, lower

    def contour(self) -> Contour:
        """The sides start from the highest and the lowest of the foremost points."""
        points = np.vstack([self.upper, self.lower])
        x = points[:, 0].min()
        front = points[points[:, 0] == x, 1]
        sides = []
        for side, z in ((self.upper, front.max()), (self.lower, front.min())):
            rows = np.vstack([(x, z), self.between[self.between[:, 0] < side[0, 0]], side])
            sides.append(_rising(rows[np.argsort(rows[:, 0], kind="stable")]))
        upper, lower = sides
        return contour_through(_to_the_tail(upper, lower, np.maximum), _to_the_tail(lower, upper, np.minimum))


def read_section(path: Path) -> Section:
    """The chord may have any length and position; the section is not rotated."""
    surfaces = read_surfaces(path)
    corners = surfaces.from_one_nose()
    if all(map(is_polygon, corners)):
        return from_surfaces(*corners)
    contour = surfaces.contour()
    section = from_contour(contour, symmetric=np.array_equal(corners[0], corners[1] * (1.0, -1.0)))
    return replace(section, warnings=tuple(f"{path}: {text}" for text in _warnings(surfaces, contour, section)))


def read_surfaces(path: Path) -> Surfaces:
    """The points end at the first text where they make a closed section, so a note may hold numbers too."""
    lines = read_lines(path)
    *shorter, whole = extents(lines)
    for extent in shorter:
        with suppress(InputError):
            surfaces = _checked(path, _surfaces(path, *points_in(path, lines, extent)))
            if _is_closed(surfaces):
                return surfaces
    surfaces = _surfaces(path, *points_in(path, lines, whole))
    if surfaces.mirrored:
        refuse_unread_side(path, lines)
    return _checked(path, surfaces)


def _is_closed(surfaces: Surfaces) -> bool:
    ends = np.abs(surfaces.upper[[0, -1], 0] - surfaces.lower[[0, -1], 0])
    last_step = min(side[-1, 0] - side[-2, 0] for side in (surfaces.upper, surfaces.lower))
    return not surfaces.mirrored and ends[0] < TAIL_LENGTH * surfaces.chord and ends[1] < 0.3 * last_step


def _warnings(surfaces: Surfaces, contour: Contour, section: Section) -> Iterator[str]:
    if contour.nose_turn > LARGEST_NOSE_TURN:
        yield (
            f"the points are too sparse to define the nose: the outline turns by {contour.nose_turn:.0f} degrees at "
            "one of them. The nose's shape is a guess, so the suction peak, the drag and the stall may be off. "
            f"Give more points there, until it turns by less than {LARGEST_NOSE_TURN:g}."
        )
    front, back = section.half_thickness(np.array([0.01, 0.99]))
    if 3.0 * front < back and Section(lambda x: section.half_thickness(1.0 - x)).is_round:
        yield "the section is sharp at its least x and round at its greatest. Unless it flies tail first, reverse x."
    if section.thickness < 0.005:
        yield f"the section is only {section.thickness:.2%} thick. Check that x and z are in the same unit."
    short, tail = sorted(side[-1, 0] for side in (surfaces.upper, surfaces.lower))
    if tail - short > 0.25 * TAIL_LENGTH * surfaces.chord:
        yield f"one surface ends at x = {short:g}, and is continued straight to {tail:g}. Check its last point."
    for side in (surfaces.upper, surfaces.lower):
        step = np.diff(side, axis=0)
        upright = (step[:, 0] == 0.0) & (np.abs(step[:, 1]) > 0.005 * surfaces.chord) & (side[1:, 0] > side[0, 0])
        for x in side[1:][upright, 0][:1]:
            yield f"a surface has two heights at x = {x:g}. The grid cannot follow a step, so the second is left out."


def _rising(side: Array) -> Array:
    return side[np.append(True, np.diff(side[:, 0]) > 0.0)]


def _to_the_tail(side: Array, other: Array, outer: np.ufunc) -> Array:
    """A side that lacks its last point goes straight on, but not through the other."""
    missing, step = other[-1, 0] - side[-1, 0], side[-1] - side[-2]
    if missing <= 1.0e-3 * np.ptp(other[:, 0]) or abs(step[1]) > step[0]:
        return side
    return np.vstack([side, (other[-1, 0], outer(side[-1, 1] + missing * step[1] / step[0], other[-1, 1]))])


def _checked(path: Path, surfaces: Surfaces) -> Surfaces:
    """With the upper side first."""
    (upper, lower), chord = surfaces.from_one_nose(), surfaces.chord
    if abs(upper[-1, 0] - lower[-1, 0]) > TAIL_LENGTH * chord:
        raise InputError(
            f"{path}: one surface ends at x = {upper[-1, 0]:g} and the other at x = {lower[-1, 0]:g}. "
            "The file may be cut short; both must reach the trailing edge."
        )
    x = np.linspace(upper[0, 0], upper[-1, 0], 101)[1:-1]
    gap = np.interp(x, *upper.T) - np.interp(x, *lower.T)
    if gap.sum() < 0.0:
        surfaces, gap = Surfaces(surfaces.lower, surfaces.upper, surfaces.between), -gap
    if gap.min() < -1.0e-4 * chord:
        raise InputError(f"{path}: the surfaces cross at x = {x[gap.argmin()]:g}. Check the signs of z there.")
    if not 0.0 < gap.max() <= THICKEST * chord:
        raise InputError(
            f"{path}: the section is {gap.max() / chord:.0%} thick; it must be above 0 and at most 40%. "
            'Give x, then z, in the same unit, or use section = "flat".'
        )
    return surfaces


def _surfaces(path: Path, points: Array, lines: list[int]) -> Surfaces:
    """Either side may come first."""
    if len(points) < 3 or np.ptp(points[:, 0]) == 0.0:
        raise InputError(f"{path}: found {len(points)} lines of just x and z, which do not make a section. {LAYOUTS}")
    x, line = points[:, 0], np.array(lines)
    if (separators := np.flatnonzero((points == 999.0).all(axis=1))).size:  # as ISES and MSES part their elements
        raise InputError(f"{path}, line {line[separators[0]]}: a second element begins. Keep the points of one.")
    step = np.diff(x)
    if np.all(step >= 0.0) or np.all(step <= 0.0):
        return _mirrored(path, points if x[0] < x[-1] else points[::-1])
    sides, between = [], []
    for rows in _side_rows(x):
        # Points before the foremost one belong to the nose, and those after the last x to a blunt base.
        first, last = int(x[rows].argmin()), int(x[rows].argmax())
        back = np.flatnonzero(np.diff(x[rows]) < 0.0)
        strays = x[rows[back + 1]] < x[rows[last]] - TAIL_LENGTH * np.ptp(x)
        back = back[(back >= first) & ((back < last) | strays)]
        if back.size or last <= first:
            place = f", line {line[rows[back[0] + 1]]}" if back.size else ""
            raise InputError(f"{path}{place}: x turns back along a surface, or a second element begins. {LAYOUTS}")
        sides.append(points[rows[first : last + 1]])
        between.append(points[rows[:first]])
    return Surfaces(sides[0], sides[1], np.vstack(between))


def _mirrored(path: Path, side: Array) -> Surfaces:
    chord = np.ptp(side[:, 0])
    if abs(side[-1, 1] - side[0, 1]) > 0.01 * chord or side[:, 1].min() < side[0, 1] - 1.0e-6 * chord:
        raise InputError(f"{path}: holds one surface only, and not the top of a symmetric section. {LAYOUTS}")
    side = _rising(side) - side[0]
    return Surfaces(side, side * (1.0, -1.0), side[:0], mirrored=True)


def _side_rows(x: Array) -> list[np.ndarray]:
    """The rows of each side, from the nose."""
    order, step, chord = np.arange(len(x)), np.diff(x), np.ptp(x)
    nose, tail = int(x.argmin()), int(x.argmax())
    if x[0] > x[nose] + 0.5 * chord:
        jump = int(step.argmax())
        restarts = step[jump] > 0.9 * chord  # both sides run from the tail
        return [order[jump::-1], order[:jump:-1]] if restarts else [order[nose::-1], order[nose:]]
    jump = int(step.argmin())
    restarts = step[jump] < -0.9 * chord
    return [order[: jump + 1], order[jump + 1 :]] if restarts else [order[: tail + 1], order[: tail - 1 : -1]]
