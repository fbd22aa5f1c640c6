"""What kind of file the bytes of a grid file are."""

import io
import mmap
import os
import re
from pathlib import Path

from apexflow.errors import InputError

Content = bytes | bytearray | mmap.mmap

CHUNK_SIZE = 2**22  # bytes that are worked on at a time
CGNS_HDF5, CGNS_ADF = "CGNS, HDF5", "CGNS, ADF"
SUPPORTED = "Give a structured grid as PLOT3D or CGNS."
UNSTRUCTURED_SUFFIXES = {".ugrid": "UGRID", ".su2": "SU2", ".msh": "Gmsh or Fluent", ".cas": "Fluent", ".vtu": "VTK"}
OTHER_FILES = (
    (rb"\$MeshFormat", "an unstructured Gmsh grid"),
    (rb"(%.*\s+)*NDIME\s*=", "an unstructured SU2 grid"),
    (rb"\(\d+ [\"(\d]", "an unstructured Fluent grid"),
    (rb"solid\b", "an STL surface, which is unstructured"),
    (rb"# vtk DataFile|(<\?xml.*\s*)?<VTKFile", "a VTK file"),
    (rb"(?i)<!DOCTYPE|<html", "a web page"),
    (rb"version https://git-lfs", "a Git LFS pointer in place of the file"),
    (rb"(?i)#!TDV|(title|variables)\s*=", "a Tecplot file"),
    (rb"#.*Neutral Map File", "a neutral map file, which belongs in `map`"),
    (rb"PK\x03\x04", "a zip archive, which needs unpacking"),
    (rb"\x1f\x8b\x08", "a gzip inside a gzip, which needs unpacking once"),
    (rb"BZh\d1AY|\xfd7zXZ|\x1f\x9d\x90", "a compressed file that is not gzip, which needs unpacking"),
    (rb"(?s).{257}ustar", "a tar archive, which needs unpacking"),
)


def cgns_form(content: Content) -> str | None:
    if content[:8] == b"\x89HDF\r\n\x1a\n":
        return CGNS_HDF5
    return CGNS_ADF if content[4:16] == b"ADF Database" else None


def refuse_other_kinds(content: Content, path: Path) -> None:
    """Name a file that is plainly something else."""
    head = bytes(content[:1024]).lstrip()
    for pattern, kind in OTHER_FILES:
        if re.match(pattern, head):
            raise InputError(f"{path}: expected a grid, found {kind}. {SUPPORTED}")


def hint_from_name(path: Path) -> str:
    """What the name of a file that could not be read adds to the message."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in UNSTRUCTURED_SUFFIXES:
        return f" Its name suggests an unstructured {UNSTRUCTURED_SUFFIXES[suffix]} grid. {SUPPORTED}"
    return " It is named as CGNS, but has neither an ADF nor an HDF5 signature." if suffix == ".cgns" else ""


def memory_size() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def skip(file: io.BufferedIOBase, count: int) -> int:
    """Pass over `count` bytes without keeping them, and return how many there were."""
    passed = 0
    while chunk := file.read(min(CHUNK_SIZE, count - passed)):
        passed += len(chunk)
    return passed
