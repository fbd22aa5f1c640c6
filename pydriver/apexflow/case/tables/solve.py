"""The [solve] table."""

from pathlib import Path

from apexflow.case.table import DeckTable, key


class Solve(DeckTable):
    """Where a run starts and when it stops."""

    changes_answer = False

    max_iterations: int = key(
        "Stop after this many iterations, those before a restart included. A Newton step is one.", default=2000, ge=0
    )
    load_tolerance: float = key(
        "Stop when the error that remains in the loads is within this fraction. With 0 the loads do not stop the run.",
        default=1.0e-4,
        ge=0,
    )
    residual_drop: float = key(
        "Stop when the residual is this many orders of magnitude below that of the free stream.", default=10.0, ge=0
    )
    wall_time: float | None = key(
        "Stop with a checkpoint after this long. With 0 there is no limit.", default=None, ge=0, unit="seconds"
    )
    start_from: Path | None = key(
        "The initial flow: a run folder, its `solution.h5`, or a file from `write_field`. It may have another angle, "
        "Mach number or closure, or a nested coarser grid.",
        default=None,
    )
    source: Path | None = key("A file of steady volume sources, from `write_field`.", default=None, changes_answer=True)

    class DeckOnly:
        restart: bool = key("Go on from the folder's checkpoint.", default=False)
