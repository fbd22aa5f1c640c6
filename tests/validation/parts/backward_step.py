"""The backward-facing step of Driver and Seegmiller in four blocks, against CFL3D."""

import numpy as np

from apexflow.report.drawing import panels
from validation.criteria import within
from validation.part import Part
from validation.parts import closures
from validation.parts.closures import CLOSURES, COLOUR, CONVERGED, CONVERGENCE
from validation.references import RANKINE, zones

GRIDS = {"4levdn": "backstep/backstep5_4levdn.p3dbin", "3levdn": "backstep/backstep5_3levdn.p3dbin.gz"}
MAP, CFL3D, MEASURED = "backstep/backstep5_{}.nmf", "backstep/backstep_cfl3d_cf_{}.dat", "backstep/cf.exp.dat"
JUDGED, COMPARED = "3levdn", ("sa", "sst")
BACK_PRESSURE = 1.011  # from the Resource's CFL3D input: it gives Mach 0.128 ahead of the step
DATA = [*GRIDS.values(), *map(MAP.format, GRIDS), *map(CFL3D.format, COMPARED), MEASURED]

CHECKS = {f"{CLOSURES[closure]}: reattachment on {JUDGED}": within(0.05, "CFL3D") for closure in COMPARED}
CHECKS |= {f"SA: residual drop on {grid}": CONVERGED for grid in GRIDS}


def step_tables(findings, grid):
    return {
        "grid": {"file": findings.data(GRIDS[grid]), "map": findings.data(MAP.format(grid))},
        "boundary": [{"block": 4, "face": "jmax", "type": "outflow", "pressure_ratio": BACK_PRESSURE}],
        "flow": {"mach": 0.128, "reynolds": 36000.0, "temperature": 537 * RANKINE},
    }


def backward_step(runs, findings):
    figure, (friction, residuals) = panels(2)
    rows, finest = [], {}
    for closure in COMPARED:
        title, theirs = CLOSURES[closure], zones(findings.data(CFL3D.format(closure)))[""]
        for grid in GRIDS:
            run = finest[closure] = closures.solve(runs, closure, grid, step_tables(findings, grid))
            found, drop = reattachment(*floor_friction(run)), run.summary["residual_drop"]
            if closure == "sa":
                findings.record(f"SA: residual drop on {grid}", drop)
            rows.append([title, grid, f"{found:.2f}", f"{drop:.1f}", *closures.convergence(run, "CD")])
        findings.record(f"{title}: reattachment on {JUDGED}", found, reattachment(*theirs.T))
        friction.plot(*theirs.T, ":", color=COLOUR[closure])
        friction.plot(*floor_friction(run), **closures.style_of(closure))
    friction.errorbar(*zones(findings.data(MEASURED))[""].T, fmt="ko", ms=3, label="Driver and Seegmiller")
    friction.set(xlabel="x/H", ylabel="Cf", xlim=(-5, 37), ylim=(-0.002, 0.004), title="Floor (dotted: CFL3D)")
    closures.draw_residuals(residuals, finest, JUDGED)
    findings.table(["Closure", "Grid", "Reattachment, x/H", "Orders", *CONVERGENCE], rows)
    findings.figure("turbulence-step", closures.with_legends(figure), "Friction and convergence behind the step")


def floor_friction(run):
    floor = [wall for wall in run.solution.walls if wall.face == "jmin"]
    x = np.concatenate([wall.centers[..., 0].ravel() for wall in floor])
    cf = np.concatenate([wall.fields["cf_x"].ravel() for wall in floor])
    return np.sort(x), cf[np.argsort(x)]


def reattachment(x, cf):
    """Where the friction last turns positive; the corner eddy makes earlier crossings."""
    crossings = np.flatnonzero((cf[:-1] < 0) & (cf[1:] >= 0))
    if not len(crossings):
        return np.nan
    pair = slice(crossings[-1], crossings[-1] + 2)
    return float(np.interp(0, cf[pair], x[pair]))


PARTS = [Part("backward-step", "turbulence", backward_step, CHECKS, minutes=0.2, data=DATA)]
