"""The AFV-D wing at Mach 0.92 by the H method and by the implicit Roe solver."""

import argparse
import sys
from itertools import product

import numpy as np
from wing_checks import ROOT, Findings, add_run_options, replace_part

import apexflow
from apexflow.analysis.result import Result
from apexflow.report.drawing import legend, panels, style

GRIDS = {
    "paper": {},
    "finer": {"grid.cells": [76, 72, 24], "grid.wing_cells": 53},
}
ANGLES = (0, 4, 6)
ROE = {"model.method": "finite-volume", "model.equations": "euler", "solve.load_tolerance": 1e-4}
SWEEP = np.radians(60)


def solve_all(grid, options):
    """Runs by method and angle. Finished ones are not solved again."""
    case = apexflow.Case.load(ROOT / "cases" / "afv_d_h_4.toml", GRIDS[grid]).with_settings(options.set)

    def sweep(name, settings, **values):
        folder = options.runs / f"afv_d-{grid}" / name
        launch = {key: getattr(options, key) for key in ("threads", "ranks", "restart", "overwrite")}
        rows = apexflow.sweep(case.with_settings(settings), folder, report=False, **launch, **values)
        return [folder / row["folder"] for row in rows]

    folders = sweep("roe", ROE, alpha=ANGLES)
    # The drag at 0 degrees is so near to nothing that it takes a thousand iterations to settle against itself.
    folders += sweep("level", {"solve.residual_drop": 3}, alpha=ANGLES[:1])
    folders += sweep("angles", {"solve.start_from": folders[-1]}, alpha=ANGLES[1:])
    runs = dict(zip(product(("Roe", "H"), ANGLES), folders, strict=True))
    approach = sweep("subsonic", {"flow.alpha": 6, "solve.max_iterations": 80}, mach=[0.6, 0.8])[-1]
    (runs["H, from Mach 0.6 and 0.8", 6],) = sweep("mach", {"flow.alpha": 6, "solve.start_from": approach}, mach=[0.92])
    return {key: Result.load(folder) for key, folder in runs.items()}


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


def judge(findings, grid, runs):
    rows = [
        [
            *(method, f"{angle}°", f"{round(run.loads.CL, 4) + 0:.4f}", f"{run.loads.CD:.4f}"),
            *(f"{largest_mach(run):.2f}", vortex_start(run), run.summary["iterations"], run.status),
        ]
        for (method, angle), run in runs.items()
    ]
    findings.table(["Method", "α", "CL", "CD", "Peak Mach", "Vortex", "Iterations", "Status"], rows)
    lift = {key: run.loads.CL for key, run in runs.items()}
    level = max(abs(lift["H", 0]), abs(lift["Roe", 0]))
    findings.check("No lift at 0°", f"H {lift['H', 0]:.0e}, Roe {lift['Roe', 0]:.0e}", level < 1e-4)
    gap = lift["H", 4] / lift["Roe", 4] - 1
    findings.check("The two lifts agree within 3% at 4°", f"{gap:+.2%}", abs(gap) <= 0.03)
    by_angle, by_mach = runs["H", 6], list(runs.values())[-1]
    findings.check("The H method reaches a steady flow at 6°", by_angle.status, by_angle.status == "converged")
    apart = np.abs(by_angle.solution.walls[0].fields["cp"] - by_mach.solution.walls[0].fields["cp"]).max()
    gap = by_mach.loads.CL / by_angle.loads.CL - 1
    findings.text.append(f"The two paths to 6° differ by {abs(gap):.2%} in lift, and by at most {apart:.3f} in cp.")

    figure, all_axes = panels(3, aspect=0.9)
    for (method, angle), run in runs.items():
        chord, span, cp, across = upper_side(run)
        j = np.abs(span[len(span) // 2] - 0.8).argmin()
        line = {"label": method, "linestyle": "--" if "Mach" in method else "-"}
        if angle:
            all_axes[ANGLES.index(angle) - 1].plot(chord[:, j], -cp[:, j], **line)
        if angle == 6:
            all_axes[2].plot(chord[:, j], across[:, j], **line)
    for axes, label in zip(all_axes, ("−cp at 4°", "−cp at 6°", "Speed across the edge / U at 6°"), strict=True):
        axes.set(xlabel="Fraction of the chord", ylabel=label)
    legend(all_axes[1])
    findings.figure(f"afv_d_h_{grid}", figure, "The upper side of the AFV-D wing at 80% of the span")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="the folder of reference data, of which none is needed")
    parser.add_argument("--grid", action="append", choices=list(GRIDS), help="only this grid")
    add_run_options(parser, "theory/h-method.md")
    options = parser.parse_args()
    is_met = True
    for grid in options.grid or GRIDS:
        findings = Findings(options)
        with style():
            judge(findings, grid, solve_all(grid, options))
        replace_part(options.page, grid, "\n\n".join(findings.text))
        print(*findings.text, sep="\n\n", flush=True)
        is_met &= findings.is_met
    sys.exit(0 if is_met else 1)


if __name__ == "__main__":
    main()
