"""The smooth curve through the points of a section, which does not overshoot them.

Points are x + iz, from the upper trailing edge round the nose to the lower one. A cubic spline gives the tangent at
each point, and each span is then held within the triangle that its chord makes with the neighbouring chords. On smooth,
well-spaced points that limit is not reached; elsewhere it keeps flats flat and corners sharp.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from apexflow.arrays import Array, Points

SAMPLES = 24  # of each span
# Thickness grows as the root of x behind a round nose, and in proportion to x behind a sharp one.
SHARP_EXPONENT = 0.85


@dataclass(frozen=True)
class Contour:
    """Dense (x, z) rows of each side, from the foremost point of the curve, with x rising."""

    upper: Array
    lower: Array
    nose_turn: float  # the largest angle between neighbouring chords at a round nose, in degrees; 0 at a sharp one


def contour_through(upper: Array, lower: Array) -> Contour:
    """From (x, z) rows of each side, with x rising. They share their first point, or the nose lies between the two."""
    points = _distinct(np.concatenate([upper[::-1], lower]) @ np.array([1.0, 1.0j]))
    nose = int(points.real.argmin())
    if _is_sharp(points, nose):
        first, second = (_sampled(_open_curve(side)) for side in (points[nose::-1], points[nose:]))
        return Contour(_rows(first), _rows(second), 0.0)
    spans, crest = _round_curve(points, nose)
    front = int(crest)
    before, after = _split(spans[front], crest - front)
    first, second = np.vstack([spans[:front], before])[::-1, ::-1], np.vstack([after, spans[front + 1 :]])
    first[0, 1], second[0, 1] = (after[0].real + 1j * handle.imag for handle in (first[0, 1], second[0, 1]))
    turn = np.abs(_turns(points)[max(front - 1, 0) : front + 3]).max()
    return Contour(_rows(_sampled(first)), _rows(_sampled(second)), float(np.degrees(turn)))


def _distinct(points: Points) -> Points:
    """Without repeats, nor points so near the last that round-off sets the direction between them."""
    points = points[np.append(True, np.diff(points) != 0.0)]
    lengths = np.abs(np.diff(points))
    beside = np.minimum(np.append(lengths[1:], np.inf), np.append(np.inf, lengths[:-1]))
    short = np.flatnonzero((lengths < 0.2 * beside) & (lengths < 3.0e-4 * np.ptp(points.real)))
    return np.delete(points, np.minimum(short + 1, len(points) - 2))


def _is_sharp(points: Points, nose: int) -> bool:
    upper, lower = points[nose::-1] - points[nose], points[nose:] - points[nose]
    if min(upper[1].real, lower[1].real) <= 0.0:
        return False
    if min(len(upper), len(lower)) < 3:
        return True
    x = np.array([min(upper[index].real, lower[index].real) for index in (1, 2)])
    gap = np.interp(x, upper.real, upper.imag) - np.interp(x, lower.real, lower.imag)
    gap /= np.maximum(1.0 - x / upper[-1].real, 1.0e-9)  # which makes it exact for a biconvex section
    return bool(gap[0] <= gap[1] * (x[0] / x[1]) ** SHARP_EXPONENT and abs(np.angle(upper[1] / lower[1])) < 0.5 * np.pi)


def _open_curve(points: Points) -> Points:
    return _monotone(_spans(points, np.abs(np.diff(points))))


def _round_curve(points: Points, nose: int) -> tuple[Points, float]:
    """The spans, and where the foremost point lies among them: the index of its span plus the way along it.

    The spline's parameter is the length in the plane of the square root about the nose's focus. There a parabola is a
    straight line, so few points define a nose well, however it is tilted.
    """
    reach = max(points[nose - 1].real, points[nose + 1].real, points[nose].real + 1.0e-3 * np.ptp(points.real))
    top, bottom = (np.interp(reach, side.real, side.imag) for side in (points[nose::-1], points[nose:]))
    axis = complex(reach, 0.5 * (top + bottom)) - points[nose]
    focus = points[nose] + min((top - bottom) ** 2 / (16.0 * axis.real), 0.2 * np.ptp(points.real))
    root = np.sqrt(np.abs(points - focus)) * np.exp(0.5j * np.unwrap(np.angle(points - focus)))
    steps = np.abs(np.diff(root))
    spans = _spans(points, steps)
    crest = _crest(spans, nose)
    # A table of ordinates at common stations begins at the leading edge itself.
    stations = points[nose - 1].real == points[nose + 1].real
    if abs(crest - nose) < (0.1 if stations else 1.0e-3):
        return _monotone(_spans(points, steps, upright=nose)), nose
    front = int(crest)
    return np.vstack([_monotone(spans[:front]), spans[front], _monotone(spans[front + 1 :])]), crest


def _turns(points: Points) -> Array:
    """The angle between the chords that meet at each point; the ends take their neighbours'."""
    chords = np.diff(points)
    return np.pad(np.angle(chords[1:] / chords[:-1]), 1, mode="edge") if len(chords) > 1 else np.zeros(2)


