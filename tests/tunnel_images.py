"""A source and a horseshoe vortex between solid walls, summed image by image."""

import numpy as np

WIDTH, HEIGHT = 2.91, 1.75


def _source(arms):
    return arms / (4 * np.pi * np.linalg.norm(arms, axis=-1, keepdims=True) ** 3)


def _horseshoe(arms, span):
    """Of unit circulation, lifting, with its bound vortex along y through the origin."""
    x, y, z = np.moveaxis(arms, -1, 0)
    velocity = np.zeros_like(arms)
    for side in (1, -1):
        across = y - side * span / 2
        distance = np.sqrt(x**2 + across**2 + z**2)
        bound = -side * across / distance / (x**2 + z**2 + 1e-30)
        trailing = side * (1 + x / distance) / (across**2 + z**2)
        velocity += np.stack([z * bound, -z * trailing, across * trailing - x * bound], axis=-1)
    return velocity / (4 * np.pi)


def image_flow(points, *, own, source=0.0, circulation=0.0, span=0.5, place=(0.6, 0.0, 0.0), scale=1.0):
    """The velocity, with or without that of the singularities themselves. It is zero far upstream."""
    width, height, rows, columns = scale * WIDTH, scale * HEIGHT, 10, 6
    n, m = (index.ravel() for index in np.meshgrid(np.arange(-rows, rows + 1), np.arange(-columns, columns + 1)))
    kept = np.where((n == 0) & (m == 0), float(own), 1.0)
    arms = points[..., None, :] - np.column_stack([0 * m + place[0], m * width, n * height + (-1.0) ** n * place[2]])
    lifting = kept * (-1.0) ** n * np.where(abs(n) == rows, 0.5, 1.0)
    velocity = circulation * lifting @ _horseshoe(arms, span) + source * kept @ _source(arms)
    # The sources beyond these are a uniform sheet, less the solid angle of its hole.
    x, a, b = points[..., 0] - place[0], (columns + 0.5) * width, (rows + 0.5) * height
    sheet = np.arctan(x * np.sqrt(a * a + b * b + x * x) / (a * b)) / np.pi
    velocity[..., 0] += source * (sheet + 0.5) / (width * height)
    return velocity


def wall_cp(points, **singularities):
    """By Bernoulli's equation in full."""
    return 1 - np.sum((image_flow(points, own=True, **singularities) + np.array([1.0, 0.0, 0.0])) ** 2, axis=-1)
