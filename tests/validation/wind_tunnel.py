"""Pitching wings and wall corrections against theory, CFL3D, measurements and Lee's paper.

Prints the tables of docs/guide/wind-tunnel.md, and exits with 1 if a requirement is missed.
"""

import argparse
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from reference_runs import ROOT, Verdicts, options, solved, table, zones
from scipy.special import hankel2

import apexflow
from apexflow.analysis.records import as_columns, read_rows
from apexflow.analysis.summary import analyse

LEE = {"case1": (1.21, 2.25), "case2": (1.07, 1.7), "case3": (1.4, 2.7), "validation": None}


def harmonic(history: np.ndarray, name: str, steps: int) -> complex:
    return complex(np.fft.rfft(history[name][-steps:])[1])


def theodorsen(arguments: argparse.Namespace, verdicts: Verdicts) -> str:
    rows, steps = [], 48
    for frequency in (0.1, 0.3):
        motion = {"type": "pitch", "amplitude": 0.5, "reduced_frequency": frequency, "center": [0.25, 0.0, 0.0]}
        tables = {
            "wing": {"planform": "airfoil", "section": "naca0002"},
            "grid": {"cells": [160, 48]},
            "flow": {"mach": 0.1},
            "model": {"equations": "euler"},
            "motion": motion | {"cycles": 3, "steps_per_cycle": steps},
        }
        run = solved(f"theodorsen_{frequency}", tables, arguments)
        assert run is not None
        found = harmonic(run.history, "CL", steps) / harmonic(run.history, "pitch", steps) * 180 / np.pi
        lag = hankel2(1, frequency) / (hankel2(1, frequency) + 1j * hankel2(0, frequency))
        exact = 2 * np.pi * lag * (1 + 1j * frequency) + np.pi * (1j * frequency - 0.5 * frequency**2)
        phase = np.angle(found / exact, deg=True)
        rows.append(
            [
                f"{frequency}",
                *(f"{abs(lift):.3f} at {np.angle(lift, deg=True):.1f}°" for lift in (found, exact)),
                verdicts.difference(abs(found / exact) - 1, 0.05, f"Theodorsen's amplitude at k = {frequency}"),
                verdicts.judge(f"{phase:+.1f}°", abs(phase) <= 3, f"Theodorsen's phase at k = {frequency}"),
            ]
        )
    return table(["k", "CL per radian", "Theodorsen", "Amplitude", "Phase"], rows)


def naca0012(arguments: argparse.Namespace, verdicts: Verdicts) -> str:
    data, steps, frequency = arguments.data / "pitching_naca0012", 160, 0.01547  # f c / a
    tables = tomllib.loads(Path(__file__).with_name("pitching_naca0012.toml").read_text(encoding="utf-8"))
    tables["grid"] = {"file": data / "n0012_257.fmt.gz"}
    tables["motion"] |= {"cycles": 2, "steps_per_cycle": steps}
    run = solved("naca0012", tables, arguments)
    assert run is not None
    ours = run.history[-steps:]
    # CFL3D's history ends with 982 steps of 0.4 c / a. It moves its clock on after a step, so the first is at time 0.
    theirs = np.loadtxt(data / "cfl3d.res", skiprows=5)[-982:, 2]
    cycles = frequency * 0.4 * np.arange(982)
    at_our_phases = np.interp(5 + np.arange(1, steps + 1) / steps, cycles, theirs)
    error = np.abs(ours["CL"] - at_our_phases).max()
    figure = Figure((6, 4.2), layout="constrained")
    axes = figure.add_subplot(xlabel="Angle of attack, degrees", ylabel="CL")
    loop = np.arange(-1, steps)
    axes.plot(4.86 + ours["pitch"][loop], ours["CL"][loop], label="Apexflow, SA")
    axes.plot(4.86 + ours["pitch"][loop], at_our_phases[loop], "--", label="CFL3D, SA, as published")
    axes.plot(*zones(data / "alphaclcm_exp.dat")[""].T[:2], "ko", label="Landon, AGARD R-702")
    axes.legend()
    figure.savefig(arguments.runs / "pitching-naca0012.png", dpi=100)
    ranges = (f"{lift.min():.3f} to {lift.max():.3f}" for lift in (ours["CL"], theirs[cycles > 5]))
    verdict = verdicts.judge(f"{error:.4f}", error <= 0.02, "the loop of the NACA 0012")
    return table(["CL", "CL of CFL3D", "Largest difference"], [[*ranges, verdict]])


