"""The [time] table."""

from apexflow.case.table import DeckTable, key


class Time(DeckTable):
    """Makes the run time-accurate. With a `[motion]`, it takes the place of that table's steps."""

    changes_answer = False

    step: float | None = key(
        "The time step. Vortex particles choose their own.", default=None, gt=0, unit="grid lengths over U"
    )
    steps: int | None = key("The number of time steps, those before a restart included.", default=None, ge=1)
    tolerance: float = key(
        "A step's sub-iterations stop at this fraction of its first residual. With 0 they are all taken.",
        default=0.05,
        ge=0,
        lt=1,
    )
    max_subiterations: int = key(
        "The most sub-iterations in one step. Steps that miss the tolerance give a warning.", default=20, ge=1
    )
    steady_iterations: int = key(
        "The most iterations spent on the steady flow that the run starts from. With 0 it starts from the free "
        "stream, and with `solve.start_from` from that flow as it is.",
        default=300,
        ge=0,
    )
    disturbance: float = key(
        "The speed of a gust at time 0, a chord behind the moment centre, over U. It makes a symmetric wake begin to "
        "shed.",
        default=0.0,
        ge=-1,
        le=1,
    )
