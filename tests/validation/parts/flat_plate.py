"""The turbulent flat plate with no pressure gradient, against CFL3D and the laws of the boundary layer."""

import numpy as np

from apexflow.report.drawing import panels
from validation.criteria import within
from validation.part import Part
from validation.parts import closures
from validation.parts.closures import CLOSURES, COLOUR, CONVERGED, CONVERGENCE, style_of
from validation.references import RANKINE, zones

MACH, REYNOLDS, TEMPERATURE = 0.2, 5e6, 540 * RANKINE
STATION = 0.970084071
GRIDS = {
    "35x25": "flatplate/flatplate_clust2_4levelsdown_35x25.p2dfmt",
    "69x49": "flatplate/flatplate_clust2_3levelsdown_69x49.p2dfmt",
    "137x97": "flatplate/flatplate_clust2_2levelsdown_137x97.p2dfmt.gz",
}
JUDGED = "137x97"
WITH_CFL3D = {"sa": "flatplate/SA/{}.dat", "sst": "flatplate/SST/{}_sstv.dat", "wilcox2006": "flatplate/W06/{}_w06.dat"}
OLDER = ("wilcox1998", "wilcox1988", "baldwin-lomax")
KARMAN_SCHOENHERR = "flatplate/cf_K-S.dat"
TRENDS = {"Cf": "cf_convergence", "CD": "drag_convergence"}
LOG_LAYER, MOMENTUM_RANGE = (30, 300), (4000, 13000)
DATA = [*GRIDS.values(), *(f"{name.split('.')[0]}.nmf" for name in GRIDS.values()), KARMAN_SCHOENHERR]
DATA += [file.format(name) for file in WITH_CFL3D.values() for name in (*TRENDS.values(), "cf_plate")]

CHECKS = {
    f"{CLOSURES[closure]}: {name} on {JUDGED}": within(0.01, "CFL3D") for closure in WITH_CFL3D for name in TRENDS
}
CHECKS |= {f"{CLOSURES[closure]}: u+": within(0.05, "the log law") for closure in OLDER}
CHECKS |= {f"{CLOSURES[closure]}: Cf": within(0.06, "Karman-Schoenherr") for closure in OLDER}
CHECKS |= {"Residual drop of every run": CONVERGED}


def plate_tables(grid):
    """The map beside the grid gives the boundaries; its inflow and outflow hold the free stream's values."""
    return {
        "grid": {"file": grid},
        "flow": {"mach": MACH, "reynolds": REYNOLDS, "temperature": TEMPERATURE},
        "reference": {"area": 2.0, "chord": 2.0},
    }


def flat_plate(runs, findings):
    wanted = [*((closure, grid) for closure in WITH_CFL3D for grid in GRIDS), *((closure, JUDGED) for closure in OLDER)]
    solved = {
        (closure, grid): closures.solve(runs, closure, grid, plate_tables(findings.data(GRIDS[grid])))
        for closure, grid in wanted
    }
    findings.record("Residual drop of every run", [run.summary["residual_drop"] for run in solved.values()])
    finest = {closure: solved[closure, JUDGED] for closure in CLOSURES}
    figure, axes = panels(6, columns=2, aspect=0.7)
    against_cfl3d(findings, solved, axes[:2])
    against_theory(findings, finest, axes[3], axes[4])
    for closure, run in finest.items():
        axes[2].plot(*friction(run), **style_of(closure))
        if closure in WITH_CFL3D:
            x, cf = cfl3d(findings, closure, "cf_plate").T
            axes[2].plot(x[x > 0][::12], cf[x > 0][::12], "o", mfc="none", ms=4, color=COLOUR[closure])
    axes[2].set(xlabel="x", ylabel="Cf", ylim=(0.002, 0.005), title=f"{JUDGED} (circles: CFL3D on 545x385)")
    closures.draw_residuals(axes[5], finest, JUDGED)
    findings.figure("turbulence-plate", closures.with_legends(figure), "Friction and velocity on the flat plate")


def friction(run):
    (wall,) = run.solution.walls
    return wall.centers[:, 0, 0, 0], wall.fields["cf_x"][:, 0, 0]


def cfl3d(findings, closure, name):
    return zones(findings.data(WITH_CFL3D[closure].format(name)))["CFL3D"]


