"""The [reference] table."""

from apexflow.case.table import DeckTable, Vector, key


class Reference(DeckTable):
    """What the coefficients refer to. A generated wing gives its own values; for a grid file the lengths are 1."""

    area: float | None = key(
        "Of what is in the grid, so half the wing for a half model. Planform area by default.",
        default=None,
        gt=0,
        unset=1,
    )
    chord: float | None = key("For `Cm`. The mean aerodynamic chord by default.", default=None, gt=0, unset=1)
    span: float | None = key("For `Croll` and `Cyaw`. The full span by default.", default=None, gt=0, unset=1)
    moment_center: Vector | None = key(
        "The point that moments are taken about; the origin for a grid file.", default=None, unset=(0, 0, 0)
    )

    class DeckOnly:
        half_model: bool = key("The grid holds the starboard half, and the loads are the whole wing's.", default=False)
