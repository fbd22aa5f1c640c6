"""The primary vortex of one side of a wing: its core, followed from plane to plane, and where it breaks down."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from apexflow.analysis.field import Field
from apexflow.analysis.planform import SIDES, Planform
from apexflow.analysis.surface import Surface
from apexflow.analysis.triangles import Picture, Window
from apexflow.grid.model import Array

_STATIONS = 40  # over the length of the wing
_WAKE_STATIONS = 6
_SHAPE = (64, 96)
_LEAST_SWIRL = 0.3  # angular speed in a core, times the local semispan over the free-stream speed
_LEAST_STATIONS = 4
_RING = np.pad(np.zeros((3, 3), bool), 1, constant_values=True)  # the pixels two away
_LEAST_DIP = 1e-5  # of Cp below that ring; it rules out the level stretch between a wall and its first cell centre


@dataclass(frozen=True)
class Core:
    """The core at a row of stations. Lengths are in root chords from the apex, and speeds over the free stream's."""

    x: Array
    y: Array
    z: Array
    axial_velocity: Array  # along the path
    circulation: Array  # with the feeding sheet; positive on either side for a vortex that lifts
    total_pressure_loss: Array  # over the free stream's dynamic pressure
    cp: Array
    breakdown_x: float | None  # None if the axial flow does not stop over the wing

    def as_dict(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}


@dataclass(frozen=True)
class Vortex:
    """The cores of a wing, by side: `starboard`, `port`, both, or neither if the flow is attached."""

    cores: dict[str, Core]

    @property
    def breakdown_x(self) -> float | None:
        """x/c of the foremost breakdown; None if there is none over the wing."""
        return min((core.breakdown_x for core in self.cores.values() if core.breakdown_x is not None), default=None)


class _Station(NamedTuple):
    position: Array
    velocity: Array
    slowest: float  # the least streamwise velocity round the centre; in a mean flow, less its RMS
    circulation: float
    loss: float
    cp: float
    semispan: float
    has_trough: bool  # a boundary layer on a curved wall swirls too, but its least pressure is at the wall


def cross_flow_window(surface: Surface, planform: Planform, x: float, side: str, alpha: float) -> Window:
    """The part of the plane at x in which a leading-edge vortex can lie: on the lee side, from the edge's level."""
    lee, semispan = (1 if alpha >= 0 else -1), planform.local_semispan(x)
    cut = surface.segments("x", x)
    level, thickness = planform.apex[2], 0.0
    if len(cut):
        level = float(cut["z"].flat[(SIDES[side] * cut["y"]).argmax()])
        thickness = float((lee * (cut["z"] - level)).max())
    rise = 0.85 * (x - planform.apex[0]) * np.tan(np.radians(min(abs(alpha), 45.0) + 4.0))
    left, right = sorted((planform.apex[1], planform.apex[1] + SIDES[side] * 1.3 * semispan))
    bottom, top = sorted((level, level + lee * (thickness + min(rise, 2.5 * semispan))))
    return left, right, bottom, top


def find_core(field: Field, surface: Surface, planform: Planform, side: str, alpha: float) -> Core | None:
    """The primary vortex of a side, or None if there is none."""
    lee = 1 if alpha >= 0 else -1
    stations: list[_Station | None] = []
    for number in range(2, _STATIONS + _WAKE_STATIONS + 1):
        x = planform.x(planform.length * (number - 1e-3) / _STATIONS)
        semispan, station = planform.local_semispan(x), None
        if semispan > 0:
            plane = field.plane("x", x, cross_flow_window(surface, planform, x, side, alpha), _SHAPE)
            station = _find_station(plane, SIDES[side] * lee, semispan)
        stations.append(station)
    path = _longest_path(stations)
    certain = [number for number, station in enumerate(path) if station.has_trough or station.slowest < 0]
    if len(certain) < _LEAST_STATIONS or path[certain[0]].position[0] > planform.x(planform.length * 0.95):
        return None
    path = path[certain[0] :]
    position = np.array([station.position for station in path])
    tangent = ndimage.uniform_filter1d(np.gradient(position, axis=0), 5, axis=0, mode="nearest")
    tangent /= np.linalg.norm(tangent, axis=1, keepdims=True)
    x, y, z = ((position - planform.apex) / planform.root_chord).T
    return Core(
        x,
        y,
        z,
        axial_velocity=(np.array([station.velocity for station in path]) * tangent).sum(axis=1),
        circulation=np.array([station.circulation for station in path]) / planform.root_chord,
        total_pressure_loss=np.array([station.loss for station in path]),
        cp=np.array([station.cp for station in path]),
        breakdown_x=_breakdown([station for station in stations if station], planform),
    )


