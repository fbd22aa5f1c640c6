"""What mpirun or srun tells a process about its place, without starting MPI."""

import os
from pathlib import Path


def launched_ranks() -> int:
    return _first_number(("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"), 1)


def launched_rank() -> int:
    return _first_number(("OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID"), 0)


def mpirun_has_died() -> bool:
    """Intel's mpirun is a shell script that dies of a signal and passes nothing on. See also command/process.c."""
    return bool(_MPIRUN) and _describe(_MPIRUN)[1] in "XZ"


def _first_number(names: tuple[str, ...], default: int) -> int:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdigit()), default)


def _describe(pid: int) -> tuple[str, str, int]:
    """The name, state and parent of a process. The state is "X" if there is none."""
    try:
        head, _, tail = Path(f"/proc/{pid}/stat").read_text(errors="replace").rpartition(")")
    except OSError:
        return "", "X", 0
    state, parent = tail.split()[:2]
    return head.partition("(")[2], state, int(parent)


def _find_mpirun() -> int:
    """The outermost process of that name among those that started this one, or 0."""
    found, pid = 0, os.getppid()
    while pid > 1:
        name, _, parent = _describe(pid)
        found, pid = pid if name == "mpirun" else found, parent
    return found


_MPIRUN = _find_mpirun() if launched_ranks() > 1 else 0
