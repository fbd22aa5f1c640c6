"""The flows that are timed, and the settings that CFL3D is given for each. Apexflow runs on its defaults."""

from dataclasses import dataclass, field
from pathlib import Path

from apexflow import Case

NAMES = ("delta75", "euler", "k-omega", "naca0012")


@dataclass(frozen=True)
class PeerSettings:
    name: str
    cfl: float
    levels: int = 3  # of the W-cycle
    start_cycles: tuple[int, ...] = ()  # on the coarser grids of a full-multigrid start, coarsest first
    limiter: int = 4  # 0 is none; 4 is the smooth one for third-order reconstruction
    smoothing: bool = True  # of the coarse-grid corrections
    keywords: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Benchmark:
    case: Case
    cycles: int  # enough for CFL3D's loads to converge
    peer_settings: tuple[PeerSettings, ...]  # each is timed, and the fastest counts


def benchmark(name: str, data: Path) -> Benchmark:
    return {"delta75": nasa_delta, "euler": euler_delta, "k-omega": turbulent_delta, "naca0012": airfoil}[name](data)


def nasa_delta(data: Path) -> Benchmark:
    """CFL3D's own test case as published: thin layer, laminar, the wall at the stagnation temperature."""
    mach, temperature = 0.3, 460 / 1.8
    faces = {"imin": "farfield", "imax": "farfield", "jmin": "symmetry", "jmax": "symmetry", "kmax": "farfield"}
    wall = {"face": "kmin", "i": [9, 25], "type": "wall", "temperature": temperature * (1 + 0.2 * mach**2)}
    tables = {
        "grid": {"file": str(data / "delta75_laminar" / "delta.fmt.gz")},
        "boundary": [*({"face": face, "type": kind} for face, kind in faces.items()), wall],
        "flow": {"mach": mach, "alpha": 20.5, "reynolds": 5e5, "temperature": temperature},
        "model": {"equations": "thin-layer", "turbulence": "laminar"},
        "reference": {"area": 0.13398, "chord": 1.0, "span": 0.5359, "moment_center": [0.25, 0, 0]},
    }
    settings = (PeerSettings("published", 10), PeerSettings("full multigrid", 10, start_cycles=(160,)))
    return Benchmark(Case.from_tables(tables), 600, settings)


def euler_delta(data: Path) -> Benchmark:
    """NASA's wing again, at an angle with no breakdown. On a generated Euler grid CFL3D's loads never settle."""
    inviscid = {"model.equations": "euler", "model.turbulence": None, "flow.alpha": 15.0}
    settings = tuple(PeerSettings(f"CFL {cfl}", cfl, start_cycles=(160,)) for cfl in (10, 20))
    return Benchmark(nasa_delta(data).case.with_settings(inviscid), 450, settings)


def turbulent_delta(data: Path) -> Benchmark:
    """The flow of cases/delta70.toml. CFL3D diverges on it at a CFL number of 10."""
    tables = {
        "wing": {"planform": "delta", "sweep": 70.0, "section": "flat"},
        "grid": {"size": "coarse"},
        "flow": {"mach": 0.2, "alpha": 20.0, "reynolds": 1e6},
        "model": {"turbulence": "wilcox1988"},
    }
    keywords = {"cflturb1": 5, "cflturb2": 5, "edvislim": 1e5}
    settings = (PeerSettings("full multigrid", 5, levels=4, start_cycles=(120,), keywords=keywords),)
    return Benchmark(Case.from_tables(tables), 500, settings)


def airfoil(data: Path) -> Benchmark:
    folder = data / "naca0012"
    tables = {
        "grid": {"file": str(folder / "n0012_225-65.p2dfmt.gz"), "map": str(folder / "n0012_225-65.nmf")},
        "flow": {"mach": 0.15, "alpha": 10.0, "reynolds": 6e6, "temperature": 300.0},
        "model": {"turbulence": "sst"},
    }
    shared = {"levels": 4, "start_cycles": (300,), "limiter": 0, "keywords": {"edvislim": 1e5}}
    settings = (PeerSettings("CFL 5", 5, smoothing=False, **shared), PeerSettings("CFL 10", 10, **shared))
    return Benchmark(Case.from_tables(tables), 2500, settings)