def lee_case(name: str, arguments: argparse.Namespace) -> apexflow.Case:
    settings = {"grid.size": arguments.size, "tunnel.free_air": True, "solve.max_iterations": 300}
    return apexflow.Case.load(ROOT / "cases" / f"lee_{name}.toml", settings)


def gap(summary: dict, verdicts: Verdicts, subject: str) -> list[str]:
    lift = summary["tunnel"]["free_air"]["CL"]
    removed = verdicts.judge(f"{lift['gap_removed']:.0%}", lift["gap_removed"] >= 0.7, f"the gap in CL, {subject}")
    return [f"{lift['gap_before']:.4f}", f"{lift['gap_after']:.4f}", removed]


def corrections(tunnel: dict) -> str:
    return f"{tunnel['delta_alpha']:.2f}°, {tunnel['q_ratio'] - 1:+.1%}"


def polar(arguments: argparse.Namespace, verdicts: Verdicts) -> str:
    folder, case = arguments.runs / f"polar_{arguments.size}", lee_case("static", arguments)
    points = apexflow.sweep(
        case, folder, alpha=arguments.alpha, threads=arguments.threads, overwrite=arguments.fresh, report=False
    )
    rows = []
    for point in points:
        summary, name = analyse(folder / point["folder"]), f"{point['alpha']:g}°"
        tunnel = summary["tunnel"]
        name += "" if summary["status"] == "converged" else f" ({summary['status']})"
        sets = map(corrections, (tunnel, tunnel["classical"], tunnel["resimulated"]))
        rows.append([name, f"{summary['CL']:.3f}", *sets, *gap(summary, verdicts, name)])
    return table(["α", "CL", "Correction", "Classical", "Re-simulation", "Gap before", "After", "Removed"], rows)


def oscillating(arguments: argparse.Namespace, verdicts: Verdicts) -> str:
    rows, notes = [], []
    for name in arguments.cases:
        folder: Path = arguments.runs / f"{name}_{arguments.size}"
        if arguments.fresh or not (folder / "tunnel.csv").is_file():
            start = time.process_time()
            apexflow.run(lee_case(name, arguments), folder, threads=arguments.threads, overwrite=True, report=False)
            print(f"{name} and its free-air check took {time.process_time() - start:.0f} CPU-seconds.", file=sys.stderr)
        summary = analyse(folder)
        tunnel, paper = summary["tunnel"], LEE[name]
        sets = [*map(corrections, (tunnel, tunnel["resimulated"])), "{}°, +{}%".format(*paper) if paper else ""]
        rows.append([name, *sets, *gap(summary, verdicts, name), f"{summary['derivatives']['pitch_damping']:.2f}"])
        if name == "case3":
            loop = as_columns(read_rows(folder / "tunnel.csv"))
            row = np.argmin(np.abs(loop["alpha"] - 20) + 99 * (np.gradient(loop["alpha"]) < 0))
            notes.append(
                f"In case 3 on the upstroke at 20°, CL is {loop['free_air_CL'][row]:.3f} in free air and "
                f"{loop['CL'][row]:.3f} in the tunnel; Lee has 0.88 and 0.93."
            )
    header = ["Case", "Correction", "Re-simulation", "Lee", "Gap before", "After", "Removed", "Pitch damping"]
    return "\n\n".join([table(header, rows), *notes])


PARTS = {part.__name__: part for part in (theodorsen, naca0012, polar, oscillating)}


def main() -> int:
    parser = options(__doc__, "wind_tunnel")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--size", default="coarse", help="of the grid round Lee's wing")
    parser.add_argument("--alpha", default="5:35:5", help="the angles of the polar")
    parser.add_argument("--cases", nargs="+", choices=LEE, default=list(LEE))
    arguments, verdicts = parser.parse_args(), Verdicts()
    for name in arguments.parts:
        print(f"\n{PARTS[name](arguments, verdicts)}\n", flush=True)
    return verdicts.conclude()


if __name__ == "__main__":
    sys.exit(main())
