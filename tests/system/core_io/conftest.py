"""A build of the core with bounds checks, kept in build/checked, and a way to call its probe program.

It is built from a copy of the source, to which each file in `additions` is added as docs/developer/architecture.md
says: the file, and one line in the catalog.
"""

import fcntl
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[2]
SOURCES = ("meson.*", "fortran/**/*.*", "pydriver/apexflow/case/tables/*.py", "tests/system/core_io/*.*")
CATALOG = "pydriver/apexflow/catalog.py"
ADDITIONS = {
    "BOUNDARY_TYPES": ("discretization/boundaries/supersonic_inflow.f90", 'BoundaryType("supersonic-inflow")'),
    "FLUXES": ("discretization/fluxes/hll.f90", 'Flux("hll")'),
    "RECONSTRUCTIONS": ("discretization/reconstructions/first_order.f90", 'Reconstruction("first-order")'),
    "CLOSURES": (
        "physics/turbulence/seven_equation.f90",
        'Closure("seven-equation", ("k", "omega", "omega_3", "k_4", "k_5", "omega_6", "k_7"))',
    ),
}


def extended_source(folder):
    """Files that are up to date are left alone, so that a second build has little to do."""
    files = {path.relative_to(ROOT): path.read_bytes() for pattern in SOURCES for path in ROOT.glob(pattern)}
    catalog = (ROOT / CATALOG).read_text()
    for family, (path, line) in ADDITIONS.items():
        files[Path("fortran", path)] = (HERE / "additions" / Path(path).name).read_bytes()
        catalog = re.sub(rf"(?ms)^({family} = \(.*?)^\)", rf"\1    {line},\n)", catalog, count=1)
    for path, content in (files | {Path(CATALOG): catalog.encode()}).items():
        copy = folder / path
        if not copy.exists() or copy.read_bytes() != content:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
    return folder


@pytest.fixture(scope="session")
def checked_build():
    home = ROOT / "build" / "checked"
    home.mkdir(parents=True, exist_ok=True)
    with (home / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # against another process of the same test run
        return built(extended_source(home / "source"), home / "core")


def built(source, folder):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    options = ["-Dchecks=true", "-Dpython=false", "-Doptimization=g"]
    steps = [] if (folder / "build.ninja").exists() else [["meson", "setup", folder, source, *options]]
    for step in [*steps, ["ninja", "-C", folder]]:
        done = subprocess.run(step, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    return folder


@pytest.fixture(scope="session")
def launch():
    """Gives the command and environment that start a program on some ranks."""
    from apexflow.run.ranks import mpirun_command, mpirun_environment

    def arguments(command, ranks=1):
        launcher = mpirun_command(ranks) if ranks > 1 else []
        return {"args": [*launcher, *map(str, command)], "env": mpirun_environment(1)}

    return arguments


@pytest.fixture
def probe(checked_build, launch, tmp_path):
    """Runs a task of probe.f90 in tmp_path. Gives its result, or one per rank."""

    def run(task, *numbers, ranks=1, **options):
        done = subprocess.run(
            **launch([checked_build / "tests" / "system" / "core_io" / "probe", task], ranks),
            input="\n".join(map(str, numbers)) + "\n",
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=120,
            **options,
        )
        assert done.returncode == 0, done.stderr
        if task == "partition":
            return done.stdout
        files = [tmp_path / f"rank{rank}.json" for rank in range(ranks)]
        results = [json.loads(file.read_text(errors="replace")) for file in files]
        return results if ranks > 1 else results[0]

    return run
