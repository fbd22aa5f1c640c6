"""Maps of the turbulence that a grid could resolve, and of what a run did resolve."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from apexflow.analysis.field import Field
from apexflow.analysis.profiles import middle_plane, polyline
from apexflow.analysis.resolution import Advice, advise, energy_split, has_scales, is_pans, turbulence_scales
from apexflow.analysis.result import Result
from apexflow.analysis.triangles import Window
from apexflow.formats.solution import Solution
from apexflow.grid.model import Array
from apexflow.report.document import Page, Part, Plot, Table, write_page
from apexflow.report.drawing import BODY, INK, colour_bar, colour_limits, image, map_panels, style
from apexflow.report.maps import pixel_shape
from apexflow.report.overlay import Overlay
from apexflow.report.sections.cross_flow import plane_window
from apexflow.report.sections.flow_field import surroundings
from apexflow.report.wording import describe, name_of

_MAPS = {
    "supported_fk": (
        "3 (Δ / Λ)^(2/3)",
        "viridis",
        "The least fk that the cells support. At 1 nothing can be resolved.",
    ),
    "turbulent_reynolds": ("k / (ω ν)", "magma_r", "The turbulent Reynolds number."),
    "scale_ratio": ("L / η", "magma_r", "The width of the spectrum: the largest scale over Kolmogorov's."),
    "resolved_energy": ("Resolved energy / U²", "magma_r", "The kinetic energy of the resolved fluctuations."),
    "cp_rms": ("RMS of Cp", "magma_r", "The fluctuation of pressure."),
    "fk_reached": ("fk reached", "viridis", "The modelled fraction of the turbulent energy."),
}


def parts(result: Result, overlay: Overlay) -> Iterator[Part]:
    mean = result.mean
    if not (mean and result.shows_mean) or result.status == "diverged":
        return
    split, squared = energy_split(result), mean.attributes["mach"] ** 2
    names = {"resolved_energy": "Resolved energy / U²", "modelled_energy": "Modelled energy / U²"}
    where = "the box round the wing" if result.planform else "the whole grid"
    yield Table([names.get(key, "fk reached") for key in split], [list(split.values())], f"Means over {where}.")
    blocks = []
    for block in mean.blocks:
        resolved = block.fields["resolved_energy"]
        blocks.append({"resolved_energy": resolved / squared, "cp_rms": 2 * block.fields["pressure_rms"] / squared})
        if "k" in block.fields:
            blocks[-1]["fk_reached"] = block.fields["k"] / (block.fields["k"] + resolved)
    yield from _maps(result, mean, blocks)
    if has_scales(mean) and not is_pans(result):
        yield from _advice_parts(result, advise(result))


def write_advice(result: Result) -> tuple[Advice, Path]:
    """Writes advice.html in the run's folder."""
    advice = advise(result)
    with style():
        sections = {"Resolution": list(_advice_parts(result, advice))}
    page = Page(name_of(result.folder), describe(result.conditions), result.status, sections)
    return advice, write_page(page, result.folder / "advice.html")


def verdict(advice: Advice) -> str:
    if advice.fk >= 1:
        return "This grid is too coarse to resolve the modelled turbulence: refine it, or run URANS."
    return f"This grid supports PANS down to fk {advice.fk:g}."


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "unknown"
    return f"{seconds / 3600:.1f} hours" if seconds > 5400 else f"{max(seconds / 60, 1):.0f} min"


def _advice_parts(result: Result, advice: Advice) -> Iterator[Part]:
    flow = result.mean or result.solution
    assert flow is not None
    yield verdict(advice)
    headings = ["fk", "fε", "Time step", "Steps", "Cost", "k / (ω ν)", "L / η"]
    row = [advice.fk, advice.fe, advice.time_step, advice.steps, duration(advice.seconds)]
    caption = "Advice for a run on this grid and these cores. The last two are medians over the turbulent energy."
    yield Table(headings, [[*row, advice.turbulent_reynolds, advice.scale_ratio]], caption)
    yield from _maps(result, flow, [turbulence_scales(block, flow) for block in flow.blocks])


def _maps(result: Result, flow: Solution, blocks: list[dict[str, Array]]) -> Iterator[Plot]:
    field = Field(flow, blocks)
    cuts = _cuts(result, field)
    planes = [
        field.plane(axis, position, window, pixel_shape(window, 600 // len(cuts))) for axis, position, window in cuts
    ]
    for name in blocks[0]:
        text, colours, caption = _MAPS[name]
        limits = (0.0, 1.0) if "fk" in name else (0.0, _ceiling([plane[name] for plane in planes]))
        figure, all_axes = map_panels(len(cuts), cuts[-1][2])
        for axes, plane, (axis, position, window) in zip(all_axes, planes, cuts, strict=True):
            across, up = (other for other in "xyz" if other != axis)
            shades = image(axes, plane[name], window, colours, limits)
            if result.surface:
                wall = result.surface.segments(axis, position)
                axes.plot(polyline(wall[across]), polyline(wall[up]), color=INK, linewidth=1.2)
            title = "" if flow.is_planar else f"{axis} = {position:.3g}"
            axes.set(title=title, xlabel=across, ylabel=up, xlim=window[:2], ylim=window[2:], facecolor=BODY)
        colour_bar(all_axes[-1], shades, text)
        yield Plot(name, figure, caption)


def _ceiling(pictures: list[Array]) -> float:
    largest = max(float(np.nanmax(picture, initial=0.0)) for picture in pictures) or 1.0
    return largest * colour_limits(*(picture / largest for picture in pictures), clipped=0.002)[1]


def _cuts(result: Result, field: Field) -> list[tuple[str, float, Window]]:
    surface, planform = result.surface, result.planform
    if surface and planform:
        stations = [planform.x(fraction * planform.length) for fraction in (0.3, 0.6, 0.9)]
        stations = [x for x in stations if planform.local_semispan(x) > 0]
        if stations:
            return [("x", x, plane_window(surface, planform, x, result.alpha)) for x in stations]
    axis, position = middle_plane(result)
    wall = surface.segments(axis, position) if surface else None
    return [(axis, position, surroundings(field, wall, "y" if axis == "z" else "z", behind=12))]
