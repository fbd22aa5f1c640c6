"""How the run came to its end."""

from collections.abc import Iterator

import numpy as np

from apexflow.analysis.result import Result
from apexflow.report.curves import history_plot
from apexflow.report.document import Part
from apexflow.report.overlay import Overlay


def parts(result: Result, overlay: Overlay) -> Iterator[Part]:
    if "subiterations" in result.history:
        yield "The residual is that at the end of each time step."
    elif result.by_particles:
        yield "The residual is the rate of change of the doublet strengths, which a steady flow brings towards zero."
    elif (drop := result.summary.get("residual_drop")) is not None and result.status != "diverged":
        seconds = result.history.get("seconds", [np.nan])[-1]
        took = f" in {seconds:.1f} s" if np.isfinite(seconds) else ""
        yield (
            f"The residual fell {drop:.1f} orders{took}, counted from that of the undisturbed free stream on this "
            "grid. A start from coarser grids or from another solution puts the first iteration below that level."
        )
    yield from history_plot({"": result})
