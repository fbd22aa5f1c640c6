"""Sections from formulas, and measures of how a curve passes through its points. Points are x + iz."""

import numpy as np

from apexflow.geometry.section_file import read_section, read_surfaces


def naca23012(count):
    """Jacobs and Pinkerton (NACA Report 537), in Selig's order, with `count` points a side."""
    x, m, k = (1 - np.cos(np.linspace(0, np.pi, count))) / 2, 0.2025, 15.957
    mean = np.where(x < m, k / 6 * (x**3 - 3 * m * x**2 + m**2 * (3 - m) * x), k * m**3 / 6 * (1 - x))
    slope = np.arctan(np.where(x < m, k / 6 * (3 * x**2 - 6 * m * x + m**2 * (3 - m)), -k * m**3 / 6))
    half = 0.6 * (0.2969 * x**0.5 - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1015 * x**4)
    line, offset = x + 1j * mean, 1j * half * np.exp(1j * slope)
    return np.concatenate([(line + offset)[::-1], (line - offset)[1:]])


def as_text(points, digits=5):
    return "".join(f"{point.real:.{digits}f} {point.imag:.{digits}f}\n" for point in points)


def outline(path):
    """The section that the grids get, densely, put back in the file's axes and with its blunt base opened again."""
    section, contour = read_section(path), read_surfaces(path).contour()
    nose, tails = contour.upper[0], (contour.upper[-1], contour.lower[-1])
    chord, base = max(tails[0][0], tails[1][0]) - nose[0], (tails[0][1] - tails[1][1]) / 2
    x = (1 - np.cos(np.linspace(0, np.pi, 1500))) / 2
    mean, half = nose[1] + chord * section.camber(x), chord * section.half_thickness(x)
    sides = []
    for side, sign in ((contour.upper, 1), (contour.lower, -1)):
        along = nose[0] + x * (side[-1, 0] - nose[0])
        # Closing cannot be undone where it has taken all of the thickness.
        sides.append(along + 1j * np.where(half > 0, mean + sign * (half + base * x**8), np.interp(along, *side.T)))
    return np.concatenate([sides[0][::-1], sides[1][1:]])


def distances(points, curve):
    """From each point to the straight segments of the curve."""
    start, step = curve[:-1], np.diff(curve)
    local = (points[:, None] - start) / step
    return np.abs((local - np.clip(local.real, 0, 1)) * step).min(axis=1)


def overshoot(points, curve):
    """How far the curve leaves the room between its points. Both run the same way round.

    Between two points it may bulge only to a side towards which the points bend at either end. There it has the height
    of the triangle on their chord whose base angles are that bend, or 45 degrees if that is less.
    """
    points = points[np.append(True, np.diff(points) != 0)]
    chords = np.diff(points)
    turns = np.pad(np.clip(np.angle(chords[1:] / chords[:-1]), -np.pi / 4, np.pi / 4), 1, mode="edge")
    # Along the curve from the nose, since the two sides may touch at the tail.
    front, nose, nearest = curve.real.argmin(), points.real.argmin(), []
    for index, point in enumerate(points):
        is_aft = point.real > points[nose].real + 0.5 * np.ptp(points.real)
        first, last = ((0, front) if index < nose else (front, None)) if is_aft else (0, None)
        nearest.append(first + np.abs(curve[first:last] - point).argmin())
    worst = 0.0
    for index, chord in enumerate(chords):
        between = curve[nearest[index] + 1 : nearest[index + 1]]
        right = -((between - points[index]) * abs(chord) / chord).imag
        for side in (1, -1):
            room = 0.5 * abs(chord) * np.tan(max((side * turns[index : index + 2]).max(), 0))
            worst = max(worst, (side * right).max(initial=0) - room)
    return worst
