"""Opens HDF5 files without locks, which some cluster file systems refuse.

None is needed, since a file that Apexflow writes takes its name only when it is whole.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import h5py

from apexflow.errors import InputError


@contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """Raises OSError for a file that is damaged or not HDF5."""
    with ExitStack() as stack:
        yield stack.enter_context(_open(path, stack))


def _open(path: Path, stack: ExitStack) -> h5py.File:
    # A file that this process has open already opens again only in the same way.
    for locking in (False, None, True, "best-effort"):
        with suppress(OSError):
            return h5py.File(path, "r", locking=locking)
    try:
        # HDF5 cannot lock a stream, even if its environment variable says that it must.
        return h5py.File(stack.enter_context(path.open("rb")), "r")
    except PermissionError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def writing(path: Path) -> h5py.File:
    return h5py.File(path, "w", locking=False)


@contextmanager
def without_locks() -> Iterator[None]:
    """For a library that opens HDF5 files itself, and has no option for this."""
    name = "HDF5_USE_FILE_LOCKING"
    if name in os.environ:
        yield
        return
    os.environ[name] = "FALSE"
    try:
        yield
    finally:
        os.environ.pop(name, None)
