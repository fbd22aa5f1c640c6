"""Small grids, and a PLOT3D writer that shares nothing with the product."""

import shutil
import subprocess
import warnings

import numpy as np

from apexflow.grid.model import FACES, Boundary


def box(ni=5, nj=4, nk=3):
    """A sheared and bent block: no two faces are alike. With nk = 1 it lies in z = 0."""
    i, j, k = np.indices((ni, nj, nk), float)
    z = (k + 0.1 * np.sin(i + j) + 0.05 * k * k) * (nk > 1)
    return np.stack([i + 0.2 * np.sin(j + 0.3 * k), j + 0.15 * np.cos(i) + 0.1 * k, z], axis=-1)


def cartesian(x, y, z=(0.0,)):
    return np.stack(np.meshgrid(x, y, z, indexing="ij"), axis=-1).astype(float)


def c_grid(wall_spacing=1e-7, wake=500.0):
    """Parabolic coordinates round a slit: 41 points round, of which 13 to 29 lie on the chord from x = 0 to 1."""
    half = np.sqrt(np.concatenate([np.linspace(0, 1, 9) ** 2, np.geomspace(1, wake, 13)[1:]]))
    along, out = np.meshgrid(np.r_[-half[:0:-1], half], np.r_[0, np.geomspace(wall_spacing / 2, 20, 24)], indexing="ij")
    return np.stack([along**2 - out**2, 2 * along * out, 0 * out], axis=-1)[:, :, None]


def whole(blocks, block, face, kind, **spans):
    shape = blocks[block - 1].shape
    ends = [spans.get(name, (1, size)) for name, size in zip("ijk", shape, strict=False)]
    axis = FACES.index(face) // 2
    ends[axis] = (1, 1) if face.endswith("min") else (shape[axis],) * 2
    return Boundary(block, face, *zip(*ends, strict=True), kind)


def assert_joins_hold(grid, tolerance=1e-12):
    """Each join keeps the rule of docs/reference/run-folder.md, and each outer cell face is covered once."""
    for join in grid.joins:
        assert sorted(map(abs, join.transform)) == [1, 2, 3]
        matrix = np.zeros((3, 3), int)
        matrix[np.abs(join.transform) - 1, range(3)] = np.sign(join.transform)
        steps = np.indices(np.subtract(join.last, join.first) + 1).reshape(3, -1).T
        own, other = steps + join.first - 1, steps @ matrix.T + join.donor_first - 1
        block, donor = grid.blocks[join.block - 1], grid.blocks[join.donor - 1]
        assert other.min() >= 0
        assert np.abs(block[tuple(own.T)] - donor[tuple(other.T)] - join.shift).max() <= tolerance
        beyond = other + matrix[:, FACES.index(join.face) // 2] * (1 if join.face.endswith("max") else -1)
        assert np.all((beyond >= 0) & (beyond < donor.shape[:3])), "a step out of the block must go into the donor"
    for number, block in enumerate(grid.blocks, 1):
        for face in FACES[: 4 if grid.is_planar else 6]:
            axes = [axis for axis in range(3) if axis != FACES.index(face) // 2]
            count = np.zeros([max(block.shape[axis] - 1, 1) for axis in axes], int)
            for patch in [*grid.boundaries, *grid.joins]:
                if (patch.block, patch.face) == (number, face):
                    count[tuple(slice(patch.first[axis] - 1, max(patch.last[axis] - 1, 1)) for axis in axes)] += 1
            assert np.all(count == 1), (number, face)


def assert_passes_cgnscheck(path):
    """The CGNS project's own checker, at its strictest."""
    if not shutil.which("cgnscheck"):
        warnings.warn("cgnscheck is not installed (Debian's cgns-convert), so the file goes unchecked", stacklevel=2)
        return
    checked = subprocess.run(["cgnscheck", "-w3", path], capture_output=True, text=True, check=True)
    assert "checking complete" in checked.stdout
    assert not [line for line in checked.stdout.splitlines() if "WARNING" in line or "ERROR" in line]


def plot3d_records(blocks, counted=True, dimensions=3, iblank=None, order="<", real=8, integer=4, planes=False):
    """The records of a PLOT3D file, each a list of arrays."""
    whole_number, fraction = f"{order}i{integer}", f"{order}f{real}"
    records = [[np.array([len(blocks)], whole_number)]] if counted else []
    records.append([np.array([block.shape[:dimensions] for block in blocks], whole_number).ravel()])
    for block in blocks:
        for part in np.split(block, block.shape[2], axis=2) if planes else [block]:
            records.append([part[..., axis].ravel(order="F").astype(fraction) for axis in range(dimensions)])
            if iblank is not None:
                records[-1].append(np.resize(np.array(iblank, whole_number), part[..., 0].size))
    return records


def as_text(records):
    return "".join(" ".join(map(repr, array.tolist())) + "\n" for record in records for array in record).encode()


def as_binary(records, mark=0, order="<", longest=2**31 - 9):
    """Raw, or with record marks of `mark` bytes; a record beyond `longest` is split as gfortran splits it."""
    content = b""
    for record in records:
        data = b"".join(array.tobytes() for array in record)
        for start in range(0, len(data), longest):
            part = data[start : start + longest]
            marks = [len(part) * (-1 if start + longest < len(data) else 1), len(part) * (-1 if start else 1)]
            head, tail = (np.array(value, f"{order}i{mark}").tobytes() if mark else b"" for value in marks)
            content += head + part + tail
    return content


def damaged(content, random):
    """The file with one seeded fault, most often in its header."""
    content = bytearray(content)
    place = int(random.integers(min(len(content), 60) if random.random() < 0.6 else len(content)))
    words = [
        b"\xff\xff\xff\x7f",
        b"\0\0\0\x80",
        b"\0\0\0\0",
        b"999999999999",
        b"*",
        b"9999999999*",
        b"-",
        b"nan",
        b"\n",
        b"'",
    ]
    match random.integers(5):
        case 0:
            del content[place:]
        case 1:
            content[place] = random.integers(256)
        case 2:
            del content[place : place + random.integers(1, 9)]
        case 3:
            content[place:place] = words[random.integers(len(words))]
        case _:
            content[place : place + 4] = words[random.integers(len(words))]
    return bytes(content)
