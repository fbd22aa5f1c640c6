"""Run folders that hold exact flows, written as docs/reference/run-folder.md lays down."""

import json

import h5py
import numpy as np
from scipy.special import exp1

from apexflow.formats.solution import centers_of

MACH = 0.1
SLOPE = np.tan(np.radians(20))  # of the leading edge of a 70 degree delta
CORE = np.array([0.7 * SLOPE, 0.4 * SLOPE])  # y/x and z/x of the vortex
RADIUS = 0.15 * SLOPE  # of its core, over x
CIRCULATION = 0.5  # over U x


def core_speed(x, stagnation):
    return 2.0 + 0 * x if stagnation is None else 2 * np.tanh(4 * (stagnation - x))


def core_cp():
    """On the axis of a Lamb-Oseen vortex in radial equilibrium."""
    return -2 * np.log(2) * (CIRCULATION / (2 * np.pi * RADIUS)) ** 2


def vortex_flow(places, stagnation=None):
    """A conical Batchelor vortex over the starboard side: velocity over U, and Cp."""
    x = np.maximum(places[..., 0], 1e-9)
    dy, dz = (np.abs(places[..., 1]) / x - CORE[0]) / RADIUS, (places[..., 2] / x - CORE[1]) / RADIUS
    square = dy**2 + dz**2 + 1e-12
    scale = CIRCULATION / (2 * np.pi * RADIUS)
    turning = scale * -np.expm1(-square) / square
    axial = 1 + (core_speed(x, stagnation) - 1) * np.exp(-square)
    velocity = np.stack([axial, np.sign(places[..., 1]) * (CORE[0] * core_speed(x, stagnation) - turning * dz),
                         CORE[1] * core_speed(x, stagnation) + turning * dy], axis=-1)  # fmt: skip
    return velocity, -(scale**2) * (np.expm1(-square) ** 2 / square + 2 * (exp1(square) - exp1(2 * square)))


def friction_with_lines(lines):
    """Skin friction whose lines of attachment and separation, in turn from the root, are y = offset + slope x."""

    def friction(places):
        x, y = places[..., 0], np.abs(places[..., 1])
        distances = np.stack([(y - offset - slope * x) / (SLOPE * x) for offset, slope in lines])
        weights = 1 / (distances**2 + 1e-12)
        along = np.tensordot([slope for _, slope in lines], weights, 1) / weights.sum(axis=0)
        across = -0.6 * np.prod(-np.tanh(15 * distances), axis=0)
        return 0.003 * np.stack([np.ones_like(x), np.sign(places[..., 1]) * (along + across), 0 * x], axis=-1)

    return friction


def write_run(
    folder, blocks, walls, flow, friction=None, *, alpha=20.0, status="converged", place=lambda points: points
):
    """`walls` lists (block, face, first, last); `place` moves the grid once the flow is worked out."""
    folder.mkdir(parents=True)
    with h5py.File(folder / "solution.h5", "w") as file:
        file.attrs.update(format_version=1, iteration=50, mach=MACH, alpha=alpha, beta=0.0, reynolds=1e6)
        file.attrs.update(
            equations="navier-stokes" if friction else "euler", turbulence="sst" if friction else "laminar"
        )
        for number, points in enumerate(blocks, start=1):
            velocity, cp = flow(centers_of(points))
            fields = {"density": np.ones_like(cp), "pressure": 1 / 1.4 + cp * MACH**2 / 2}
            for index, axis in enumerate("xyz"):
                fields |= {axis: place(points)[..., index], f"velocity_{axis}": MACH * velocity[..., index]}
            for name, values in fields.items():
                file[f"blocks/{number}/{name}"] = values.T
        for number, (block, face, first, last) in enumerate(walls, start=1):
            centres = centers_of(blocks[block - 1][tuple(slice(a - 1, b) for a, b in zip(first, last, strict=True))])
            cf = friction(centres) if friction else 0 * centres
            fields = {"cp": flow(centres)[1], "y_plus": 200 * cf[..., 0]}
            for name, values in (fields | {f"cf_{axis}": cf[..., index] for index, axis in enumerate("xyz")}).items():
                file[f"walls/{number}/{name}"] = values.T
            file[f"walls/{number}"].attrs.update(block=block, face=face, first=first, last=last)
    loads = {"CL": 0.8, "CD": 0.3, "CY": 0.0, "CN": 0.85, "Croll": 0.0, "Cm": -0.1, "Cyaw": 0.0}
    (folder / "summary.json").write_text(json.dumps({"status": status, "iterations": 50, "residual_drop": 4.9} | loads))
    rows = [f"{n},{0.1 * n},{10 ** (-n / 10)},{0.8 + 0.01 * (-1) ** n},0.3" for n in range(1, 51)]
    (folder / "history.csv").write_text("\n".join(["iteration,seconds,residual,CL,CD", *rows]) + "\n")
    return folder


def delta_blocks(sides=(1,), size=(10, 30, 24)):
    """A flat delta between blocks above and below it, out to 1.5 semispans and 1.3 chords. `size` counts wing cells."""
    along, across, up = size
    x = np.arange(round(1.3 * along) + 1)[:, None, None] / along
    span, height = np.arange(across * 3 // 2 + 1)[:, None] / across, np.linspace(0, 1.4, up + 1) ** 1.3
    blocks, walls = [], []
    for side in sides:
        for heights in (height, -height[::6]):
            blocks.append(np.stack(np.broadcast_arrays(x, side * SLOPE * x * span, SLOPE * x * heights), axis=-1))
            walls.append((len(blocks), "kmin", (1, 1, 1), (along + 1, across + 1, 1)))
    return blocks, walls


def delta_run(
    folder, stagnation=None, lines=((0, 0.3 * SLOPE), (0, 0.75 * SLOPE)), sides=(1,), size=(10, 30, 24), **options
):
    def flow(places):
        return vortex_flow(places, stagnation)

    return write_run(folder, *delta_blocks(sides, size), flow, friction_with_lines(lines) if lines else None, **options)


def cylinder_run(folder, **options):
    """Potential flow round a circle of unit diameter, on a 2-D O-grid: Cp = 1 - 4 sin^2."""
    angle, radius = np.meshgrid(np.linspace(0, 2 * np.pi, 97), 0.5 * 1.12 ** np.arange(20), indexing="ij")
    points = np.stack([radius * np.cos(angle), radius * np.sin(angle), 0 * angle], axis=-1)[:, :, None]

    def flow(places):
        velocity = np.conj(1 - 0.25 / (places[..., 0] + 1j * places[..., 1]) ** 2)
        return np.stack([velocity.real, velocity.imag, 0 * velocity.real], axis=-1), 1 - np.abs(velocity) ** 2

    return write_run(folder, [points], [(1, "jmin", (1, 1, 1), (97, 1, 1))], flow, alpha=0.0, **options)
