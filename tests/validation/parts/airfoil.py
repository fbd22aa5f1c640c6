"""The NACA 0012 at 10 degrees, against CFL3D."""

from apexflow.report.drawing import panels
from validation.criteria import within
from validation.part import Part
from validation.parts import closures
from validation.parts.closures import CLOSURES, COLOUR, CONVERGED, CONVERGENCE
from validation.references import RANKINE, zones

ALPHA = 10.0
GRIDS = {"113x33": "naca0012/n0012_113-33.p2dfmt", "225x65": "naca0012/n0012_225-65.p2dfmt.gz"}
JUDGED, COMPARED = "225x65", ("sa", "sst")
LOADS, PRESSURES = "naca0012/n0012clcd_cfl3d_{}.dat", "naca0012/n0012cp_cfl3d_{}.dat"
DATA = [*GRIDS.values(), "naca0012/n0012_113-33.nmf", "naca0012/n0012_225-65.nmf"]
DATA += [name.format(closure) for name in (LOADS, PRESSURES) for closure in COMPARED]

CHECKS = {f"{CLOSURES[closure]}: CL on {JUDGED}": within(0.02, "CFL3D") for closure in COMPARED}
CHECKS |= {f"{CLOSURES[closure]}: residual drop on {grid}": CONVERGED for closure in COMPARED for grid in GRIDS}


def airfoil_tables(grid):
    return {
        "grid": {"file": grid},
        "flow": {"mach": 0.15, "alpha": ALPHA, "reynolds": 6e6, "temperature": 540 * RANKINE},
        "reference": {"moment_center": [0.25, 0.0, 0.0]},
    }


def airfoil(runs, findings):
    figure, (pressure, residuals) = panels(2)
    rows, finest = [], {}
    for closure in COMPARED:
        title, polar = CLOSURES[closure], zones(findings.data(LOADS.format(closure)))[""]
        ((_, lift, drag),) = polar[polar[:, 0] == ALPHA]
        for grid, file in GRIDS.items():
            run = finest[closure] = closures.solve(runs, closure, grid, airfoil_tables(findings.data(file)))
            findings.record(f"{title}: residual drop on {grid}", run.summary["residual_drop"])
            rows.append([title, grid, f"{run.loads.CL:.4f}", f"{run.loads.CD:.5f}", *closures.convergence(run, "CL")])
        rows.append([f"{title}, CFL3D", "897x257", f"{lift:.4f}", f"{drag:.5f}"])
        findings.record(f"{title}: CL on {JUDGED}", run.loads.CL, lift)
        (wall,) = run.solution.walls
        pressure.plot(wall.centers[..., 0].ravel(), wall.fields["cp"].ravel(), **closures.style_of(closure))
        theirs = zones(findings.data(PRESSURES.format(closure)))["alpha=10"][::8]
        pressure.plot(*theirs.T, "o", mfc="none", ms=4, color=COLOUR[closure])
    pressure.set(xlabel="x/c", ylabel="Cp", ylim=(1.2, -6), title=f"{JUDGED} (circles: CFL3D on 897x257)")
    closures.draw_residuals(residuals, finest, JUDGED)
    findings.table(["Closure", "Grid", "CL", "CD", *CONVERGENCE], rows)
    findings.figure("turbulence-airfoil", closures.with_legends(figure), "Pressure and convergence on the NACA 0012")


PARTS = [Part("airfoil", "turbulence", airfoil, CHECKS, minutes=0.4, data=DATA)]
