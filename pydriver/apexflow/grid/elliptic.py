"""Elliptic smoothing of a plane grid (Thompson, Thames and Mastin 1974)."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.sparse import diags
from scipy.sparse.linalg import splu

from apexflow.arrays import Points

ITERATIONS = 12
TOLERANCE = 0.1  # of a cell's width


def smooth(start: Points) -> Points:
    """Solves the Poisson grid equations with the boundary held. Points are x + iy, and the wall is `start[:, 0]`.

    The control functions are those that would give `start` back, filtered along the wall more and more widely with
    distance from it. So the wall keeps its spacing and right angles, and the kinks further out are lost.
    """
    controls = _controls(start)
    layers = controls.shape[2]
    for layer in range(layers):
        width = 0.012 * len(start) * (layer / layers) ** 2
        if width > 0.2:
            controls[:, :, layer] = gaussian_filter1d(controls[:, :, layer], width, axis=1, mode="nearest")
    points = start
    for _ in range(ITERATIONS):
        along, outward, alpha, gamma, curvature = _terms(points)
        p, q = controls
        scale = alpha + gamma
        residual = ((curvature + alpha * p * along + gamma * q * outward) / scale).ravel()
        # Beyond 2, central differences would lose the maximum principle.
        matrix = _matrix(alpha / scale, gamma / scale, *np.clip(controls, -1.9, 1.9))
        change = splu(matrix, permc_spec="MMD_AT_PLUS_A").solve(np.column_stack([residual.real, residual.imag]))
        step = np.pad((change[:, 0] + 1j * change[:, 1]).reshape(scale.shape), 1)
        points = _advanced(points, step)
        if np.abs(step[1:-1, 1:-1] / along).max() < TOLERANCE:
            break
    return points


def _advanced(points: Points, step: Points) -> Points:
    """As much of the step as leaves every cell half of its area."""
    for fraction in (0.8, 0.4, 0.2, 0.1):
        moved = points + fraction * step
        if np.all(_areas(moved) > 0.5 * _areas(points)):
            return moved
    return points


def _areas(points: Points) -> NDArray[np.float64]:
    return 0.5 * ((points[1:, 1:] - points[:-1, :-1]).conj() * (points[:-1, 1:] - points[1:, :-1])).imag


def _terms(points: Points) -> tuple[NDArray, ...]:
    """At inner points: both first derivatives, the two metric weights, and the second-derivative terms."""
    centre = points[1:-1, 1:-1]
    east, west, north, south = points[2:, 1:-1], points[:-2, 1:-1], points[1:-1, 2:], points[1:-1, :-2]
    along, outward = 0.5 * (east - west), 0.5 * (north - south)
    mixed = 0.25 * (points[2:, 2:] - points[2:, :-2] - points[:-2, 2:] + points[:-2, :-2])
    alpha, gamma, beta = np.abs(outward) ** 2, np.abs(along) ** 2, (along * outward.conj()).real
    curvature = alpha * (east - 2.0 * centre + west) + gamma * (north - 2.0 * centre + south) - 2.0 * beta * mixed
    return along, outward, alpha, gamma, curvature


def _controls(points: Points) -> NDArray[np.float64]:
    along, outward, alpha, gamma, curvature = _terms(points)
    jacobian = (along.conj() * outward).imag
    return np.stack([(outward.conj() * curvature).imag / alpha, -(along.conj() * curvature).imag / gamma]) / jacobian


def _matrix(alpha: NDArray, gamma: NDArray, p: NDArray, q: NDArray) -> object:
    layers = alpha.shape[1]
    north, south = gamma * (1.0 + 0.5 * q), gamma * (1.0 - 0.5 * q)
    north[:, -1] = south[:, 0] = 0.0
    east, west = (alpha * (1.0 + 0.5 * p)).ravel(), (alpha * (1.0 - 0.5 * p)).ravel()
    bands = [np.full(alpha.size, 2.0), -north.ravel()[:-1], -south.ravel()[1:], -east[:-layers], -west[layers:]]
    return diags(bands, [0, 1, -1, layers, -layers], format="csc")
