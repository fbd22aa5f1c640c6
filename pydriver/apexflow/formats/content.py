"""The bytes of a grid file. A gzip is first unpacked into nothing, and measured against the header that it holds."""

import gzip
import mmap
import zlib
from pathlib import Path
from typing import BinaryIO

from apexflow.errors import InputError
from apexflow.formats.cgns import stated_length
from apexflow.formats.plot3d_binary import check_binary_stream
from apexflow.formats.plot3d_text import check_text_stream, is_text
from apexflow.formats.source import (
    CHUNK_SIZE,
    Content,
    cgns_form,
    hint_from_name,
    memory_size,
    refuse_other_kinds,
    skip,
)

DEFLATE_RATIO = 1032  # the most bytes that one packed byte can stand for
CGNS_PADDING = 2**16  # containers may be filled up to a whole block


def read_content(path: Path) -> Content:
    """A plain file is mapped, so that nothing is read before its header has been checked."""
    try:
        with open(path, "rb") as file:
            start = file.read(2)
            content = _unzip(path) if start == b"\x1f\x8b" else start and _mapped(file)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(
            f"{path}: expected a whole gzip stream, found one that is truncated or damaged ({error}). Copy it again."
        ) from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from error
    if not content:
        raise InputError(f"{path}: expected a grid, found an empty file.")
    return content


def _mapped(file: BinaryIO) -> mmap.mmap:
    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def _unzip(path: Path) -> bytearray:
    with gzip.GzipFile(path) as file:
        head = file.read(CHUNK_SIZE)
        if len(head) < CHUNK_SIZE and not cgns_form(head):
            return bytearray(head)
        refuse_other_kinds(head, path)
        file.seek(0)
        try:
            _check(file, head, DEFLATE_RATIO * path.stat().st_size)
        except InputError as error:
            raise InputError(f"{path}: {error}{'' if cgns_form(head) else hint_from_name(path)}") from None
        length, limit = file.tell(), memory_size() // 4
        if length > limit:
            raise InputError(f"{path}: unpacks to more than {limit >> 20} MB. Unpack it with gunzip first.")
        file.seek(0)
        content = bytearray()
        while chunk := file.read(min(CHUNK_SIZE, length - len(content))):
            content += chunk
    return content


def _check(file: gzip.GzipFile, head: bytes, most: int) -> None:
    """Read to the end of a sound file, which can hold `most` bytes, and no further than its header in any other."""
    form = cgns_form(head)
    if form is None:
        (check_text_stream if is_text(head) else check_binary_stream)(file, head, most)
        return
    stated = stated_length(head) or memory_size() // 4
    if stated > most:
        raise InputError(f"the header gives {stated:,} bytes of {form}, more than the gzip can hold. Copy it again.")
    found = skip(file, stated + CGNS_PADDING + 1)
    if found > stated + CGNS_PADDING:
        raise InputError(
            f"the header gives {stated:,} bytes of {form}, but the gzip holds more. "
            "The file is too long for its header: export it again."
        )
    if found < stated_length(head):
        raise InputError(f"expected at least {stated:,} bytes of {form}, found {found:,}. The file is truncated.")
