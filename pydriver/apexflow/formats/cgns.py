"""Read a CGNS grid in a process of its own, because the library crashes or exits on some damaged files."""

import os
import pickle
import struct
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

from apexflow.errors import ApexflowError, ApexflowWarning, InputError
from apexflow.formats.source import CGNS_ADF, Content, cgns_form
from apexflow.grid.model import Grid

ADF_END = slice(146, 158)  # the address of an ADF file's last byte, as a block of 4096 bytes and an offset


def read_cgns(content: Content, path: Path) -> Grid:
    """The zones of the first base that has any, with their conditions. Joined ranges are marked, not paired."""
    _check_length(content, path)
    with tempfile.TemporaryDirectory() as folder:
        plain, answer = path, Path(folder) / "answer"
        if isinstance(content, bytearray):
            plain = Path(folder) / "unzipped.cgns"
            plain.write_bytes(content)
        command = [sys.executable, "-P", "-m", "apexflow.formats.cgns_zones", str(plain.absolute()), str(answer)]
        search = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
        environment = os.environ | {"PYTHONPATH": search, "HDF5_USE_FILE_LOCKING": "FALSE", "OPENBLAS_NUM_THREADS": "1"}
        ended = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=False)
        if ended.returncode != 0 or not answer.exists():
            said = (ended.stderr or ended.stdout).decode(errors="replace").strip().rpartition("\n")[2][:200]
            raise InputError(
                f"{path}: expected a sound CGNS file, found one that stops the CGNS library "
                f"({said or f'status {ended.returncode}'}). Copy or export it again."
            )
        with open(answer, "rb") as file:
            outcome = pickle.load(file)
    if isinstance(outcome, ApexflowError):
        raise (InputError if isinstance(outcome, InputError) else ApexflowError)(f"{path}: {outcome}")
    grid: Grid = outcome[0]
    for note in outcome[1]:
        warnings.warn(f"{path}: {note}", ApexflowWarning, stacklevel=2)
    return grid


def stated_length(head: Content) -> int:
    """Both containers say in their header how long the file is. 0 for an HDF5 header of an unusual kind."""
    if len(head) < 200:
        return 200
    if cgns_form(head) == CGNS_ADF:
        address = bytes(head[ADF_END])
        try:
            block, offset = int(address[:8], 16), int(address[8:], 16)
        except ValueError:  # newer files store the address in binary
            block, offset = struct.unpack(">QI" if head[100:101] == b"B" else "<QI", address)
        return block * 4096 + offset + 1
    place = {0: 40, 1: 44}.get(head[8], 28)
    return int.from_bytes(head[place : place + 8], "little") if head[13 if head[8] < 2 else 9] == 8 else 0


def _check_length(content: Content, path: Path) -> None:
    expected = stated_length(content)
    if len(content) < expected:
        raise InputError(
            f"{path}: expected at least {expected:,} bytes of {cgns_form(content)}, found {len(content):,}. "
            "The file is truncated: copy it again."
        )