def against_cfl3d(findings, solved, all_axes):
    rows = []
    for closure in WITH_CFL3D:
        title, trend = CLOSURES[closure], []
        references = [cfl3d(findings, closure, name) for name in TRENDS.values()]
        for grid in GRIDS:
            run = solved[closure, grid]
            cells = run.solution.blocks[0].fields["density"].size
            values = np.interp(STATION, *friction(run)), run.summary["CD"]
            trend.append([cells**-0.5, *values])
            row = [title, grid]
            for name, value, reference in zip(TRENDS, values, references, strict=True):
                (theirs,) = reference[reference[:, 0] == cells, 3]
                if grid == JUDGED:
                    findings.record(f"{title}: {name} on {JUDGED}", value, theirs)
                row += [f"{value:.6f}", f"{theirs:.6f}"]
            rows.append(row + closures.convergence(run, "CD"))
        spacing, *ours = np.transpose(trend)
        for axes, values, reference in zip(all_axes, ours, references, strict=True):
            axes.plot(spacing, values, "s-", **style_of(closure))
            axes.plot(reference[:, 2], reference[:, 3], "o:", mfc="none", color=COLOUR[closure])
    for axes, label in zip(all_axes, ("Cf at x = 0.97", "CD"), strict=True):
        axes.set(xlabel="1 / √cells", ylabel=label, title="Grid trend (circles: CFL3D)")
    findings.table(["Closure", "Grid", "Cf", "CFL3D", "CD", "CFL3D", *CONVERGENCE], rows)


def against_theory(findings, finest, inner, outer):
    theory, rows = zones(findings.data(KARMAN_SCHOENHERR))[""], []
    for closure, run in finest.items():
        y_plus, u_plus = wall_units(run)
        momentum, cf = momentum_reynolds(run), friction(run)[1]
        inner.semilogx(y_plus, u_plus, **style_of(closure))
        outer.plot(momentum, cf, **style_of(closure))
        row = [CLOSURES[closure]]
        for name, found, law, where, (low, high) in (
            ("u+", u_plus, log_law(y_plus), y_plus, LOG_LAYER),
            ("Cf", cf, np.interp(momentum, *theory.T), momentum, MOMENTUM_RANGE),
        ):
            inside = (where >= low) & (where <= high)
            if closure in OLDER:
                findings.record(f"{CLOSURES[closure]}: {name}", found[inside], law[inside])
            row.append(f"{max(found[inside] / law[inside] - 1, key=abs, default=np.nan):+.2%}")
        if closure not in OLDER:
            rows.append(row)
    sublayer, log_layer = np.geomspace(0.3, 12), np.geomspace(8, 3000)
    inner.semilogx(sublayer, sublayer, "k:", log_layer, log_law(log_layer), "k:")
    inner.set(xlabel="y+", ylabel="u+", xlim=(0.3, 1e4), title="x = 0.97 (dotted: sublayer and log law)")
    outer.plot(*theory.T, "k:", label="Karman-Schoenherr")
    outer.set(xlabel="Momentum-thickness Reynolds number", ylabel="Cf", xlim=(2000, 14000), ylim=(0.0022, 0.0038))
    findings.table(["Closure", "Off the log law", "Off Karman-Schoenherr"], rows)


def log_law(y_plus):
    return np.log(y_plus) / 0.41 + 5.0


def _columns(run):
    """Height, cell height, speed, density and pressure of the cells over each wall face."""
    (block,), (wall,) = run.solution.blocks, run.solution.walls
    over = slice(wall.first[0] - 1, wall.last[0] - 1)
    heights = np.diff(block.points[:-1, :, :, 1], axis=1)
    arrays = [block.centers[..., 1], heights, *(block.fields[name] for name in ("velocity_x", "density", "pressure"))]
    return [values[over, :, 0] for values in arrays]


def wall_units(run):
    x, cf = friction(run)
    station = np.argmin(np.abs(x - STATION))
    y, _, speed, density, pressure = (values[station] for values in _columns(run))
    temperature, sutherland = 1.4 * pressure[0] / density[0], 110.4 / TEMPERATURE
    viscosity = MACH / REYNOLDS * temperature**1.5 * (1 + sutherland) / (temperature + sutherland)
    friction_speed = MACH * np.sqrt(0.5 * cf[station] / density[0])
    return y * friction_speed * density[0] / viscosity, speed / friction_speed


def momentum_reynolds(run):
    """The integral stops at the layer's edge: beyond it, small changes of speed over a great height would swamp it."""
    y, heights, speed, density, _ = _columns(run)
    ratio = speed / np.max(np.where(y < 0.1, speed, 0), axis=1, keepdims=True)
    inside = np.cumprod(ratio < 0.999, axis=1)
    return np.asarray(REYNOLDS * np.sum(inside * density * ratio * (1 - ratio) * heights, axis=1))


PARTS = [Part("flat-plate", "turbulence", flat_plate, CHECKS, minutes=0.2, data=DATA)]
