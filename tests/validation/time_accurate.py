"""Checks time-accurate runs, and redraws docs/validation/time-accurate.md.

python tests/validation/time_accurate.py DATA [--part cylinder] [--size coarse] [--set time.steps=400]
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from unsteady_flows import cylinder_case, energy_history, taylor_green_case
from wing_checks import ROOT, main, position

import apexflow
from apexflow.analysis.result import Result
from apexflow.report.compare import write_comparison
from apexflow.report.drawing import INK, finish, legend, panels

DNS = "turbulence/tgv_re1600_spectral512.dat"
SCHEMES = ("muscl", "weno4", "weno5")
LINES = ("primary_attachment", "secondary_separation", "secondary_attachment")
EFFORT = ("Sub-iterations", "Steps that missed the tolerance")
PAPER = {"DNS (Gordnier and Visbal)": (14.9, 27.3, 38.7), "Cooper, URANS": (17.1, 27.8, 38.4)}
PAPER["Cooper, fk 0.1"] = (16.5, 27.2, 38.0)


def solved(findings, name, case):
    """A finished run is not solved again, and one that was stopped goes on."""
    options = findings.options
    folder = options.runs / f"{name}-{options.size}"
    if options.overwrite or options.restart or not (folder / "report.html").exists():
        resume = not options.overwrite and (folder / "solution.h5").exists()
        launch = {"threads": options.threads, "ranks": options.ranks, "progress": True}
        apexflow.run(case.with_settings(options.set), folder, restart=resume, overwrite=not resume, **launch)
    result = Result.load(folder)
    findings.grids.add(result.summary["cells"])
    return result


def shipped(findings, name):
    """The coarse size is the case's own grid."""
    size = {} if findings.options.size == "coarse" else {"grid.size": findings.options.size}
    return solved(findings, name, apexflow.Case.load(ROOT / "cases" / f"{name}.toml", size))


