"""How much turbulence a grid can resolve (Girimaji and Abdol-Hamid 2005; Cooper 2014), and how much a run did."""

import math
from dataclasses import dataclass

import numpy as np

from apexflow.analysis.planform import Planform
from apexflow.analysis.result import Result
from apexflow.errors import InputError
from apexflow.formats.solution import BlockSolution, Solution
from apexflow.grid.metrics import cell_volumes, faces, in_block_order, solid
from apexflow.grid.model import Array

BETA_STAR, KOLMOGOROV = 0.09, 1.5
COVERED_FRACTION = 0.75  # of the turbulent energy lies where the grid supports the advised fk
LEAST_FK = 0.1
SETTLING, AVERAGING = 3, 10  # times that the stream takes to pass the body
USUAL_SUBITERATIONS = 8


@dataclass(frozen=True)
class Advice:
    """Times are in grid lengths over the free-stream speed. `seconds` is on the cores that made the result."""

    fk: float
    fe: float
    time_step: float
    steps: int
    average_from: float
    seconds: float | None
    turbulent_reynolds: float  # the median over the turbulent energy, like the next
    scale_ratio: float


def has_scales(solution: Solution | None) -> bool:
    return solution is not None and all("omega" in block.fields for block in solution.blocks)


def turbulence_scales(block: BlockSolution, solution: Solution) -> dict[str, Array]:
    """In each cell: the least fk that its size supports, k / (omega nu), and the integral over Kolmogorov's length."""
    k, omega, density = (block.fields[name] for name in ("k", "omega", "density"))
    conditions = solution.attributes
    temperature, constant = 1.4 * block.fields["pressure"] / density, 110.4 / conditions["temperature"]
    viscosity = (
        conditions["mach"] / conditions["reynolds"] * temperature**1.5 * (1 + constant) / (temperature + constant)
    )
    reynolds = density * k / (omega * viscosity)
    length = np.sqrt(k) / (BETA_STAR * omega)
    return {
        "supported_fk": np.minimum(3 * (_longest_side(block) / length) ** (2 / 3), 1.0),
        "turbulent_reynolds": reynolds,
        "scale_ratio": (reynolds / BETA_STAR) ** 0.75,
    }


def advise(result: Result) -> Advice:
    """Settings for a PANS run on the grid of a RANS or URANS result."""
    flow = result.mean or result.solution
    if result.status == "diverged" or flow is None or not has_scales(flow):
        raise InputError(f"{result.folder} holds no k and omega. Advice needs a run with a Wilcox or SST closure.")
    if is_pans(result):
        raise InputError(f"{result.folder} is a PANS run; its report gives the fk reached. Advice needs RANS or URANS.")
    weights = np.concatenate([_weights(block, result.planform, block.fields["k"]).ravel() for block in flow.blocks])
    scales = [turbulence_scales(block, flow) for block in flow.blocks]

    def quantile(values: list[Array], fraction: float) -> float:
        flat = np.concatenate([part.ravel() for part in values])
        return float(np.quantile(flat, fraction, weights=weights, method="inverted_cdf"))

    fk = max(math.ceil(20 * quantile([part["supported_fk"] for part in scales], COVERED_FRACTION)) / 20, LEAST_FK)
    ratio = quantile([part["scale_ratio"] for part in scales], 0.5)
    step = float(f"{quantile([_cell_size(block) for block in flow.blocks], 1 - COVERED_FRACTION):.1g}")
    length = result.planform.root_chord if result.planform else result.reference.get("chord", 1.0)
    steps = math.ceil((SETTLING + AVERAGING) * length / step)
    return Advice(
        fk,
        unresolved_dissipation(fk, ratio),
        step,
        steps,
        float(f"{SETTLING * length:.3g}"),
        _seconds(result, steps),
        quantile([part["turbulent_reynolds"] for part in scales], 0.5),
        ratio,
    )


def unresolved_dissipation(fk: float, scale_ratio: float) -> float:
    """The fraction of dissipation beyond the cut-off in Pao's (1965) spectrum; at least Cooper's 1.2 fk."""
    cut_off = (1.5 * KOLMOGOROV / fk) ** 1.5 / max(scale_ratio, 1e-6)
    fraction = math.exp(-1.5 * KOLMOGOROV * cut_off ** (4 / 3))
    return 1.0 if fraction > 0.95 else round(min(max(fraction, 1.2 * fk), 1.0), 2)


def is_pans(result: Result) -> bool:
    pans = (result.case.get("model") or {}).get("pans")
    return pans is not None and pans.get("fk") != 1


def energy_split(result: Result) -> dict[str, float]:
    """Mean resolved and modelled energy over U² in the box round the wing, and the modelled fraction of their sum."""
    if not result.mean:
        return {}
    volumes = [_weights(block, result.planform, 1.0) for block in result.mean.blocks]
    scale = sum(float(part.sum()) for part in volumes) * result.mean.attributes["mach"] ** 2
    split = {
        key: sum(
            float((part * block.fields[name]).sum()) for part, block in zip(volumes, result.mean.blocks, strict=True)
        )
        / scale
        for key, name in (("resolved_energy", "resolved_energy"), ("modelled_energy", "k"))
        if name in result.mean.blocks[0].fields
    }
    if "modelled_energy" in split:
        split["fk_reached"] = split["modelled_energy"] / sum(split.values())
    return split


def _cell_size(block: BlockSolution) -> Array:
    return np.asarray(np.abs(cell_volumes(block.points)) ** (1 / (2 if block.points.shape[2] == 1 else 3)))


def _longest_side(block: BlockSolution) -> Array:
    """As `pans.follows_grid` measures it: the volume over the smallest cross-section."""
    sections = []
    for direction in range(2 if block.points.shape[2] == 1 else 3):
        areas = faces(solid(block.points), direction)[1]
        sections.append(in_block_order(np.linalg.norm(areas[1:] + areas[:-1], axis=-1) / 2, direction))
    return np.asarray(np.abs(cell_volumes(block.points)) / np.min(sections, axis=0))


def _weights(block: BlockSolution, planform: Planform | None, density: Array | float) -> Array:
    """What each cell holds, within the wing's length and span and half a chord of its plane."""
    weights = np.abs(cell_volumes(block.points)) * density
    if planform is None:
        return weights
    x, y, z = np.moveaxis(block.centers - planform.apex, -1, 0) / planform.root_chord
    beside = np.abs(y) * planform.root_chord > 1.1 * planform.semispan
    return np.where((x < 0) | (x > planform.length) | beside | (np.abs(z) > 0.5), 0.0, weights)


def _seconds(result: Result, steps: int) -> float | None:
    seconds = result.history.get("seconds", np.empty(0))
    if len(seconds) < 3:
        return None
    iterations = result.history.get("subiterations", np.ones_like(seconds))
    return float(np.median(np.diff(seconds) / iterations[1:])) * USUAL_SUBITERATIONS * steps
