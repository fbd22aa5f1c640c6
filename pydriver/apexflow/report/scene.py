"""A shaded view of the wing and its vortices."""

from collections.abc import Iterator

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from apexflow.analysis.field import Field
from apexflow.analysis.planform import Planform
from apexflow.analysis.surface import Surface
from apexflow.analysis.triangles import Samples, rasterize
from apexflow.grid.model import Array
from apexflow.report.document import Plot
from apexflow.report.drawing import colour_bar, colour_limits, map_panels
from apexflow.report.maps import pixel_shape

_SLENDER_LEVEL = 4.0  # Q in units of (U / semispan)^2
_LEAST_LEVEL = 50.0  # in units of (U / root chord)^2
_SHEET = 2e-3  # Q over vorticity squared, below which it is a curved boundary layer; solid rotation has 1/4


def q_criterion_plot(field: Field, surface: Surface, planform: Planform, alpha: float) -> Iterator[Plot]:
    """A level surface of Q, seen from ahead, to port, on the lee side. A half model is mirrored."""
    level = round(max(_SLENDER_LEVEL * (planform.root_chord / planform.semispan) ** 2, _LEAST_LEVEL), -1)
    (x, y, z), length = planform.apex, planform.length * planform.root_chord
    reach = 1.5 * planform.semispan
    limits = {"x": (x, x + 1.15 * length), "y": (y - reach, y + reach), "z": (z - length, z + length)}
    tubes = field.isosurface("q_criterion", level / planform.root_chord**2, **limits)
    is_sheet = tubes["q_criterion"] < _SHEET * (tubes.vector("vorticity") ** 2).sum(axis=-1)
    is_shown = ~is_sheet & (tubes["x"] < limits["x"][1])
    tubes = tubes.select(is_shown.any(axis=1) & np.isfinite(tubes.values).all(axis=(1, 2)))
    if not len(tubes):
        return
    points = np.concatenate([tubes.vector(""), surface.triangles.vector("")]) - planform.apex
    speed = np.concatenate([tubes["velocity_x"], np.full((len(surface.triangles), 3), -np.inf)])
    if len(planform.sides) == 1:
        points, speed = np.concatenate([points, points * [1, -1, 1]]), np.concatenate([speed, speed])
    across, up, nearness = np.moveaxis(points @ _camera(1 if alpha >= 0 else -1).T, -1, 0)
    light = _light(np.stack([across, up, nearness], axis=-1))
    is_wing = np.isinf(speed)
    values = np.stack([np.where(is_wing, 0.0, speed), is_wing, np.broadcast_to(light[:, None], speed.shape)], axis=-1)
    window = (across.min(), across.max(), up.min(), up.max())
    picture = rasterize(
        Samples(("speed", "wing", "light"), values), across, up, window, pixel_shape(window, 800), nearness
    )
    shades = ScalarMappable(Normalize(*colour_limits(picture["speed"][picture["wing"] < 0.5])), "Spectral_r")
    colours = np.where(picture["wing"][..., None] > 0.5, 0.72, shades.to_rgba(picture["speed"])[..., :3])
    figure, (axes,) = map_panels(1, window)
    axes.imshow(np.nan_to_num(colours * picture["light"][..., None], nan=1.0).clip(0, 1), origin="lower")
    axes.set_axis_off()
    colour_bar(axes, shades, "Streamwise velocity / U")
    caption = f"The surface Q c²/U² = {level:g}, without the boundary layers. The flow is from the left."
    yield Plot("q_criterion", figure, caption + " The half model is mirrored." * (len(planform.sides) == 1))


def _camera(lee: int) -> Array:
    """Rows: to the right, up, and towards the eye."""
    eye = np.array([-0.35, -0.7, 0.62 * lee])
    right = np.cross([0, 0, 1], eye)
    rows = np.stack([right, np.cross(eye, right), eye])
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def _light(corners: Array) -> Array:
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = np.abs(normal @ [-0.2, 0.4, 0.89]) / np.maximum(np.linalg.norm(normal, axis=1), 1e-300)
    return np.asarray(0.5 + 0.5 * facing)
