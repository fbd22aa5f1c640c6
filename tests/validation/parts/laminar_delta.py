"""NASA's laminar 75 degree delta wing on its own grid, against CFL3D."""

import numpy as np

from apexflow import Case
from validation.criteria import holds, within
from validation.part import Part
from validation.references import RANKINE

GRID, HISTORY = "delta75_laminar/delta.fmt.gz", "delta75_laminar/cfl3d.res"
LOADS = ("CL", "CD", "Cm")
EQUATIONS = {"navier-stokes": "Navier-Stokes", "thin-layer": "Thin layer"}
MACH, TEMPERATURE = 0.3, 460 * RANKINE
# CFL3D on the same grid with the full equations and an adiabatic wall; the published history is for the thin layer.
CFL3D_NAVIER_STOKES = (0.79623, 0.30668, -0.28844)
LIMITED = {"numerics.limiter": "vector-koren"}  # CFL3D's runs have Koren's smooth limiter in every cell

CHECKS = {f"{title}: {load}": within(0.01, "CFL3D") for title in EQUATIONS.values() for load in LOADS}
CHECKS |= {f"{title}: the run": holds("converges") for title in EQUATIONS.values()}


def delta_case(grid, equations):
    """As published, the thin-layer run holds its wall at the stagnation temperature."""
    wall = {"face": "kmin", "i": [9, 25], "type": "wall"}
    if equations == "thin-layer":
        wall["temperature"] = TEMPERATURE * (1 + 0.2 * MACH**2)
    tables = {
        "grid": {"file": grid},
        "boundary": [
            wall,
            *({"face": face, "type": "farfield"} for face in ("imin", "imax", "kmax")),
            *({"face": face, "type": "symmetry"} for face in ("jmin", "jmax")),
        ],
        "flow": {"mach": MACH, "alpha": 20.5, "reynolds": 5e5, "temperature": TEMPERATURE},
        "model": {"equations": equations, "turbulence": "laminar"},
        "reference": {"area": 0.13398, "chord": 1.0, "span": 0.5359, "moment_center": [0.25, 0.0, 0.0]},
    }
    return Case.from_tables(tables)


def laminar_delta(runs, findings):
    published = np.loadtxt(findings.data(HISTORY), skiprows=5)[-1, [2, 3, 5]]
    rows = []
    for (equations, title), cfl3d in zip(EQUATIONS.items(), (CFL3D_NAVIER_STOKES, published), strict=True):
        run = runs.solve(equations, delta_case(findings.data(GRID), equations).with_settings(LIMITED))
        ending = f"{run.status} in {run.summary['iterations']} iterations"
        findings.record(f"{title}: the run", run.status == "converged", ending)
        for load, reference in zip(LOADS, cfl3d, strict=True):
            findings.record(f"{title}: {load}", run.summary[load], reference)
        rows.append([title, "CFL3D", *cfl3d, ""])
        sharp = runs.solve(f"{equations}-default", delta_case(findings.data(GRID), equations))
        for name, ours in (("`vector-koren`", run), ("the default", sharp)):
            rows.append([title, name, *(ours.summary[load] for load in LOADS), ours.status])
    findings.table(["Equations", "Limiter", *LOADS, "Status"], rows)


PARTS = [Part("laminar-delta", "wings", laminar_delta, CHECKS, minutes=1.5, data=[GRID, HISTORY])]
