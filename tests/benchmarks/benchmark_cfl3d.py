"""Writes a one-block Apexflow case as input for CFL3D version 6, and reads the loads that it gives."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from benchmark_cases import PeerSettings
from scipy.io import FortranFile

from apexflow import Case
from apexflow.grid.metrics import cell_volumes
from apexflow.grid.model import FACES, Grid
from apexflow.run.meshing import reference_values

FILES = "grid.bin points.bin flow.bin cfl3d.out cfl3d.res turbulence.res blomax.out out15 print.out out20 overset.bin"
CLOSURES = {"laminar": 1, "sa": 5, "wilcox1988": 6, "sst": 7}
CONDITIONS = {"symmetry": 1001, "extrapolate": 1002, "farfield": 1003, "slip-wall": 1005, "collapsed": 1011, "join": 0}


def as_peer_sees_it(grid: Grid) -> Grid:
    """A 2-D grid becomes two x-z planes, with the span along i."""
    if not grid.is_planar:
        return grid
    x, y = grid.blocks[0][:, :, 0, 0], grid.blocks[0][:, :, 0, 1]
    block = np.stack([np.stack([x, np.full_like(x, span), y], -1) for span in (0.0, -1.0)])

    def turned(patch, **more):
        face = FACES[FACES.index(patch.face) + 2]
        return replace(patch, face=face, first=(1, *patch.first[:2]), last=(2, *patch.last[:2]), **more)

    joins = [
        turned(
            join, donor_first=(1, *join.donor_first[:2]), transform=(1, *(t + np.sign(t) for t in join.transform[:2]))
        )
        for join in grid.joins
    ]
    whole = replace(grid.boundaries[0], type="symmetry", first=(1, 1, 1), last=block.shape[:3])
    sides = [replace(whole, face="imin"), replace(whole, face="imax")]
    return Grid([block], sides + [turned(boundary) for boundary in grid.boundaries], joins)


def write_grid(path: Path, grid: Grid) -> None:
    (block,) = as_peer_sees_it(grid).blocks
    if cell_volumes(block).sum() < 0:
        block = block * (1, -1, 1)  # CFL3D needs a right-handed block, and the mirror image has the same CL and CD
    with FortranFile(path, "w") as file:
        file.write_record(np.int32([1]))
        file.write_record(np.int32(block.shape[:3]))
        file.write_record(block.ravel("F"))


def table(heading: str, *rows) -> list[str]:
    """CFL3D skips the heading of each table, whatever it says."""
    return [heading, *(" ".join(map(str, row)) for row in rows)]


def along(face: str) -> list[int]:
    return [direction for direction in range(3) if direction != FACES.index(face) // 2]


def boundary_lines(case: Case, grid: Grid) -> list[str]:
    patches = [[patch for patch in (*grid.boundaries, *grid.joins) if patch.face == face] for face in FACES]
    lines = table("block, segments of each face, overset", [1, *map(len, patches), 0])
    for face, segments in zip(FACES, patches, strict=True):
        lines.append(f"{face}: block, segment, condition, ranges, data")
        for number, patch in enumerate(segments, 1):
            kind = getattr(patch, "type", "join")
            ranges = " ".join(f"{patch.first[d]} {patch.last[d]}" for d in along(face))
            if kind == "wall" and case.model.viscous:
                heating = (patch.temperature or 0) / case.flow.temperature
                lines += [f"1 {number} 2004 {ranges} 2", *table("wall temperature, suction", [heating, 0])]
            else:
                lines.append(f"1 {number} {CONDITIONS['slip-wall' if kind == 'wall' else kind]} {ranges} 0")
    return lines


def join_lines(grid: Grid) -> list[str]:
    """CFL3D takes each join once."""
    near, far, seen = [], [], set()
    for join in grid.joins:
        donor_last = list(join.donor_first)
        for direction, turn in enumerate(join.transform):
            donor_last[abs(turn) - 1] += int(np.sign(turn)) * (join.last[direction] - join.first[direction])
        if tuple(map(min, join.donor_first, donor_last)) in seen:
            continue
        seen.add(join.first)
        near.append([len(near) + 1, 1, *join.first, *join.last, *(d + 1 for d in along(join.face))])
        far.append([len(near), 1, *join.donor_first, *donor_last, *(abs(join.transform[d]) for d in along(join.face))])
    return ["joins", *table("count", [len(near)]), *table("near sides", *near), *table("far sides", *far)]


def deck(case: Case, grid: Grid, settings: PeerSettings, cycles: int) -> str:
    """`cycles` are those on the finest grid. Nothing is plotted or printed, so that no time goes into it."""
    flow, model, reference = case.flow, case.model, reference_values(case, grid)
    planar, grid = grid.is_planar, as_peer_sees_it(grid)
    closure = CLOSURES[model.closure] if model.viscous else 0
    full = model.equations == "navier-stokes"
    viscous = [closure * (full and not planar), closure * full, closure]
    counts = [*settings.start_cycles, cycles]
    stages = [[count, settings.levels - len(counts) + n, 0, 0] for n, count in enumerate(counts, 1)]
    keywords = {"ifullns": int(full)} | settings.keywords
    lines = [
        *table("files", *([name] for name in [*FILES.split(), "patch.bin", "restart.bin"])),
        *table(">", *keywords.items()),
        "<",
        "Apexflow benchmark",
        *table("flow", [flow.mach, flow.alpha, 0, flow.reynolds / 1e6, flow.temperature * 1.8, 0, 0]),
        *table("reference", [reference["area"], reference["chord"], reference["span"], *reference["moment_center"]]),
        *table("time step", [-settings.cfl, 0, 0, 1, 0, 10]),
        *table("options", [-1, 0, 0, 999999, 0, int(planar), 1, 1]),
        *table("coarser grids, forces on kmin, viscous terms", [settings.levels - 1, 0, 0, 1, *viscous]),
        *table("points", grid.blocks[0].shape[:3]),
        *table("laminar region", [0] * 6),
        *table("embedded grids", [0] * 8),
        *table("diagonal inversion, limiter", [1] * 3 + [settings.limiter] * 3),
        *table("Roe flux, third order", [1] * 3 + [0.33333] * 3),
        *boundary_lines(case, grid),
        *table("stages, multigrid, W-cycle", [len(stages), int(settings.levels > 1), 0, 0, 2]),
        *table("smoothing", [int(settings.smoothing), 0.3, 0.3, 0.3, 0, 0.3, 0.3, 0.3]),
        *table("cycles and levels of each stage", *stages),
        *table("sweeps on each level", *[[1] * 8] * len(stages)),
        *join_lines(grid),
        *["patched joins", "count", "0", "plots", "none", "movie", "0", "prints", "none"],
        *["control surfaces", "count", "0", "none"],
    ]
    return "\n".join(lines) + "\n"


def read_loads(folder: Path, settings: PeerSettings) -> np.ndarray:
    """CL and CD of each cycle on the finest grid."""
    lines = (folder / "cfl3d.res").read_text().splitlines()
    rows = [line.split() for line in lines[5 + sum(settings.start_cycles) :]]
    return np.array([row[2:4] for row in rows], float).reshape(-1, 2)
