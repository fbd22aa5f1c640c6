"""The commands that take a case to a run folder."""

from pathlib import Path
from typing import Annotated, Any

import typer

import apexflow
from apexflow.cli.options import (
    CaseFile,
    Folder,
    Measured,
    Overwrite,
    Ranks,
    Restart,
    Settings,
    Threads,
    with_launch_options,
)
from apexflow.errors import InputError
from apexflow.run.communicator import launched_world
from apexflow.run.launcher import launched_rank, launched_ranks


@with_launch_options
def run(
    case: CaseFile,
    output: Folder = None,
    settings: Settings = None,
    **launch: Any,
) -> None:
    """Solve a case and write its report."""
    world = launched_world()
    loaded, folder = apexflow.Case.load(case, settings or ()), _folder(case, output)
    from apexflow.run.single import Launch, solve

    restart, overwrite = launch.pop("restart"), launch.pop("overwrite")
    summary = solve(loaded, folder, Launch(world, **launch), restart=restart, overwrite=overwrite)
    if launched_rank() == 0:
        _print_summary(summary, sideways=loaded.needs_both_sides)
        _print_report(folder)


@with_launch_options
def sweep(
    case: CaseFile,
    output: Folder = None,
    alpha: Annotated[str | None, typer.Option(metavar="RANGE", help="Angles of attack: 0:20:4, or 0,5,12.")] = None,
    beta: Annotated[str | None, typer.Option(metavar="RANGE", help="Angles of sideslip.")] = None,
    mach: Annotated[str | None, typer.Option(metavar="RANGE", help="Mach numbers.")] = None,
    settings: Settings = None,
    measured: Measured = None,
    **launch: Any,
) -> None:
    """Solve over a range of alpha, beta or Mach; write polar.csv."""
    _refuse_mpirun("sweep")
    folder = _folder(case, output)
    rows = apexflow.sweep(
        apexflow.Case.load(case, settings or ()),
        folder,
        alpha=alpha,
        beta=beta,
        mach=mach,
        measured=measured or (),
        **launch,
    )
    variable = "alpha" if alpha else "beta" if beta else "mach"
    loads = ("CL", "CD", "Cm", "CY", "Croll", "Cyaw") if beta else ("CL", "CD", "Cm")
    print(f"\n{variable:>8}" + "".join(f"{load:>10}" for load in loads) + "  status")
    for row in rows:
        print(f"{row[variable]:8g}" + "".join(f"{_figure(row[load]):>10}" for load in loads) + f"  {row['status']}")
    print(f"Polar: {folder / 'polar.csv'}")
    _print_report(folder)
    statuses = {row["status"] for row in rows}
    raise typer.Exit(3 if "diverged" in statuses else 1 if "failed" in statuses else 0)


@with_launch_options
def refine(
    case: CaseFile,
    output: Folder = None,
    settings: Settings = None,
    **launch: Any,
) -> None:
    """Solve on three nested grids and extrapolate the loads."""
    _refuse_mpirun("refine")
    folder = _folder(case, output)
    estimates = apexflow.refine(apexflow.Case.load(case, settings or ()), folder, **launch)
    print(f"\n  {'coarse':>10}{'medium':>10}{'fine':>10}  extrapolated")
    for load, estimate in estimates.items():
        outcome = estimate.verdict
        if estimate.asymptotic:
            outcome = f"{estimate.extrapolated:.5f} +- {estimate.uncertainty:.5f} ({outcome})"
        print(load + "".join(f"{value:10.5f}" for value in estimate.values) + f"  {outcome}")
    _print_report(folder)


