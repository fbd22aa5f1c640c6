"""The laminar cylinder and the Taylor-Green vortex."""

import numpy as np

import apexflow
from apexflow.report.drawing import INK, legend, panels
from exact_flows import GAMMA, box, make_case, sides
from validation.criteria import within
from validation.part import Part

SCHEMES = ("muscl", "weno4", "weno5")
STROUHAL = 0.165
CYLINDERS = {
    f"Strouhal number, `{scheme}` on {2 * cells} × {cells}": (scheme, cells)
    for scheme, cells in [*((scheme, 80) for scheme in SCHEMES), ("muscl", 128)]
}
DNS = "turbulence/tgv_re1600_spectral512.dat"

CYLINDER_CHECKS = dict.fromkeys(CYLINDERS, within(0.02, STROUHAL))
PEAK = "Peak rate of decay, `weno5` on 128³"
DECAY_CHECKS = {PEAK: within(0.1, "the DNS")}


def cylinder_case(folder, cells, reconstruction, radius=100.0):
    """Unit diameter at a Reynolds number of 100, on an O grid whose cells are nearly square."""
    angle = np.linspace(0, -2 * np.pi, 2 * cells + 1)[:, None]
    fraction = np.linspace(0, 1, cells + 1)
    distance = 0.5 * (2 * radius) ** (0.4 * fraction + 0.6 * fraction**2)
    points = np.stack([distance * np.cos(angle), distance * np.sin(angle), 0 * distance * angle], axis=-1)
    settings = {
        "flow.mach": 0.1,
        "flow.reynolds": 100.0,
        "numerics.reconstruction": reconstruction,
        "time.step": 0.1,
        "time.steps": 1100,
        "time.disturbance": 0.5,
        "time.steady_iterations": 50,
        "output.average_from": 70.0,
        "output.probes": [[2.0, 0.0]],
    }
    return make_case(folder, [points[:, :, None]], sides(jmin="wall", jmax="farfield"), settings)


def cylinder(runs, findings):
    rows = []
    for check, (scheme, cells) in CYLINDERS.items():
        name = f"{scheme}-{cells}"
        case = cylinder_case(runs.inputs(name), 16 if runs.is_trial else cells, scheme)
        summary = runs.solve(name, case).summary
        means, effort = summary["averages"], round(summary["subiterations"]["mean"], 1)
        findings.record(check, means["strouhal"], STROUHAL)
        rows.append([scheme, f"{2 * cells} × {cells}", means["CD"]["mean"], means["CL"]["rms"], effort])
    findings.table(["Scheme", "Cells", "Mean CD", "RMS of CL", "Sub-iterations"], rows)


def taylor_green_case(folder, cells, reconstruction, end=10.5):
    """`cells` span the period. The flow is symmetric about the faces of an eighth of its box, so that is solved."""
    mach, step = 0.1, 3.2 / cells

    def initial(x, y, z):
        pressure = 1 / GAMMA + mach**2 / 16 * (np.cos(2 * x) + np.cos(2 * y)) * (np.cos(2 * z) + 2)
        return {
            "density": GAMMA * pressure,
            "velocity_x": mach * np.sin(x) * np.cos(y) * np.cos(z),
            "velocity_y": -mach * np.cos(x) * np.sin(y) * np.cos(z),
            "pressure": pressure,
        }

    settings = {
        "flow.mach": mach,
        "flow.reynolds": 1600.0,
        "numerics.reconstruction": reconstruction,
        "time.step": step,
        "time.steps": round(end / step),
        "output.average_from": 2 * end,
    }
    blocks = [box([cells // 2] * 3, [np.pi] * 3)]
    return make_case(folder, blocks, sides(i="symmetry", j="symmetry", k="symmetry"), settings, initial)


def record_energy(case, folder, launch):
    """Writes the mean kinetic energy over the squared reference speed, at every tenth of a time unit, as energy.csv."""
    rows = []
    with apexflow.Solver(case, folder, threads=launch["threads"], overwrite=True) as solver:
        while True:
            squares = sum(solver.field(f"velocity_{axis}") ** 2 for axis in "xyz")
            energy = np.mean(solver.field("density") * squares) / (2 * case.flow.mach**2)
            rows.append((solver.iteration * case.time.step, energy))
            if solver.done:
                break
            solver.advance(max(1, round(0.1 / case.time.step)))
    np.savetxt(folder / "energy.csv", rows, delimiter=",", header="time,energy")


def taylor_green(runs, findings):
    dns_time, _, dns_decay = np.loadtxt(findings.data(DNS)).T[:3]
    figure, (axes,) = panels(1, aspect=0.55, tallest=3.2)
    axes.plot(dns_time, dns_decay, color=INK, label="DNS, 512³")
    rows = [["DNS", 512, dns_decay.max(), dns_time[dns_decay.argmax()]]]
    for cells, scheme in [*((64, scheme) for scheme in SCHEMES), (128, "weno5")]:
        name = f"{scheme}-{cells}"
        case = taylor_green_case(runs.inputs(name), 16 if runs.is_trial else cells, scheme)
        time, energy = np.loadtxt(runs.stored(name, case, record_energy) / "energy.csv", delimiter=",").T
        decay = -np.gradient(energy, time)
        rows.append([scheme, cells, decay.max(), time[decay.argmax()]])
        axes.plot(time, decay, label=f"{scheme}, {cells}³")
    findings.record(PEAK, decay.max(), dns_decay.max())
    axes.set(xlabel="Time", ylabel="Rate of energy decay", xlim=(0, time[-1]))
    legend(axes, "upper left")
    findings.table(["Scheme", "Cells in a period", "Peak rate of decay", "At time"], rows)
    findings.figure("taylor-green", figure, "Decay of the Taylor-Green vortex")


PARTS = [
    Part("cylinder", "time-accurate", cylinder, CYLINDER_CHECKS, minutes=2),
    Part("taylor-green", "time-accurate", taylor_green, DECAY_CHECKS, minutes=3, data=[DNS]),
]
