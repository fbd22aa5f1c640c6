"""The [reference] table."""

from apexflow.case.table import DeckTable, Vector, key


class Reference(DeckTable):
    """What the coefficients refer to. A generated wing gives its own values; for a grid file the lengths are 1."""

    area: float | None = key(
        "The reference area of what is in the grid, so half the wing's for a half model. By default it is the "
        "planform area.",
        default=None,
        gt=0,
        unset=1,
    )
    chord: float | None = key(
        "The reference length of `Cm`. By default it is the mean aerodynamic chord.", default=None, gt=0, unset=1
    )
    span: float | None = key(
        "The reference length of `Croll` and `Cyaw`. By default it is the full span.", default=None, gt=0, unset=1
    )
    moment_center: Vector | None = key(
        "The point that moments are taken about. For a grid file the default is the origin.",
        default=None,
        unset=(0, 0, 0),
    )

    class DeckOnly:
        half_model: bool = key("The grid holds the starboard half, and the loads are the whole wing's.", default=False)
