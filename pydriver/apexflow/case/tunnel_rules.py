"""What a tunnel asks of the other tables of its case."""

from apexflow.case.motion_table import COLUMNS, read_motion_table
from apexflow.case.tables.flow import Flow
from apexflow.case.tables.grid import GridTable
from apexflow.case.tables.motion import Motion
from apexflow.case.tables.time import Time
from apexflow.case.tables.tunnel import Tunnel
from apexflow.geometry.wing import Wing


def tunnel_contradictions(
    tunnel: Tunnel,
    wing: Wing | None,
    grid: GridTable,
    flow: Flow,
    motion: Motion | None,
    time: Time | None,
    by_particles: bool,
    deforms: bool,
) -> dict[str, object]:
    """Each message, with something true where it applies."""
    table = read_motion_table(motion.file) if motion and motion.file else {}
    return {
        "[tunnel] needs a finite-volume run of a [wing], not a grid file or vortex particles": (
            wing is None or by_particles
        ),
        '[tunnel] needs a wing like a delta, on grid.topology = "o-h"': wing and grid.topology_for(wing) != "o-h",
        "[tunnel] needs a subsonic stream; lower flow.mach": flow.mach >= 1,
        "in a [tunnel] the wing can only pitch; leave out sideslip, flaps, deformation and other motions": (
            flow.beta
            or deforms
            or (motion and motion.type not in ("pitch", "table"))
            or any(table[name].any() for name in table if name not in COLUMNS[:2])
        ),
        "tunnel.center must lie in the wing's plane of symmetry, with y = 0": (tunnel.center and tunnel.center[1]),
        "tunnel.free_air checks a steady run or a sine in pitch; leave it out": (
            tunnel.free_air and (motion or time) and not (motion and motion.reduced_frequency)
        ),
    }
