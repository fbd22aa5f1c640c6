"""What a time-accurate run has recorded: its mean flow, its mean loads, its probes and its snapshots."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from apexflow.analysis.time_series import FEWEST_SAMPLES, Average, average, evenly_spaced
from apexflow.errors import InputError
from apexflow.formats import hdf5
from apexflow.formats.solution import Solution, read_solution
from apexflow.grid.model import Array


@dataclass(frozen=True)
class Plane:
    """Scattered samples: x, y, z, velocity over the free stream's, cp, and vorticity per unit of grid length."""

    axis: str
    position: float
    values: dict[str, Array]


@dataclass(frozen=True)
class Snapshot:
    """`walls` holds the fields of each wall, laid out as in the solution."""

    time: float
    planes: list[Plane]
    walls: list[dict[str, Array]]


def read_mean(folder: Path) -> Solution | None:
    """The mean flow, with RMS values and `resolved_energy` beside the stresses; None if there are no statistics."""
    with hdf5.reading(folder / "solution.h5") as file:
        if "mean" not in file:
            return None
    mean = read_solution(folder, mean=True)
    for block in mean.blocks:
        fields = block.fields
        variances = {f"velocity_{axis}": fields[f"stress_{axis}{axis}"] for axis in "xyz"}
        fields["resolved_energy"] = np.sum(list(variances.values()), axis=0) / 2
        variances |= {name: fields[f"{name}_variance"] for name in ("density", "pressure")}
        fields |= {f"{name}_rms": np.sqrt(variance) for name, variance in variances.items()}
    for wall in mean.walls:
        wall.fields["cp_rms"] = np.sqrt(wall.fields["cp_variance"])
    return mean


def snapshot_paths(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"snapshots/{'[0-9]' * 6}.h5"))


def read_snapshot(path: Path) -> Snapshot:
    try:
        with hdf5.reading(path) as file:
            planes, walls = (
                [group[name] for name in sorted(group, key=int)]
                for group in (file.get(k, {}) for k in ("planes", "walls"))
            )
            return Snapshot(
                float(file.attrs["time"]),
                [_read_plane(group) for group in planes],
                [{name: values[()].T for name, values in group.items()} for group in walls],
            )
    except (OSError, LookupError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: the snapshot is damaged ({error}). Remove it.") from None


def _read_plane(group: h5py.Group) -> Plane:
    values = {name: column[()].ravel() for name, column in group.items()}
    return Plane(group.attrs["axis"].decode().strip("\0 "), float(group.attrs["position"]), values)


def averaged_part(history: Mapping[str, Array], case: Mapping[str, Any]) -> dict[str, Array]:
    """The history from `output.average_from` on, or else its second half; empty if that is too short to average."""
    if "time" not in history:
        return {}
    time, start = history["time"], (case.get("output") or {}).get("average_from")
    kept = time > (time[-1] / 2 if start is None else start) * (1 + 1e-9)
    return {name: column[kept] for name, column in history.items()} if kept.sum() >= FEWEST_SAMPLES else {}


def averages(part: Mapping[str, Array], names: tuple[str, ...]) -> dict[str, Average]:
    return {name: average(evenly_spaced(part["time"], part[name])) for name in names if name in part}


def probe_count(history: Mapping[str, Array]) -> int:
    return sum(name.startswith("probe") and name.endswith("_cp") for name in history)
