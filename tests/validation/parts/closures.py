"""What the three cases of the NASA Turbulence Modeling Resource share: how they are run, and how they are drawn."""

import numpy as np

from apexflow import Case
from apexflow.report.drawing import COLOURS, legend
from validation.criteria import at_least

CLOSURES = {
    "sa": "SA",
    "sst": "SST",
    "wilcox2006": "Wilcox 2006",
    "wilcox1998": "Wilcox 1998",
    "wilcox1988": "Wilcox 1988",
    "baldwin-lomax": "Baldwin-Lomax",
}
COLOUR = dict(zip(CLOSURES, COLOURS, strict=False))
ORDERS = 8
CONVERGED = at_least(ORDERS, "{:.1f} orders")
CONVERGENCE = ["Iterations", "Drift"]


def solve(runs, closure, grid, tables):
    """Only the rule for stopping is set: the numerics are the defaults."""
    stop = {"load_tolerance": 0, "residual_drop": ORDERS, "max_iterations": 5000}
    return runs.solve(f"{closure}-{grid}", Case.from_tables(tables | {"model": {"turbulence": closure}, "solve": stop}))


def convergence(run, load):
    """The drift is the range of a load over the last tenth of the iterations, relative to its final value."""
    values = run.history[load]
    return [run.summary["iterations"], f"{np.ptp(values[int(0.9 * len(values)) :]) / abs(values[-1]):.0e}"]


def style_of(closure):
    return {"color": COLOUR[closure], "label": CLOSURES[closure]}


def draw_residuals(axes, by_closure, grid):
    for closure, run in by_closure.items():
        axes.semilogy(run.history["iteration"], run.history["residual"], **style_of(closure))
    axes.set(xlabel="Iteration", ylabel="Residual", title=f"Convergence on {grid}")


def with_legends(figure):
    for axes in figure.axes:
        axes.grid(visible=True)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":  # the house style does not typeset formulas, such as powers of ten
                axis.set_major_formatter("{x:g}")
        legend(axes)
    return figure
