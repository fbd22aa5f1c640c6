"""A run that the caller advances step by step."""

import math
import numbers
import os
import traceback
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from apexflow.case.schema import Case
from apexflow.errors import ApexflowError, InputError
from apexflow.grid.model import Array, Grid
from apexflow.run import folder as files
from apexflow.run.communicator import check_communicator
from apexflow.run.native import NativeSolver
from apexflow.run.prepare import prepared
from apexflow.run.ranks import check_counts, on_first_rank
from apexflow.run.signals import Interrupted

if TYPE_CHECKING:
    from apexflow.analysis.result import Loads


class Solver:
    """Holds the folder until it is closed, when it writes the solution and the summary.

    With `comm`, every rank makes every call. `grid` takes the place of the case's own.
    """

    def __init__(
        self,
        case: Case,
        folder: str | Path,
        *,
        comm: Any = None,
        threads: int | None = None,
        restart: bool = False,
        overwrite: bool = False,
        grid: Grid | None = None,
    ) -> None:
        self.folder = Path(folder).absolute()
        if comm is not None:
            check_communicator(comm)
        hosts = [""] if comm is None else comm.allgather(os.uname().nodename)
        neighbours = hosts.count(hosts[0])
        check_counts(threads)
        with ExitStack() as stack:
            preparation = prepared(
                case,
                Path(folder),
                restart=restart,
                overwrite=overwrite,
                local_fraction=neighbours / len(hosts),
                grid=grid,
            )
            resume = on_first_rank(comm, lambda: stack.enter_context(preparation))
            self._native = NativeSolver(self.folder / files.DECK, comm, threads, resume)
            self._held = stack.pop_all()
        self._comm, self._open = comm, True

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        shared = isinstance(error, ApexflowError | Interrupted | None)
        if not shared and self._comm is not None and self._comm.size > 1:
            traceback.print_exception(error)
            self._comm.Abort(1)  # the other ranks would wait for this one for ever
        self.close(interrupted=error is not None)

    @property
    def iteration(self) -> int:
        return self._native.iteration

    @property
    def status(self) -> str:
        """`running`, then as in summary.json."""
        return self._native.status

    @property
    def done(self) -> bool:
        return self.status != "running"

    @property
    def loads(self) -> "Loads":
        """The coefficients at the newest iteration."""
        from apexflow.analysis.result import Loads

        return Loads(*(self._native.row[name] for name in files.LOADS))

    @property
    def residual(self) -> float:
        return self._native.row["residual"]

    @property
    def row(self) -> dict[str, float]:
        """The newest row of the history, such as `time`, `roll`, `roll_rate` and `Croll`."""
        return dict(self._native.row)

    @property
    def blocks(self) -> list[tuple[int, int, int]]:
        """The cells of each block in each direction."""
        return self._native.block_cells

    def advance(self, count: int = 1) -> None:
        """Takes `count` iterations, or fewer if the run converges or reaches a limit of [solve]."""
        try:
            self._native.advance(count)
        except ApexflowError:
            self._release()  # without a write, which would replace the last good checkpoint
            raise

    def set_flaps(self, angle: float) -> None:
        """The flap angle, in degrees, at the end of the next step. The case needs `[flaps] law = "callback"`."""
        if not isinstance(angle, numbers.Real) or not math.isfinite(angle):
            raise InputError(f"The flap angle must be a number of degrees, not {angle!r:.60}.")
        self._native.set_flaps(float(angle))

    def field(self, name: str, block: int = 1) -> Array:
        """A copy of the cell values of a block, indexed [i, j, k], under its name in solution.h5."""
        return self._native.field(name, block)

    def close(self, interrupted: bool = False) -> None:
        """Writes the solution and the summary, and frees the folder."""
        if self._open:
            try:
                self._native.finish(interrupted)
            finally:
                self._release()

    def _release(self) -> None:
        self._open = False
        self._native.close()
        self._held.close()