def _find_station(plane: Picture, sense: int, semispan: float) -> _Station | None:
    """The pressure minimum in the thickest patch that swirls the right way. Shear layers are thin, and lose."""
    dv_dz, dv_dy = np.gradient(plane["velocity_y"], *plane.spacing)
    dw_dz, dw_dy = np.gradient(plane["velocity_z"], *plane.spacing)
    vorticity = np.asarray(sense * (dw_dy - dv_dz))
    swirl_squared = -dv_dz * dw_dy - (dv_dy - dw_dz) ** 2 / 4  # Zhou, Adrian, Balachandar and Kendall (1999)
    swirling = (vorticity > 0) & (swirl_squared > (_LEAST_SWIRL / semispan) ** 2)
    if not swirling.any():
        return None
    depth = ndimage.distance_transform_edt(np.pad(swirling, 1), sampling=plane.spacing)[1:-1, 1:-1]
    seed = np.unravel_index(
        np.argmax(depth * np.abs(swirl_squared, where=swirling, out=depth * 0) ** 0.125), depth.shape
    )
    if depth[seed] < 1.9 * min(plane.spacing):
        return None
    distance = np.hypot(plane["y"] - plane["y"][seed], plane["z"] - plane["z"][seed])
    disc = (distance < depth[seed]) & swirling
    cp = np.nan_to_num(plane["cp"], nan=-np.inf)
    is_lowest = cp + _LEAST_DIP < ndimage.minimum_filter(cp, footprint=_RING, mode="constant", cval=-np.inf)
    # Interpolation puts the minimum at a cell centre; the centroid of the trough lies between them.
    trough = np.where(disc, np.maximum(np.quantile(plane["cp"][disc], 0.3) - plane["cp"], 0), 0)
    centre = plane.at(*ndimage.center_of_mass(trough if trough.any() else disc))
    # Where a wandering breakdown lies half of the time ahead, the mean velocity equals its RMS, and does not vanish.
    least_velocity = plane["velocity_x"] - (plane["velocity_x_rms"] if "velocity_x_rms" in plane.names else 0.0)
    return _Station(
        centre.vector(""),
        centre.vector("velocity"),
        float(least_velocity[disc].min()),
        _connected_sum(vorticity, disc) * plane.spacing[0] * plane.spacing[1],
        float(centre["total_pressure_loss"]),
        float(centre["cp"]),
        semispan,
        bool((is_lowest & (distance < 1.5 * depth[seed])).any()),
    )


def _connected_sum(vorticity: Array, disc: NDArray[np.bool_]) -> float:
    """The sum over all that touches the core, down to a hundredth of the core's mean."""
    labels, _ = ndimage.label(vorticity > 0.01 * vorticity[disc].mean())
    return float(vorticity[np.isin(labels, labels[disc]) & (labels > 0)].sum())


def _longest_path(stations: list[_Station | None]) -> list[_Station]:
    """The longest chain of stations that follow one another; up to two in a row may be missing or outliers."""
    paths: dict[int, list[_Station]] = {}
    for number, station in enumerate(stations):
        if station is not None:
            before = [paths[n] for n in range(number - 3, number) if n in paths and _follows(paths[n][-1], station)]
            paths[number] = [*max(before, key=len, default=[]), station]
    return max(paths.values(), key=len, default=[])


def _follows(first: _Station, second: _Station) -> bool:
    step = second.position - first.position
    return bool(np.hypot(step[1], step[2]) < 1.2 * (second.semispan - first.semispan) + 0.2 * second.semispan)


def _breakdown(stations: list[_Station], planform: Planform) -> float | None:
    """x/c of the first stagnation of the axial flow in the core, if it lies over the wing."""
    for number, station in enumerate(stations):
        if station.slowest < 0:
            x = station.position[0]
            if number:
                before = stations[number - 1]
                x += (before.position[0] - x) * station.slowest / (station.slowest - before.slowest)
            return float(planform.chords(x)) if x <= planform.trailing_edge(station.position[1]) else None
    return None
