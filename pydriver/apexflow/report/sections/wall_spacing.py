"""Whether the grid resolves the boundary layer."""

from collections.abc import Iterator

from apexflow.analysis.result import Result
from apexflow.analysis.warnings import y_plus_figures
from apexflow.report.document import Part, Plot
from apexflow.report.maps import surface_map
from apexflow.report.overlay import Overlay


def parts(result: Result, overlay: Overlay) -> Iterator[Part]:
    if not (figures := y_plus_figures(result)):
        return
    yield (
        f"y+ at the first cell centres has a median of {figures['median']:.2f}, is under "
        f"{figures['percentile_95']:.2f} on 95% of the wall's faces, and reaches {figures['largest']:.2f}."
    )
    if figure := surface_map(result, "y_plus", "viridis"):
        yield Plot("y_plus", figure, "y+ on both surfaces. Turbulence closures need about 1 or less.")