def rock(
    case: CaseFile,
    output: Folder = None,
    amplitudes: Annotated[str, typer.Option(metavar="LIST", help="Of the forced runs, in degrees.")] = "5,15,30,45",
    settings: Settings = None,
    threads: Threads = None,
    ranks: Ranks = 1,
    overwrite: Overwrite = False,
) -> None:
    """Predict the limit cycle of a free-roll case from a few forced runs."""
    _refuse_mpirun("rock")
    try:
        angles = [float(word) for word in amplitudes.split(",")]
    except ValueError:
        raise InputError(f"--amplitudes {amplitudes}: give degrees with commas between, such as 5,15,30.") from None
    loaded, folder = apexflow.Case.load(case, settings or ()), _folder(case, output)
    found = apexflow.predict_rock(
        loaded, folder, angles, threads=threads, ranks=ranks, overwrite=overwrite, progress=True
    )
    print(f"\n{'amplitude':>10}{'period':>10}{'stiffness':>12}{'net damping':>13}")
    for forced in found.runs:
        print(f"{forced.amplitude:10.1f}{forced.period:10.3f}{forced.stiffness:12.4f}{forced.net_damping:13.4f}")
    cycle = f" of {found.amplitude:.1f} degrees, with a period of {found.period:.3g}" if found.amplitude else ""
    print(f"Prediction: {found.verdict}{cycle}.")
    _print_report(folder)


def prepare(
    case: CaseFile,
    output: Folder = None,
    settings: Settings = None,
    restart: Restart = False,
    overwrite: Overwrite = False,
) -> None:
    """Write solver.nml and grid.x for apexflow-solve."""
    import shlex

    loaded = apexflow.Case.load(case, settings or ())
    deck = apexflow.prepare(loaded, _folder(case, output), restart=restart, overwrite=overwrite)
    print(f"Prepared. Solve it with: apexflow-solve {shlex.quote(str(deck))}")


def _folder(case: Path, output: Path | None) -> Path:
    return output or Path("runs") / case.stem


def _refuse_mpirun(command: str) -> None:
    if launched_ranks() > 1:
        raise InputError(f"Start '{command}' once, without mpirun, and give it --ranks.")


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:z.5f}"


def _print_summary(summary: dict[str, Any], sideways: bool) -> None:
    steps = "time steps" if {"time", "particles"} & set(summary) else "iterations"
    cells = "panels" if "particles" in summary else "cells"
    print(f"\n{summary['status'].capitalize()} after {summary['iterations']} {steps} on {summary['cells']:,} {cells}")
    loads = ("CL", "CD", "Cm", "CY", "Croll", "Cyaw") if sideways else ("CL", "CD", "Cm")
    print("   ".join(f"{load} {_figure(summary.get(load))}" for load in loads))
    if (breakdown := (summary.get("vortex") or {}).get("breakdown_x")) is not None:
        print(f"The vortex breaks down at x/c {breakdown:.2f}")
    for name, value in (summary.get("derivatives") or {}).items():
        print(f"{name.replace('_', ' ').capitalize()} {_figure(value)}")
    if roll := summary.get("free_roll"):
        cycle = f", amplitude {roll['amplitude']:.1f} degrees, period {roll['period']:.3g}" if roll["cycles"] else ""
        print(f"Free roll: {roll['motion']}{cycle}")
    if (tunnel := summary.get("tunnel") or {}).get("delta_alpha") is not None:
        _print_corrections(tunnel)


def _print_corrections(tunnel: dict[str, Any]) -> None:
    mean = ", over the last cycle" * ("cycle_change" in tunnel)
    print(
        f"The walls add {tunnel['delta_alpha']:.3f} degrees and {tunnel['q_ratio'] - 1:.2%} of dynamic pressure{mean}"
    )
    print("Corrected: " + "   ".join(f"{name} {_figure(value)}" for name, value in tunnel["corrected"].items()))
    if lift := (tunnel.get("free_air") or {}).get("CL"):
        print(f"CL is {lift['gap_before']:.4f} from that in free air, and {lift['gap_after']:.4f} once corrected")


def _print_report(folder: Path) -> None:
    report = folder / "report.html"
    print(f"Report: {report}" if report.exists() else f"Results: {folder}")
