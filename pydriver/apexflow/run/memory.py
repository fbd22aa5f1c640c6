"""Refuses a job that cannot fit in memory."""

from pathlib import Path

from apexflow.case.schema import Case
from apexflow.errors import InputError
from apexflow.formats.source import memory_size

# Peak memory of apexflow-solve, as docs/guide/cluster.md gives it.
INVISCID_BYTES_PER_CELL, VISCOUS_BYTES_PER_CELL, MORE_IN_TIME = 470, 550, 450
NEWTON_BYTES_PER_CELL = 600  # at most; the solver takes less, or does without, where the memory is short
# Making or reading a grid holds its points a few times over.
GRID_BYTES_PER_CELL = 100


def available_memory() -> int:
    """Bytes at hand: what the system can free, or the limit of the container or batch job if that is less."""
    limits = [memory_size()]
    limits += [int(line.split()[1]) * 1024 for line in _lines("/proc/meminfo") if line.startswith("MemAvailable")]
    for line in _lines("/proc/self/cgroup"):
        _, controller, group = line.split(":", 2)
        for parent in (Path(group), *Path(group).parents):
            for name in ("memory.max", "memory.limit_in_bytes"):
                limits += map(int, filter(str.isdigit, _lines(f"/sys/fs/cgroup/{controller}{parent}/{name}")))
    return min(limits)


def bytes_per_cell(case: Case, *, newton: bool = True) -> int:
    """The peak, which a steady run reaches only if it turns to Newton's method."""
    steady = VISCOUS_BYTES_PER_CELL if case.model.viscous else INVISCID_BYTES_PER_CELL
    if case.time or case.motion or case.flaps or case.deformation:
        return steady + MORE_IN_TIME
    return steady + (NEWTON_BYTES_PER_CELL if newton and case.model.method == "finite-volume" else 0)


def refuse_too_large(case: Case, cells: int, local_fraction: float | None) -> None:
    """`local_fraction` is the part of the solve that runs on this machine; None if only the grid is made here."""
    each, peak = bytes_per_cell(case, newton=False), bytes_per_cell(case)
    needed = cells * max(each * (local_fraction or 0), GRID_BYTES_PER_CELL)
    available = available_memory()
    if needed > available:
        more = f", and up to {peak} with Newton's method" if peak > each else ""
        raise InputError(
            f"{cells:,} cells need about {cells * each / 1e9:,.1f} GB of memory to solve "
            f"({each} bytes a cell{more}), and {available / 1e9:,.1f} GB are available. "
            "Use a smaller grid, or a machine with more memory."
        )


def _lines(name: str) -> list[str]:
    try:
        return Path(name).read_text().splitlines()
    except OSError:
        return []
