"""The &deck group, which has no table in the case file."""

from pathlib import Path

from apexflow.case.table import DeckTable, key


class Deck(DeckTable):
    """What the run folder holds."""

    changes_answer = False

    format_version: int = key("The version of the deck's format, which must be 1.", default=1)
    grid_file: Path = key("The file that holds the grid, or the panels of vortex particles.", default="grid.x")
    conical: bool = key(
        "The grid is the plane x = 1 of a flow that is constant along rays from the origin.",
        default=False,
        changes_answer=True,
    )