def cylinder(findings):
    count = {"tiny": 48, "coarse": 80, "medium": 128, "fine": 192}[findings.options.size]
    rows = []
    for scheme, cells in [*((scheme, count) for scheme in SCHEMES), ("muscl", count * 8 // 5)]:
        case = cylinder_case(findings.options.runs / f"cylinder-grid-{cells}", (2 * cells, cells))
        run = solved(findings, f"cylinder-{scheme}-{cells}", case.with_settings({"numerics.reconstruction": scheme}))
        means, iterations = run.summary["averages"], round(run.summary["subiterations"]["mean"], 1)
        figures = (means["strouhal"], means["CD"]["mean"], means["CL"]["rms"], iterations)
        rows.append([scheme, f"{2 * cells} × {cells}", *figures])
    findings.table(["Scheme", "Cells", "Strouhal number", "Mean CD", "RMS of CL", "Sub-iterations"], rows)
    for scheme, cells, strouhal, *_ in rows:
        error = strouhal / 0.165 - 1
        findings.check(f"`{scheme}` on {cells} within 2% of 0.165", f"{error:+.1%}", abs(error) < 0.02)


def taylor_green(findings):
    options = findings.options
    dns = np.loadtxt(options.data / DNS)
    compared = 32 if options.size == "tiny" else 64
    finest = [(128, "weno5")] if options.size in ("medium", "fine") else []
    figure, (axes,) = panels(1, aspect=0.55, tallest=3.2)
    axes.plot(dns[:, 0], dns[:, 2], color=INK, label="DNS, 512³")
    rows = [["DNS", 512, float(dns[:, 2].max()), float(dns[dns[:, 2].argmax(), 0]), ""]]
    for cells, scheme in [*((compared, scheme) for scheme in SCHEMES), *finest]:
        folder = options.runs / f"taylor-green-{scheme}-{cells}"
        if options.overwrite or not (folder / "energy.csv").exists():
            energy_history(taylor_green_case(folder, cells, scheme).with_settings(options.set), folder, options.threads)
        time, energy = np.loadtxt(folder / "energy.csv", delimiter=",").T
        decay = -np.gradient(energy, time)
        error = decay.max() / rows[0][2] - 1
        rows.append([scheme, cells, float(decay.max()), float(time[decay.argmax()]), f"{error:+.1%}"])
        axes.plot(time, decay, label=f"{scheme}, {cells}³")
        findings.grids.add((cells // 2) ** 3)
    axes.set(xlabel="Time", ylabel="Rate of energy decay", xlim=(0, time[-1]))
    legend(axes, "upper left")
    findings.table(["Scheme", "Cells in a period", "Peak rate of decay", "At time", "Against DNS"], rows)
    findings.figure("taylor-green", figure, "Decay of the Taylor-Green vortex")
    if finest:
        findings.check("The peak at 128³ within 10% of the DNS", f"{error:+.1%}", abs(error) < 0.1)


def mean_lift(run):
    lift = run.summary["averages"]["CL"]
    return f"{lift['mean']:.3f} ± {lift['half_width']:.3f}"


def subiterations(run):
    return round(run.summary["subiterations"]["mean"], 1), run.summary["subiterations"]["missed_steps"]


def end_of_jet(core):
    """Where the core, after its peak, falls to the free stream's speed."""
    peak = core.axial_velocity.argmax()
    slow = np.flatnonzero(core.axial_velocity[peak:] < 1) + peak
    if not len(slow) or slow[0] == peak:
        return None
    pair = [slow[0], slow[0] - 1]
    return np.interp(1, core.axial_velocity[pair], core.x[pair])


def wing(findings):
    names = {"URANS": "delta50_urans", "fk 0.5": "delta50_pans_fk05", "fk 0.1": "delta50_pans_fk01"}
    runs = {text: shipped(findings, name) for text, name in names.items()}
    figure, (axes,) = panels(1, aspect=0.55, tallest=2.8)
    rows, misses, turns = [[text, *angles, None] for text, angles in PAPER.items()], [], []
    rows[0][-1], flows = "0.40 to 0.54", []
    for text, run in runs.items():
        lines = run.separation["starboard"].lines
        angles = [round(lines[name].angle, 1) if name in lines else np.nan for name in LINES]
        misses.append(np.abs(np.subtract(angles, next(iter(PAPER.values())))))
        split, core = run.summary["resolution"], run.vortex.cores["starboard"]
        rows.append([text, *angles, position(run.vortex.breakdown_x)])
        energies = (f"{split['resolved_energy']:.2e}", f"{split['fk_reached']:.2f}")
        flows.append([text, position(end_of_jet(core)), mean_lift(run), *energies, *subiterations(run)])
        axes.plot(core.x, core.axial_velocity, label=text)
        turns.append((core.axial_velocity.max(), core.axial_velocity[core.x < 1].min()))
    finish(axes, "x", "axial_velocity")
    legend(axes)
    headings = [name.replace("_", " ").capitalize() for name in LINES]
    findings.table(["", *headings, "Breakdown x/c"], rows)
    findings.table(["", "Jet ends at x/c", "Mean CL", "Resolved energy / U²", "fk reached", *EFFORT], flows)
    findings.figure("delta50-core", figure, "Mean velocity along the core")
    for heading, miss in zip(headings, np.transpose(misses), strict=True):
        found = "not found in every run" if np.isnan(miss).any() else f"at most {miss.max():.1f}°"
        findings.check(f"{heading} within 3° of the DNS", found, miss.max() <= 3)
    places = [run.vortex.breakdown_x for run in runs.values()]
    findings.check(
        "Breakdown at x/c 0.40 to 0.54", ", ".join(map(position, places)), all(0.4 <= (x or 0) <= 0.54 for x in places)
    )
    found = ", ".join(f"{jet:.2f} to {wake:.2f} U" for jet, wake in turns)
    findings.check("The core turns from jet to wake", found, all(jet > 1 > wake for jet, wake in turns))
    energies = [run.summary["resolution"]["resolved_energy"] for run in runs.values()]
    findings.check("Resolved energy grows as fk falls", "see the table", (np.diff(energies) > 0).all())


def matrix(findings):
    names = ["delta50_pans_fk05_fe06", "delta50_pans_fk01_fe012"]
    names += [f"{wing}_pans_{alpha}" for alpha in (15, 23) for wing in ("delta50", "avt183")]
    runs, rows = {name: shipped(findings, name) for name in names}, []
    for name, run in runs.items():
        places = (position(run.vortex.breakdown_x), position(run.separation["starboard"].onset_x))
        reached = f"{run.summary['resolution']['fk_reached']:.2f}"
        rows.append([f"`{name}`", mean_lift(run), *places, reached, *subiterations(run)])
    findings.table(["Case", "Mean CL", "Breakdown x/c", "Onset on a round edge", "fk reached", *EFFORT], rows)
    page = findings.options.runs / f"sharp-and-round-{findings.options.size}.html"
    write_comparison([runs[f"{wing}_pans_15"].folder for wing in ("delta50", "avt183")], page)
    findings.text.append(f"The command also writes `{page.name}`, which compares the two edges at 15°.")


if __name__ == "__main__":
    parts = {"cylinder": cylinder, "taylor-green": taylor_green, "wing": wing, "matrix": matrix}
    main(__doc__.splitlines()[0], parts, [DNS], "validation/time-accurate.md")