def _spans(points: Points, steps: Array, upright: int | None = None) -> Points:
    """The four Bezier points of each span. `steps` are those of the parameter; `upright` has a vertical tangent."""
    chords, turns = np.diff(points), _turns(points)
    parameter = np.append(0.0, np.cumsum(steps))
    velocity = CubicSpline(parameter, points)(parameter, 1)
    if upright is not None:
        velocity[upright] = 1j * velocity[upright].imag
    # Each tangent lies between the chords that meet there.
    arriving = np.append(chords[0] * np.exp(-1j * turns[0]), chords)
    lead = np.clip(np.angle(velocity / arriving), np.minimum(turns, 0.0), np.maximum(turns, 0.0))
    tangent = arriving / np.abs(arriving) * np.exp(1j * lead)

    def handles(end: slice, other: slice) -> Points:
        """Each stops at the line of the chord beyond the span's other end."""
        lean, beyond = np.abs(np.angle(tangent[end] / chords)), np.minimum(np.abs(turns[other]), 0.5 * np.pi)
        room = (np.sin(beyond) + 1.0e-12) / (np.sin(np.minimum(lean + beyond, 0.5 * np.pi)) + 1.0e-12)
        return tangent[end] * np.minimum(np.abs(velocity[end]) * steps / 3.0, np.abs(chords) * np.minimum(room, 0.7))

    start, stop = slice(None, -1), slice(1, None)
    inner = points[start] + handles(start, stop), points[stop] - handles(stop, start)
    return np.column_stack([points[start], *inner, points[stop]])


def _monotone(spans: Points) -> Points:
    """So that x does not turn back within a span."""
    ends = np.sort(spans[:, [0, 3]].real, axis=1)
    return np.clip(spans.real, ends[:, :1], ends[:, 1:]) + 1j * spans.imag


def _crest(spans: Points, nose: int) -> float:
    """The foremost point lies in one of the two spans that meet at the foremost of the given points."""
    places = [(0.0, float(nose))]
    for index in (nose - 1, nose):
        a, b, c, d = spans[index].real - spans[nose, 0].real
        x = np.polynomial.Polynomial([a, 3.0 * (b - a), 3.0 * (a - 2.0 * b + c), d - a + 3.0 * (b - c)])
        roots = x.deriv().trim(1.0e-14 * abs(spans[index, 3] - spans[index, 0])).roots()
        inside = [root.real for root in map(complex, roots) if root.imag == 0.0 and 0.0 < root.real < 1.0]
        places += [(float(x(along)), index + along) for along in inside]
    return min(places)[1]


def _split(span: Points, along: float) -> tuple[Points, Points]:
    """By de Casteljau's construction."""
    levels = [span]
    while len(levels[-1]) > 1:
        levels.append((1.0 - along) * levels[-1][:-1] + along * levels[-1][1:])
    return np.array([level[0] for level in levels]), np.array([level[-1] for level in levels[::-1]])


def _sampled(spans: Points) -> Points:
    along = np.linspace(0.0, 1.0, SAMPLES + 1)[1:]
    weights = np.array([(1 - along) ** 3, 3 * along * (1 - along) ** 2, 3 * along**2 * (1 - along), along**3])
    return np.append(spans[0, 0], spans @ weights)


def _rows(side: Points) -> Array:
    side = side[np.append(True, side.real[1:] > np.maximum.accumulate(side.real)[:-1] + 1.0e-14 * np.ptp(side.real))]
    return np.column_stack([side.real, side.imag])
