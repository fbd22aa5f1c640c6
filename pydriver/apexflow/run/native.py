"""The compiled core: the extension that f90wrap builds, and the executable apexflow-solve."""

import ctypes
import functools
import importlib
import importlib.metadata
import os
import shutil
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from apexflow.errors import ApexflowError, DivergedError, InputError
from apexflow.grid.model import Array
from apexflow.run import communicator

_EXECUTABLE = "apexflow-solve"
_WITHOUT_MPI = -1
ERRORS = {2: InputError, 3: DivergedError}  # by the core's code, which is also the executable's exit status
_CURE = "Install Apexflow with `pip install .`, or run `make build` in its checkout."


def executable() -> Path:
    """The apexflow-solve that was built with this package, whether or not its folder is on the PATH."""
    in_checkout = Path(__file__).parents[1] / "_native" / _EXECUTABLE
    if in_checkout.is_file():
        return in_checkout
    try:
        installed = importlib.metadata.files("apexflow") or []
    except importlib.metadata.PackageNotFoundError:
        installed = []
    places = [str(file.locate()) for file in installed if file.name == _EXECUTABLE]
    for place in (*places, shutil.which(_EXECUTABLE)):
        if place and Path(place).is_file():
            return Path(place).resolve()
    raise ApexflowError(f"{_EXECUTABLE} is not found. {_CURE}")


@functools.cache
def _api() -> Any:
    # By default a waiting thread spins for milliseconds, and so keeps the one it waits for off a busy core.
    if "OMP_WAIT_POLICY" not in os.environ:
        os.environ.setdefault("GOMP_SPINCOUNT", "10000")
    try:
        extension = importlib.import_module("apexflow._native._core")
    except ImportError as error:
        raise ApexflowError(f"The compiled solver does not load ({error}). {_CURE}") from error
    processor_problem = ctypes.CDLL(extension.__file__).apexflow_processor_problem
    processor_problem.restype = ctypes.c_char_p
    if problem := processor_problem():
        raise ApexflowError(problem.decode())
    return importlib.import_module("apexflow._native.core").apexflow_api


def _text(padded: bytes) -> str:
    return padded.decode(errors="replace").rstrip()


def _check(code: int, message: bytes) -> None:
    if code:
        raise ERRORS.get(code, ApexflowError)(_text(message))


def _close(api: Any, session: Any, own: Any) -> None:
    api.close_run(session)
    if own is not None:
        communicator.free(own)


class NativeSolver:
    """An open run folder. With `comm`, an mpi4py communicator, every rank makes every call.

    `iteration`, `status` ("running" until the run is over) and `row` (the newest of the history) outlive `close`.
    """

    iteration: int
    status: str
    row: dict[str, float]
    block_cells: list[tuple[int, int, int]]

    def __init__(self, deck: str | Path, comm: Any = None, threads: int | None = None, restart: bool = False) -> None:
        self._api = _api()
        self._session = self._api.session_t()
        own = None
        if comm is not None:
            threads = communicator.allowed_threads(comm, threads)
            own = communicator.duplicate(comm) if comm.size > 1 else None
        self._release = weakref.finalize(self, _close, self._api, self._session, own)
        handle = _WITHOUT_MPI if own is None else own.py2f()
        try:
            _check(*self._api.open_run(self._session, os.fsencode(deck), handle, threads or 0, restart))
        except BaseException:
            self.close()
            raise
        _, blocks, columns, _ = self._api.get_state(self._session)
        self._columns = [_text(self._api.get_column_name(self._session, n + 1)) for n in range(columns)]
        self._refresh()
        cells = np.zeros((3, blocks), np.int32, order="F")
        self._api.get_block_cells(self._session, cells)
        self.block_cells = [(ni, nj, nk) for ni, nj, nk in cells.T.tolist()]

    def advance(self, count: int = 1) -> None:
        """Takes up to `count` iterations, in one call each so that Python can answer a signal between them."""
        for _ in range(count):
            if self.status != "running":
                return
            self._call(self._api.advance_run, 1)

    def set_flaps(self, angle: float) -> None:
        self._call(self._api.set_flaps, angle)

    def finish(self, interrupted: bool = False) -> None:
        """Writes the checkpoint and the summary."""
        self._call(self._api.finish_run, interrupted)

    def field(self, name: str, block: int = 1) -> Array:
        """A copy of the cell values of a whole block, indexed [i, j, k]. Blocks count from 1."""
        if not 1 <= block <= len(self.block_cells):
            raise InputError(f"There is no block {block}: the grid has blocks 1 to {len(self.block_cells)}.")
        values = np.zeros(self.block_cells[block - 1], order="F")
        self._call(self._api.get_field, block, name.encode(), values)
        return values

    def close(self) -> None:
        """Frees the folder and the memory, and writes nothing."""
        self._release()
        self._session = None

    def _call(self, routine: Any, *arguments: Any) -> None:
        if self._session is None:
            raise ApexflowError("The solver is closed.")
        outcome = routine(self._session, *arguments)
        self._refresh()
        _check(*outcome)

    def _refresh(self) -> None:
        """Copies the state from the core."""
        self.iteration, _, _, status = self._api.get_state(self._session)
        self.status = _text(status)
        row = np.zeros(len(self._columns))
        self._api.get_row(self._session, row)
        self.row = dict(zip(self._columns, row.tolist(), strict=True))
