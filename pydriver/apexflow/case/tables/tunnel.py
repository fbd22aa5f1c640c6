"""The [tunnel] table."""

from pydantic import Field

from apexflow.case.table import Table


class Tunnel(Table):
    """A closed test section round the wing. The run also gives its [wall corrections](../guide/wind-tunnel.md)."""

    width: float = Field(gt=0, le=1000, description="In root chords.")
    height: float = Field(gt=0, le=1000, description="In root chords.")
    center: tuple[float, float, float] | None = Field(
        default=None,
        description="The point of the wing that lies on the tunnel's axis. By default `motion.center`, or else the "
        "moment centre.",
    )
    free_air: bool = Field(default=False, description="Also solve without the walls, to check the corrections.")
