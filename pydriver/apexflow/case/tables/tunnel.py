"""The [tunnel] table."""

from apexflow.case.table import Table, Vector, key


class Tunnel(Table):
    """A closed test section round the wing. The run also gives its [wall corrections](../guide/wind-tunnel.md)."""

    width: float = key("The width of the whole test section.", gt=0, le=1000, unit="root chords")
    height: float = key("The height of the whole test section.", gt=0, le=1000, unit="root chords")
    center: Vector | None = key(
        "The point of the wing that lies on the tunnel's axis. By default it is `motion.center`, or else the moment "
        "centre.",
        default=None,
    )
    free_air: bool = key("Also solve without the walls, to check the corrections.", default=False)
