"""What the core needs of an mpi4py communicator: the same MPI library, leave to use threads, and a copy of its own."""

import re
import warnings
from pathlib import Path
from typing import Any

from apexflow.errors import ApexflowError, ApexflowWarning, InputError
from apexflow.run.launcher import launched_ranks


def launched_world() -> Any:
    """The communicator of all ranks if a launcher started several, else None."""
    if launched_ranks() == 1:
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # the second if it finds no MPI library
        raise InputError(
            f"Under mpirun or srun this command needs mpi4py, which does not load ({str(error).splitlines()[0]}). "
            f"Install it with `pip install mpi4py`, or start the command once and give it --ranks {launched_ranks()}."
        ) from None
    if MPI.COMM_WORLD.size == 1:
        raise InputError(
            f"The launcher started {launched_ranks()} ranks, but each is alone: it does not suit the MPI of mpi4py, "
            f"{MPI.get_vendor()[0]}. Use the mpirun of that MPI, or give srun an --mpi option such as --mpi=pmix."
        )
    return MPI.COMM_WORLD


def check_communicator(comm: Any) -> None:
    """Makes no call that a thread other than the main one may not make."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise InputError("comm= takes a communicator of mpi4py, which does not load. Install mpi4py.") from None
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise InputError(f"comm= takes an mpi4py intracommunicator that this rank is part of, not {comm!r:.60}.")
    if not MPI.Is_initialized() or MPI.Is_finalized():
        raise InputError("comm= is given, but MPI is not running. Make the call between MPI.Init and MPI.Finalize.")
    if MPI.Query_thread() < MPI.THREAD_SERIALIZED and not MPI.Is_thread_main():
        raise InputError(
            "MPI was started for calls from its main thread only. Run Apexflow on that thread, "
            'or set mpi4py.rc.thread_level = "multiple" before importing MPI.'
        )


def allowed_threads(comm: Any, threads: int | None) -> int | None:
    """The threads asked for, or one if MPI has granted any rank no more."""
    from mpi4py import MPI

    if min(comm.allgather(MPI.Query_thread())) >= MPI.THREAD_FUNNELED:
        return threads
    if threads != 1 and comm.rank == 0:
        message = "MPI was started with MPI_THREAD_SINGLE, so each rank takes one thread. Ask it for 'funneled'."
        warnings.warn(message, ApexflowWarning, stacklevel=2)
    return 1


def duplicate(comm: Any) -> Any:
    """A copy on which the core's messages cannot meet the caller's, and on which an error of MPI ends the job.

    mpi4py has errors returned, and ranks that went on after a lost message would give a wrong answer or hang.
    """
    from mpi4py import MPI

    _refuse_two_libraries()
    own = comm.Dup()
    own.Set_errhandler(MPI.ERRORS_ARE_FATAL)
    return own


def free(own: Any) -> None:
    from mpi4py import MPI

    if not MPI.Is_finalized():
        own.Free()


def _refuse_two_libraries() -> None:
    """A handle of one MPI means nothing to another, which would crash on it."""
    mapped = Path("/proc/self/maps").read_text(errors="replace")
    libraries = sorted(set(re.findall(r" (/.*/libmpi(?:ch)?\.so[.\d]*)$", mapped, re.MULTILINE)))
    if len(libraries) > 1:
        raise ApexflowError(
            f"Two MPI libraries are loaded: {' and '.join(libraries)}. Apexflow, mpi4py and any parallel HDF5 must "
            "use the same. To build mpi4py for it: pip install --force-reinstall --no-binary mpi4py mpi4py"
        )
