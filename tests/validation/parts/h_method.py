"""The AFV-D wing at Mach 0.92, by the H method and by the implicit Roe solver."""

from functools import partial

import numpy as np

from apexflow.report.drawing import legend, panels
from validation.criteria import holds, within, within_distance
from validation.part import Part
from validation.runs import shipped

GRIDS = {"paper": {}, "finer": {"grid.cells": [76, 72, 24], "grid.wing_cells": 53}}
ANGLES = (0, 4, 6)
ROE = {"model.method": "finite-volume", "model.equations": "euler", "solve.load_tolerance": 1e-4}
SWEEP = np.radians(60)
BY_MACH = "H, from Mach 0.6 and 0.8"

CHECKS = {
    "CL of both methods at 0°": within_distance(1e-4, "zero"),
    "CL of the H method at 4°": within(0.03, "the Roe solver's"),
    "The H method at 6°": holds("reaches a steady flow"),
}


def solve_all(runs, grid):
    """Runs by method and angle."""
    case = shipped("afv_d_h_4", GRIDS[grid])

    def polar(name, settings, **values):
        return runs.polar(name, case.with_settings(settings), **values)

    solved = {("Roe", angle): run for angle, run in polar("roe", ROE, alpha=ANGLES).items()}
    # The drag at 0 degrees is so near to nothing that it takes a thousand iterations to settle against itself.
    by_angle = polar("level", {"solve.residual_drop": 3}, alpha=ANGLES[:1])
    by_angle |= polar("angles", {"solve.start_from": by_angle[0].folder}, alpha=ANGLES[1:])
    solved |= {("H", angle): run for angle, run in by_angle.items()}
    approach = polar("subsonic", {"flow.alpha": 6, "solve.max_iterations": 80}, mach=[0.6, 0.8])[0.8]
    solved[BY_MACH, 6] = polar("mach", {"flow.alpha": 6, "solve.start_from": approach.folder}, mach=[0.92])[0.92]
    return solved


def upper_side(run):
    """Chord fraction, span fraction and cp on the wall, and the speed across the leading edge beside it."""
    wall, block = run.solution.walls[0], run.solution.blocks[0]
    cp = wall.fields["cp"][:, : wall.fields["cp"].shape[1] // 2, 0]
    cells = np.s_[: cp.shape[0], : cp.shape[1], 0]
    x, y, _ = np.moveaxis(block.centers[cells], -1, 0)
    across = block.velocity[cells] @ [np.cos(SWEEP), -np.sin(SWEEP), 0] / run.conditions["mach"]
    return x - y * np.tan(SWEEP), y / wall.points[..., 1].max(), cp, across


def vortex_start(run):
    """The span fraction from which the flow on the wing runs towards the leading edge, as it does under a vortex."""
    chord, span, _, across = upper_side(run)
    reverses = (across < 0) & (chord > 0.02) & (span < 0.95)
    return f"from {span[reverses].min():.0%} of the span" if reverses.any() else "none"


def largest_mach(run):
    block = run.solution.blocks[0]
    return np.sqrt((block.velocity**2).sum(axis=-1) * block.fields["density"] / (1.4 * block.fields["pressure"])).max()


def compare(grid, runs, findings):
    solved = solve_all(runs, grid)
    rows = [
        [
            *(method, f"{angle}°", f"{round(run.loads.CL, 4) + 0:.4f}", f"{run.loads.CD:.4f}"),
            *(f"{largest_mach(run):.2f}", vortex_start(run), run.summary["iterations"], run.status),
        ]
        for (method, angle), run in solved.items()
    ]
    findings.table(["Method", "α", "CL", "CD", "Peak Mach", "Vortex", "Iterations", "Status"], rows)
    lift = {key: run.loads.CL for key, run in solved.items()}
    findings.record("CL of both methods at 0°", [lift["H", 0], lift["Roe", 0]], 0)
    findings.record("CL of the H method at 4°", lift["H", 4], lift["Roe", 4])
    by_angle, by_mach = solved["H", 6], solved[BY_MACH, 6]
    findings.record("The H method at 6°", by_angle.status == "converged", by_angle.status)
    apart = np.abs(by_angle.solution.walls[0].fields["cp"] - by_mach.solution.walls[0].fields["cp"]).max()
    gap = by_mach.loads.CL / by_angle.loads.CL - 1
    findings.note(f"The two paths to 6° differ by {abs(gap):.2%} in lift, and by at most {apart:.3f} in Cp.")
    findings.figure(f"afv_d_h_{grid}", draw(solved), "The upper side of the AFV-D wing at 80% of the span")


def draw(solved):
    figure, all_axes = panels(3, aspect=0.9)
    for (method, angle), run in solved.items():
        chord, span, cp, across = upper_side(run)
        j = np.abs(span[len(span) // 2] - 0.8).argmin()
        line = {"label": method, "linestyle": "--" if method == BY_MACH else "-"}
        if angle:
            all_axes[ANGLES.index(angle) - 1].plot(chord[:, j], -cp[:, j], **line)
        if angle == 6:
            all_axes[2].plot(chord[:, j], across[:, j], **line)
    for axes, label in zip(all_axes, ("−Cp at 4°", "−Cp at 6°", "Speed across the edge / U at 6°"), strict=True):
        axes.set(xlabel="Fraction of the chord", ylabel=label)
    legend(all_axes[1])
    return figure


PARTS = [
    Part("h-paper-grid", "h-method", partial(compare, "paper"), CHECKS, minutes=2),
    Part("h-finer-grid", "h-method", partial(compare, "finer"), CHECKS, minutes=10),
]
