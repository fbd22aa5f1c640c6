"""The CGNS mid-level library, through ctypes."""

import ctypes
import ctypes.util
import os
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from apexflow.errors import ApexflowError, InputError
from apexflow.formats import hdf5

# From cgnslib.h, where the values are fixed by the standard.
READ, WRITE = 0, 1
STRUCTURED = 2
REAL_DOUBLE = 4
VERTEX, CELL_CENTER = 2, 3
POINT_LIST, POINT_RANGE, ELEMENT_RANGE = 2, 4, 6
OVERSET, ABUTTING = 2, 3

INTEGER, NAME = object(), object()  # stand for the outputs of a call


class CgnsError(InputError):
    """The library's own complaint."""


@cache
def library() -> ctypes.CDLL:
    for name in (os.environ.get("APEXFLOW_CGNS_LIBRARY"), "libcgns.so", None):
        try:
            loaded = ctypes.CDLL(name or ctypes.util.find_library("cgns") or "libcgns.so")
        except OSError:
            continue
        loaded.cg_get_error.restype = loaded.cg_BCTypeName.restype = ctypes.c_char_p
        return loaded
    raise ApexflowError(
        "CGNS files need the CGNS library. Install it (libcgns-dev on Debian) or set APEXFLOW_CGNS_LIBRARY to it."
    )


def call(function: str, *arguments: Any) -> list[Any]:
    """Call `function`, and return what it put in place of each INTEGER and NAME."""
    passed: list[Any] = []
    outputs: list[Any] = []
    for argument in arguments:
        if argument is INTEGER or argument is NAME:
            outputs.append(ctypes.c_int() if argument is INTEGER else ctypes.create_string_buffer(1024))
            passed.append(ctypes.byref(outputs[-1]))
        elif isinstance(argument, np.ndarray):
            passed.append(argument.ctypes.data_as(ctypes.c_void_p))
        else:
            passed.append(argument.encode() if isinstance(argument, str) else argument)
    if getattr(library(), function)(*passed):
        raise CgnsError(library().cg_get_error().decode(errors="replace"))
    return [output.value if isinstance(output.value, int) else output.value.decode("latin-1") for output in outputs]


def go_to(file: int, base: int, *steps: tuple[str, int]) -> None:
    labels = (ctypes.c_char_p * len(steps))(*(label.encode() for label, _ in steps))
    call("cg_golist", file, base, len(steps), labels, np.array([number for _, number in steps], np.intc))


def opened(path: Path, mode: int) -> AbstractContextManager[int]:
    size_type()  # its probe opens a file, which would disturb the library's notion of the current one
    return _opened(path, mode)


@contextmanager
def _opened(path: Path, mode: int) -> Iterator[int]:
    with hdf5.without_locks():
        (file,) = call("cg_open", os.fsencode(path), mode, INTEGER)
    try:
        yield file
    finally:
        call("cg_close", file)


def sizes(values: Any) -> np.ndarray:
    return np.array(values, size_type(), order="C")


def size(value: int) -> Any:
    return np.ctypeslib.as_ctypes_type(size_type())(value)


@cache
def size_type() -> np.dtype:
    """The width of cgsize_t, which the library does not tell: only a 32-bit build takes this for a valid zone."""
    with tempfile.TemporaryDirectory() as folder, _opened(Path(folder) / "probe.cgns", WRITE) as file:
        (base,) = call("cg_base_write", file, "Base", 1, 1, INTEGER)
        try:
            call("cg_zone_write", file, base, "Zone", np.array([2, 1, 0, 0, 0, 0], np.int32), STRUCTURED, INTEGER)
        except CgnsError:
            return np.dtype(np.int64)
    return np.dtype(np.int32)


def condition_name(code: int) -> str:
    return str(library().cg_BCTypeName(code).decode())


def condition_code(name: str) -> int:
    return next(code for code in range(64) if condition_name(code) == name)
