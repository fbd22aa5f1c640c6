"""A build of the core with bounds checks, kept in build/checked, and a way to call its probe program."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="session")
def checked_build():
    folder = ROOT / "build" / "checked"
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    options = ["-Dchecks=true", "-Dpython=false", "-Doptimization=g"]
    steps = [] if (folder / "build.ninja").exists() else [["meson", "setup", folder, ROOT, *options]]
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
