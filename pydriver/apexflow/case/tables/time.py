"""The [time] table."""

from apexflow.case.table import DeckTable, key


class Time(DeckTable):
    """Makes the run time-accurate. With a `[motion]`, it takes the place of that table's steps."""

    changes_answer = False

    step: float | None = key(
        "The time step. Vortex particles choose their own.", default=None, gt=0, unit="grid lengths over U"
    )
    steps: int | None = key("How many, those before a restart included.", default=None, ge=1)
    tolerance: float = key(
        "A step's sub-iterations stop at this fraction of its first residual. 0 takes them all.",
        default=0.05,
        ge=0,
        lt=1,
    )
    max_subiterations: int = key("In one step. Steps that miss the tolerance give a warning.", default=20, ge=1)
    steady_iterations: int = key(
        "At most this many, to find the steady flow that the run starts from. "
        "0 starts from the free stream. With `solve.start_from` the run starts from that flow as it is.",
        default=300,
        ge=0,
    )
    disturbance: float = key(
        "A gust at time 0, a chord behind the moment centre, over the free-stream speed. "
        "It sets a symmetric wake shedding.",
        default=0.0,
        ge=-1,
        le=1,
    )
